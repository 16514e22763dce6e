"""The gravity of the central body."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.model.forces.force import HIGHEST_DERIVATIVE, Asymmetry, Force


@dataclass(frozen=True)
class CentralGravity(Force):
    """A point mass, with a J2 about the unit vector `pole`, or else the z axis.

    The region is |r| >= `min_radius`.
    """

    mu: float
    min_radius: float
    j2: float
    body_radius: float
    pole: tuple[float, float, float] | None = None

    def __post_init__(self) -> None:
        if not (self.mu > 0.0 and self.min_radius > 0.0 and math.isfinite(self.j2)):
            raise ValueError("gravity needs a positive mu and min_radius, and a finite j2")
        if self.pole is not None and not abs(math.hypot(*self.pole) - 1.0) < 1e-14:
            raise ValueError(f"pole is {self.pole}; give a unit vector")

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
        """Bounds from |r| = `radius` outwards.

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
