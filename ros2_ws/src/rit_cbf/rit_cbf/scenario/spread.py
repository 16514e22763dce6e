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


def drifted(states: Array, gravity: Gravity, times: Array, start: float = 0.0) -> Array:
    """States (N, bodies, 6) at `times`, from states (bodies, 6) at `start`; all in mission time."""
    lowest = max(0.98 * float(perigee_radii(states, gravity.mu).min()), _LOWEST)
    return Ephemeris(replace(gravity, min_radius=lowest), states, start).states(times)


def sensitivities(state: Array, gravity: Gravity, span: float, start: float = 0.0) -> Array:
    """The position's derivative by the state at `start`, (N, 3, 6), at close times over `span`."""
    radian = math.sqrt(max(float(perigee_radii(state, gravity.mu)), _LOWEST) ** 3 / gravity.mu)
    times = start + np.linspace(0.0, span, 9 + int(10.0 * abs(span) / radian))
    positions = drifted(np.vstack((state, state + _NUDGES)), gravity, times, start)[..., :3]
    return np.asarray((positions[:, 1:] - positions[:, :1]).transpose(0, 2, 1) / np.diag(_NUDGES))


def reach(state: Array, gravity: Gravity, error: tuple[float, float], span: float) -> float:
    """How far (m) errors of this size in position and velocity move a body within `span`."""
    blocks = np.split(sensitivities(state, gravity, span), 2, axis=2)
    position, velocity = (np.linalg.norm(block, 2, axis=(1, 2)) for block in blocks)
    return float((position * error[0] + velocity * error[1]).max())


def largest_sigma(
    state: Array, gravity: Gravity, covariance: Array, span: float, start: float
) -> float:
    """The largest standard deviation (m) of the position, in any direction, near `start`."""
    slopes = sensitivities(state, gravity, span, start)
    return math.sqrt(np.linalg.eigvalsh(slopes @ covariance @ slopes.transpose(0, 2, 1)).max())
