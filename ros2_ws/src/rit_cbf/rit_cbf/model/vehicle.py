"""A rigid body with valves and wheels, and the bounds on what is unknown of it (docs/vehicles.md).

Vectors are in body axes, from the centre of mass. Units are SI, and angles are in radians.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array, sealed_array

Vector = tuple[float, float, float]
_ROUNDING = 1e-9


def _direction(name: str, vector: Vector) -> Vector:
    if not 0.0 < (size := math.hypot(*vector)) < math.inf:
        raise ValueError(f"{name} is {list(vector)}; give a direction, which is not zero")
    return vector[0] / size, vector[1] / size, vector[2] / size


@dataclass(frozen=True)
class Thruster:
    """An on/off valve.

    Attributes:
        direction: of its force on the body. It is scaled to unit length.
        minimum_time: the shortest time for which it can open (s).
    """

    position: Vector
    direction: Vector
    force: float
    minimum_time: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "direction", _direction("direction", self.direction))
        if not (0.0 < self.force < math.inf and 0.0 <= self.minimum_time < math.inf):
            raise ValueError("a thruster needs a positive force, and a minimum_time of 0 or more")


@dataclass(frozen=True)
class Wheel:
    """A reaction wheel. A torque u adds to its momentum about `axis`, and gives the body -u `axis`.

    Attributes:
        momentum: at t = 0 (N m s).
    """

    axis: Vector
    torque_limit: float
    momentum_limit: float
    momentum: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "axis", _direction("axis", self.axis))
        if not (0.0 < self.torque_limit < math.inf and self.momentum_limit > 0.0):
            raise ValueError("a wheel needs a positive torque_limit and momentum_limit")
        if not abs(self.momentum) <= self.momentum_limit:
            raise ValueError(
                f"momentum is {self.momentum:g} Nms; give one within the momentum_limit, "
                f"{self.momentum_limit:g} Nms"
            )


@dataclass(frozen=True)
class StarTracker:
    """How often the chaser's attitude is fixed, and how well.

    Attributes:
        interval: the longest time between fixes (ns).
        angle_limit, rate_limit: the largest bounds of a fix.
        gyro: the bound on a rate that is measured at every other sample too; None with no gyro.
            Such a reading is an `AttitudeFix` with an infinite `angle_bound`.
        min_interval: the shortest time between fixes (ns); None if that is `interval`.
    """

    interval: int
    angle_limit: float
    rate_limit: float
    gyro: float | None = None
    min_interval: int | None = None


@dataclass(frozen=True, eq=False)
class Vehicle:
    """It obeys J w' = torque - w x (J w + h) - sum(u_i axis_i), for h = sum(momentum_i axis_i).

    Attributes:
        inertia: J, (3, 3), without the wheels' inertia about their own axes.
        force_error: the share by which a thruster's force may be off.
        alignment_error: the angle by which its direction may be off.
        position_error: how far it may be from its place, as seen from the true centre of mass.
        inertia_error: e, for which (1 - e) J <= the true inertia <= (1 + e) J.
        wheel_error: the share by which a wheel's torque may be off.
        disturbance_torque: the bound on the norm of every other torque.
        turning_share: the share of each valve's time that is kept for torques.
        planar: whether a table holds it, so that it turns about z alone, whatever the torque.
    """

    mass: float
    inertia: Array
    star_tracker: StarTracker
    thrusters: tuple[Thruster, ...] = ()
    wheels: tuple[Wheel, ...] = ()
    force_error: float = 0.0
    alignment_error: float = 0.0
    position_error: float = 0.0
    inertia_error: float = 0.0
    wheel_error: float = 0.0
    disturbance_torque: float = 0.0
    turning_share: float = 0.3
    planar: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "inertia", checked_inertia(self.inertia))
        if not 0.0 < self.mass < math.inf:
            raise ValueError(f"mass is {self.mass:g} kg; it must be positive")
        for name in ("force_error", "inertia_error", "wheel_error", "alignment_error"):
            if not 0.0 <= (value := getattr(self, name)) < 1.0:
                raise ValueError(f"{name} is {value:g}; it must be at least 0 and under 1")
        if not (self.position_error >= 0.0 and self.disturbance_torque >= 0.0):
            raise ValueError("position_error and disturbance_torque must be zero or more")
        if not 0.0 < self.turning_share < 1.0:
            raise ValueError(f"turning_share is {self.turning_share:g}; give one between 0 and 1")
        if not (self.thrusters or self.wheels):
            raise ValueError("thrusters and wheels are both missing; give at least one of them")
        if self.planar and self.inertia[2, :2].any():
            raise ValueError("inertia couples z with x or y; under dynamics.planar give 0 there")
        turned = self.wheel_axes[self.turning_axes]
        if self.wheels and np.linalg.matrix_rank(turned, 1e-6) < len(turned):
            wanted = "z" if self.planar else "every axis; give three that do not lie in one plane"
            raise ValueError(f"wheels cannot give a torque about {wanted}")

    @property
    def turning_axes(self) -> list[int]:
        """The body axes about which it can turn."""
        return [2] if self.planar else [0, 1, 2]

    @property
    def moving_axes(self) -> list[int]:
        """The body axes along which it can move."""
        return [0, 1] if self.planar else [0, 1, 2]

    @cached_property
    def wheel_axes(self) -> Array:
        """(3, wheels)."""
        return sealed_array(np.reshape([each.axis for each in self.wheels], (-1, 3)).T, float)


def checked_inertia(given: Array) -> Array:
    """The matrix, if some distribution of mass has it."""
    inertia = np.array(given, dtype=float)
    if inertia.shape != (3, 3) or not np.isfinite(inertia).all():
        raise ValueError("inertia is not three rows of three finite numbers")
    if np.abs(inertia - inertia.T).max() > _ROUNDING * np.abs(inertia).max():
        raise ValueError("inertia is not symmetric, as that of every body is")
    least, middle, most = np.linalg.eigvalsh(inertia).tolist()
    moments = f"inertia has the principal moments {least:.6g}, {middle:.6g} and {most:.6g} kgm2"
    if not least > _ROUNDING * most:
        raise ValueError(f"{moments}, which no body has: each must be positive")
    if least + middle < most * (1.0 - _ROUNDING):
        raise ValueError(f"{moments}, which no body has: none may exceed the sum of the others")
    return sealed_array(0.5 * (inertia + inertia.T), float)
