"""Sequential quadratic programming on a condition that need not be convex."""

import math

import numpy as np

from rit_cbf.filters.projection import GAP, project
from rit_cbf.filters.qp import QuadraticPrograms
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, largest, length
from rit_cbf.verifier.verdict import Condition

_ITERATIONS = 12
_SETTLED = 0.004
"""An answer is final once the next would save less than this share of the correction."""


class Search:
    """Finds the admissible command nearest to guidance's. Its answer is only a candidate."""

    def __init__(self, *, convex: bool, restarts: bool) -> None:
        """`convex` conditions are affine but for |u|. `restarts` tries other ways round."""
        self._programs = QuadraticPrograms()
        self._convex, self._restarts = convex, restarts

    def nearest(
        self, condition: Condition, nominal: Array, limit: float, guess: Array | None = None
    ) -> Array:
        """The nearest command found, or failing that the one of least violation.

        A `guess` is the answer to a like condition. Without restarts it is the first start. With
        them, its own search has tried the other ways round, so it takes their place.
        """
        if guess is not None and not (self._convex or self._restarts):
            best, least = self._descend(condition, within_limit(guess, limit), nominal, limit)
            if least <= 0.0:
                return best
        best, least = self._descend(condition, nominal, nominal, limit)
        if least <= 0.0:
            return best
        starts = [np.zeros(3)] if nominal.any() else []
        if self._restarts:
            starts += _axis_burns(nominal, best, limit) if guess is None else [guess]
        for start in starts:
            command, excess = self._descend(condition, start, nominal, limit)
            if excess < least:
                best, least = command, excess
            if least <= 0.0:
                break
        if least > 0.0 and self._convex and nominal.any():
            # Near zero the norm has a corner, in which the steps towards `nominal` can stick.
            command, excess = self._descend(condition, np.zeros(3), np.zeros(3), limit)
            return command if excess <= 0.0 else best
        return best

    def _descend(
        self, condition: Condition, command: Array, nominal: Array, limit: float
    ) -> tuple[Array, float]:
        """The best command met on the way from `command`, and its excess (zero if admissible)."""
        excess = largest(condition.excess(command))
        best, rank = command, (max(excess, 0.0), length(command - nominal))
        gap, stuck, convex = GAP, 0, self._convex
        for _ in range(_ITERATIONS):
            if not excess < math.inf:
                break
            model = condition.linearise(command)
            if not len(model.values):
                break
            step = project(self._programs, model, command, nominal, limit, gap)
            if excess <= 0.0 and length(step.command - nominal) >= (1.0 - _SETTLED) * rank[1]:
                break
            moved, command = length(step.command - command), step.command
            excess, distance = largest(condition.excess(command)), length(command - nominal)
            if (max(excess, 0.0), distance) < rank:
                best, rank = command, (max(excess, 0.0), distance)
            stuck += not step.feasible
            # The model of affine rows about zero thrust is exact.
            if (excess <= 0.0 and convex and not nominal.any()) or stuck > (not convex):
                break
            if excess > 0.0 and moved <= 0.05 * distance:
                gap *= 3.0
        return best, rank[0]


def _axis_burns(nominal: Array, failed: Array, limit: float) -> list[Array]:
    """A burn each way along each axis: ways round the other side of an obstacle."""
    size = max(length(failed), length(nominal))
    axes = np.vstack((np.eye(3), -np.eye(3)))[[2, 5, 0, 3, 1, 4]]
    return [within_limit(size * axis, limit) for axis in axes] if size else []
