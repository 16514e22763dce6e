"""Where the segments, the burns and the stages of a plan lie."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.forces.force import UnevenForce
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.verifier.escape.findings import needs_short_steps
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan
from rit_cbf.verifier.escape.segments import verlet_count

MISSING = np.zeros((0, 3, 6))
"""The gains of a stage whose segments are new."""


class Hold(NamedTuple):
    """Stages that last `stage` (ns), or with `patience` each wait for a fix; see `with_gains`.

    On a grid of starts, an impulse is at every `stride`-th.
    """

    stage: int
    patience: int = 0
    gains: tuple[float, float, float] = tuning.PLAIN
    stride: int = 1


class Layout:
    """Lays out plans from one initial set."""

    def __init__(self, initial: InitialSet) -> None:
        self._initial, self._schedule = initial, initial.schedule
        mission = initial.mission
        self._timers, self._impulsive = mission.timers, mission.actuator.impulsive
        self._now, self._period = initial.belief.time, mission.timers.sample_period
        self._segment = nanoseconds(min(longest_segment(mission.dynamics), 1e9)) - 1
        self._rate = mission.natural_rate
        self._rest = self._timers.next_sample(self._timers.dwell_time + 1)
        # A burn is laid clear of the blackouts whose times are known.
        self._hold_up = self._schedule.retries if self._schedule.regular else self._schedule.delay
        self._missing = self._timers.allows_misses
        self._awaited = self._schedule.awaited_from(self._now)
        self._owing = 0 if self._impulsive else self._schedule.delay

    def holds(self, end: int) -> list[Hold]:
        """The kinds of hold that are worth a try, the likeliest first."""
        timers, regular = self._timers, self._schedule.regular
        interval = timers.max_measurement_interval
        least = 2 * (self._rest + self._hold_up if self._impulsive else self._period + self._owing)
        unseen = timers.longest_gap - interval * regular
        least = max(least, self._schedule.waiting_age(self._period + unseen))
        unit = interval if regular else self._period
        first = max(
            least, min((end - self._now) // tuning.STAGES, nanoseconds(1.0 / (self._rate + 1e-9)))
        )
        stages = [int(first * scale) for scale in tuning.STAGE_SCALES]
        stages_of = dict.fromkeys(-(-max(stage, least) // unit) * unit for stage in stages)
        holds = [Hold(stage, 0, _tuning(self._rate * seconds(stage))) for stage in stages_of]
        holds = [hold for hold in holds if hold == holds[0] or hold.stage < end - self._now]
        holds[1:1] = [Hold(holds[0].stage, 0, tuning.GENTLE)]
        if self._initial.mission.actuator.limit < math.inf:
            holds.append(Hold(min(stages_of), 0, tuning.FEEBLE))
        if self._missing:
            holds[1:1] = [Hold(hold.stage, 0, tuning.SLOW) for hold in holds[:1]]
        # Acting at fixed times takes an estimate that may be a whole gap old.
        place = 0 if self._rate * seconds(timers.longest_gap) > tuning.WAITING_ANGLE else 2
        holds[place:place] = self._skipping_holds() if regular else self._waiting_holds()
        return holds

    def _waiting_holds(self) -> list[Hold]:
        """A stage after each fix, on a grid of starts."""
        timers, schedule = self._timers, self._schedule
        spacing = self._rest + schedule.delay if self._impulsive else self._period + 2 * self._owing
        patience = max(timers.min_measurement_interval // tuning.PATIENCE_PARTS, spacing)
        strides = 1
        if self._missing:
            coarse = timers.longest_gap // tuning.PATIENCE_PARTS
            patience = max(patience, min(coarse, timers.min_measurement_interval // 4))
            strides = patience // (schedule.delay + self._period) if self._impulsive else 1
        for stride in range(1, min(strides, tuning.MOST_STRIDE) + 1):
            wait = timers.next_sample(-(-patience // stride))
            shortest = schedule.gaps(wait)[0]
            if shortest < max(2 * wait, schedule.waiting_age(wait)):
                continue
            tunings = [tuning.CAREFUL, tuning.GENTLE]
            if self._missing:
                tunings = self._over_gaps(shortest, tuning.WAITING_GAPS)
            elif self._initial.mission.actuator.limit < math.inf and not self._impulsive:
                tunings.reverse()
            return [Hold(shortest, wait, each, stride) for each in tunings]
        return []

    def _skipping_holds(self) -> list[Hold]:
        """A stage after each regular fix that comes, if some may not."""
        timers, schedule = self._timers, self._schedule
        interval, arrival = schedule.intervals[1], schedule.fix_due + timers.measurement_latency
        patience = self._period if interval % self._period else max(-arrival % self._period, 1)
        least = self._rest + self._hold_up if self._impulsive else 2 * self._period + self._owing
        fits = schedule.gaps(patience)[0] >= schedule.waiting_age(patience) and interval >= least
        if not (timers.missed_fixes and fits):
            return []
        tunings = self._over_gaps(interval, tuning.SKIPPING_GAPS)
        return [Hold(interval, patience, each) for each in tunings]

    def _over_gaps(
        self, stage: int, spans: Iterable[tuple[float, float]]
    ) -> list[tuple[float, float, float]]:
        return [(gaps * self._timers.longest_gap / stage, care, 0.0) for gaps, care in spans]

    def fresh(self, hold: Hold | None, end: int) -> Plan:
        """A plan with a hold that runs on beyond `end`, or with none. It has no first burns yet."""
        starts: list[int] = []
        if hold is not None:
            starts = list(
                self._starts(
                    hold,
                    end + round(hold.gains[0] * hold.stage) + self._timers.max_measurement_interval,
                )
            )
            end = max(end, starts[-1]) if starts else end
        blind = self._in_close_passes(starts, hold)
        if hold and not hold.patience:
            starts = [start for start in starts if start not in blind]
        burns = [burn for stage in pairwise(starts) for burn in self._burns(*stage, hold)]
        edges = self._edges([self._now, *starts, *np.ravel(burns), end])
        mission = self._initial.mission
        short = any(
            needs_short_steps(mission, each) for each in mission.constraints if not each.drift_time
        )
        coast = seconds(end - self._now)
        if hold is not None:
            coast = min(coast, 2.0 * seconds(max(hold.stage, self._timers.longest_gap)))
        steps = tuning.SHORT_STEPS if short else tuning.STEPS
        return Plan(
            edges,
            self._owners(edges, burns),
            np.zeros((len(edges) - 1, 3)),
            np.zeros((len(edges) - 1, 6)),
            {start: MISSING[:] if start in blind else MISSING for start in starts[:-1]},
            hold.patience if hold else 0,
            0.0,
            steps,
            -(-max(tuning.SHORT_STEPS, verlet_count(mission, coast)) // steps),
            hold.gains if hold else tuning.PLAIN,
        )

    def commitments(self, plan: Plan) -> list[int]:
        """For how long (ns) a new plan might do what guidance asks, from long to one sample."""
        start = self._first_start(plan)
        reach = self._schedule.usable(self._initial.fix_due) if start is None else start
        top = max(reach - self._now, self._period)
        if plan.gains and top < 8 * self._period:
            later = plan.starts[plan.starts >= self._now + 8 * self._period]
            top = int(later[0]) - self._now if len(later) else top
        top -= self._owing
        top = min(top, self._timers.next_sample(int(plan.edges[-1]) + 1) - self._period - self._now)
        commitments = [max(top, self._period)]
        while commitments[-1] > self._period:
            commitments.append(self._timers.next_sample(commitments[-1] // tuning.LADDER))
        return commitments

    def refronted(self, plan: Plan, commitment: int, *, fires: bool) -> Plan | None:
        """The plan from now on, with new segments up to its first stage. None if none can begin.

        If it `fires`, its first burn is at once. No other begins within `commitment` (ns).
        """
        actuator = self._initial.mission.actuator
        busy = actuator.longest_burn + actuator.timing_error if fires and actuator.takes_time else 1
        held_up = self._schedule.delay_at(self._now) * (fires and self._missing)
        busy += held_up + (commitment + self._owing - 1) * bool(self._owing and fires)
        now, end, first = self._now, int(plan.edges[-1]), self._first_start(plan, busy)
        unknown = plan.patience and not self._schedule.regular and self._awaited < now
        if now + commitment > end or unknown:
            return None
        free = now + commitment
        if self._impulsive:
            free = self._schedule.open_from(
                max(free, self._initial.rested, now + self._rest * fires + held_up)
            )
        joins = plan.edges[:-1] >= max(free, end if first is None else first)
        joins &= (plan.burns == NO_BURN) | (plan.burns == plan.edges[:-1])
        segment = int(np.append(joins, True).argmax())
        join = int(plan.edges[segment])
        starts = [start for start in plan.starts.tolist() if first is not None and start >= first]
        burns = [(now, now if self._impulsive else free)] * fires + self._front(plan, free, segment)
        edges = self._edges([now, *(s for s in starts if s < join), *np.ravel(burns), join])
        owners = self._owners(edges, burns)
        commands = self._commands(plan, edges, owners) * (owners != NO_BURN)[:, None]
        return replace(
            plan,
            edges=np.concatenate((edges[:-1], plan.edges[segment:])),
            burns=np.concatenate((owners, plan.burns[segment:])),
            commands=np.concatenate((commands, plan.commands[segment:])),
            states=np.concatenate((self.states_at(plan, edges[:-1]), plan.states[segment:])),
            gains={start: MISSING if start < join else plan.gains[start] for start in starts},
            tolerance=0.0,
        )

    def states_at(self, plan: Plan, times: Indices) -> Array:
        """A guess at the reference, which is interpolated as the target sees it."""
        count = min(plan.segment_at(int(times[-1])) + 2, len(plan))
        both = np.concatenate((plan.edges[:count], times))
        target = self._initial.mission.target.states(both / 1e9)[:, 0] - self._initial.origins(both)
        offsets = plan.states[:count] - target[:count]
        guessed = np.stack(
            [np.interp(times, plan.edges[:count], part) for part in offsets.T], axis=1
        )
        states: Array = guessed + target[count:]
        return states

    def _first_start(self, plan: Plan, wait: int = 1) -> int | None:
        """The first stage after a `wait` (ns) whose fix is sure to come, and is not yet taken."""
        for start in plan.starts[plan.starts >= self._now + wait].tolist():
            age = self._schedule.age(start)
            if plan.patience and self._missing:
                age = self._schedule.first_age(self._now, start, plan.patience)
            if age is not None and start - age >= self._now:
                return int(start)
        return None

    def _starts(self, hold: Hold, end: int) -> Iterator[int]:
        """Up to the first at or after `end`."""
        fix, interval = self._initial.fix_due, self._timers.max_measurement_interval
        fix += max(-(-(self._now - fix) // interval), 0) * interval
        if not hold.patience:
            fix += self._timers.missed_fixes * interval
        start = self._schedule.usable(fix + interval * (self._schedule.usable(fix) <= self._now))
        if hold.patience and not (self._initial.fix_due or self._schedule.regular):
            # Only the first fix has a known time, so the first stage follows that one.
            start = self._now + hold.patience
        if hold.patience and self._awaited > self._initial.fix_due:
            latest = self._now + self._schedule.waiting_age(hold.patience)
            start = latest // self._period * self._period
        while True:
            yield start
            if start >= end:
                return
            fix += hold.stage
            if self._schedule.regular:
                fix += hold.stage * (self._schedule.usable(fix) <= start)
                start = self._schedule.usable(fix)
            else:
                start += hold.patience or hold.stage

    def _in_close_passes(self, starts: list[int], hold: Hold | None) -> set[int]:
        """The stages whose fix may be from a close pass, where its error means far more."""
        mission, schedule, starts = self._initial.mission, self._schedule, starts[:-1]
        if not (hold and starts and isinstance(mission.dynamics, UnevenForce)):
            return set()
        waited = hold.patience and schedule.waiting_age(hold.patience)
        ages = [waited or schedule.age(start) or 0 for start in starts]
        times = (starts - np.linspace(0.0, 1.0, 17)[:, None] * ages).clip(0.0) / 1e9
        points = mission.target.states(times.T.ravel())[:, 0, :3].reshape(len(starts), -1, 3)
        gradients = mission.dynamics.bounds_about(points.swapaxes(0, 1), np.zeros(len(starts)))
        fastest = max(tuning.CALM_RATE * self._rate, tuning.CALM_ANGLE / seconds(hold.stage))
        return set(np.compress(np.sqrt(0.5 * gradients[:, 1]) > fastest, starts).tolist())

    def _burns(self, start: int, end: int, hold: Hold | None) -> list[tuple[int, int]]:
        """The burns of one stage: a few for each radian of orbit."""
        end -= self._owing
        angle, samples = self._rate * seconds(end - start), (end - start) // self._period
        if hold is not None and hold.patience and not self._schedule.regular:
            if self._impulsive and (start - self._now) // hold.patience % hold.stride:
                return []
            return [(start, start if self._impulsive else end)]
        if not self._impulsive:
            count = min(max(math.ceil(1.5 * angle), 3), tuning.STAGE_THRUSTS, samples)
            times = start + np.linspace(0, samples, count + 1).round().astype(int) * self._period
            return list(pairwise(times.tolist()))
        spacing = self._rest + self._hold_up
        count = max(min(2 + round(angle), tuning.STAGE_IMPULSES, (end - start) // spacing), 1)
        last = end - max(spacing, (end - start) // 24)
        chosen: list[int] = []
        for wanted in np.linspace(last, start, count).tolist() if count > 1 else [start]:
            time = max(round(wanted) // self._period * self._period, start)
            while self._schedule.regular and time > start and self._meets_blackout(time):
                time -= self._period
            if not chosen or chosen[-1] - time > self._timers.dwell_time + self._schedule.delay_at(
                time
            ):
                chosen.append(time)
        return [(time, time) for time in reversed(chosen)]

    def _meets_blackout(self, time: int) -> bool:
        return self._schedule.delay_at(time) > self._schedule.retries

    def _front(self, plan: Plan, free: int, segment: int) -> list[tuple[int, int]]:
        """The burns from `free` up to the old plan's `segment`: close together at first."""
        join = int(plan.edges[segment])
        if free >= join:
            return []
        first = max((join - free) >> tuning.FRONT_BURNS - 2, self._period)
        times = [
            self._timers.next_sample(free + first * (2**power - 1))
            for power in range(tuning.FRONT_BURNS)
        ]
        if not self._impulsive:
            last = join // self._period * self._period - self._owing
            return list(pairwise([*(time for time in times if time < last - first // 2), last]))
        later = plan.burns[segment:][plan.burns[segment:] != NO_BURN][:1].tolist()
        old = plan.burns[:segment][
            (plan.burns[:segment] >= free) & plan.commands[:segment].any(axis=1)
        ].tolist()
        chosen: list[int] = []
        for time in [free, *old, *map(self._schedule.open_from, [free + self._rest, *times])]:
            delay = self._schedule.delay_at(time)
            clear = all(
                time - other > self._timers.dwell_time + self._schedule.delay_at(other)
                or other - time > self._timers.dwell_time + delay
                for other in chosen + later
            )
            over = time + delay + self._initial.mission.actuator.longest_burn
            overtaken = ((plan.starts > time) & (plan.starts <= over)).any()
            if clear and time < join and not overtaken and len(chosen) < tuning.FRONT_BURNS:
                chosen.append(time)
        return [(time, time) for time in sorted(chosen)]

    def _edges(self, times: Iterable[int]) -> Indices:
        """These times, the constraints' cuts between them, and more where those are far apart."""
        given = np.unique(np.array(list(times), dtype=np.int64))
        cuts = [nanoseconds(cut) for each in self._initial.mission.constraints for cut in each.cuts]
        given = np.union1d(given, np.clip(np.array(cuts, dtype=np.int64), given[0], given[-1]))
        spans = np.diff(given)
        parts = -(-spans // self._segment)
        index = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        edges = np.repeat(given[:-1], parts) + index * np.repeat(-(-spans // parts), parts)
        return np.append(edges, given[-1])

    def _owners(self, edges: Indices, burns: list[tuple[int, int]]) -> Indices:
        owners = np.full(len(edges) - 1, NO_BURN, dtype=np.int64)
        for start, end in burns:
            first = int(edges.searchsorted(start))
            owners[first : max(int(edges.searchsorted(end)), first + 1)] = start
        return owners

    def _commands(self, plan: Plan, edges: Indices, owners: Indices) -> Array:
        """The old plan's impulses where they still fit, or its mean thrust over each new burn."""
        if self._impulsive:
            segments = np.minimum(plan.edges.searchsorted(edges[:-1]), len(plan) - 1)
            kept: Array = plan.commands[segments] * (plan.edges[segments] == edges[:-1])[:, None]
            return kept
        count = min(plan.segment_at(int(edges[-1])) + 1, len(plan))
        total = np.cumsum(
            np.vstack((np.zeros(3), plan.commands[:count] * plan.spans[:count, None])), axis=0
        )
        gained = np.stack(
            [np.diff(np.interp(edges, plan.edges[: count + 1], part)) for part in total.T], 1
        )
        members = owners[:, None] == owners
        means = members @ gained / (members @ np.diff(edges) / 1e9)[:, None]
        return np.asarray(means[members.argmax(axis=1)])


def _tuning(angle: float) -> tuple[float, float, float]:
    """For a stage of so many radians."""
    stretch, care, ease = tuning.CAREFUL
    begins, fades = tuning.CAREFUL_ANGLES
    return (stretch, care * (angle > begins) * min(1.0, (fades / (angle + 1e-9)) ** 2), ease)


def truncated(plan: Plan, end: int) -> Plan:
    """The plan up to its first edge at or after `end`."""
    count = min(int(plan.edges.searchsorted(end)), len(plan))
    return replace(
        plan,
        edges=plan.edges[: count + 1],
        burns=plan.burns[:count],
        commands=plan.commands[:count],
        states=plan.states[:count],
        gains={start: gains for start, gains in plan.gains.items() if start < plan.edges[count]},
    )
