"""p(r, t): the pull of distant bodies, and their light (docs/safety.md, "Forces that depend").

Lemma S2 there gives P_k and P_t. Each body is on a `Spline` through ERFA's positions, an hour
apart. The detour round the inner sphere of the shell stays within the outer one, so pi/2 still
serves.

For the integrator's defect, the series z = sum v (2/h)^(j-1) t^j / j! majorises the motion of a
body. So the series for y'' in Lemma S6 gains 2 (mu + k) sum M_j (y + z)^j / j!, from j = 1, which
holds both the terms in s - r and the one in s.

The gradient G stays that of F alone. It depends on time only through the estimate, whose
acceleration L_0 bounds, so the Verlet remainders of Lemma S8 stand. p(r) less p at the estimate is
at most P_1 rho_r, and an arc adds that to w with the largest rho_r of its ball.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.model.forces.force import HIGHEST_DERIVATIVE, Field, TimedForce, composed
from rit_cbf.model.splines import Spline


@dataclass(frozen=True, eq=False)
class Attractor:
    """A body on `path`, which pulls with `mu` and whose light pushes with `light` (m³/s²)."""

    name: str
    path: Spline
    mu: float
    light: float = 0.0


@dataclass(frozen=True, eq=False)
class Tides(TimedForce):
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

    def field(self, times: Array) -> Field:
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
    def region_bounds(self) -> tuple[float, ...]:
        """Each P_k."""
        return tuple(map(self.bound, range(HIGHEST_DERIVATIVE + 1)))

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """Nothing is known beyond `max_radius`."""
        within = float(norms(path).max()) + radius <= self.max_radius
        return self.region_bounds[: order + 1] if within else (math.inf,) * (order + 1)

    @cached_property
    def rate(self) -> float:
        """P_t, on the derivative by the time."""
        return sum(self._tidal(body, 1) * body.path.speed for body in self.bodies)

    def taylor_coefficient(self, motion: Array) -> float:
        """Each body's motion adds to the spacecraft's, in s - r and in s."""
        return sum(self._coefficient(body, motion) for body in self.bodies)

    def _coefficient(self, body: Attractor, motion: Array) -> float:
        orders = range(1, len(motion))
        apart = motion + np.array([0.0, *(body.path.bound(k) / math.factorial(k) for k in orders)])
        return composed([2.0 * self._direct(body, k) for k in orders], apart)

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
