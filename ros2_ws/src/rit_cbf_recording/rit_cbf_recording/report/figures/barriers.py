"""Each barrier inside its band, and the true error against its bound."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rit_cbf.model.arrays import Array, block_norms
from rit_cbf_recording.report.barrier_values import BarrierValues, barrier_values
from rit_cbf_recording.report.charts import BLUE, GREY, NOWHERE, ORANGE, RED, Chart, Mark
from rit_cbf_recording.report.figures.timeline import Timeline
from rit_cbf_recording.report.flight import MOST_CONSTRAINTS, Flight
from rit_cbf_recording.report.scales import finite, small_value
from rit_cbf_recording.report.thinning import band, curve

_BUCKETS_IN_ALL = 7200
_KILOMETRES_FROM = 100.0


def barrier_chart(timeline: Timeline) -> Chart:
    """A panel for each drawn constraint."""
    flights, panels = timeline.flights, []
    names, values = flights[0].names, [barrier_values(flight) for flight in flights]
    buckets = min(_BUCKETS_IN_ALL // (len(names) * len(flights)), timeline.buckets)
    span = np.array([0.0, max(flight.times[-1] for flight in flights) / timeline.seconds])
    for name in names:
        marks = [
            mark
            for flight, known in zip(flights, values, strict=True)
            for mark in _marks(flight, name, known.get(name), buckets, timeline.seconds)
        ]
        lines = [np.abs(finite(mark.points[:, 1])) for mark in marks if mark.kind == "line"]
        lines = [line for line in lines if len(line)]
        smallest = min((float(np.quantile(line, 0.1)) for line in lines), default=0.0)
        marks.append(Mark("line", "limit", np.column_stack((span, np.zeros(2))), RED, 1.0))
        entries = (flight.run.summary["margins"].get(name) for flight in flights)
        unit = next(filter(None, entries))["unit"]
        if unit == "m" and smallest > _KILOMETRES_FROM and max(map(np.max, lines)) > 5e3:
            marks = [replace(mark, points=mark.points / [1.0, 1e3]) for mark in marks]
            unit, smallest = "km", smallest / 1e3
        panels.append(timeline.panel(name, f"h ({unit})", marks, smallest))
    columns = 1 if len(names) <= 2 else 2 if len(names) <= 10 else 3
    symbols = (Mark("area", "band of uncertainty", NOWHERE, GREY, 0.0, 0.27),) * (len(flights) > 1)
    caption = _caption(flights[0])
    return Chart("barriers", "Barriers", caption, tuple(panels), columns, 150, symbols=symbols)


def _caption(flight: Flight) -> str:
    sentences = [
        "A constraint holds while its barrier h is below zero. The band is h over the two balls "
        "that hold the truth. A tight tube is narrower than its balls, so the band may pass zero "
        "while the proved bound does not. That bound is the most that the verifier allowed h to "
        "reach over the horizon ahead."
    ]
    if flight.assured.any():
        sentences.append(
            "An escape bounds each constraint itself, so h has no lookahead here, and the bound is "
            "drawn only for assured decisions."
        )
    if any(constraint.drift_time for constraint in flight.scene.constraints):
        sentences.append("For passive safety, h is the worst on the free drift from each instant.")
    if (count := len(flight.run.summary["margins"])) > MOST_CONSTRAINTS:
        sentences.append(f"These are the nearest {MOST_CONSTRAINTS} of {count} constraints.")
    if set(flight.names) - {name for each in flight.scene.constraints for name in each.names}:
        sentences.append("A barrier that needs your own code shows only its proved bound.")
    return " ".join(sentences)


def _marks(
    flight: Flight, name: str, values: BarrierValues | None, buckets: int, seconds: float
) -> Iterator[Mark]:
    if values is not None:
        times, colour = values.times / seconds, flight.tint(BLUE)
        outline = band(buckets, times, values.low, values.high)
        yield Mark("area", flight.named("band of uncertainty"), outline, colour, 0.0, 0.27)
        label = flight.named("truth" if flight.has_truth else "estimate")
        yield Mark("line", label, curve(buckets, times, values.value), colour)
    if (values is None or not flight.label) and (bound := _proved(flight, name)) is not None:
        passive = any(each.drift_time and name in each.names for each in flight.scene.constraints)
        if passive and flight.impulsive:
            # A row holds the state before its impulse, whose drift the decision before has proved.
            bound = np.maximum(bound, np.fmax(bound, np.append(bound[:1], bound[:-1])))
        bound = np.where(flight.assured, bound, np.nan) if flight.assured.any() else bound
        points = curve(buckets, flight.execution_times / seconds, bound)
        yield Mark("line", flight.named("proved bound"), points, flight.tint(ORANGE), 1.0)


def _proved(flight: Flight, name: str) -> Array | None:
    """A run with many constraints records a margin only while it is the least."""
    if f"margin_{name}" in flight.run.trajectory:
        bound: Array = -flight.column(f"margin_{name}")
        return bound
    nearest = flight.column("nearest") == name
    return np.where(nearest, -flight.column("least_margin"), np.nan) if nearest.any() else None


def error_chart(timeline: Timeline) -> Chart:
    """The position and the velocity."""
    panels = []
    errors = [block_norms(flight.truth - flight.estimate) for flight in timeline.flights]
    for index, (title, unit) in enumerate((("Position", "m"), ("Velocity", "m/s"))):
        marks = []
        for flight, error in zip(timeline.flights, errors, strict=True):
            true = timeline.curve(flight.times, error[:, index])
            marks.append(Mark("line", flight.named("true error"), true, flight.tint(BLUE)))
            bound = timeline.curve(flight.times, flight.radii[:, index])
            colour, dash = flight.tint(ORANGE), bool(flight.label)
            marks.append(
                Mark(
                    "line",
                    flight.named("bound"),
                    bound,
                    colour,
                    1.0,
                    dash="dot" if dash else "solid",
                )
            )
        smallest = min(small_value(flight.radii[:, index]) for flight in timeline.flights)
        panels.append(timeline.panel(title, f"error ({unit})", marks, smallest / 5.0))
    caption = "The distance from the estimate to the truth must stay under the tube's radius."
    symbols = (Mark("line", "bound", NOWHERE, GREY, 1.0, dash="dot"),) * (len(timeline.flights) > 1)
    if not all(flight.has_truth for flight in timeline.flights):
        caption += " A run with no truth shows only that bound."
    return Chart("errors", "Error and its bound", caption, tuple(panels), symbols=symbols)
