"""The path in the target's frame, with its tube, its impulses and the moving constraints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.hulls import WithinRange, swept_spheres
from rit_cbf.guidance.goal import BodyPoint, outline
from rit_cbf.guidance.route import Route
from rit_cbf.model.arrays import Array, norms, unit
from rit_cbf_recording.report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NOWHERE,
    ORANGE,
    PURPLE,
    RED,
    Axis,
    Chart,
    Mark,
    Panel,
    joined,
)
from rit_cbf_recording.report.figures.frames import Frames, frames_of
from rit_cbf_recording.report.flight import MOST_CONSTRAINTS, Flight
from rit_cbf_recording.report.scales import finite, instant, length_unit, padded
from rit_cbf_recording.report.shapes import CIRCLE, Shape, placed, shapes_of
from rit_cbf_recording.report.thinning import thin

_MOST_FRAMES = 500
_MOST_TURNING_OUTLINES = 1500
_BUCKETS = 800
_FLAT = 0.05
"""A path that leaves the main plane by less than this share of its extent gets no side view."""
_CLOSE_UP = 3.0
"""The body frame's view reaches so many times as far as the target's zones and goals."""
_BODY_CAPTION = (
    "Seen from the turning target, where its zones and its port stand still, and a spacecraft at "
    "rest goes round. The view shows the part of the path that is near. The axes are those of the "
    "simulated target, which the controller knows only by fixes."
)


@dataclass(frozen=True, eq=False)
class _Track:
    """A flight's positions (N, 3), commands (M, 3) and escapes, parted by NaN, in the view."""

    flight: Flight
    path: Array
    estimate: Array
    commands: Array
    escapes: Array


@dataclass(frozen=True, eq=False)
class _Body:
    """A shape's centres (F, 3) in the view, and the rotations (F, 3, 3) into it."""

    shape: Shape
    centres: Array
    rotations: Array

    def in_force_near(self, frame: int) -> int:
        """The nearest frame within its window, or else this one."""
        inside = np.flatnonzero(np.isfinite(self.centres[:, 0]))
        return int(inside[np.abs(inside - frame).argmin()]) if len(inside) else frame


@dataclass(frozen=True, eq=False)
class _Plane:
    """A panel's projection (2, 3) in its unit, and the metres in that unit.

    Attributes:
        width: of the view, in that unit.
        largest_command: whose stroke is the longest.
    """

    projection: Array
    metres: float
    width: float
    largest_command: float


