"""Axes that turn with an anchor: y = R(t) d, for the inertial offset d from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, cross, dot, norms


@dataclass(frozen=True, eq=False)
class FrameSamples:
    """[[R, 0], [R', R]] at N times, and bounds on the norms of R, R' and R'' between them."""

    transforms: Array
    gains: tuple[float, float, float]


class Frame(Protocol):
    """Axes given by the motion of one anchor."""

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The frame at the anchor's sample times."""

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Bounds (N, 2) on the change of R and of R', for a body within `ephemeris_error` (N, 2).

        `pull` (N,) bounds the change of the model's acceleration.
        """


def _transforms(axes: Array, rates: Array) -> Array:
    transforms = np.zeros((len(axes), 6, 6))
    transforms[:, :3, :3] = transforms[:, 3:, 3:] = axes
    transforms[:, 3:, :3] = rates
    return transforms


@dataclass(frozen=True)
class VelocityAxis:
    """A single coordinate, x = v . d / `reference_speed`, for the paper's approach plane."""

    reference_speed: float

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """R has the anchor's scaled velocity as its first row, and nothing else."""
        axes, rates = np.zeros((2, len(anchor.states), 3, 3))
        scale = 1.0 / self.reference_speed
        axes[:, 0], rates[:, 0] = (
            scale * anchor.states[:, 0, 3:],
            scale * anchor.accelerations[:, 0],
        )
        gains = scale * anchor.speed, scale * anchor.acceleration, scale * anchor.jerk
        return FrameSamples(_transforms(axes, rates), gains)

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """R is linear in the velocity, and R' in the acceleration."""
        return np.stack((ephemeris_error[:, 1], pull), axis=1) / self.reference_speed


@dataclass(frozen=True)
class OrbitFrame:
    """The anchor's rotating frame: x radial, y along-track, z along the angular momentum."""

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The frame turns at H / r² about z, and at r a_z / H about x."""
        position, velocity = anchor.states[:, 0, :3], anchor.states[:, 0, 3:]
        acceleration = anchor.accelerations[:, 0]
        momentum = cross(position, velocity)
        radius, size = norms(position)[:, None], norms(momentum)[:, None]
        if not size.all():
            raise ValueError("the orbit frame needs an anchor on an orbit")
        radial, normal = position / radius, momentum / size
        along = cross(normal, radial)
        pitch, roll = size / radius**2, radius * dot(acceleration, normal)[:, None] / size
        axes = np.stack((radial, along, normal), axis=1)
        rates = np.stack((pitch * along, roll * normal - pitch * radial, -roll * along), axis=1)
        return FrameSamples(_transforms(axes, rates), _orbit_gains(anchor))

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """The turn of the axes, and the change of their rates (docs/safety.md)."""
        (position, velocity), extremes = ephemeris_error.T, _extremes(anchor)
        highest = extremes.highest + position
        change = position * (anchor.speed + velocity) + highest * velocity
        lowest = np.maximum(extremes.lowest - position, 1e-30)
        least = np.maximum(extremes.least - change, 1e-30)
        turn = np.hypot(position / lowest, change / least)
        pitch = (change + 2.0 * (extremes.most + change) * position / lowest) / lowest**2
        roll = (position + highest * change / least) * (anchor.acceleration + pull)
        roll = (roll + highest * (pull + anchor.acceleration * turn)) / least
        return np.stack((turn, np.hypot(pitch, roll) + _orbit_gains(anchor)[1] * turn), axis=1)


class _Extremes(NamedTuple):
    """The range of the radius and of the angular momentum, and the most that the latter changes."""

    lowest: float
    highest: float
    least: float
    most: float
    torque: float


def _extremes(anchor: AnchorSamples) -> _Extremes:
    """Each sampled extreme, widened by half a step's change."""
    position, velocity = anchor.states[:, 0, :3], anchor.states[:, 0, 3:]
    radius, momentum = norms(position), norms(cross(position, velocity))
    half, speed = 0.5 * anchor.step, anchor.speed
    lowest, highest = float(radius.min()) - half * speed, float(radius.max()) + half * speed
    torque = float(norms(cross(position, anchor.accelerations[:, 0])).max())
    torque += half * (speed * anchor.acceleration + highest * anchor.jerk)
    least, most = float(momentum.min()) - half * torque, float(momentum.max()) + half * torque
    return _Extremes(lowest, highest, least, most, torque)


def _orbit_gains(anchor: AnchorSamples) -> tuple[float, float, float]:
    """Bound the rate and its derivative."""
    lowest, highest, least, _, torque = _extremes(anchor)
    if lowest <= 0.0 or least <= 0.0:
        return 1.0, math.inf, math.inf
    pitch, roll = anchor.speed / lowest, torque / least
    pitch_rate = torque / lowest**2 + pitch**2
    roll_rate = roll * (pitch + roll) + highest * (anchor.jerk + anchor.acceleration * roll) / least
    rate = math.hypot(pitch, roll)
    return 1.0, rate, math.hypot(pitch_rate, roll_rate) + rate**2
