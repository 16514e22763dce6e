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
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.execution import ExecutionModel
from rit_cbf.verifier.escape.axes import keeps_axes, turning_of
from rit_cbf.verifier.escape.entries import Entry, joined, roomier
from rit_cbf.verifier.escape.findings import Judge
from rit_cbf.verifier.escape.hold_up import largest_sizes
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.review import BUDGET, LIMIT, REGION, Review, sensitivity
from rit_cbf.verifier.escape.segments import Segments, reference
from rit_cbf.verifier.escape.stages import ReachSets, Stages
from rit_cbf.verifier.escape.sweeps import Flowpipe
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
    """

    plan: Plan
    mission: Mission
    entries: Mapping[int, Entry]
    bounds: Array
    sizes: Array
    reaches: Array
    delays: Indices
    schedule: Schedule

    @property
    def fuel(self) -> float:
        """The delta-v of the worst case (m/s)."""
        return self.plan.delta_v(self.sizes, impulsive=self.mission.actuator.impulsive)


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
            exits, last = self._exits(plan, time)
            if last > count:
                return None
            ends = [plan.segment_at(each) for each in exits]
            reach_sets, leaving, straightened = stages.carry(
                entry, plan.segment_at(time), sorted({*ends, last})
            )
            if straightened:
                carried.entries[time] = replace(entry, straightened=True)
            carried.reach_sets.append(reach_sets)
            if not np.isfinite(reach_sets.radii[-1]).all():
                return REGION
            for each, end, shapes in zip(exits, ends, leaving, strict=False):
                if (age := self._age(plan, time, each)) is None:
                    return "a stage needs a fix that is not sure to come"
                error = stages.estimate_error(reach_sets, end, age)
                waiting.setdefault(each, []).append(Entry(shapes, error, age))
        return carried._replace(inherited=inherited)

    def _age(self, plan: Plan, before: int, time: int) -> int | None:
        """How old the fix of the stage at `time` can be; None if older than that at `before`."""
        age, actuator = self.schedule.age(time), self.initial.mission.actuator
        if before > plan.edges[0]:
            age = self.schedule.waiting_age(plan.patience) if plan.patience else age
            # A hold from before that stage may end late. Only the initial set knows by how much.
            before += 0 if actuator.impulsive else actuator.timing_error
        elif plan.patience:
            first = self.schedule.first_age(before, time, plan.patience)
            age = first if time == plan.starts[0] else self.schedule.waiting_age(plan.patience)
        return None if age is None or time - age < before else age

    def _exits(self, plan: Plan, time: int) -> tuple[list[int], int]:
        """The times at which the next stage can begin, and the segment before which this ends."""
        starts = plan.starts
        if plan.patience and time == plan.edges[0] and len(starts):
            sure = int(starts.searchsorted(self.schedule.sure_from(time, int(starts[0]))))
            last = plan.segment_at(int(starts[sure])) if sure < len(starts) else len(plan)
            return starts[: sure + 1].tolist(), last
        if not plan.patience:
            exits = starts[starts.searchsorted(time, side="right") :][:1].tolist()
            return exits, plan.segment_at(exits[0]) if exits else len(plan)
        shortest, longest = self.schedule.gaps(plan.patience)
        exits = starts[(starts >= time + shortest) & (starts <= time + longest)].tolist()
        if not exits or time + longest >= starts[-1]:
            return exits, len(plan)
        return exits, plan.segment_at(exits[-1])

    def _judge(
        self, plan: Plan, segments: Segments, gaps: Array, carried: _Carried
    ) -> tuple[Escape | None, Review]:
        mission = self.initial.mission
        flowpipe, feedback, largest = _flowpipe(mission, segments, carried)
        bounds, findings = self._constraints.bounds(plan, flowpipe, largest)
        sizes, reaches = np.zeros((2, len(plan)))
        sizes[: len(largest)], reaches[: len(largest)] = largest, flowpipe.radii[:, 0]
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
        if obstacle is None and not keeps_axes(mission, turning, plan, feedback):
            obstacle = LIMIT
        if obstacle is None and _stage_within_burn(segments.execution, plan, largest, delays):
            obstacle = "a stage begins within a burn"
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
        if not escape.fuel <= self.initial.budget:
            return BUDGET, None
        if edges[-1] < self.initial.least_end:
            return "it ends before the flight does", None
        return None, None


def _stage_within_burn(
    execution: ExecutionModel, plan: Plan, sizes: Array, delays: Indices
) -> bool:
    """Whether a stage may begin before a burn of the first segments has ended."""
    if not execution.actuator.takes_time:
        return False
    begins, starts = plan.edges[: len(sizes)], plan.starts
    ends = list(map(execution.ends, (begins + delays[: len(sizes)]).tolist(), sizes.tolist()))
    return bool(
        (starts.searchsorted(begins, "right") < starts.searchsorted(ends))[sizes > 0.0].any()
    )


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


def _flowpipe(
    mission: Mission, segments: Segments, carried: _Carried
) -> tuple[Flowpipe, Array, Array]:
    """The reach sets of all stages by segment, with each one's most feedback and command."""
    stages = carried.reach_sets
    count = max(int(stage.segments[-1]) for stage in stages) + 1
    cases = np.bincount(np.concatenate([stage.segments for stage in stages]), minlength=count)
    shapes = np.zeros((count, cases.max(), max(stage.shapes.shape[1] for stage in stages), 9, 9))
    radii, balls, bends = np.zeros((3, count, 2))
    unknown, feedback, sizes, filled = *np.zeros((3, count)), np.zeros(count, dtype=int)
    for stage in stages:
        part = slice(stage.segments[0], stage.segments[-1] + 1)
        shapes[stage.segments, filled[part], : stage.shapes.shape[1]] = stage.shapes
        filled[part] += 1
        for most, own in zip(
            (radii, unknown, balls, bends, feedback, sizes), stage[2:], strict=True
        ):
            most[part] = np.maximum(most[part], own)
    push = unknown + (segments.thrusts[:count] + feedback) * (not mission.actuator.impulsive)
    # The estimate's own path must keep to the region too.
    error = max((entry.error[0] for entry in carried.entries.values()), default=0.0)
    flowpipe = Flowpipe(
        segments, shapes, radii, unknown, balls, bends, push, segments.field(radii[:, 0] + error)
    )
    return flowpipe, feedback, sizes
