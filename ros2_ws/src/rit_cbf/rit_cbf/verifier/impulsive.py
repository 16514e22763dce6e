"""Theorem 1's condition: after the impulse, or none, the tube is safe to the next opportunity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.robust import bound_steps, grid_times
from rit_cbf.constraints.steps import StepBounds
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms, length, norms
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.tubes.prediction import Belief, Forecast, Predictor
from rit_cbf.verifier.verdict import Rows

_STEPS = 48
"""A long horizon is checked in about this many steps, if the dynamics allow."""


@dataclass(frozen=True, eq=False)
class _Piece:
    """One constraint over one forecast; `before` lists the forecasts that lead up to it."""

    bounds: StepBounds
    forecast: Forecast
    before: list[Forecast]


class ImpulseCondition:
    """psi_h + l_h q <= 0 over `horizon` (ns), with the lesser bound where tubes are several."""

    share = 1.0
    """How much of the command the middle of the tube takes."""

    def __init__(
        self, mission: Mission, predictor: Predictor, beliefs: Sequence[Belief], horizon: int
    ) -> None:
        self._mission, self._predictor, self._beliefs = mission, predictor, beliefs
        start = beliefs[0].time
        self.admissible = mission.actuator.admissible(start)
        self._constraints = [each.on_drift_from(seconds(start)) for each in mission.constraints]
        self._ends = [
            start + horizon + nanoseconds(each.drift_time) * (seconds(start) <= each.last_drift)
            for each in mission.constraints
        ]
        self._placements: dict[tuple[int, int], Placement] = {}
        self._key = b""
        self._pieces: list[_Piece] = []
        self._bounds = np.empty(0)
        self.in_region = True

    def bounds(self, command: Array) -> Array:
        """For each row, the largest robust barrier over the horizon."""
        if command.tobytes() != self._key:
            self._key = b""  # An evaluation that raises leaves nothing to be taken for another's.
            with np.errstate(all="ignore"):
                self._evaluate(command)
            self._key = command.tobytes()
        return self._bounds

    excess = bounds

    def linearise(self, command: Array) -> Rows:
        """The steps that need the largest change of command, and their levers through Phi."""
        self.bounds(command)
        slope = self._mission.actuator.error_slope(length(command))
        found = [self._rows(piece, slope) for piece in self._pieces]
        return Rows(*(np.concatenate(parts) for parts in zip(*found, strict=True)))

    def _fired(self, belief: Belief, command: Array) -> Belief:
        """What the coast starts from. A burn's is the one on which it ends, traced back."""
        execution, actuator = self._predictor.execution(belief.time), self._mission.actuator
        # Within a burn, the coasts that the rest of it leads to count too.
        busy = actuator.longest_burn + actuator.timing_error
        belief = belief.widened(*execution.parting(belief.pending, busy))
        position, velocity = execution.jump(length(command), share=self.share)
        return belief.after_impulse(self.share * command, velocity).widened(position, 0.0)

    def _evaluate(self, command: Array) -> None:
        coasts = [self._coast(self._fired(belief, command)) for belief in self._beliefs]
        self.in_region = any(all(part.arc.in_region for part in coast) for coast in coasts)
        self._pieces, worst = [], []
        for number, constraint in enumerate(self._constraints):
            peaks = []
            for index, forecast in enumerate(coasts[0]):
                if forecast.start >= self._ends[number]:
                    break
                if (number, index) not in self._placements:
                    self._placements[number, index] = constraint.place(grid_times(forecast))
                placement = self._placements[number, index]
                bounds = _least([bound_steps(placement, coast[index]) for coast in coasts])
                self._pieces.append(_Piece(bounds, forecast, coasts[0][:index]))
                peaks.append(bounds.values.max(axis=0))
            worst.append(np.max(peaks, axis=0) if len(peaks) > 1 else peaks[0])
        self._bounds = np.concatenate(worst)

    def _coast(self, belief: Belief) -> list[Forecast]:
        """Forecasts end to end, with a joint wherever a constraint's horizon ends."""
        period = seconds(self._mission.timers.sample_period)
        forecasts: list[Forecast] = []
        for end in sorted(set(self._ends)):
            if forecasts:
                belief = forecasts[-1].belief(forecasts[-1].arc.steps)
            step = max(period, seconds(end - belief.time) / _STEPS)
            forecasts += self._predictor.coast(belief, end - belief.time, step)
        return forecasts

    def _rows(self, piece: _Piece, slope: float) -> Rows:
        bounds, arc = piece.bounds, piece.forecast.arc
        sensitivity = np.eye(6)[:, 3:]
        for earlier in piece.before:
            sensitivity = earlier.arc.transitions[-1] @ sensitivity
        offset = seconds(piece.forecast.start - self._beliefs[0].time)
        elapsed = offset + arc.step * (np.arange(arc.steps)[:, None] + bounds.late)
        sizes = block_norms(bounds.gradients)
        need = bounds.values / (sizes[..., 0] * elapsed + sizes[..., 1] + 1e-300)
        # Neighbouring steps give nearly the same row, so keep the peaks in time and both ends.
        peak = np.isfinite(need)
        peak[1:-1] &= (need[1:-1] >= need[:-2]) & (need[1:-1] > need[2:])
        steps, rows = np.nonzero(peak)
        points = steps + bounds.late[steps, rows].astype(int)
        gradients = bounds.gradients[steps, rows]
        levers = (gradients[:, None] @ arc.transitions[points])[:, 0] @ sensitivity
        if self._beliefs[0].tube.shaped:
            spread = norms(levers)
        else:
            rate, times = np.sqrt(arc.lipschitz) + 1e-12, elapsed[steps, rows]
            lengths = sizes[steps, rows]
            spread = lengths[:, 0] * np.sinh(rate * times) / rate
            spread += lengths[:, 1] * np.cosh(rate * times)
        return Rows(bounds.values[steps, rows], levers, slope * spread)


def _least(candidates: list[StepBounds]) -> StepBounds:
    """The truth lies in every tube, so the least bound of each step holds."""
    least = candidates[0]
    for other in candidates[1:]:
        least = least.but_where(other.values < least.values, other)
    return least
