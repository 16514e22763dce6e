"""All that can be said of a scenario before it flies."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.certification.alone import Alone, longest_alone
from rit_cbf.certification.assumptions import (
    Assumption,
    assumptions,
    planning_error,
    planning_error_warning,
    proof_conditions,
    refutation_warning,
)
from rit_cbf.certification.assurance import Assurance, assurance, longest_assured
from rit_cbf.certification.examiner import Examiner, Progress
from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.instant import Instant
from rit_cbf.certification.intervals import longest
from rit_cbf.certification.real_bodies import range_slope
from rit_cbf.certification.region import Region, default_region, stoppable_speed
from rit_cbf.certification.uncertainty import Radii, Uncertainty, impulse_horizon, uncertainty
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import length
from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.timers import SECOND, seconds
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.scope import (
    cut_short,
    modelled_bodies,
    near_the_coast,
    require_point,
    unreached,
)

_LARGEST_PUSH = 1e30
_LONG_DRIFT = 85
"""In segments of the integrator: about three orbits."""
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
        alone: the longest interval for each constraint by itself, if that was asked for.
        assurance: whether every flight from the start is safe, at the scenario's T_M.
        longest_assurance, failed_assurance: that answer at the longest T_M for which it is yes,
            and at the next one tried.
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
    alone: Alone | None
    assurance: Assurance | None = None
    longest_assurance: Assurance | None = None
    failed_assurance: Assurance | None = None

    @property
    def proof_conditions(self) -> tuple[str, ...]:
        """What must be true of a flight for `proved` to speak of it; none if nothing is proved."""
        proved = self.proved_interval or self.finding.standing is Standing.PROVED
        return proof_conditions(self.scenario, self.planning_error) if proved else ()


def default_states(mission: Mission) -> int:
    """How many states to search at each interval. Passive safety costs a drift for each try.

    With a drift of several orbits, one state takes minutes, and none is searched unless asked for.
    """
    drift = max(constraint.drift_time for constraint in mission.constraints)
    if drift > _LONG_DRIFT * longest_segment(mission.dynamics):
        return 0
    return 20 if drift else 300


def certify(
    scenario: Scenario,
    *,
    max_distance: float | None = None,
    max_speed: float | None = None,
    states: int | None = None,
    each_alone: bool = False,
    progress: Progress = lambda interval, judged: None,
) -> Certificate:
    """Look for an escape from the start, and examine Definition 1 or 2.

    The definition is taken within `max_distance` (m) and `max_speed` (m/s) of the target.
    """
    require_point(scenario, "certify")
    if states is not None and states < 1:
        raise ValueError(f"states is {states}; give one or more")
    states = default_states(scenario.mission) if states is None else states
    mission, timers = scenario.mission, scenario.timers
    region = default_region(mission, scenario.initial_state, scenario.duration)
    region = Region(
        region.distance if max_distance is None else max_distance,
        region.speed if max_speed is None else max_speed,
        region.duration,
    )
    bound, source = planning_error(scenario, region)
    own = assurance(scenario)
    limits = longest_assured(scenario, own, lambda interval: progress(interval, 0))
    examiner = Examiner(scenario, region, bound, states, progress)
    given, period = timers.max_measurement_interval, timers.sample_period
    ceiling, fine = max(scenario.duration, 8 * given), min(period, SECOND // 10)
    with np.errstate(all="ignore"):
        finding = examiner.examine(mission, thorough=True)
        proved = compatible = empty = None
        if examiner.keep_in and examiner.decidable:
            empty = longest(examiner.has_room, given, 16 * ceiling, fine, 1e-5) or 0
            empty = empty if not empty or _ends_at(examiner, empty, fine) else None
        if examiner.proof:
            proved = longest(examiner.proved, given, ceiling, fine, 1e-5)
        if examiner.proof and examiner.proof.touching:
            compatible = longest(examiner.compatible, given, 16 * ceiling, fine, 1e-5)
        best = _longest_holding(examiner, given, proved, ceiling, period)
        at_best = examiner.mission(best) if best else None
        radii, obstacle = examiner.radii(mission), _obstacle(examiner, region, best, bound)
        alone = longest_alone(scenario, region, bound, states, progress) if each_alone else None
    return Certificate(
        scenario,
        region,
        assumptions(scenario, region, bound),
        _warnings(scenario, region, bound, finding),
        bound,
        source,
        uncertainty(_at_range(mission, region, radii), bound),
        radii,
        finding,
        best,
        examiner.examine(at_best, thorough=False) if at_best else None,
        proved,
        compatible,
        empty,
        obstacle,
        alone,
        own,
        *limits,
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
    at_given = examiner.holds(given)
    if proved >= ceiling or (given <= beyond and not at_given) or not examiner.holds(beyond):
        return max(given, proved) if at_given else proved
    best = longest(examiner.holds, max(given, beyond), ceiling, period, _TOLERANCE)
    return max(best or 0, beyond)


def _obstacle(
    examiner: Examiner, region: Region, best: int | None, bound: float
) -> Obstacle | None:
    failures = [t for t, found in examiner.findings.items() if not found.holds and t > (best or 0)]
    mission = examiner.mission(min(failures)) if failures else None
    if mission is None:
        return None
    # That no interval serves is a strong claim, so look for a proof of it.
    finding = examiner.examine(mission, thorough=best is None)
    shares = _shares(_at_range(mission, region, examiner.radii(mission)), bound)
    return Obstacle(min(failures), finding, shares)


def _at_range(mission: Mission, region: Region, radii: Radii) -> Mission:
    """The mission whose w_c holds what the greatest range adds to it."""
    reach = region.distance + (radii[0] if radii[0] < np.inf else 0.0)
    added = min(range_slope(mission) * reach, _LARGEST_PUSH)
    return replace(mission, disturbance_bound=mission.disturbance_bound + added)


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


def _warnings(
    scenario: Scenario, region: Region, bound: float, finding: Finding
) -> tuple[str, ...]:
    mission = scenario.mission
    warnings = [planning_error_warning(scenario, bound)]
    if (stoppable := stoppable_speed(mission)) < np.inf:
        warnings.append(
            f"at a constraint's boundary, actuator.limit can stop at most {stoppable:.3g} m/s. "
            f"The verdict is about speeds up to {region.speed:.3g} m/s; --max-speed changes that."
        )
    start, state = Instant(mission, 0), scenario.initial_state
    distance, speed = length(state[:3] - start.target[:3]), length(state - start.at_rest(state[:3]))
    if distance > region.distance or speed > region.speed:
        warnings.append(
            f"the start, at {distance:.6g} m and {speed:.4g} m/s, is outside the region."
        )
    if mission.actuator.budget < np.inf:
        warnings.append("the definitions know no delta-v budget: they hold only while it lasts.")
    if finding.standing is Standing.REFUTED:
        warnings.append(refutation_warning(scenario, region, bound))
    station = scenario.settings.station
    if finding.standing is Standing.REFUTED and (station.range_model or station.covariance):
        warnings.append(
            "a fix is taken to be as poor as the station's limits, which the controller accepts. "
            "station.range_model and station.covariance only make the simulated fixes better."
        )
    if scope := modelled_bodies(scenario):
        warnings.append(f"{scope}.")
    limits = *unreached(scenario).values(), *cut_short(scenario), *near_the_coast(scenario)
    warnings += [f"{sentence}." for sentence in limits]
    if not mission.filtered:
        warnings.append("filter.enabled is false, so a flight will not use what is shown here.")
    if mission.watch:
        warnings.append("filter.watch is true, so a flight will not use what is shown here.")
    return tuple(warning for warning in warnings if warning)
