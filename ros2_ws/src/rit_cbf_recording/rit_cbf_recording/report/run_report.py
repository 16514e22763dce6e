"""The report of one run, or of several laid over each other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rit_cbf_recording.report.charts import Chart
from rit_cbf_recording.report.document import (
    Alarm,
    Cell,
    Finding,
    Report,
    Table,
    Tone,
    made_with,
    quantity,
)
from rit_cbf_recording.report.figures.barriers import barrier_chart, error_chart
from rit_cbf_recording.report.figures.cislunar import cislunar_charts
from rit_cbf_recording.report.figures.commands import command_chart
from rit_cbf_recording.report.figures.encounter import encounter_charts
from rit_cbf_recording.report.figures.path import path_chart
from rit_cbf_recording.report.figures.solid import solid_charts
from rit_cbf_recording.report.figures.timeline import Timeline
from rit_cbf_recording.report.figures.timers import timer_chart
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import instant
from rit_cbf_recording.report.scene import clearance
from rit_cbf_recording.run_folder import Summary, exit_status, verdict_text
from rit_cbf_recording.run_folder.verdict_text import (
    assurance_words,
    last_escape,
    miss_words,
    missed_goal,
)
from rit_cbf_recording.watching import watch_words

_MOST_CONSTRAINT_ROWS = 10_000


def run_report(flights: Sequence[Flight], shown: float | None = None) -> Report:
    """`shown` is the time (s) at which the figures with a slider stand."""
    title = ", ".join(dict.fromkeys(flight.run.summary["scenario"] for flight in flights))
    tables = [_main_figures(flights), *_goals(flights), *_conjunctions(flights)]
    tables += [_approaches(flights), _lapses(flights), *_misses(flights), *_warnings(flights)]
    # A recording may hold wild numbers. What cannot be computed becomes a gap in a line.
    with np.errstate(all="ignore"):
        charts = list(_charts([flight for flight in flights if len(flight.times)], shown))
    footer = made_with(flights[0].run.summary["versions"])
    return Report(title, tuple(map(_finding, flights)), (*tables, *charts), footer)


def _charts(flights: Sequence[Flight], shown: float | None) -> Iterator[Chart | Table]:
    if not flights:
        yield Table("Figures", "No sample was recorded, so there is nothing to draw.")
        return
    yield path_chart(flights, shown)
    if all(flight.scenario.settings.target_attitude for flight in flights):
        yield path_chart([replace(flight, in_body=True) for flight in flights], shown)
    yield from cislunar_charts(flights, shown)
    yield from solid_charts(flights, shown)
    yield from encounter_charts(flights)
    timeline = Timeline(flights)
    yield from (make(timeline) for make in (barrier_chart, error_chart, timer_chart, command_chart))


def _finding(flight: Flight) -> Finding:
    summary = flight.run.summary
    verdict = verdict_text(summary | {"scenario": ""}).partition("\n")[0].removeprefix(": ")
    headline = f"{flight.label}: {verdict}" if flight.label else verdict[0].upper() + verdict[1:]
    tone: Tone = "doubtful" if exit_status(summary) or summary["safe"] is None else "good"
    if summary["safe"] is False or summary["false_guarantee"]:
        tone = "bad"
    sentences = _truth_sentence(summary), *_guarantee_sentences(summary), *_caveats(summary)
    return Finding(tone, headline, sentences)


def _truth_sentence(summary: Summary) -> str:
    if summary["safe"] is None:
        return "No verdict on the true path was recorded, so only the controller's word is known."
    if summary["safe"]:
        return f"The spacecraft kept every constraint for {instant(summary['end_time'])}."
    broken = {name: entry for name, entry in summary["margins"].items() if _broken(entry["margin"])}
    if not broken:
        return "The spacecraft broke a constraint."
    name, worst = min(broken.items(), key=lambda item: item[1]["margin"])
    others = f", and {len(broken) - 1} more" * (len(broken) > 1)
    depth = quantity(-worst["margin"], worst["unit"])
    return f"The spacecraft broke {name}, by {depth} at {instant(worst['time'])}{others}."


def _guarantee_sentences(summary: Summary) -> Iterator[str]:
    if summary["false_guarantee"]:
        yield "FALSE GUARANTEE: the truth contradicts a decision that was certified."
    if summary["guaranteed"]:
        yield f"All {summary['samples']} decisions were proved safe before they were carried out."
    if assurance := assurance_words(summary):
        yield f"It is {'not ' * (not summary['assured'])}assured: {assurance}."
    if reach := last_escape(summary):
        yield f"The last escape {reach}."
    if watch := summary.get("watch"):
        yield f"Commands passed unchanged, so nothing is guaranteed: {watch_words(watch)}."
    elif any(lapse["reason"] == "filter_off" for lapse in summary["lapses"]):
        yield "The filter was off, so nothing was proved."
    elif summary["uncertified_samples"]:
        yield f"{summary['uncertified_samples']} of {summary['samples']} decisions had no proof."
    if summary["left_tube"]:
        yield f"The truth left the tube at {instant(summary['left_tube_time'])}."
    if summary["disturbance_covered"] is False:
        bound = quantity(summary["disturbance_bound"], "m/s^2")
        yield f"From {instant(summary['uncovered_time'])}, the forces exceeded w_c = {bound}."
    if premise := summary.get("broken_premise"):
        yield f"A premise of the guarantee was broken: {premise}."
    for text in summary.get("not_covered", {}).values():
        yield f"Not covered: {text}."
    if not summary["complete"]:
        yield f"The record, which ends at {instant(summary['end_time'])}, is not whole: "
        yield f"{summary['problem']}."
    if summary["missed_deadlines"]:
        yield f"{summary['missed_deadlines']} decisions missed their deadline."


def _caveats(summary: Summary) -> Iterator[str]:
    if miss := missed_goal(summary):
        yield f"The goal was missed: {miss}."
    if misses := miss_words(summary):
        yield f"It missed {misses}."
    if scope := summary.get("modelled_bodies"):
        yield f"{scope[0].upper()}{scope[1:]}."


def _broken(margin: float | None) -> bool:
    return margin is not None and margin < 0.0


def _table(
    title: str, note: str, head: tuple[str, ...], rows: Sequence[tuple[Flight, tuple[Cell, ...]]]
) -> Table:
    """A table, with a first column for the run if there are several."""
    if rows and rows[0][0].label:
        return Table(title, note, ("Run", *head), tuple((f.label, *row) for f, row in rows))
    return Table(title, note, head, tuple(row for _, row in rows))


def _main_figures(flights: Sequence[Flight]) -> Table:
    rows = []
    for flight in flights:
        summary = flight.run.summary
        estimated = " (estimated)" * (summary["safe"] is None and bool(summary["final_distance"]))
        row: tuple[Cell, ...] = (
            quantity(summary["delta_v"], "m/s"),
            str(summary["commands"]),
            quantity(summary["peak_command"], summary["command_unit"]),
            quantity(summary["final_distance"], "m") + estimated,
            quantity(summary.get("goal_distance"), "m"),
            quantity(summary["decision_times"]["worst"], "s"),
            str(summary["seed"]),
        )
        rows.append((flight, row))
    head = "Delta-v", "Commands", "Largest command", "Final distance", "From the goal"
    return _table("The flight in figures", "", (*head, "Slowest decision", "Seed"), rows)


def _goals(flights: Sequence[Flight]) -> Iterator[Table]:
    rows = []
    for flight in flights:
        for goal in flight.run.summary.get("goals", []):
            row: tuple[Cell, ...] = (
                goal["name"].removeprefix("the "),
                "reached" if goal["reached"] else Alarm("missed"),
                quantity(goal["distance"], "m"),
                quantity(None) if goal["time"] is None else instant(goal["time"]),
                quantity(goal["tolerance"], "m"),
            )
            rows.append((flight, row))
    if rows:
        note = "A waypoint counts through its hold, an ellipse once it is due, a goal at the end."
        yield _table("Goals", note, ("Goal", "Result", "Largest distance", "At", "Tolerance"), rows)


def _conjunctions(flights: Sequence[Flight]) -> Iterator[Table]:
    rows = []
    for flight in flights:
        for each in flight.run.summary.get("encounters", []):
            passes = each["before"] or {}, each["after"] or {}
            misses = (quantity(one.get("miss_distance"), "m") for one in passes)
            chances = (quantity(one.get("probability")) for one in passes)
            row: tuple[Cell, ...] = each["name"], instant(each["time"]), *misses, *chances
            rows.append((flight, row))
    if rows:
        note = (
            "The probability of collision is that of a short encounter, with the covariances of "
            "both objects and the message's hard-body radius, or else the zone's."
        )
        head = "Miss, coasting", "Miss, as flown", "Probability, coasting", "Probability, as flown"
        yield _table("Conjunctions", note, ("Zone", "Closest at", *head), rows)


def _approaches(flights: Sequence[Flight]) -> Table:
    entries = [
        (flight, name, entry)
        for flight in flights
        for name, entry in flight.run.summary["margins"].items()
    ]
    entries.sort(key=lambda each: clearance(each[2]))
    rows = []
    for flight, name, entry in entries[:_MOST_CONSTRAINT_ROWS]:
        margin, proved = (quantity(entry[key], entry["unit"]) for key in ("margin", "robust"))
        row: tuple[Cell, ...] = (
            name,
            Alarm(f"{margin}, broken") if _broken(entry["margin"]) else margin,
            quantity(None) if entry["time"] is None else instant(entry["time"]),
            Alarm(proved) if _broken(entry["robust"]) else proved,
        )
        rows.append((flight, row))
    note = (
        "The true clearance is judged between samples too. The proved margin is the least that "
        "the verifier could show for every state in the tube."
    )
    head = "Constraint", "True clearance", "At", "Proved margin"
    return _table("Closest approach to each constraint", note, head, rows)


def _lapses(flights: Sequence[Flight]) -> Table:
    rows = []
    for flight in flights:
        for lapse in flight.run.summary["lapses"]:
            end = "the end" if lapse["end"] is None else instant(lapse["end"])
            reason = lapse["reason"].replace("_", " ")
            row: tuple[Cell, ...] = instant(lapse["start"]), end, reason, lapse["detail"]
            rows.append((flight, row))
    count = sum(flight.run.summary["lapse_count"] for flight in flights)
    note = _shortened(len(rows), count) if count else "None was recorded."
    return _table("Lapses of the guarantee", note, ("From", "To", "Cause", "Detail"), rows)


def _misses(flights: Sequence[Flight]) -> Iterator[Table]:
    rows: list[tuple[Flight, tuple[Cell, ...]]] = [
        (flight, (instant(miss["time"]), miss["text"]))
        for flight in flights
        for miss in flight.run.summary.get("misses", [])
    ]
    keys = "missed_fixes", "missed_burns"
    count = sum(flight.run.summary.get(key, 0) for flight in flights for key in keys)
    if rows:
        note = f"The scenario allows these, so none is a lapse. {_shortened(len(rows), count)}"
        yield _table("Missed fixes and burns", note.strip(), ("Noticed at", "What"), rows)


def _warnings(flights: Sequence[Flight]) -> Iterator[Table]:
    rows: list[tuple[Flight, tuple[Cell, ...]]] = [
        (flight, (instant(warning["time"]), warning["text"]))
        for flight in flights
        for warning in flight.run.summary["warnings"]
    ]
    count = sum(flight.run.summary["warning_count"] for flight in flights)
    if rows:
        yield _table("Warnings", _shortened(len(rows), count), ("At", "Warning"), rows)


def _shortened(listed: int, count: int) -> str:
    return f"These are the first {listed} of {count}." if listed < count else ""
