"""Ellipsoids carried along an arc by the linear model (docs/safety.md, "The tight tube")."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, dot
from rit_cbf.model.offsets import Scalars
from rit_cbf.model.transition import inverses, verlet_errors
from rit_cbf.tubes.arc import Arc
from rit_cbf.tubes.ball import ball_support
from rit_cbf.tubes.ellipsoids import held_gramian, semi_axes, support, weighed


class StepErrors(NamedTuple):
    """Bounds on what the linear model leaves out in a step, and on the Verlet rule's errors."""

    push: Scalars
    position_remainder: Scalars
    velocity_remainder: Scalars

    def excess(self, arc: Arc) -> float:
        """The acceleration that would do about as much harm as the rule's worst errors."""
        harm = self.position_remainder / time_scale(arc) + self.velocity_remainder
        return (harm if isinstance(harm, float) else float(harm.max())) / arc.step


class LinearPath:
    """An error that starts in a sum of `shapes`. Its matrices are kept as at the start of the arc.

    Attributes:
        envelope: radii that hold it at each grid point, and grow.
    """

    def __init__(
        self,
        shapes: Array,
        arc: Arc,
        envelope: Array,
        errors: StepErrors | None = None,
        parts: int = 1,
    ) -> None:
        """Each step is taken in `parts`, each with its `errors`; by default `flat_errors`."""
        self._shapes, self._arc, self.envelope = shapes, arc, envelope
        self._errors, self._parts = errors, parts
        self._lost = not math.isfinite(envelope[-1, 0])

    @cached_property
    def radii(self) -> Array:
        """The sum of the ellipsoids' longest semi-axes, or the envelope if that is smaller."""
        if self._lost:
            return self.envelope
        summed: Array = semi_axes(self._carried(slice(None))).sum(axis=1)
        return np.fmin(summed, self.envelope)

    def support(self, directions: Array, span: slice) -> Array:
        """Pull the directions back to the start, where the matrices are."""
        balls = ball_support(directions, self.envelope[span])
        if self._lost:
            return balls
        pulled = directions @ self._transitions[span]
        added = np.sqrt(np.maximum(dot(pulled @ self._added[span], pulled), 0.0))
        return np.fmin(support(self._shapes, pulled) + added, balls)

    def at(self, index: int) -> tuple[Array, Array]:
        """The radii and the ellipsoids at one grid point."""
        if self._lost:
            return self.envelope[index], self._shapes[:1] * math.nan
        shapes = self._carried(slice(index, index + 1 or None))[0]
        return np.fmin(semi_axes(shapes).sum(axis=0), self.envelope[index]), shapes

    def reading_after(self, reading: Array, index: int) -> tuple[Array, float]:
        """The direction that reads at a grid point what `reading` does at the start; how well."""
        later = np.linalg.solve(self._transitions[index].T, reading).astype(float)
        return later, math.sqrt(max(float(reading @ self._added[index] @ reading), 0.0))

    @cached_property
    def _fine(self) -> Arc:
        return self._arc.divided(self._parts)

    @property
    def _transitions(self) -> Array:
        return self._fine.transitions[:: self._parts]

    def _carried(self, span: slice) -> Array:
        """Phi Q Phi' for each grid point and ellipsoid, (points, count + 1, 6, 6)."""
        forward = self._transitions[span]
        backward = np.ascontiguousarray(forward.transpose(0, 2, 1))
        left = np.empty((len(forward), len(self._shapes) + 1, 6, 6))
        left[:, :-1], left[:, -1] = self._shapes, self._added[span]
        half = (left.reshape(len(forward), -1, 6) @ backward).reshape(left.shape)
        half = np.ascontiguousarray(half.transpose(0, 1, 3, 2))
        return (half.reshape(len(forward), -1, 6) @ backward).reshape(left.shape)

    @cached_property
    def _added(self) -> Array:
        """For each grid point, one ellipsoid that holds all errors so far (Cauchy-Schwarz)."""
        arc, step, scale = self._fine, self._fine.step, time_scale(self._arc)
        push, position_remainder, velocity_remainder = self._errors or flat_errors(
            arc, self.envelope[1:]
        )
        balls = position_remainder + arc.rounding[0], velocity_remainder + arc.rounding[1]
        weights, moments = (
            np.repeat(each, self._parts, axis=0)
            for each in weighed(balls, step * push, held_gramian(step), scale)
        )
        back = inverses(arc.dynamics, arc.transitions[1:])
        added = np.zeros((arc.steps + 1, 6, 6))
        added[1:] = np.cumsum(back @ moments @ back.swapaxes(1, 2), 0) * np.cumsum(weights, 0)
        return added[:: self._parts]


def flat_errors(arc: Arc, radii: Array) -> StepErrors:
    """Those of a step in which the error is within `radii`."""
    position, velocity = radii.tolist() if radii.ndim == 1 else radii.T
    push = arc.forcing + 0.5 * arc.bounds[2] * position * position
    errors = verlet_errors(
        arc.bounds, arc.damping, arc.step, arc.motion, (position, velocity), push
    )
    return StepErrors(push, *errors)


def time_scale(arc: Arc) -> float:
    """A position error counts as a velocity error over so many seconds; any scale is valid."""
    return 1.0 / math.sqrt(arc.bounds[1] + 1e-8)
