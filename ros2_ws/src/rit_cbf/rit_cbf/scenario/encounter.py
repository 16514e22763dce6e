"""The zone that holds an uncertain body while the chaser can touch it.

An error along the track is a shift in time, which follows the orbit's curve. docs/safety.md derives
what that adds to the straight ellipsoid, under "Zones from a covariance".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.covariance import TIMING_LEEWAY
from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, circle, dot, length, norms, unit
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.scenario.spread import close_times, drifted, largest_sigma, sensitivities

_LEEWAY = np.array([1000.0, 0.0, 100.0])
"""A dodge may take the chaser this far (m) beyond the zone's own width, in height and sideways."""
_STEP, _POINTS, _MOST_STEPS = 2000.0, 1000, 10_000
"""Contacts are looked for every so many metres of the pass."""
_PLACES = 56
"""So many places of contact are examined, and as many more as `close_times` has over their span."""
_HELD = 1.001
"""A covariance that exceeds the zone's by at most this factor is held by scaling the zone."""
_CIRCLE = circle(360)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A body with its state and the covariance (6, 6) of that, both at `time` (s)."""

    state: Array
    covariance: Array
    gravity: Gravity
    time: float

    def states(self, times: Array) -> Array:
        """Its modelled states at times of any shape."""
        found = drifted(self.state[None], self.gravity, times.ravel(), self.time)
        return found.reshape(*times.shape, 6)

    def axes(self, times: Array) -> Array:
        """Those of its orbit frame, as rows."""
        states = self.states(times.reshape(-1, 1))
        frame = OrbitFrame().sample(AnchorSamples(states, np.zeros_like(states[..., 3:])))
        return frame.axes.reshape(*times.shape, 3, 3)

    def split(self, times: Array) -> tuple[Array, Array]:
        """Its position's error as a shift in time (N, 1, 6) and the rest (N, 3, 6), as maps."""
        slopes = sensitivities(self.state, self.gravity, times, self.time)
        velocity = self.states(times)[:, 3:]
        shift = (velocity / dot(velocity, velocity)[:, None])[:, None] @ slopes
        return shift, slopes - velocity[..., None] * shift


class Fit(NamedTuple):
    """A zone in one frame.

    Attributes:
        covariance: holds that of the straightened error whenever there can be contact.
        centre: where the tangent to the orbit's curve at the contacts puts an error of zero.
        bend: how far the curve leaves that tangent (m).
        towards: the direction in which the chaser is clearest of the zone, or nearest to its edge.
        reach: how far the zone extends that way, without the hard body (m).
    """

    covariance: Array
    centre: Array
    bend: float
    towards: Array
    reach: float


