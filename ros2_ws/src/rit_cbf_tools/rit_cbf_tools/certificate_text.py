"""A certificate's summary, for the terminal."""

import shlex
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from rit_cbf_recording.terminal import labelled
from rit_cbf_tools.assurance_text import assurance_lines, assurance_title

Summary = Mapping[str, Any]
Lines = Iterable[tuple[str, str]]

_SOURCES = {
    "station.position_limit": "the fix's position error",
    "station.velocity_limit": "the fix's velocity error",
    "dynamics.disturbance_bound": "the disturbance w_c",
    "actuator.planning_error": "the thruster's error W_g",
}


def certificate_text(summary: Summary) -> str:
    """The user's question first, then the premises and the paper's stricter question."""
    assumptions = [(a["name"], f"{a['status']}: {a['detail']}") for a in summary["assumptions"]]
    given, longest = _time(summary["measurement_interval"]), summary["max_measurement_interval"]
    sections: list[tuple[str, Lines]] = [
        *_assurance(summary),
        ("The paper's stricter question, from every safe state: assumptions", assumptions),
        ("Constants", _constants(summary)),
        (f"Largest errors at T_M = {given}", _errors(summary)),
        *[("Warning", [("", warning)]) for warning in summary["warnings"]],
        (
            f"Definition {summary['definition']} at T_M = {given}: {_verdict(summary)}",
            _grounds(summary),
        ),
        (
            f"Longest T_M: {'at least ' * (summary['limited_by'] is None)}{_time(longest)}, "
            f"{_verdict(summary['at_max_measurement_interval'])}"
            if longest
            else "Longest T_M: none; the definition was not found to hold at any interval",
            _limits(summary),
        ),
    ]
    if conditions := summary.get("proof_conditions"):
        title = "Where the definition is proved, that covers a flight only if"
        sections.append((title, [(str(n), text) for n, text in enumerate(conditions, 1)]))
    return "\n\n".join(labelled(title, _wrapped(lines)) for title, lines in sections)


def _assurance(summary: Summary) -> Iterable[tuple[str, Lines]]:
    """A certificate of release 0.1 has none of these keys."""
    if not (answer := summary.get("assurance")):
        return
    title = assurance_title(answer, _time(answer["measurement_interval"]))
    yield f"{summary['scenario']}: {title[0].lower()}{title[1:]}", assurance_lines(answer)
    longest, failed = summary["max_assured_interval"], summary["assurance_limited_by"]
    if longest and failed:
        limit = f"at {_time(failed['measurement_interval'])}, {failed['reason']}"
        yield f"Longest assured T_M: {_time(longest)}", [("limit", limit)]
    elif longest:
        limit = "none found; longer intervals were not tried"
        yield f"Longest assured T_M: at least {_time(longest)}", [("limit", limit)]
    elif failed:
        limit = f"at {_time(failed['measurement_interval'])}, {failed['reason']}"
        yield "Longest assured T_M: none was found", [("limit", limit)]


def _wrapped(lines: Lines) -> Lines:
    for label, text in lines:
        parts = [text] if label == "fly it" else textwrap.wrap(text, 80, break_on_hyphens=False)
        yield from ((label * (index == 0), part) for index, part in enumerate(parts))


def _time(time: float) -> str:
    return f"{time:.6g} s" if time < 7200.0 else f"{time / 3600.0:.4g} h ({time:.0f} s)"


def _radii(radii: list[float | None]) -> str:
    return "unbounded" if None in radii else f"{radii[0]:.6g} m, {radii[1]:.4g} m/s"


def _unit(summary: Summary) -> str:
    return "m/s" if summary["definition"] == 1 else "m/s^2"


def _verdict(finding: Summary) -> str:
    verdict, searched = str(finding["verdict"]), finding["states_searched"]
    if verdict == "no counterexample":
        return f"no counterexample in {searched} states searched"
    if verdict == "undecided" and searched:
        return f"undecided at {finding['states_undecided']} of {searched} states searched"
    return verdict


def _constants(summary: Summary) -> Lines:
    constants = summary["constants"]
    yield "l_fr, l_fv", f"{constants['l_fr']:.5g} 1/s^2, {constants['l_fv']:.5g} 1/s"
    yield "w_c", f"{constants['w_c']:.4g} m/s^2"
    if gradient := constants.get("disturbance_gradient"):
        yield "g", f"{gradient:.4g} 1/s^2; the errors below are those at the region's edge"
    if lag := constants.get("timing_error"):
        yield "timing error", f"{lag:g} s; it is in the tube that is searched, not in q_1 to q_4"
    yield "W_g", f"{constants['W_g']:.4g} {_unit(summary)}: {constants['W_g_source']}"
    yield "rho_r, rho_v", _radii([constants["rho_r"], constants["rho_v"]])
    yield "gamma", ", ".join(f"{gamma:g} s" for gamma in constants["gamma"])
    if summary["definition"] == 1:
        yield "delta_r", _time(constants["delta_r"])
        yield "N", f"{constants['N']}, the most impulses on one fix"
    else:
        yield "alpha", f"{constants['alpha']:g} 1/s"


