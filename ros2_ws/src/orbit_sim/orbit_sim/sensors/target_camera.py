"""The fixes of a turning target's attitude."""

import numpy as np
from scipy.spatial.transform import Rotation

from orbit_sim.errors.error_sources import ball_points, stream
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import State
from rit_cbf.events import AttitudeFix
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario

_NOISE = 41
"""The purpose of its random numbers."""
_SHARE = 1.0 - 1e-6
"""Of each limit, an error takes this at most. The rest is for the plant's own integration."""


class TargetCamera:
    """Takes a fix at every multiple of `target.attitude.interval`, if the target turns."""

    def __init__(self, scenario: Scenario, bodies: Bodies) -> None:
        self._tumble, self._bodies = scenario.mission.tumble, bodies
        self._disturbance = scenario.disturbance
        self._draws = ball_points(stream(scenario.seed, _NOISE))
        self._due = 0
        self._taken: list[AttitudeFix] = []

    def measure_until(self, time: int, chaser: State) -> None:
        """Take the fixes that are due by `time` (ns), when the chaser is at that state."""
        tumble, truth = self._tumble, self._bodies.tumble
        while tumble is not None and truth is not None and self._due <= time:
            (attitude,), (rate,) = truth.at(np.array([seconds(self._due)]))
            turn, spin = _SHARE * self._errors(time, chaser)
            seen = Rotation.from_matrix(attitude) * Rotation.from_rotvec(tumble.angle_limit * turn)
            values = seen.as_quat(), rate + tumble.rate_limit * spin
            limits = tumble.angle_limit, tumble.rate_limit
            taken, self._due = self._due, self._due + tumble.interval
            self._taken.append(AttitudeFix(taken, *values, *limits, self._due, TARGET))

    def deliver(self) -> list[AttitudeFix]:
        """The fixes since the last call."""
        taken, self._taken = self._taken, []
        return taken

    def _errors(self, time: int, chaser: State) -> Array:
        """Of the attitude and of the rate, in body axes, as shares (2, 3) of their limits."""
        drawn = np.array([next(self._draws), next(self._draws)])
        if self._disturbance != "adversarial":
            return drawn if self._disturbance == "random" else np.zeros((2, 3))
        lever = self._lever(seconds(time), np.array([chaser]))
        return np.tile(unit(lever if length(lever) > 1e-9 else drawn[0]), (2, 1))

    def _lever(self, time: float, chaser: Array) -> Array:
        """The turn of the target that makes its nearest constraint look furthest."""
        nearest, lever = -np.inf, np.zeros(3)
        for constraint in self._bodies.constraints:
            if constraint.frame is not self._bodies.tumble or time > constraint.window[1]:
                continue
            relative = constraint.place(np.array([time])).relative(chaser)
            values, gradients, _ = constraint.barrier.majorant(relative, np.zeros((1, 1, 2)), 0.0)
            if values.max() > nearest:
                gradient = np.broadcast_to(gradients, (*values.shape, 6))[0, values.argmax()]
                parts = relative.reshape(2, 3), gradient.reshape(2, 3)
                nearest, lever = values.max(), np.cross(*parts).sum(axis=0)
        return lever
