"""Guidance that looks one command ahead."""

import math

import numpy as np
from scipy.optimize import brentq

from rit_cbf.constraints.constraint import NearestConstraint
from rit_cbf.guidance.goal import Ellipse, nearest_states
from rit_cbf.guidance.protocol import GuidanceSettings, Situation
from rit_cbf.guidance.route import Route
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.model.station import lyapunov_matrix
from rit_cbf.model.timers import SECOND, nanoseconds, seconds
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief, Predictor


class NoGuidance:
    """Asks for nothing, so that every command is the filter's."""

    def propose(self, situation: Situation) -> Array:
        """Zero."""
        return np.zeros(3)


class _Law:
    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        self._mission, self._settings = mission, settings or GuidanceSettings()
        self._predictor = Predictor(mission.dynamics, 0.0)
        self.route = Route(self._settings, mission.timers)

    def _goal(self, situation: Situation, time: int) -> Array:
        mission, belief = situation.mission or self._mission, situation.belief
        stage = self.route.at(belief.time)
        place = None if stage is None else stage.place
        # Only an ellipse's point depends on where the flight is now.
        times = (belief.time, time) if isinstance(place, Ellipse) else (time,)
        state: Array = nearest_states(mission, place, np.array(times) / SECOND, belief.state)[-1]
        return state

    def _ahead(self, situation: Situation) -> tuple[Array, Array]:
        """The offset from the goal after coasting over the horizon, and its derivative by u."""
        start = Belief(situation.belief.time, situation.belief.state, Ball(0.0, 0.0))
        coast = self._predictor.coast(start, nanoseconds(situation.horizon))
        effect = np.eye(6)[:, 3:]
        for forecast in coast:
            effect = forecast.arc.transitions[-1] @ effect
        return coast[-1].arc.states[-1] - self._goal(situation, coast[-1].end), effect

    def _closing_share(self, distance: float, duration: float) -> float:
        """The share of `distance` to close in `duration` seconds."""
        share = -math.expm1(-self._settings.closing_rate * duration)
        return min(share, self._settings.max_speed * duration / max(distance, 1e-300))

    def _capped(self, command: Array, situation: Situation) -> Array:
        return within_limit(command, min(self._settings.max_command, situation.limit))


class Approach(_Law):
    """Flies straight at the goal, at a speed that falls with the distance."""

    def propose(self, situation: Situation) -> Array:
        """The impulse that ends the horizon on that line, or thrust towards that velocity."""
        belief, horizon = situation.belief, situation.horizon
        goal = self._goal(situation, belief.time)
        offset = belief.state - goal
        share = self._closing_share(length(offset[:3]), horizon)
        if self._mission.actuator.impulsive:
            drift, effect = self._ahead(situation)
            miss = (1.0 - share) * offset[:3] - drift[:3]
            impulse = np.linalg.lstsq(effect[:3], miss, rcond=1e-2)[0].astype(float)
            return self._capped(impulse, situation)
        response = min(4.0 * self._settings.closing_rate, 0.5 / horizon)
        pull = free_acceleration(
            self._mission.dynamics, np.array([belief.state, goal]), belief.time / 1e9
        )
        wanted = -share / horizon * offset[:3]
        return self._capped(response * (wanted - offset[3:]) - pull[0] + pull[1], situation)


class PaperLaw(_Law):
    """The paper's laws. Thrust is the least that is safe; an impulse, the least that shrinks V."""

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        super().__init__(mission, settings)
        weight = mission.station.range_matrix
        self._root = np.linalg.cholesky(lyapunov_matrix(0.0) if weight is None else weight).T

    def propose(self, situation: Situation) -> Array:
        """Minimise |u| so that sqrt(V) falls at the closing rate, or comes as near as it can."""
        if not self._mission.actuator.impulsive:
            return np.zeros(3)
        offset = situation.belief.state - self._goal(situation, situation.belief.time)
        share = self._closing_share(length(offset[:3]), situation.horizon)
        wanted = (1.0 - share) * length(self._root @ offset)
        drift, effect = (self._root @ part for part in self._ahead(situation))
        normal, pull = effect.T @ effect, effect.T @ drift
        scale = float(np.trace(normal))

        def impulse(log_penalty: float) -> Array:
            penalty = scale * math.exp(log_penalty) * np.eye(3)
            return -np.linalg.solve(normal + penalty, pull).astype(float)

        def excess(log_penalty: float) -> float:
            return length(drift + effect @ impulse(log_penalty)) - wanted

        if excess(20.0) <= 0.0:
            return np.zeros(3)
        level = -20.0 if excess(-20.0) >= 0.0 else brentq(excess, -20.0, 20.0, xtol=1e-3)
        return self._capped(impulse(level), situation)


class Hostile(_Law):
    """Steers into the nearest constraint, to show the filter at work."""

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        super().__init__(mission, settings)
        self._nearest = NearestConstraint(mission.constraints, mission.timers.sample_period)

    def propose(self, situation: Situation) -> Array:
        """Ask for `max_speed`, relative to the target, straight into that constraint."""
        belief, horizon = situation.belief, situation.horizon
        if (mission := situation.mission or self._mission) is not self._mission:
            self._mission = mission
            self._nearest = NearestConstraint(mission.constraints, mission.timers.sample_period)
        gradient = self._nearest.gradient(belief.time, belief.state, horizon)
        inward = horizon * gradient[:3] + gradient[3:]
        if not inward.any():
            return np.zeros(3)
        target = self._mission.target.states(np.array([seconds(belief.time)]))[0, 0]
        change = self._settings.max_speed / length(inward) * inward - (belief.state - target)[3:]
        return self._capped(
            change / (1.0 if self._mission.actuator.impulsive else horizon), situation
        )
