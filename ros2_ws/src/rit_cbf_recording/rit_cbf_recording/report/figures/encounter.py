"""A conjunction in its encounter plane: the zone, and the pass before and after the dodge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.model.arrays import Array, circle, unit
from rit_cbf_recording.report.charts import BLUE, GREY, INK, ORANGE, RED, Axis, Chart, Mark, Panel
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import length_unit, padded

_MOST = 3
_UPRIGHT = 0.95
"""An axis with this much of the plane's vertical is said to point up."""
_CIRCLE = circle(241, closed=True)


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
    turn *= np.sign(turn[np.abs(turn).argmax(axis=0), [0, 1]])
    zone = _CIRCLE * np.sqrt(squares) + encounter["radius"] * unit(_CIRCLE * squares[::-1] ** 0.5)
    axes, variances, _ = np.linalg.svd(turn.T @ before["covariance"] @ turn)

    def point(one: dict[str, Any]) -> Array:
        return np.asarray(np.array([one["miss"]]) @ turn)

    sigmas = f"{encounter['sigmas']:.3g} sigmas" if encounter.get("sigmas") else "its sigmas"
    oval = _CIRCLE * variances**0.5 @ axes.T
    marks = [
        Mark("area", f"zone: {sigmas} and {encounter['radius']:.4g} m", zone, RED, 1, 0.15),
        Mark("line", "1 sigma of both objects", oval, GREY, dash="dot"),
        Mark("points", name, np.zeros((1, 2)), INK, 8, symbol="cross"),
        Mark("points", _told("coasting", before), point(before), ORANGE, 10, symbol="circle-open"),
    ]
    for flight in flights:
        for each in flight.run.summary.get("encounters", []):
            if each["name"] == name and (after := each["after"]):
                label, colour = flight.named(_told("as flown", after)), flight.tint(BLUE)
                marks.append(Mark("line", "", np.vstack((point(before), point(after))), colour, 1))
                marks.append(Mark("points", label, point(after), colour, 8))
    points = np.vstack([mark.points for mark in marks])
    units = [length_unit(float(size)) for size in np.abs(points).max(axis=0)]
    scale = np.array([size for _, size in units])
    up = [", upwards" * bool(abs(share) > _UPRIGHT) for share in turn[1]]
    labels = f"along the zone's long axis{up[0]}", f"along its thin axis{up[1]}"
    sides = tuple(
        Axis(f"{label} ({symbol})", padded(side))
        for label, (symbol, _), side in zip(labels, units, (points / scale).T, strict=True)
    )
    scaled = tuple(replace(mark, points=mark.points / scale) for mark in marks)
    caption = (
        f"Where the chaser passes {name}, seen along their relative velocity of "
        f"{before['relative_speed']:.5g} m/s. This is the message's straight ellipse. The filter's "
        "zone bends with the orbit, so far along a long one its edge lies above or below this."
    )
    panel = Panel("Each axis has its own scale", sides, scaled)
    return Chart(key, f"Encounter plane of {name}", caption, (panel,), 1, 420)


def _told(how: str, one: dict[str, Any]) -> str:
    return f"{how}: {one['miss_distance']:.0f} m, probability {one['probability']:.2g}"