def _errors(summary: Summary) -> Lines:
    meanings = {
        "q_1": "the fix and the disturbance",
        "q_2": "the earlier impulses",
        "q_3": "before an impulse: q_1 + q_2",
        "q_4": "under thrust that errs by W_g",
    }
    other = "for thrust only" if summary["definition"] == 1 else "for impulses only"
    for name, meaning in meanings.items():
        yield name, f"{_radii(summary[name])}; {meaning}" if summary[name] else other
    if summary["tube"] != "ball" or summary["constants"].get("timing_error"):
        measured = f"the {summary['tube']} tube, carried along the target's path"
        yield "searched with", f"{_radii(summary['largest_tube'])}; {measured}"


def _grounds(summary: Summary) -> Lines:
    region, limit, unit = summary["region"], summary["constants"]["limit"], _unit(summary)
    yield (
        "region",
        f"robustly safe states within {region['distance']:.6g} m and {region['speed']:.6g} m/s of "
        f"the target ({region['frame']} frame), up to t = {_time(region['duration'])}, "
        "with any tube up to the largest",
    )
    commands = "no limit" if limit is None else f"limit {limit:.4g} {unit}"
    if summary["largest_command"] is not None:
        commands += f"; {summary['largest_command']:.3g} {unit} is enough"
    yield "commands", commands
    yield "why", summary["argument"]
    if summary["verdict"] == "proved":
        yield "meaning", "a flight is covered on the conditions below; it may leave the region"
    if state := summary["state"]:
        if summary["verdict"] == "undecided" and not summary["argument"]:
            yield "why", "no command was found, and it could not be proved that there is none"
        position, velocity = (
            ", ".join(f"{value:.5g}" for value in state[part]) for part in ("position", "velocity")
        )
        yield "state", f"at t = {state['time']:.10g} s, with a tube of {_radii(state['tube'])}"
        yield "", f"({position}) m and ({velocity}) m/s from the target, in inertial axes"
        yield "constraints", _constraints(summary)
        yield "meaning", "a flight that keeps away from such states can still be guaranteed"
    if summary["saved_scenario"]:
        yield "fly it", f"rit-cbf simulate {shlex.quote(summary['saved_scenario'])}"


def _constraints(finding: Summary) -> str:
    names = ", ".join(finding["constraints"])
    if finding["actuator_limit_binds"]:
        return f"{names}, with actuator.limit: a larger command would do"
    return names + " together" * (len(finding["constraints"]) > 1)


def _limits(summary: Summary) -> Lines:
    obstacle = summary["limited_by"]
    if obstacle is None:
        tried = "longer intervals were not" if summary["max_measurement_interval"] else "none was"
        yield "limit", f"none found; {tried} tried"
    else:
        verdict = f"{obstacle['verdict']} at {_time(obstacle['measurement_interval'])}"
        yield "limit", verdict + ("" if obstacle["state"] else f": {obstacle['argument']}")
        yield "constraints", _constraints(obstacle)
        shares = obstacle["error_shares"].items()
        parts = [f"{_SOURCES[key]} {100.0 * share:.0f} %" for key, share in shares if share > 0.005]
        yield "error source", ", ".join(parts)
    if alone := summary["each_constraint_alone"]:
        found = (
            f"no counterexample up to {_time(alone['interval'])} in {alone['states']} states each"
        )
        cause = f"; {alone['constraint']} is {alone['verdict']} beyond" * bool(alone["verdict"])
        yield "each alone", found + cause if alone["interval"] else f"{alone['constraint']} fails"
    elif obstacle and not summary["max_measurement_interval"]:
        flag = "a lower --max-speed" if obstacle["actuator_limit_binds"] else "--each-alone"
        yield "try", flag
    if summary["proved_interval"] not in (None, summary["max_measurement_interval"]):
        yield "proved", f"up to {_time(summary['proved_interval'])}"
    if summary["compatible_interval"]:
        meaning = "in continuous time, if the thrust errs by just W_g and has no limit"
        yield "all faces at once", f"up to {_time(summary['compatible_interval'])}, {meaning}"
    if summary["empty_set_interval"]:
        meaning = "the largest tube no longer fits into the keep-in set"
        yield "empty set", f"from {_time(summary['empty_set_interval'])}: {meaning}"
    elif summary["empty_set_interval"] == 0.0:
        yield "empty set", "the largest tube does not fit into the keep-in set at any interval"
