"""A brake as it is flown: its reference, its premises, and the verdict on each command."""

import math
from collections import deque
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from rit_cbf.constraints.edits import NEW
from rit_cbf.events import EscapePath
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import within_limit
from rit_cbf.model.arrays import Array, Indices, block_norms, largest, length, norms
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.verifier.brake.response import SKIP_WINDOW
from rit_cbf.verifier.brake.tube import BrakeTube
from rit_cbf.verifier.verdict import Verdict

_CELLS = 8
"""A braking is shown in so many parts."""


class Brake:
    """Follows one tube. At each sample: `begin` or `advance`, any `admits`, and one `settle`.

    A later `settle` or a `skip` at the same sample takes the place of that one.

    Attributes:
        command: what brakes at this sample.
        reference: z-bar at this execution time.
    """

    def __init__(self, tube: BrakeTube) -> None:
        self.tube, self.end, self._mission = tube, tube.tuning.end, tube.frame.mission
        self._period, self._path = self._mission.timers.sample_period, tube.path
        self._skipped: deque[int] = deque(maxlen=self._mission.timers.missed_samples)
        self._limits = np.array([tube.tuning.reach, tube.tuning.speed])
        self._held = np.full(len(self._mission.row_names), np.inf)
        self._following: Array | None = None
        self._holding, self._spare = self._held, False

    def begin(self, time: int, knowledge: Knowledge) -> bool:
        """Start the reference at the estimate. False unless braking from there is proved."""
        tube, track = self.tube, knowledge.observer.tracks[0]
        if time < tube.frame.start or not (self._fresh(time, knowledge) and self._calm(knowledge)):
            return False
        self.reference = tube.frame.seen(time, track.estimate(time).state)[0]
        if not (self._narrow(time, knowledge) and self._turn_to(time, knowledge)):
            return False
        rows = self._rows(self._braking[None], length(self.command))[0]
        self._held = rows[:, : len(self._held)].max(axis=0)
        return largest(rows.ravel()) <= 0.0 and self._safe_just_before()

    def advance(self, time: int, knowledge: Knowledge) -> bool:
        """Turn to a later sample. False if a premise of the proof has failed."""
        if self._following is None or time > (until := self.until()):
            return False
        self.reference, self._following, self._held = self._following, None, self._holding
        self._spare = time + self._period <= until
        for skipped in range(self._time + self._period, time, self._period):
            self._skipped.append(skipped)
            self.reference = self._path.after(self.reference, np.zeros(3))
        bounded = self._fresh(time, knowledge) or self._narrow(time, knowledge)
        return bounded and self._turn_to(time, knowledge)

    def under(self, mission: Mission, origins: Indices) -> "Brake | None":
        """This brake among other constraints, before `settle`. It is proved only if it `holds`.

        `origins` has the place of each row among the old ones, whose bounds stand, or `NEW`.
        """
        if (tube := self.tube.under(mission)) is None:
            return None
        twin, new = copy(self), origins == NEW
        twin.tube, twin._mission, twin._path, twin._evaluated = tube, mission, tube.path, {}
        twin._placed, twin._skipped = self._radii + tube.placement[:, None], self._skipped.copy()
        twin._held = twin._holding = self._held[origins]
        if new.any():
            rows = twin._rows(self._braking[None], 0.0)[0, :, : len(origins)]
            # The proof that allowed this sample to be skipped knew nothing of the new rows.
            twin._held[new], twin._spare = rows.max(axis=0)[new], False
        return twin

    @property
    def bounds(self) -> Array:
        """On each row, for the braking from this sample on."""
        return self._held.copy()

    @property
    def axes(self) -> Array:
        """R at this sample."""
        return self._axes.copy()

    @property
    def holds(self) -> bool:
        """Whether that braking keeps every constraint."""
        return bool((self._held <= 0.0).all())

    def rows(self, commands: Array) -> Array:
        """For commands (N, 3): each piece's rows, and then the reach, the speed and the budget."""
        rows = self._rows(commands @ self._axes.T - self._feedback, norms(commands))
        self._evaluated.update(zip(map(tuple, commands.tolist()), rows, strict=True))
        return rows.copy()

    def admits(self, command: Array) -> bool:
        """Whether this command is the brake's own, or is proved with a braking after it."""
        return self._proved(command) is not None or command.tolist() == self.command.tolist()

    def settle(self, command: Array | None) -> Verdict:
        """Go on with this command if it is proved, and else with the brake's own."""
        count, rows = len(self._held), None if command is None else self._proved(command)
        if command is not None and rows is not None:
            acceleration = self._axes @ command - self._feedback
            bounds, self._holding = rows[0, :count], rows.max(axis=0)[:count]
        else:
            command, acceleration = self.command, self._braking
            bounds = np.fmin(self._rows(acceleration[None], 0.0)[0, 0, :count], self._held)
            self._holding = self._held
        self._following = self._path.after(self.reference, acceleration)
        return Verdict(command, True, bounds, int(bounds.argmax()), True)

    def skip(self) -> Verdict | None:
        """Go on as if this sample had been skipped. None unless the last proof allowed it."""
        if not self._spare:
            return None
        self._skipped.append(self._time)
        self._following, self._holding = self._path.after(self.reference, np.zeros(3)), self._held
        self._spare = False
        return Verdict(np.zeros(3), True, self._held, int(self._held.argmax()), True)

    def until(self) -> int:
        """The latest execution time at which the brake needs its next decision."""
        skips, time = self._mission.timers.missed_samples, self._time + self._period
        window = SKIP_WINDOW * skips * self._period
        for earlier in [-math.inf] * (skips - len(self._skipped)) + list(self._skipped):
            if time - earlier < window:
                break
            time += self._period
        return min(time, self.end)

    @property
    def path(self) -> EscapePath:
        """The reference and its tube, to show, once a command is settled."""
        assert self._following is not None
        return _Shown(self.tube, self._time, self.reference, self._following)

    def _turn_to(self, time: int, knowledge: Knowledge) -> bool:
        tube, actuator = self.tube, self._mission.actuator
        estimate = knowledge.observer.tracks[0].estimate(time).state
        state, self._axes = tube.frame.seen(time, estimate)
        offset = (state - self.reference).reshape(2, 3)
        self._feedback = -tube.gain @ offset
        self._centres, self._radii = tube.early.about(offset)
        self._placed, self._room = self._radii + tube.placement[:, None], self._limits - self._radii
        if tube.errors.field:
            self._feedback -= tube.frame.coasting(time, estimate)
        self._time, self._left = time, actuator.budget - knowledge.ledger.spent
        self._admissible = actuator.admissible(time)
        self._evaluated: dict[tuple[float, ...], Array] = {}
        self._limit = min(tube.tuning.thrust, knowledge.ledger.limit())
        self._braking = within_limit(-self.reference[3:] / seconds(self._period), tube.braking)
        command = (self._braking + self._feedback) @ self._axes
        self.command = self._admissible.rounded(command, tube.tuning.thrust)
        # A larger feedback shows that an error was beyond its bound.
        possible = length(self._feedback) <= tube.feedback
        within = time + self._mission.timers.longest_horizon <= self.end
        return possible and within and self._admissible.holds(self.command, self._limit)

    def _proved(self, command: Array) -> Array | None:
        if not self._admissible.holds(command, self._limit):
            return None
        if (rows := self._evaluated.get(tuple(command.tolist()))) is None:
            rows = self.rows(command[None])[0]
        return rows if largest(rows.ravel()) <= 0.0 else None

    def _rows(self, accelerations: Array, thrusts: Array | float) -> Array:
        tube, period = self.tube, seconds(self._period)
        following = self._path.after(self.reference, accelerations)
        pieces = self._path.pieces(self.reference, following)
        pieces[0] += self._centres
        sizes = block_norms(pieces)
        rows = [
            self._path.rows(pieces, self._placed, self._time),
            sizes[0] + sizes[1] - self._room,
        ]
        if self._left < math.inf:
            holding = tube.feedback + 0.5 * self._mission.actuator.minimum
            fuel = thrusts * period + norms(following[:, 3:]) - self._left
            fuel = fuel + holding * seconds(self.end - self._time)
            rows.append(np.broadcast_to(fuel[:, None, None], (*pieces.shape[1:3], 1)))
        return np.concatenate(rows, axis=-1)

    def _fresh(self, time: int, knowledge: Knowledge) -> bool:
        """Whether the fixes are as those for which the estimate's error was bounded."""
        timers, fixed = self._mission.timers, knowledge.observer.tracks[0].origin.time
        steady = knowledge.bodies.target_steady(fixed, time - timers.input_delay)
        return time - fixed <= timers.oldest_fix and (steady or not self._mission.station.relative)

    def _narrow(self, time: int, knowledge: Knowledge) -> bool:
        """Whether the observer's own radii are within that bound."""
        frame, estimate = self.tube.frame, knowledge.observer.tracks[0].estimate(time)
        position, velocity = self.tube.errors.estimate
        radii = np.add((estimate.position_bound, estimate.velocity_bound), frame.samples.resolution)
        return bool((radii <= (position, velocity - frame.turn * position)).all())

    def _safe_just_before(self) -> bool:
        """The first command may begin early, and the proof before allowed only for its own."""
        if not (lag := seconds(self._mission.actuator.timing_error)):
            return True
        earlier = self.reference - lag * np.append(self.reference[3:], np.zeros(3))
        line = self._path.pieces(earlier, self.reference[None])[:, :, :1]
        tubes = self._placed[:, 0] + np.array([lag * self._radii[0, 1], 0.0])
        return largest(self._path.rows(line, tubes, self._time).ravel()) <= 0.0

    def _calm(self, knowledge: Knowledge) -> bool:
        """Whether every firing that the newest fix has not seen is one that a brake may send."""
        actuator, observer = self._mission.actuator, knowledge.observer
        most = self.tube.tuning.thrust
        since = observer.tracks[0].origin.time - self._period - actuator.timing_error
        return all(
            each.decided is not None
            and length(each.vector) <= most
            and each.error <= actuator.error(most)
            for each in observer.firings.between(since, self.end)
        )


