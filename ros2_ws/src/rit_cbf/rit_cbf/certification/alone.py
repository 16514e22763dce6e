"""The longest interval for each constraint by itself, as the paper states its definitions."""

from dataclasses import dataclass

from rit_cbf.certification.examiner import Examiner, Progress
from rit_cbf.certification.intervals import longest
from rit_cbf.certification.region import Region
from rit_cbf.scenario import Scenario

_TOLERANCE = 0.03


@dataclass(frozen=True)
class Alone:
    """The least of the constraints' own longest intervals (ns); zero if one has none.

    Attributes:
        states: how many were searched for each constraint.
        constraint, verdict: the one that sets the interval, and how it fails beyond; None if the
            search ran out of intervals first.
    """

    interval: int
    states: int
    constraint: str | None
    verdict: str | None


def longest_alone(
    scenario: Scenario, region: Region, planning_error: float, states: int, progress: Progress
) -> Alone:
    """Share `states` among the constraints."""
    entries = {entry.name: entry for entry in scenario.settings.constraints}
    timers, states = scenario.timers, max(states // len(entries), 1)
    ceiling = max(scenario.duration, 8 * timers.max_measurement_interval)
    result = Alone(ceiling, states, None, None)
    for name, entry in entries.items():
        # Passive safety is stated in terms of another constraint, which it includes.
        kept = [entries[entry.of], entry] if entry.kind == "passive_safety" else [entry]
        single = scenario.with_overrides({"constraints": kept}, check_start=False)
        examiner = Examiner(single, region, planning_error, states, progress)
        start = result.interval if result.constraint else timers.max_measurement_interval
        best = (
            longest(examiner.holds, start, result.interval, timers.sample_period, _TOLERANCE) or 0
        )
        beyond = [interval for interval in examiner.findings if interval > best]
        if best < result.interval:
            verdict = examiner.findings[min(beyond)].standing.value if beyond else None
            result = Alone(best, states, name, verdict)
        if not best:
            break
    return result
