"""The controller's model of free motion: r'' = F(r) + C r' + p(r, t), a sum of forces."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.forces.central import CentralGravity
from rit_cbf.model.forces.drag import Drag
from rit_cbf.model.forces.force import HIGHEST_DERIVATIVE as HIGHEST_DERIVATIVE
from rit_cbf.model.forces.force import Asymmetry as Asymmetry
from rit_cbf.model.forces.force import Field, Force, ForceSum, added
from rit_cbf.model.forces.tides import Tides

DETOUR = math.pi / 2
"""Two points of a region are joined, inside it, by a path at most this times their distance."""

EARTH_MU = 3.986004418e14
EARTH_RADIUS = 6378137.0
EARTH_J2 = 1.08262668e-3


class Dynamics(Protocol):
    """A field of acceleration F, with bounds on its derivatives.

    Entry k of a tuple of bounds is at least the operator norm of the k-th derivative of F: entry 0
    bounds F itself and entry 1 is l_fr. Entries that are left out must be zero. The region is
    where `region_bounds` holds; it is convex, but for balls inside it that lie apart.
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


def model_of(dynamics: Dynamics) -> Force:
    """Any dynamics as a `Force`, which is all that the method asks of a model."""
    return dynamics if isinstance(dynamics, Force) else _OwnDynamics(dynamics)


class _OwnDynamics(Force):
    """A user's class with just the members of the protocol."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics

    @property
    def damping(self) -> Array | None:
        return self._dynamics.damping

    @property
    def region_bounds(self) -> tuple[float, ...]:
        return self._dynamics.region_bounds

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        return self._dynamics.local_bounds(path, radius, order)

    def acceleration(self, positions: Array) -> Array:
        return self._dynamics.acceleration(positions)

    def gradient(self, positions: Array) -> Array:
        return self._dynamics.gradient(positions)


def free_acceleration(
    dynamics: Dynamics, states: Array, times: Array | float | None = None
) -> Array:
    """f(x) = F(r) + C v + p(r, t), for states (..., 6). Only p needs the `times` (s)."""
    acceleration = model_of(dynamics).at(times)(states[..., :3])
    if dynamics.damping is None:
        return acceleration
    return acceleration + states[..., 3:] @ dynamics.damping.T


def velocity_lipschitz(dynamics: Dynamics) -> float:
    """l_fv, the norm of C."""
    return 0.0 if dynamics.damping is None else float(np.linalg.norm(dynamics.damping, 2))


@dataclass(frozen=True)
class DoubleIntegrator(Force):
    """No force at all, as on an air-bearing table."""


@dataclass(frozen=True)
class Gravity(ForceSum):
    """A scenario's model of an orbit: `CentralGravity`, with `tides` and `Drag` if they are given.

    The region is `min_radius` <= |r| <= `max_radius`.
    """

    mu: float = EARTH_MU
    min_radius: float = EARTH_RADIUS
    j2: float = 0.0
    body_radius: float = EARTH_RADIUS
    pole: tuple[float, float, float] | None = None
    tides: Tides | None = None
    drag_rate: float = 0.0

    def __post_init__(self) -> None:
        _ = self.forces  # Each checks its own arguments.

    @cached_property
    def forces(self) -> tuple[Force, ...]:
        """The central one comes first."""
        others = self.tides, Drag(self.drag_rate) if self.drag_rate else None
        central = self._central()
        if type(self).bounds_beyond is not Gravity.bounds_beyond:
            # A subclass with another field states its bounds there, and they must count.
            vars(central)["bounds_beyond"] = self.bounds_beyond
        return central, *filter(None, others)

    @property
    def max_radius(self) -> float:
        """How far out the bounds hold."""
        return math.inf if self.tides is None else self.tides.max_radius

    @cached_property
    def asymmetry(self) -> Asymmetry | None:
        """A subclass may have another field, of which nothing is known."""
        return super().asymmetry if type(self) is Gravity else None

    def bounds_beyond(self, radius: float, order: int) -> tuple[float, ...]:
        """Bounds from |r| = `radius` to `max_radius`."""
        central = self._central().bounds_beyond(radius, order)
        return added((central, *(each.region_bounds for each in self.forces[1:])))[: order + 1]

    def _central(self) -> CentralGravity:
        return CentralGravity(self.mu, self.min_radius, self.j2, self.body_radius, self.pole)


# The questions to a model, as release 0.2 spells them.


def asymmetry_of(dynamics: Dynamics) -> Asymmetry | None:
    """`Force.asymmetry`."""
    return model_of(dynamics).asymmetry


def tides_of(dynamics: Dynamics) -> Tides | None:
    """`Gravity.tides`."""
    return dynamics.tides if isinstance(dynamics, Gravity) else None


def tide_bounds(dynamics: Dynamics) -> tuple[float, float]:
    """`Force.time_bounds`."""
    return model_of(dynamics).time_bounds


def field_at(dynamics: Dynamics, times: Array | float | None) -> Field:
    """`Force.at`."""
    return model_of(dynamics).at(times)
