"""Everything that the controller is told about a flight."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.anchors import Anchor, AnchorSamples, FixedPoints
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics, model_of
from rit_cbf.model.local_frame import LocalFrame
from rit_cbf.model.slot import Slot
from rit_cbf.model.station import Station
from rit_cbf.model.timers import Timers, seconds, whole_nanoseconds
from rit_cbf.model.tracking import TARGET, Alignment, EphemerisError, Tracking
from rit_cbf.model.tumble import BodyFrame, Tumble
from rit_cbf.model.vehicle import Vehicle
from rit_cbf.moved import renamed
from rit_cbf.tubes import Ball, Tube
from rit_cbf.tubes.prediction import Predictor
from rit_cbf.tubes.separation import Separation


@dataclass(frozen=True, eq=False)
class Mission:
    """The model, the rules and the constraints. It holds nothing about the true state.

    Attributes:
        disturbance_bound: w_c (m/s²), on all that `dynamics` leaves out.
        dynamics: the model of free motion.
        actuator: `impulsive` is the kind of command, and `limit` its largest norm.
            `admissible(time).nearest(u, limit)` is the command near u that keeps the minimum and
            the limit of each axis too.
        timers: `sample_period` and `input_delay` are T_s and T_d (ns).
        target: the one body that guidance steers by. `states(times)` gives its states, (N, 1, 6),
            at an array of times in seconds.
        tube: makes a tube from the two bounds of a fix: `Ball`, `LocalBall` or `TightTube`.
        decay_rate: the slope of alpha in Theorem 2 (1/s); thrust only.
        filtered: False sends guidance's commands unchecked, for comparison.
        disturbance_gradient: with relative fixes, what each metre of range adds to w_c (1/s²).
        tracking: the bodies that get fixes of their own.
        tumble: how the target turns, if it has an attitude.
        target_axes: its body frame by the newest fix; None before the first.
        target_error: how far the real target is from `target`, once it is tracked.
        escape: `auto`, `required` or `off`.
        duration: the end of the flight (ns), which an escape must reach.
        watch: True sends guidance's commands unchanged, and only says what the filter would do.
        brake: whether an escape may be one that brakes to rest, where that can be proved.
        alignment: set on an escape's own copy, if that is proved in the real target's axes.
        foresight: whether an impulse without an escape must also leave room to brake, on the
            predicted motion. That stands in for a lookahead, and is no part of a proof.
        vehicle: the chaser as a rigid body; None if it is a point.
    """

    dynamics: Dynamics
    disturbance_bound: float
    actuator: Actuator
    timers: Timers
    station: Station
    constraints: tuple[Constraint, ...]
    target: Anchor = field(default_factory=lambda: FixedPoints(np.zeros(3)))
    tube: Callable[[float, float], Tube] = Ball
    decay_rate: float = 4e-4
    filtered: bool = True
    disturbance_gradient: float = 0.0
    tracking: tuple[Tracking, ...] = ()
    target_error: EphemerisError | None = None
    escape: str = "off"
    duration: int = 0
    watch: bool = False
    brake: bool = True
    alignment: Alignment | None = None
    foresight: bool = False
    vehicle: Vehicle | None = None
    tumble: Tumble | None = None
    target_axes: BodyFrame | None = None
    target_stray = renamed("target_error")

    def __post_init__(self) -> None:
        if not 0.0 <= self.disturbance_bound < math.inf:
            raise ValueError(f"disturbance_bound is {self.disturbance_bound}; give zero or more")
        if not 0.0 < self.decay_rate < math.inf:
            raise ValueError(f"decay_rate is {self.decay_rate}; it must be positive")
        if not self.constraints and (self.vehicle is None or self.vehicle.thrusters):
            raise ValueError("a mission needs at least one constraint")
        if 2 * self.actuator.timing_error >= self.timers.sample_period:
            raise ValueError(
                f"actuator.timing_error is {seconds(self.actuator.timing_error):g} s; it must be "
                f"under half the sample period, {seconds(self.timers.sample_period):g} s"
            )
        for each in self.constraints:
            if isinstance(each.frame, BodyFrame) and self.tumble is None:
                raise ValueError(f"{each.names[0]} is in the body frame, so give a tumble")
            if isinstance(each.barrier, WithinRange) and not isinstance(each.frame, BodyFrame):
                raise ValueError(f"{each.names[0]} binds within a range, so give the body frame")
        if isinstance(self.target, Slot):
            self._require_slot_unmeasured()
        if self.actuator.impulsive:
            self.timers.require_assumption_4()
            self._require_burns_apart()
        elif self.timers.dwell_time or self.timers.measurement_duration:
            raise ValueError("thrust has no dwell_time and no measurement_duration; set both to 0")

    def _require_slot_unmeasured(self) -> None:
        if self.station.relative:
            raise ValueError(
                "station.relative is set, but the target is a slot; give absolute fixes"
            )
        on_it = [each.bodies for each in self.constraints if each.anchor is self.target]
        for each in self.tracking:
            if each.body == TARGET or any(each.body in bodies for bodies in on_it):
                raise ValueError(f"tracking has {each.body!r}, which is the slot; leave it out")

    def _require_burns_apart(self) -> None:
        actuator, timers = self.actuator, self.timers
        busy = actuator.longest_burn + 2 * actuator.timing_error
        spacing = timers.next_sample(timers.dwell_time + 1)
        if actuator.takes_time and busy >= spacing:
            raise ValueError(
                f"timers.dwell_time is {seconds(timers.dwell_time):g} s, but the largest impulse "
                f"takes up to {seconds(busy):g} s at actuator.acceleration, with twice "
                f"actuator.timing_error, and the next may follow after {seconds(spacing):g} s; "
                "give a longer dwell time, or lower actuator.limit"
            )

    def least_end(self, time: int) -> int:
        """How far an escape from this execution time must reach (ns): past the last command."""
        return max(self.duration + self.timers.input_delay, time) + self.timers.longest_horizon

    def passive_at(self, time: int) -> list[Constraint]:
        """The constraints that a free drift from this time (ns) must keep."""
        return [c for c in self.constraints if c.drift_time and time / 1e9 <= c.last_drift]

    @property
    def body_frame(self) -> BodyFrame:
        """The target's own axes: by its newest fix, or else as stated for t = 0."""
        if self.tumble is None:
            raise ValueError("the target has no axes of its own; give it an attitude")
        return self.target_axes or BodyFrame(self.tumble.stated)

    @property
    def natural_rate(self) -> float:
        """The mean motion (1/s) of an orbit at the model's typical gradient; zero with no field."""
        return math.sqrt(0.5 * model_of(self.dynamics).typical_gradient)

    @property
    def ration(self) -> float:
        """The time (s) in proportion to which searches may work in one sample: T_s, or at least 1.

        It is finite only for thrust with escapes. A hasty impulse costs much fuel, and the next
        sample cannot mend it.
        """
        if self.escape == "off" or self.actuator.impulsive:
            return math.inf
        return max(seconds(self.timers.sample_period), 1.0)

    def orbit_frame(self, time: int, target: ArrayLike | None = None) -> LocalFrame:
        """The target's frame at a time (ns). `target` is its inertial state, if not the model's."""
        now = seconds(whole_nanoseconds("time", time))
        if target is None:
            return LocalFrame.along(self.target.sample(np.array([now])))[0]
        state = np.asarray(target, dtype=float)
        if state.shape != (6,) or not np.isfinite(state).all():
            raise ValueError(f"target is {target!r}; give an inertial state of six finite numbers")
        samples = AnchorSamples.of(self.dynamics, state[None, None], np.array([now]))
        return LocalFrame.along(samples)[0]

    def predictor(self) -> Predictor:
        """Makes forecasts under all that disturbs this mission."""
        separation = None
        if self.station.relative:
            separation = Separation(self.target, self.disturbance_gradient, self.target_error)
        lag = seconds(self.actuator.timing_error)
        return Predictor(self.dynamics, self.disturbance_bound, separation, lag, self.actuator)

    @cached_property
    def without_lookahead(self) -> "Mission":
        """The mission whose barriers are the constraints themselves."""
        return replace(self, constraints=tuple(replace(c, lookahead=0.0) for c in self.constraints))

    @cached_property
    def row_names(self) -> tuple[str, ...]:
        """The name of each row of each constraint, in order. Rows may share a name."""
        return tuple(name for constraint in self.constraints for name in constraint.names)

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """`row_names` without repeats: the names under which margins are reported."""
        return tuple(dict.fromkeys(self.row_names))

    def worst_by_name(self, rows: Array) -> Array:
        """Reduce values by row (..., rows) to the largest of each name (..., names)."""
        if len(self.row_names) == len(self.constraint_names):
            return rows
        order, starts = self._grouping
        return np.maximum.reduceat(rows[..., order], starts, axis=-1)

    @cached_property
    def _grouping(self) -> tuple[list[int], list[int]]:
        place = {name: index for index, name in enumerate(self.constraint_names)}
        groups = np.array([place[name] for name in self.row_names])
        order = np.argsort(groups, kind="stable")
        return order.tolist(), np.searchsorted(groups[order], range(len(place))).tolist()
