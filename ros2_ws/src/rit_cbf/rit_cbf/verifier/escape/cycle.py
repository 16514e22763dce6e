"""A stage that leads back into its own entry (docs/holding.md, "The cycle")."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.schedule import Schedule
from rit_cbf.tubes import ellipsoids
from rit_cbf.verifier.escape.entries import Entry, joined, roomier
from rit_cbf.verifier.escape.findings import Judge
from rit_cbf.verifier.escape.hold_up import largest_sizes
from rit_cbf.verifier.escape.passage import exits_of, flowpipe_of, passage, stage_within_burn
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan
from rit_cbf.verifier.escape.segments import reference
from rit_cbf.verifier.escape.stages import Stages, time_scale_of
from rit_cbf.verifier.escape.steady import Extent, Steady, steady_of

_ROUNDS = 8
_ROOM = 1.1
"""A round assumes so many times the extent that the last one found."""
_LEAD = 1000
"""A plan's first segment has no feedback, so one of this length (ns) is put before the stage."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """One that is proved. Only `proved_cycle` makes one.

    Attributes:
        plan: the stage, in the steady mission.
        exits: the times at which the next can begin.
        sizes, delays: as an escape's.
        bounds: on each row of the real mission, at every instant.
        reach: how far the truth can be from the reference (m).
    """

    steady: Steady
    plan: Plan
    entry: Entry
    exits: list[int]
    sizes: Array
    delays: Indices
    bounds: Array
    reach: float

    def fuel(self, until: int, *, impulsive: bool) -> float:
        """The most delta-v of the stages that begin by this time (m/s)."""
        start = self.steady.start
        stages = max((until - start) // (self.exits[0] - start) + 1, 0)
        return stages * self.plan.delta_v(self.sizes, impulsive=impulsive)


def proved_cycle(
    initial: InitialSet, plan: Plan, entries: Mapping[int, Entry], earlier: Cycle | None
) -> Cycle | None:
    """The cycle of a plan whose stages have these entries. It may be an `earlier`, like one."""
    assert plan.cycle is not None
    start, schedule = plan.cycle[0], initial.schedule
    exits, last = exits_of(schedule, plan, start)
    arrivals = {time: entry for time, entry in entries.items() if time >= start}
    if not (arrivals and last < len(plan) and _can_begin(schedule, plan, [*arrivals, *exits])):
        return None
    steady = earlier.steady if earlier else steady_of(initial.mission, *plan.cycle)
    if steady is None:
        return None
    stage, coming = earlier.plan if earlier else _stage(steady, plan), []
    for time, entry in arrivals.items():
        times, state = np.array([time]), plan.states[plan.segment_at(time)]
        offset = steady.seen(time, times, state[None])[0] - stage.states[1]
        coming.append(_seen(entry, steady.transforms(time, times)[0], offset, steady.turn))
    scale = time_scale_of(initial.mission, plan)
    if earlier and _holds(earlier.entry, coming, stage, scale):
        return earlier
    return _closed(initial, steady, stage, coming, scale)


def _can_begin(schedule: Schedule, plan: Plan, times: list[int]) -> bool:
    """Whether the timers let the cycle's stage begin at each of these times."""
    assert plan.cycle is not None
    start = plan.cycle[0]
    burns = np.append(plan.edges[:-1][plan.burns != NO_BURN], plan.edges[-1])
    waits = burns[burns.searchsorted([start, *times])] - [start, *times]
    rested = waits.max() == waits[0] and max(times) + waits[0] < plan.edges[-1]
    return bool(rested or not schedule.impulsive) and all(
        schedule.repeats(start, time) for time in times
    )


