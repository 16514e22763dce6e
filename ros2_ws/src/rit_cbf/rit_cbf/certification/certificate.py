"""All that can be said of a scenario before it flies."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.certification.assumptions import (
    Assumption,
    assumptions,
    planning_error,
    planning_error_warning,
)
from rit_cbf.certification.examiner import Examiner, Progress
from rit_cbf.certification.findings import Finding
from rit_cbf.certification.intervals import longest
from rit_cbf.certification.region import Region, default_region
from rit_cbf.certification.uncertainty import Radii, Uncertainty, impulse_horizon, uncertainty
from rit_cbf.mission import Mission
from rit_cbf.scenario import Scenario
from rit_cbf.timers import SECOND, seconds

STATES = 300
"""How many states a search judges at each interval, unless told otherwise."""

_TOLERANCE = 0.01
"""A search finds the longest interval to within this share."""


@dataclass(frozen=True)
class Obstacle:
    """Why the definition fails just beyond the longest interval, or at the shortest one tried.

    Attributes:
        interval: where it fails (ns).
        shares: the part of the ball's margin that each source of error causes, largest first.
    """

    interval: int
    finding: Finding
    shares: dict[str, float]


@dataclass(frozen=True, eq=False)
class Certificate:
    """The offline conditions of a scenario. Intervals are in nanoseconds.

    Attributes:
        planning_error, planning_source: W_g, and where it comes from.
        bounds: q_1 to q_4 at the scenario's T_M.
        radii: q_3 or q_4 of the scenario's own tube.
        finding: the definition at the scenario's T_M.
        longest_interval, longest_finding: the longest T_M at which it holds, and how firmly.
        proved_interval: the longest at which it is proved.
        compatible_interval: the longest at which all faces' conditions can hold at once, if the
            thrust errs by just W_g and has no limit.
        empty_set_interval: where the largest tube stops fitting into a keep-in set; zero if it
            never fits.
        obstacle: what sets the longest interval; None if nothing does up to `longest_interval`.
    """

    scenario: Scenario
    region: Region
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]
    planning_error: float
    planning_source: str
    bounds: Uncertainty
    radii: Radii
    finding: Finding
    longest_interval: int | None
    longest_finding: Finding | None
    proved_interval: int | None
    compatible_interval: int | None
    empty_set_interval: int | None
    obstacle: Obstacle | None


def certify(
    scenario: Scenario,
    *,
    max_distance: float | None = None,
    max_speed: float | None = None,
    states: int = STATES,
    progress: Progress = lambda interval, judged: None,
) -> Certificate:
    """Examine Definition 1 or 2, within `max_distance` (m) and `max_speed` (m/s) of the target."""
    if states < 1:
        raise ValueError(f"states is {states}; give one or more")
    mission, timers = scenario.mission, scenario.timers
    region = default_region(mission, scenario.initial_state, scenario.duration)
    region = Region(
        region.distance if max_distance is None else max_distance,
        region.speed if max_speed is None else max_speed,
        region.duration,
    )
    bound, source = planning_error(scenario, region)
    examiner = Examiner(scenario, region, bound, states, progress)
    given, period = timers.max_measurement_interval, timers.sample_period
    ceiling, fine = max(scenario.duration, 8 * given), min(period, SECOND // 10)
    with np.errstate(all="ignore"):
        finding = examiner.examine(mission, thorough=True)
        proved = compatible = empty = None
        if examiner.keep_in:
            empty = longest(examiner.has_room, given, 16 * ceiling, fine, 1e-5) or 0
            empty = empty if not empty or _ends_at(examiner, empty, fine) else None
        if examiner.proof:
            proved = longest(examiner.proved, given, ceiling, fine, 1e-5)
        if examiner.proof and examiner.proof.touching:
            compatible = longest(examiner.compatible, given, 16 * ceiling, fine, 1e-5)
        best = _longest_holding(examiner, given, proved, ceiling, period)
        at_best = examiner.mission(best) if best else None
        radii = examiner.radii(mission)
    return Certificate(
        scenario,
        region,
        assumptions(scenario, region, bound),
        _warnings(scenario, bound),
        bound,
        source,
        uncertainty(mission, bound),
        radii,
        finding,
        best,
        at_best and examiner.examine(at_best, thorough=False),
        proved,
        compatible,
        empty,
        _obstacle(examiner, best, bound),
    )


def _ends_at(examiner: Examiner, interval: int, step: int) -> bool:
    """Whether the room really ends there, and not just the range of intervals."""
    return examiner.has_room(interval + step + interval // 10_000) is False


def _longest_holding(
    examiner: Examiner, given: int, proved: int | None, ceiling: int, period: int
) -> int | None:
    """Search only beyond the proof, and keep the proof unless the search gets clearly further."""
    if proved is None:
        return longest(examiner.holds, given, ceiling, period, _TOLERANCE)
    beyond = max(int(proved * (1.0 + _TOLERANCE)) // period, proved // period + 1) * period
    if proved < given < beyond and not examiner.holds(given):
        return proved
    if proved >= ceiling or not examiner.holds(beyond):
        return given if proved < given < beyond else proved
    best = longest(examiner.holds, max(given, beyond), ceiling, period, _TOLERANCE)
    return max(best or 0, beyond)


def _obstacle(examiner: Examiner, best: int | None, bound: float) -> Obstacle | None:
    failures = [t for t, found in examiner.findings.items() if not found.holds and t > (best or 0)]
    mission = examiner.mission(min(failures)) if failures else None
    if mission is None:
        return None
    return Obstacle(min(failures), examiner.findings[min(failures)], _shares(mission, bound))


def _shares(mission: Mission, bound: float) -> dict[str, float]:
    """Split rho_r + t rho_v, where t is how far the definition looks ahead."""
    ahead = max(constraint.lookahead + constraint.drift_time for constraint in mission.constraints)
    if mission.actuator.impulsive:
        ahead += seconds(impulse_horizon(mission.timers))
    parts = uncertainty(mission, bound).shares
    margins = {key: position + ahead * velocity for key, (position, velocity) in parts.items()}
    total = sum(margins.values())
    ranked = sorted(margins.items(), key=lambda item: -item[1])
    return {key: margin / total for key, margin in ranked} if 0.0 < total < np.inf else {}


def _warnings(scenario: Scenario, bound: float) -> tuple[str, ...]:
    mission = scenario.mission
    warnings = [planning_error_warning(scenario, bound)]
    if mission.actuator.budget < np.inf:
        warnings.append("the definitions know no delta-v budget: they hold only while it lasts.")
    if not mission.filtered:
        warnings.append("filter.enabled is false, so a flight will not use what is shown here.")
    return tuple(warning for warning in warnings if warning)
