"""A search for on-times that spend less than the fall-back's. Nothing here is trusted."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from rit_cbf.model.arrays import Array
from rit_cbf.model.valves import Valves

_FUEL = 1e-5
"""The weight of fuel and evenness beside the miss. It only chooses among exact answers."""
_NONE = 1e-6
"""A duty under this is the price of that weight."""


def cheapest(valves: Valves, wrench: Array, accepts: Callable[[Array], bool]) -> Array | None:
    """An even firing of little fuel, rounded to the least on-times.

    Where rounding misses by too much, the short pulses are lengthened, and others make up for them.
    """
    least, floor = valves.least / valves.period, np.zeros(len(valves.least))
    wishes = np.vstack((valves.rated / valves.rated.max(), valves.uneven))
    rows = np.vstack(((valves.wrenches / valves.scales).T, _FUEL * wishes))
    aim = np.append(wrench / valves.scales, np.zeros(len(wishes)))
    for _ in least:
        duties = floor + nnls(rows, aim - rows @ floor)[0]
        times = np.clip(duties * valves.period, valves.least, valves.period)
        if accepts(times := np.where(duties > np.maximum(0.5 * least, _NONE), times, 0.0)):
            return times
        if not (short := (duties > _NONE) & (duties < least)).any():
            break
        floor = np.where(short, least, floor)
    return None
