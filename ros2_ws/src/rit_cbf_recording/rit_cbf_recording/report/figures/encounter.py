"""A conjunction in its encounter plane: the zone, and the pass before and after the dodge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.model.arrays import Array, unit
from rit_cbf_recording.report.charts import BLUE, GREY, INK, ORANGE, RED, Axis, Chart, Mark, Panel
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import length_unit, padded

_MOST = 3
_TURN = np.linspace(0.0, 2.0 * np.pi, 241)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN)))


def encounter_charts(flights: Sequence[Flight]) -> Iterator[Chart]:
    """One for each of the first flight's likeliest conjunctions."""
    met = [each for each in flights[0].run.summary.get("encounters", []) if each["before"]]
    met.sort(key=lambda each: -each["before"]["probability"])
    for number, encounter in enumerate(met[:_MOST], 1):
        yield _chart("encounter" + f"_{number}" * (number > 1), encounter, flights)


def _chart(key: str, encounter: dict[str, Any], flights: Sequence[Flight]) -> Chart:
    name, before = encounter["name"], encounter["before"]
    # Zones are needles, so the axes are the zone's own, each to a scale of its own.
    turn, squares, _ = np.linalg.svd(before["shape"])
    turn *= np.where(np.diag(turn) < 0.0, -1.0, 1.0)
    zone = _CIRCLE * np.sqrt(squares) + encounter["radius"] * unit(_CIRCLE * squares[::-1] ** 0.5)
    axes, variances, _ = np.linalg.svd(turn.T @ before["covariance"] @ turn)

    def point(one: dict[str, Any]) -> Array:
        return np.asarray(np.array([one["miss"]]) @ turn)

    marks = [
        Mark("area", "the zone's sigmas, and its radius", zone, RED, 1, 0.15),
        Mark("line", "one sigma of both", _CIRCLE * variances**0.5 @ axes.T, GREY, dash="dot"),
        Mark("points", name, np.zeros((1, 2)), INK, 8, symbol="cross"),
        Mark("points", "coasting", point(before), ORANGE, 10, symbol="circle-open"),
    ]
    for flight in flights:
        for each in flight.run.summary.get("encounters", []):
            if each["name"] == name and each["after"]:
                flown = point(each["after"])
                marks.append(Mark("points", flight.named("as flown"), flown, flight.tint(BLUE), 8))
    points = np.vstack([mark.points for mark in marks])
    units = [length_unit(float(size)) for size in np.abs(points).max(axis=0)]
    scale = np.array([size for _, size in units])
    labels = "along the zone's long axis", "along its thin axis"
    sides = tuple(
        Axis(f"{label} ({symbol})", padded(side))
        for label, (symbol, _), side in zip(labels, units, (points / scale).T, strict=True)
    )
    scaled = tuple(replace(mark, points=mark.points / scale) for mark in marks)
    caption = (
        f"Seen along the relative velocity, {before['relative_speed']:.5g} m/s, with straight "
        "paths; the filter's zone follows their curve too. Each axis has its own scale."
    )
    return Chart(key, f"Encounter plane of {name}", caption, (Panel("", sides, scaled),), 1, 420)
