"""An escape as it is flown: the command that it needs at each sample, and the verdict on that."""

from functools import cached_property

import numpy as np

from rit_cbf.events import EscapePath, Measurement
from rit_cbf.model.arrays import Array, Indices, length
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.verifier.escape.plan import NO_BURN
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.escape.schedule import gaps
from rit_cbf.verifier.verdict import Verdict


class Flight:
    """Follows one escape. `advance` must see every execution time that `until` names."""

    def __init__(self, escape: Escape) -> None:
        self.escape = escape
        self._plan, self._mission = escape.plan, escape.mission
        self._time, self._leg = int(escape.plan.edges[0]) - 1, int(escape.plan.edges[0])
        self._fix: Measurement | None = None
        self._offset, self._command = np.zeros(6), np.zeros(3)
        self._held_up: tuple[int, Array] | None = None

    @cached_property
    def path(self) -> EscapePath:
        """The reference and its tube, to show."""
        return EscapePath(self._plan.edges, self._plan.states, self.escape.reaches)

    def advance(self, time: int, knowledge: Knowledge, *, allowed: bool) -> Array | None:
        """The escape's command for `time`, or None if a premise of its proof has failed."""
        plan, missed = self._plan, time > self.until()
        self._time, cell = time, plan.cell_at(time)
        if missed or cell >= len(plan) or (time in plan.gains and not self._next_leg(knowledge)):
            return None
        command = np.zeros(3)
        impulsive = self._mission.actuator.impulsive
        if plan.burns[cell] != NO_BURN and not (impulsive and time != plan.edges[cell]):
            command = plan.commands[cell] + self._gain(cell) @ self._offset
        # A larger command shows that an error was beyond its bound.
        if not length(command) <= self.escape.sizes[cell] * (1.0 + 1e-9):
            return None
        if impulsive and command.any():
            self._held_up = time + int(self.escape.delays[cell]), command
        if self._held_up is not None:
            if not allowed and time >= self._held_up[0]:
                return None
            command, self._held_up = (
                (self._held_up[1], None) if allowed else (np.zeros(3), self._held_up)
            )
        self._command = command
        return command

    def admits(self, command: Array) -> bool:
        """Whether the proof covers this command at the time of the last `advance`."""
        plan = self._plan
        if plan.freedom and plan.burns[plan.cell_at(self._time)] == plan.edges[0]:
            near = length(command - self._command) <= plan.freedom
            return near and length(command) <= self._mission.actuator.limit
        return bool(command.tolist() == self._command.tolist())

    def verdict(self, command: Array, horizon: int) -> Verdict:
        """The verdict on a command for that time, with the bounds for `horizon` (ns) from it."""
        plan = self._plan
        cells = slice(plan.cell_at(self._time), plan.cell_at(self._time + horizon - 1) + 1)
        bounds = self.escape.bounds[cells].max(axis=0)
        certified = self.admits(command) and self._time + horizon <= plan.edges[-1]
        return Verdict(command, bool(certified), bounds, int(bounds.argmax()), True)

    def until(self) -> int:
        """The next execution time at which the escape needs a decision."""
        plan, following = self._plan, self._mission.timers.next_sample(self._time + 1)
        cell = min(plan.cell_at(following), len(plan) - 1)
        if self._held_up or (self._active[cell] and not self._mission.actuator.impulsive):
            return following
        return int(self._stops[min(int(self._stops.searchsorted(following)), len(self._stops) - 1)])

    @cached_property
    def _active(self) -> Array:
        return np.where(self._plan.burns == NO_BURN, 0.0, self.escape.sizes)

    @cached_property
    def _stops(self) -> Indices:
        plan = self._plan
        return np.union1d(plan.edges[np.append(self._active > 0.0, True)], plan.starts)

    def _gain(self, cell: int) -> Array:
        """As the proof takes it: that of the cell in which the sample begins."""
        plan = self._plan
        gains, index = plan.gains.get(self._leg, ()), cell - plan.cell_at(self._leg)
        while plan.edges[cell] % self._mission.timers.sample_period:
            cell, index = cell - 1, index - 1
        if index >= len(gains) or plan.burns[cell] == plan.edges[0]:
            return np.zeros((3, 6))
        gain: Array = gains[index]
        return gain

    def _next_leg(self, knowledge: Knowledge) -> bool:
        """Begin a leg if one is due. False if one must begin, and cannot."""
        plan, time, fix = self._plan, self._time, knowledge.fix
        entry = self.escape.entries.get(time)
        ready = entry is not None and fix is not None and time - fix.time <= entry.age
        if plan.patience and self._fix is not None:
            shortest, longest = gaps(self._mission.timers, plan.patience)
            if not (ready and fix is not self._fix and shortest <= time - self._leg <= longest):
                later = plan.starts[plan.starts.searchsorted(time, side="right") :][:1]
                return not len(later) or int(later[0]) - self._leg <= longest
        if ready:
            estimate = knowledge.observer.tracks[0].estimate(time)
            self._leg, self._fix = time, fix
            self._offset = estimate.state - plan.states[plan.cell_at(time)]
        return ready
