"""The attitude monitor: it alone certifies, and only from what it knows itself."""

import operator
from collections.abc import Callable
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.contract import Limits, Promise, Ruling
from rit_cbf.attitude.escape import Path, Paths, Reference, broken_before
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.motion import shortened
from rit_cbf.attitude.observer import Estimate, Observer
from rit_cbf.attitude.recovery import recovery
from rit_cbf.attitude.tube import Tube, Tuning, tube_of
from rit_cbf.events import AttitudeFix, Reason
from rit_cbf.model.arrays import Array, length, sealed_array
from rit_cbf.model.timers import FOREVER, seconds


class Problem(NamedTuple):
    """What a search is shown. All of it is sealed or a copy.

    Attributes:
        sound: whether the inputs allow a proof.
        tube, until, escape: of the escape in hand: its tube, its end and its torque now.
        rows: the margins of the path that begins with a torque. It needs an escape in hand.
        reach: the end of the escape that a tuning would give, or else what stands in its way.
    """

    estimate: Estimate
    sound: bool
    tube: Tube | None
    until: int
    escape: Array
    rows: Callable[[Array], Array]
    reach: Callable[[Tuning], int | str]


class _Held(NamedTuple):
    """An escape. `path` was proved, and `path.after` is the reference at the next decision."""

    tube: Tube
    path: Path


