"""What a plan pays for straying from a goal that it should keep."""

import math

import numpy as np

from rit_cbf.guidance.planning.margins import Margins
from rit_cbf.guidance.planning.rows import DIRECTIONS, NORM_ERROR, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.model.arrays import Array

_CHECKS, _CHECKS_AT_FIRST = 16, 5
"""The times at which the distance counts: over the whole hold, and more in its first cycle."""

_TUBE_SHARE = 0.75
"""The most of the tolerance that goes to the tube. With no room left, a plan would chase noise."""

_WEIGHT = 0.1
"""The metres of a miss at arrival that a metre of excess stands for, in each cycle."""


class Keeping:
    """A group of rows for each cycle: the tube's distance from the goal, less the tolerance.

    Attributes:
        groups: the group of each row.
        weights: the metres of miss that a unit of excess stands for, in each group.
    """

    def __init__(self, goal: Array, tolerance: float, table: Timetable, margins: Margins) -> None:
        """`goal` holds the offsets (N, 6) from the target, from the timetable's `kept` on."""
        assert table.kept is not None
        first, starts = max(table.kept, 1), table.cycle_starts
        joint = np.flatnonzero(starts == starts[first])[-1]
        places = np.append(
            np.linspace(first, len(starts) - 1, _CHECKS),
            np.linspace(first, joint, _CHECKS_AT_FIRST),
        )
        self._points = np.unique(np.rint(places).astype(np.int64))
        self._goal, self._tubes = goal[self._points - table.kept], margins.tubes
        # Later cycles will be planned again, so the cube within the tolerance serves for them.
        early = (self._points <= joint)[:, None]
        self._used = early | (np.count_nonzero(DIRECTIONS, axis=1) == 1)
        self._tolerance = tolerance / np.where(early, NORM_ERROR, math.sqrt(3.0))
        cycles, groups = np.unique(starts[self._points], return_inverse=True)
        self.groups = np.repeat(groups, self._used.sum(axis=1))
        self.weights = np.full(len(cycles), _WEIGHT)

    def rows(self, free: Array, reference: Array) -> PlanRows:
        """The rows, for the motion `free` without burns and tubes about `reference`."""
        offsets = (free[self._points] - self._goal)[:, :3] @ DIRECTIONS.T
        gradients = np.broadcast_to(DIRECTIONS @ np.eye(3, 6), (*offsets.shape, 6))
        rows = self._tubes.tightened(np.zeros_like(offsets), gradients, reference, self._points)
        room = self._tolerance - np.minimum(rows.constants, _TUBE_SHARE * self._tolerance)
        return PlanRows(*(part[self._used] for part in (offsets - room, *rows[1:])))
