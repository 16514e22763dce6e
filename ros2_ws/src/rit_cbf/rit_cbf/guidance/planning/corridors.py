"""Where a plan keeps a corridor that binds near the target, and where it keeps its distance."""

from dataclasses import replace

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.model.arrays import Array


class Corridors:
    """The way to one goal. Each entry is timed once, by the first path that reaches the goal.

    An entry that followed the plan would come earlier in every round, for ever more fuel.
    """

    def __init__(self) -> None:
        self._entries: dict[str, float] = {}

    def rows(self, placement: Placement, states: Array, table: Timetable) -> tuple[Array, Array]:
        """h and its gradient: of the shape on the way out and from the entry on, else of the range.

        A path could cut the corner between two checks. So the one between keeps both, with the
        range in place of its slackest row.
        """
        constraint, barrier = placement.constraint, placement.constraint.barrier
        assert isinstance(barrier, WithinRange)
        shape = replace(constraint, barrier=barrier.shape)
        sphere = replace(constraint, names=constraint.names[:1], barrier=barrier.sphere)
        near, far = (replace(placement, constraint=c).barrier(states) for c in (shape, sphere))
        stays, name = np.cumsum(far[0][:, 0] <= 0.0), constraint.names[0]
        goal = table.kept if table.arrival is None else table.arrival
        if goal is not None and near[0][goal].max() <= 0.0 < far[0][goal, 0]:
            outside = placement.times[stays.searchsorted(stays[goal])]
            self._entries.setdefault(name, outside if stays[goal] else -np.inf)
        inside = (stays == 0) | (placement.times > self._entries.get(name, np.inf))
        beside = ~inside & (np.append(inside[1:], False) | np.append(False, inside[:-1]))
        slackest = np.arange(len(constraint.names)) == near[0].argmin(axis=1)[:, None]
        kept = inside[:, None] | (beside[:, None] & ~slackest)
        return np.where(kept, near[0], far[0]), np.where(kept[..., None], near[1], far[1])
