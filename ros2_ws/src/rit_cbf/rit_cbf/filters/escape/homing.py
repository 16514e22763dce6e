"""The way from the end of a short hold into a cycle at rest (docs/holding.md, "The search").

A hold is found as any other, but for twelve stages. Twelve more then lead it to rest: amid a
constraint that keeps in, or else where it is. The cycle rests there. A change joins that plan, and
a new one is laid out while four free stages are left. So the way to rest is flown only if the
search fails, and costs no fuel otherwise. If no cycle is proved, the hold runs to the end of the
flight.
"""

from dataclasses import replace

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.escape.response import Response
from rit_cbf.model.timers import Timers
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.segments import reference


def stride_of(plan: Plan, timers: Timers) -> int:
    """The longest that one of the stages of a hold lasts, near enough (ns)."""
    if plan.patience:
        return -(-timers.longest_gap // plan.patience) * plan.patience
    return int(plan.starts[-1] - plan.starts[-2])


def free_until(plan: Plan, timers: Timers) -> int:
    """The time at which a plan with a cycle turns towards it (ns)."""
    assert plan.cycle is not None
    return plan.cycle[0] - tuning.HOMING_STAGES * stride_of(plan, timers)


def homed(initial: InitialSet, front: Plan, resting: Plan, end: int) -> Plan | None:
    """`front` up to its last stage, and then the way to `resting`, which has the same stages."""
    turn, stride = int(front.starts[-1]), stride_of(resting, initial.mission.timers)
    own, other = front.segment_at(turn), resting.segment_at(turn)
    start = int(resting.starts[resting.starts.searchsorted(turn + tuning.HOMING_STAGES * stride)])
    plan = replace(
        front,
        edges=np.concatenate((front.edges[:own], resting.edges[other:])),
        burns=np.concatenate((front.burns[:own], resting.burns[other:])),
        commands=np.concatenate((front.commands[:own], resting.commands[other:])),
        states=np.concatenate((front.states[:own], resting.states[other:])),
        gains=dict(front.gains)
        | {time: each for time, each in resting.gains.items() if time >= turn},
        cycle=(start, end),
    )
    pins = [plan.segment_at(time) for time in (turn, *range(start, int(plan.edges[-1]), stride))]
    for _ in range(tuning.CLOSINGS):
        segments, gaps = reference(initial, plan, len(plan))
        if not np.isfinite(gaps).all():
            return None
        gaps[: own - 1] = 0.0
        response = Response(initial, plan, segments.maps[-1])
        plan = response.closed(plan, gaps, len(plan), pins)
    return response.with_gains(plan)
