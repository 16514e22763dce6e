"""The paper's assumptions, held against a scenario."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.certification.instant import Instant
from rit_cbf.certification.real_bodies import command_size, unrounded
from rit_cbf.certification.region import Region, constants_hold
from rit_cbf.certification.uncertainty import uncertainty
from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.timers import seconds
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.scenario import Scenario
from rit_cbf.tubes import Ball


@dataclass(frozen=True)
class Assumption:
    """`status` is one of: holds, does not hold, taken as stated, not needed."""

    name: str
    status: str
    detail: str


def planning_error(scenario: Scenario, region: Region) -> tuple[float, str]:
    """W_g, and where it comes from."""
    actuator, asked = scenario.mission.actuator, scenario.guidance_settings.max_command
    if actuator.planning_error is not None:
        return actuator.planning_error, "actuator.planning_error"
    if math.isfinite(actuator.error(actuator.limit)):
        return actuator.error(actuator.limit), "the largest w_g within the actuator's limit"
    if (cap := unrounded(actuator).error(actuator.limit)) < math.inf:
        rounding = actuator.report_tolerance * command_size(scenario.mission, cap, region)
        return cap + rounding, "the largest w_g within the actuator's limit"
    if math.isfinite(asked):
        return actuator.error(asked), "w_g at guidance.max_command"
    duration = 1.0 if actuator.impulsive else seconds(scenario.timers.longest_gap)
    return actuator.error(region.speed / duration), "w_g of stopping from the region's top speed"


def planning_error_warning(scenario: Scenario, bound: float) -> str | None:
    """Say so if a command may err by more than W_g = `bound`."""
    actuator = unrounded(scenario.mission.actuator)
    if actuator.error(actuator.limit) <= bound:
        return None
    unit = "m/s" if actuator.impulsive else "m/s^2"
    asked = min(scenario.guidance_settings.max_command, actuator.limit)
    largest = asked if actuator.error(asked) > bound else actuator.limit
    excess = "the actuator has no limit"
    if math.isfinite(largest):
        excess = (
            f"the law may command {largest:.3g} {unit}, whose error, "
            f"{actuator.error(largest):.3g} {unit}, would exceed W_g"
        )
    spare = bound - actuator.fixed_error
    covered = spare / actuator.error_slope(0.0) if spare > 0.0 else 0.0
    return (
        f"W_g = {bound:.3g} {unit} covers commands up to {covered:.3g} "
        f"{unit}, but {excess}. A tube can then outgrow {'q_3' if actuator.impulsive else 'q_4'}, "
        "where this verdict says nothing. In flight each command's own error is used."
    )


def proof_conditions(scenario: Scenario, bound: float) -> tuple[str, ...]:
    """What must be true of a flight for `proved` to speak of it. `bound` is W_g."""
    mission = scenario.mission
    conditions = [
        "the estimate stays in the region, which guidance can make it leave",
        "each fix comes within timers.measurement_latency, and its own tube is robustly safe "
        "from then until the first command that rests on it",
    ]
    if mission.escape != "off":
        conditions.append(
            "filter.escape is set to off: a thrust that rests on an escape need not keep the "
            "barriers' decay"
        )
    if planning_error_warning(scenario, bound):
        conditions.append(f"no thrust errs by more than W_g = {bound:.3g} m/s^2")
    if mission.actuator.budget < math.inf:
        conditions.append("the delta-v budget lasts")
    conditions.append(
        "the filter's search finds a thrust where one exists: the proof is of its existence, "
        "in exact arithmetic"
    )
    return tuple(conditions)


def refutation_warning(scenario: Scenario, region: Region, bound: float) -> str | None:
    """What a flight must do for the tube of a refutation to arise. `bound` is W_g."""
    mission, needs = scenario.mission, []
    actuator, earlier = unrounded(mission.actuator), uncertainty(mission, bound)
    unit = "m/s" if actuator.impulsive else "m/s^2"
    if bound and earlier.impulses != 1:
        if actuator.error_slope(0.0) and bound > actuator.fixed_error:
            needs.append(
                f"earlier commands of up to {command_size(mission, bound, region):.3g} {unit} (the "
                "filter may pass none so large; a lower actuator.planning_error asks about less)"
            )
        elif actuator.fixed_error:
            needs.append(
                f"earlier commands that each err by {min(bound, actuator.fixed_error):.3g} {unit} "
                "(actuator.fixed_error; the filter may pass fewer than the timers allow)"
            )
    if scenario.duration < earlier.age:
        needs.append(f"a flight of up to {seconds(earlier.age):g} s, longer than this one")
    return f"the tube that is refuted takes {' and '.join(needs)}." if needs else None


def assumptions(scenario: Scenario, region: Region, bound: float) -> tuple[Assumption, ...]:
    """Assumptions 1 to 5, and the theorems' premise about the start. `bound` is W_g."""
    mission, timers, keys = scenario.mission, scenario.timers, scenario.settings
    impulsive, stated = mission.actuator.impulsive, "taken as stated"
    path = mission.target.states(np.linspace(0.0, seconds(region.duration), 4097))[:, 0, :3]
    whole = constants_hold(mission.dynamics, path, region.distance)
    own_dynamics = keys.dynamics.model in scenario.plugins
    own_barrier = any(entry.kind == "custom" for entry in keys.constraints)
    flat = all(isinstance(c.barrier, HalfSpaces) and not c.drift_time for c in mission.constraints)
    # The first estimate may be one bound from the truth, and its tube reaches another.
    start = Instant(as_tracked(mission), 0)
    radii = 2.0 * mission.station.bounds(scenario.initial_state - start.target)
    barriers = start.robust(scenario.initial_state[None], [Ball(*radii.tolist())])[0][0]
    worst = mission.row_names[int(barriers.argmax())]
    covered = planning_error_warning(scenario, bound) is None
    left_out = "w_c bounds all that the model leaves out"
    if mission.station.relative:
        left_out = "w_c + g x range bounds all that the model leaves out of the relative motion"
    rows = [
        ("1.1", stated, f"{left_out}; `rit-cbf check` estimates that"),
        ("1.2", _status(covered), "W_g bounds the error of every admissible command"),
        (
            "1.3",
            stated if own_dynamics else "holds",
            "l_fr and l_fv are Lipschitz constants"
            + ("" if whole else "; states whose tube leaves their region are left out"),
        ),
        (
            "2",
            "not needed",
            "a new tube may poke out of the old: the earlier tubes are kept. If it pokes out of "
            "the safe set too, this verdict says nothing until a fix's tube is inside again",
        ),
        ("3", stated if own_barrier else "holds", "each barrier has a bound over the whole tube"),
        (
            "4",
            "holds" if impulsive else "not needed",
            f"T_L = {seconds(timers.min_measurement_interval):g} s exceeds "
            f"{seconds(timers.assumption_4_threshold):g} s: each cycle has an impulse opportunity"
            if impulsive
            else "it concerns impulses",
        ),
        (
            "5",
            "holds" if flat and not impulsive else "not needed",
            "it concerns thrust"
            if impulsive
            else "l_h is differentiable"
            if flat
            else "l_h need not be differentiable: the filter bounds each whole sample",
        ),
        (
            "start",
            _status(bool(barriers.max() <= 0.0)),
            f"every first fix is robustly safe; the nearest constraint is {worst}",
        ),
    ]
    return tuple(Assumption(*row) for row in rows)


def _status(holds: bool) -> str:
    return "holds" if holds else "does not hold"
