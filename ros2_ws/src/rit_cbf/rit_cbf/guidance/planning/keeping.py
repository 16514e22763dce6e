"""What a plan pays for leaving a goal that it should keep."""

import math

import numpy as np

from rit_cbf.guidance.planning.rows import NORM_ERROR, Aim, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.guidance.planning.tubes import PlanTubes
from rit_cbf.model.arrays import COMPASS, Array

_CHECKS, _CHECKS_AT_FIRST = 16, 5
"""The times at which the distance counts: over the whole hold, and more in its first cycle."""

_TUBE_SHARE = 0.75
"""The most of the tolerance that goes to the tube. With no room left, a plan would chase noise."""

_WEIGHT = 0.1
"""The metres of a miss at arrival that a metre of excess stands for, in each cycle."""


def keeping(goal: Array, tolerance: float, table: Timetable, tubes: PlanTubes) -> Aim:
    """A group of rows for each cycle: the tube's distance from the goal, less the tolerance.

    `goal` holds the offsets (N, 6) from the target, from the timetable's `kept` on.
    """
    assert table.kept is not None
    first, starts = max(table.kept, 1), table.cycle_starts
    joint = np.flatnonzero(starts == starts[first])[-1]
    places = np.append(
        np.linspace(first, len(starts) - 1, _CHECKS), np.linspace(first, joint, _CHECKS_AT_FIRST)
    )
    points = np.unique(np.rint(places).astype(np.int64))
    wanted = goal[points - table.kept]
    # Later cycles will be planned again, so the cube within the tolerance serves for them.
    early = (points <= joint)[:, None]
    used = early | (np.count_nonzero(COMPASS, axis=1) == 1)
    allowed = tolerance / np.where(early, NORM_ERROR, math.sqrt(3.0))
    cycles, groups = np.unique(starts[points], return_inverse=True)

    def rows(free: Array, reference: Array) -> PlanRows:
        offsets = (free[points] - wanted)[:, :3] @ COMPASS.T
        gradients = np.broadcast_to(COMPASS @ np.eye(3, 6), (*offsets.shape, 6))
        found = tubes.tightened(np.zeros_like(offsets), gradients, reference, points)
        room = allowed - np.minimum(found.constants, _TUBE_SHARE * allowed)
        return PlanRows(*(part[used] for part in (offsets - room, *found[1:])))

    return Aim(rows, np.repeat(groups, used.sum(axis=1)), np.full(len(cycles), _WEIGHT))
