"""What a plan pays for missing its goal."""

import numpy as np

from rit_cbf.guidance.planning.margins import Margins
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import DIRECTIONS, NORM_ERROR, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds

_CARRIED = 0.25
"""The share of an error that is still there after a cycle of correcting it."""

_ARRIVAL_SPEED = 0.3
"""Speed at the goal counts as the distance that it covers in this share of the last leg."""


class Arrival:
    """Four groups of rows, whose excess adds up to the miss that is to be expected.

    They are the distance of the tube from the goal, its speed there, and the range at each of the
    last two fixes, since a nearer fix may be a better one.

    Attributes:
        groups: the group of each row.
        weights: the metres of miss that a unit of excess stands for, in each group.
    """

    def __init__(
        self,
        mission: Mission,
        goal: Array,
        tolerance: float,
        table: Timetable,
        response: Response,
        margins: Margins,
    ) -> None:
        """`goal` is the offset (6,) from the target to have at the timetable's arrival."""
        assert table.arrival is not None
        self._arrival, self._margins, self._tolerance = table.arrival, margins, tolerance
        # The rows hold a polytope round that ball. Without escapes, commands stay as released.
        self._tolerance /= 1.0 if mission.escape == "off" else NORM_ERROR
        self._goal = goal
        cycle = seconds(mission.timers.max_measurement_interval)
        last = table.cycle_starts[table.arrival]
        self._fixes = [last, table.cycle_starts[last]]
        effects = response.forward[self._fixes, None, :3] @ response.effects
        effects *= response.felt[self._fixes, :, None, None]
        self._range_levers = np.concatenate((DIRECTIONS @ effects).transpose(0, 2, 1, 3))

        # The last cycle's burn cannot both undo the error of the one before and end at rest.
        cycles = np.unique(table.cycle_starts[: table.arrival + 1])
        behind = len(cycles) - np.searchsorted(cycles, table.nodes, side="right")
        share = (behind > 0) * _CARRIED ** (behind - 1.0)
        self._inherited = mission.actuator.relative_error * cycle * share

        near, far = mission.station.bounds(np.outer([0.0, 1.0], np.eye(6)[0])) @ (1.0, cycle)
        # With a weight near zero, a row that no burn can move has an entry that HiGHS refuses.
        per_range = max(float(far - near), 1e-5)
        last_leg = response.times[table.arrival] - response.times[last]
        self.weights = np.array([1.0, _ARRIVAL_SPEED * last_leg, per_range, per_range])
        self.groups = np.repeat(np.arange(4), len(DIRECTIONS))

    def rows(self, free: Array, reference: Array) -> PlanRows:
        """The rows, for the motion `free` without burns and tubes about `reference`."""
        gradients, count = np.kron(np.eye(2), DIRECTIONS).astype(float), len(DIRECTIONS)
        offsets = gradients @ (free[self._arrival] - self._goal)
        span = slice(self._arrival, self._arrival + 1)
        rows = self._margins.tubes.tightened(offsets[None], gradients[None], reference, span)
        constants, levers, spreads = (part[0] for part in rows)
        constants[:count] -= self._tolerance
        spreads[:count] += self._inherited
        return PlanRows(
            np.append(constants, free[self._fixes, :3] @ DIRECTIONS.T),
            np.concatenate((levers, self._range_levers)),
            np.concatenate((spreads, np.zeros_like(spreads))),
        )
