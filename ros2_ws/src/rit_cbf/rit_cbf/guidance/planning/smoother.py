"""A Kalman filter over the fixes, so that a plan does not chase the error of each."""

import numpy as np

from rit_cbf.events import Command
from rit_cbf.guidance.protocol import Situation
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms, length
from rit_cbf.model.timers import seconds
from rit_cbf.model.transition import transitions

_PERSISTENCE = 2.0
"""A disturbance that lasts moves the state as much as white noise of so many times its size."""

_SURPRISE = 2.0
"""A fix that is so many deviations from the prediction, beyond its own bounds, starts afresh."""


class Smoother:
    """Follows a flight under impulses. Each bound stands in for a standard deviation."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._step = mission, mission.predictor().longest_step
        self._sent: list[Command] = []
        self._fix_time: int | None = None
        self._time, self._state, self._covariance = 0, np.zeros(6), np.zeros((6, 6))

    def note(self, situation: Situation) -> None:
        """Take the commands that were sent since the last situation."""
        self._sent += situation.sent

    def offset(self, situation: Situation) -> Array:
        """The smoothed state less the belief's. It lies within the belief's radii."""
        belief, mission = situation.belief, situation.mission or self._mission
        radii, offset = np.array(belief.tube.radii) + 1e-12, np.zeros(6)
        noise = np.diag(np.repeat(radii**2, 3))
        if self._fix_time is not None and self._time < belief.time:
            self._predict(belief.time)
            offset = self._state - belief.state
            if mission.station.relative:
                now = np.array([seconds(belief.time)])
                offset += (mission.target.states(now) - self._mission.target.states(now))[0, 0]
            deviations = np.sqrt(self._covariance.diagonal().reshape(2, 3).max(axis=1))
            if not (block_norms(offset) <= radii + _SURPRISE * deviations).all():
                offset, self._covariance = np.zeros(6), noise
            elif situation.measurement_time != self._fix_time:
                gain = np.linalg.solve(self._covariance + noise, self._covariance).T
                offset, self._covariance = offset - gain @ offset, gain @ noise
        else:
            self._covariance = noise
        offset = offset / np.repeat(np.maximum(block_norms(offset) / radii, 1.0), 3)
        self._mission, self._time, self._state = mission, belief.time, belief.state + offset
        self._sent = []
        self._fix_time = situation.measurement_time if np.isfinite(self._state).all() else None
        return np.where(np.isfinite(offset), offset, 0.0)

    def _predict(self, time: int) -> None:
        actuator = self._mission.actuator
        for command in self._sent:
            if self._time <= command.time < time:
                size = length(command.vector)
                self._coast(min(command.time + actuator.duration(size) // 2, time))
                self._state = self._state + np.append(np.zeros(3), command.vector)
                self._covariance[3:, 3:] += actuator.error(size) ** 2 * np.eye(3)
        self._coast(time)

    def _coast(self, end: int) -> None:
        if end <= self._time:
            return
        mission, start, span = self._mission, seconds(self._time), seconds(end - self._time)
        times = np.linspace(start, start + span, int(span / self._step) + 3)
        path = Ephemeris(mission.dynamics, self._state, start).states(times)[:, 0]
        forward = transitions(mission.dynamics, path[:, :3], np.diff(times))
        distance = length((self._state - mission.target.states(times[:1])[0, 0])[:3])
        push = mission.disturbance_bound + mission.disturbance_gradient * distance
        kicks = np.linalg.inv(forward)[..., 3:]
        pushed = _PERSISTENCE * push * span * (0.5 * (kicks[1:] + kicks[:-1])).mean(axis=0)
        self._covariance = forward[-1] @ (self._covariance + pushed @ pushed.T) @ forward[-1].T
        self._time, self._state = end, path[-1]
