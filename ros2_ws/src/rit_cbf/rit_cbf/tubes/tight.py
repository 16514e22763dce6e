"""A tube with a shape: a sum of ellipsoids, carried by the state transition matrix.

Each source of error is a ball, whose linear image is an ellipsoid {Q^(1/2) s : |s| <= 1}. The
support function of their sum is the sum of sqrt(a' Q a). docs/safety.md has the proof.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array, dot
from rit_cbf.model.transition import inverses, verlet_errors
from rit_cbf.tubes.arc import Arc
from rit_cbf.tubes.ball import ball_support
from rit_cbf.tubes.ellipsoids import CROSS, POSITION, VELOCITY, semi_axes


@dataclass(frozen=True, eq=False, init=False)
class TightTube:
    """The part of a sum of ellipsoids that lies within two radii.

    Attributes:
        shapes: the matrices Q, (count, 6, 6).
        capacity: how many ellipsoids are carried along an arc; the most alike are merged.
    """

    radii: tuple[float, float]
    shapes: Array
    capacity: int

    def __init__(
        self, position: float, velocity: float, shapes: Array | None = None, capacity: int = 12
    ) -> None:
        """The two balls of a fix, or the given ellipsoids within those radii."""
        if shapes is None:
            shapes = np.stack((position**2 * POSITION, velocity**2 * VELOCITY))
        shapes.flags.writeable = False
        vars(self).update(radii=(position, velocity), shapes=shapes, capacity=capacity)

    @property
    def shaped(self) -> bool:
        """The ellipsoids say more than the radii."""
        return True

    def support(self, directions: Array) -> Array:
        """The lesser of the ellipsoids' and the balls' bound."""
        balls = ball_support(directions, np.array(self.radii))
        return np.fmin(_support(self.shapes, directions), balls)

    def after_impulse(self, error: float) -> "TightTube":
        """The thruster's error is one more ball."""
        if not error:
            return self
        shapes = np.concatenate((self.shapes, [error**2 * VELOCITY]))
        return TightTube(self.radii[0], self.radii[1] + error, shapes, self.capacity)

    def along(self, arc: Arc) -> "TightPath":
        """Carry the ellipsoids, and add one for all that acts during the arc."""
        (position, velocity), shapes = self.radii, self.shapes
        while len(shapes) > self.capacity:
            shapes = _merge_closest(shapes, position / velocity if position and velocity else 1.0)
        return TightPath(TightTube(position, velocity, shapes, self.capacity), arc)


class TightPath:
    """A tight tube at every grid point. Its matrices are kept as at the start of the arc."""

    def __init__(self, start: TightTube, arc: Arc) -> None:
        self._start, self._arc = start, arc
        self.envelope = arc.grown(start.radii, arc.bounds[1])
        self._lost = not math.isfinite(self.envelope[-1, 0])

    @cached_property
    def radii(self) -> Array:
        """The sum of the ellipsoids' longest semi-axes, or the local ball if that is smaller."""
        if self._lost:
            return self.envelope
        summed: Array = semi_axes(self._carried(slice(None))).sum(axis=1)
        return np.fmin(summed, self.envelope)

    def support(self, directions: Array, span: slice) -> Array:
        """Pull the directions back to the start, where the matrices are."""
        balls = ball_support(directions, self.envelope[span])
        if self._lost:
            return balls
        pulled = directions @ self._arc.transitions[span]
        added = np.sqrt(np.maximum(dot(pulled @ self._added[span], pulled), 0.0))
        return np.fmin(_support(self._start.shapes, pulled) + added, balls)

    def at(self, index: int) -> TightTube:
        """The tube at one grid point."""
        if index == 0:
            return self._start
        position, velocity = self.radii[index].tolist()
        if self._lost:
            return TightTube(position, velocity, self._start.shapes[:1] * math.nan)
        shapes = self._carried(slice(index, index + 1))[0]
        return TightTube(position, velocity, shapes, self._start.capacity)

    def _carried(self, span: slice) -> Array:
        """Phi Q Phi' for each grid point and ellipsoid, (points, count + 1, 6, 6)."""
        forward = self._arc.transitions[span]
        backward = np.ascontiguousarray(forward.transpose(0, 2, 1))
        left = np.empty((len(forward), len(self._start.shapes) + 1, 6, 6))
        left[:, :-1], left[:, -1] = self._start.shapes, self._added[span]
        half = (left.reshape(len(forward), -1, 6) @ backward).reshape(left.shape)
        half = np.ascontiguousarray(half.transpose(0, 1, 3, 2))
        return (half.reshape(len(forward), -1, 6) @ backward).reshape(left.shape)

    @cached_property
    def _added(self) -> Array:
        """For each grid point, one ellipsoid that holds all errors so far (Cauchy-Schwarz)."""
        arc, step = self._arc, self._arc.step
        push, slip, kick = _step_errors(arc, self.envelope)
        # A position error counts as a velocity error over `scale` seconds; any scale is valid.
        scale = 1.0 / math.sqrt(arc.bounds[1] + 1e-8)
        weights = np.array((step * push, slip / scale, kick))
        held = step * step / 3.0 * POSITION + 0.5 * step * CROSS + VELOCITY
        moments = np.array((held, scale * scale * POSITION, VELOCITY)).reshape(3, 36)
        back = inverses(arc.dynamics, arc.transitions[1:])
        pulled = back @ (weights.T @ moments).reshape(-1, 6, 6) @ back.transpose(0, 2, 1)
        added = np.zeros((arc.steps + 1, 6, 6))
        added[1:] = np.cumsum(pulled, axis=0) * np.cumsum(weights.sum(axis=0))[:, None, None]
        return added


def _step_errors(arc: Arc, envelope: Array) -> tuple[Array, Array, Array]:
    """Bounds for each step on the unmodelled acceleration, and on the Verlet rule's two errors."""
    position, velocity = envelope[1:, 0], envelope[1:, 1]
    push = arc.forcing + 0.5 * arc.bounds[2] * position * position
    path = arc.speed, arc.bounds[0] + arc.damping * arc.speed + arc.thrust + arc.forcing
    slip, kick = verlet_errors(arc.bounds, arc.damping, arc.step, path, (position, velocity), push)
    return push, slip + arc.rounding[0], kick + arc.rounding[1]


def _support(shapes: Array, directions: Array) -> Array:
    """The sum of sqrt(a' Q a) over the ellipsoids, for directions (..., 6)."""
    flat = directions.reshape(-1, 6)
    squares = dot(flat @ shapes, flat)
    support: Array = np.sqrt(np.maximum(squares, 0.0)).sum(axis=0).reshape(directions.shape[:-1])
    return support


def _merge_closest(shapes: Array, time_scale: float) -> Array:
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
