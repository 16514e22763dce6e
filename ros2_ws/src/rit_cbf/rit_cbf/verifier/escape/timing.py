"""Whether a plan can be flown under every schedule of fixes (docs/escapes.md, "Timers")."""

import numpy as np

from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.schedule import Schedule
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan


def timing_fault(initial: InitialSet, plan: Plan) -> str | None:
    """Why it cannot, or None."""
    mission, edges, period = initial.mission, plan.edges, initial.mission.timers.sample_period
    if not plan.well_formed:
        return "its parts do not fit one another"
    if mission.actuator.planar and not plan.planar:
        return "it leaves the plane"
    if edges[0] != initial.belief.time or not (plan.spans > 0.0).all():
        return "its segments do not run on from now"
    idle = plan.commands[plan.burns == NO_BURN]
    if plan.spans.max() > longest_segment(mission.dynamics) or idle.any():
        return "a segment is too long, or has a command but no burn"
    if (plan.starts % period).any() or not np.isin(plan.starts, edges[1:-1]).all():
        return "a stage begins off the samples or within a segment"
    if plan.patience and len(plan.starts) and not _waits_for_fixes(initial.schedule, plan):
        return "its stages cannot follow every schedule of fixes"
    if mission.actuator.impulsive:
        return _impulse_fault(initial, plan)
    within = np.flatnonzero(edges[1:-1] % period)
    same = (plan.commands[within] == plan.commands[within + 1]).all()
    if not (same and (plan.burns[within] == plan.burns[within + 1]).all()):
        return "its thrust changes within a sample"
    return _owing_fault(initial.schedule.delay, plan)


def _owing_fault(delay: int, plan: Plan) -> str | None:
    """Thrust that is missed is sent again within `delay`, unless it is the first burn's."""
    if not delay:
        return None
    burning, starts = plan.burns != NO_BURN, plan.starts
    first = plan.burns == plan.edges[0]
    if (first[1:] > first[:-1]).any():
        return "its first burn does not come first"
    begun = starts.searchsorted(plan.edges[:-1][burning], "right")
    if (begun != starts.searchsorted(plan.edges[1:][burning] + delay)).any():
        return "a stage begins while thrust that was missed may be owed"
    return None


def _impulse_fault(initial: InitialSet, plan: Plan) -> str | None:
    schedule, times, starts = initial.schedule, plan.edges[:-1][plan.burns != NO_BURN], plan.starts
    late = schedule.delays(times)
    latest = times + late
    if plan.tolerance or (times % schedule.timers.sample_period).any():
        return "an impulse is off the samples, or left open"
    at_once = len(times) and late[0] and times[0] == plan.edges[0]
    if (at_once and not schedule.timers.allows_misses) or (times[:1] < initial.rested).any():
        return "its first impulse is not allowed"
    if (late > schedule.retries).any() and schedule.blackouts_run_on:
        return "fixes arrive so late that blackouts may hold up an impulse for ever"
    if (times[1:] - latest[:-1] <= schedule.timers.dwell_time).any():
        return "its impulses are within the dwell time"
    if (starts.searchsorted(times, "right") != starts.searchsorted(latest, "right")).any():
        return "a stage begins while an impulse is held up"
    if initial.mission.actuator.takes_time and initial.belief.pending:
        return "a burn is under way"
    return None


def _waits_for_fixes(schedule: Schedule, plan: Plan) -> bool:
    """Whether each fix has a start within the patience: on a grid, or at its known time."""
    waits, age = schedule.waits(plan.starts), schedule.waiting_age(plan.patience)
    known = schedule.regular and waits.min() >= 0 and waits.max() <= plan.patience
    apart = np.diff(np.append(plan.starts, plan.edges[-1])).max()
    first = int(plan.starts[0]) - schedule.awaited_from(int(plan.edges[0]))
    grid = first <= age and apart <= plan.patience
    return bool(known or grid) and schedule.gaps(plan.patience)[0] >= age
