"""The worst value of one constraint along a path, by branch and bound."""

import math
from collections.abc import Iterator

import numpy as np

from orbit_sim.propagation.arcs import Arcs
from orbit_sim.referee.sheets import Sheets
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.arrays import Array, Indices, block_norms, dot

_RELATIVE_TOLERANCE = 1e-5
_TOLERANCE = 1e-9
_PARTS = 8
_DEEPEST = 12
_BATCH_VALUES = 4096


class ClosestApproach:
    """The largest kappa and h of each row so far.

    A row is searched until no unseen peak can exceed the worst value under its name by more than
    1e-5 of that value plus 1e-9. So the sign of that value is right, however brief a violation.
    """

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint
        rows = len(constraint.names)
        self.violations = np.full(rows, -math.inf)
        self.times = np.zeros(rows)
        self.barriers = np.full(rows, -math.inf)
        self._groups = np.unique(constraint.names, return_inverse=True)[1]
        self._batch = max(_BATCH_VALUES // rows, 1)

    def note_barrier(self, arcs: Arcs) -> None:
        """Record h at the ends of these segments."""
        ends = arcs.points[::3]
        radii = np.zeros((*ends.shape[:-1], 2))
        values = self.constraint.barrier.majorant(ends, radii, self.constraint.lookahead).value
        self.barriers = np.fmax(self.barriers, values.max(axis=(0, 1)))

    def clears(self, arcs: Arcs) -> bool:
        """Whether the first bound already shows these segments to be safe. It records nothing."""
        return bool(self._upper_bounds(arcs.points, self._values(arcs.points)).max() <= 0.0)

    def search(self, arcs: Arcs, depth: int = 0) -> None:
        """Record these segments' ends, and look inside those that could hide a worse value."""
        values = self._values(arcs.points)
        self._record(values[0], arcs.start)
        self._record(values[3], arcs.start + arcs.span)
        if depth < _DEEPEST:
            for batch in self._suspects(self._upper_bounds(arcs.points, values)):
                self.search(arcs[batch].split(_PARTS), depth + 1)

    def search_sheets(self, sheets: Sheets, depth: int = 0) -> None:
        """The same for patches. Each is cut in the direction that leaves its bound loose."""
        values = self._values(sheets.points)
        self._record(values[0, ::3].max(axis=0), sheets.start)
        self._record(values[2, ::3].max(axis=0), sheets.start + sheets.span)
        if depth == 2 * _DEEPEST:
            return
        hull = sheets.points.reshape(12, *sheets.points.shape[2:])
        bounds = self._upper_bounds(hull, values.reshape(12, *values.shape[2:]))
        for batch in self._suspects(bounds):
            chosen, seen = sheets[batch], values[:, :, batch]
            sides = [self._upper_bounds(chosen.points[side], seen[side]) for side in (0, 2)]
            corners = seen[::2, ::3].max(axis=(0, 1))
            loose_along = np.maximum(*sides) - corners > 0.25 * (bounds[batch] - corners)
            along = (loose_along & (bounds[batch] > self._thresholds())).any(axis=1)
            self.search_sheets(chosen.split(_PARTS, along), depth + 1)

    def _values(self, points: Array) -> Array:
        values = self.constraint.barrier.violation(points)
        # A state that is not a number has not been shown to be safe.
        return np.where(np.isnan(values), math.inf, values)

    def _suspects(self, bounds: Array) -> Iterator[Indices]:
        """Batches of the segments that could hide a worse value than any seen by then."""
        suspects = np.flatnonzero((bounds > self._thresholds()).any(axis=1))
        for first in range(0, len(suspects), self._batch):
            batch = suspects[first : first + self._batch]
            batch = batch[(bounds[batch] > self._thresholds()).any(axis=1)]
            if len(batch):
                yield batch

    def _record(self, values: Array, times: Array) -> None:
        peaks = values.max(axis=0)
        worse = peaks > self.violations
        if worse.any():
            self.violations[worse] = peaks[worse]
            self.times[worse] = times[values[:, worse].argmax(axis=0)]

    def _thresholds(self) -> Array:
        worst = np.full(len(self._groups), -math.inf)
        np.maximum.at(worst, self._groups, self.violations)
        worst = worst[self._groups]
        thresholds: Array = worst * (1.0 + _RELATIVE_TOLERANCE * np.sign(worst)) + _TOLERANCE
        return thresholds

    def _upper_bounds(self, points: Array, values: Array) -> Array:
        """Bound kappa (N, rows) over the hull of each segment's control points.

        A convex kappa peaks at a control point. Any other lies under the barrier's own affine
        bound about the first point. Where the barrier is a stricter stand-in for a convex kappa,
        that bound is lowered to meet kappa, or it would never come down to the threshold.
        """
        moves = points[1:] - points[0]
        radii = block_norms(moves).max(axis=0)
        value, gradient, remainder = self.constraint.barrier.majorant(points[0], radii, 0.0)
        if gradient.ndim == 2 and moves.shape[2] == 1:
            rises = moves[:, :, 0] @ gradient.T
        else:
            rises = dot(moves, gradient)
        affine = np.minimum(value, values[0]) + np.maximum(rises.max(axis=0), 0.0) + remainder
        bounds: Array = np.maximum(values.max(axis=0), affine)
        return bounds
