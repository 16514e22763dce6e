"""Passive safety: where the truth would go if the thrusters died."""

import math
from collections.abc import Iterator

import numpy as np

from orbit_sim.arcs import Arcs
from orbit_sim.motion import Motion
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.arrays import Array

_ARC_ANGLE = 0.04
"""The arc of orbit between two nodes (rad). A cubic follows it to 1e-7 of the range."""

_GROUP_VALUES = 100_000


def drift_arcs(
    motion: Motion, constraint: Constraint, times: Array, states: Array
) -> Iterator[Arcs]:
    """The free drift from each state (N, 6) for the constraint's `drift_time`, in its frame.

    Each piece carries the time at which its drift began. Drifts that begin close together share
    one grid of times, so the constraint is placed once for all of them.
    """
    rate = max(motion.rate(state) for state in states.tolist())
    nodes = 2.0 * rate * constraint.drift_time / _ARC_ANGLE + 2.0
    largest = max(int(_GROUP_VALUES / (nodes * len(constraint.names))), 1)
    reach = min(constraint.drift_time, 1.0 / rate if rate else math.inf)
    first = 0
    while first < len(times):
        last = min(int(np.searchsorted(times, times[first] + reach, "right")), first + largest)
        yield _group(motion, constraint, rate, times[first:last], states[first:last])
        first = last


def _group(
    motion: Motion, constraint: Constraint, rate: float, times: Array, states: Array
) -> Arcs:
    length = times[-1] - times[0] + constraint.drift_time
    fractions = np.linspace(0.0, 1.0, math.ceil(rate * length / _ARC_ANGLE) + 2)
    rewound = _coast(motion, states, times[0] - times, np.ones(1))[0]
    paths = _coast(motion, rewound, np.full(len(times), length), fractions)
    grid = times[0] + length * fractions
    placement = constraint.place(grid)
    relative = np.stack([placement.relative(path) for path in paths.swapaxes(0, 1)])
    shape = (-1, *relative.shape[2:])
    arcs = Arcs.between(
        relative[:, :-1].reshape(shape),
        relative[:, 1:].reshape(shape),
        np.tile(grid[:-1], len(times)),
        np.tile(np.diff(grid), len(times)),
    )
    origins = np.repeat(times, len(grid) - 1)
    opens, closes = constraint.window
    arcs, kept = arcs.within(
        np.maximum(origins, opens), np.minimum(origins + constraint.drift_time, closes)
    )
    return Arcs(arcs.points, origins[kept], np.zeros(len(arcs)))


def _coast(motion: Motion, states: Array, spans: Array, fractions: Array) -> Array:
    """States (fractions, N, 6) at fractions of each state's own span of time."""
    from scipy.integrate import solve_ivp  # Slow to import, and most scenarios never drift.

    def slope(_: float, flat: Array) -> Array:
        current = flat.reshape(-1, 6)
        rates = np.concatenate((current[:, 3:], motion.accelerations(current)), axis=1)
        return (spans[:, None] * rates).ravel()

    paths = np.full((len(fractions), *states.shape), math.nan)
    solution = solve_ivp(
        slope, (0.0, 1.0), states.ravel(), "DOP853", fractions, rtol=1e-13, atol=1e-10
    )
    # A drift into the centre of attraction ends early. The rest stays NaN, which is unsafe.
    paths[: len(solution.t)] = np.transpose(solution.y).reshape(-1, *states.shape)
    return paths
