"""A circular orbit, and how far a real one is from it (docs/holding.md, "About a circle")."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rit_cbf.model.anchors import AnchorSamples, Ephemeris
from rit_cbf.model.arrays import Array, cross, norms
from rit_cbf.model.collocation import ROUNDING
from rit_cbf.model.dynamics import Gravity

_ANGLE = 0.1
"""An orbit is sampled so many radians apart."""


class Circle:
    """A circular orbit of a point mass, whose orbit frame is `axes` at the time `start` (s)."""

    def __init__(self, mu: float, radius: float, axes: Array, start: float) -> None:
        self._radius, self._plane, self._start = radius, axes[:2], start
        self.rate = math.sqrt(mu / radius**3)

    def states(self, times: Array) -> Array:
        """Inertial states, (N, 1, 6)."""
        angles = self.rate * (times - self._start)
        cosines, sines = np.cos(angles), np.sin(angles)
        outward, along = (
            np.column_stack(pair) @ self._plane for pair in ((cosines, sines), (-sines, cosines))
        )
        states: Array = self._radius * np.hstack((outward, self.rate * along))[:, None]
        return states

    def sample(self, times: Array) -> AnchorSamples:
        """The states, with bounds on the motion."""
        states, speed = self.states(times), self._radius * self.rate
        turned = self.rate * float(np.abs(times - self._start).max())
        return AnchorSamples(
            states,
            -(self.rate**2) * states[..., :3],
            free=True,
            step=float(np.diff(times).max(initial=0.0)),
            speed=speed,
            acceleration=speed * self.rate,
            jerk=speed * self.rate**2,
            resolution=ROUNDING * self._radius * (1.0 + turned),
            times=times,
        )


class Band(NamedTuple):
    """An orbit against the circle of `radius`, while it stays in the model's region.

    Attributes:
        width: delta, on the difference of their radii (m).
        speed: on the orbit's own (m/s).
        turn: beta, on the difference of the rates of their frames (1/s).
        slope: what the relative motions differ by for each metre of range (1/s²).
    """

    radius: float
    width: float
    speed: float
    turn: float
    slope: float


@lru_cache(maxsize=4)
def band_of(gravity: Gravity, body: Ephemeris, end: float) -> Band | None:
    """That of a free body from time zero to `end` (s); None unless its orbit is closed."""
    mu, floor, (field, gradient, curvature) = (
        gravity.mu,
        gravity.min_radius,
        gravity.region_bounds[:3],
    )
    push, pull = abs(field - mu / floor**2), abs(gradient - 2.0 * mu / floor**3)
    steps = math.ceil(end * math.sqrt(0.5 * gradient) / _ANGLE)
    states, half = body.states(np.linspace(0.0, end, steps + 1))[:, 0], 0.5 * end / max(steps, 1)
    positions, velocities = states[:, :3], states[:, 3:]
    momenta, radii = cross(positions, velocities), norms(positions)
    fastest = float(norms(velocities).max()) + half * field
    change = half * (float(radii.max()) + half * fastest) * push
    least, most = float(norms(momenta).min()) - change, float(norms(momenta).max()) + change
    shapes = norms(cross(velocities, momenta) / mu - positions / radii[:, None])
    eccentricity = float(shapes.max()) + 2.0 * change * fastest / mu
    if not (least > 0.0 and eccentricity < 1.0):
        return None

    lowest, highest = least**2 / mu / (1.0 + eccentricity), most**2 / mu / (1.0 - eccentricity)
    radius, width = 0.5 * (highest + lowest), 0.5 * (highest - lowest)
    rate, climb = math.sqrt(mu / radius**3), mu * eccentricity / least
    speed, roll = math.hypot(climb, most / lowest), highest * push / least
    turn = math.hypot(max(most / lowest**2 - rate, rate - least / highest**2), roll)
    pitch_rate = push / lowest + 2.0 * most * climb / lowest**3
    jerk = pull * speed + gravity.time_bounds[1]
    roll_rate = (climb * push + highest * jerk) / least + 2.0 * roll**2
    slope = curvature * width + pull + turn * (4.0 * rate + turn)
    return Band(radius, width, speed, turn, slope + math.hypot(pitch_rate, roll_rate))
