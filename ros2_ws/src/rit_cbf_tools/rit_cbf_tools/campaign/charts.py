"""The figures of a campaign."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from rit_cbf_recording.report.charts import PALETTE, RED, Axis, Chart, Mark, Panel, joined
from rit_cbf_recording.report.scales import padded, time_unit
from rit_cbf_recording.run_folder import Summary
from rit_cbf_tools.campaign.plan import describe
from rit_cbf_tools.campaign.rows import Row
from rit_cbf_tools.campaign.summary import group_name

FIGURES = {
    "delta_v": "delta-v (m/s)",
    "least_margin": "least margin (m)",
    "least_speed_margin": "least speed margin (m/s)",
    "final_distance": "final distance (m)",
}
_COLOURS = dict(zip(("random", "adversarial", "none"), PALETTE, strict=False))
_BINS = 30
_MOST_POINTS = 40
_INTERVAL = "timers.measurement_interval"

Group = dict[str, Any]


def campaign_charts(summary: Summary, rows: Iterable[Row]) -> Iterator[Chart]:
    """Nothing if no run flew to its end."""
    groups = [group for group in summary["groups"] if group["delta_v"]]
    figures = [name for name in FIGURES if summary[name]]
    if groups:
        yield _histograms(summary, figures, rows)
        if len(summary["sweep"]) > 1:
            yield _boxes(summary, figures, groups)
        yield _fuel(groups)


def _histograms(summary: Summary, figures: Sequence[str], rows: Iterable[Row]) -> Chart:
    spans = {name: np.array([summary[name]["min"], summary[name]["max"]]) for name in figures}
    edges = {name: np.linspace(*padded(spans[name], 1e-3), _BINS + 1) for name in figures}
    counts: dict[tuple[str, str], Any] = defaultdict(lambda: np.zeros(_BINS))
    for row in rows:
        for name in figures:
            if (value := getattr(row, name)) is not None:
                counts[name, row.disturbance][np.searchsorted(edges[name][1:-1], value)] += 1
    panels = []
    for name in figures:
        marks = []
        for disturbance, colour in _COLOURS.items():
            if (name, disturbance) in counts:
                heights = np.pad(np.repeat(counts[name, disturbance], 2), 1)
                steps = np.column_stack((np.repeat(edges[name], 2), heights))
                marks.append(Mark("area", disturbance, steps, colour, 1.2, 0.3))
        top = max((mark.points[:, 1].max() for mark in marks), default=1.0)
        if "margin" in name and spans[name][0] < 0.0:
            marks.append(Mark("line", "limit", np.array([[0.0, 0.0], [0.0, top]]), RED))
        step = max(int(np.ceil(top / 5)), 1)
        ticks = tuple((float(count), str(count)) for count in range(0, int(top) + 1, step))
        axes = Axis(FIGURES[name]), Axis("runs", (0.0, 1.05 * top), ticks)
        panels.append(Panel("", axes, tuple(marks)))
    caption = "All the runs that flew to their end. A margin below zero is a violation."
    columns = 2 if len(panels) == 4 else len(panels)
    return Chart("spread", "Spread over the runs", caption, tuple(panels), columns, 230)


def _boxes(summary: Summary, figures: Sequence[str], groups: Sequence[Group]) -> Chart:
    points = summary["sweep"][:_MOST_POINTS]
    ticks = tuple((float(at), ", ".join(values.values())[:24]) for at, values in enumerate(points))
    across = Axis(", ".join(points[0]), (-0.6, len(points) - 0.4), ticks)
    groups = [group for group in groups if group["point"] < len(points)]
    panels = []
    for name in figures:
        marks: list[Mark] = []
        for group in (group for group in groups if group[name]):
            beside = [other for other in groups if other["point"] == group["point"]]
            at = group["point"] + 0.3 * (beside.index(group) - (len(beside) - 1) / 2)
            marks += _box(at, group[name], group["disturbance"])
        panels.append(Panel("", (across, Axis(FIGURES[name])), tuple(marks)))
    caption = "A box spans the quartiles about the median, and its whiskers reach the extremes."
    caption += " Swept values stand as they were given; a bare number is in SI units."
    if len(summary["sweep"]) > len(points):
        caption += f" These are the first {len(points)} points; the tables have them all."
    return Chart("sweep", "Spread at each point of the sweep", caption, tuple(panels), height=170)


def _box(at: float, spread: dict[str, float], disturbance: str) -> Iterator[Mark]:
    colour, left, right = _COLOURS[disturbance], at - 0.11, at + 0.11
    low, middle, high = spread["q25"], spread["median"], spread["q75"]
    box = np.array([[left, low], [right, low], [right, high], [left, high], [left, low]])
    strokes = [
        [[at, spread["min"]], [at, low]],
        [[at, high], [at, spread["max"]]],
        [[left, middle], [right, middle]],
    ]
    yield Mark("area", disturbance, box, colour, 1.0, 0.3)
    yield Mark("line", disturbance, joined(np.array(strokes)), colour, 1.8)


def _fuel(groups: Sequence[Group]) -> Chart:
    series: dict[str, list[Group]] = defaultdict(list)
    for group in sorted(groups, key=lambda group: group["measurement_interval"]):
        others = {key: value for key, value in group["sweep"].items() if key != _INTERVAL}
        series[group_name({**group, "sweep": others})].append(group)
    intervals = np.array([group["measurement_interval"] for group in groups])
    unit, size = time_unit(intervals.max())
    marks, shown = [], list(series.items())[: len(PALETTE)]
    for (name, members), colour in zip(shown, cycle(PALETTE), strict=False):
        times = np.array([group["measurement_interval"] / size for group in members])
        low, median, high = (
            np.column_stack((times, [group["delta_v"][key] for group in members]))
            for key in ("min", "median", "max")
        )
        text = tuple(
            f"{describe(group['sweep'])} {group['failed']} of {group['runs']} runs failed".strip()
            for group in members
        )
        failed = np.array([bool(group["failed"]) for group in members])
        marks += [
            Mark("line", name, median, colour, 2.0),
            Mark("area", name, np.vstack((low, high[::-1])), colour, 0.0, 0.12),
            Mark("line", name, joined(np.stack((low, high), axis=1)), colour, 1.0),
            Mark("points", name, median, colour, 7, text=text),
            Mark("points", "some runs failed", median[failed], RED, 15, symbol="circle-open"),
        ]
    caption = "The median, and the range from the least to the most."
    if not np.ptp(intervals):
        caption += " Add --sweep measurement_interval=A,B,C to get a curve."
    if len(series) > len(shown):
        caption += f" These are the first {len(shown)} of {len(series)} curves."
    across = Axis(f"measurement interval T_M ({unit})", padded(intervals / size))
    panel = Panel("", (across, Axis(FIGURES["delta_v"])), tuple(marks))
    return Chart("fuel", "Fuel against the measurement interval", caption, (panel,), height=340)
