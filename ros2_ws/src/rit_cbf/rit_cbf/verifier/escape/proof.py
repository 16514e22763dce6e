"""The one place where an escape is accepted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import FOREVER
from rit_cbf.tubes import TightTube
from rit_cbf.verifier.escape.axes import keeps_axes, turning_of
from rit_cbf.verifier.escape.cycle import Cycle, proved_cycle
from rit_cbf.verifier.escape.entries import Entry, joined, roomier
from rit_cbf.verifier.escape.findings import Judge
from rit_cbf.verifier.escape.hold_up import largest_sizes
from rit_cbf.verifier.escape.passage import exits_of, flowpipe_of, passage, stage_within_burn
from rit_cbf.verifier.escape.plan import InitialSet, Plan, sealed
from rit_cbf.verifier.escape.review import (
    BUDGET,
    LIMIT,
    NO_CYCLE,
    REGION,
    TOO_SHORT,
    Review,
    sensitivity,
)
from rit_cbf.verifier.escape.segments import Segments, reference
from rit_cbf.verifier.escape.stages import ReachSets, Stages
from rit_cbf.verifier.escape.timing import timing_fault


@dataclass(frozen=True, eq=False)
class Escape:
    """A plan that is proved. Only `Prover` makes one.

    Attributes:
        mission: the mission of the proof, with the body fixes of its time.
        entries: by its time, what each stage that can occur is proved to cope with.
        bounds: on kappa in each segment, (segments, rows).
        sizes: the largest command of each segment.
        reaches: how far the truth can be from the reference in each segment (m).
        delays: how long each segment's impulse may be held up (ns).
        schedule: those that the proof covers.
        cycle: the stage that it ends in, if it has one.
    """

    plan: Plan
    mission: Mission
    entries: Mapping[int, Entry]
    bounds: Array
    sizes: Array
    reaches: Array
    delays: Indices
    schedule: Schedule
    cycle: Cycle | None = None

    @property
    def fuel(self) -> float:
        """The delta-v of the worst case (m/s): to its end, or with none to that of the flight."""
        plan, impulsive = self.plan, self.mission.actuator.impulsive
        end = plan.end if plan.end < FOREVER else self.mission.least_end(int(plan.edges[0]))
        held = self.cycle.fuel(end, impulsive=impulsive) if self.cycle else 0.0
        return plan.delta_v(self.sizes, impulsive=impulsive) + held

    def repeated(self, time: int) -> "Escape":
        """The stage of its cycle that begins at this time, in the steady mission's coordinates."""
        cycle = self.cycle
        assert cycle is not None
        later, count = time - cycle.steady.start, len(cycle.plan)
        return replace(
            self,
            plan=cycle.plan.moved(later),
            entries=dict.fromkeys([time, *(each + later for each in cycle.exits)], cycle.entry),
            bounds=np.tile(cycle.bounds, (count, 1)),
            sizes=cycle.sizes,
            reaches=np.full(count, cycle.reach),
            delays=cycle.delays,
        )


class _Carried(NamedTuple):
    """The stages that were carried anew, and the time from which the earlier proof serves too.

    `entries` has those of the stages that these lead to, as well as their own.
    """

    reach_sets: list[ReachSets]
    entries: dict[int, Entry]
    inherited: int | None


