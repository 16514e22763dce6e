"""A cr3bp flight beside the Moon, in the turning frame."""

from collections.abc import Iterator, Sequence

import numpy as np

from rit_cbf.model.arrays import Array, circle
from rit_cbf.model.forces.three_body import MOON_RADIUS, ThreeBody
from rit_cbf_recording.report.charts import BLUE, GREEN, GREY, ORANGE, Axis, Chart, Mark, Panel
from rit_cbf_recording.report.figures.frames import Frames, frames_of
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import finite, padded
from rit_cbf_recording.report.thinning import thin

_FRAMES, _BUCKETS = 500, 600
_KILOMETRE = 1e3
_MOON = MOON_RADIUS / _KILOMETRE * circle(61, closed=True)
_LABELS = "x, away from the Earth (km)", "y, along the Moon's motion (km)", "z, north (km)"


def cislunar_charts(flights: Sequence[Flight], shown: float | None = None) -> Iterator[Chart]:
    """One if the first flight's model is cr3bp, with a panel for each pair of axes."""
    model = flights[0].scene.dynamics
    if not isinstance(model, ThreeBody):
        return
    frames = frames_of(flights, _FRAMES, shown)
    paths = [(flight.path[:, :3] - model.bodies[1]) / _KILOMETRE for flight in flights]
    spreads = [finite(_MOON[:, 0], *(path[:, axis] for path in paths)) for axis in range(3)]
    # One scale serves all panels, so that the Moon is as large in each.
    sides = 0.5 * max(float(np.ptp(each)) for each in spreads) * np.array([-1.0, 1.0])
    ranges = [padded(0.5 * (each.min() + each.max()) + sides) for each in spreads]
    panels = []
    for pair in ([0, 1], [0, 2], [1, 2]):
        marks = [Mark("area", "Moon", _MOON, GREY, 1.0, 0.5)]
        for flight, path in zip(flights, paths, strict=True):
            marks += _path(flight, path[:, pair], frames, _BUCKETS // len(flights))
        axes = (Axis(_LABELS[axis], ranges[axis]) for axis in pair)
        panels.append(Panel("", tuple(axes), tuple(marks), equal=True))
    caption = "From the Moon's centre, in the axes that turn with the Earth and the Moon."
    title = "Path about the Moon"
    yield Chart("moon", title, caption, tuple(panels), 3, 360, frames.labels, frames.first)


def _path(flight: Flight, path: Array, frames: Frames, buckets: int) -> Iterator[Mark]:
    label = flight.named("truth" if flight.has_truth else "estimate")
    yield Mark("line", label, path[thin(buckets, *path.T)], flight.tint(BLUE))
    start = path[np.isfinite(path[:, 0])][:1]
    yield Mark("points", "start", start, GREY if flight.label else GREEN, 8, symbol="square")
    craft = Mark("points", flight.named("spacecraft"), np.zeros((1, 2)), flight.tint(ORANGE), 10)
    yield frames.moving(craft, frames.of(flight, path))
