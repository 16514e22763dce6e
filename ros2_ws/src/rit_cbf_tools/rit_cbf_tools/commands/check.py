"""`rit-cbf check`: validate a scenario, say what would assure it, and hold w_c against an orbit."""

import argparse
import math
import sys

import numpy as np

from orbit_sim.plant import Plant
from orbit_sim.surveys.unmodelled import estimate_unmodelled
from orbit_sim.surveys.wandering import estimate_wandering
from rit_cbf.certification.assurance import start_assurance
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.arrays import length
from rit_cbf.model.covariance import probability_outside
from rit_cbf.model.forces.three_body import ThreeBody
from rit_cbf.model.timers import seconds
from rit_cbf.model.tumble import Tumble
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.scope import cut_short, modelled_bodies, unreached
from rit_cbf_control.graph.flags import add_scenario_arguments, fleet_from, scenario_from
from rit_cbf_recording.run_folder.encounters import Encounters
from rit_cbf_recording.run_folder.verdict_text import pass_words
from rit_cbf_recording.terminal import labelled
from rit_cbf_tools import coverage_text
from rit_cbf_tools.advice import advise
from rit_cbf_tools.advice_text import advice_text, first_decision_lines
from rit_cbf_tools.assurance_text import assurance_lines, assurance_title
from rit_cbf_tools.attitude_text import attitude_lines
from rit_cbf_tools.certificate_summary import assurance_summary
from rit_cbf_tools.commands.check_fleet import check_fleet
from rit_cbf_tools.commands.readings import readings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario and its changes."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--no-advice", action="store_true", help="if it is not assured, do not look for changes"
    )
    parser.epilog = (
        "exit status: 0 valid, 1 valid but the plant's own forces exceed w_c, 2 not valid"
    )


def main(args: argparse.Namespace) -> int:
    """Print what the scenario says, and what its model leaves out."""
    if fleet := fleet_from(args):
        return check_fleet(fleet)
    scenario = scenario_from(args)
    plant = Plant(scenario)  # It refuses what it could not fly.
    moves = bool(scenario.mission.constraints)
    lines = [each for each in _description(scenario) if moves or each[0] in ("flight", "plant")]
    print(labelled(f"{scenario.name}: the scenario is valid", lines + attitude_lines(scenario)))
    if scenario.vehicle is None:
        _print_assurance(scenario, plant, args)
    if not moves:
        return 0
    if isinstance(scenario.dynamics, ThreeBody):
        print(f"\n{labelled('The three-body model', _three_body(scenario.dynamics))}")
        return 0
    estimate = estimate_unmodelled(scenario)
    if estimate is None:
        print("\nThe flight is not about the Earth, so what its model leaves out is not estimated.")
        return 0
    title = "What the controller's model leaves out (estimated peaks, m/s^2)"
    print(f"\n{labelled(title, coverage_text.force_lines(scenario, estimate))}")
    if estimate.real_difference and estimate.simulated_difference:
        lines = coverage_text.difference_lines(
            estimate.real_difference, estimate.simulated_difference
        )
        title = "The chaser's forces less the target's, which relative fixes must cover"
        print(f"\n{labelled(title, lines)}")
    wandering = estimate_wandering(scenario)
    if wandering.errors:
        part = "" if wandering.whole else f", in the first {wandering.span / 3600.0:.4g} h alone"
        title = f"How far real bodies stray from the model{part} (add your own fixes' errors)"
        print(f"\n{labelled(title, coverage_text.ephemeris_lines(wandering, estimate.measured))}")
    text, covered = coverage_text.conclusion(scenario, estimate, wandering)
    print(f"\n{text}")
    return int(not covered)


def _print_assurance(scenario: Scenario, plant: Plant, args: argparse.Namespace) -> None:
    sys.stdout.flush()
    advice = None if args.no_advice else advise(scenario, _show, plant=plant)
    start = advice.start if advice else start_assurance(scenario, scenario.mission)
    answer = assurance_summary(start)
    title = assurance_title(answer, _time(scenario.timers.max_measurement_interval))
    lines = [*assurance_lines(answer), *(first_decision_lines(advice) if advice else ())]
    print(f"\n{labelled(title, lines)}")
    if advice and not advice.assured:
        print("\n" + "\n\n".join(advice_text(advice)))
        if args.measurement_interval and any("fix interval" in e.levers for e in advice.remedies):
            print("With a new fix interval, leave out --measurement-interval, which would win.")


def _show(text: str) -> None:
    print(labelled(f"rit-cbf check: {text}", ()), file=sys.stderr, flush=True)


def _three_body(model: ThreeBody) -> list[tuple[str, str]]:
    frame = "about the Moon" if model.lunar else "none: goals and actions are in the turning axes"
    return [
        ("axes", "`inertial` means the turning frame, from the barycentre, with x to the Moon"),
        ("orbit frame", frame),
        (
            "region",
            f"at least {model.min_radius / 1e3:.0f} km from the Moon's centre and "
            f"{model.earth_radius / 1e3:.0f} km from the Earth's",
        ),
        (
            "left out",
            "the Sun and the Moon's eccentricity, which the simulator lacks too; in a real flight "
            "they are far beyond sunlight, and w_c must cover them (docs/moon.md)",
        ),
    ]


