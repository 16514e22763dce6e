"""What flies once a brake is lost, or cannot begin (docs/braking.md, "After a lapse").

It certifies nothing.
"""

import numpy as np

from rit_cbf.model.admissible import within_limit
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.brake.path import BrakingPath
from rit_cbf.verifier.brake.tube import BrakeTube

_PATIENCE = 10
"""A new brake is awaited for so many of the longest ages of a fix, after the time to stop."""
_PROBES = np.vstack((np.zeros(3), 1e-3 * np.eye(3)))
"""In units of the largest thrust, for the direction in which a path improves."""


class Recovery:
    """Stops the estimate, clear of the constraints if it can, and where the lost tube fits."""

    def __init__(self, tube: BrakeTube, *, patient: bool = True) -> None:
        """One that is not `patient` awaits no brake, and ends once the estimate is inside."""
        mission = tube.frame.mission
        self.tube, self._timers, self._patient = tube, mission.timers, patient
        self._thrust = min(tube.tuning.thrust, mission.actuator.sure_limit)
        self._hard = BrakingPath(tube.frame, self._thrust, 0)
        self._deadline: int | None = None

    def lasts(self, time: int, knowledge: Knowledge, premises: Premises) -> bool:
        """Turn to a new execution time. Patience runs out only while the premises hold.

        Nor does it while the estimate cannot stop within the constraints: nothing else steers back.
        """
        estimate = knowledge.observer.tracks[0].estimate(time)
        self._state, self._axes = self.tube.frame.seen(time, estimate.state)
        stop = length(self._state[3:]) / self.tube.braking
        if not stop < 1e9:  # An absurd fix, which the next one may mend.
            return bool(premises.failures)
        outside = self._costs(self._braking()[None], time).item(0) > 0.0
        if not self._patient:
            return outside
        if self._deadline is None or premises.failures or outside:
            self._deadline = time + nanoseconds(stop) + _PATIENCE * self._timers.oldest_fix
        return time <= self._deadline

    def command(self, now: Opportunity) -> Array:
        """Of a few commands, the best for a full braking after it, and then for the brake's own."""
        braking = self._braking()
        costs = self._costs(braking + self._thrust * _PROBES, now.time)
        slopes = costs[:, 1:] - costs[:, :1]
        ways = -self._thrust * unit(slopes[np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)])
        tried = np.array([braking, *ways, *(within_limit(braking + w, self._thrust) for w in ways)])
        best = np.lexsort(self._costs(tried, now.time)[::-1])[0]
        return now.sendable(tried[best] @ self._axes)

    def _braking(self) -> Array:
        return within_limit(-self._state[3:] / seconds(self._timers.sample_period), self._thrust)

    def _costs(self, accelerations: Array, time: int) -> Array:
        """The sum of the squared excesses, (2, N): with no tube, and with the brake's."""
        costs, placed = [], self.tube.placed
        for path, tubes in (self._hard, 0.0 * placed), (self.tube.path, placed):
            pieces = path.pieces(self._state, path.after(self._state, accelerations))
            costs.append((np.maximum(path.rows(pieces, tubes, time), 0.0) ** 2).sum(axis=(1, 2)))
        return np.array(costs)
