"""The three timers, with the fixes and impulses that reset them."""

from collections.abc import Iterator

import numpy as np

from rit_cbf.events import BodyFix
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds
from rit_cbf_recording.report.charts import (
    BLUE,
    GREEN,
    GREY,
    NOWHERE,
    ORANGE,
    PURPLE,
    Axis,
    Chart,
    Mark,
    Panel,
)
from rit_cbf_recording.report.figures.timeline import Timeline
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import fitted, named_rows, padded, time_unit

_SAMPLES_SHOWN = 40
_MOST_BODIES = 8


def timer_chart(timeline: Timeline) -> Chart:
    """Thrust has no dwell time, so its chart has two panels."""
    flights = timeline.flights
    longest = max(seconds(flight.scenario.timers.max_measurement_interval) for flight in flights)
    unit, size = time_unit(longest)
    panels = []
    for title, column, shown in (
        ("Time to the next fix", "time_to_measurement", flights),
        ("Dwell time left", "dwell_remaining", [flight for flight in flights if flight.impulsive]),
    ):
        marks = []
        for flight in shown:
            points = timeline.curve(flight.times, flight.column(column) / size)
            marks.append(Mark("line", flight.named("timer"), points, flight.tint(BLUE), 1.2))
        for flight in shown:
            marks += _events(flight, timeline, flight.column(column) / size)
        if shown:
            panels.append(timeline.panel(title, f"timer ({unit})", marks))
    caption = "Each timer runs down, and is set again by a fix, an impulse or a sample."
    if any(flight.impulsive for flight in flights):
        caption += " The dwell timer is set when an impulse is decided, one input delay before it."
    else:
        caption += " Thrust has no dwell time."
    if bodies := list(_body_panel(timeline)):
        panels += bodies
        caption += " A tracked body's fix stands at its own time."
    panels.append(_sample_panel(flights[0]))
    symbols = (
        Mark("points", "fix", NOWHERE, GREY, 7, symbol="circle-open"),
        Mark("points", "impulse", NOWHERE, GREY, 6, symbol="diamond"),
    )[: 1 + flights[0].impulsive] * (len(flights) > 1)
    return Chart("timers", "Timers", caption, tuple(panels), height=130, symbols=symbols)


def _events(flight: Flight, timeline: Timeline, timer: Array) -> Iterator[Mark]:
    fixes = flight.run.measurements["t"]
    fixes = fixes[(fixes >= flight.times[0]) & (fixes <= flight.times[-1])]
    points = timeline.curve(fixes, timer[flight.sample_at(fixes)])
    yield Mark("points", flight.named("fix"), points, flight.tint(GREEN), 7, symbol="circle-open")
    if flight.impulsive:
        times = flight.run.commands["t"]
        points = timeline.curve(times, timer[flight.sample_at(times)])
        colour = flight.tint(ORANGE)
        yield Mark("points", flight.named("impulse"), points, colour, 6, symbol="diamond")


def _body_panel(timeline: Timeline) -> Iterator[Panel]:
    """A row for each tracked body. A gap in it is a fix that never came."""
    flights = timeline.flights
    tracked = [each.body for flight in flights for each in flight.scenario.settings.tracking]
    names = list(dict.fromkeys(tracked))
    rows = {name: -float(row) for row, name in enumerate(names[:_MOST_BODIES])}
    marks = []
    for flight in flights:
        for name, height in rows.items():
            fixes = [
                fix
                for arrival in flight.run.arrivals
                if isinstance(fix := arrival.event, BodyFix) and fix.body == name
                if flight.times[0] <= seconds(fix.time) <= flight.times[-1]
            ]
            fixes = fixes[:: max(-(-len(fixes) // timeline.buckets), 1)]
            points = np.array([(seconds(fix.time) / timeline.seconds, height) for fix in fixes])
            text = tuple(
                f"{name}: within {fix.position_bound:.4g} m and {fix.velocity_bound:.4g} m/s"
                for fix in fixes
            )
            label, colour = flight.named("body fix"), flight.tint(PURPLE)
            marks.append(Mark("points", label, points.reshape(-1, 2), colour, 6, text=text))
    if rows:
        title = "Fixes of tracked bodies"
        title += f", the first {len(rows)} of {len(names)}" * (len(rows) < len(names))
        yield timeline.panel_on(title, named_rows(rows), marks)


def _sample_panel(flight: Flight) -> Panel:
    """Over a whole flight this timer would be a solid bar."""
    times, period = flight.times[:_SAMPLES_SHOWN], seconds(flight.scenario.timers.sample_period)
    teeth = np.column_stack((np.repeat(times, 2), np.tile([0.0, period], len(times))))
    marks = [Mark("line", flight.named("timer"), teeth, flight.tint(BLUE), 1.2)]
    axis, marks = fitted("timer (s)", marks)
    title = f"Time to the next sample, over the first {len(times)} samples"
    return Panel(title, (Axis("time (s)", padded(times, 0.008)), axis), tuple(marks))
