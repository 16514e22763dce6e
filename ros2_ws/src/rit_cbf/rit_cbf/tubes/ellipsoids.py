"""Sums of ellipsoids {Q^(1/2) s : |s| <= 1}, each given by its matrix Q."""

from functools import cache

import numpy as np

from rit_cbf.model.arrays import Array, dot
from rit_cbf.model.offsets import Scalars

POSITION = np.diag([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
VELOCITY = np.eye(6) - POSITION
CROSS = np.eye(6, k=3) + np.eye(6, k=-3)


class EllipsoidSum:
    """A sum of ellipsoids in any dimension, or several such sums along leading axes.

    The first six coordinates are an error's. The last few ellipsoids are slots for what is added.

    Attributes:
        shapes: (..., count, n, n).
    """

    def __init__(self, shapes: Array, slots: int, time_scale: float) -> None:
        """A distance weighs as the speed that covers it in `time_scale` seconds."""
        empty = np.zeros((*shapes.shape[:-3], slots, *shapes.shape[-2:]))
        self.shapes, self.time_scale = np.concatenate((shapes, empty), axis=-3), time_scale
        self._first = shapes.shape[-3]
        self._weights: list[Scalars] = [1e-280] * slots

    def map(self, matrix: Array) -> None:
        """Take the linear image."""
        self.shapes = matrix @ self.shapes @ matrix.swapaxes(-1, -2)

    def add(self, slot: int, balls: tuple[Scalars, Scalars], push: Scalars, gramian: Array) -> None:
        """Merge what `weighed` takes into one slot."""
        self._merge(slot, *weighed(balls, push, gramian, self.time_scale))

    def add_shapes(self, shapes: Array) -> None:
        """Merge a sum of ellipsoids (..., count, 6, 6) into the last slot."""
        weights = sizes(shapes, self.time_scale)[..., None, None]
        self._merge(len(self._weights) - 1, weights.sum(axis=-3), (shapes / weights).sum(axis=-3))

    def _merge(self, slot: int, weight: Scalars, moment: Array) -> None:
        shape, before = self.shapes[..., self._first + slot, :6, :6], self._weights[slot]
        self._weights[slot] = before + weight
        shape[...] = (before + weight) * (moment + shape / before)


def weighed(
    balls: tuple[Scalars, Scalars], push: Scalars, gramian: Array, time_scale: float
) -> tuple[Scalars, Array]:
    """Two balls and `push` times a Gramian's ellipsoid, as a weight and a moment.

    By Cauchy-Schwarz, the sum of any weights times the sum of their moments holds them all.
    """
    far, fast = balls
    if isinstance(far, np.ndarray):
        far, fast, push = np.array(np.broadcast_arrays(far, fast, push))[..., None, None]
    moment: Array = far * time_scale * POSITION + fast * VELOCITY + push * gramian
    return far / time_scale + fast + push, moment


def held_gramian(step: Scalars) -> Array:
    """A push of norm w over one step leaves an error within w times the step times this."""
    gramian: Array = step * step / 3.0 * POSITION + 0.5 * step * CROSS + VELOCITY
    return gramian


@cache
def _selectors(size: int) -> tuple[Array, Array]:
    """Matrices that sum the diagonal, and all, of the first two 3 x 3 blocks of a flat matrix."""
    blocks = np.repeat(np.eye(size // 3)[:2], 3, axis=1)
    diagonals = np.stack([np.diag(block).ravel() for block in blocks], axis=1)
    return diagonals, np.stack([np.outer(block, block).ravel() for block in blocks], axis=1)


def semi_axes(shapes: Array) -> Array:
    """Bounds (..., 2) on the longest semi-axis in position and in velocity; (..., 1) for 3 x 3."""
    diagonals, blocks = _selectors(shapes.shape[-1])
    flat = shapes.reshape(*shapes.shape[:-2], -1)
    mean = flat @ diagonals / 3.0
    variance = np.maximum((flat * flat) @ blocks / 3.0 - mean * mean, 0.0)
    # Three eigenvalues lie within sqrt(2) standard deviations of their mean. The last term
    # covers the cancellation in the variance.
    largest = mean + np.sqrt(2.0 * variance + 1e-14 * mean * mean)
    axes: Array = np.sqrt(np.maximum(largest, 0.0))
    return axes


def support(shapes: Array, directions: Array) -> Array:
    """The sum of sqrt(a' Q a) over the ellipsoids, for directions (..., 6)."""
    flat = directions.reshape(-1, 6)
    squares = dot(flat @ shapes, flat)
    summed: Array = np.sqrt(np.maximum(squares, 0.0)).sum(axis=0).reshape(directions.shape[:-1])
    return summed


def with_balls(shapes: Array, position: float, velocity: float) -> Array:
    """The ellipsoids, and one more for each of these radii that is not zero."""
    pairs = (position, POSITION), (velocity, VELOCITY)
    return np.concatenate((shapes, *([radius**2 * ball] for radius, ball in pairs if radius)))


def sizes(shapes: Array, time_scale: float) -> Array:
    """A speed that measures each ellipsoid. A distance counts as covered in `time_scale`."""
    diagonal = np.abs(shapes.diagonal(axis1=-2, axis2=-1))
    squares = diagonal[..., :3].sum(axis=-1) / time_scale**2 + diagonal[..., 3:6].sum(axis=-1)
    measured: Array = np.sqrt(np.maximum(squares, 1e-280))
    return measured


def merged(shapes: Array, time_scale: float) -> Array:
    """One ellipsoid that holds the sum along axis -3, by Cauchy-Schwarz."""
    weights = sizes(shapes, time_scale)[..., None, None]
    # Where feedback has cancelled an ellipsoid, rounding leaves a matrix of either sign. Divided by
    # a weight near zero, that would swallow the others.
    weights = weights + 1e-6 * weights.max(axis=-3, keepdims=True)
    one: Array = weights.sum(axis=-3) * (shapes / weights).sum(axis=-3)
    return one


def merge_closest(shapes: Array, time_scale: float) -> Array:
    """Replace the pair that loses least by (s + t)(Q / s + R / t), which holds their sum."""
    flat = shapes.reshape(-1, 36)
    metric = np.repeat([1.0 / time_scale, 1.0], 3)
    scaled = flat * np.outer(metric, metric).ravel()
    traces = np.maximum(scaled[:, ::7].sum(axis=1), 1e-280)
    sizes, forms = np.sqrt(traces), scaled / traces[:, None]
    products = forms @ forms.T
    own = products.diagonal()
    loss = (own + own[:, None] - 2.0 * products) / (1.0 / sizes + 1.0 / sizes[:, None])
    np.fill_diagonal(loss, np.inf)
    kept, gone = sorted(divmod(int(loss.argmin()), len(shapes)))
    merged = np.concatenate((shapes[:gone], shapes[gone + 1 :]))
    merged[kept] = (sizes[kept] + sizes[gone]) * (
        shapes[kept] / sizes[kept] + shapes[gone] / sizes[gone]
    )
    return merged


def united(shapes: Array, time_scale: float) -> Array:
    """One ellipsoid that holds each along axis 0: the first, plus what each other has beyond it."""
    if not np.isfinite(shapes).all():
        return np.full(shapes.shape[1:], np.nan)
    union: Array = shapes[0]
    for shape in shapes[1:]:
        union = union + _excess(shape, union, time_scale)
    return union


def _excess(shape: Array, other: Array, time_scale: float) -> Array:
    """A matrix above both zero and `shape` - `other`: the positive part, in their sum's metric."""
    metric = np.repeat([1.0 / time_scale, 1.0], 3)
    both = (other + shape) * np.outer(metric, metric)
    floor = 1e-9 * both.trace(axis1=-2, axis2=-1)[..., None, None] + 1e-200
    try:
        root = np.linalg.cholesky(both + floor * np.eye(6)) / metric[:, None]
        inverse = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(inverse @ (shape - other) @ inverse.swapaxes(-1, -2))
    except np.linalg.LinAlgError:
        return shape
    axes = root @ vectors
    excess: Array = (axes * (np.maximum(values, 0.0) + 1e-9)[..., None, :]) @ axes.swapaxes(-1, -2)
    return excess


def holds(outer: Array, inner: Array) -> bool:
    """Whether each ellipsoid of `outer` holds the one at its place in `inner`."""
    if outer.shape != inner.shape or not np.isfinite(inner).all():
        return False
    scale = np.sqrt(outer.diagonal(axis1=-2, axis2=-1)) + 1e-150
    room = (outer - inner) / scale[..., None] / scale[..., None, :]
    return bool(np.isfinite(room).all() and np.linalg.eigvalsh(room).min() >= 1e-12)
