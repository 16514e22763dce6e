"""What guidance asked for against what was sent, which constraint intervened, and the fuel."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rit_cbf.model.arrays import norms
from rit_cbf_recording.report.charts import (
    BLUE,
    GREEN,
    GREY,
    NOWHERE,
    ORANGE,
    PURPLE,
    Chart,
    Mark,
    Panel,
)
from rit_cbf_recording.report.figures.timeline import Timeline
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import named_rows, small_value
from rit_cbf_recording.run_folder.tables import ADVICE

_MOST_NAMES = 12
_OTHERS, _UNNAMED = "(others)", "(unnamed)"


def command_chart(timeline: Timeline) -> Chart:
    """Impulses and thrust differ in unit, so each has a panel of its own."""
    panels = []
    for impulsive, label in (True, "impulse (m/s)"), (False, "thrust (m/s²)"):
        flights = [flight for flight in timeline.flights if flight.impulsive == impulsive]
        marks = [mark for flight in flights for mark in _sizes(flight, timeline)]
        marks += [mark for flight in flights for mark in _advice(flight, timeline)]
        if any(len(mark.points) for mark in marks):
            smallest = small_value(*(norms(flight.commands) for flight in flights))
            panels.append(timeline.panel("Size of the command", label, marks, smallest))
    panels += _interventions(timeline)
    fuel = [
        Mark(
            "line",
            flight.named("command"),
            timeline.curve(flight.execution_times, flight.column("delta_v")),
            flight.tint(BLUE),
        )
        for flight in timeline.flights
    ]
    caption = "Commands stand at their time of execution. "
    if any(flight.scenario.settings.filter.watch for flight in timeline.flights):
        caption += "A filter that only watches changes none: its advice is what it would have sent."
    elif any((flight.column("action") == "correct").any() for flight in timeline.flights):
        caption += "Where the two differ, the filter names the constraint that made it so."
    else:
        caption += "The filter never changed a command."
    panels.append(timeline.panel("Fuel commanded so far", "delta-v (m/s)", fuel))
    asked = Mark("line", "guidance", NOWHERE, GREY, 1.2, dash="dot")
    if timeline.flights[0].impulsive:
        asked = Mark("points", "guidance", NOWHERE, GREY, 11, symbol="circle-open")
    title, symbols = "Guidance and the filtered command", (asked,) * (len(timeline.flights) > 1)
    return Chart("commands", title, caption, tuple(panels), height=190, symbols=symbols)


def _sizes(flight: Flight, timeline: Timeline) -> Iterator[Mark]:
    asked = norms(np.column_stack([flight.column(f"nominal_{axis}") for axis in "xyz"]))
    sent, times = np.zeros(len(asked)), flight.execution_times
    np.maximum.at(sent, flight.sample_at(flight.run.commands["decided"]), norms(flight.commands))
    # A command for the end of the flight, or later, was never flown and has no row.
    flown = (times < flight.run.summary["duration"]) | (sent > 0.0)
    if flight.impulsive:
        flown &= (asked > 0.0) | (sent > 0.0)
    guidance, command = (timeline.curve(times[flown], sizes[flown]) for sizes in (asked, sent))
    names, colours = (flight.named("guidance"), flight.named("command")), (ORANGE, BLUE)
    first, second = map(flight.tint, colours)
    if flight.impulsive:
        yield Mark("points", names[1], command, second, 6)
        yield Mark("points", names[0], guidance, first, 11, symbol="circle-open")
    else:
        yield Mark("line", names[1], command, second, 1.2)
        yield Mark("line", names[0], guidance, first, 1.2, dash="dot" if flight.label else "solid")


def _advice(flight: Flight, timeline: Timeline) -> Iterator[Mark]:
    if not set(ADVICE) <= flight.run.trajectory.keys():
        return
    sizes = norms(np.column_stack([flight.column(name) for name in ADVICE]))
    shown = sizes > 0.0 if flight.impulsive else np.isfinite(sizes)
    points = timeline.curve(flight.execution_times[shown], sizes[shown])
    name, colour = flight.named("advice"), flight.tint(GREEN)
    if flight.impulsive:
        yield Mark("points", name, points, colour, 7, symbol="diamond")
    else:
        yield Mark("line", name, points, colour, 1.2, dash="dot")


def _interventions(timeline: Timeline) -> Iterator[Panel]:
    causes = [
        np.where(flight.column("binding") == "", _UNNAMED, flight.column("binding"))[
            flight.column("action") == "correct"
        ].tolist()
        for flight in timeline.flights
    ]
    counts = Counter(name for names in causes for name in names)
    if not counts:
        return
    listed = [name for name, _ in counts.most_common(_MOST_NAMES)]
    rows = {name: -float(row) for row, name in enumerate(listed)}
    if len(counts) > len(listed):
        rows[_OTHERS] = -float(len(listed))
    marks = [
        _intervention_mark(flight, names, rows, timeline)
        for flight, names in zip(timeline.flights, causes, strict=True)
    ]
    yield timeline.panel_on("The constraint that intervened", named_rows(rows), marks)


def _intervention_mark(
    flight: Flight, names: Sequence[str], rows: dict[str, float], timeline: Timeline
) -> Mark:
    times = flight.execution_times[flight.column("action") == "correct"] / timeline.seconds
    heights = np.array([rows.get(name, rows.get(_OTHERS)) for name in names], dtype=float)
    kept = np.arange(len(names))
    if len(kept) > timeline.buckets:
        # One for each row and stretch of time, so that a rare constraint stays.
        stretch = np.floor((times - times[0]) / (np.ptp(times) or 1.0) * timeline.buckets / 2)
        kept = np.unique(np.column_stack((heights, stretch)), axis=0, return_index=True)[1]
    points, text = np.column_stack((times, heights))[kept], tuple(names[at] for at in kept.tolist())
    verb = "would intervene" if flight.scenario.settings.filter.watch else "intervenes"
    name, colour = flight.named(f"filter {verb}"), flight.tint(PURPLE)
    return Mark("points", name, points, colour, 6, symbol="square", text=text)
