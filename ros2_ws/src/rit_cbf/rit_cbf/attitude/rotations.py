"""Single rotations as unit quaternions (x, y, z, w). SciPy's take ten times as long for one."""

import math

import numpy as np

from rit_cbf.model.arrays import Array


def cross(left: Array, right: Array) -> Array:
    """The vector product."""
    (a, b, c), (x, y, z) = left.tolist(), right.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def angle_between(left: Array, right: Array) -> float:
    """Of two vectors (rad)."""
    return math.atan2(math.hypot(*cross(left, right).tolist()), float(left @ right))


def turned(quaternion: Array, turn: Array) -> Array:
    """R exp(turn), for a rotation vector in body axes."""
    (x, y, z, w), (a, b, c) = quaternion.tolist(), turn.tolist()
    angle = math.hypot(a, b, c)
    if not angle < math.inf:
        return np.full(4, math.nan)
    scale, d = math.sin(0.5 * angle) / (angle or 1.0), math.cos(0.5 * angle)
    product = _product(x, y, z, w, scale * a, scale * b, scale * c, d)
    size = math.hypot(*product)
    return np.array([each / size for each in product])


def turn_between(start: Array, end: Array) -> Array:
    """log(start^T end): the shortest turn from one attitude to another, in body axes."""
    x, y, z, w = start.tolist()
    x, y, z, w = _product(-x, -y, -z, w, *end.tolist())
    sine = math.hypot(x, y, z)
    scale = math.copysign(2.0 * math.atan2(sine, abs(w)) / (sine or 1.0), w)
    return np.array([scale * x, scale * y, scale * z])


def matrix(quaternion: Array) -> Array:
    """From body to inertial axes."""
    x, y, z, w = quaternion.tolist()
    rows = (
        (0.5 - y * y - z * z, x * y - z * w, x * z + y * w),
        (x * y + z * w, 0.5 - x * x - z * z, y * z - x * w),
        (x * z - y * w, y * z + x * w, 0.5 - x * x - y * y),
    )
    return np.asarray(2.0 * np.array(rows))


def _product(*parts: float) -> tuple[float, float, float, float]:
    x, y, z, w, a, b, c, d = parts
    return (
        w * a + d * x + y * c - z * b,
        w * b + d * y + z * a - x * c,
        w * c + d * z + x * b - y * a,
        w * d - x * a - y * b - z * c,
    )
