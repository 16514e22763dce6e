"""The array types of the package, and row-wise products."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]


def sealed_array(values: ArrayLike, kind: type) -> NDArray[Any]:
    """A copy that lies on `bytes`, so that no one can write to it."""
    array: NDArray[Any] = np.asarray(values, dtype=kind)
    return np.ndarray(array.shape, array.dtype, array.tobytes())


def dot(left: Array, right: Array) -> Array:
    """Scalar products along the last axis."""
    products = left * right
    width = products.shape[-1]
    ones = _ONES[width] if width <= 12 else np.ones(width)
    if products.ndim <= 2 or products.size <= _FEW:
        few: Array = products.dot(ones)
        return few
    # One matrix product over all rows is several times faster than a stack of them.
    summed: Array = products.reshape(-1, width).dot(ones)
    return summed.reshape(products.shape[:-1])


def cross(left: Array, right: Array) -> Array:
    """Vector products along the last axis, several times faster than NumPy's for few rows."""
    return left[..., _NEXT] * right[..., _LAST] - left[..., _LAST] * right[..., _NEXT]


def norms(vectors: Array) -> Array:
    """Euclidean norms along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def length(vector: Array) -> float:
    """The Euclidean norm of one vector."""
    return math.hypot(*vector.tolist())


def largest(values: Array) -> float:
    """The largest entry, or NaN if there is one; several times faster than `max` for few."""
    return values.item(values.argmax())


def unit(vectors: Array) -> Array:
    """Unit vectors along the last axis. A zero vector becomes the first axis."""
    sizes = norms(vectors)[..., None]
    if sizes.all():
        return vectors / sizes
    first_axis = np.eye(vectors.shape[-1])[0]
    return np.where(sizes > 0.0, vectors / np.where(sizes > 0.0, sizes, 1.0), first_axis)


def block_norms(states: Array) -> Array:
    """Norms of the position and the velocity part: (..., 6) becomes (..., 2)."""
    squares = states * states
    if states.ndim > 2 and states.size > _FEW:
        squares = squares.reshape(-1, 6).dot(_BLOCKS).reshape(*states.shape[:-1], 2)
    else:
        squares = squares.dot(_BLOCKS)
    sizes: Array = np.sqrt(squares)
    return sizes


_FEW = 24
_ONES = [np.ones(width) for width in range(13)]
_BLOCKS = np.repeat(np.eye(2), 3, axis=0)
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])

COMPASS = unit(np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)]))
"""26 directions: to the faces, the edges and the corners of a cube."""


def circle(count: int, *, closed: bool = False) -> Array:
    """Unit vectors (count, 2), evenly round the plane. If `closed`, the last is the first."""
    turn = np.linspace(0.0, 2.0 * np.pi, count, endpoint=closed)
    return np.column_stack((np.cos(turn), np.sin(turn)))
