"""The controller's model of free motion: r'' = F(r) + C r', and under gravity + p(r, t)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.model.tides import Tides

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


def tides_of(dynamics: Dynamics) -> Tides | None:
    """p, the part of a model that depends on time. Only `Gravity` can have one."""
    return dynamics.tides if isinstance(dynamics, Gravity) else None


def tide_bounds(dynamics: Dynamics) -> tuple[float, float]:
    """P_1 and P_t: how p changes with the position, which `gradient` leaves out, and the time."""
    tides = tides_of(dynamics)
    return (0.0, 0.0) if tides is None else (tides.slope, tides.rate)


def field_at(dynamics: Dynamics, times: Array | float | None) -> Callable[[Array], Array]:
    """F + p at these times (s), for positions (..., 3) whose shape they broadcast to."""
    tides = tides_of(dynamics)
    if tides is None:
        return dynamics.acceleration
    if times is None:
        raise ValueError("these dynamics depend on the time, so give it")
    push = tides.at(np.asarray(times, dtype=float))
    return lambda positions: dynamics.acceleration(positions) + push(positions)


def free_acceleration(
    dynamics: Dynamics, states: Array, times: Array | float | None = None
) -> Array:
    """f(x) = F(r) + C v + p(r, t), for states (..., 6). Only p needs the `times` (s)."""
    acceleration = field_at(dynamics, times)(states[..., :3])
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
    """A point mass, with an optional J2 about the unit vector `pole`, or else the z axis.

    The region is `min_radius` <= |r| <= `max_radius`. The bounds include the `tides`, but
    `acceleration` and `gradient` are those of F alone. Mean drag is `drag_rate` (1/s) times -v.
    """

    mu: float = EARTH_MU
    min_radius: float = EARTH_RADIUS
    j2: float = 0.0
    body_radius: float = EARTH_RADIUS
    pole: tuple[float, float, float] | None = None
    tides: Tides | None = None
    drag_rate: float = 0.0

    def __post_init__(self) -> None:
        if not (self.mu > 0.0 and self.min_radius > 0.0 and math.isfinite(self.j2)):
            raise ValueError("gravity needs a positive mu and min_radius, and a finite j2")
        if self.pole is not None and not abs(math.hypot(*self.pole) - 1.0) < 1e-14:
            raise ValueError(f"pole is {self.pole}; give a unit vector")
        if not 0.0 <= self.drag_rate < math.inf:
            raise ValueError(f"drag_rate is {self.drag_rate}; give zero or more")

    @cached_property
    def damping(self) -> Array | None:
        """C, of the mean drag."""
        return -self.drag_rate * _IDENTITY if self.drag_rate else None

    @property
    def max_radius(self) -> float:
        """How far out the bounds hold."""
        return math.inf if self.tides is None else self.tides.max_radius

    @cached_property
    def region_bounds(self) -> tuple[float, ...]:
        """The bounds at `min_radius`."""
        return self.bounds_beyond(self.min_radius, HIGHEST_DERIVATIVE)

    @cached_property
    def asymmetry(self) -> Asymmetry:
        """From J2 alone, by Bernstein's inequality (docs/safety.md, "The orbit's curve")."""
        pull = 3.0 * abs(self.j2) * self.mu * self.body_radius**2 / self.min_radius**4
        first = 2.0 * pull, 8.0 * pull / self.min_radius, 40.0 * pull / self.min_radius**2
        return Asymmetry(first, 4.0 * pull, self.tides.bound(0) if self.tides else 0.0)

    def bounds_beyond(self, radius: float, order: int) -> tuple[float, ...]:
        """Bounds from |r| = `radius` to `max_radius`.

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
        if self.tides is not None:
            return tuple(bound + self.tides.bound(k) for k, bound in enumerate(bounds))
        return tuple(bounds)

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """The bounds at the least radius; a chord c dips to no less than sqrt(|r|² - c²/4)."""
        if self.tides is not None and not float(norms(path).max()) + radius <= self.max_radius:
            return (math.inf,) * (order + 1)
        if len(path) == 2:
            start, end = path.tolist()
            least, chord = min(math.hypot(*start), math.hypot(*end)), math.dist(start, end)
        else:
            least, chord = float(norms(path).min()), float(norms(path[1:] - path[:-1]).max())
        lowest = math.sqrt(max(least * least - 0.25 * chord * chord, 0.0))
        return self.bounds_beyond(lowest - radius, order)

    def acceleration(self, positions: Array) -> Array:
        """Gravity at positions (..., 3)."""
        squares = positions * positions
        squared = squares.dot(_SUM) if squares.ndim <= 2 else squares @ _SUM
        central: Array = positions * (-self.mu * squared**-1.5)
        if not self.j2:
            return central
        if self.pole is not None:
            height, bulge = positions @ self._axis[:, None], self._oblateness / squared
            tilted: Array = central * (1.0 + bulge * (1.0 - 5.0 * height * height / squared))
            return tilted - (2.0 * self.mu * squared**-1.5 * bulge * height) * self._axis
        latitude = 5.0 * positions[..., 2:] ** 2 / squared
        oblate: Array = central * (1.0 + self._oblateness / squared * (_J2_AXES - latitude))
        return oblate

    def gradient(self, positions: Array) -> Array:
        """The gravity gradient, (..., 3, 3)."""
        squared = dot(positions, positions)[..., None, None]
        outer = positions[..., :, None] * positions[..., None, :] / squared
        shape = 3.0 * outer - _IDENTITY
        if self.j2:
            polar = np.outer(self._axis, self._axis)
            if self.pole is None:
                sine_squared, mixed = outer[..., 2:, 2:], outer * _POLAR
            else:
                mixed = outer @ polar
                sine_squared = mixed.trace(axis1=-2, axis2=-1)[..., None, None]
            shape = shape - self._oblateness / squared * (
                (_IDENTITY + 2.0 * polar)
                - 5.0 * sine_squared * _IDENTITY
                + (35.0 * sine_squared - 5.0) * outer
                - 10.0 * (mixed + np.swapaxes(mixed, -1, -2))
            )
        gradient: Array = self.mu * squared**-1.5 * shape
        return gradient

    @cached_property
    def _axis(self) -> Array:
        return _POLAR if self.pole is None else np.array(self.pole)

    @property
    def _oblateness(self) -> float:
        return 1.5 * self.j2 * self.body_radius**2


_SUM = np.ones((3, 1))
_IDENTITY = np.eye(3)
_J2_AXES = np.array([1.0, 1.0, 3.0])
_POLAR = np.array([0.0, 0.0, 1.0])
