"""q, the growth of the paper's two radii: (rho_r, rho_v)' = A rho + (0, w)."""

import math
from functools import lru_cache

import numpy as np

from rit_cbf.model.arrays import Array

Radii = tuple[float, float]
"""Of position and of velocity."""


def grow(
    radii: tuple[float, float],
    duration: float,
    position_lipschitz: float,
    velocity_lipschitz: float,
    forcing: float,
    steps: int = 1,
) -> Array:
    """The radii (steps + 1, 2) at equal steps over `duration` seconds.

    The power series needs no inverse of A, so it holds for l_fr = 0, and no term is negative.
    """
    rate = (math.sqrt(position_lipschitz) + velocity_lipschitz) * duration
    if not (rate < 200.0 and math.isfinite(radii[0] + radii[1] + forcing)):
        return np.array([radii, *[(math.inf, math.inf)] * steps])
    count = 10 if rate < 0.03 else 24 + 3 * math.ceil(rate)
    position, velocity = radii
    terms = [radii]
    for order in range(1, count):
        push = position_lipschitz * position + velocity_lipschitz * velocity + forcing
        position, velocity = velocity * duration / order, push * duration / order
        forcing = 0.0
        terms.append((position, velocity))
    summed: Array = _powers(steps, count) @ np.array(terms)
    return summed


def grown(radii: Radii, duration: float, pull: float, damping: float, forcing: float) -> Radii:
    """The same at the end alone."""
    ends = grow(radii, duration, pull, damping, forcing)
    return ends.item(2), ends.item(3)


@lru_cache(maxsize=256)
def _powers(steps: int, count: int) -> Array:
    return np.vander(np.linspace(0.0, 1.0, steps + 1), count, increasing=True)


def growth_matrices(
    durations: Array, position_lipschitz: Array | float, velocity_lipschitz: float
) -> Array:
    """For durations no longer than a segment: (N, 2, 3), which takes (rho_r, rho_v, w) to q.

    l_fr is one for all, or one for each.
    """
    if isinstance(position_lipschitz, np.ndarray):
        return _growth_of_each(durations, position_lipschitz, velocity_lipschitz)
    system = np.array([[0.0, 1.0, 0.0], [position_lipschitz, velocity_lipschitz, 1.0], [0.0] * 3])
    longest, terms = float(durations.max()), [np.eye(3)]
    for order in range(1, 24):
        terms.append(terms[-1] @ system * (longest / order))
    powers = np.vander(durations / longest, len(terms), increasing=True)
    matrices: Array = (powers @ np.array(terms)[:, :2].reshape(-1, 6)).reshape(-1, 2, 3)
    return matrices


def _growth_of_each(durations: Array, pulls: Array, damping: float) -> Array:
    """The same series."""
    position, velocity, push = np.eye(3)[:, :, None] * np.ones(len(durations))
    total = np.array([position, velocity])
    for order in range(1, 24):
        push, share = pulls * position + damping * velocity + push, durations / order
        position, velocity, push = velocity * share, push * share, 0.0
        total[0] += position
        total[1] += velocity
    return total.transpose(2, 0, 1)
