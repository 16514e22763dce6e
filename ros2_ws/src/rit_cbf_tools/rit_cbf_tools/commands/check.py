"""`rit-cbf check`: validate a scenario, and hold w_c against the forces of a real orbit."""

import argparse
import math

import numpy as np

from orbit_sim.unmodelled import Unmodelled, estimate_unmodelled
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario
from rit_cbf_control.graph.flags import add_scenario_arguments, scenario_from
from rit_cbf_recording.terminal import labelled
from rit_cbf_tools.commands.readings import readings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario and its changes."""
    add_scenario_arguments(parser)
    parser.epilog = (
        "exit status: 0 valid, 1 valid but the plant's own forces exceed w_c, 2 not valid"
    )


def main(args: argparse.Namespace) -> int:
    """Print what the scenario says, and what its model leaves out."""
    scenario = scenario_from(args)
    print(labelled(f"{scenario.name}: the scenario is valid", _description(scenario)))
    estimate = estimate_unmodelled(scenario)
    if estimate is None:
        print("\nThe flight is not about the Earth, so what its model leaves out is not estimated.")
        return 0
    title = "What the controller's model leaves out (estimated peaks, m/s^2)"
    print(f"\n{labelled(title, _forces(scenario, estimate))}\n")
    print(_conclusion(scenario, estimate))
    return int(estimate.simulated > scenario.mission.disturbance_bound)


def _time(time: int) -> str:
    value = seconds(time)
    return f"{value:.10g} s" + (f" ({value / 3600.0:.4g} h)" if value >= 7200.0 else "")


def _description(scenario: Scenario) -> list[tuple[str, str]]:
    mission, timers, keys = scenario.mission, scenario.timers, scenario.settings
    actuator, station, state = mission.actuator, mission.station, scenario.initial_state
    offset = state - mission.target.states(np.zeros(1))[0, 0]
    model = keys.dynamics.model + (" with J2" if getattr(mission.dynamics, "j2", 0) else "")
    kind, unit = ("impulses", "m/s") if actuator.impulsive else ("thrust", "m/s^2")
    limit = f"up to {actuator.limit:g} {unit}" if math.isfinite(actuator.limit) else "with no limit"
    budget = f", budget {actuator.budget:g} m/s" if math.isfinite(actuator.budget) else ""
    intervals = dict.fromkeys((timers.min_measurement_interval, timers.max_measurement_interval))
    when = f"at {len(scenario.contacts)} contacts, " if scenario.contacts else ""
    names = mission.constraint_names
    shown = ", ".join(names if len(names) <= 8 else (*names[:3], "...", names[-1]))
    faults = ", ".join(dict.fromkeys(fault.kind.value for fault in scenario.faults))
    lines = {
        "flight": f"{_time(scenario.duration)} from {keys.epoch}, "
        f"a sample every {_time(timers.sample_period)}",
        "model": f"{model}, w_c = {mission.disturbance_bound:.3g} m/s^2",
        "start": f"{length(offset[:3]):.6g} m and {length(offset[3:]):.4g} m/s from the target",
        "actuator": f"{kind} {limit}, error {100.0 * actuator.relative_error:g} %{budget}",
        "timers": f"dwell time {_time(timers.dwell_time)}, input delay {_time(timers.input_delay)}",
        "fixes": f"{when}every {' to '.join(map(_time, intervals))}, within "
        f"{station.position_limit:g} m and {station.velocity_limit:g} m/s",
        "constraints": f"{len(names)}: {shown}",
        "filter": f"on, tube {scenario.tube}" if mission.filtered else "OFF: nothing is guaranteed",
        "guidance": scenario.guidance,
        "plant": f"errors {scenario.disturbance}, seed {scenario.seed}",
        "faults": faults,
        "your own code": ", ".join(scenario.plugins),
    }
    return [(label, text) for label, text in lines.items() if text] + readings(scenario)


def _forces(scenario: Scenario, estimate: Unmodelled) -> list[tuple[str, str]]:
    def figure(value: float, remark: str) -> str:
        return f"{value:<10.2e}{remark}".rstrip() if value > 1e-15 else f"{'none':<10}{remark}"

    lines = [
        (
            name,
            figure(
                peak, f"{'on' if getattr(scenario.perturbations, name) else 'off'} in the plant"
            ),
        )
        for name, peak in estimate.peaks.items()
    ]
    return [
        *lines,
        ("higher gravity", figure(estimate.higher_gravity, "never in the plant; a typical value")),
        ("together", figure(estimate.real, "")),
    ]


def _conclusion(scenario: Scenario, estimate: Unmodelled) -> str:
    bound = scenario.mission.disturbance_bound
    stated = f"w_c = {bound:.3g} m/s^2"
    if estimate.real <= bound:
        return f"{stated} covers these forces."
    remedy = "raise dynamics.disturbance_bound"
    j2_at_fault = scenario.perturbations.j2 or estimate.simulated <= bound
    if j2_at_fault and estimate.peaks.get("j2", 0.0) > bound:
        remedy = f"set dynamics.j2, and {remedy} to cover the rest"
    if estimate.simulated > bound:
        return (
            f"{stated} does NOT cover the plant's forces, {estimate.simulated:.3g} m/s^2: "
            f"a run will not be guaranteed.\nTo mend that, {remedy}."
        )
    return (
        f"{stated} does NOT cover a real orbit. It covers the plant, so simulated runs stand.\n"
        f"For a real flight, {remedy}."
    )
