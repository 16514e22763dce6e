"""One stage of a plan, from its entry to those of the stages that can follow it."""

from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.schedule import Schedule
from rit_cbf.tubes.execution import ExecutionModel
from rit_cbf.verifier.escape.entries import Entry
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.review import REGION
from rit_cbf.verifier.escape.segments import Segments
from rit_cbf.verifier.escape.stages import ReachSets, Stages
from rit_cbf.verifier.escape.sweeps import Flowpipe


class Passage(NamedTuple):
    """A stage's tube, whether it begins `straightened`, and by their times what it leaves."""

    reach_sets: ReachSets
    straightened: bool
    leaving: dict[int, Entry]


def exits_of(schedule: Schedule, plan: Plan, time: int) -> tuple[list[int], int]:
    """The times at which the next stage can begin, and the segment before which this one ends."""
    starts = plan.starts
    if plan.patience and time == plan.edges[0] and len(starts):
        sure = int(starts.searchsorted(schedule.sure_from(time, int(starts[0]))))
        last = plan.segment_at(int(starts[sure])) if sure < len(starts) else len(plan)
        return starts[: sure + 1].tolist(), last
    if not plan.patience:
        exits = starts[starts.searchsorted(time, side="right") :][:1].tolist()
        return exits, plan.segment_at(exits[0]) if exits else len(plan)
    shortest, longest = schedule.gaps(plan.patience)
    exits = starts[(starts >= time + shortest) & (starts <= time + longest)].tolist()
    if not exits or time + longest >= starts[-1]:
        return exits, len(plan)
    return exits, plan.segment_at(exits[-1])


def passage(
    initial: InitialSet, plan: Plan, stages: Stages, entry: Entry, time: int
) -> Passage | str:
    """The stage that begins at `time`, or what stands in its way."""
    exits, last = exits_of(initial.schedule, plan, time)
    ends = [plan.segment_at(each) for each in exits]
    reach_sets, left, straightened = stages.carry(
        entry, plan.segment_at(time), sorted({*ends, last})
    )
    if not np.isfinite(reach_sets.radii[-1]).all():
        return REGION
    leaving = {}
    for each, end, shapes in zip(exits, ends, left, strict=False):
        if (age := _age(initial, plan, time, each)) is None:
            return "a stage needs a fix that is not sure to come"
        leaving[each] = Entry(shapes, stages.estimate_error(reach_sets, end, age), age)
    return Passage(reach_sets, straightened, leaving)


def _age(initial: InitialSet, plan: Plan, before: int, time: int) -> int | None:
    """How old the fix of the stage at `time` can be; None if older than that at `before`."""
    age, actuator = initial.schedule.age(time), initial.mission.actuator
    if before > plan.edges[0]:
        age = initial.schedule.waiting_age(plan.patience) if plan.patience else age
        # A hold from before that stage may end late. Only the initial set knows by how much.
        before += 0 if actuator.impulsive else actuator.timing_error
    elif plan.patience:
        first = initial.schedule.first_age(before, time, plan.patience)
        age = first if time == plan.starts[0] else initial.schedule.waiting_age(plan.patience)
    return None if age is None or time - age < before else age


def flowpipe_of(
    segments: Segments, stages: list[ReachSets], error: float
) -> tuple[Flowpipe, Array, Array]:
    """The reach sets of all stages by segment, with each one's most feedback and command.

    The estimate, which is within `error` of the truth, must keep to the region too.
    """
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
    thrusts = (segments.thrusts[:count] + feedback) * (not segments.mission.actuator.impulsive)
    field = segments.field(radii[:, 0] + error)
    flowpipe = Flowpipe(segments, shapes, radii, unknown, balls, bends, unknown + thrusts, field)
    return flowpipe, feedback, sizes


def stage_within_burn(execution: ExecutionModel, plan: Plan, sizes: Array, delays: Indices) -> bool:
    """Whether a stage may begin before a burn of the first segments has ended."""
    if not execution.actuator.takes_time:
        return False
    begins, starts = plan.edges[: len(sizes)], plan.starts
    ends = list(map(execution.ends, (begins + delays[: len(sizes)]).tolist(), sizes.tolist()))
    return bool(
        (starts.searchsorted(begins, "right") < starts.searchsorted(ends))[sizes > 0.0].any()
    )
