"""Guidance for traffic: go straight, and pass what is in the way by keeping right."""

import math

import numpy as np

from rit_cbf.constraints.barriers import KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint, PlacementTable
from rit_cbf.guidance.goal import Point, nearest_states
from rit_cbf.guidance.protocol import GuidanceSettings, Situation
from rit_cbf.guidance.route import Route
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import within_limit
from rit_cbf.model.arrays import Array, cross, length, norms
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.model.timers import seconds
from rit_cbf.monitor.separation import SEPARATION, fleet_frame

_TURNS = np.radians(np.arange(-172.5, 180.1, 7.5))
"""The headings that are tried, to the right of the goal."""
_COSTS = np.where(_TURNS < 0.0, 0.3 - 1.3 * _TURNS, _TURNS)
_COSINES, _SINES = np.cos(_TURNS)[:, None], np.sin(_TURNS)[:, None]
_STEADINESS = 0.6  # The cost of leaving the last heading, against that of leaving the goal's.
_BLOCKED = 8.0  # The cost of a way that is blocked at once.
_BERTH = 1.15  # It passes at this multiple of the least distance, so that planes can turn.
_RESPONSE = 3.0  # The samples in which it reaches the velocity that it wants.
_BRAKING = 0.25  # The share of the thrust with which it plans to stop.
_UNDER_LIMIT = 0.9  # Its share of a speed limit.
_STOPS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0])  # Where a way is held against what keeps in.


class KeepRight:
    """All that follow it turn the same way about the z axis, so two that meet head-on part.

    Attributes:
        ahead: the point that it last headed for, in the fleet's frame.
    """

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        self._mission, self._settings = mission, settings or GuidanceSettings()
        self._route, self._frame = Route(self._settings, mission.timers), fleet_frame(mission)
        self._tables: dict[tuple[object, ...], PlacementTable] = {}
        self._heading: Array | None = None
        self.ahead: Point | None = None

    def propose(self, situation: Situation) -> Array:
        """The command towards the velocity along the best heading. With no goal, it stops."""
        mission, belief = situation.mission or self._mission, situation.belief
        first, tables = mission.constraints[0], self._tables
        self._tables = {}
        own = Constraint(first.names, first.barrier, mission.target, self._frame)
        transform, target = self._placed(own, belief.time, tables)
        state, axes = transform @ (belief.state - target[0]), transform[:3, :3]
        goal = self._goal(mission, situation, transform, target[0])
        way = np.zeros(3) if goal is None else goal - state[:3]
        response = _RESPONSE * situation.horizon
        braking = _BRAKING * min(mission.actuator.sure_limit, self._settings.max_command)
        braking /= situation.horizon if mission.actuator.impulsive else 1.0
        distance = length(way)
        speed = min(self._settings.max_speed, distance / (3.0 * response))
        speed = min(speed, math.sqrt(braking * distance)) if distance else 0.0
        zones = [(p, _BERTH * n.radius) for n in situation.neighbours for p in (n.position, n.stop)]
        fences = []
        for each in (each for each in mission.constraints if each.names[0] != SEPARATION):
            if not each.window[0] <= seconds(belief.time) <= each.window[1]:
                continue
            seen, bodies = self._placed(each, belief.time, tables)
            relative, turn = (belief.state - bodies) @ seen.T, seen[:3, :3] @ axes.T
            if isinstance(barrier := each.barrier, KeepOut):
                centres = state[:3] + (barrier.centres - relative[:, :3]) @ turn
                radii = barrier.semi_axes.max(axis=1) + barrier.uncertainty + situation.room[0]
                zones += zip(map(tuple, centres.tolist()), (_BERTH * radii).tolist(), strict=True)
            elif isinstance(barrier, SpeedLimit):
                limit = barrier.base_speed + barrier.slope * length(relative[0, :3])
                speed = min(speed, _UNDER_LIMIT * max(limit - situation.room[1], 0.0))
            elif barrier.unit == "m":
                fences.append((each, relative, turn))
        reach = min(distance, speed * (2.0 * response + 0.5 * speed / braking))
        heading = np.zeros(3)
        if reach > 0.0:
            look = min(distance, 2.0 * reach + max((radius for _, radius in zones), default=0.0))
            headings = _headings(way / distance)
            free = np.minimum(_until_zones(state[:3], headings, zones), look)
            for fence in fences:
                free = np.minimum(free, _until_fence(*fence, headings, look, situation.room[0]))
            costs = _COSTS + _BLOCKED * (1.0 - free / look)
            if self._heading is not None and costs.min() > 0.0:
                costs = costs + _STEADINESS * norms(headings - self._heading)
            heading = self._heading = headings[costs.argmin()]
        x, y, z = (state[:3] + reach * heading).tolist()
        self.ahead, change = (x, y, z), (speed * heading - state[3:]) @ axes
        if not mission.actuator.impulsive:
            both = np.array([belief.state, target[0]])
            pull = free_acceleration(mission.dynamics, both, seconds(belief.time))
            spin = transform[3:, :3] @ axes.T
            apparent = spin @ (2.0 * state[3:] - spin @ state[:3])
            change = change / response - pull[0] + pull[1] - apparent @ axes
        return within_limit(change, min(self._settings.max_command, situation.limit))

    def _goal(
        self, mission: Mission, situation: Situation, transform: Array, target: Array
    ) -> Array | None:
        belief = situation.belief
        if (stage := self._route.at(belief.time)) is None:
            return None
        if isinstance(stage.place, tuple):
            return np.array(stage.place)
        times = np.array([belief.time / 1e9, belief.time / 1e9 + 10.0 * situation.horizon])
        ahead = nearest_states(mission, stage.place, times, belief.state)[-1]
        point: Array = transform @ (ahead - mission.target.states(times)[-1, 0])
        return point[:3]

    def _placed(
        self, constraint: Constraint, time: int, known: dict[tuple[object, ...], PlacementTable]
    ) -> tuple[Array, Array]:
        """The transform into its frame, and its bodies' states."""
        key, period = (constraint.anchor, constraint.frame), self._mission.timers.sample_period
        table = self._tables.get(key) or known.get(key) or PlacementTable(constraint, period)
        self._tables[key] = table
        placement, index = table.at(time)
        return placement.frame.transforms[index], placement.anchors.states[index]


