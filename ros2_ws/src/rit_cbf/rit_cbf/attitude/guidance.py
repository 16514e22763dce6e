"""What proposes torques: a slew to an attitude or a direction, a given torque, or a hostile one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from rit_cbf.attitude.constraints import Sightline, unit_vectors
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.motion import shortened
from rit_cbf.attitude.observer import Estimate
from rit_cbf.attitude.rotations import angle_between, cross, matrix, turn_between, turned
from rit_cbf.attitude.route import Chart
from rit_cbf.attitude.tube import Tube
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import SECOND

_BERTH = 0.02
"""What a route keeps from a cone beyond the tube, where it can (rad)."""
_ROLLS = 72
_REPLAN = 100
"""The fewest samples between two plans."""


class AttitudeSituation(NamedTuple):
    """The estimate at the execution time, and the tube of the escape in hand."""

    estimate: Estimate
    tube: Tube | None


AttitudeGuidance: TypeAlias = Callable[[AttitudeSituation], Array]
"""Gives the torque that it asks for, in body axes (N m)."""


@dataclass(frozen=True, eq=False)
class Attitude:
    """A goal: one unit quaternion."""

    quaternion: Array

    def error(self, quaternion: Array, time: int) -> Array:
        """The shortest turn to the goal, in body axes."""
        return turn_between(quaternion, self.quaternion)


@dataclass(frozen=True, eq=False)
class Pointing:
    """A goal: a boresight along a sightline, at any roll."""

    boresight: Array
    sightline: Sightline

    def __post_init__(self) -> None:
        object.__setattr__(self, "boresight", unit_vectors("boresight", self.boresight))

    def error(self, quaternion: Array, time: int) -> Array:
        """The shortest turn to the goal, in body axes."""
        direction = self.sightline.at(time) @ matrix(quaternion)
        axis = cross(self.boresight, direction)
        if length(axis) < 1e-12:  # Along it or against it: any axis across will do, z if it can.
            other = np.eye(3)[2 - np.abs(self.boresight[::-1]).argmin()]
            axis = other - (other @ self.boresight) * self.boresight
        return axis * (angle_between(self.boresight, direction) / length(axis))


Goal: TypeAlias = Attitude | Pointing


class Slew:
    """Plans a route round the cones, and follows it as fast as the escape in hand allows."""

    def __init__(self, mission: AttitudeMission, goal: Goal | None) -> None:
        """With no goal, it keeps the attitude that it first sees."""
        self._mission, self.goal = mission, goal
        self._way: list[Array] = []
        self._planned_for: Goal | None = None
        self._due, self._berth = 0, 0.0

    def __call__(self, situation: AttitudeSituation) -> Array:
        """The torque towards the furthest corner in sight."""
        mission, (now, tube) = self._mission, situation
        goal = self.goal = self.goal or Attitude(now.quaternion)
        braking = tube.braking if tube else 0.5 * mission.torquer.limit / mission.moments[1]
        self._follow(goal, now, tube.angle if tube else 0.0)
        corner, drift = self._way[0], np.zeros(3)
        if len(self._way) == 1:
            corner = self._way[0] = turned(corner, goal.error(corner, now.time) * mission.axes)
            drift = goal.error(corner, now.time + SECOND) * mission.axes
        error = turn_between(now.quaternion, corner)
        gain = (max(tube.tuning.decay, 0.05) if tube else 0.1) / mission.period
        gain = min(2.0 * gain, 0.2 / mission.period)
        angle = length(error)
        axis = error / (angle or 1.0)
        # The speed from which it can stop, which is in proportion to the angle near the corner.
        knee = 0.7 * braking / gain
        speed = min(math.sqrt(knee * knee + 1.4 * braking * angle) - knee, self._top(axis, tube))
        acceleration = 4.0 * gain * (speed * axis + drift - now.rate)
        torque = now.response(mission).torque(acceleration)
        return shortened(torque, tube.tuning.torque if tube else mission.torquer.limit)

    def _top(self, axis: Array, tube: Tube | None) -> float:
        speeds, spare = ([tube.tuning.cruise], tube.rate) if tube else ([math.inf], 0.0)
        speeds += [(e.limit - spare) / (e.size(axis) or 1.0) for e in self._mission.rate_limits]
        return 0.99 * min(speeds)

    def _follow(self, goal: Goal, now: Estimate, width: float) -> None:
        """Drop a corner once the next is in sight, and plan anew if the way is barred."""
        wait = _REPLAN * self._mission.timers.sample_period
        due = not now.time < self._due <= now.time + wait
        if goal is self._planned_for and len(self._way) == 1 and not due:
            return
        chart, here = Chart(self._mission, now.time), now.quaternion[None]
        if goal is not self._planned_for or (
            due and not chart.clear(here, self._way[0][None], width)
        ):
            self._plan(chart, goal, now, width)
        self._due = now.time + wait if due else self._due
        while len(self._way) > 1 and (
            length(turn_between(now.quaternion, self._way[0])) < 0.5 * _BERTH
            or chart.clear(here, self._way[1][None], self._berth)[0]
        ):
            del self._way[0]

    def _plan(self, chart: Chart, goal: Goal, now: Estimate, width: float) -> None:
        """With no route it heads straight for the goal, and the filter stops it at the cone."""
        nearest = turned(now.quaternion, goal.error(now.quaternion, now.time) * self._mission.axes)
        goals = nearest[None]
        if isinstance(goal, Pointing) and not self._mission.vehicle.planar:
            rolls = np.outer(np.arange(_ROLLS) * (math.tau / _ROLLS), goal.boresight)
            goals = (Rotation.from_quat(nearest) * Rotation.from_rotvec(rolls)).as_quat()
        room = min(chart.margins(now.quaternion[None])[0], chart.margins(goals).max()) - 1e-6
        self._planned_for, self._way = goal, [nearest]
        for berth in (width + _BERTH, width + 0.1 * _BERTH):
            self._berth = min(berth, room)
            if chart.margins(goals).max() > 0 and (
                way := chart.route(now.quaternion, goals, self._berth)
            ):
                self._way = way
                return


class Hostile:
    """Attacks each constraint in turn at full torque, with a spell of noise between. For tests."""

    def __init__(self, mission: AttitudeMission, seed: int) -> None:
        self._mission, self._generator = mission, np.random.default_rng(seed)
        self._axis = self._generator.normal(size=3)

    def __call__(self, situation: AttitudeSituation) -> Array:
        """It flies round all its aims twice in a flight."""
        mission, now = self._mission, situation.estimate
        aims = len(mission.cones) + 2
        aim = now.time * 2 * aims // (mission.duration + 1) % aims
        way = self._axis if aim == aims - 2 else self._generator.normal(size=3)
        if aim < len(mission.cones):
            cone = mission.cones[aim]
            way = cross(cone.shunned, cone.sightline.at(now.time) @ matrix(now.quaternion))
        way = mission.inertia @ way * mission.axes
        return way * (mission.torquer.limit / (length(way) or 1.0))
