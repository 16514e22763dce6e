"""Where within its bound each error of a vehicle falls."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from orbit_sim.errors.error_sources import VEHICLE, stream
from orbit_sim.propagation.rigid_body import Spin
from rit_cbf.model.arrays import Array, cross, dot, norms, unit
from rit_cbf.model.vehicle import Vehicle

_WITHIN = 1.0 - 1e-9
"""An error at its bound is this share of it, so that rounding cannot take it beyond."""
_LEANINGS = 0.2, 5.0
"""How much more an adversary's valves aim at the torque than at the force, as the seed has it."""


class VehicleErrors:
    """None. Vectors are in body axes, and one that stands for an error is a share of its bound.

    Attributes:
        inertia: the true one.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self.inertia = vehicle, np.array(vehicle.inertia)
        thrusters = vehicle.thrusters
        self._places = np.reshape([each.position for each in thrusters], (-1, 3))
        self._directions = np.reshape([each.direction for each in thrusters], (-1, 3))
        self._forces = np.array([each.force for each in thrusters])
        self._turning = np.eye(3)[vehicle.turning_axes].sum(axis=0)
        self._moving = np.eye(3)[vehicle.moving_axes].sum(axis=0)
        self._valves = self._places, self._forces[:, None] * self._directions

    def valves(self, spin: Spin, push: Array) -> tuple[Array, Array]:
        """Each thruster's true place and force for this sample. A force along `push` hurts most."""
        return self._valves

    def wheels(self, spin: Spin, torques: Array) -> Array:
        """The torques that the motors give for these."""
        return torques

    def torque(self, spin: Spin) -> Array:
        """The disturbance over this sample."""
        return np.zeros(3)

    def reading(self, spin: Spin) -> Array:
        """What a sensor adds to the angle, or to the rate."""
        return np.zeros(3)

    def _valves_with(self, shifts: Array, tilts: Array, gains: Array) -> tuple[Array, Array]:
        """From shares: of the position's error, of a tilt towards these, and of the force's."""
        vehicle, along = self._vehicle, self._directions
        across = tilts - dot(tilts, along)[:, None] * along
        across = np.where(norms(across)[:, None] > 1e-6, unit(across), 0.0)
        angles = (_WITHIN * vehicle.alignment_error * norms(tilts) * norms(across))[:, None]
        forces = self._forces * (1.0 + _WITHIN * vehicle.force_error * gains)
        directions = np.cos(angles) * along + np.sin(angles) * across
        return self._places + _WITHIN * vehicle.position_error * shifts, forces[
            :, None
        ] * directions

    def _stretch(self, generator: np.random.Generator, shares: Array) -> None:
        """Change the inertia by these shares of its bound, about three axes drawn at random."""
        vehicle = self._vehicle
        axes = np.eye(3) if vehicle.planar else np.linalg.qr(generator.normal(size=(3, 3)))[0]
        root = np.linalg.cholesky(vehicle.inertia) @ axes
        self.inertia = root * (1.0 + _WITHIN * vehicle.inertia_error * shares) @ root.T


class RandomVehicleErrors(VehicleErrors):
    """The hardware's errors are drawn once, and the others anew each time."""

    def __init__(self, vehicle: Vehicle, seed: int) -> None:
        super().__init__(vehicle)
        self._generator = generator = stream(seed, VEHICLE)
        count = len(vehicle.thrusters)
        self._stretch(generator, generator.uniform(-1.0, 1.0, 3))
        shifts, tilts = (self._in_ball(self._moving, count) for _ in range(2))
        self._valves = self._valves_with(shifts, tilts, generator.uniform(-1.0, 1.0, count))
        self._gains = 1.0 + vehicle.wheel_error * generator.uniform(-1.0, 1.0, len(vehicle.wheels))

    def wheels(self, spin: Spin, torques: Array) -> Array:
        """Each motor has a gain of its own."""
        return torques * self._gains

    def torque(self, spin: Spin) -> Array:
        """Uniform in the ball."""
        return self.reading(spin)

    def reading(self, spin: Spin) -> Array:
        """Uniform in the ball."""
        share: Array = self._in_ball(self._turning, 1)[0]
        return share

    def _in_ball(self, axes: Array, count: int) -> Array:
        radii = self._generator.uniform(size=(count, 1)) ** (1.0 / axes.sum())
        points: Array = _WITHIN * radii * unit(self._generator.normal(size=(count, 3)) * axes)
        return points


class AdversarialVehicleErrors(VehicleErrors):
    """Every error at its bound: torques along `aim`, and readings that hide them.

    Attributes:
        aim: the direction of the torque that hurts most. At first it is the one that spins the
            body up.
    """

    def __init__(self, vehicle: Vehicle, seed: int) -> None:
        super().__init__(vehicle)
        generator = stream(seed, VEHICLE)
        self._stretch(generator, generator.choice([-1.0, 1.0], 3))
        self._leaning = float(generator.choice(_LEANINGS))
        self._whim = unit(generator.normal(size=3) * self._turning)
        self.aim: Callable[[Spin], Sequence[float]] = lambda spin: spin.rate

    def valves(self, spin: Spin, push: Array) -> tuple[Array, Array]:
        """Each errs along the gradient, by its own force, of the two harms together."""
        turn = self._worst(spin)
        twist = cross(turn, self._places) / np.maximum(norms(self._places), 1e-12)[:, None]
        worst = unit((push + self._leaning * twist) * self._moving)
        shifts = unit(cross(self._directions, turn) * self._moving)
        return self._valves_with(shifts, worst, np.where(dot(worst, self._directions) < 0, -1, 1))

    def wheels(self, spin: Spin, torques: Array) -> Array:
        """Too strong where that turns the body the worst way, and otherwise too weak."""
        signs = np.sign(-self._worst(spin) @ self._vehicle.wheel_axes)
        return torques + _WITHIN * self._vehicle.wheel_error * np.abs(torques) * signs

    def torque(self, spin: Spin) -> Array:
        """Along the aim."""
        return _WITHIN * self._worst(spin)

    def reading(self, spin: Spin) -> Array:
        """Against it."""
        return -self.torque(spin)

    def _worst(self, spin: Spin) -> Array:
        aim = np.array(self.aim(spin)) * self._turning
        return unit(aim) if 0.0 < math.hypot(*aim) < math.inf else self._whim


def vehicle_errors(vehicle: Vehicle, disturbance: str, seed: int) -> VehicleErrors:
    """For a `plant.disturbance`."""
    if disturbance == "adversarial":
        return AdversarialVehicleErrors(vehicle, seed)
    return RandomVehicleErrors(vehicle, seed) if disturbance == "random" else VehicleErrors(vehicle)
