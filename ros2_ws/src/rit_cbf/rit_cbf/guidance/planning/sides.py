"""The limit of each axis, as the sides of a box about each burn of a plan."""

import numpy as np

from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.arrays import Array


def burn_sides(actuator: Actuator, table: Timetable) -> Array | None:
    """(nodes, n, 3), whose product with a burn (m/s) may be at most one, if axes have limits."""
    if actuator.axes is None or not len(table.nodes):
        return None
    firsts = table.times[table.nodes]
    lasts = firsts if actuator.impulsive else table.times[table.nodes + 1]
    axes = actuator.axes.over(firsts, lasts).axes[:, : 1 if actuator.impulsive else 3]
    sides = (axes / np.array(actuator.axes.limits)[:, None]).reshape(len(firsts), -1, 3)
    if not actuator.impulsive:
        sides /= (lasts - firsts)[:, None, None] / 1e9
    return np.hstack((sides, -sides))