def _headings(straight: Array) -> Array:
    up = np.array([0.0, 0.0, 1.0] if abs(straight[2]) < 0.9 else [1.0, 0.0, 0.0])
    right = cross(straight[None], up[None])[0]
    headings: Array = _COSINES * straight + _SINES * (right / length(right))
    return headings


def _until_zones(position: Array, headings: Array, zones: list[tuple[Point, float]]) -> Array:
    """How far each heading is free of the spheres. From within one, only a way out is."""
    if not zones:
        return np.full(len(headings), np.inf)
    offsets, radii = np.array([z[0] for z in zones]) - position, np.array([z[1] for z in zones])
    along = headings @ offsets.T
    depth = radii**2 - norms(offsets) ** 2 + along**2
    entry = np.maximum(along - np.sqrt(np.maximum(depth, 0.0)), 0.0)
    free: Array = np.where((along > 0.0) & (depth > 0.0), entry, np.inf).min(axis=1)
    return free


def _until_fence(
    fence: Constraint, relative: Array, turn: Array, headings: Array, look: float, room: float
) -> Array:
    """How far each heading stays within a constraint, or at least comes no nearer to its edge."""
    moves = np.zeros((len(_STOPS), len(headings), 1, 6))
    moves[..., 0, :3] = look * _STOPS[:, None, None] * (headings @ turn.T)
    values = fence.barrier.violation(relative + moves)
    within = (values <= np.maximum(values[0], -room) + 0.02 * look).all(axis=-1)
    free: Array = look * _STOPS[np.logical_and.accumulate(within).sum(axis=0) - 1]
    return free
