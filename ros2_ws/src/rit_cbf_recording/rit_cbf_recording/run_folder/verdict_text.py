"""A run's summary in a few lines for the terminal, and as an exit status."""

import math
from pathlib import Path
from typing import Any

from rit_cbf_recording.reach import reach_words
from rit_cbf_recording.run_folder.attitude_goal import attitude_words
from rit_cbf_recording.run_folder.layout import Summary
from rit_cbf_recording.terminal import labelled
from rit_cbf_recording.watching import watch_words

_SHOWN = 3


def exit_status(summary: Summary) -> int:
    """0 if the run is guaranteed and no truth contradicts that, else 1."""
    return 0 if summary["guaranteed"] and summary["safe"] is not False else 1


def verdict_text(summary: Summary, folder: Path | None = None) -> str:
    """The verdict, what went wrong, and the main figures."""
    safety = {True: "safe", False: "UNSAFE", None: "safety not judged (no truth)"}[summary["safe"]]
    if summary["safe"] and (summary.get("not_covered") or not summary["complete"]):
        safety = "safe so far"
    guarantee = "guaranteed" if summary["guaranteed"] else "NOT guaranteed"
    agree = summary["safe"] == summary["guaranteed"]
    link = "," if summary["safe"] is None else " and" if agree else " but"
    lines = _failures(summary)
    if assurance := assurance_words(summary):
        lines.append(("assured" if summary["assured"] else "NOT assured", assurance))
    if reach := last_escape(summary):
        lines.append(("last escape", reach))
    if misses := miss_words(summary):
        lines.append(("missed", misses))
    if watch := summary.get("watch"):
        lines.append(("watched", watch_words(watch)))
    lines += _figures(summary)
    if scope := summary.get("modelled_bodies"):
        lines.append(("scope", scope))
    if folder is not None:
        lines.append(("run folder", str(folder)))
    return labelled(f"{summary['scenario']}: {safety}{link} {guarantee}", lines)


def pass_words(encounter: dict[str, Any]) -> str:
    """How near a conjunction comes, and how likely a collision is."""
    passes = [
        f"{how} {each['miss_distance']:.5g} m, probability {each['probability']:.3g}"
        for how, each in (("coasting", encounter["before"]), ("as flown", encounter["after"]))
        if each
    ]
    return f"{encounter['name']} at {_at(encounter['time'])}: {'; '.join(passes) or 'not met'}"


def assurance_words(summary: Summary) -> str | None:
    """How far the proofs of a guaranteed run reached. Release 0.1 had no escapes."""
    if not summary["guaranteed"] or "assured" not in summary:
        return None
    if summary["assured"]:
        return "every decision came with a proved escape to the end of the flight"
    if summary["escape"] == "off":
        return "filter.escape is off, so each proof reached only to the next chance to act"
    return (
        f"{summary['unassured_samples']} of {summary['samples']} decisions had no escape, and "
        "were proved only to the next chance to act"
    )


def last_escape(summary: Summary) -> str | None:
    """How far the last decision's escape reaches, if it had one. Early releases did not say."""
    reach = math.inf if summary.get("assured_forever") else summary.get("assured_until")
    return None if reach is None else reach_words(reach)


def miss_words(summary: Summary) -> str | None:
    """What failed to come or to fire within the scenario's allowance. Early releases had none."""
    fixes, burns = summary.get("missed_fixes", 0), summary.get("missed_burns", 0)
    counts = [f"{fixes} fix{'es' * (fixes > 1)}"] * bool(fixes)
    counts += [f"{burns} burn{'s' * (burns > 1)}"] * bool(burns)
    return f"{' and '.join(counts)}, within what the scenario allows" if counts else None


def missed_goal(summary: Summary) -> str | None:
    """How a goal was missed, if one was. Early releases did not judge goals."""
    if summary.get("goal_reached") is not False:
        return None
    if (turn := summary.get("attitude_goal")) and turn["settled"] is None:
        return attitude_words(turn)
    goals, distance = summary.get("goals", []), summary["goal_distance"]
    tolerance, source = summary["goal_tolerance"], "the flight"
    if distance is None:
        return "the distance from it is not known"
    if summary["safe"] is None:
        source = "the estimate"
    if distance > tolerance:
        goals = goals[:-1]
    misses = [_miss(goal, source) for goal in goals if not goal["reached"]]
    if len(misses) > _SHOWN:
        misses[_SHOWN:] = [f"{len(misses) - _SHOWN} more were missed"]
    if distance > tolerance:
        last = "the last" if misses else "it"
        misses.append(
            f"{source} ended {distance:.5g} m from {last}, and the tolerance is {tolerance:.5g} m"
        )
    elif not goals or goals[-1]["reached"]:
        misses.insert(0, "an earlier goal was not met, though the last one was")
    return "; ".join(misses)


