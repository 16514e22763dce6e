"""A mission as it is at every time (docs/holding.md, "Where it applies")."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces, KeepInSphere
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.placement_error import PlacementError
from rit_cbf.mission import Mission
from rit_cbf.model import collocation
from rit_cbf.model.anchors import Anchor, Ephemeris, FixedPoints
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.circle import Band, Circle, band_of
from rit_cbf.model.dynamics import DETOUR, Gravity, model_of
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.offsets import largest_offset
from rit_cbf.model.timers import FOREVER, seconds
from rit_cbf.verifier.escape.segments import observer_defect
from rit_cbf.verifier.escape.stages import stored_states
from rit_cbf.verifier.escape.sweeps import Flowpipe

_FARTHEST = 8
"""A band is sampled for no more than so many flights, so that no plan can stall its proof."""


class Extent(NamedTuple):
    """D, V and U: bounds on the steady mission's offset, on its rate, and on a command."""

    distance: float = 0.0
    speed: float = 0.0
    command: float = 0.0


class Steady:
    """The steady mission of one that does not change with time, for a stage at `start` (ns).

    A stage that `begins` at another time is that one, moved. States are in the coordinates of
    each mission's fixes.

    Attributes:
        turn: beta.
    """

    turn = 0.0

    def __init__(self, mission: Mission, start: int) -> None:
        self._real, self.start = mission, start
        self._constraints = _in_force(mission, start)

    def mission(self, extent: Extent, span: int) -> Mission | None:
        """For a stage within `extent` that lasts up to `span` (ns); None if there is none."""
        return self._timeless()

    def _timeless(self) -> Mission:
        """The real mission with every window open, and one limit in all axes."""
        real = self._real
        return replace(
            real,
            actuator=replace(real.actuator, limit=real.actuator.sure_limit, axes=None),
            constraints=tuple(
                replace(each, window=(-math.inf, math.inf), drifts_outlast=False)
                for each in self._constraints
            ),
        )

    def rows(self, mission: Mission, bounds: Array) -> Array:
        """Bounds on the real mission's rows, from those on the rows of this steady one."""
        counts = np.cumsum([len(each.names) for each in mission.constraints])
        own = dict(zip(self._constraints, np.split(bounds, counts[:-1]), strict=True))
        return np.concatenate(
            [np.zeros(len(each.names)) + own.get(each, -np.inf) for each in self._real.constraints]
        )

    def extent(self, flowpipes: list[Flowpipe], error: Array, command: float) -> Extent:
        """What a mission must be valid for, to hold these tubes and the estimate's `error`."""
        return Extent()

    def transforms(self, begins: int, times: Indices) -> Array:
        """What turns an offset of the real mission into the steady one's, (N, 6, 6)."""
        return np.tile(np.eye(6), (len(times), 1, 1))

    def origins(self, times: Indices) -> Array:
        """The real states (N, 6) that are the steady mission's zero."""
        return np.zeros((len(times), 6))

    def centre(self) -> Array:
        """The inertial state that the steady mission's fixes are relative to, as a stage begins."""
        real = self._real
        centre: Array = real.target.states(np.zeros(1))[0, 0] * real.station.relative
        return centre

    def rewound(self, time: int) -> Array:
        """What turns a steady state at this time into that of a stage that begins then."""
        return np.eye(6)

    def seen(self, begins: int, times: Indices, states: Array) -> Array:
        """Real states (N, 6) as the steady mission's."""
        offsets = (states - self.origins(times))[..., None]
        seen: Array = (self.transforms(begins, times) @ offsets)[..., 0]
        return seen

    def unseen(self, begins: int, times: Indices, states: Array) -> Array:
        """The reverse."""
        offsets = np.linalg.solve(self.transforms(begins, times), states[..., None])[..., 0]
        real: Array = offsets + self.origins(times)
        return real


