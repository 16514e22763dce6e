"""A certificate as plain values: the content of `certify --json`. Times are in seconds."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from rit_cbf.certification import Assurance, Certificate, Finding
from rit_cbf.certification.instant import turns_with_target
from rit_cbf.certification.uncertainty import Radii, impulse_horizon
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.prediction import Predictor

FORMAT_VERSION = 1


def summarise(certificate: Certificate) -> dict[str, Any]:
    """The keys that docs/certify.md lists. What does not apply, or is not finite, is None."""
    scenario, bounds, region = certificate.scenario, certificate.bounds, certificate.region
    mission, obstacle = scenario.mission, certificate.obstacle
    impulsive, predictor = mission.actuator.impulsive, Predictor(mission.dynamics, 0.0)
    longest, own = certificate.longest_finding, certificate.assurance
    best, failed = certificate.longest_assurance, certificate.failed_assurance
    rotating = any(turns_with_target(constraint, mission) for constraint in mission.constraints)
    return {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "seed": scenario.seed,
        "tube": scenario.tube,
        "measurement_interval": seconds(scenario.timers.max_measurement_interval),
        "assured": bool(own and own.assured),
        "assurance": own and assurance_summary(own),
        "max_assured_interval": best and seconds(best.interval),
        "at_max_assured_interval": best and assurance_summary(best),
        "assurance_limited_by": failed and assurance_summary(failed),
        "definition": 1 if impulsive else 2,
        **_finding(certificate.finding, mission),
        "saved_scenario": None,
        "max_measurement_interval": _time(certificate.longest_interval),
        "at_max_measurement_interval": longest and _finding(longest, mission),
        "proved_interval": _time(certificate.proved_interval),
        "proof_conditions": list(certificate.proof_conditions),
        "compatible_interval": _time(certificate.compatible_interval),
        "empty_set_interval": _time(certificate.empty_set_interval),
        "limited_by": obstacle
        and {
            "measurement_interval": seconds(obstacle.interval),
            **_finding(obstacle.finding, mission),
            "error_source": next(iter(obstacle.shares), None),
            "error_shares": obstacle.shares,
        },
        "each_constraint_alone": certificate.alone
        and {**asdict(certificate.alone), "interval": seconds(certificate.alone.interval)},
        "region": {
            **asdict(region),
            "duration": seconds(region.duration),
            "frame": "orbit" if rotating else "inertial",
        },
        "assumptions": [asdict(assumption) for assumption in certificate.assumptions],
        "warnings": list(certificate.warnings),
        "constants": {
            "l_fr": predictor.region_bounds[1],
            "l_fv": predictor.damping,
            "w_c": mission.disturbance_bound,
            "disturbance_gradient": mission.disturbance_gradient,
            "timing_error": seconds(mission.actuator.timing_error),
            "W_g": certificate.planning_error,
            "W_g_source": certificate.planning_source,
            "rho_r": mission.station.position_limit,
            "rho_v": mission.station.velocity_limit,
            "gamma": sorted({constraint.lookahead for constraint in mission.constraints}),
            "alpha": None if impulsive else mission.decay_rate,
            "delta_r": seconds(impulse_horizon(mission.timers)) if impulsive else None,
            "N": bounds.impulses if impulsive else None,
            "oldest_fix": seconds(bounds.age),
            "limit": _finite(mission.actuator.limit),
        },
        "q_1": _radii(bounds.q_1),
        "q_2": _radii(bounds.q_2),
        "q_3": _radii(bounds.q_3),
        "q_4": _radii(bounds.q_4),
        "largest_tube": _radii(certificate.radii),
    }


def assurance_summary(answer: Assurance) -> dict[str, Any]:
    """The answer at one T_M to whether every flight from the start is safe."""
    return {
        "measurement_interval": seconds(answer.interval),
        "assured": answer.assured,
        "reason": answer.reason or None,
        "constraint": answer.constraint,
        "errors": None if answer.errors is None else list(answer.errors),
        "worst_delta_v": answer.delta_v,
        "conditions": list(answer.conditions),
    }


def _finding(finding: Finding, mission: Mission) -> dict[str, Any]:
    state = None
    if (belief := finding.belief) is not None:
        offset = belief.state - mission.target.states(np.array([seconds(belief.time)]))[0, 0]
        state = {
            "time": seconds(belief.time),
            "position": offset[:3].tolist(),
            "velocity": offset[3:].tolist(),
            "tube": _radii(belief.tube.radii),
        }
    return {
        "verdict": finding.standing.value,
        "argument": finding.argument,
        "states_searched": finding.searched,
        "states_undecided": finding.undecided,
        "largest_command": finding.command if finding.holds else None,
        "constraints": list(finding.constraints),
        "actuator_limit_binds": finding.limit_binds,
        "state": state,
    }


def _time(time: int | None) -> float | None:
    return None if time is None else seconds(time)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _radii(radii: Radii | None) -> list[float | None] | None:
    return None if radii is None else [_finite(radius) for radius in radii]
