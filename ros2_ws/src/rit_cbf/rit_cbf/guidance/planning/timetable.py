"""The times at which a plan checks the constraints, and may burn."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rit_cbf.guidance.goal import Ellipse
from rit_cbf.guidance.protocol import Situation
from rit_cbf.guidance.route import Stage
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Indices
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import nanoseconds

_CHECKS, _UNBROKEN_CHECKS = 150, 40
_CYCLES = 90
_NODES = 12
_TURNING_NODES = 48
"""A path that turns with the target needs burns all along it."""
_KEPT_CYCLES = 3
_MOST_ORBITS = 6.0


@dataclass(frozen=True, eq=False)
class Timetable:
    """A plan's grid. All but `times` are indices into it.

    Attributes:
        times: sample times (ns), from the execution time of the command in hand.
        cycle_starts: for each time, where the fix behind its tube took effect; 0 for the newest.
            A cycle's last point is the next one's start, and belongs to the earlier cycle.
        nodes: where a burn may begin. Thrust lasts until the next time.
        arrival: where the goal should be met, if there is one.
        kept: from where on a goal should be kept, if anywhere.
    """

    times: Indices
    cycle_starts: Indices
    nodes: Indices
    arrival: int | None
    kept: int | None = None


def timetable(
    mission: Mission, situation: Situation, stage: Stage | None, *, keep: bool, unbroken: bool
) -> Timetable:
    """Lay out a horizon of whole measurement cycles, to the stage or two orbits ahead.

    It reaches further for a stage that is to be kept. An `unbroken` one has fewer times, and
    may burn at all of them.
    """
    timers, start = mission.timers, situation.belief.time
    period, cycle = timers.sample_period, timers.max_measurement_interval
    orbit = nanoseconds(min(2.0 * math.pi / (mission.natural_rate + 1e-150), 1e9))
    latest = timers.next_sample(start + max(round(_MOST_ORBITS * orbit), 3 * cycle))
    arrival, kept = None, None
    if stage is None:
        end = start + max(2 * cycle, min(2 * orbit, 8 * cycle))
    elif not keep or stage.arrival > latest:
        arrival = min(stage.arrival, latest)
        # Once it is due, the goal is held by aiming two cycles ahead, or at the flight's end.
        # Without escapes, commands stay as released.
        ahead = start + 2 * cycle
        if mission.escape != "off" and start < mission.duration:
            ahead = min(ahead, mission.duration)
        end = arrival = arrival if arrival > start else timers.next_sample(ahead)
    else:
        arrival, kept = stage.arrival if stage.arrival > start else None, max(stage.arrival, start)
        # Positions over a whole orbit tell whether a path closes.
        end = kept + max(_KEPT_CYCLES * cycle, orbit if isinstance(stage.place, Ellipse) else 0)

    schedule, edges = Schedule(timers, situation.next_measurement_time), [start]
    cycle *= -(-(end - start) // (_CYCLES * cycle))
    fix = schedule.first_after(start, cycle)
    while edges[-1] < end:
        edges.append(max(schedule.usable(fix), edges[-1] + period))
        fix += cycle
    spacing = max((edges[-1] - start) / (_UNBROKEN_CHECKS if unbroken else _CHECKS), period)
    parts = [
        np.linspace(first // period, last // period, max(round((last - first) / spacing), 1) + 1)
        for first, last in pairwise(edges)
    ]
    samples = np.concatenate([*parts, [(arrival or start) // period]])
    times = np.unique(np.rint(samples).astype(np.int64)) * period
    joints = np.searchsorted(times, edges)
    cycle_starts = joints[np.maximum(np.searchsorted(joints, np.arange(len(times))) - 1, 0)]
    goal = None if arrival is None else int(np.searchsorted(times, arrival))
    first = None if kept is None else int(np.searchsorted(times, kept))
    nodes = np.arange(len(times) - 1) if unbroken else _nodes(mission, times, joints, first or 0)
    return Timetable(times, cycle_starts, nodes, goal, first)


def _nodes(mission: Mission, times: Indices, joints: Indices, hold: int) -> Indices:
    """The points where the timers allow a burn, thinned amid the way to `hold` and the rest."""
    timers = mission.timers
    if mission.actuator.impulsive and timers.one_impulse_per_measurement:
        allowed = joints[:-1].tolist()
    else:
        allowed = [0]
        for index in range(1, len(times) - 1):
            to_fix = times[joints[np.searchsorted(joints, index, side="right")]] - times[index]
            rested = times[index] - times[allowed[-1]] > timers.dwell_time
            if not mission.actuator.impulsive or (rested and to_fix > timers.blackout):
                allowed.append(index)
    kept: set[int] = set()
    split, most = bisect_left(allowed, hold), _TURNING_NODES if mission.tumble else _NODES
    for part in filter(None, (allowed[:split], allowed[split:])):
        kept |= {*part[:3], *part[:: -(-len(part) // most)], *part[-4:]}
    if len(joints) <= most:
        kept |= set(joints.tolist()) & set(allowed)
    return np.array(sorted(kept), dtype=np.int64)
