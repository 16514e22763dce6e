"""A conjunction in its encounter plane: the zone, and the pass before and after the dodge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.scenario.schema.constraints import own_orbit
from rit_cbf_recording.report.charts import BLUE, GREY, INK, ORANGE, RED, Axis, Chart, Mark, Panel
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import length_unit, padded
from rit_cbf_recording.report.shapes import placed, shapes_of

_MOST = 3
_TURN = np.linspace(0.0, 2.0 * np.pi, 241)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN)))


def encounter_charts(flights: Sequence[Flight]) -> Iterator[Chart]:
    """One for each of the first flight's likeliest conjunctions."""
    met = [each for each in flights[0].run.summary.get("encounters", []) if each["before"]]
    met.sort(key=lambda each: -each["before"]["probability"])
    for number, encounter in enumerate(met[:_MOST], 1):
        name = encounter["name"]
        if any(name in each.names for each in flights[0].scene.constraints):
            yield _chart("encounter" + f"_{number}" * (number > 1), encounter, flights)


def _chart(key: str, encounter: dict[str, Any], flights: Sequence[Flight]) -> Chart:
    name, plane = encounter["name"], np.array(encounter["before"]["plane"])
    constraint = next(each for each in flights[0].scene.constraints if name in each.names)
    (zone,) = shapes_of(constraint, (name,), 1.0)
    assert zone.semi_axes is not None
    frame = placed(constraint, np.array([encounter["time"]]))[1][0]
    # Zones are needles, so the axes follow the zone's own, each to a scale of its own.
    turn, reach, _ = np.linalg.svd(plane @ frame.T * zone.semi_axes, full_matrices=False)
    view = (turn * np.where(np.diag(turn) < 0.0, -1.0, 1.0)).T @ plane
    entry = next(each for each in flights[0].run.scenario.settings.constraints if each.name == name)
    about = (orbit := own_orbit(entry)) and orbit.conjunction
    assert about is not None
    values, axes = np.linalg.eigh(view @ np.array(about.covariance) @ view.T)
    sigma = _CIRCLE * np.sqrt(np.abs(values)) @ axes.T

    def point(one: dict[str, Any]) -> Array:
        return np.asarray(view @ (np.array(one["miss"]) @ np.array(one["plane"])))[None]

    marks = [
        Mark("area", "keep-out zone", _CIRCLE * reach + view @ (zone.centre @ frame), RED, 1, 0.15),
        Mark("line", "one sigma of both objects", sigma, GREY, 1.2, dash="dot"),
        Mark("points", name, np.zeros((1, 2)), INK, 8, symbol="cross"),
        Mark("points", "coasting", point(encounter["before"]), ORANGE, 10, symbol="circle-open"),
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
        f"Seen along the relative velocity, {encounter['before']['relative_speed']:.5g} m/s, at "
        "the closest approach. Each axis has its own scale."
    )
    return Chart(key, f"Encounter plane of {name}", caption, (Panel("", sides, scaled),), 1, 420)