class Encounter:
    """When and how a chaser near its coast can touch a body, within `sigmas` of the errors of both.

    Attributes:
        leeway: how far (m) from its coast the chaser may be, in the orbit frame, beside its timing.
        times: some that span the contacts; with no contact, the closest approach.
    """

    def __init__(
        self,
        body: Uncertain,
        chaser: Uncertain,
        sigmas: float,
        radius: float,
        window: tuple[float, float],
    ) -> None:
        self._body, self._chaser, self._sigmas = body, chaser, sigmas
        coarse = close_times(body.state, body.gravity, *window)
        most, own = (
            sigmas * largest_sigma(each.split(coarse)[0], each.covariance)
            for each in (body, chaser)
        )
        longest = most + own + TIMING_LEEWAY
        self.leeway, room, slack = self._room(coarse, radius)
        places, lags = self._crossings(window, room, longest)
        if len(places):
            # Errors that are large only far from these contacts cannot make one, so look again.
            met = np.append(places, places + lags)
            near = close_times(body.state, body.gravity, met.min() - slack, met.max() + slack)
            self.leeway, room, slack = self._room(near, radius)
            places, lags = self._crossings(window, room, longest)
        # The chaser is at its place `early` by its dodge and `ahead` by its error. The body is
        # there by its own error, a `shift`, give or take what lies beside the two tracks.
        early = TIMING_LEEWAY * np.linspace(-1.0, 1.0, 3)
        self._places, lags = places[:, None, None], lags[:, None] + early
        reach = most + slack
        low, high = np.clip([-reach - lags, reach - lags], -own, own)
        self._ahead = np.linspace(low, high, 5, axis=-1)
        lags = lags[..., None] + self._ahead
        low, high = np.clip([lags - slack, lags + slack], -most, most)
        self._shifts = np.linspace(low, high, 5)
        self._times = self._places - early[:, None] - self._ahead
        self.times = np.unique(self._times) if len(places) else np.array([body.time])

    def fit(self, *, turning: bool) -> Fit:
        """The zone in inertial axes, or in the body's orbit frame if it is `turning`."""
        body, chaser = self._body, self._chaser
        times = body_times = places = self.times
        if self._times.size:
            # Each object's error is the one that it has where the tracks cross, but the frame is
            # that of the time at which they touch. All change slowly, so every other value does.
            grids = self._times, self._times + self._shifts, self._places
            times, body_times, places = (
                each[::2, :, ::2, ::2].ravel() for each in np.broadcast_arrays(*grids)
            )
        axes, spreads = self._axes(times, turning), np.zeros((len(times), 3, 3))
        centre, tangents, bend = self._tangents(turning)
        for each, there, tangent in zip(
            (body, chaser), (body_times, places), tangents, strict=True
        ):
            shift, rest = each.split(there)
            straightened = tangent[:, None] * shift + axes @ rest
            spreads += straightened @ each.covariance @ straightened.transpose(0, 2, 1)
        covariance, midst = _holding(spreads), np.sort(times)[len(times) // 2] + np.array([0, 0.01])
        offsets = (chaser.states(midst) - body.states(midst))[:, :3, None]
        miss, later = (self._axes(midst, turning) @ offsets)[..., 0] - centre
        towards, reach = _clearest(self._sigmas**2 * covariance, miss, later - miss)
        return Fit(covariance, centre, bend, towards, reach + bend)

    def _room(self, times: Array, radius: float) -> tuple[Array, Array, float]:
        """At these times: the leeway, how far apart two tracks can touch, and the time for that."""
        widths = np.full(3, radius)
        for each in self._body, self._chaser:
            rest = each.axes(times) @ each.split(times)[1]
            widths += self._sigmas * np.sqrt(dot(rest @ each.covariance, rest).max(axis=0))
        leeway = _LEEWAY + widths
        # The two orbit frames share only the vertical, so the level widths count in either way.
        height, level = (widths + leeway) @ np.array([[1, 0], [0, 1], [0, 1]])
        states = np.vstack([each.states(times) for each in (self._body, self._chaser)])
        slope = np.abs(dot(unit(states[:, :3]), unit(states[:, 3:]))).max()
        along = level + 2.0 * slope * height
        room = np.array([height + 2.0 * slope * level, along, along])
        return leeway, room, float(along / norms(states[:, 3:]).min())

    def _crossings(
        self, window: tuple[float, float], room: Array, longest: float
    ) -> tuple[Array, Array]:
        """Some times at which the coast is near the body's track, and the body's lag there."""
        body, speed = self._body, length((self._chaser.state - self._body.state)[3:])
        count = min(int(speed * (window[1] - window[0]) / _STEP), _MOST_STEPS) + _POINTS
        places, lags = np.linspace(*window, count), np.zeros(count)
        points = self._chaser.states(places)[:, :3]
        for _ in range(4):
            position, velocity = np.split(body.states(places + lags), 2, axis=1)
            lags += dot(points - position, velocity) / dot(velocity, velocity)
            lags = lags.clip(-longest, longest)
        offsets = points - body.states(places + lags)[:, :3]
        gaps = (body.axes(places + lags) @ offsets[..., None])[..., 0]
        room = room + np.abs(np.gradient(gaps, axis=0))
        near = np.flatnonzero((np.abs(gaps) <= room).all(axis=1))
        if len(near):
            span = close_times(body.state, body.gravity, *places[near[[0, -1]]])
            near = np.unique(near[np.linspace(0, len(near) - 1, _PLACES + len(span)).astype(int)])
        return places[near], lags[near]

    def _tangents(self, turning: bool) -> tuple[Array, Array, float]:
        """The affine map of the two shifts in time that fits the contacts, and what it leaves."""
        body, chaser, times = self._body, self._chaser, self._times
        tangents = np.array([body.state[3:], chaser.state[3:]])
        tangents = tangents @ self._axes(np.array([body.time]), turning)[0].T
        if not times.size:
            return np.zeros(3), tangents, 0.0
        moved = body.states(times + self._shifts) - body.states(times)
        moved -= chaser.states(self._places) - chaser.states(self._places - self._ahead)
        curved = (self._axes(times, turning) @ moved[..., :3, None]).reshape(-1, 3)
        shifts = np.stack(np.broadcast_arrays(self._shifts, -self._ahead), axis=-1).reshape(-1, 2)
        left = curved - shifts @ tangents
        tilts = np.linalg.lstsq(shifts - shifts.mean(axis=0), left - left.mean(axis=0), 1e-6)[0]
        left -= shifts @ tilts
        centre = 0.5 * (left.min(axis=0) + left.max(axis=0))
        return centre, tangents + tilts, float(norms(left - centre).max()) + self._sag()

    def _sag(self) -> float:
        """How far the orbits' curve may leave its chords, between two of the sampled contacts."""
        shifts = np.stack(np.broadcast_arrays(self._shifts, self._ahead), axis=-1)
        steps = (np.diff(shifts, axis=axis) for axis in range(shifts.ndim - 1))
        squares = TIMING_LEEWAY**2 + sum(dot(step, step).max(initial=0.0) for step in steps)
        lowest = min(
            norms(each.states(self.times)[:, :3]).min() for each in (self._body, self._chaser)
        )
        return float(self._body.gravity.mu / lowest**2 * squares / 8.0)

    def _axes(self, times: Array, turning: bool) -> Array:
        return self._body.axes(times) if turning else np.tile(np.eye(3), (*times.shape, 1, 1))


def _holding(shapes: Array) -> Array:
    """An ellipsoid that holds each: their mean, grown along the axes of the one most outside it."""
    union = shapes.mean(axis=0) + 1e-14 * shapes.trace(axis1=1, axis2=2).max() * np.eye(3)
    while len(shapes):
        root = np.linalg.cholesky(union)
        inverse = np.linalg.inv(root)
        ratios, axes = np.linalg.eigh(inverse @ shapes @ inverse.T)
        worst = ratios[:, -1].argmax()
        grown = root @ axes[worst] * np.sqrt(np.maximum(ratios[worst] - 1.0, 0.0))
        # The union only grows, so what it holds needs no second look.
        outside = ratios[:, -1] > _HELD
        outside[worst] = False
        union, shapes = union + grown @ grown.T, shapes[outside]
    return np.asarray(0.5 * _HELD * (union + union.T))


def _clearest(shape: Array, miss: Array, velocity: Array) -> tuple[Array, float]:
    """The normal, across the pass, that leaves most room to the ellipsoid, and its reach there."""
    plane = np.linalg.svd(velocity[None])[2][1:]
    root = np.linalg.cholesky(plane @ shape @ plane.T)
    normals = unit(np.vstack((_CIRCLE, _CIRCLE @ np.linalg.inv(root))))
    reaches = norms(normals @ root)
    best = int((normals @ plane @ miss - reaches).argmax())
    return normals[best] @ plane, float(reaches[best])
