"""A fleet's run folder: a summary of its own, and an ordinary run for each spacecraft."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from orbit_sim.fleet import FleetVerdict
from rit_cbf.scenario import Fleet
from rit_cbf_recording.files import replace_file
from rit_cbf_recording.run_folder import layout
from rit_cbf_recording.run_folder.layout import RunFolderError, Summary
from rit_cbf_recording.run_folder.verdict_text import verdict_text
from rit_cbf_recording.terminal import labelled
from rit_cbf_recording.versions import versions

_OF_EACH = "safe", "guaranteed", "assured", "goal_reached", "delta_v"
_SHOWN = 3


def fleet_summary(
    fleet: Fleet,
    summaries: Mapping[str, Summary],
    verdict: FleetVerdict | None,
    messages: tuple[int, int] = (0, 0),
) -> Summary:
    """From each one's summary, and how many `messages` were sent and delivered.

    With no summaries, it is that of a run which has not finished.
    """
    each, closest = summaries.values(), verdict and verdict.closest
    problems = (
        [s["problem"] for s in each if s["problem"]] if each else ["the run has not finished"]
    )
    guaranteed = not problems and all(s["guaranteed"] for s in each)
    goals = [s["goal_reached"] for s in each if s["goal_reached"] is not None]
    refuted = guaranteed and verdict is not None and not verdict.safe
    return {
        "format_version": layout.FORMAT_VERSION,
        "scenario": fleet.name,
        "seed": fleet.seed,
        "safe": verdict and verdict.safe,
        "guaranteed": guaranteed,
        "assured": guaranteed and all(s["assured"] for s in each),
        "false_guarantee": refuted or any(s["false_guarantee"] for s in each),
        "goal_reached": all(goals) if goals else None,
        "complete": not problems,
        "problem": problems[0] if problems else None,
        "separation": fleet.separation,
        "least_separation": closest.distance if closest and closest.distance > -math.inf else None,
        "closest_pair": closest and list(closest.pair),
        "closest_time": closest and closest.time,
        "messages_sent": messages[0],
        "messages_delivered": messages[1],
        "members": {
            name: {key: summaries.get(name, {}).get(key) for key in _OF_EACH}
            for name in fleet.members
        },
        "versions": versions(),
    }


def write_fleet_summary(folder: Path, summary: Summary) -> None:
    """Raises `RunFolderError` if it cannot."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replace_file(folder / layout.SUMMARY) as draft:
            draft.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "utf-8")
    except OSError as error:
        raise RunFolderError(f"cannot write {folder / layout.SUMMARY}: {error.strerror}") from error


def fleet_text(summary: Summary, folder: Path) -> str:
    """The fleet's verdict, and then those of the first few that fell short."""
    safety = {True: "safe", False: "UNSAFE", None: "safety not judged"}[summary["safe"]]
    proof = "assured" if summary["assured"] else "guaranteed"
    proof = proof if summary["guaranteed"] else "NOT guaranteed"
    lines = [("incomplete", summary["problem"])] * (not summary["complete"])
    if summary["false_guarantee"]:
        lines.append(("FALSE GUARANTEE", "the truth contradicts a decision that was certified"))
    if (least := summary["least_separation"]) is not None:
        text = f"{' and '.join(summary['closest_pair'])}, {least:.5g} m at "
        text += f"{summary['closest_time']:.6g} s; the separation is {summary['separation']:.5g} m"
        lines.append(("closest pair" if least >= summary["separation"] else "TOO CLOSE", text))
    members = summary["members"]
    if missed := [name for name, each in members.items() if each["goal_reached"] is False]:
        lines.append(("goal MISSED", ", ".join(missed)))
    lines += [("goals", "all reached")] * bool(summary["goal_reached"])
    lines += [
        ("delta-v", f"{sum(each['delta_v'] or 0.0 for each in members.values()):.4g} m/s in all"),
        ("messages", f"{summary['messages_sent']} sent, {summary['messages_delivered']} delivered"),
        ("run folder", str(folder)),
    ]
    texts = [
        labelled(f"{summary['scenario']}: {len(members)} spacecraft, {safety}, {proof}", lines)
    ]
    short = [name for name, each in members.items() if not (each["safe"] and each["assured"])]
    for name in short[: _SHOWN * summary["complete"]]:
        with suppress(OSError, ValueError):
            texts.append(verdict_text(json.loads((folder / name / layout.SUMMARY).read_bytes())))
    return "\n\n".join(texts)
