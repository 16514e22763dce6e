"""State transition matrices along a path, by the velocity Verlet rule."""

import math

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.offsets import Scalars

_IDENTITY = np.eye(3)


def transitions(dynamics: Dynamics, positions: Array, steps: Array | float) -> Array:
    """Phi (N + 1, 6, 6) from the first of `positions` (N + 1, 3) to each, `steps` seconds apart."""
    factors = np.empty((len(positions), 6, 6))
    factors[0], factors[1:] = (
        np.eye(6),
        verlet_steps(dynamics, positions, np.reshape(steps, (-1, 1, 1))),
    )
    return _running_products(factors)


def verlet_steps(dynamics: Dynamics, positions: Array, step: Array) -> Array:
    """The matrix (N, ..., 6, 6) of each step between `positions` (N + 1, ..., 3)."""
    kicks = dynamics.gradient(positions)
    factors = np.empty((len(positions) - 1, *positions.shape[1:-1], 6, 6))
    upper, lower = factors[..., :3, :], factors[..., 3:, :]
    first, second = (0.5 * step) * kicks[:-1], (0.5 * step) * kicks[1:]
    upper[..., :3] = _IDENTITY + step * first
    upper[..., 3:] = step * _IDENTITY
    if dynamics.damping is not None:
        upper[..., 3:] += 0.5 * step * step * dynamics.damping
        first, second = first - dynamics.damping, second + dynamics.damping
    lower[...] = second @ upper
    lower[..., :3] += first
    lower[..., 3:] += _IDENTITY
    return factors


def verlet_errors(
    bounds: tuple[float, ...],
    damping: float,
    step: Scalars,
    path: tuple[Scalars, Scalars],
    radii: tuple[Scalars, Scalars],
    push: Scalars,
) -> tuple[Scalars, Scalars]:
    """How far one step errs in position and in velocity (docs/safety.md, "The tight tube").

    `path` bounds the estimate's speed and acceleration, `radii` the error, and `push` what else
    drives the error.
    """
    (_, first, second, third), (speed, pull), (position, velocity) = bounds, path, radii
    acceleration = first * position + damping * velocity + push
    position_remainder = (step**3 / 6.0) * (
        second * speed * position + first * velocity + damping * acceleration
    )
    bend = third * speed * speed + second * pull
    velocity_remainder = (step**3 / 12.0) * (
        bend * position + 2.0 * second * speed * velocity + first * acceleration
    )
    return position_remainder, velocity_remainder + (0.5 * step * first + damping) * (
        0.5 * step * step * push + position_remainder
    )


def inverses(dynamics: Dynamics, matrices: Array) -> Array:
    """Invert `transitions`. Under a symmetric gradient alone they are symplectic."""
    flipped = matrices.transpose(0, 2, 1)[:, _SWAP][:, :, _SWAP] * _SIGNS
    if dynamics.damping is None:
        scale = np.abs(flipped[-1]) @ np.abs(matrices[-1])
        if (np.abs(flipped[-1] @ matrices[-1] - np.eye(6)) <= 1e-12 * scale.max()).all():
            return flipped
    return np.linalg.inv(matrices).astype(float)


_SWAP = [3, 4, 5, 0, 1, 2]
_SIGNS = np.kron([[1.0, -1.0], [-1.0, 1.0]], np.ones((3, 3)))


def _running_products(factors: Array) -> Array:
    """factors[k] ... factors[0] for every k, in about 2 sqrt(N) array operations."""
    count = len(factors)
    if count <= 2:
        return factors
    width = math.isqrt(count - 1) + 1
    padded = np.zeros((-(-count // width) * width, 6, 6))
    padded[:count] = factors
    blocks = padded.reshape(-1, width, 6, 6)
    for column in range(1, width):
        blocks[:, column] = blocks[:, column] @ blocks[:, column - 1]
    for row in range(1, len(blocks)):
        blocks[row] = (blocks[row].reshape(-1, 6) @ blocks[row - 1, -1]).reshape(-1, 6, 6)
    return padded[:count]