def _miss(goal: dict[str, Any], source: str) -> str:
    if goal["time"] is None:
        return f"the record ends before {goal['name']} was due"
    if goal["distance"] is None:
        return f"the distance from {goal['name']} is not known"
    return (
        f"{source} was {goal['distance']:.5g} m from {goal['name']} at {_at(goal['time'])}, and "
        f"the tolerance is {goal['tolerance']:.5g} m"
    )


def _at(time: float) -> str:
    return f"{round(time, 3):.10g} s"


def _failures(summary: Summary) -> list[tuple[str, str]]:
    lines = []
    if not summary["complete"]:
        lines.append(("incomplete", f"at {_at(summary['end_time'])}: {summary['problem']}"))
    if summary["disturbance_covered"] is False:
        text = (
            f"from {_at(summary['uncovered_time'])}, w_c = {summary['disturbance_bound']:.3g} "
            f"m/s^2 did not cover the truth, which reached {summary['peak_disturbance'] or 0.0:.3g}"
        )
        lines.append(("disturbance", text))
    if premise := summary.get("broken_premise"):
        lines.append(("broken premise", premise))
    lines += [("not covered", text) for text in summary.get("not_covered", {}).values()][:_SHOWN]
    if summary["left_tube"]:
        lines.append(("tube", f"the truth left it at {_at(summary['left_tube_time'])}"))
    if summary["false_guarantee"]:
        lines.append(("FALSE GUARANTEE", "the truth contradicts a decision that was certified"))
    for lapse in summary["lapses"][:_SHOWN]:
        end = "the end" if lapse["end"] is None else _at(lapse["end"])
        lines.append(
            ("lapse", f"{_at(lapse['start'])} to {end}, {lapse['reason']}: {lapse['detail']}")
        )
    lines += _more(summary["lapse_count"], "lapses")
    if summary["uncertified_samples"]:
        lines.append(
            ("uncertified", f"{summary['uncertified_samples']} of {summary['samples']} samples")
        )
    for warning in summary["warnings"][:_SHOWN]:
        lines.append(("warning", f"at {_at(warning['time'])}, {warning['text']}"))
    lines += _more(summary["warning_count"], "warnings")
    if summary["missed_deadlines"]:
        lines.append(("missed deadlines", str(summary["missed_deadlines"])))
    return lines


def _more(count: int, what: str) -> list[tuple[str, str]]:
    return [("", f"{count} {what} in all; see summary.json")] if count > _SHOWN else []


def _figures(summary: Summary) -> list[tuple[str, str]]:
    count = summary["commands"]
    fuel = f"{summary['delta_v'] or 0.0:.4g} m/s in {count} command{'s' * (count != 1)}"
    if summary["peak_command"]:
        fuel += f", the largest {summary['peak_command']:.3g} {summary['command_unit']}"
    lines = [("delta-v", fuel)]
    if summary["final_distance"] is not None:
        source = " (estimated)" if summary["safe"] is None else ""
        distance = f"{summary['final_distance']:.5g} m at {_at(summary['end_time'])}{source}"
        lines.append(("final distance", distance))
    if miss := missed_goal(summary):
        lines.append(("goal MISSED", miss))
    elif turn := summary.get("attitude_goal"):
        lines.append(("goal", f"reached: {attitude_words(turn)}"))
    if summary.get("goal_reached") and summary["goal_distance"] is not None:
        text = f"reached, within {summary['goal_distance']:.3g} m"
        if earlier := len(summary.get("goals", [])[:-1]):
            text += f", after {earlier} other{'s' * (earlier > 1)}"
        lines.append(("goal", text))
    # Metres and metres per second do not compare, so each unit has its own closest approach.
    judged = sorted(
        (entry["margin"], name, entry["unit"], entry["time"])
        for name, entry in summary["margins"].items()
        if entry["margin"] is not None
    )
    closest = {unit: name for _, name, unit, _ in reversed(judged)}
    for rank, (margin, name, unit, time) in enumerate(judged):
        if closest[unit] == name or (margin < 0.0 and rank < _SHOWN):
            label, side = ("broken", "by") if margin < 0.0 else ("closest approach", "clear by")
            lines.append((label, f"{name}, {side} {abs(margin):.4g} {unit} at {_at(time)}"))
    lines += [("conjunction", pass_words(each)) for each in summary.get("encounters", [])[:_SHOWN]]
    times = summary["decision_times"]
    if times["worst"] is not None:
        text = ", ".join(
            f"{name} {1e3 * times[name]:.3g} ms" for name in ("median", "p99", "worst")
        )
        lines.append(("decision time", text))
    return lines