class AttitudeMonitor:
    """At each sample: one `update`, any number of `adopt`s and `offer`s, and one `decide`."""

    def __init__(self, mission: AttitudeMission, *, restarted: bool = False) -> None:
        """`restarted` says that an earlier monitor may have sent commands."""
        self._mission = deepcopy(mission)  # A search may scribble on the one that it holds.
        self._observer = Observer(self._mission)
        self._restarted, self._lost = restarted, ""
        self._held: _Held | None = None
        self._paths: Paths | None = None
        self._offered: Path | None = None
        self._sample: int | None = None
        self._arrived: int | None = None
        self._latest = 0

    def miss(self, time: int, reason: Reason, detail: str, *, refused: bool) -> None:
        """The torque for `time` was `refused`, or it is not known what became of it."""
        self._observer.miss(time, reason, detail, refused=refused)

    def update(self, time: int, fixes: list[AttitudeFix]) -> Problem | None:
        """Take in the readings up to the sample `time`. None as long as there is no fix."""
        mission, self._paths, self._offered = self._mission, None, None
        self._time = time + mission.timers.input_delay
        self._latest = max(self._latest, self._time)
        self._failures = self._follow_clock(time)
        faults = self._observer.update(time, fixes)
        if self._lost:
            faults[Reason.EXECUTION_UNKNOWN] = self._lost
        self._sound, self._failures = not faults, self._failures | faults
        if not self._observer.started:
            self._held = None
            return None
        self._now = self._observer.at(self._time)
        self._check_spacing()
        if self._held and self._held.path.until < self._time + mission.timers.sample_period:
            self._held = None
        if self._failures or not mission.filtered:
            self._held = None
        self._covered = self._held is not None
        if self._held:
            self._begin(self._held, self._held.path.after)
        return self._problem()

    def adopt(self, tuning: Tuning) -> Problem:
        """Hold this tuning's escape, if it is proved and the one in hand falls short."""
        found, held = self._escape(tuning), self._held
        short = held is None or held.path.until < self._mission.least_end(self._time)
        if (
            isinstance(found, _Held)
            and short
            and found.path.until > (held.path.until if held else 0)
        ):
            self._held, self._offered = found, None
            self._begin(found, Reference(self._now.quaternion, self._now.rate))
        return self._problem()

    def offer(self, torque: Array) -> bool:
        """Whether the path from this torque is proved. The last that was will be flown."""
        if self._paths is None or self._held is None:
            return False
        path = self._paths.after(self._vector(torque))
        proved = path.safe and path.until >= self._needed(self._held)
        self._offered = path if proved else self._offered
        return proved

    def decide(self, obstacle: str, wish: Array) -> Ruling:
        """Send what was offered and proved; else the escape's torque; else stop turning.

        `obstacle` is the text of the lapse with no escape. `wish` is sent if the filter is off.
        """
        mission, failures, held = self._mission, self._failures, self._held
        margins, torque = np.full(len(mission.names), np.nan), np.zeros(3)
        if not self._observer.started:
            return Ruling(torque, None, failures, [], margins, None, False)
        if not mission.filtered:
            torque = shortened(self._vector(wish), mission.torquer.limit)
            failures[Reason.FILTER_OFF] = "the filter is switched off"
        elif held is None or self._paths is None:
            torque = recovery(mission, self._now, trusted=self._sound)
            if self._sound:
                failures[Reason.NO_SAFE_COMMAND] = f"no attitude escape was found: {obstacle}"
        else:
            torque, after = self._paths.stop()
            path = self._offered or held.path._replace(torque=torque, after=after)
            self._held = held = held._replace(path=path)
            torque = path.torque
            margins = np.append(path.rows[:-2], [held.tube.wheel_margin] * mission.has_wheels)
        torque = sealed_array(torque * mission.axes, float)
        self._observer.command(self._time, torque)
        until = held.path.until if held else None
        whole = until is not None and until >= mission.least_end(self._time)
        if until is not None and not whole and mission.escape_required:
            failures[Reason.NO_ESCAPE] = f"the attitude's hold ends at t = {seconds(until):g} s"
        return Ruling(torque, self._promise(), failures, [], margins, until, whole and not failures)

    def _follow_clock(self, time: int) -> dict[Reason, str]:
        mission, last, self._sample = self._mission, self._sample, time
        if last is None and self._restarted:
            self._forget("the controller was restarted")
        if last is None or time == last + mission.timers.sample_period:
            return {}
        if time > last:
            return {Reason.MISSED_SAMPLE: f"no decision since t = {seconds(last):g} s"}
        self._observer, self._arrived, self._held = Observer(mission), None, None
        self._forget("the clock went back")
        return {Reason.CLOCK_JUMP: f"the clock went back from t = {seconds(last):g} s"}

    def _forget(self, cause: str) -> None:
        """Commands up to the latest execution time may have been sent, and are not known."""
        text = f"{cause}, so earlier torques are not known"
        self._observer.miss(self._latest, Reason.EXECUTION_UNKNOWN, text, refused=False)
        if self._mission.has_wheels:
            self._lost = f"{cause}, so the wheels' momentum is not known"

    def _check_spacing(self) -> None:
        """Lemma R4 counts on star fixes that come neither late nor early."""
        least = self._mission.spacing * self._mission.timers.sample_period
        spaced = self._held is not None and self._held.tube.tuning.spaced
        for in_time in self._observer.arrivals:
            if spaced and not in_time:
                self._failures[Reason.MEASUREMENT_OVERDUE] = "a star fix came after its latency"
            elif spaced and self._arrived is not None and self._time - self._arrived < least:
                detail = "a star fix came sooner than the star tracker's min_interval"
                self._failures[Reason.MEASUREMENT_INCONSISTENT] = detail
            self._arrived = self._time if in_time else None  # A spaced proof begins after it.
        if self._held and not self._within(self._held.tube):
            detail = "the attitude's error is not within the bound that was proved"
            self._failures.setdefault(Reason.MEASUREMENT_OVERDUE, detail)

    def _within(self, tube: Tube) -> bool:
        """Whether the observer's own bounds are within those that the tube counts on."""
        now, period = self._now, self._mission.timers.sample_period
        seen, read = (now.time - now.seen) // period, (now.time - now.read) // period
        return bool(
            seen < len(tube.angle_errors)
            and read < len(tube.rate_errors)
            and now.angle_bound <= tube.angle_errors[seen]
            and now.rate_bound <= tube.rate_errors[read]
        )

    def _escape(self, given: Tuning) -> _Held | str:
        """The escape from the estimate under this tuning, or why there is none."""
        mission, now, period = self._mission, self._now, self._mission.timers.sample_period
        if not (self._sound and mission.filtered):
            return "its inputs are not sound"
        if now.account.saturated:
            return "a wheel may have met its limit, so its momentum is not known"
        decay, torque, cruise, rate, momentum = map(float, given[:5])
        end, spaced = min(int(operator.index(given.end)), FOREVER), bool(given.spaced)
        tube = tube_of(mission, Tuning(decay, torque, cruise, rate, momentum, end, spaced), now)
        if tube.fault:
            return tube.fault
        paths = Paths(mission, tube, Reference(now.quaternion, now.rate), now, now.time + period)
        path = paths.after(paths.stop()[0])
        if not path.safe or path.until < now.time + period:
            names = mission.names[: len(path.rows) - 2]
            broken = [name for name, row in zip(names, path.rows, strict=False) if not row >= 0.0]
            return f"it cannot stop clear of {broken[0]!r}" if broken else "it cannot stop in time"
        recent = self._observer.since(now.time - mission.lag * period, now.time)
        for before, after in pairwise(recent):
            if not self._covered and (name := broken_before(mission, before, after)):
                return f"{name!r} may be broken before the command acts"
            load = after.load
            if not (load and load.torque <= torque and after.reach + tube.overshoot <= rate):
                return "it has just turned too hard"
        return _Held(tube, path) if self._within(tube) else "the estimate is too rough"

    def _needed(self, held: _Held) -> int:
        return min(held.path.until, self._mission.least_end(self._time))

    def _begin(self, held: _Held, reference: Reference) -> None:
        self._paths = Paths(self._mission, held.tube, reference, self._now, self._needed(held))

    def _problem(self) -> Problem:
        held, paths = self._held, self._paths

        def rows(torque: Array) -> Array:
            if paths is None:
                raise ValueError("no escape is in hand")
            return paths.after(self._vector(torque)).rows

        def reach(tuning: Tuning) -> int | str:
            found = self._escape(tuning)
            return found if isinstance(found, str) else found.path.until

        tube, until = (held.tube, held.path.until) if held else (None, 0)
        escape = paths.stop()[0] if paths else np.zeros(3)
        return Problem(self._now, self._sound, tube, until, escape, rows, reach)

    def _promise(self) -> Promise:
        now, period, limits = self._now, self._mission.period, None
        reach = self._observer.step(now).reach
        if (held := self._held) is not None:
            rate = held.tube.tuning.rate
            angle = float(held.tube.angle_errors[-2]) + period * rate
            limits, reach = Limits(angle, rate, held.path.until), min(reach, rate)
        angle = now.angle_bound + period * reach
        return Promise(now.time, now.quaternion, now.rate, angle, reach, limits)

    def _vector(self, given: Array) -> Array:
        """A torque, as a copy that no one can change."""
        vector = np.array(given, dtype=float)
        if not (vector.shape == (3,) and length(vector) < np.inf):
            raise ValueError("its torque is not three finite numbers")
        return sealed_array(shortened(vector * self._mission.axes, 1e9), float)
