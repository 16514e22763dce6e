"""Judges the true attitude: the cones about the true bodies, the rates, and each wheel."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from orbit_sim.forces.sun_and_moon import SunAndMoon
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import State
from orbit_sim.propagation.rigid_body import Spin, to_body
from orbit_sim.verdict import Approach
from rit_cbf.attitude.constraints import Cone
from rit_cbf.attitude.mission import WHEELS, AttitudeMission
from rit_cbf.model.arrays import Array, cross, dot, norms, unit
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.world import is_earth

_CHUNK = 512
_SHARES = np.arange(1, 9) / 8.0
"""Where each step is looked at. A step turns by 0.01 rad at most, so little can hide between."""
_NEAR = 0.3
"""An adversary takes a cone this far off (rad) to be as tempting as a body at rest."""


class AttitudeReferee:
    """Takes each sample's steps, and keeps only the worst of what it saw.

    Attributes:
        broken_premise: in words, the first time that a cone's axis was beyond its uncertainty.
    """

    def __init__(
        self, scenario: Scenario, mission: AttitudeMission, bodies: Bodies, spin: Spin
    ) -> None:
        self._mission, self._bodies, self._sky = mission, bodies, SunAndMoon(scenario.epoch)
        self._geocentric = is_earth(scenario.settings.dynamics)
        self._worst = dict.fromkeys(mission.names, (math.inf, 0.0))
        self._steps, self._sights = (
            [(0, spin)],
            [(0, self._axes(0, scenario.initial_state.tolist()))],
        )
        self.broken_premise: str | None = None
        self._note(np.zeros(1), [spin])

    def visit(self, path: list[tuple[int, Spin]], state: State) -> None:
        """The body has taken these steps, and the chaser has reached `state` with the last."""
        self._steps += path
        self._sights.append((path[-1][0], self._axes(path[-1][0], state)))
        if len(self._steps) > _CHUNK:
            self._judge()

    def approaches(self) -> tuple[Approach, ...]:
        """The closest approach so far to each constraint."""
        self._judge()
        units = self._mission.units
        return tuple(Approach(k, m, t, units[k], -m) for k, (m, t) in self._worst.items())

    def aim(self, spin: Spin) -> Sequence[float]:
        """The direction of the torque that hurts most: into the nearest cone, or along the rate."""
        rate = np.array(spin.rate)
        shares = (1.0 - each.size(rate) / each.limit for each in self._mission.rate_limits)
        room, way = min(shares, default=1.0), rate
        for cone, axis in zip(self._mission.cones, self._sights[-1][1], strict=True):
            seen = np.array(to_body(spin.quaternion, axis))
            if (margin := float(_margins(cone, cone.boresight, seen)) / _NEAR) < room:
                room, way = margin, cross(cone.boresight, -seen if cone.keep_in else seen)
        return list(way.tolist())

    def _axes(self, time: int, state: State) -> list[Sequence[float]]:
        """Each cone's true axis, of any length."""
        axes, place = [], np.array(state[:3])
        for cone in self._mission.cones:
            body, axis = cone.sightline.body, cone.sightline.directions[0]
            if body == "sun":
                axis = self._sky.at(seconds(time))[0] - place * self._geocentric
            elif body is not None:
                axis = (
                    self._bodies.at(TARGET, seconds(time))[:3] - place if body == TARGET else -place
                )
            axes.append(axis.tolist())
        return axes

    def _judge(self) -> None:
        if len(self._steps) < 2:
            return
        times = np.array([time for time, _ in self._steps]) / 1e9
        self._note(times, [spin for _, spin in self._steps])
        self._steps, self._sights = self._steps[-1:], self._sights[-1:]

    def _note(self, times: Array, spins: list[Spin]) -> None:
        mission = self._mission
        quaternions, rates, momenta = map(np.array, zip(*spins, strict=True))
        for each in mission.rate_limits:
            self._keep(each.name, each.limit - np.sqrt(dot(rates @ each.weight, rates)), times)
        if mission.has_wheels:
            limits = np.array([each.momentum_limit for each in mission.vehicle.wheels])
            self._keep(WHEELS, (limits - np.abs(momenta)).min(axis=1), times)
        turns = Rotation.from_quat(quaternions)
        fine = np.append(times[0], times[:-1, None] + np.diff(times)[:, None] * _SHARES)
        seen = np.array([time for time, _ in self._sights]) / 1e9
        for index, cone in enumerate(mission.cones):
            places = turns.apply(cone.boresight.copy())
            if len(times) > 1:
                speeds = turns.apply(cross(rates, cone.boresight))
                places = CubicHermiteSpline(times, places, speeds)(fine)
            axes = np.array([each[index] for _, each in self._sights])
            between = np.column_stack([np.interp(fine, seen, part) for part in axes.T])
            self._keep(cone.name, _margins(cone, places, between), fine)
            self._check_axis(cone, axes)

    def _check_axis(self, cone: Cone, axes: Array) -> None:
        if cone.sightline.body is None or self.broken_premise:
            return
        told = np.array([cone.sightline.at(time) for time, _ in self._sights])
        if (beyond := _angles(told, axes) > cone.uncertainty).any():
            time = seconds(self._sights[int(beyond.argmax())][0])
            self.broken_premise = (
                f"at {time:.10g} s the axis of {cone.name} was further from its modelled direction "
                f"than its uncertainty, {math.degrees(cone.uncertainty):.6g} deg"
            )

    def _keep(self, name: str, margins: Array, times: Array) -> None:
        margins = np.nan_to_num(margins, nan=-math.pi)
        least = int(margins.argmin())
        self._worst[name] = min(self._worst[name], (float(margins[least]), float(times[least])))


def _margins(cone: Cone, boresights: Array, axes: Array) -> Array:
    beyond = _angles(boresights, axes) - cone.half_angle
    return -beyond if cone.keep_in else beyond


def _angles(first: Array, second: Array) -> Array:
    second = unit(second)
    return np.arctan2(norms(cross(first, second)), dot(first, second))
