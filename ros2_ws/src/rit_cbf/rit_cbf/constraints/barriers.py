"""The shapes of constraints, each with an affine bound over a ball (docs/safety.md)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model.arrays import Array, block_norms, dot, norms, unit

_OF_SPEED = np.array([False, True])


class Majorant(NamedTuple):
    """h(z + e) <= value + gradient . e + remainder, for every e within the two radii.

    With both radii zero, `value` is h(z) and `remainder` is zero. `value` has shape (..., rows);
    `gradient` broadcasts to (..., rows, 6) and `remainder` to (..., rows).
    """

    value: Array
    gradient: Array
    remainder: Array | float


class Barrier(Protocol):
    """One or more inequalities kappa <= 0 on a state z = (y, y') in a constraint's own frame.

    States have shape (..., bodies, 6), with one body for all rows or one for each. The barrier is
    h = kappa + gamma d(kappa)/dt, or kappa itself where that depends on the velocity.
    """

    @property
    def unit(self) -> str:
        """The unit of kappa."""

    def violation(self, states: Array) -> Array:
        """The physical constraint (..., rows): positive where it is broken."""

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """Bound h within `radii` (..., bodies, 2) of `states`, for gamma = `lookahead`."""


def _finite(name: str, values: ArrayLike, *, positive: bool = False) -> Array:
    array = np.array(values, dtype=float)
    if not np.isfinite(array).all() or (positive and not (array > 0.0).all()):
        raise ValueError(
            f"{name} is {array.tolist()}; it must be finite{' and positive' * positive}"
        )
    return array


class HalfSpaces:
    """Stay behind flat faces: kappa = normal . y - offset, a row for each face."""

    unit = "m"

    def __init__(self, normals: ArrayLike, offsets: ArrayLike) -> None:
        """Take outward normals (rows, 3), and each face's distance from the origin along them."""
        directions = _finite("a normal", normals).reshape(-1, 3)
        _finite("the length of a normal", norms(directions), positive=True)
        self.normals = unit(directions)
        self.offsets = _finite("an offset", offsets) * np.ones(len(directions))

    def violation(self, states: Array) -> Array:
        """The distance beyond each face."""
        return dot(states[..., :3], self.normals) - self.offsets

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """The barrier is affine, so it is its own bound."""
        gradient = np.concatenate((self.normals, lookahead * self.normals), axis=1)
        return Majorant(dot(states, gradient) - self.offsets, gradient, 0.0)


class ApproachCone(HalfSpaces):
    """Stay inside a circular cone. The barriers are the faces of a pyramid inscribed in it.

    The cone's own kappa has no derivative on the axis, which is where an approach flies.
    """

    def __init__(
        self, axis: ArrayLike, half_angle: float, apex: ArrayLike = (0, 0, 0), faces: int = 16
    ) -> None:
        """The cone opens from `apex` along `axis`; `half_angle` is in radians."""
        if not 0.0 < half_angle < math.pi / 2 or faces < 3:
            raise ValueError("a cone needs a half-angle between 0 and 90 degrees, and 3 faces")
        direction = _finite("the axis", axis)
        _finite("the length of the axis", norms(direction), positive=True)
        self.axis, self.apex = unit(direction), _finite("the apex", apex)
        self.half_angle = half_angle
        across = unit(np.cross(self.axis, np.eye(3)[np.argmin(np.abs(self.axis))]))
        turn = np.linspace(0.0, 2.0 * math.pi, faces, endpoint=False)[:, None]
        outward = np.cos(turn) * across + np.sin(turn) * np.cross(self.axis, across)
        normals = unit(outward - math.tan(half_angle) * math.cos(math.pi / faces) * self.axis)
        super().__init__(normals, normals @ self.apex)

    def violation(self, states: Array) -> Array:
        """The distance outside the circular cone, the same in every row."""
        offset = states[..., :3] - self.apex
        along = offset @ self.axis
        aside = norms(offset - along[..., None] * self.axis)
        outside = aside * math.cos(self.half_angle) - along * math.sin(self.half_angle)
        return np.repeat(outside, len(self.offsets), axis=-1)


class KeepOut:
    """Stay outside spheres or ellipsoids, a row for each.

    kappa = a + uncertainty - |D (y - centre)|, where a is the least semi-axis and
    D = a / semi-axes. D shortens every vector, so `uncertainty` covers any shift of the centre
    up to that length.
    """

    unit = "m"

    def __init__(
        self, semi_axes: ArrayLike, centres: ArrayLike = (0, 0, 0), uncertainty: ArrayLike = 0.0
    ) -> None:
        """Take semi-axes (rows, 3) along the frame's axes, and centres (3,) or (rows, 3)."""
        self.semi_axes = _finite("a semi-axis", semi_axes, positive=True).reshape(-1, 3)
        self.centres = _finite("a centre", centres) * np.ones_like(self.semi_axes)
        self.uncertainty = _finite("the uncertainty", uncertainty) * np.ones(len(self.semi_axes))
        if (self.uncertainty < 0.0).any():
            raise ValueError(
                f"the uncertainty is {self.uncertainty.min()}; it must be zero or more"
            )
        least = self.semi_axes.min(axis=1)
        self._radii = least + self.uncertainty
        self._scale = np.tile(least[:, None] / self.semi_axes, 2)
        self._shift = np.concatenate((self.centres, np.zeros_like(self.centres)), axis=1)
        self._plain = bool((self._scale == 1.0).all() and not self._shift.any())

    @classmethod
    def spheres(
        cls, radii: ArrayLike, centres: ArrayLike = (0, 0, 0), uncertainty: ArrayLike = 0.0
    ) -> "KeepOut":
        """Spheres of these radii."""
        return cls(np.repeat(np.reshape(radii, (-1, 1)), 3, axis=1), centres, uncertainty)

    def violation(self, states: Array) -> Array:
        """The depth inside each zone, along its least axis."""
        depth: Array = self._radii - norms(self._scaled(states)[..., :3])
        return depth

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """kappa is concave, so its tangent bounds it. The remainder is the turn of the normal."""
        scaled = self._scaled(states)
        sizes = block_norms(scaled)
        distance, speed = sizes[..., 0], sizes[..., 1]
        inward = -unit(scaled[..., :3])
        closing = dot(inward, scaled[..., 3:])
        # Over the ball the normal turns by at most an angle, unless the ball holds the centre.
        distance = np.maximum(distance, 1e-300)
        apart = radii[..., 0] < distance
        sine = np.minimum(radii[..., 0], distance) / distance
        versine = sine * sine / (1.0 + np.sqrt(1.0 - sine * sine)) + ~apart
        sideways = np.sqrt(np.maximum(speed * speed - closing * closing, 0.0))
        turning = sine * sideways + versine * np.maximum(-closing, 0.0)
        gradient = np.concatenate((inward, lookahead * inward), axis=-1)
        return Majorant(
            self._radii - distance + lookahead * closing,
            gradient if self._plain else gradient * self._scale,
            lookahead * (turning + np.sqrt(2.0 * versine) * radii[..., 1]),
        )

    @property
    def round(self) -> bool:
        """Whether all are spheres about the origin."""
        return self._plain

    def nearest_on(self, middles: Array, halves: Array) -> Array:
        """The state of each line, from `middles` less `halves` to their sum, of the most kappa."""
        along = (halves * self._scale)[..., :3]
        share = -dot(self._scaled(middles)[..., :3], along) / (dot(along, along) + 1e-300)
        nearest: Array = middles + np.minimum(np.maximum(share, -1.0), 1.0)[..., None] * halves
        return nearest

    def _scaled(self, states: Array) -> Array:
        return states if self._plain else (states - self._shift) * self._scale


class KeepInSphere:
    """Stay inside a sphere. The barrier uses (|y|² - R²) / 2R, which is smooth at the centre."""

    unit = "m"

    def __init__(self, radius: float, centre: ArrayLike = (0, 0, 0)) -> None:
        self.radius = float(_finite("the radius", radius, positive=True))
        self.centre = _finite("the centre", centre)

    def violation(self, states: Array) -> Array:
        """The distance outside the sphere."""
        return norms(states[..., :3] - self.centre) - self.radius

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """The barrier is quadratic, so the remainder is its second-order term."""
        offset, rate = states[..., :3] - self.centre, states[..., 3:]
        value = dot(offset, 0.5 * offset + lookahead * rate) / self.radius - 0.5 * self.radius
        gradient = np.concatenate((offset + lookahead * rate, lookahead * offset), axis=-1)
        remainder = radii[..., 0] * (0.5 * radii[..., 0] + lookahead * radii[..., 1])
        return Majorant(value, gradient / self.radius, remainder / self.radius)


@dataclass(frozen=True)
class SpeedLimit:
    """Slow down on approach: kappa = |y'| - base_speed - slope |y|, in m/s."""

    base_speed: float
    slope: float = 0.0

    def __post_init__(self) -> None:
        _finite("the base speed", self.base_speed, positive=True)
        if not 0.0 <= self.slope < math.inf:
            raise ValueError(f"the slope is {self.slope}; it must be zero or more")

    @property
    def unit(self) -> str:
        """A speed."""
        return "m/s"

    def violation(self, states: Array) -> Array:
        """The speed above the limit."""
        return norms(states[..., 3:]) - self.base_speed - self.slope * norms(states[..., :3])

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """|v| <= (|v|² + s²) / 2s for any s > 0, with equality on the ball's far side."""
        sizes, spread = block_norms(states), radii[..., 1]
        value = sizes.dot(self._weights) - self.base_speed
        # At the origin the range's part of the gradient is zero, which bounds it too.
        sizes = sizes + np.where(_OF_SPEED, radii, 0.0) + 1e-150
        gradient = states * (self._weights / sizes).repeat(3, axis=-1)
        return Majorant(value, gradient, spread * spread / sizes[..., 1])

    @cached_property
    def _weights(self) -> Array:
        return np.array([-self.slope, 1.0])


def is_round(barrier: Barrier) -> bool:
    """Whether kappa depends on the range alone."""
    if type(barrier) is KeepOut:
        return barrier.round
    return type(barrier) is KeepInSphere and not barrier.centre.any()
