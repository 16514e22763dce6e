"""The fixes of the tracked bodies. Each is honest until the next, so the tracker looks ahead.

How a fix is made:

- It starts from the true state. If the model's path from there would leave the limits, it takes the
  state whose path fits the whole interval best.
- It adds as much error as the limits and `drift` leave room for, and states the limits as bounds.
  It adds none if the target would then leave that fix's band.
- If neither state keeps to the limits, it issues the true state with the bounds that are true. The
  controller refuses that fix, and lapses with `body_overdue`, before a burn in that interval
  begins.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbit_sim.errors.error_sources import ErrorSource
from orbit_sim.errors.faults import FaultSchedule
from orbit_sim.propagation import ephemeris_error
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.referee.premises import Premises
from rit_cbf.events import BodyFix
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.tracking import Tracking
from rit_cbf.scenario import FaultKind, Scenario
from rit_cbf.scenario.errors import listed, refusal, suggestion

_SPARE = 1e-3
"""The share of each limit that the error leaves for the cubics between the nodes."""
_DRIFT_STRIDE = 24
"""Substeps between two looks at a drift: about 0.03 rad of orbit."""
_SHRINKS = 1.0, 0.99, 0.9, 0.5, 0.1


@dataclass(frozen=True, eq=False)
class _Promise(ephemeris_error.Stretch):
    """This stretch lies within `limits` of the model's path from a fix."""

    limits: Array

    def room(self, exact: Array, aimed: Array) -> float:
        """How many times an error fits, given the hulls without it and with it."""
        return ephemeris_error.room(exact, aimed - exact, (1.0 - _SPARE) * self.limits)

    def broken_at(self, points: Array) -> float | None:
        """The first time that this hull is beyond the limits."""
        rounding = ephemeris_error.ROUNDING * block_norms(self.states[0])
        beyond = np.flatnonzero((block_norms(points) > self.limits + rounding).any(axis=(0, 2)))
        return float(self.times[beyond[0]]) if len(beyond) else None