class Prover:
    """Proves plans from one initial set. An `earlier` escape serves where a plan joins it."""

    def __init__(self, initial: InitialSet, earlier: Escape | None = None) -> None:
        self.initial, self.schedule = initial, initial.schedule
        self._earlier = earlier if earlier and _still_serves(earlier, initial) else None
        self._constraints = Judge(initial.mission, self.schedule)

    def prove(self, plan: Plan) -> tuple[Escape | None, Review]:
        """Prove a plan that will not change, or find what stands in its way."""
        if fault := timing_fault(self.initial, plan):
            return None, Review(fault)
        if (axes := self.initial.axes) is not None:
            # The first burn may be guidance's, so a search gives it as it is to be sent.
            first = (plan.burns == plan.edges[0])[:, None]
            commands = np.where(first, plan.commands @ axes.T, plan.commands)
            plan = sealed(replace(plan, commands=commands))
        same_from = plan.same_from(self._earlier.plan) if self._earlier else int(plan.edges[-1])
        ahead = 3 * self.initial.mission.timers.max_measurement_interval
        ahead = max(ahead, 3 * int(np.diff(plan.starts[:9]).max(initial=0)))
        while True:
            count = min(plan.segment_at(same_from + ahead) + 1, len(plan))
            segments, gaps = reference(self.initial, plan, count)
            carried = self._carry(
                plan, Stages(self.initial, plan, segments, gaps), count, same_from
            )
            if isinstance(carried, str):
                return None, Review(carried)
            if carried is not None:
                return self._judge(plan, segments, gaps, carried)
            ahead *= 4

    def _first_entry(self, plan: Plan) -> Entry:
        belief = self.initial.belief
        offset = belief.state - self.initial.origins(plan.edges[:1])[0] - plan.states[0]
        tube = belief.tube if isinstance(belief.tube, TightTube) else TightTube(*belief.tube.radii)
        return Entry(np.concatenate((tube.shapes, [np.outer(offset, offset)])))

    def _carry(
        self, plan: Plan, stages: Stages, count: int, same_from: int
    ) -> _Carried | str | None:
        """Carry each stage that can occur, in order. None if that takes over `count` segments."""
        known = self._earlier.entries if self._earlier else {}
        waiting = {int(plan.edges[0]): [self._first_entry(plan)]}
        carried, inherited = _Carried([], {}, None), None
        while waiting:
            time = min(waiting)
            arrivals, proved = waiting.pop(time), known.get(time) if time >= same_from else None
            entry = arrivals[0]
            if carried.reach_sets:
                if plan.patience:
                    entry = joined(arrivals, stages.time_scale)
                if proved is not None and proved.holds(entry):
                    # The estimate's error has been bounded anew only for fixes of this age.
                    carried.entries[time] = replace(proved, age=entry.age)
                    inherited = time if inherited is None else inherited
                    continue
                if proved is not None and inherited is not None:
                    entry = joined([entry, proved], stages.time_scale)
                entry = carried.entries[time] = roomier(entry, stages.time_scale)
                if plan.cycle and time >= plan.cycle[0]:
                    continue
            if exits_of(self.schedule, plan, time)[1] > count:
                return None
            if isinstance(stage := passage(self.initial, plan, stages, entry, time), str):
                return stage
            if stage.straightened:
                carried.entries[time] = replace(entry, straightened=True)
            carried.reach_sets.append(stage.reach_sets)
            for each, left in stage.leaving.items():
                waiting.setdefault(each, []).append(left)
        return carried._replace(inherited=inherited)

    def _judge(
        self, plan: Plan, segments: Segments, gaps: Array, carried: _Carried
    ) -> tuple[Escape | None, Review]:
        mission = self.initial.mission
        error = max((entry.error[0] for entry in carried.entries.values()), default=0.0)
        flowpipe, feedback, largest = flowpipe_of(segments, carried.reach_sets, error)
        bounds, findings = self._constraints.bounds(plan, flowpipe, largest)
        sizes, reaches = np.zeros((2, len(plan)))
        sizes[: len(largest)], reaches[: len(largest)] = largest, flowpipe.radii[:, 0]
        if mission.alignment is not None:
            shown = reaches[: len(largest)]
            shown += mission.alignment.angle * (segments.ranges[: len(largest)] + shown)
        delays = self.schedule.delays(plan.edges[:-1])
        escape = Escape(
            plan, mission, carried.entries, bounds, sizes, reaches, delays, self.schedule
        )
        if self._earlier is not None and carried.inherited is not None:
            escape = _continued(escape, self._earlier, carried.inherited)
        turning = turning_of(mission, plan, delays[: len(feedback)])
        obstacle, time = self._obstacle(escape)
        if flowpipe.field == math.inf:
            obstacle, time = REGION, None
        if obstacle is None and not keeps_axes(self.initial, turning, plan, feedback):
            obstacle = LIMIT
        if obstacle is None and stage_within_burn(segments.execution, plan, largest, delays):
            obstacle = "a stage begins within a burn"
        if obstacle is None and plan.cycle:
            escape = self._cycled(escape)
            obstacle = None if escape.cycle else NO_CYCLE
        if obstacle is None and not escape.fuel <= self.initial.budget:
            obstacle = BUDGET
        if obstacle is None and plan.end < self.initial.least_end:
            obstacle = TOO_SHORT
        reach = max(each.flowpipe.radii[:, 0].max() for each in findings) if findings else 0.0
        numbers = segments.maps[-1], gaps, feedback, escape.bounds.copy(), reach, escape.fuel
        rows = cache(lambda: list(map(sensitivity, findings)))
        return escape if obstacle is None else None, Review(obstacle, time, *numbers, turning, rows)

    def _obstacle(self, escape: Escape) -> tuple[int | str | None, int | None]:
        """What an escape's own bounds break, if anything; and for a row, from when."""
        edges = escape.plan.edges
        if len(broken := np.flatnonzero(~(escape.bounds <= 0.0).all(axis=1))):
            return int(escape.bounds[broken[0]].argmax()), int(edges[broken[0]])
        if not (escape.sizes <= largest_sizes(self.initial, escape.plan)).all():
            return LIMIT, None
        return None, None

    def _cycled(self, escape: Escape) -> Escape:
        """The escape with its cycle, if that is proved."""
        plan, earlier = escape.plan, self._earlier
        assert plan.cycle is not None
        same = earlier.cycle if earlier and plan.same_from(earlier.plan) <= plan.cycle[0] else None
        if (cycle := proved_cycle(self.initial, plan, escape.entries, same)) is not None:
            first = plan.segment_at(plan.cycle[0])
            escape.bounds[first:] = np.maximum(escape.bounds[first:], cycle.bounds)
            escape.reaches[first:] = np.maximum(escape.reaches[first:], cycle.reach)
        return replace(escape, cycle=cycle)


def _still_serves(earlier: Escape, initial: InitialSet) -> bool:
    """Whether a proof was made for these body fixes, and for every schedule that can now come."""
    return earlier.mission is initial.mission and earlier.schedule.covers(initial.fix_due)


def _continued(escape: Escape, earlier: Escape, time: int) -> Escape:
    """An escape whose stages from `time` on may also be those of the earlier one."""
    rest = escape.plan.segment_at(time) - len(escape.plan)
    escape.bounds[rest:] = np.maximum(escape.bounds[rest:], earlier.bounds[rest:])
    escape.sizes[rest:] = np.maximum(escape.sizes[rest:], earlier.sizes[rest:])
    escape.reaches[rest:] = np.maximum(escape.reaches[rest:], earlier.reaches[rest:])
    escape.delays[rest:] = np.minimum(escape.delays[rest:], earlier.delays[rest:])
    later = {start: entry for start, entry in earlier.entries.items() if start >= time}
    return replace(escape, entries={**later, **escape.entries})
