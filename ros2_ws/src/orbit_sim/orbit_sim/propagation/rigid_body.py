"""The plant's own integrator of a rigid body with wheels. It shares no code with the controller."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbit_sim.propagation.motion import Vector
from rit_cbf.model.arrays import Array
from rit_cbf.model.vehicle import Vehicle

SUBSTEP_TURN = 0.01
"""The most that the body, or its rate, turns in one step (rad), which then errs by 1e-12 of it."""


class Spin(NamedTuple):
    """The quaternion (x, y, z, w), the rate in body axes, and each wheel's momentum."""

    quaternion: Sequence[float]
    rate: Sequence[float]
    momenta: Sequence[float]


class Load(NamedTuple):
    """What is held in body axes: the thrust (m/s²), the outer torque, and each wheel's torque."""

    thrust: Vector
    torque: Vector
    wheels: Sequence[float]


class RigidBody:
    """Euler's equations, by the classical Runge-Kutta method."""

    def __init__(self, vehicle: Vehicle, inertia: Array) -> None:
        """`inertia` is the true one."""
        inverse = np.linalg.inv(inertia)
        if vehicle.planar:  # The table takes every other torque.
            inverse = np.diag([0.0, 0.0, 1.0 / inertia[2, 2]])
        self._inertia, self._inverse = inertia.ravel().tolist(), inverse.ravel().tolist()
        self._least = float(np.linalg.eigvalsh(inertia)[0])
        self._axes = [each.axis for each in vehicle.wheels]

    def rate(self, spin: Spin, load: Load, span: float) -> float:
        """How fast anything turns within `span` seconds (rad/s), to choose the steps by."""
        motors = self._along_wheels(load.wheels)
        torque = math.hypot(*load.torque) + 2.0 * math.hypot(*motors)
        stored = math.hypot(*self._along_wheels(spin.momenta))
        return math.hypot(*spin.rate) + (stored + torque * span) / self._least

    def step(self, spin: Spin, load: Load, span: float) -> tuple[Spin, Vector]:
        """The state after `span` seconds, and the mean thrust in inertial axes until then."""
        stored, motors = self._along_wheels(spin.momenta), self._along_wheels(load.wheels)
        torque = [outer - motor for outer, motor in zip(load.torque, motors, strict=True)]
        start = [*spin.quaternion, *spin.rate]
        slope, total = [0.0] * 10, [0.0] * 10
        for lead, weight in ((0.0, 1.0), (0.5 * span, 2.0), (0.5 * span, 2.0), (span, 1.0)):
            state = [value + lead * each for value, each in zip(start, slope, strict=False)]
            momentum = [value + lead * each for value, each in zip(stored, motors, strict=True)]
            slope = self._slope(state, momentum, torque, load.thrust)
            total = [value + weight / 6.0 * each for value, each in zip(total, slope, strict=True)]
        end = [value + span * each for value, each in zip(start, total, strict=False)]
        size = math.hypot(*end[:4])
        momenta = [held + span * each for held, each in zip(spin.momenta, load.wheels, strict=True)]
        after = Spin([each / size for each in end[:4]], end[4:], momenta)
        return after, (total[7], total[8], total[9])

    def _slope(
        self, state: list[float], stored: list[float], torque: list[float], thrust: Vector
    ) -> list[float]:
        x, y, z, w, p, q, r = state
        a, b, c = _times(self._inertia, p, q, r)
        a, b, c = a + stored[0], b + stored[1], c + stored[2]
        net = torque[0] - q * c + r * b, torque[1] - r * a + p * c, torque[2] - p * b + q * a
        return [
            0.5 * (w * p + y * r - z * q),
            0.5 * (w * q + z * p - x * r),
            0.5 * (w * r + x * q - y * p),
            -0.5 * (x * p + y * q + z * r),
            *_times(self._inverse, *net),
            *to_inertial((x, y, z, w), thrust),
        ]

    def _along_wheels(self, sizes: Sequence[float]) -> Vector:
        x = y = z = 0.0
        for size, (a, b, c) in zip(sizes, self._axes, strict=True):
            x, y, z = x + size * a, y + size * b, z + size * c
        return x, y, z


def to_inertial(quaternion: Sequence[float], vector: Sequence[float]) -> Vector:
    """A vector of the body, in inertial axes."""
    (x, y, z, w), (a, b, c) = quaternion, vector
    scale = 2.0 / (x * x + y * y + z * z + w * w)
    d, e, f = scale * (y * c - z * b), scale * (z * a - x * c), scale * (x * b - y * a)
    return a + w * d + y * f - z * e, b + w * e + z * d - x * f, c + w * f + x * e - y * d


def to_body(quaternion: Sequence[float], vector: Sequence[float]) -> Vector:
    """The inverse of `to_inertial`."""
    x, y, z, w = quaternion
    return to_inertial((x, y, z, -w), vector)


def turned(quaternion: Sequence[float], turn: Sequence[float]) -> list[float]:
    """The attitude after a turn, given as a rotation vector in body axes."""
    (x, y, z, w), angle = quaternion, math.hypot(*turn)
    a, b, c = (each * math.sin(0.5 * angle) / (angle or 1.0) for each in turn)
    d = math.cos(0.5 * angle)
    return [
        w * a + d * x + y * c - z * b,
        w * b + d * y + z * a - x * c,
        w * c + d * z + x * b - y * a,
        w * d - x * a - y * b - z * c,
    ]


def _times(matrix: list[float], x: float, y: float, z: float) -> Vector:
    a, b, c, d, e, f, g, h, i = matrix
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
