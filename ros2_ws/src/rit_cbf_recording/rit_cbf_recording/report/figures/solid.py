"""A keep-in polytope in three dimensions, with the path inside it."""

from collections.abc import Iterator, Sequence

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.arrays import Array, dot
from rit_cbf.model.frames import OrbitFrame
from rit_cbf_recording.report.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Axis,
    Chart,
    Mark,
    Panel,
    joined,
)
from rit_cbf_recording.report.figures.frames import Frames, frames_of
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import finite, length_unit, padded
from rit_cbf_recording.report.shapes import Shape, shapes_of
from rit_cbf_recording.report.thinning import thin

_MOST_SOLIDS = 3
_FRAMES = 500
_BUCKETS = 600
_FARTHEST = 1.5
"""How many of its widths from the polytope a path is followed, lest it shrink to a dot."""


def solid_charts(flights: Sequence[Flight], shown: float | None = None) -> Iterator[Chart]:
    """One for each of the first flight's closed polytopes, in the frame where it stands still."""
    faced = [each for each in flights[0].scene.constraints if isinstance(each.barrier, HalfSpaces)]
    solids = [shape for each in faced for shape in shapes_of(each, (), 1.0) if shape.bounded]
    for number, shape in enumerate(solids[:_MOST_SOLIDS], 1):
        key = "polytope" if number == 1 else f"polytope_{number}"
        yield _chart(key, shape, flights, frames_of(flights, _FRAMES, shown))


def _chart(key: str, shape: Shape, flights: Sequence[Flight], frames: Frames) -> Chart:
    assert shape.corners is not None
    name, metres = length_unit(float(np.ptp(shape.corners)))
    corners, cut = shape.corners / metres, False
    marks = list(_polytope(corners))
    for flight in flights:
        path = shape.constraint.place(flight.times).relative(flight.path)[:, 0, :3] / metres
        distant = np.abs(path - corners.mean(axis=0)).max(axis=1) > _FARTHEST * np.ptp(corners)
        path[distant], cut = np.nan, cut or bool(distant.any())
        margin = flight.column("least_margin")
        kept = thin(_BUCKETS // len(flights), *path.T, margin)
        label = flight.named("truth" if flight.has_truth else "estimate")
        marks.append(Mark("line", label, path[kept], flight.tint(BLUE), 1.1))
        start = path[np.isfinite(path[:, 0])][:1]
        colour = GREY if flight.label else GREEN
        marks.append(Mark("points", "start", start, colour, 8, symbol="square"))
        label = flight.named("spacecraft")
        craft = Mark("points", label, np.zeros((1, 3)), flight.tint(ORANGE), 10)
        marks.append(frames.moving(craft, frames.of(flight, path)))
    rotating = bool(shape.constraint.frame)
    labels = ("radial", "along-track", "cross-track") if rotating else ("x", "y", "z")
    if turning := rotating and not isinstance(shape.constraint.frame, OrbitFrame):
        labels = "body x", "body y", "body z"
    axes = tuple(
        Axis(f"{label} ({name})", padded(finite(*(mark.points[:, index] for mark in marks))))
        for index, label in enumerate(labels)
    )
    frame = "the rotating frame" if rotating else flights[0].scene.axes_name
    frame = "the target's body frame" if turning else frame
    caption = f"In {frame}, where it stands still."
    caption += " A path is cut off where it strays far outside." * cut
    panels = (Panel("", axes, tuple(marks), equal=True),)
    return Chart(key, "Keep-in polytope", caption, panels, 1, 560, frames.labels, frames.first)


def _polytope(corners: Array) -> Iterator[Mark]:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(corners)
    normals = hull.equations[:, :3]
    # A triangle's neighbour lies across the side that leaves out the corner of the same index.
    folded = dot(normals[:, None], normals[hull.neighbors]) < 1.0 - 1e-9
    sides = np.stack([np.delete(hull.simplices, index, axis=1) for index in range(3)], axis=1)
    edges = np.unique(np.sort(sides[folded], axis=1), axis=0)
    yield Mark("line", "keep-in limit", joined(corners[edges]), GREY, 1.0)
    yield Mark("mesh", "", corners, GREY, opacity=0.08, triangles=hull.simplices.astype(np.intp))
