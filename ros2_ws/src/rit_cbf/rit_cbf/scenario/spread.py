"""How an error in a body's state grows as the scenario's gravity carries it."""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario.elements import perigee_radii

_NUDGES = np.diag([0.1, 0.1, 0.1, 1e-4, 1e-4, 1e-4])
_BACKWARDS = np.array([1.0, 1.0, 1.0, -1.0, -1.0, -1.0])
_LOWEST = 6e6


def drifted(states: Array, gravity: Gravity, times: Array) -> Array:
    """States (N, bodies, 6) from states (bodies, 6), at times that all lie on one side of zero."""
    flip = _BACKWARDS if times.min() < 0.0 else np.ones(6)
    lowest = max(0.98 * float(perigee_radii(states, gravity.mu).min()), _LOWEST)
    path = Ephemeris(replace(gravity, min_radius=lowest), states * flip)
    return path.states(np.abs(times)) * flip


def sensitivities(state: Array, gravity: Gravity, span: float) -> Array:
    """The position's derivative by the state, (N, 3, 6), at close times from zero to `span`."""
    radian = math.sqrt(max(float(perigee_radii(state, gravity.mu)), _LOWEST) ** 3 / gravity.mu)
    times = np.linspace(0.0, span, 9 + int(10.0 * abs(span) / radian))
    positions = drifted(np.vstack((state, state + _NUDGES)), gravity, times)[..., :3]
    return np.asarray((positions[:, 1:] - positions[:, :1]).transpose(0, 2, 1) / np.diag(_NUDGES))


def reach(state: Array, gravity: Gravity, error: tuple[float, float], span: float) -> float:
    """How far (m) errors of this size in position and velocity move a body within `span`."""
    blocks = np.split(sensitivities(state, gravity, span), 2, axis=2)
    position, velocity = (np.linalg.norm(block, 2, axis=(1, 2)) for block in blocks)
    return float((position * error[0] + velocity * error[1]).max())


def largest_sigma(state: Array, gravity: Gravity, covariance: Array, span: float) -> float:
    """The largest standard deviation (m) of the position, in any direction, within `span`."""
    slopes = sensitivities(state, gravity, span)
    return math.sqrt(np.linalg.eigvalsh(slopes @ covariance @ slopes.transpose(0, 2, 1)).max())
