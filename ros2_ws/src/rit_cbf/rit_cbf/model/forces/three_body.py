"""The Earth and the Moon in their turning frame (docs/safety.md, "Two bodies in a turning").

Lemma S4 there gives L_k. Near a libration point its terms cancel. So within rho of a polyline whose
chords are at most c, |F| is also at most its largest value at the corners plus L_1 (rho + c/2). For
the same reason the integrator cannot end at a residual relative to the acceleration. It also ends
at 8 units of rounding in L_0 + L_1 d, and the defect counts that.

A small L_k does not show that a place is in the region, since one body's term can hide the other's.
So the local L_0 is given as more than the region's wherever a path may leave it. Every check of the
region includes L_0: that of a tube, of an anchor, and of the parallelogram of relative fixes.

The region's constants set the length of a segment, the defect, the sag between two bodies, the
jumps of real thrusters and a brake's errors. Those act for a short time, or are small. Local
constants serve for

- the tubes `tight` and `local_ball`, over the ball about each arc, as for any model;
- a segment of an escape, and the estimate's error at a stage, by Lemma S5;
- the orbit frame, within half a step of each sample (`model.frames`).

No turn about the origin leaves F the same, so no tube is curved, and no escape is aligned.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.model.forces.force import HIGHEST_DERIVATIVE, UnevenForce

MOON_RADIUS = 1737400.0

_Size = TypeVar("_Size", float, Array)
_IDENTITY = np.eye(3)
_PLANE = np.array([1.0, 1.0, 0.0])
_LEEWAY = 0.1
"""Within this share of the distance from a body, its L_2 is at most 1.5 times as large."""


@dataclass(frozen=True)
class ThreeBody(UnevenForce):
    """The circular restricted problem about the barycentre: x towards the Moon, z along the turn.

    Attributes:
        min_radius, earth_radius, max_radius: the region is at least so far from the Moon and from
            the Earth, and at most so far from the origin (m).
        lunar: whether orbit frames are about the Moon. Otherwise there are none.
        usual_gradient: l_fr where the flight mostly is; by default the region's.
        distance: between the two bodies (m).
    """

    min_radius: float = MOON_RADIUS
    earth_radius: float = 1e8
    max_radius: float = 8e8
    lunar: bool = True
    usual_gradient: float | None = None
    earth_mu: float = 3.986004418e14
    moon_mu: float = 4.90279981e12
    distance: float = 384747991.98

    def __post_init__(self) -> None:
        holes = self.earth_radius, self.min_radius
        if not all(0.0 < each < math.inf for each in (self.earth_mu, self.moon_mu, *holes)):
            raise ValueError("each of the two bodies needs a positive mu and least radius")
        reach = float((norms(self.bodies) + holes).max())
        if not (sum(holes) < self.distance and reach < self.max_radius < math.inf):
            raise ValueError(
                "the spheres of earth_radius and min_radius must be apart, and within max_radius"
            )

    @cached_property
    def rate(self) -> float:
        """How fast the axes turn (rad/s)."""
        return math.sqrt((self.earth_mu + self.moon_mu) / self.distance**3)

    @cached_property
    def bodies(self) -> Array:
        """The places of the Earth and of the Moon, (2, 3)."""
        share = self.moon_mu / (self.earth_mu + self.moon_mu)
        places: Array = self.distance * np.array([[-share, 0.0, 0.0], [1.0 - share, 0.0, 0.0]])
        return places

    @property
    def centre(self) -> Array | None:
        """The Moon, if orbit frames are about it."""
        return self.bodies[1] if self.lunar else None

    @cached_property
    def damping(self) -> Array:
        """Coriolis."""
        turn: Array = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
        return 2.0 * self.rate * turn

    @cached_property
    def region_bounds(self) -> tuple[float, ...]:
        """At all three edges of the region at once."""
        edges = self.earth_radius, self.min_radius, self.max_radius
        return tuple(self._bounds(*edges, HIGHEST_DERIVATIVE))

    @property
    def typical_gradient(self) -> float:
        """`usual_gradient`."""
        return self.usual_gradient or self.region_bounds[1]

    @property
    def noise(self) -> float:
        """The terms may cancel, and a position is far larger than its distance from the Moon."""
        return self.region_bounds[0] + self.region_bounds[1] * self.max_radius

    def acceleration(self, positions: Array) -> Array:
        """Both pulls, and the centrifugal one."""
        total: Array = positions * (self.rate**2 * _PLANE)
        for mu, body in zip((self.earth_mu, self.moon_mu), self.bodies, strict=True):
            offsets = positions - body
            total -= offsets * (mu * dot(offsets, offsets) ** -1.5)[..., None]
        return total

    def gradient(self, positions: Array) -> Array:
        """Its derivative, (..., 3, 3)."""
        total: Array = self.rate**2 * _PLANE * _IDENTITY
        for mu, body in zip((self.earth_mu, self.moon_mu), self.bodies, strict=True):
            offsets = positions - body
            squared = dot(offsets, offsets)[..., None, None]
            outer = offsets[..., :, None] * offsets[..., None, :] / squared
            total = total + mu * squared**-1.5 * (3.0 * outer - _IDENTITY)
        return total

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """At the least distances; a chord c dips to no less than sqrt(d² - c²/4)."""
        chord = float(norms(path[1:] - path[:-1]).max(initial=0.0))
        earth, moon = (
            math.sqrt(max(least * least - 0.25 * chord * chord, 0.0)) - radius
            for least in self._distances(path).min(axis=0).tolist()
        )
        if not (earth > 0.0 and moon > 0.0):
            return (math.inf,) * (order + 1)
        farthest = float(norms(path).max()) + radius
        field, *rest = self._bounds(earth, moon, farthest, max(order, 1))
        if earth < self.earth_radius or moon < self.min_radius or farthest > self.max_radius:
            field = max(field, math.nextafter(self.region_bounds[0], math.inf))
        else:
            corners = float(norms(self.acceleration(path)).max())
            field = min(field, corners + rest[0] * (radius + 0.5 * chord))
        return (field, *rest)[: order + 1]

    def bounds_about(self, points: Array, radii: Array) -> Array:
        """At the least distances of each group."""
        nearest = self._distances(points).min(axis=0) - radii[:, None]
        earth, moon = np.where(nearest > 0.0, nearest, 0.0).T
        with np.errstate(divide="ignore"):
            return np.column_stack(self._bounds(earth, moon, norms(points).max(axis=0) + radii, 3))

    def leeway(self, points: Array) -> Array:
        """A share of the least distance from either body."""
        radii: Array = _LEEWAY * self._distances(points).min(axis=(0, -1))
        return radii

    def _distances(self, positions: Array) -> Array:
        """From the Earth and from the Moon, (..., 2)."""
        return norms(positions[..., None, :] - self.bodies)

    def _bounds(self, earth: _Size, moon: _Size, farthest: _Size, order: int) -> list[_Size]:
        """L_0 to L_order, at these distances from the two bodies and from the origin."""
        first, second, bounds = self.earth_mu / earth, self.moon_mu / moon, []
        for k in range(1, order + 2):
            first, second = first * k / earth, second * k / moon
            bounds.append(first + second)
        bounds[0] += self.rate**2 * farthest
        bounds[1] += self.rate**2
        return bounds
