"""The report of a campaign."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rit_cbf_recording.report.document import (
    Alarm,
    Cell,
    Code,
    Finding,
    Report,
    Table,
    Tone,
    made_with,
    quantity,
)
from rit_cbf_recording.run_folder import Summary
from rit_cbf_tools.campaign.charts import campaign_charts
from rit_cbf_tools.campaign.folder import SUMMARY, CampaignFolder
from rit_cbf_tools.campaign.plan import describe
from rit_cbf_tools.campaign.summary import group_name, headline

_BOUNDED = "unsafe", "not_guaranteed", "false_guarantees"


def campaign_report(path: Path) -> Report:
    """The report of the campaign in a folder, as its summary stands."""
    summary = json.loads((path / SUMMARY).read_bytes())
    charts = campaign_charts(summary, CampaignFolder(path, summary).read())
    tables = _violations(summary), *_failures(summary), _figures(summary)
    title = f"Campaign: {summary['scenario']}"
    return Report(title, (_finding(summary),), (*tables, *charts), made_with(summary["versions"]))


def _finding(summary: Summary) -> Finding:
    tone: Tone = "doubtful" if summary["failed"] or not summary["complete"] else "good"
    if summary["unsafe"] or summary["false_guarantees"]:
        tone = "bad"
    starts = "dispersed starts" if summary["dispersed"] else "the scenario's own start"
    sentences = [
        f"{summary['seeds']} seeds from {summary['first_seed']} were flown from {starts}"
        + f", at {len(summary['sweep'])} points of the sweep" * (len(summary["sweep"]) > 1)
        + "."
    ]
    if summary["false_guarantees"]:
        sentences.append(f"{summary['false_guarantees']} runs gave a FALSE GUARANTEE.")
    else:
        sentences.append("No run gave a false guarantee.")
    if "assured" in summary:
        sentences.append(
            f"{summary['assured']} of {summary['runs']} runs were assured: each of their decisions "
            "came with a proved escape to the end."
        )
    if summary["errors"]:
        sentences.append(f"{summary['errors']} runs ended in an error, and were not judged.")
    if missed := summary.get("missed_goals"):
        sentences.append(f"{missed} of {summary['runs']} runs missed their goal.")
    if scope := summary.get("modelled_bodies"):
        sentences.append(f"{scope[0].upper()}{scope[1:]}.")
    if summary["redrawn_starts"]:
        sentences.append(f"{summary['redrawn_starts']} starts were unsafe, and were drawn again.")
    if summary["problem"]:
        sentences.append(f"It is not complete: {summary['problem']}.")
    text = headline(summary)
    return Finding(tone, text[0].upper() + text[1:], tuple(sentences))


def _named(summary: Summary) -> list[tuple[str, dict[str, Any]]]:
    groups = [(group_name(group), group) for group in summary["groups"]]
    return groups if len(groups) == 1 else [("all", summary), *groups]


def _violations(summary: Summary) -> Table:
    rows = []
    for name, group in _named(summary):
        cells: list[Cell] = [name, str(group["runs"])]
        for count in _BOUNDED:
            text = f"{group[count]} (≤ {100.0 * group['probability_bounds'][count]:.3g} %)"
            cells.append(Alarm(text) if group[count] else text)
        rows.append((*cells, Alarm(str(group["errors"])) if group["errors"] else "0"))
    note = (
        f"In brackets is the most that the probability can be, with {100 * summary['confidence']:g}"
        " % confidence (Clopper-Pearson). Each seed is one trial, and an error counts as a failure."
    )
    head = "Group", "Runs", "Unsafe", "Not guaranteed", "False guarantees", "Errors"
    return Table("Violations", note, head, tuple(rows))


def _failures(summary: Summary) -> Iterator[Table]:
    rows = tuple(
        (
            str(failure["run"]),
            ", ".join(filter(None, (describe(failure["sweep"]), failure["disturbance"]))),
            failure["cause"] if failure["safe"] is not False else Alarm(failure["cause"]),
            Code(failure["reproduce"] or ""),
        )
        for failure in summary["failures"]
    )
    more = len(rows) < summary["failed"]
    note = f"The gravest {len(rows)} of {summary['failed']}; runs.csv has them all." * more
    if rows:
        yield Table("Failed runs", note, ("Run", "Group", "Cause", "To fly it again"), rows)


def _figures(summary: Summary) -> Table:
    columns = [
        ("delta_v", "Delta-v (m/s)", "max"),
        ("least_margin", "Least margin (m)", "min"),
        ("least_speed_margin", "Least speed margin (m/s)", "min"),
        ("final_distance", "Final distance (m)", "max"),
        ("goal_distance", "From the goal (m)", "max"),
        ("peak_command", f"Largest command ({summary['command_unit'].replace('^2', '²')})", "max"),
        ("worst_decision_time", "Slowest decision (s)", "max"),
    ]
    columns = [column for column in columns if summary.get(column[0])]
    rows = tuple(
        (name, *(_median_and(group[key], worst) for key, _, worst in columns))
        for name, group in _named(summary)
    )
    head = "Group", *(title for _, title, _ in columns)
    return Table("The runs in figures", "The median over the runs, and then the worst.", head, rows)


def _median_and(spread: dict[str, float] | None, worst: str) -> str:
    values = (spread["median"], spread[worst]) if spread else (None,)
    return "\N{NO-BREAK SPACE}/\N{NO-BREAK SPACE}".join(map(quantity, values))
