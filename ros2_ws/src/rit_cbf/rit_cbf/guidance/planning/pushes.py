"""The disturbance along a long drift, which grows with the range and so with the tube itself."""

import numpy as np

from rit_cbf.guidance.planning.response import Response
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices, norms
from rit_cbf.model.timers import seconds

_AGES = 48
"""The ages of a fix at which the tube's radius is estimated."""
_LOOSENESS = 1.15
"""About how much longer the filter's tube is than the exact set."""


class DriftPushes:
    """Estimates w = w_c + (g + L_2 P) (range + radius), as in docs/safety.md, "Relative fixes"."""

    def __init__(self, mission: Mission, response: Response, drift_time: float) -> None:
        self._mission, times = mission, response.times
        longest = drift_time + seconds(mission.timers.longest_horizon)
        slope = mission.predictor().range_slope(times.item(0) + longest)
        self._slope = slope if 0.0 < slope < np.inf else mission.disturbance_gradient
        self._ages = np.linspace(0.0, longest, _AGES)
        # How far a unit of speed carries in each of those times, wherever on the orbit it is given.
        carried = np.linalg.norm(response.forward[:, :3, 3:], 2, axis=(1, 2))
        self._carried = _LOOSENESS * np.interp(self._ages, times - times[0], carried)
        lags = np.maximum(np.subtract.outer(np.arange(_AGES), np.arange(_AGES)), 0)
        self._kernel = self._ages[1] * self._carried[lags]
        self._feedback = np.linalg.inv(np.eye(_AGES) - self._slope * self._kernel)

    def along(self, ages: Array, offsets: Array, ends: Indices, pieces: int) -> Array:
        """For each of `ends`, w amid each of so many pieces of the time since the fix.

        The drift is at these `offsets` from the target when the fix has these `ages` (s).
        """
        ranges = np.interp(self._ages, ages, norms(offsets[:, :3]))
        pushes = self._mission.disturbance_bound + self._slope * ranges
        speed = self._mission.station.bounds(offsets[:1])[0][1]
        radii = self._feedback @ (self._kernel @ pushes + speed * self._carried)
        instants = ages[ends, None] * (np.arange(pieces) + 0.5) / pieces
        found: Array = np.interp(instants, self._ages, pushes + self._slope * radii)
        return self._mission.disturbance_bound + _LOOSENESS * (
            found - self._mission.disturbance_bound
        )