def _time(time: int) -> str:
    value = seconds(time)
    return f"{value:.10g} s" + (f" ({value / 3600.0:.4g} h)" if value >= 7200.0 else "")


def _real_thrusters(actuator: Actuator, unit: str) -> dict[str, str]:
    """One more line, if the thrusters are not ideal."""
    parts = [f"at least {actuator.minimum:g} {unit}"] * bool(actuator.minimum)
    if (axes := actuator.axes) is not None:
        frame = "inertial" if axes.body is None else "orbit"
        parts.append(
            f"{', '.join(f'{each:g}' for each in axes.limits)} {unit} along the {frame} axes"
        )
    parts += [f"a fixed error of {actuator.fixed_error:g} {unit}"] * bool(actuator.fixed_error)
    parts += [f"burns of up to {_time(actuator.longest_burn)}"] * actuator.takes_time
    return {"commands": "; ".join(parts)} if parts else {}


def _description(scenario: Scenario) -> list[tuple[str, str]]:
    mission, timers, keys = scenario.mission, scenario.timers, scenario.settings
    actuator, station, state = mission.actuator, mission.station, scenario.initial_state
    actuator = scenario.averaging.mission.actuator if scenario.averaging else actuator
    offset = state - mission.target.states(np.zeros(1))[0, 0]
    forces = ["J2" + " about the true pole" * keys.dynamics.true_pole]
    forces = forces * bool(getattr(mission.dynamics, "j2", 0)) + [*keys.dynamics.forces]
    model = keys.dynamics.model + f" with {', '.join(forces)}" * bool(forces)
    kind, unit = ("impulses", "m/s") if actuator.impulsive else ("thrust", "m/s^2")
    limit = f"up to {actuator.limit:g} {unit}" if math.isfinite(actuator.limit) else "with no limit"
    budget = f", budget {actuator.budget:g} m/s" if math.isfinite(actuator.budget) else ""
    intervals = dict.fromkeys((timers.min_measurement_interval, timers.max_measurement_interval))
    when = "at the start and at each contact, " if scenario.contacts else ""
    names = mission.constraint_names
    shown = ", ".join(names if len(names) <= 8 else (*names[:3], "...", names[-1]))
    faults = ", ".join(dict.fromkeys(fault.kind.value for fault in scenario.faults))
    lines = {
        "flight": f"{_time(scenario.duration)} from {keys.epoch}, "
        f"a sample every {_time(timers.sample_period)}",
        "model": f"{model}, w_c = {mission.disturbance_bound:.3g} m/s^2",
        "start": f"{length(offset[:3]):.6g} m and {length(offset[3:]):.4g} m/s from the target",
        "actuator": f"{kind} {limit}, error {100.0 * actuator.relative_error:g} %{budget}",
        **_real_thrusters(actuator, unit),
        "timers": f"dwell time {_time(timers.dwell_time)}, input delay {_time(timers.input_delay)}",
        "fixes": f"{when}every {' to '.join(map(_time, intervals))}, within "
        f"{station.position_limit:g} m and {station.velocity_limit:g} m/s"
        + ", relative to the real target"
        * station.relative,
        "their shape": _shape(scenario) if keys.station.covariance else "",
        "may be missed": f"in a row: fixes {timers.missed_fixes}, burns {timers.missed_burns}"
        * bool(timers.missed_fixes or timers.missed_burns),
        "tracked": ", ".join(
            f"{each.body} every {_time(each.interval)}" for each in mission.tracking
        ),
        "turning": _tumble(mission.tumble) if mission.tumble else "",
        "constraints": f"{len(names)}: {shown}",
        "filter": _filter(scenario),
        "guidance": scenario.guidance,
        "plant": f"errors {scenario.disturbance}, seed {scenario.seed}",
        "faults": faults,
        "scope": modelled_bodies(scenario),
        "your own code": ", ".join(scenario.plugins),
    }
    stated = [(label, text) for label, text in lines.items() if text]
    encounters = Encounters(scenario)
    passes = [("conjunction", pass_words(each)) for each in encounters.summary()]
    doubts = *unreached(scenario).values(), *cut_short(scenario), *encounters.doubts()
    warnings = [("warning", text) for text in doubts]
    return stated + readings(scenario) + passes + warnings


def _tumble(tumble: Tumble) -> str:
    return (
        f"the target {'spins' if tumble.inertia is None else 'tumbles'} at "
        f"{length(tumble.rate):.4g} rad/s; a fix every {_time(tumble.interval)}, within "
        f"{math.degrees(tumble.angle_limit):g} deg and {tumble.rate_limit:.4g} rad/s"
    )


def _filter(scenario: Scenario) -> str:
    if scenario.mission.watch:
        return f"only WATCHES, tube {scenario.tube}: nothing is guaranteed"
    return (
        f"on, tube {scenario.tube}" if scenario.mission.filtered else "OFF: nothing is guaranteed"
    )


def _shape(scenario: Scenario) -> str:
    sigmas = scenario.settings.station.sigmas
    return (
        f"a covariance cut off at {sigmas:g} sigmas, which leaves out a probability of "
        f"{probability_outside(sigmas):.2g} at each fix"
    )
