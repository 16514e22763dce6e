"""From a navigation filter's covariance to the hard bounds of a fix."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model.arrays import Array

_AXES = "x", "y", "z", "vx", "vy", "vz"
_ROUNDING = 1e-6
"""How far correlations may be from a valid set: enough for a matrix that was sent as float32."""


def shape_of(covariance: ArrayLike, sigmas: float) -> tuple[Array, float, float]:
    """The ellipsoid at `sigmas` as a fix's shape Q, and the two bounds that just hold it.

    `covariance` is 6 x 6, of position (m) and velocity (m/s). Raises ValueError, with the cause,
    for a matrix that is no covariance.
    """
    if not 0.0 < sigmas < math.inf:
        raise ValueError(f"sigmas is {sigmas}; it must be a positive number")
    shape = sigmas**2 * _checked(covariance)
    position, velocity = (
        math.sqrt(np.linalg.eigvalsh(block)[-1]) for block in (shape[:3, :3], shape[3:, 3:])
    )
    return shape, position, velocity


def probability_outside(sigmas: float) -> float:
    """The chance that a Gaussian error in six dimensions lies outside the ellipsoid at `sigmas`.

    It is the tail of the chi-squared distribution, which for six degrees of freedom is a sum.
    """
    half = 0.5 * sigmas**2
    return math.exp(-half) * (1.0 + half + 0.5 * half**2)


def _checked(covariance: ArrayLike) -> Array:
    """The matrix, rid of rounding: exactly symmetric, and with no negative eigenvalue."""
    try:
        matrix = np.array(covariance, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("the covariance must be 6 rows of 6 numbers") from None
    if matrix.shape != (6, 6):
        raise ValueError(f"the covariance has the shape {matrix.shape}; give 6 rows of 6 numbers")
    if not (np.abs(matrix) < 1e100).all():
        raise ValueError("the covariance must hold finite numbers, below 1e100")
    variances = np.diag(matrix)
    if variances.min() < 0.0:
        axis = _AXES[int(variances.argmin())]
        raise ValueError(f"the variance of {axis} is {variances.min():g}; it cannot be negative")
    for name, block in ("position", variances[:3]), ("velocity", variances[3:]):
        if not block.any():
            raise ValueError(f"the covariance of the {name} is zero, which stands for unknown")
    # Metres and metres per second differ by orders of magnitude, so correlations are judged.
    deviations = np.maximum(np.sqrt(variances), 1e-100)
    correlations = matrix / np.outer(deviations, deviations)
    for excess, fault in (
        (np.abs(correlations - correlations.T), "differs from its mirror; it must be symmetric"),
        (np.abs(correlations) - 1.0, "is a correlation beyond 1"),
    ):
        if excess.max() > _ROUNDING:
            row, column = divmod(int(excess.argmax()), 6)
            raise ValueError(f"the covariance of {_AXES[row]} and {_AXES[column]} {fault}")
    least = float(np.linalg.eigvalsh(0.5 * (correlations + correlations.T))[0])
    if least < -_ROUNDING:
        raise ValueError(
            "the covariance is not positive semidefinite: its correlations contradict each other"
        )
    valid: Array = 0.5 * (matrix + matrix.T) + max(-least, 0.0) * np.diag(variances)
    return valid