def _stage(steady: Steady, plan: Plan) -> Plan:
    """The plan from its cycle on, in the steady mission."""
    start, first = steady.start, plan.segment_at(steady.start)
    states = steady.seen(start, plan.edges[first:-1], plan.states[first:])
    # A burn that began before the stage gets no feedback in the plan; here it must be the stage's.
    burns = np.where(plan.burns[first:] == NO_BURN, NO_BURN, np.maximum(plan.burns[first:], start))
    return replace(
        plan,
        edges=np.append(start - _LEAD, plan.edges[first:]),
        burns=np.append(NO_BURN, burns),
        commands=np.vstack((np.zeros(3), plan.commands[first:])),
        states=np.vstack((states[0], states)),
        gains={time: gains for time, gains in plan.gains.items() if time >= start},
        tolerance=0.0,
        cycle=None,
    )


def _closed(
    initial: InitialSet, steady: Steady, stage: Plan, coming: list[Entry], scale: float
) -> Cycle | None:
    """Widen the entry, and the extent, until they hold what the stage makes of them."""
    start, schedule, extent = steady.start, initial.schedule, Extent()
    exits, last = exits_of(schedule, stage, start)
    delays, sizes = schedule.delays(stage.edges[:-1]), np.zeros(len(stage))
    for _ in range(_ROUNDS):
        if (mission := steady.mission(extent, exits[-1] - start)) is None:
            return None
        entry, own = (
            roomier(_united(coming, stage, scale), scale),
            replace(initial, mission=mission),
        )
        segments, gaps = reference(own, stage, last)
        carried = passage(own, stage, Stages(own, stage, segments, gaps), entry, start)
        if isinstance(carried, str):
            return None
        flowpipe, _, sizes[:last] = flowpipe_of(segments, [carried.reach_sets], entry.error[0])
        bounds, findings = Judge(mission, schedule).bounds(stage, flowpipe, sizes[:last])
        kept = (bounds <= 0.0).all() and (sizes <= largest_sizes(own, stage)).all()
        if not (kept and flowpipe.field < math.inf):
            return None
        if stage_within_burn(segments.execution, stage, sizes[:last], delays):
            return None
        coming = []
        for time, left in carried.leaving.items():
            turned = steady.rewound(time)
            offset = turned @ stage.states[stage.segment_at(time)] - stage.states[1]
            coming.append(_seen(left, turned, offset, steady.turn))
        flowpipes = [flowpipe, *(each.flowpipe for each in findings if each.drifts)]
        found = steady.extent(flowpipes, np.array(entry.error), schedule.parts * float(sizes.max()))
        if np.less_equal(found, extent).all() and _holds(entry, coming, stage, scale):
            entry = replace(entry, straightened=carried.straightened)
            rows, reach = steady.rows(mission, bounds.max(axis=0)), flowpipe.radii[:, 0].max()
            return Cycle(steady, stage, entry, exits, sizes, delays, rows, float(reach))
        coming.insert(0, entry)
        extent = Extent(*(_ROOM * each for each in found))
    return None


def _seen(entry: Entry, transform: Array, offset: Array, turn: float) -> Entry:
    """An entry in other axes, about a reference that is `offset` from its own."""
    shapes = np.concatenate(([np.outer(offset, offset)], transform @ entry.shapes @ transform.T))
    position, velocity = entry.error
    return Entry(shapes, (position, velocity + turn * position), entry.age)


def _united(entries: list[Entry], stage: Plan, scale: float) -> Entry:
    """One entry that holds each. Stages at fixed times leave like ellipsoids in like places."""
    one = joined(entries, scale)
    if stage.patience:
        return one
    count = max(len(each.shapes) for each in entries)
    shapes = np.array([_padded(each, count).shapes for each in entries])
    return replace(one, shapes=ellipsoids.united(shapes, scale))


def _holds(entry: Entry, others: Iterable[Entry], stage: Plan, scale: float) -> bool:
    return all(
        entry.holds(joined([each], scale) if stage.patience else _padded(each, len(entry.shapes)))
        for each in others
    )


def _padded(entry: Entry, count: int) -> Entry:
    points = np.zeros((max(count - len(entry.shapes), 0), 6, 6))
    return replace(entry, shapes=np.concatenate((entry.shapes, points)))