def path_chart(flights: Sequence[Flight], shown: float | None = None) -> Chart:
    """The constraints are the first flight's. `shown` is the time (s) at which they stand."""
    scene, tracks = flights[0].scene, [_track(flight) for flight in flights]
    goals = _goal_outlines(flights[0])
    cloud = np.concatenate([np.zeros((1, 3)), *(track.path for track in tracks), *goals.values()])
    cloud = cloud[np.isfinite(cloud).all(axis=1)]
    if scene.body:
        cloud = cloud[norms(cloud) <= _close_up(flights[0], goals)]
    reach = float(np.abs(cloud).max()) or 1.0
    shapes = [s for each in scene.constraints for s in shapes_of(each, flights[0].names, 8 * reach)]
    shapes = shapes[: 2 * MOST_CONSTRAINTS]
    turning = sum(shape.semi_axes is None or len(set(shape.semi_axes)) > 1 for shape in shapes)
    frames = frames_of(flights, min(_MOST_FRAMES, _MOST_TURNING_OUTLINES // (turning or 1)), shown)
    bodies = list(_bodies(flights[0], shapes, frames))

    labels = ("radial", "along-track", "cross-track") if scene.rotating else ("x", "y", "z")
    pairs = [(1, 0), (1, 2)] if scene.rotating else [(0, 1), (0, 2)]
    if scene.body:
        labels, pairs = ("body x", "body y", "body z"), [(0, 1), (0, 2)]
    if np.ptp(cloud[:, 2]) <= _FLAT * np.ptp(cloud, axis=0).max():
        del pairs[1]
    cloud = np.concatenate([cloud, *(_extent(body, reach, frames.first) for body in bodies)])
    width = float(np.ptp(cloud, axis=0).max()) or 1.0
    name, metres = length_unit(width)
    largest = float(finite(np.zeros(1), *(norms(track.commands) for track in tracks)).max())
    panels = []
    for pair in pairs:
        plane = _Plane(np.eye(3)[list(pair)] / metres, metres, width / metres, largest)
        marks = [
            *(mark for track in tracks for mark in _tube(track, plane, len(tracks))),
            *(mark for body in bodies for mark in _constraint(body, plane, frames)),
            *(mark for track in tracks for mark in _path(track, plane, frames, len(tracks))),
            *_goals(goals, plane),
            Mark("points", _origin(flights[0]), np.zeros((1, 2)), INK, 9, symbol="cross"),
        ]
        axes = (Axis(f"{labels[i]} ({name})", padded(cloud[:, i] / metres)) for i in pair)
        panels.append(Panel("", tuple(axes), tuple(marks), equal=True))
    title = "Path in " + ("the target's rotating frame" if scene.rotating else scene.axes_name)
    key, caption = "path", _caption(flights)
    if scene.body:
        key, title, caption = "body", "Path in the target's body frame", _BODY_CAPTION
    symbols = (
        Mark("area", "tube", NOWHERE, GREY, 0.0, 0.25),
        Mark("points", "impulse", NOWHERE, GREY, 6, symbol="diamond"),
    )[: 1 + flights[0].impulsive] * (len(flights) > 1)
    return Chart(
        key, title, caption, tuple(panels), len(pairs), 520, frames.labels, frames.first, symbols
    )


def _goal_outlines(flight: Flight) -> dict[str, Array]:
    """The scenario's goals by name, if the view is the frame that they are given in."""
    if not flight.scene.target_known:
        return {}
    route = Route(flight.scenario.guidance_settings, flight.scenario.timers)
    shown = [each for each in route.stages if isinstance(each.place, BodyPoint) == flight.in_body]
    return {stage.name.removeprefix("the "): outline(stage.place) for stage in shown}


def _close_up(flight: Flight, goals: dict[str, Array]) -> float:
    """The range (m) that the view in the body frame holds."""
    own = [each for each in flight.scene.constraints if each.frame is flight.scene.body]
    sizes = [swept[0].semi_axes.max() for each in own if (swept := swept_spheres(each.barrier))]
    sizes += [norms(points).max() for points in goals.values()]
    return _CLOSE_UP * float(max(sizes, default=0.0)) or np.inf


def _goals(goals: dict[str, Array], plane: _Plane) -> Iterator[Mark]:
    for name, points in goals.items():
        (kind, _, number), seen = name.partition(" "), points @ plane.projection.T
        if len(seen) > 1:
            yield Mark("line", "goal ellipse", seen, PURPLE, 1.8, dash="dot")
            continue
        colour = INK if number else PURPLE
        yield Mark("points", kind, seen, colour, 13, symbol="circle-open", text=(name,))
        if number:
            below = seen - np.array([0.0, 0.015 * plane.width])
            yield Mark("labels", "", below, colour, text=(number,))


def _origin(flight: Flight) -> str:
    return "target" if flight.scene.dynamics or flight.scene.constraints else "origin"


def _caption(flights: Sequence[Flight]) -> str:
    rebuilt = {name for each in flights[0].scene.constraints for name in each.names}
    own = [name for name in flights[0].names if name in flights[0].run.summary["margins"]]
    sentences = [
        "Constraints may move and turn, and are seen in outline at the slider's time. So the "
        "path may cross an outline that was elsewhere then, or that it passed above. The tube is "
        "the position bound about the estimate."
    ]
    if any(flight.run.bodies for flight in flights):
        sentences.append("Bodies that left the model's path are drawn where they really were.")
    elif any(flight.scenario.settings.tracking for flight in flights):
        sentences.append("A tracked body is drawn where its newest fix puts it.")
    if len(flights) == 1 and flights[0].run.escapes:
        sentences.append(
            "An escape is the path that was proved safe to the end, had guidance been overruled "
            "from there on; a few are drawn, by their corners."
        )
    if any(flight.impulsive for flight in flights):
        sentences.append("An impulse's stroke shows its direction; a longer one is larger.")
    if len(flights) > 1:
        sentences.append("The constraints and goals are those of the first run.")
    if len(flights[0].run.summary["margins"]) > MOST_CONSTRAINTS:
        sentences.append(f"Of the zones, only the nearest {MOST_CONSTRAINTS} at most are drawn.")
    if unknown := [name for name in own if name not in rebuilt]:
        sentences.append(f"Not drawn, since that would run your own code: {', '.join(unknown)}.")
    return " ".join(sentences)


def _turned(rotations: Array, vectors: Array) -> Array:
    turned: Array = np.einsum("nij,nj->ni", rotations, vectors)
    return turned


def _track(flight: Flight) -> _Track:
    origins, axes = flight.scene.view(flight.times)
    return _Track(
        flight,
        _turned(axes, flight.path[:, :3] - origins),
        _turned(axes, flight.estimate[:, :3] - origins),
        _turned(axes[flight.sample_at(flight.run.commands["t"])], flight.commands),
        _escapes(flight),
    )


def _escapes(flight: Flight) -> Array:
    """Each escape that was kept, as far as the flight goes."""
    table = flight.run.escapes
    if not table or not (flight.scene.target_known and len(flight.times)):
        return np.empty((0, 3))
    kept = (table["t"] >= 0.0) & (table["t"] <= flight.times[-1])
    if not kept.any():
        return np.empty((0, 3))
    times, places = np.unique(table["t"][kept], return_inverse=True)
    origins, axes = flight.scene.view(times)
    positions = np.column_stack([table[name][kept] for name in ("rx", "ry", "rz")])
    offsets = positions - origins[places] * (not flight.scenario.settings.station.relative)
    breaks = np.flatnonzero(np.diff(table["decided"][kept])) + 1
    return np.insert(_turned(axes[places], offsets), breaks, np.nan, axis=0)


def _bodies(flight: Flight, shapes: Sequence[Shape], frames: Frames) -> Iterator[_Body]:
    origins, view = flight.scene.view(frames.times)
    places = {each: placed(each, frames.times) for each in {shape.constraint for shape in shapes}}
    for shape in shapes:
        anchors, axes = places[shape.constraint]
        rotations = view @ axes.transpose(0, 2, 1)
        centres = _turned(view, anchors[:, shape.body] - origins) + rotations @ shape.centre
        yield _Body(shape, centres, rotations)


def _extent(body: _Body, reach: float, frame: int) -> Array:
    """Corners of the view that hold a body, unless it is so far or large as to dwarf the path."""
    frame = body.in_force_near(frame)
    shape, centre = body.shape, body.centres[frame]
    if shape.semi_axes is not None:
        size = norms(body.rotations[frame] * shape.semi_axes)
    else:
        assert shape.corners is not None
        size = np.abs(shape.corners @ body.rotations[frame].T).max(axis=0)
    limit = (3.0 if shape.keep_out else 30.0) * reach
    fits = shape.bounded and (np.abs(centre) + size).max() < limit
    return np.stack((centre - size, centre + size)) if fits else np.empty((0, 3))


def _constraint(body: _Body, plane: _Plane, frames: Frames) -> Iterator[Mark]:
    shape, centres = body.shape, body.centres @ plane.projection.T
    outlines = shape.outlines(plane.projection @ body.rotations)
    if (nearest := body.in_force_near(frames.first)) != frames.first:
        rim, colour = centres[nearest] + outlines[nearest], RED if shape.keep_out else INK
        yield Mark("line", "in force at another time", rim, colour, 1.5, 0.8, dash="dot")
    if isinstance(shape.constraint.barrier, WithinRange):
        rim = Mark("line", "range within which it binds", outlines[0], GREY, 1.3, dash="dot")
        yield frames.moving(rim, centres, outlines)
        return
    if not shape.keep_out:
        yield frames.moving(Mark("line", "keep-in limit", outlines[0], INK, 1.3), centres, outlines)
        return
    if len(finite(centres)) and np.nanmax(np.nanstd(centres, axis=0)) > 1e-4 * plane.width:
        yield Mark("line", "zone's track", centres, RED, 0.9, 0.5, dash="dot")
    zone = Mark("area", "keep-out zone", outlines[0], RED, 1.0, 0.25)
    yield frames.moving(zone, centres, outlines)
    below = np.array([[0.0, outlines[frames.first, :, 1].min()]])
    yield frames.moving(Mark("labels", "", below, RED, text=shape.names), centres)


def _tube(track: _Track, plane: _Plane, flights: int) -> Iterator[Mark]:
    """The discs swept from one kept sample to the next: half of each, joined."""
    centres, radii = track.estimate @ plane.projection.T, track.flight.radii[:, 0] / plane.metres
    kept = thin(_BUCKETS // (2 + flights), radii, *centres.T)
    kept = kept[np.isfinite(radii[kept] + centres[kept].sum(axis=1))]
    centres, radii = centres[kept] @ np.array([1.0, 1.0j]), radii[kept]
    half = np.exp(1.0j * (np.angle(np.diff(centres))[:, None] + np.linspace(-0.5, 0.5, 9) * np.pi))
    rims = np.hstack(
        (centres[1:, None] + radii[1:, None] * half, centres[:-1, None] - radii[:-1, None] * half)
    )
    if len(rims):
        points = joined(np.stack((rims.real, rims.imag), axis=-1))
        yield Mark("area", track.flight.named("tube"), points, track.flight.tint(BLUE), 0.0, 0.16)


def _path(track: _Track, plane: _Plane, frames: Frames, flights: int) -> Iterator[Mark]:
    flight, path = track.flight, track.path @ plane.projection.T
    colour, radii = flight.tint(BLUE), flight.radii[:, :1] / plane.metres
    approaches = [entry["time"] or 0.0 for entry in flight.run.summary["margins"].values()]
    kept = np.union1d(thin(_BUCKETS // flights, *path.T), flight.sample_at(approaches))
    if len(track.escapes) and not flight.label:
        yield Mark(
            "line", "escape", track.escapes @ plane.projection.T, GREEN, 1.2, 0.8, dash="dot"
        )
    yield Mark(
        "line", flight.named("truth" if flight.has_truth else "estimate"), path[kept], colour
    )
    if flight.impulsive:
        yield from _impulses(track, path, plane)
    elif not flight.label:
        corrected = path[flight.column("action") == "correct"]
        corrected = corrected[thin(_BUCKETS // 2, *corrected.T)]
        yield Mark("points", "filter intervenes", corrected, PURPLE, 2.5)
    start = GREY if flight.label else GREEN
    yield Mark("points", "start", path[np.isfinite(path[:, 0])][:1], start, 8, symbol="square")
    yield frames.moving(
        Mark("line", flight.label, CIRCLE, colour, 1.0),
        frames.of(flight, track.estimate @ plane.projection.T),
        scales=frames.of(flight, radii)[:, 0],
    )
    craft = Mark("points", flight.named("spacecraft"), np.zeros((1, 2)), colour, 10)
    yield frames.moving(craft, frames.of(flight, path))


def _impulses(track: _Track, path: Array, plane: _Plane) -> Iterator[Mark]:
    flight, sizes = track.flight, norms(track.commands)
    if not len(finite(sizes)):
        return
    kept = thin(_BUCKETS // 4, sizes)
    times, sizes = flight.run.commands["t"][kept], sizes[kept]
    starts = path[flight.sample_at(times)]
    lengths = 0.06 * plane.width * plane.metres * np.sqrt(sizes / plane.largest_command)
    ends = starts + (lengths[:, None] * unit(track.commands[kept])) @ plane.projection.T
    text = tuple(f"{size:.3g} m/s at {instant(t)}" for t, size in zip(times, sizes, strict=True))
    colour, name = flight.tint(ORANGE), flight.named("impulse")
    yield Mark("points", name, starts, colour, 6, symbol="diamond", text=text)
    yield Mark("line", name, joined(np.stack((starts, ends), axis=1)), colour, 1.0)