class _Shown(EscapePath):
    """A braking with no skip. Few are ever looked at, so it is worked out when it is."""

    def __init__(self, tube: BrakeTube, time: int, reference: Array, following: Array) -> None:
        vars(self)["_given"] = tube, time, reference, following

    def __getattr__(self, name: str) -> Any:
        if name not in ("times", "states", "reaches"):
            raise AttributeError(name)
        return getattr(self._whole, name)

    @cached_property
    def _whole(self) -> EscapePath:
        tube, time, reference, following = vars(self)["_given"]
        timers, velocity = tube.frame.mission.timers, following[3:]
        period, speed = seconds(timers.sample_period), length(velocity)
        stop, shares = speed / tube.braking, np.linspace(0.0, 1.0, _CELLS + 1)[:, None]
        moved = following[:3] + stop * shares * (1.0 - 0.5 * shares) * velocity
        states = np.vstack((reference, np.hstack((moved, (1.0 - shares) * velocity))))
        steps = np.arange(_CELLS + 1) * max(nanoseconds(stop / _CELLS), 1)
        times = np.append(time, time + timers.sample_period + steps)
        late = speed * (0.5 * stop / (SKIP_WINDOW - 1) + (timers.missed_samples + 1) * period)
        return EscapePath(
            np.append(times, times[-1] + timers.oldest_fix),
            tube.frame.unseen(times / 1e9, states),
            np.full(len(times), tube.radii[0] + late),
        )
