"""An escape as it is flown: the command that it needs at each sample, and the verdict on that."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np

from rit_cbf.events import EscapePath, Measurement, Reason
from rit_cbf.model.admissible import LEEWAY, Admissible, within_limit
from rit_cbf.model.arrays import Array, block_norms, length, sealed_array
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes.curve import straightened
from rit_cbf.verifier.escape.alignment import frame_error, keeps_band, turn_onto
from rit_cbf.verifier.escape.entries import Entry
from rit_cbf.verifier.escape.hold_up import HoldUp
from rit_cbf.verifier.escape.plan import NO_BURN
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.verdict import Verdict


class Flight:
    """Follows one escape. `advance` must see every execution time that `until` names."""

    def __init__(self, escape: Escape) -> None:
        self.escape, self._mission = escape, escape.mission
        self._follow(escape)
        self._time, self._stage = int(escape.plan.edges[0]) - 1, int(escape.plan.edges[0])
        self._fix: Measurement | None = None
        self._offset, self._command = np.zeros(6), np.zeros(3)
        self._held_up = HoldUp(escape.mission.actuator)
        self._newest: Measurement | None = None
        self._due, self._unsure = escape.schedule.fix_due, -1
        self._rounding = Admissible(escape.mission.actuator.minimum)

    @property
    def end(self) -> int:
        """The time that the escape reaches (ns)."""
        return self.escape.plan.end

    @cached_property
    def path(self) -> EscapePath:
        """The reference and its tube, to show."""
        plan, stretch, count = self._plan, self._stretch, len(self._plan)
        if stretch.cycle is not None:
            count = plan.segment_at(max(stretch.entries))
        edges, states = sealed_array(plan.edges[: count + 1], np.int64), plan.states[:count]
        if steady := self._steady:
            states = steady.unseen(self._stage, edges[:-1], states)
        return EscapePath(edges, states, stretch.reaches[:count])

    def advance(self, time: int, knowledge: Knowledge, *, allowed: bool) -> Array | None:
        """The escape's command for `time`, or None if a premise of its proof has failed."""
        missed = time > self.until() or not self._edges[0] <= time < self._edges[-1]
        self._watch_target(time, knowledge)
        self._time = time
        if missed or not self._on_schedule(knowledge):
            return None
        if time in self._plan.gains and not self._next_stage(knowledge):
            return None
        plan, segment, command = self._plan, self._segment_at(time), np.zeros(3)
        impulsive = self._mission.actuator.impulsive
        if plan.burns[segment] != NO_BURN and not (impulsive and time != plan.edges[segment]):
            command = plan.commands[segment] + self._gain(segment) @ self._offset
        if self._mission.alignment is not None and command.any():
            if not self._aligned(knowledge):
                return None
            command = command @ turn_onto(self._mission, knowledge.mission, time)[:3, :3]
            command = within_limit(command, self._mission.actuator.limit)
        owing = self.escape.schedule.delay * (not impulsive)
        owed = impulsive or (owing and plan.burns[segment] != plan.edges[0])
        if impulsive or not owed:
            command = self._rounding.rounded(command, self._mission.actuator.limit)
        # A larger command shows that an error was beyond its bound.
        if not length(command) <= self._stretch.sizes[segment] * (1.0 + 1e-9):
            return None
        if owed:
            last = owing - self._mission.timers.sample_period
            self._held_up.add(command, time + max(int(self._stretch.delays[segment]), last))
            if (due := self._held_up.due(time, knowledge.ledger, allowed=allowed)) is None:
                return None
            command = due
        if (steady := self._steady) and command.any():
            turned = command @ steady.transforms(self._stage, np.array([time]))[0, :3, :3]
            limit = self._mission.actuator.sure_limit
            command = self._rounding.rounded(within_limit(turned, limit), limit)
        self._command = command
        return command if self._sendable(command) else None

    def admits(self, command: Array) -> bool:
        """Whether the proof covers this command at the time of the last `advance`."""
        plan = self._plan
        if plan.tolerance and plan.burns[self._segment_at(self._time)] == plan.edges[0]:
            near = length(command - self._command) <= plan.tolerance
            return near and self._sendable(command)
        if (alignment := self._mission.alignment) is not None and self._command.any():
            size = length(self._command)
            near = length(command - self._command) <= alignment.estimate_angle * size
            return near and length(command) <= size * LEEWAY and self._sendable(command)
        return bool(command.tolist() == self._command.tolist())

    def verdict(self, command: Array, horizon: int) -> Verdict:
        """The verdict on a command for that time, with the bounds for `horizon` (ns) from it."""
        first, last = self._segment_at(self._time), self._segment_at(self._time + horizon - 1)
        bounds = np.maximum.reduce(self._stretch.bounds[first : last + 1])
        certified = self.admits(command) and self._sendable(command)
        certified &= self._time + horizon <= self.end
        return Verdict(command, bool(certified), bounds, int(bounds.argmax()), True)

    def until(self) -> int:
        """The next execution time at which the escape needs a decision."""
        plan, following = self._plan, self._mission.timers.next_sample(self._time + 1)
        segment = min(self._segment_at(following), len(plan) - 1)
        if self._held_up or (self._active[segment] and not self._mission.actuator.impulsive):
            return following
        return self._stops[min(bisect_left(self._stops, following), len(self._stops) - 1)]

    def _follow(self, stretch: Escape) -> None:
        """Fly the escape itself, or one stage of its cycle."""
        plan, cycle = stretch.plan, stretch.cycle
        self._stretch, self._plan = stretch, plan
        self._steady = cycle.steady if cycle and stretch is not self.escape else None
        self._edges: list[int] = plan.edges.tolist()
        self._active = np.where(plan.burns == NO_BURN, 0.0, stretch.sizes)
        burning = plan.edges[np.append(self._active > 0.0, True)]
        self._stops: list[int] = sorted({*burning.tolist(), *plan.starts.tolist()})
        vars(self).pop("path", None)

    def _segment_at(self, time: int) -> int:
        return bisect_right(self._edges, time) - 1

    def _sendable(self, command: Array) -> bool:
        actuator = self._mission.actuator
        return not length(command) or actuator.admissible(self._time).holds(command, actuator.limit)

    def _gain(self, segment: int) -> Array:
        """As the proof takes it: that of the segment in which the sample begins."""
        plan = self._plan
        gains, index = plan.gains.get(self._stage, ()), segment - self._segment_at(self._stage)
        while plan.edges[segment] % self._mission.timers.sample_period:
            segment, index = segment - 1, index - 1
        if index >= len(gains) or plan.burns[segment] == plan.edges[0]:
            return np.zeros((3, 6))
        gain: Array = gains[index]
        return gain

    def _on_schedule(self, knowledge: Knowledge) -> bool:
        """Whether the proof covers every schedule of fixes that can still come."""
        last, due = self._newest, self._due
        fix = self._newest = knowledge.fix
        self._due, schedule = knowledge.fix_due, self.escape.schedule
        if fix is None or fix is last or not self._needs_fixes():
            return True
        if not schedule.covers(self._due):
            return False
        shortest, longest = schedule.intervals[0], schedule.timers.longest_gap
        if last is None or schedule.regular:
            return True
        if fix.time < schedule.fix_due or self._due - fix.time < shortest:
            return False
        spaced = fix.time == due or shortest <= fix.time - last.time <= longest
        awaited = self._plan.patience and fix.time >= self.escape.plan.edges[0]
        return not awaited or (spaced and self._in_time_for_a_stage(fix))

    def _in_time_for_a_stage(self, fix: Measurement) -> bool:
        """Whether a fix that has just arrived is still fresh at the next start, if there is one."""
        starts = self._plan.starts
        later = starts[starts >= self._time][:1].tolist()
        entry = self._stretch.entries.get(later[0]) if later else None
        return not later or (entry is not None and later[0] - fix.time <= entry.age)

    def _needs_fixes(self) -> bool:
        """Whether a stage is still to begin, or a blackout could still hold up an impulse."""
        plan, mission = self._plan, self._mission
        if plan.starts.max(initial=-1) >= self._time:
            return True
        fires = self._held_up or self._active[plan.edges[:-1] >= self._time].any()
        return bool(fires and mission.actuator.impulsive and mission.timers.blackout)

    def _watch_target(self, time: int, knowledge: Knowledge) -> None:
        """Note the last time at which the target's fix may have been overdue."""
        mission, timers = self._mission, self._mission.timers
        if mission.station.relative and mission.target_error is not None:
            overdue = Reason.BODY_OVERDUE in knowledge.bodies.failures(time - timers.input_delay)
            if overdue or time > self._time + timers.sample_period:
                self._unsure = time

    def _bounded(self, entry: Entry, knowledge: Knowledge) -> bool:
        """Whether the estimate's error is within an entry's, which is for fresh fixes of both."""
        fix = knowledge.fix
        if fix is None or self._time - fix.time > entry.age or not self._aligned(knowledge):
            return False
        if self._unsure < fix.time:
            return True
        estimate = knowledge.observer.tracks[0].estimate(self._time)
        radii = np.array([estimate.position_bound, estimate.velocity_bound])
        if self._mission.alignment is not None:
            radii += frame_error(knowledge.mission, self._time) * block_norms(estimate.state)
        return bool((radii <= entry.error).all())

    def _aligned(self, knowledge: Knowledge) -> bool:
        """Whether the newest fix of the target fits the band, and gives its axes well enough."""
        mission, newest, time = self._mission, knowledge.mission, self._time
        if mission.alignment is None:
            return True
        known = self._unsure < time or frame_error(newest, time) <= mission.alignment.estimate_angle
        return known and keeps_band(mission, newest, time)

    def _next_stage(self, knowledge: Knowledge) -> bool:
        """Begin a stage if one is due. False if one must begin, and cannot."""
        plan, time, fix = self._plan, self._time, knowledge.fix
        entry = self._stretch.entries.get(time)
        ready = entry is not None and self._bounded(entry, knowledge)
        if plan.patience and self._fix is not None:
            shortest, longest = self.escape.schedule.gaps(plan.patience)
            if not (ready and fix is not self._fix and shortest <= time - self._stage <= longest):
                later = plan.starts[plan.starts.searchsorted(time, side="right") :][:1]
                return not len(later) or int(later[0]) - self._stage <= longest
        if plan.patience and not ready:
            return time < self.escape.schedule.sure_from(self._edges[0], int(plan.starts[0]))
        if ready:
            state = knowledge.observer.tracks[0].estimate(time).state
            if self._mission.alignment is not None:
                state = turn_onto(self._mission, knowledge.mission, time) @ state
            self._stage, self._fix = time, fix
            if (cycle := self.escape.cycle) and time >= cycle.steady.start:
                self._follow(self.escape.repeated(time))
            self._offset = self._offset_of(state)
        return ready

    def _offset_of(self, state: Array) -> Array:
        """The estimate's offset from the reference as a stage begins, as the proof takes it."""
        reference, mission = self._plan.states[self._segment_at(self._stage)], self._mission
        if steady := self._steady:
            state = steady.seen(self._stage, np.array([self._stage]), state[None])[0]
        offset: Array = state - reference
        if not self._stretch.entries[self._stage].straightened:
            return offset
        if steady:
            reference = reference + steady.centre()
        elif mission.station.relative:
            reference = reference + mission.target.states(np.array([self._stage / 1e9]))[0, 0]
        return straightened(offset, reference)