class _Circling(Steady):
    """That of a mission about a free target, for as long as that keeps to its `band`."""

    def __init__(self, mission: Mission, gravity: Gravity, band: Band, start: int) -> None:
        super().__init__(mission, start)
        axes = _frames(mission.target, np.array([start]))[0, :3, :3]
        self._gravity, self._band, self.turn = gravity, band, band.turn
        self._circle = Circle(gravity.mu, band.radius, axes, seconds(start))

    def mission(self, extent: Extent, span: int) -> Mission | None:
        real, gravity, band = self._timeless(), self._gravity, self._band
        distance, speed, command = extent
        point, reach = Gravity(gravity.mu, gravity.min_radius), band.width + distance
        inside = gravity.min_radius <= band.radius - reach <= gravity.max_radius - 2.0 * reach
        if not (inside and gravity.region_bounds[1] <= DETOUR * point.region_bounds[1]):
            return None
        actuator, station = real.actuator, real.station
        held = actuator.longest_burn if actuator.impulsive else real.timers.sample_period
        turned = band.turn * seconds(held + actuator.timing_error) * command
        defect = observer_defect(real, _fastest(real, band.speed + speed, command), command)
        if not defect + turned < math.inf:
            return None
        stored = stored_states(real, seconds(span), DETOUR * gravity.region_bounds[1], 0.0)
        rounded = stored * collocation.ROUNDING
        return replace(
            real,
            dynamics=point,
            target=self._circle,
            constraints=tuple(self._carried(each, point) for each in real.constraints),
            disturbance_bound=real.disturbance_bound + 2.0 * (band.turn * speed + defect),
            disturbance_gradient=real.disturbance_gradient * station.relative + band.slope,
            actuator=replace(actuator, fixed_error=actuator.fixed_error + turned),
            station=replace(
                station,
                relative=True,
                ranged=False,
                position_limit=station.position_limit + rounded * (band.radius + reach),
                velocity_limit=station.velocity_limit + rounded * (band.speed + speed),
            ),
        )

    def extent(self, flowpipes: list[Flowpipe], error: Array, command: float) -> Extent:
        actuator, found = self._real.actuator, np.zeros(2)
        lag = seconds(actuator.timing_error)
        for flowpipe in flowpipes:
            segments, count = flowpipe.segments, len(flowpipe.push)
            centres = self._circle.states(segments.times[:, :count].ravel())[:, 0]
            offsets = segments.path[:, :count].reshape(-1, 6) - centres
            time, push = 0.5 * segments.spans.max() / segments.steps, float(flowpipe.push.max())
            sizes = largest_offset(segments.mission.dynamics, offsets, time, push)
            widest = np.repeat(np.add(sizes, flowpipe.radii.max(axis=0)), 3) * (1, 0, 0, 1, 0, 0)
            # Near a command's edge, the truth may be on the motion from its other side.
            widest[3] += actuator.pending(command)
            found = np.maximum(found, largest_offset(segments.mission.dynamics, widest, lag, push))
        distance, speed = (found + error).tolist()
        return Extent(distance, speed, command)

    def transforms(self, begins: int, times: Indices) -> Array:
        ideal = _frames(self._circle, times - begins + self.start)
        return np.linalg.solve(ideal, _frames(self._real.target, times)).astype(float)

    def origins(self, times: Indices) -> Array:
        origins: Array = self._real.target.states(times / 1e9)[:, 0]
        return origins * (not self._real.station.relative)

    def centre(self) -> Array:
        centre: Array = self._circle.states(np.array([seconds(self.start)]))[0, 0]
        return centre

    def rewound(self, time: int) -> Array:
        turned: Array = np.linalg.solve(*_frames(self._circle, np.array([self.start, time])))
        return turned

    def _carried(self, constraint: Constraint, point: Gravity) -> Constraint:
        """The constraint about the circle."""
        barrier, names = constraint.barrier, constraint.names
        if not constraint.frame and type(barrier) is HalfSpaces:
            barrier, names = KeepInSphere(float(barrier.offsets.min())), names[:1]
        error = constraint.placement_error and PlacementError(point, lag=constraint.lag)
        return replace(
            constraint, names=names, barrier=barrier, anchor=self._circle, placement_error=error
        )


def steady_of(mission: Mission, start: int, end: int) -> Steady | None:
    """For a cycle from `start` to `end` (ns), if there is one."""
    if not 0 < end <= farthest_end(mission, start):
        return None
    if _fixed(mission, start):
        return Steady(mission, start)
    gravity, target, last = mission.dynamics, mission.target, 0.0
    assert isinstance(gravity, Gravity)
    assert isinstance(target, Ephemeris)
    if _perturbed(gravity):
        if end > _FARTHEST * mission.least_end(start):
            return None
        drift = max(each.drift_time for each in mission.constraints)
        last = seconds(end + mission.actuator.timing_error) + drift
    band = band_of(gravity, target, last)
    return band and _Circling(mission, gravity, band, start)


def farthest_end(mission: Mission, start: int) -> int:
    """How far a cycle from `start` can be proved (ns): `FOREVER`, to any end before, or to zero."""
    constraints, dynamics = _in_force(mission, start), mission.dynamics
    if mission.tracking or not constraints:
        return 0
    ends = mission.actuator.budget < math.inf
    if _fixed(mission, start):
        return FOREVER - ends
    if type(dynamics) is not Gravity or dynamics.drag_rate or type(mission.target) is not Ephemeris:
        return 0
    if not all(each.anchor is mission.target and _turns_along(each) for each in constraints):
        return 0
    return FOREVER - (ends or _perturbed(dynamics))


def _perturbed(gravity: Gravity) -> bool:
    return bool(gravity.j2) or gravity.tides is not None


def _in_force(mission: Mission, start: int) -> list[Constraint]:
    return [each for each in mission.constraints if each.last_drift >= seconds(start)]


def _fixed(mission: Mission, start: int) -> bool:
    """Whether nothing in the mission depends on time."""
    constraints, force = _in_force(mission, start), model_of(mission.dynamics)
    anchors = [each.anchor for each in constraints] + [mission.target] * mission.station.relative
    still = all(type(each) is FixedPoints for each in anchors)
    return still and not (force.timed or any(each.frame for each in constraints))


def _turns_along(constraint: Constraint) -> bool:
    """Whether the constraint stands still in its anchor's orbit frame, or holds one that does."""
    barrier = constraint.barrier
    inscribed = type(barrier) is HalfSpaces and barrier.offsets.min() > 0.0
    return constraint.turns_along or bool(inscribed and not constraint.frame)


def _frames(body: Anchor, times: Indices) -> Array:
    return OrbitFrame().sample(body.sample(times / 1e9)).transforms


def _fastest(mission: Mission, speed: float, command: float) -> float:
    """How fast the real estimate or the target can get from this speed, within a segment."""
    dynamics = mission.dynamics
    thrust, span = command * (not mission.actuator.impulsive), collocation.longest_segment(dynamics)
    return speed + span * (dynamics.region_bounds[0] + thrust) + 2.0 * (command - thrust)