class Tracker:
    """Takes a fix of each tracked body at every multiple of its interval, or `fix_interval`."""

    def __init__(
        self, scenario: Scenario, bodies: Bodies, errors: ErrorSource, premises: Premises
    ) -> None:
        mission = scenario.mission
        self._bodies, self._errors, self._premises = bodies, errors, premises
        self._dynamics, self._last = mission.dynamics, scenario.duration
        self._end = seconds(self._last) + max(
            [0.0, *(each.drift_time for each in mission.constraints)]
        )
        self._due = dict.fromkeys(mission.tracking, 0)
        self._periods = fix_periods(scenario)
        _require_tracked(scenario)
        self._faults = {
            each.body: FaultSchedule((f for f in scenario.faults if f.body == each.body), "body_")
            for each in mission.tracking
        }
        self._taken: list[BodyFix] = []

    def measure_until(self, time: int) -> None:
        """Take the fixes that are due by `time` (ns)."""
        for tracking, due in self._due.items():
            period = self._periods[tracking.body]
            for instant in range(due, time + 1, period):
                self._due[tracking] = instant + period
                self._send(self._fix(tracking, instant))
                if self._due[tracking] > self._last and tracking.drift is None:
                    self._chain_on(tracking)

    def deliver(self) -> list[BodyFix]:
        """The fixes since the last call, in the order of their times."""
        taken, self._taken = self._taken, []
        return sorted(taken, key=lambda fix: fix.time)

    def _fix(self, tracking: Tracking, time: int) -> BodyFix:
        """A fix at the limits, or else the true state with the bounds that are true."""
        start, next_time = seconds(time), time + tracking.interval
        interval = self._interval(tracking, time)
        speed = min(tracking.velocity_limit, tracking.position_limit / seconds(tracking.interval))
        direction, share = self._errors.body(time)
        aim = direction * np.repeat([tracking.position_limit, speed], 3)
        centre, exact = self._centre(tracking, interval)
        if interval.broken_at(exact) is not None:
            bounds = np.maximum(
                (1.0 + _SPARE) * ephemeris_error.largest(exact), interval.limits
            ).tolist()
            return BodyFix(time, tracking.body, centre, bounds[0], bounds[1], next_time)
        (aimed,) = interval.errors(self._dynamics, [centre + aim])
        error = share * interval.room(exact, aimed) * aim
        error = self._shrunk(centre, error, [interval])
        if tracking.drift is not None and start < self._end:
            drift = self._promise(tracking.body, start, self._end, tracking.drift, _DRIFT_STRIDE)
            exact, aimed = drift.errors(self._dynamics, [centre, centre + error])
            if drift.broken_at(aimed) is not None:
                if drift.broken_at(exact) is None:
                    error *= share * min(drift.room(exact, aimed), 1.0)
                    error = self._shrunk(centre, error, [interval, drift])
                else:
                    self._note(tracking, drift, aimed, "its drift")
            error = self._within_band(tracking, drift, centre, error)
        limits = tracking.position_limit, tracking.velocity_limit
        return BodyFix(time, tracking.body, centre + error, *limits, next_time)

    def _within_band(
        self, tracking: Tracking, rest: _Promise, centre: Array, error: Array
    ) -> Array:
        """This error, or else none, if the `rest` of the flight is then in the band of the fix."""
        if tracking.band is None:
            return error
        for tried in (error, np.zeros(6)):
            found = rest.band(self._dynamics, centre + tried)
            if (found <= tracking.band).all():
                return tried
        time = float(rest.times[(found > tracking.band).any(axis=1).argmax()])
        self._premises.note(
            time,
            f"from {time:.6g} s, {tracking.body} was beyond its band, drift.radius "
            f"{tracking.band[0]:.4g} m and drift.rate {tracking.band[1]:.4g} 1/s: it strays by "
            f"{found[:, 0].max():.4g} m and {found[:, 1].max():.4g} 1/s from the path of its fix "
            f"at {rest.times[0]:g} s",
        )
        return error

    def _centre(self, tracking: Tracking, interval: _Promise) -> tuple[Array, Array]:
        """A start and its errors: the true state, unless only a fitted one keeps to the limits."""
        truth = interval.states[0]
        (exact,) = interval.errors(self._dynamics, [truth])
        if interval.broken_at(exact) is not None:
            fitted = interval.fitted(self._dynamics)
            (nearer,) = interval.errors(self._dynamics, [fitted])
            if interval.broken_at(nearer) is None:
                return fitted, nearer
            aside = f", and by {_sizes(nearer)} from that of a fitted one"
            self._note(tracking, interval, exact, "its tracking limits", aside)
        return truth, exact

    def _chain_on(self, tracking: Tracking) -> None:
        """Passive safety rests on the limits of fixes that would come after the flight."""
        time = self._due[tracking] - self._periods[tracking.body] + tracking.interval
        while seconds(time) < self._end:
            self._centre(tracking, self._interval(tracking, time))
            time += tracking.interval

    def _interval(self, tracking: Tracking, time: int) -> _Promise:
        limits = tracking.position_limit, tracking.velocity_limit
        start = seconds(time)
        # A fix that outlasts the flight is followed only as far as a decision can look.
        end = min(start + seconds(tracking.interval), 2.0 * self._end)
        return self._promise(tracking.body, start, end, limits, 1)

    def _promise(
        self, body: str, start: float, end: float, limits: tuple[float, float], stride: int
    ) -> _Promise:
        stretch = ephemeris_error.Stretch.of(self._bodies.paths[body], start, end, stride)
        return _Promise(stretch.times, stretch.states, np.array(limits))

    def _shrunk(self, centre: Array, error: Array, promises: list[_Promise]) -> Array:
        """The room for an error is found to first order, so it is checked, and may shrink."""
        for shrink in _SHRINKS if error.any() else ():
            starts = [centre + shrink * error]
            hulls = ((each, each.errors(self._dynamics, starts)[0]) for each in promises)
            if all(
                (ephemeris_error.largest(points) <= each.limits).all() for each, points in hulls
            ):
                return shrink * error
        return np.zeros(6)

    def _note(
        self, tracking: Tracking, promise: _Promise, points: Array, what: str, aside: str = ""
    ) -> None:
        time = promise.broken_at(points)
        assert time is not None
        self._premises.note(
            time,
            f"from {time:.6g} s, {tracking.body} was beyond {what}, {promise.limits[0]:g} m and "
            f"{promise.limits[1]:g} m/s: it strays by {_sizes(points)} from "
            f"the path of its fix at {promise.times[0]:g} s{aside}",
        )

    def _send(self, fix: BodyFix) -> None:
        faults = self._faults[fix.body].strike(fix.time)
        for fault in faults:
            if fault.kind is FaultKind.BODY_FIX_DISJOINT:
                fix = replace(fix, state=fix.state + fault.offset * np.eye(6)[0])
        if all(fault.kind is not FaultKind.BODY_FIX_DROPPED for fault in faults):
            self._taken.append(fix)


def fix_periods(scenario: Scenario) -> dict[str, int]:
    """The time (ns) between two fixes of each tracked body."""
    periods = {each.body: each.interval for each in scenario.mission.tracking}
    for keys in scenario.settings.plant.bodies:
        if keys.fix_interval is not None:
            periods[keys.body] = nanoseconds(keys.fix_interval)
    return periods


def _sizes(points: Array) -> str:
    """The largest errors of a hull, in words."""
    distance, speed = ephemeris_error.largest(points).tolist()
    return f"{distance:.4g} m and {speed:.4g} m/s"


def _require_tracked(scenario: Scenario) -> None:
    tracked = [each.body for each in scenario.mission.tracking]
    for index, entry in enumerate(scenario.settings.faults):
        name = getattr(entry, "body", None)
        if name is not None and name not in tracked:
            accepted = (
                f"give a tracked body: {listed(tracked)}" if tracked else "add it to tracking"
            )
            raise refusal(f"faults.{index}.body", name, suggestion(name, tracked) + accepted)
