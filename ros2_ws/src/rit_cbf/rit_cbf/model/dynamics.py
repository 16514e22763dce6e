"""The controller's model of free motion: r'' = F(r) + C r'."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.model.arrays import Array, dot, norms

HIGHEST_DERIVATIVE = 14
"""The order up to which `Dynamics.region_bounds` must bound the derivatives of F."""

DETOUR = math.pi / 2
"""Two points of a region are joined, inside it, by a path at most this times their distance."""

EARTH_MU = 3.986004418e14
EARTH_RADIUS = 6378137.0
EARTH_J2 = 1.08262668e-3


class Dynamics(Protocol):
    """A field of acceleration F, with bounds on its derivatives.

    Entry k of a tuple of bounds is at least the operator norm of the k-th derivative of F: entry 0
    bounds F itself and entry 1 is l_fr. Entries that are left out must be zero. The region is
    where `region_bounds` holds; it is convex, or the outside of a sphere.
    """

    @property
    def damping(self) -> Array | None:
        """C, the constant 3 x 3 derivative of the acceleration by velocity, or None."""

    @property
    def region_bounds(self) -> tuple[float, ...]:
        """Bounds over the whole region, up to order `HIGHEST_DERIVATIVE`."""

    def acceleration(self, positions: Array) -> Array:
        """F (..., 3) at positions (..., 3)."""

    def gradient(self, positions: Array) -> Array:
        """The derivative of F, (..., 3, 3)."""

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """Bounds up to `order` within `radius` of the polyline through `path` (N, 3)."""


class Asymmetry(NamedTuple):
    """How F, seen from axes that are turned about the origin, depends on the angle.

    Attributes:
        first: over the whole region, bounds on its derivative by the angle, and on the first two
            derivatives of that by the position.
        second: a bound on its second derivative by the angle.
        other: a bound on the model's acceleration beyond F.
    """

    first: tuple[float, float, float]
    second: float
    other: float = 0.0


def asymmetry_of(dynamics: Dynamics) -> Asymmetry | None:
    """That of a model which is known to be nearly central. A subclass may have another field."""
    return dynamics.asymmetry if type(dynamics) is Gravity else None


def free_acceleration(dynamics: Dynamics, states: Array) -> Array:
    """f(x) = F(r) + C v, for states (..., 6)."""
    acceleration = dynamics.acceleration(states[..., :3])
    if dynamics.damping is None:
        return acceleration
    return acceleration + states[..., 3:] @ dynamics.damping.T


def velocity_lipschitz(dynamics: Dynamics) -> float:
    """l_fv, the norm of C."""
    return 0.0 if dynamics.damping is None else float(np.linalg.norm(dynamics.damping, 2))


@dataclass(frozen=True)
class DoubleIntegrator:
    """No force at all, as on an air-bearing table."""

    damping: None = field(default=None, init=False)
    region_bounds: tuple[float, ...] = field(default=(0.0,), init=False)

    def acceleration(self, positions: Array) -> Array:
        """Zero."""
        return np.zeros_like(positions)

    def gradient(self, positions: Array) -> Array:
        """Zero."""
        return np.zeros((*positions.shape, 3))

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """Zero."""
        return self.region_bounds


@dataclass(frozen=True)
class Gravity:
    """A point mass, with an optional J2 about the z axis. The region is |r| >= `min_radius`."""

    mu: float = EARTH_MU
    min_radius: float = EARTH_RADIUS
    j2: float = 0.0
    body_radius: float = EARTH_RADIUS
    damping: None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if not (self.mu > 0.0 and self.min_radius > 0.0 and math.isfinite(self.j2)):
            raise ValueError("gravity needs a positive mu and min_radius, and a finite j2")

    @cached_property
    def region_bounds(self) -> tuple[float, ...]:
        """The bounds at `min_radius`."""
        return self.bounds_beyond(self.min_radius, HIGHEST_DERIVATIVE)

    @cached_property
    def asymmetry(self) -> Asymmetry:
        """From J2 alone, by Bernstein's inequality (docs/safety.md, "The orbit's curve")."""
        pull = 3.0 * abs(self.j2) * self.mu * self.body_radius**2 / self.min_radius**4
        first = 2.0 * pull, 8.0 * pull / self.min_radius, 40.0 * pull / self.min_radius**2
        return Asymmetry(first, 4.0 * pull)

    def bounds_beyond(self, radius: float, order: int) -> tuple[float, ...]:
        """Bounds for |r| >= `radius`.

        The k-th derivative of 1/|r| has norm k!/|r|^(k+1), because Legendre polynomials are at
        most 1. The J2 potential is mu J2 R²/2 times the second derivative of 1/|r| along z.
        """
        if not radius > 0.0:
            return (math.inf,) * (order + 1)
        term = self.mu / radius
        oblateness = 0.5 * abs(self.j2) * (self.body_radius / radius) ** 2
        bounds = []
        for k in range(1, order + 2):
            term *= k / radius
            bounds.append(term * (1.0 + oblateness * (k + 1) * (k + 2)))
        return tuple(bounds)

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """The bounds at the least radius; a chord c dips to no less than sqrt(|r|² - c²/4)."""
        if len(path) == 2:
            start, end = path.tolist()
            least, chord = min(math.hypot(*start), math.hypot(*end)), math.dist(start, end)
        else:
            least, chord = float(norms(path).min()), float(norms(path[1:] - path[:-1]).max())
        lowest = math.sqrt(max(least * least - 0.25 * chord * chord, 0.0))
        return self.bounds_beyond(lowest - radius, order)

    def acceleration(self, positions: Array) -> Array:
        """Gravity at positions (..., 3)."""
        squared = (positions * positions) @ _SUM
        central: Array = positions * (-self.mu * squared**-1.5)
        if not self.j2:
            return central
        latitude = 5.0 * positions[..., 2:] ** 2 / squared
        oblate: Array = central * (1.0 + self._oblateness / squared * (_J2_AXES - latitude))
        return oblate

    def gradient(self, positions: Array) -> Array:
        """The gravity gradient, (..., 3, 3)."""
        squared = dot(positions, positions)[..., None, None]
        outer = positions[..., :, None] * positions[..., None, :] / squared
        shape = 3.0 * outer - _IDENTITY
        if self.j2:
            sine_squared = outer[..., 2:, 2:]
            mixed = outer * _POLAR
            shape = shape - self._oblateness / squared * (
                np.diag(_J2_AXES)
                - 5.0 * sine_squared * _IDENTITY
                + (35.0 * sine_squared - 5.0) * outer
                - 10.0 * (mixed + np.swapaxes(mixed, -1, -2))
            )
        gradient: Array = self.mu * squared**-1.5 * shape
        return gradient

    @property
    def _oblateness(self) -> float:
        return 1.5 * self.j2 * self.body_radius**2


_SUM = np.ones((3, 1))
_IDENTITY = np.eye(3)
_J2_AXES = np.array([1.0, 1.0, 3.0])
_POLAR = np.array([0.0, 0.0, 1.0])
