"""Bounds on the robust barrier over one sample of held thrust, in closed form (docs/safety.md)."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from rit_cbf.arrays import Array, block_norms, dot, length
from rit_cbf.barriers import HalfSpaces
from rit_cbf.constraint import Constraint, PlacementTable
from rit_cbf.dynamics import DETOUR, free_acceleration
from rit_cbf.mission import Mission
from rit_cbf.prediction import Belief, Predictor
from rit_cbf.robust import bound_steps, grid_times
from rit_cbf.timers import nanoseconds, seconds

Scalars = Any
"""A float, or an array with an entry for each body or row."""


class HoldBounds(NamedTuple):
    """For each row, h stays under max(start, end + sag) through the hold.

    `start` and `end` bound h over the tube at the two ends. `lever` (rows, 3) is the derivative
    of `end` by the command, and `buffer` is how far below zero the filter should aim.
    """

    start: Array
    end: Array
    sag: Scalars
    buffer: Scalars
    lever: Array


class Hold:
    """One belief at the start of a hold, with what all constraints share."""

    def __init__(self, mission: Mission, predictor: Predictor, belief: Belief) -> None:
        self.mission, self.predictor, self.belief = mission, predictor, belief
        self.period = seconds(mission.timers.sample_period)
        self.acceleration = free_acceleration(mission.dynamics, belief.state)
        self.speed = length(belief.state[3:])
        self._covered, self._field = -1.0, math.inf

    def field(self, thrust: float) -> float:
        """A bound on |F| wherever the hold can take the truth; infinite outside the region."""
        if thrust > self._covered:
            predictor, period = self.predictor, self.period
            region = predictor.region_bounds
            self._covered = 2.0 * thrust + 0.01 * region[0]
            position, velocity = self.belief.tube.radii
            push = region[0] + predictor.disturbance_bound + self._covered
            push += self.mission.actuator.error(self._covered)
            room = max(1.0 - predictor.damping * period, 1e-300)
            push = (push + predictor.damping * (self.speed + velocity)) / room
            reach = position + period * (velocity + 0.5 * period * push)
            path = np.array(((1.0, 0.0), (1.0, period))) @ self.belief.state.reshape(2, 3)
            local = predictor.dynamics.local_bounds(path, reach, 2)
            inside = all(found <= bound for found, bound in zip(local, region, strict=False))
            self._field = local[0] if inside else math.inf
        return self._field

    def limits(
        self, distance: Scalars, speed: Scalars, free: bool, anchor_speed: float, thrust: float
    ) -> tuple[Scalars, Scalars, Scalars, Scalars, Scalars]:
        """Bounds on the true offset d from an anchor, given the estimate's at the start.

        Returns bounds on |d|, |d'| and |d'' - u| through the hold, then on how far d and d' end
        from where a constant acceleration takes them.
        """
        field, first, second = self.predictor.region_bounds[:3]
        damping, period = self.predictor.damping, self.period
        position, velocity = self.belief.tube.radii
        forcing = self.predictor.disturbance_bound + self.mission.actuator.error(thrust)
        pull, base = (DETOUR * first, 0.0) if free else (0.0, min(self.field(thrust), field))
        speed = speed + velocity
        distance = distance + position + period * speed
        feedback = (0.5 * pull * period + damping) * period
        rest = pull * distance + damping * speed + base + forcing + feedback * thrust
        rest = rest / max(1.0 - feedback, 1e-300)
        speed = speed + period * (rest + thrust)
        distance = distance + 0.5 * period * period * (rest + thrust)
        jerk = first * speed + DETOUR * second * distance * anchor_speed + damping * (rest + thrust)
        forcing += 0.5 * second * position * position
        slip = period * period * (forcing / 2.0 + jerk * period / 6.0)
        return distance, speed, rest, slip, period * (forcing + jerk * period / 2.0)

    def sag(self, position: Scalars, velocity: Scalars, bend: Scalars) -> Scalars:
        """Four times the sag of a barrier with these gradient norms, if |y''| <= `bend`."""
        return self.period * (0.5 * self.period * position + 2.0 * velocity) * bend

    def grown_radii(self) -> tuple[float, float]:
        """The radii after the hold, from the error at its start alone."""
        position, velocity = self.belief.tube.radii
        push = self.predictor.region_bounds[1] * position + self.predictor.damping * velocity
        period = self.period
        return position + period * (velocity + 0.5 * period * push), velocity + period * push

    def pulled_back(self, directions: Array) -> Array:
        """Directions on the error after the hold, as directions on the error before it."""
        dynamics, period = self.mission.dynamics, self.period
        lever = self.lever(directions)
        pulled = directions.copy()
        pulled[:, :3] += lever @ dynamics.gradient(self.belief.state[:3])
        pulled[:, 3:] += period * directions[:, :3]
        if dynamics.damping is not None:
            pulled[:, 3:] += lever @ dynamics.damping
        return pulled

    def lever(self, directions: Array) -> Array:
        """The effect along each direction of a unit acceleration through the hold."""
        return self.period * (0.5 * self.period * directions[:, :3] + directions[:, 3:])


class HeldRows(Protocol):
    """One constraint at the start of a hold."""

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        """The bounds for `command`, whose norm is `thrust`."""


class HoldModel:
    """Prepares one constraint for each hold, in the quickest way that fits it."""

    def __init__(self, constraint: Constraint, period: int) -> None:
        self.constraint = constraint
        self.table = PlacementTable(constraint, period)
        self.affine = isinstance(constraint.barrier, HalfSpaces) and not constraint.drift_time
        self.flat = (
            self.affine
            and constraint.frame is None
            and not constraint.windowed
            and constraint.anchor.states(np.zeros(1)).shape[1] == 1
        )
        if self.flat:
            origin = np.zeros((1, 6))
            faces = constraint.barrier.majorant(origin, origin[:, :2], constraint.lookahead)
            self._offsets, self._gradient = faces.value, faces.gradient
            self._normals = np.ascontiguousarray(faces.gradient[:, :3])
            self._gain = seconds(period) * (0.5 * seconds(period) + constraint.lookahead)
            self._lever = self._gain * self._normals

    def prepare(self, hold: Hold) -> HeldRows:
        """Do the work that does not depend on the command."""
        if self.constraint.drift_time:
            return _DriftRows(self.constraint, hold)
        return self._flat_rows(hold) if self.flat else self._general_rows(hold)

    def _flat_rows(self, hold: Hold) -> HeldRows:
        """`_general_rows` for faces fixed in inertial axes, where most terms are one number."""
        placement, index = self.table.at(hold.belief.time)
        anchors, period, tube = placement.anchors, hold.period, hold.belief.tube
        lookahead = self.constraint.lookahead
        offset = hold.belief.state - anchors.states[index, 0]
        parts = offset.tolist()
        distance, speed = math.hypot(*parts[:3]), math.hypot(*parts[3:])
        now = self._gradient @ offset + self._offsets
        change = period * offset[3:] + self._gain * (
            hold.acceleration - anchors.accelerations[index, 0]
        )
        coasting = now + self._normals @ change
        resolution = (1.0 + lookahead) * anchors.resolution if anchors.in_region else math.inf
        position, velocity = hold.grown_radii()
        before: Scalars = tube.radii[0] + lookahead * tube.radii[1]
        after: Scalars = position + lookahead * velocity
        if tube.shaped:
            both = tube.support(np.concatenate((self._gradient, hold.pulled_back(self._gradient))))
            before, after = both[: len(now)], np.minimum(both[len(now) :], after)
        start = now + (before + resolution)

        def rows(command: Array, thrust: float) -> HoldBounds:
            _, _, rest, slip, kick = hold.limits(
                distance, speed, anchors.free, anchors.speed, thrust
            )
            end = coasting + (after + (slip + lookahead * kick + resolution))
            if thrust:
                end += self._lever @ command
            sag = hold.sag(1.0, lookahead, rest)
            return HoldBounds(start, end, sag + 0.5 * period * period * thrust, sag, self._lever)

        return rows

    def _general_rows(self, hold: Hold) -> HeldRows:
        constraint, period, tube = self.constraint, hold.period, hold.belief.tube
        placement, index = self.table.at(hold.belief.time)
        anchors, now, then = placement.anchors, slice(index, index + 1), slice(index + 1, index + 2)
        gain, turn, swerve = placement.frame.gains if placement.frame else (1.0, 0.0, 0.0)
        offset = hold.belief.state - anchors.states[index]
        sizes, relative = block_norms(offset), placement.rotate(offset[None], now)
        pull = hold.acceleration - anchors.accelerations[index]
        coasting = offset + period * np.hstack((offset[:, 3:] + 0.5 * period * pull, pull))
        position, velocity = tube.radii
        resolution = np.array([gain, 1.0]) * (anchors.resolution if anchors.in_region else math.inf)
        early = late = np.zeros(1)
        if constraint.windowed:
            # The onset is a straight line, which is drawn on to the end of the hold.
            first = placement.times[now]
            early = constraint.relief(first, first, constraint.lookahead)
            late = early + constraint.onset_rate * period * (first < constraint.window[0])

        def rows(command: Array, thrust: float) -> HoldBounds:
            distance, speed, rest, slip, kick = hold.limits(
                sizes[:, 0], sizes[:, 1], anchors.free, anchors.speed, thrust
            )
            # The thrust is constant, so only its turning in the frame bends the velocity.
            bend = gain * rest + 2.0 * turn * speed + swerve * distance + turn * period * thrust
            curve = bend + gain * thrust
            rate = block_norms(relative[0])[:, 1] + gain * velocity + turn * position
            radii = np.empty((1, len(rate), 2))
            radii[..., 0] = gain * position + period * (rate + 0.5 * period * curve)
            radii[..., 1] = gain * velocity + turn * position + period * curve
            value, gradient, remainder = constraint.barrier.majorant(
                relative, radii + resolution, constraint.lookahead
            )
            gradient = np.broadcast_to(gradient, (*value.shape, 6))
            weights = block_norms(gradient[0])
            level = (value + remainder)[0] + weights @ resolution
            ahead = placement.inertial(gradient, then)[0]
            lengths, lever = block_norms(ahead), hold.lever(ahead)
            support = lengths @ hold.grown_radii()
            if tube.shaped:
                support = np.minimum(support, tube.support(hold.pulled_back(ahead)))
            end = level + dot(ahead, coasting) - dot(gradient[0], relative[0]) + lever @ command
            end += support + lengths[:, 0] * slip + lengths[:, 1] * kick
            start = level + tube.support(placement.inertial(gradient, now)[0])
            sag = hold.sag(weights[:, 0], weights[:, 1], bend)
            whole = sag + 0.5 * period * period * weights[:, 0] * gain * thrust
            return HoldBounds(start + early, end + late, whole, sag + np.ravel(remainder), lever)

        return rows


class _DriftRows:
    """Passive safety: the barrier is the largest h on the free drift that follows."""

    def __init__(self, constraint: Constraint, hold: Hold) -> None:
        self._constraint, self._hold = constraint, hold
        self._period = hold.mission.timers.sample_period
        self._coasting = self._drift(np.zeros(3), 0.0)

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        start = self._coasting[0][:-1].max(axis=0)
        bounds, levers = self._coasting
        whole = bounds.max(axis=0)
        if thrust:
            error = self._hold.mission.actuator.error(thrust)
            bounds, levers = self._drift(command, error)
            # The thrusters may die at any instant: any thrust from none to all of it is covered.
            whole = self._drift(0.5 * command, 0.5 * thrust + error)[0].max(axis=0)
        peaks, rows = 1 + bounds[1:].argmax(axis=0), np.arange(bounds.shape[1])
        end = bounds[peaks, rows]
        sag = np.where(np.isfinite(end), whole - end, 0.0)
        return HoldBounds(start, end, sag, 2.0 * np.maximum(sag, 0.0), levers[peaks, rows])

    def _drift(self, command: Array, error: float) -> tuple[Array, Array]:
        """Bounds (steps, rows) and levers over the hold as one step, then over the drift."""
        predictor, period = self._hold.predictor, self._hold.period
        held = predictor.forecast(self._hold.belief, self._period, None, command, error)
        duration = nanoseconds(self._constraint.drift_time)
        coast = predictor.coast(held.belief(held.arc.steps), duration, seconds(duration) / 48.0)
        first = bound_steps(self._constraint.place(grid_times(held)), held).values
        values, levers = [first.max(axis=0, keepdims=True)], [np.zeros((1, first.shape[1], 3))]
        effect = np.kron([[0.5 * period * period], [period]], np.eye(3))
        for forecast in coast:
            bounds = bound_steps(self._constraint.place(grid_times(forecast)), forecast)
            effects = forecast.arc.transitions[1:] @ effect
            values.append(bounds.values)
            levers.append(bounds.gradients @ effects)
            effect = effects[-1]
        return np.concatenate(values), np.concatenate(levers)
