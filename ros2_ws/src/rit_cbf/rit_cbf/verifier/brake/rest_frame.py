"""The frame in which every constraint stands still (docs/braking.md, "Where it applies")."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import KeepInSphere, is_round
from rit_cbf.constraints.constraint import Constraint, PlacementTable
from rit_cbf.constraints.placement_error import PlacementErrorSamples
from rit_cbf.mission import Mission
from rit_cbf.model import collocation
from rit_cbf.model.anchors import Anchor, AnchorSamples, Ephemeris, FixedPoints
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import Gravity, model_of, velocity_lipschitz
from rit_cbf.model.frames import INERTIAL, Frame, OrbitFrame
from rit_cbf.model.timers import FOREVER, seconds

_RIGID = INERTIAL, OrbitFrame()
"""The frames that keep lengths."""
_ANGLE = 0.02
"""The anchor is sampled so many radians of the lowest orbit apart."""


class RestFrame:
    """An anchor and its axes, with bounds from one time to `end` (ns).

    Attributes:
        shifts: for each constraint, its bodies' states in this frame, (bodies, 6).
        samples: the anchor over all that time.
        turn, swerve: bounds on R' and R''.
        damping: l_fv.
        target_error: P by the end, where fixes are relative to a tracked target.
    """

    def __init__(self, mission: Mission, start: int, end: int) -> None:
        """Raises ValueError, with the reason, if the mission has none."""
        if mission.timers.missed_burns:
            raise ValueError("a brake does not cover missed burns")
        self.mission, self.start, self.end = mission, start, end
        self._anchor, self._frame = _, frame = _anchor_and_frame(mission)
        self.shifts = [_shifts(each, self._anchor, frame) for each in mission.constraints]
        first = seconds(start - mission.timers.oldest_fix - mission.timers.sample_period)
        if seconds(mission.timers.sample_period) > collocation.longest_segment(mission.dynamics):
            raise ValueError("a sample is too long")
        span = seconds(end) - first if end < FOREVER else _period(mission, self._anchor)
        if span is None:
            raise ValueError("its bounds cannot hold for ever")
        rate = math.sqrt(0.5 * (*mission.dynamics.region_bounds, 0.0)[1])
        self._times = times = first + np.linspace(0.0, span, math.ceil(span * rate / _ANGLE) + 2)
        self.samples = self._anchor.sample(times)
        if end == FOREVER and self.samples.free:
            self.samples = _with_any_defect(mission, self.samples)
        _, self.turn, self.swerve = frame.sample(self.samples).gains
        self.damping = velocity_lipschitz(mission.dynamics)
        error = mission.target_error if mission.station.relative else None
        self.target_error = error(times[-1:]).item(0) if error else 0.0
        self._errors = [_misplacement(each, times) for each in mission.constraints]
        own = Constraint(("rest",), KeepInSphere(1.0), self._anchor, frame)
        self._table = PlacementTable(own, mission.timers.sample_period)

    @staticmethod
    def endless(mission: Mission) -> bool:
        """Whether bounds can be found that hold for ever. It may raise as the constructor does."""
        return _period(mission, _anchor_and_frame(mission)[0]) is not None

    def under(self, mission: Mission) -> "RestFrame | None":
        """The same frame and bounds, for a mission that differs only in its constraints.

        None if the target has another path, or one of them does not stand still here.
        """
        if mission.target is not self.mission.target:
            return None
        parts = zip(self.shifts, self._errors, strict=True)
        known, twin = dict(zip(self.mission.constraints, parts, strict=True)), copy(self)
        try:
            for each in (each for each in mission.constraints if each not in known):
                shifts = _shifts(each, self._anchor, self._frame)
                known[each] = shifts, _misplacement(each, self._times)
        except ValueError:
            return None
        twin.mission, twin.shifts = mission, [known[each][0] for each in mission.constraints]
        twin._errors = [known[each][1] for each in mission.constraints]
        return twin

    def seen(self, time: int, state: Array) -> tuple[Array, Array]:
        """A state in the coordinates of the fixes, as this frame sees it at a sample; and R."""
        placement, index = self._table.at(time)
        if not self.mission.station.relative:
            state = state - placement.anchors.states[index, 0]
        transform = placement.frame.transforms[index]
        return transform @ state, transform[:3, :3]

    def coasting(self, time: int, state: Array) -> Array:
        """The mean acceleration, in this frame, of a coast from such a state to the next sample."""
        placement, index = self._table.at(time)
        anchors, transforms = placement.anchors.states, placement.frame.transforms
        period = seconds(self.mission.timers.sample_period)
        state = state + anchors[index] * self.mission.station.relative
        end = collocation.solve(self.mission.dynamics, state, None, period, seconds(time)).end()
        after = transforms[index + 1, 3:].dot((end - anchors[index + 1])[0])
        mean: Array = (after - transforms[index, 3:].dot((state - anchors[index])[0])) / period
        return mean

    def unseen(self, times: Array, states: Array) -> Array:
        """States (N, 6) of this frame at these times (s), in the coordinates of the fixes."""
        placement = self._table.constraint.place(times)
        offsets: Array = (np.linalg.inv(placement.frame.transforms) @ states[..., None])[..., 0]
        offsets += placement.anchors.states[:, 0] * (not self.mission.station.relative)
        return offsets

    def placement_errors(self, distance: float, speed: float) -> Array:
        """For each constraint, the radii (2,) of its placement error at such inertial offsets."""
        return np.array(
            [
                each.radii(slice(None), distance, speed, 0.0).reshape(-1, 2).max(axis=0)
                if each
                else np.zeros(2)
                for each in self._errors
            ]
        )


def _anchor_and_frame(mission: Mission) -> tuple[Anchor, Frame]:
    if mission.actuator.impulsive:
        raise ValueError("it needs thrust")
    turning = [each for each in mission.constraints if each.frame]
    leader = (turning or mission.constraints)[0]
    anchor = mission.target if mission.station.relative else leader.anchor
    if type(anchor) is FixedPoints and not turning:
        anchor = FixedPoints(anchor.states(np.zeros(1))[0, 0, :3])
    if leader.frame not in _RIGID or anchor.states(np.zeros(1)).shape[1] > 1:
        raise ValueError(f"{leader.names[0]!r} stands still in no frame")
    return anchor, leader.frame


def _shifts(constraint: Constraint, anchor: Anchor, frame: Frame) -> Array:
    now = np.zeros(1)
    fixed = type(constraint.anchor) is type(anchor) is FixedPoints and not frame
    same_axes = constraint.frame == frame or (
        constraint.frame in _RIGID and is_round(constraint.barrier)
    )
    if constraint.drift_time:
        raise ValueError(f"{constraint.names[0]!r} asks for passive safety")
    if not ((fixed or constraint.anchor is anchor) and same_axes):
        raise ValueError(f"{constraint.names[0]!r} moves among the other constraints")
    shifts: Array = (constraint.anchor.states(now) - anchor.states(now))[0]
    return shifts


def _misplacement(constraint: Constraint, times: Array) -> PlacementErrorSamples | None:
    """The brake bounds the truth itself, so a command's timing moves no constraint."""
    if (error := constraint.placement_error) is None:
        return None
    return replace(constraint, placement_error=replace(error, lag=0.0)).place(times).misplacement


def _period(mission: Mission, anchor: Anchor) -> float | None:
    """A time (s) after which nothing new comes, if there is one."""
    dynamics = mission.dynamics
    if mission.tracking or mission.actuator.budget < math.inf or model_of(dynamics).timed:
        return None
    if type(anchor) is FixedPoints:
        return 1.0
    if type(anchor) is not Ephemeris or type(dynamics) is not Gravity:
        return None
    state = anchor.initial_states[0]
    binding = 2.0 * dynamics.mu / length(state[:3]) - length(state[3:]) ** 2
    if dynamics.j2 or dynamics.drag_rate or not binding > 0.0:
        return None
    return 2.0 * math.pi * dynamics.mu / math.sqrt(binding) ** 3


def _with_any_defect(mission: Mission, samples: AnchorSamples) -> AnchorSamples:
    """The samples of one period, with an integration error that holds for every other too."""
    span = collocation.longest_segment(mission.dynamics)
    speed = samples.speed + samples.acceleration * span
    defect = collocation.any_defect(mission.dynamics, speed, 0.0)
    resolution = 2.0 * samples.resolution + defect * span * max(span, 2.0)
    return replace(samples, defect=defect, resolution=resolution)
