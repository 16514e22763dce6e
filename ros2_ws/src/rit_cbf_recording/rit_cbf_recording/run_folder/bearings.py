"""Where the spacecraft is from the real target, and from its goals."""

import math

import numpy as np

from orbit_sim.propagation.tumbling import true_tumble
from orbit_sim.verdict import Truth
from rit_cbf.events import AttitudeFix, BodyFix, Estimate, Order
from rit_cbf.guidance.goal import BodyPoint, Ellipse, Place, Point, distance_from, point_in
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import model_of
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.observer.target_attitude import TargetAttitude
from rit_cbf.scenario import Scenario
from rit_cbf_recording.run_folder.goals import Goals


class Bearings:
    """Follows the truth, or else the estimate.

    Attributes:
        goals: how near each goal was met.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._mission = scenario.mission
        self.goals = Goals(scenario, self._distance)
        self._ordered: list[tuple[int, Point]] = []
        self._seen: Truth | Estimate | None = None
        self._target_fix: BodyFix | None = None
        self._goal_frame, self._tumble = scenario.settings.guidance.frame, true_tumble(scenario)
        self._attitude = TargetAttitude(self._mission.tumble)

    def body_fix(self, fix: BodyFix) -> None:
        """With no truth, the newest fix is the best word on the target."""
        tracked = any(each.body == fix.body == TARGET for each in self._mission.tracking)
        newest = self._target_fix is None or self._target_fix.time <= fix.time
        if tracked and newest and fix.state.shape == (6,) and np.isfinite(fix.state).all():
            self._target_fix = fix

    def attitude_fix(self, fix: AttitudeFix) -> None:
        """The same for its attitude."""
        if not self._attitude.problem(fix):
            self._attitude.add(fix)

    def order(self, order: Order) -> None:
        """Take a new goal, which stands from the first sample at or after its time."""
        if order.goal is not None and len(order.goal) == 3 and np.isfinite(order.goal).all():
            self._ordered.append((order.time, point_in(self._goal_frame, order.goal)))

    def sample(self, time: int, seen: Truth | Estimate | None) -> None:
        """Move on to a sample."""
        if self._ordered:
            for goal in (goal for start, goal in self._ordered if start <= time):
                self.goals.replace(goal, time)
            self._ordered = [each for each in self._ordered if each[0] > time]
        if seen is not None:
            self._seen = seen
            self.goals.sample(time)

    def as_estimated(self, truth: Truth) -> Array:
        """The true value of what the controller estimates."""
        if not self._mission.station.relative:
            return truth.state
        relative: Array = truth.state - self._target(truth)
        return relative

    def distance(self) -> float | None:
        """From the target, at the newest sample (m)."""
        return None if self._seen is None else self._distance((0.0, 0.0, 0.0))

    def _distance(self, place: Place) -> float:
        """From a place in the target's orbit or body frame, at the newest sample."""
        seen = self._seen
        assert seen is not None
        with np.errstate(all="ignore"):  # A wild state gives NaN, which the summary calls unknown.
            target = self._target(seen)
            relative = isinstance(seen, Estimate) and self._mission.station.relative
            offset = seen.state if relative else seen.state - target
            axes = _axes(target, model_of(self._mission.dynamics).centre)
            if isinstance(place, BodyPoint):
                axes = self._body_axes(seen)
            if isinstance(place, Ellipse):
                return distance_from(place, axes @ offset[:3])
            return length(offset[:3] - np.array(place) @ axes)

    def _body_axes(self, seen: Truth | Estimate) -> Array:
        """As rows; NaN if they are not known."""
        now, path = np.array([seconds(seen.time)]), self._attitude.path
        if self._tumble and isinstance(seen, Truth):
            return np.transpose(self._tumble.at(now)[0][0])
        return np.transpose(path.at(now)[0].as_matrix()[0]) if path else np.full((3, 3), np.nan)

    def _target(self, seen: Truth | Estimate) -> Array:
        anchor, time, fix = self._mission.target, seen.time, self._target_fix
        if isinstance(seen, Truth):
            if TARGET in seen.bodies:
                return seen.bodies[TARGET]
        elif fix is not None and 0 <= fix.time <= time:
            anchor = Ephemeris(self._mission.dynamics, fix.state, dates=seconds(fix.time))
            time -= fix.time
        state: Array = anchor.states(np.array([seconds(time)]))[0, 0]
        return state


def _axes(target: Array, centre: Array | None) -> Array:
    """Radial, along-track and normal, as rows; the inertial axes for a target with no orbit."""
    position = np.zeros(3) if centre is None else target[:3] - centre
    momentum = np.cross(position, target[3:])
    if not momentum.any():
        return np.eye(3)
    radial, normal = position / math.hypot(*position), momentum / math.hypot(*momentum)
    return np.array([radial, np.cross(normal, radial), normal])
