"""The chaser's star tracker and gyro. Both read at samples, and deliver at once."""

import math

import numpy as np

from orbit_sim.errors.vehicle_errors import VehicleErrors
from orbit_sim.propagation.rigid_body import Spin, turned
from rit_cbf.events import AttitudeFix
from rit_cbf.model.vehicle import StarTracker


class AttitudeSensors:
    """A gyro's reading repeats the last star fix's quaternion, with an infinite bound."""

    def __init__(self, tracker: StarTracker, errors: VehicleErrors) -> None:
        self._tracker, self._errors = tracker, errors
        self._fixes: list[AttitudeFix] = []
        self._due, self._seen = 0, np.zeros(4)

    def measure(self, time: int, spin: Spin) -> None:
        """Take what is due at the sample `time` (ns)."""
        tracker, reading = self._tracker, self._errors.reading
        angle, bound = math.inf, math.inf if tracker.gyro is None else tracker.gyro
        if time >= self._due:
            angle, bound = tracker.angle_limit, min(tracker.rate_limit, bound)
            self._seen = np.array(turned(spin.quaternion, (angle * reading(spin)).tolist()))
            self._due = time + tracker.interval
        if bound < math.inf:
            rate = np.array(spin.rate) + bound * reading(spin)
            self._fixes.append(AttitudeFix(time, self._seen, rate, angle, bound, self._due))

    def deliver(self) -> list[AttitudeFix]:
        """The fixes since the last call."""
        fixes, self._fixes = self._fixes, []
        return fixes
