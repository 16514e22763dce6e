"""The probability of collision in a short encounter, from its plane."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from rit_cbf.model.arrays import Array, length, unit

_NOTHING = 38.0
"""Beyond so many sigmas a Gaussian's density is no floating-point number."""


def encounter_plane(position: Array, velocity: Array) -> Array:
    """Two axes (2, 3) across a relative `velocity`. The second is the nearest to straight up."""
    across = np.cross(position, velocity)
    if not length(across):
        return np.asarray(np.linalg.svd(velocity[None])[2][1:])
    return unit(np.array([across, np.cross(velocity, across)]))


def collision_probability(miss: Array, covariance: Array, radius: float) -> float:
    """The share of a Gaussian in the plane that lies within `radius` of the point `miss`.

    This is Foster's integral. Along the thin axis it has a closed form; the other is numerical.
    """
    variances, axes = np.linalg.eigh(covariance)
    (thin, wide), (x, y) = np.sqrt(np.maximum(variances, 1e-18)), np.abs(miss @ axes)

    def strip(angle: float) -> float:
        half, along = radius * math.cos(angle), (y + radius * math.sin(angle)) / wide
        share = ndtr((half - x) / thin) - ndtr((-half - x) / thin)
        return float(half * share * math.exp(-0.5 * along**2) / (wide * math.sqrt(2.0 * math.pi)))

    ends = np.arcsin(np.clip((np.array([-_NOTHING, _NOTHING]) * wide - y) / radius, -1.0, 1.0))
    edge = math.acos(min(x / radius, 1.0))
    steps = [angle for angle in (-edge, edge) if ends[0] < angle < ends[1]]
    found = quad(strip, *ends, points=steps or None, epsabs=0.0, limit=200, full_output=True)
    return min(float(found[0]), 1.0)
