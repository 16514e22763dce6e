"""The zone that holds an uncertain body while the chaser can touch it.

An error along the track is a shift in time, which follows the orbit's curve. docs/safety.md derives
what that adds to the straight ellipsoid, under "Zones from a covariance".
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, dot, length, norms, unit
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.scenario.spread import close_times, drifted, largest_sigma, sensitivities

TIMING_LEEWAY, _SIDE_LEEWAY = 1.0, 1000.0
"""A dodge may bring the chaser this early or late (s), and this far (m) beyond the zone's width."""
_STEP, _MOST_STEPS, _CONTACTS = 500.0, 40_000, 65
"""Contacts are looked for every so many metres of the pass, and so many of them are examined."""
_TURN = np.linspace(0.0, 2.0 * math.pi, 360, endpoint=False)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN)))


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
        bend: what the curve of the orbits adds (m).
        towards: the direction in which the chaser is clearest of the zone, or nearest to its edge.
        reach: how far the zone extends that way, without the hard body (m).
    """

    covariance: Array
    bend: float
    towards: Array
    reach: float


class Encounter:
    """When and how a chaser near its coast can touch a body, within `sigmas` of the errors of both.

    Attributes:
        leeway: how far beside its coast the chaser may be (m).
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
        (most, width), (own, own_width) = (
            [sigmas * largest_sigma(part, each.covariance) for part in each.split(coarse)]
            for each in (body, chaser)
        )
        width += radius + own_width
        self.leeway = _SIDE_LEEWAY + width
        # For each place on the chaser's coast, the time at which the body is nearest to it.
        speed = float(norms((chaser.states(coarse) - body.states(coarse))[:, 3:]).max())
        count = min(int(speed * (window[1] - window[0]) / _STEP), _MOST_STEPS) + _CONTACTS
        places, step = np.linspace(*window, count, retstep=True)
        points, lag = chaser.states(places)[:, :3], np.zeros(count)
        farthest = most + own + TIMING_LEEWAY
        for _ in range(4):
            position, velocity = np.split(body.states(places + lag), 2, axis=1)
            gaps = points - position
            lag = np.clip(lag + dot(gaps, velocity) / dot(velocity, velocity), -farthest, farthest)
        near = np.flatnonzero(norms(gaps) <= width + self.leeway + speed * step)
        near = near[np.linspace(0, len(near) - 1, _CONTACTS * bool(len(near))).astype(int)]
        # The chaser is there `early` by its dodge and `ahead` by its error, the body by `shift`.
        self._places, lag = places[near, None, None], lag[near, None, None]
        slack = (width + self.leeway) / length(body.state[3:])
        early = TIMING_LEEWAY * np.linspace(-1.0, 1.0, 3)[:, None]
        lag = lag + early
        self._ahead = np.linspace(-own, own, 5).clip(-most - lag, most - lag).clip(-own, own)
        self._shifts = np.array(
            [(lag + self._ahead + s).clip(-most, most) for s in (-slack, slack)]
        )
        self._times = self._places - early - self._ahead
        self.times = np.unique(self._times) if len(near) else np.array([body.time])

    def fit(self, *, turning: bool) -> Fit:
        """The zone in inertial axes, or in the body's orbit frame if it is `turning`."""
        body, chaser = self._body, self._chaser
        some = np.append(body.time, np.quantile(self.times, np.linspace(0.0, 1.0, _CONTACTS)))
        axes, spreads = self._axes(some, turning), np.zeros((len(some), 3, 3))
        for each in body, chaser:
            shift, rest = each.split(some)
            straightened = axes[0] @ each.state[3:, None] * shift + axes @ rest
            spreads += straightened @ each.covariance @ straightened.transpose(0, 2, 1)
        covariance = _holding(spreads)
        bend = 0.0
        if self._times.size:
            moved = body.states(self._times + self._shifts) - body.states(self._times)
            moved -= chaser.states(self._places) - chaser.states(self._places - self._ahead)
            curved = (self._axes(self._times, turning) @ moved[..., :3, None])[..., 0]
            straight = self._shifts[..., None] * body.state[3:]
            straight -= self._ahead[..., None] * chaser.state[3:]
            bend = float(norms(curved - straight @ axes[0].T).max())
        miss, velocity = (chaser.state - body.state).reshape(2, 3) @ axes[0].T
        towards, reach = _clearest(self._sigmas**2 * covariance, miss, velocity)
        return Fit(covariance, bend, towards, reach + bend)

    def _axes(self, times: Array, turning: bool) -> Array:
        if not turning:
            return np.broadcast_to(np.eye(3), (*times.shape, 3, 3))
        states = self._body.states(times.reshape(-1, 1))
        axes = OrbitFrame().sample(AnchorSamples(states, np.zeros_like(states[..., 3:])))
        return axes.transforms[:, :3, :3].reshape(*times.shape, 3, 3)


def _holding(shapes: Array) -> Array:
    """An ellipsoid that holds each: in axes where two are diagonal, take the larger entries."""
    union = shapes[0] + 1e-14 * shapes.trace(axis1=1, axis2=2).max() * np.eye(3)
    # The farthest from the first come first, which leaves little for those between.
    for shape in sorted(shapes, key=lambda each: -eigh(each, union, eigvals_only=True)[-1]):
        ratios, axes = eigh(shape, union)
        grown = union @ axes * np.sqrt(np.maximum(ratios - 1.0, 0.0))
        union = union + grown @ grown.T
    return np.asarray(0.5 * (union + union.T))


def _clearest(shape: Array, miss: Array, velocity: Array) -> tuple[Array, float]:
    """The normal, across the pass, that leaves most room to the ellipsoid, and its reach there."""
    plane = np.linalg.svd(velocity[None])[2][1:]
    root = np.linalg.cholesky(plane @ shape @ plane.T)
    normals = unit(np.vstack((_CIRCLE, _CIRCLE @ np.linalg.inv(root))))
    reaches = norms(normals @ root)
    best = int((normals @ plane @ miss - reaches).argmax())
    return normals[best] @ plane, float(reaches[best])
