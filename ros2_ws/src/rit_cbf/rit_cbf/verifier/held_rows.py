"""Any constraint over one sample of held thrust."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.constraints.constraint import Constraint, PlacementTable
from rit_cbf.constraints.robust import StepBounds, bound_instant, bound_steps, grid_times
from rit_cbf.model.arrays import Array, block_norms, dot, length
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.offsets import Scalars, between_samples
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.transition import inverses
from rit_cbf.tubes.prediction import Forecast
from rit_cbf.verifier.hold import Hold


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


class HeldRows(Protocol):
    """One constraint at the start of a hold."""

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        """The bounds for `command`, whose norm is `thrust`."""


class HoldModel:
    """Prepares one constraint for each hold."""

    def __init__(self, constraint: Constraint, period: int) -> None:
        self.constraint = constraint
        self.table = PlacementTable(constraint, period)
        self.affine = isinstance(constraint.barrier, HalfSpaces) and not constraint.drift_time

    def needs_steps(self, hold: Hold) -> bool:
        """Whether the hold is too long for the closed form, or for the bounds on the anchor."""
        if hold.subdivided or not hold.long:
            return hold.subdivided
        placement = self.table.at(hold.belief.time)[0]
        turning = placement.frame.gains[2] if placement.frame else 0.0
        return not (placement.anchors.in_region and turning < math.inf)

    def prepare(self, hold: Hold) -> HeldRows:
        """Do the work that does not depend on the command."""
        if self.constraint.drift_time:
            return _DriftRows(self.constraint, hold)
        if self.needs_steps(hold):
            return _SteppedRows(self.constraint, hold)
        rows, doubt = self._rows(hold, self.constraint.lookahead), self.constraint.doubt
        if not (self.constraint.lookahead and doubt and (doubt.shifts or doubt.tilts)):
            return rows
        plain = self._rows(hold, 0.0)

        def both(command: Array, thrust: float) -> HoldBounds:
            """Where a body is in doubt, the bound through the hold is on kappa too."""
            found, kappa = rows(command, thrust), plain(command, thrust)
            above = np.maximum(kappa.start, kappa.end + kappa.sag) - np.maximum(found.end, -1e30)
            return found._replace(
                sag=np.maximum(found.sag, np.where(np.isnan(above), np.inf, above))
            )

        return both

    def _rows(self, hold: Hold, lookahead: float) -> HeldRows:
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
            early = constraint.relief(first, first, lookahead)
            late = early + constraint.onset_rate * period * (
                first - hold.predictor.lag < constraint.window[0]
            )

        def rows(command: Array, thrust: float) -> HoldBounds:
            distance, speed, rest, slip, kick = hold.limits(
                sizes[:, 0], sizes[:, 1], anchors.free, anchors.speed, thrust, anchors.wander
            )
            # The thrust is constant, so only its turning in the frame bends the velocity.
            bend = gain * rest + 2.0 * turn * speed + swerve * distance + turn * period * thrust
            curve = bend + gain * thrust
            rate = block_norms(relative[0])[:, 1] + gain * velocity + turn * position
            radii = np.empty((1, len(rate), 2))
            radii[..., 0] = gain * position + period * (rate + 0.5 * period * curve)
            radii[..., 1] = gain * velocity + turn * position + period * curve
            blur = resolution
            if placement.blur is not None:
                motion = _beyond_the_hold(hold, distance, speed, rest + thrust)
                blur = blur + placement.blur.radii(then, *motion, hold.parted(thrust))[0]
            value, gradient, remainder = constraint.barrier.majorant(
                relative, radii + blur, lookahead
            )
            gradient = np.broadcast_to(gradient, (*value.shape, 6))
            weights = block_norms(gradient[0])
            level = (value + remainder)[0] + (
                weights @ blur if blur.ndim == 1 else dot(weights, blur)
            )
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


def _beyond_the_hold(
    hold: Hold, distance: Scalars, speed: Scalars, bend: Scalars
) -> tuple[Scalars, Scalars, Scalars]:
    """Bounds on the offset and its derivatives that hold for the timing error either side too."""
    predictor = hold.predictor
    if not predictor.lag:
        return distance, speed, bend
    pull = DETOUR * predictor.region_bounds[1]
    return between_samples(distance, speed, predictor.lag, pull, predictor.damping, bend)


def _through_the_hold(
    constraint: Constraint, hold: Hold, command: Array, error: float
) -> tuple[list[Forecast], list[StepBounds]]:
    """The tube under a thrust that may miss by `error`, and the bounds over each of its steps."""
    belief = hold.belief.widened(*hold.parted(length(command) + error))
    held = hold.predictor.hold(belief, hold.mission.timers.sample_period, command, error)
    return held, [bound_steps(constraint.place(grid_times(part)), part) for part in held]


def _thrust_effect(held: list[Forecast]) -> Array:
    """The derivative (6, 3) of the last state by the thrust, for the solver."""
    effect = np.zeros((6, 3))
    for arc in (part.arc for part in held):
        kicks = inverses(arc.dynamics, arc.transitions)[..., 3:]
        effect = arc.transitions[-1] @ (effect + 0.5 * arc.step * (kicks[1:] + kicks[:-1]).sum(0))
    return effect


class _SteppedRows:
    """A hold that is too long for the closed form, bounded step by step."""

    def __init__(self, constraint: Constraint, hold: Hold) -> None:
        self._constraint, self._hold = constraint, hold
        self._start = bound_instant(constraint, hold.belief, constraint.lookahead)
        self._coasting = values, _, _ = self._steps(np.zeros(3), 0.0)
        self._buffer = _rise(self._start, values[0])

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        values, end, lever = self._steps(command, thrust) if thrust else self._coasting
        whole = values.max(axis=0)
        # A window that closes within the hold has no end, and a lost tube no finite bound.
        end = np.where(np.isfinite(end) & (np.abs(whole) < _HUGE), end, whole)
        return HoldBounds(self._start, end, _rise(end, whole), self._buffer, lever)

    def _steps(self, command: Array, thrust: float) -> tuple[Array, Array, Array]:
        """Bounds (steps, rows), the bound at the end, and its derivative by the command."""
        constraint, error = self._constraint, self._hold.mission.actuator.error(thrust)
        held, bounds = _through_the_hold(constraint, self._hold, command, error)
        values = np.concatenate([each.values for each in bounds])
        if not all(part.arc.in_region for part in held):
            return values, values[-1], np.zeros((values.shape[1], 3))
        end = bound_instant(constraint, held[-1].belief(held[-1].arc.steps), constraint.lookahead)
        return values, end, bounds[-1].gradients[-1] @ _thrust_effect(held)


_HUGE = 1e30


def _rise(before: Array, after: Array) -> Array:
    """How far the second bound is above the first; zero if they are the same infinity."""
    rise: Array = np.maximum(after.clip(-_HUGE, _HUGE) - before.clip(-_HUGE, _HUGE), 0.0)
    return rise


class _DriftRows:
    """Passive safety: the barrier is the largest h on the free drift that follows."""

    def __init__(self, constraint: Constraint, hold: Hold) -> None:
        self._constraint, self._hold = constraint, hold
        self._coasting = self._drift(np.zeros(3), 0.0)

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        start = self._coasting[0][:-1].max(axis=0)
        bounds, levers = self._coasting
        whole = bounds.max(axis=0)
        # Thrust that may die at once cannot help this hold, so keep room for two holds' coasting.
        buffer = 2.0 * (np.maximum(whole, -1e30) - np.maximum(start, -1e30))
        if thrust:
            error = self._hold.mission.actuator.error(thrust)
            bounds, levers = self._drift(command, error)
            # The thrusters may die at any instant: any thrust from none to all of it is covered.
            whole = self._drift(0.5 * command, 0.5 * thrust + error)[0].max(axis=0)
        peaks, rows = 1 + bounds[1:].argmax(axis=0), np.arange(bounds.shape[1])
        # A window that closes within the hold leaves only the hold itself.
        peaks[bounds[peaks, rows] == -np.inf] = 0
        end = bounds[peaks, rows]
        sag = np.maximum(whole, -1e30) - np.maximum(end, -1e30)
        return HoldBounds(start, end, sag, buffer, levers[peaks, rows])

    def _drift(self, command: Array, error: float) -> tuple[Array, Array]:
        """Bounds (steps, rows) and levers over the hold as one step, then over the drift."""
        predictor, period = self._hold.predictor, self._hold.period
        (*_, held), steps = _through_the_hold(self._constraint, self._hold, command, error)
        duration = nanoseconds(self._constraint.drift_time)
        coast = predictor.coast(held.belief(held.arc.steps), duration, seconds(duration) / 48.0)
        first = np.concatenate([each.values for each in steps]).max(axis=0, keepdims=True)
        effect = np.kron([[0.5 * period * period], [period]], np.eye(3))
        values, levers = [first], [steps[-1].gradients[-1:] @ effect]
        for forecast in coast:
            bounds = bound_steps(self._constraint.place(grid_times(forecast)), forecast)
            effects = forecast.arc.transitions[1:] @ effect
            values.append(bounds.values)
            levers.append(bounds.gradients @ effects)
            effect = effects[-1]
        return np.concatenate(values), np.concatenate(levers)
