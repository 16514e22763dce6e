"""How far a real body strays from the path that the model gives it."""

import numpy as np

from orbit_sim.arcs import Arcs
from rit_cbf.model.arrays import Array, block_norms

ROUNDING = 1e-11
"""Of a state's size: two integrations of one field may differ by this much, and mean the same."""


def hull(times: Array, differences: Array) -> Array:
    """States (4, pieces, 6) whose hull holds a smooth difference (N, 6) between its times too."""
    rows = differences[:, None]
    return Arcs.between(rows[:-1], rows[1:], times[:-1], np.diff(times)).points[:, :, 0]


def largest(points: Array) -> Array:
    """The greatest distance and speed, (2,), in such a hull."""
    sizes: Array = block_norms(points).max(axis=(0, 1))
    return sizes


def room(points: Array, moves: Array, limits: Array) -> float:
    """The largest s for which `points` + s `moves` stays within both limits; `points` does."""
    start, step = points.reshape(-1, 2, 3), moves.reshape(-1, 2, 3)
    square, cross = (step * step).sum(axis=2), (start * step).sum(axis=2)
    spare = np.maximum(limits**2 - (start * start).sum(axis=2), 0.0)
    moving = square > 0.0
    roots = (np.sqrt(cross**2 + square * spare) - cross)[moving] / square[moving]
    return float(roots.min()) if len(roots) else 0.0
