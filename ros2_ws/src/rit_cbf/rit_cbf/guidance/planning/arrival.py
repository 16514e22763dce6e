"""What a plan pays for missing its goal."""

import numpy as np

from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import NORM_ERROR, Aim, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.guidance.planning.tubes import PlanTubes
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import COMPASS, Array
from rit_cbf.model.timers import seconds

_CARRIED = 0.25
"""The share of an error that is still there after a cycle of correcting it."""

_ARRIVAL_SPEED = 0.3
"""Speed at the goal counts as the distance that it covers in this share of the last leg."""


def arrival(
    mission: Mission,
    goal: Array,
    tolerance: float,
    table: Timetable,
    response: Response,
    tubes: PlanTubes,
) -> Aim:
    """Four groups of rows, whose excess adds up to the miss of the offset `goal` (6,) to expect.

    They are the distance of the tube from the goal, its speed there, and the range at each of the
    last two fixes, since a nearer fix may be a better one.
    """
    end = table.arrival
    assert end is not None
    # The rows hold a polytope round that ball. Without escapes, commands stay as released.
    tolerance /= 1.0 if mission.escape == "off" else NORM_ERROR
    cycle = seconds(mission.timers.max_measurement_interval)
    last = table.cycle_starts[end]
    fixes = [last, table.cycle_starts[last]]
    effects = response.forward[fixes, None, :3] @ response.effects
    effects *= response.felt[fixes, :, None, None]
    range_levers = np.concatenate((COMPASS @ effects).transpose(0, 2, 1, 3))

    # The last cycle's burn cannot both undo the error of the one before and end at rest.
    cycles = np.unique(table.cycle_starts[: end + 1])
    behind = len(cycles) - np.searchsorted(cycles, table.nodes, side="right")
    share = (behind > 0) * _CARRIED ** (behind - 1.0)
    inherited = mission.actuator.relative_error * cycle * share

    near, far = mission.station.bounds(np.outer([0.0, 1.0], np.eye(6)[0])) @ (1.0, cycle)
    # With a weight near zero, a row that no burn can move has an entry that HiGHS refuses.
    per_range = max(float(far - near), 1e-5)
    last_leg = response.times[end] - response.times[last]
    weights = np.array([1.0, _ARRIVAL_SPEED * last_leg, per_range, per_range])

    def rows(free: Array, reference: Array) -> PlanRows:
        gradients, count = np.kron(np.eye(2), COMPASS).astype(float), len(COMPASS)
        offsets = gradients @ (free[end] - goal)
        span = slice(end, end + 1)
        found = tubes.tightened(offsets[None], gradients[None], reference, span)
        constants, levers, spreads = (part[0] for part in found)
        constants[:count] -= tolerance
        spreads[:count] += inherited
        return PlanRows(
            np.append(constants, free[fixes, :3] @ COMPASS.T),
            np.concatenate((levers, range_levers)),
            np.concatenate((spreads, np.zeros_like(spreads))),
        )

    return Aim(rows, np.repeat(np.arange(4), len(COMPASS)), weights)
