"""p(r, t): the pull of distant bodies, and their light (docs/safety.md, "Forces that depend")."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array, dot
from rit_cbf.model.splines import Spline

Series = tuple[tuple[float, ...], tuple[float, ...]]
"""Bounds on the derivatives of a force by a body's place, and of that place by the time."""


@dataclass(frozen=True, eq=False)
class Attractor:
    """A body on `path`, which pulls with `mu` and whose light pushes with `light` (m³/s²)."""

    name: str
    path: Spline
    mu: float
    light: float = 0.0


@dataclass(frozen=True, eq=False)
class Tides:
    """What these bodies add to a spacecraft's acceleration. Bounds hold within `max_radius`."""

    bodies: tuple[Attractor, ...]
    max_radius: float

    def __post_init__(self) -> None:
        for body in self.bodies:
            if not (0.0 < self.max_radius < body.path.nearest and min(body.mu, body.light) >= 0.0):
                raise ValueError(
                    f"{body.name} needs a mu and a light of zero or more, and a max_radius under "
                    f"{body.path.nearest:g} m"
                )

    def at(self, times: Array) -> Callable[[Array], Array]:
        """The field at these times (s), for positions (..., 3) whose shape they broadcast to."""
        places = [(body.path.at(times), body) for body in self.bodies]
        on_the_centre = sum(body.mu * _inverse_square(place) for place, body in places)

        def field(positions: Array) -> Array:
            total: Array = -np.asarray(on_the_centre)
            for place, body in places:
                total = total + (body.mu - body.light) * _inverse_square(place - positions)
            return total

        return field

    def bound(self, order: int) -> float:
        """P_k, on a derivative by the position."""
        if not order:
            return sum(self._tidal(body, 0) for body in self.bodies)
        return sum(self._direct(body, order) for body in self.bodies)

    @cached_property
    def slope(self) -> float:
        """P_1."""
        return self.bound(1)

    @cached_property
    def rate(self) -> float:
        """P_t, on the derivative by the time."""
        return sum(self._tidal(body, 1) * body.path.speed for body in self.bodies)

    def series(self, highest: int) -> tuple[Series, ...]:
        """For each body, what majorises its force along a path, from order 1 to `highest`."""
        orders = range(1, highest + 1)
        return tuple(
            (
                tuple(2.0 * self._direct(body, order) for order in orders),
                tuple(map(body.path.bound, orders)),
            )
            for body in self.bodies
        )

    def _direct(self, body: Attractor, order: int) -> float:
        return (body.mu + body.light) * self._kernel(body, order)

    def _tidal(self, body: Attractor, order: int) -> float:
        """By the body's place: its pull on the centre cancels all but a difference over r."""
        pull = body.mu * self._kernel(body, order + 1) * self.max_radius
        return pull + body.light * self._kernel(body, order)

    def _kernel(self, body: Attractor, order: int) -> float:
        """M_k, on a derivative of x/|x|³."""
        return math.factorial(order + 1) / (body.path.nearest - self.max_radius) ** (order + 2)


def _inverse_square(offsets: Array) -> Array:
    squared = dot(offsets, offsets)[..., None]
    pull: Array = offsets / (squared * np.sqrt(squared))
    return pull
