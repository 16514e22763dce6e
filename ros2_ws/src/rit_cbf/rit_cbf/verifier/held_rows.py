"""Any constraint over one sample of held thrust."""

import math
from typing import Protocol

import numpy as np

from rit_cbf.constraints.constraint import Constraint, PlacementTable
from rit_cbf.constraints.robust import bound_instant, bound_steps, grid_times
from rit_cbf.constraints.steps import StepBounds
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.transition import inverses
from rit_cbf.tubes.prediction import Forecast
from rit_cbf.verifier.closed_rows import ClosedRows, HoldBounds
from rit_cbf.verifier.hold import Hold


class HeldRows(Protocol):
    """One constraint at the start of a hold."""

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        """The bounds for `command`, whose norm is `thrust`."""


class HoldModel:
    """Prepares one constraint for each hold."""

    def __init__(self, constraint: Constraint, period: int) -> None:
        self.constraint = constraint
        self.table = PlacementTable(constraint, period)

    def needs_steps(self, hold: Hold) -> bool:
        """Whether the hold is too long for the closed form, or for the bounds on the anchor."""
        if hold.subdivided or not hold.long:
            return hold.subdivided
        placement = self.table.at(hold.belief.time)[0]
        return not (placement.anchors.in_region and placement.frame.gains[2] < math.inf)

    def prepare(self, hold: Hold) -> HeldRows:
        """Do the work that does not depend on the command."""
        if self.constraint.drift_time:
            return _DriftRows(self.constraint.on_drift_from(seconds(hold.belief.time)), hold)
        if self.needs_steps(hold):
            return _SteppedRows(self.constraint, hold)
        rows, placement_error = (
            ClosedRows(self.constraint, self.table, hold, self.constraint.lookahead),
            self.constraint.placement_error,
        )
        if not (
            self.constraint.lookahead
            and placement_error
            and (placement_error.shifts or placement_error.tilts)
        ):
            return rows
        plain = ClosedRows(self.constraint, self.table, hold, 0.0)

        def both(command: Array, thrust: float) -> HoldBounds:
            """Where a body's place is uncertain, the bound through the hold is on kappa too."""
            found, kappa = rows(command, thrust), plain(command, thrust)
            above = np.maximum(kappa.start, kappa.end + kappa.sag) - np.maximum(found.end, -1e30)
            return found._replace(
                sag=np.maximum(found.sag, np.where(np.isnan(above), np.inf, above))
            )

        return both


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
