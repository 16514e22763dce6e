"""How an error in a body's state grows as the scenario's dynamics carry it."""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario.elements import perigee_radii

_NUDGES = np.diag([0.1, 0.1, 0.1, 1e-4, 1e-4, 1e-4])
_LOWEST = 6e6


def free_paths(states: Array, gravity: Gravity, start: float) -> Ephemeris:
    """The motion from states (bodies, 6) at `start`, in a region that holds their orbits."""
    lowest = max(0.98 * float(perigee_radii(states, gravity.mu).min()), _LOWEST)
    return Ephemeris(replace(gravity, min_radius=lowest), states, start)


def drifted(states: Array, gravity: Gravity, times: Array, start: float = 0.0) -> Array:
    """States (N, bodies, 6) at `times`, from states (bodies, 6) at `start`; all in mission time."""
    return free_paths(states, gravity, start).states(times)


def close_times(state: Array, gravity: Gravity, start: float, end: float) -> Array:
    """Times from `start` to `end`, ten or more to a radian of the orbit."""
    radian = math.sqrt(max(float(perigee_radii(state, gravity.mu)), _LOWEST) ** 3 / gravity.mu)
    return np.linspace(start, end, 9 + int(10.0 * abs(end - start) / radian))


def sensitivities(state: Array, gravity: Gravity, times: Array, start: float = 0.0) -> Array:
    """The position's derivative at `times` by the state at `start`, (N, 3, 6)."""
    positions = drifted(np.vstack((state, state + _NUDGES)), gravity, times, start)[..., :3]
    return np.asarray((positions[:, 1:] - positions[:, :1]).transpose(0, 2, 1) / np.diag(_NUDGES))


def reach(state: Array, gravity: Gravity, error: tuple[float, float], span: float) -> float:
    """How far (m) errors of this size in position and velocity move a body within `span`."""
    slopes = sensitivities(state, gravity, close_times(state, gravity, 0.0, span))
    position, velocity = (np.linalg.norm(part, 2, axis=(1, 2)) for part in np.split(slopes, 2, 2))
    return float((position * error[0] + velocity * error[1]).max())


def largest_sigma(slopes: Array, covariance: Array) -> float:
    """The largest standard deviation that any of these maps (N, rows, 6) gives, any way."""
    return math.sqrt(np.linalg.eigvalsh(slopes @ covariance @ slopes.transpose(0, 2, 1)).max())
