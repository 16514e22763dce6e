"""The one impulse of least fuel that takes a pass clear of a conjunction's zone.

A convex zone is left across one of its tangent planes. For each plane and each time, the best
impulse lies along the costate of the velocity, so all are tried, and the least is global.
"""

import math

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.covariance import TIMING_LEEWAY, turning_cost
from rit_cbf.guidance.protocol import Situation
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, Indices, circle, dot, length, norms, unit
from rit_cbf.model.timers import seconds

_CIRCLE = circle(240)
_POINTS, _NUDGE = 2001, 1e-3
_CAUTION = 1.15
"""The dodge allows for a tube this much larger than the exact one, as the filter's is."""
_LAST_CALL = 2.5
"""A burn within this angle (rad) of orbit before the pass moves it little, so none is put off."""
_PUNCTUAL = 0.5
"""The share of the zone's leeway in time that a burn may use; the drift after the pass adds."""
_RECOURSE = 0.5
"""Room for an error of either sign is paid always, and a second burn half of the time. So the error
is left to a later fix if a burn then has at least this share of the effect."""
_AS_GOOD, _IN_PARTS = 1.02, 1.5
"""A burn is made once it costs at most so many times the least; one over the limit, sooner."""


class Dodge:
    """Plans again at each fix, and when its burn is due."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._fix: int | None = None
        self._due = 0.0

    def propose(self, mission: Mission, situation: Situation, limit: float) -> Array:
        """The impulse for this instant, which is mostly zero."""
        now = seconds(situation.belief.time)
        zone = next(each for each in mission.constraints if self.name in each.names)
        if now >= zone.cuts[-2] or (self._fix == situation.measurement_time and now < self._due):
            return np.zeros(3)
        self._fix, self._due = situation.measurement_time, math.inf
        coast = Ephemeris(mission.dynamics, situation.belief.state, now)
        when, normals, depths = tangent_planes(zone, coast, now)
        if when <= now:  # The pass is over, though its zone is still in force.
            return np.zeros(3)
        state = coast.states(np.array([when]))[0, 0]
        placement = zone.place(np.array([when]))
        if placement.frame.gains[1]:
            body = placement.anchors.states[0, 0]
            depths = depths + turning_cost(body, state, zone.cuts[-2] - zone.cuts[1])
        radian = length(state[:3]) / length(state[3:])
        times = np.linspace(now, when, min(int(20.0 * (when - now) / radian) + 2, _POINTS))
        # The flow is symplectic, so a costate is a nudge of the pass's velocity, flown backwards.
        nudged = state + _NUDGE * np.eye(7, 6, -1)[[0, 4, 5, 6]]
        paths = Ephemeris(mission.dynamics, nudged, when).states(times)
        slopes = (paths[:, 1:] - paths[:, :1]) / _NUDGE
        costates = normals @ slopes
        levers = -costates[..., :3]
        strengths = norms(levers)
        reach, fixes = _reach(mission, situation, times, costates)
        needed = depths + _CAUTION * reach[fixes]
        sizes = needed / (strengths * (1.0 - _CAUTION * mission.actuator.relative_error) + 1e-12)
        sizes[1:][times[1:] > when - _LAST_CALL * radian] = math.inf
        # An early burn may cost a hair less, and shift the pass beyond what the zone is made for.
        delays = dot(unit(levers), (state[3:] @ slopes)[:, None, :3]) / (state[3:] @ state[3:])
        punctual = np.abs(delays) <= _PUNCTUAL * TIMING_LEEWAY / np.maximum(sizes, 1e-12)
        if (punctual & (sizes < math.inf)).any():
            sizes[~punctual] = math.inf
        costs = sizes.min(axis=1)
        if not 0.0 < (least := costs.min()) < math.inf:
            return np.zeros(3)
        first = int((costs <= least * (_AS_GOOD if least <= limit else _IN_PARTS)).argmax())
        self._due = times.item(first)
        if first:
            return np.zeros(3)
        plane, size = sizes[0].argmin(), costs.item(0)
        strongest = np.maximum.accumulate(strengths[::-1, plane])[::-1]
        later = fixes[(fixes > 0) & (strongest[fixes] >= _RECOURSE * strengths[0, plane])]
        if len(later) and (room := reach[later, plane].min()) < reach[0, plane]:
            if depths[plane] + room <= 0.0:
                self._due = math.inf
                return np.zeros(3)
            size = (depths[plane] + _CAUTION * room) / strengths[0, plane]
        return max(size, mission.actuator.minimum) * unit(levers[0, plane])


def tangent_planes(zone: Constraint, coast: Ephemeris, now: float) -> tuple[float, Array, Array]:
    """When the coast is deepest, the planes along it there, and how far behind each it lies."""
    barrier = zone.barrier
    assert isinstance(barrier, KeepOut)
    least = barrier.semi_axes.min()
    scale, span = least / barrier.semi_axes[0], (max(zone.cuts[1], now), zone.cuts[-2])
    for _ in range(2):
        times, step = np.linspace(*span, 101 + int(0.1 * (span[1] - span[0])), retstep=True)
        placement = zone.place(times)
        relative = placement.relative(coast.states(times)[:, 0])[:, 0]
        points = (relative[:, :3] - barrier.centres[0]) * scale
        index = int(dot(points, points).argmin())
        span = max(times[index] - step, now), times[index] + step
    normals = _CIRCLE @ np.linalg.svd(relative[index, None, 3:] * scale)[2][1:]
    depths = least + barrier.uncertainty[0] - normals @ points[index]
    return times.item(index), normals * scale @ placement.frame.axes[index], depths


def _reach(
    mission: Mission, situation: Situation, times: Array, costates: Array
) -> tuple[Array, Indices]:
    """How far the tube of a fix at each time reaches across each plane, and each time's fix."""
    by_velocity, by_position = norms(costates[..., :3]), norms(costates[..., 3:])
    pushed = np.cumsum(by_velocity[::-1], axis=0)[::-1] * (times[1] - times[0])
    station, interval = mission.station, seconds(mission.timers.max_measurement_interval)
    reach = station.position_limit * by_position + station.velocity_limit * by_velocity
    reach += mission.disturbance_bound * pushed
    fixes = times - (times - seconds(situation.next_measurement_time)) % interval
    return np.asarray(reach), times.searchsorted(fixes)
