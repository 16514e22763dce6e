"""Definition 2 at one state: d(h-hat)/dt + alpha h-hat <= 0, as a function of the thrust.

Each row's rate is a + b . u + c w_g(|u|), whose coefficients are finite differences of the robust
barrier. An allowance for their error and for rounding is added to accept a command, and taken off
to refute one. It is an estimate, not a bound.

In time, the differences are over the next four hundredths of a sample. They leave out the start,
where a tube may be simplified, and a window, whose rate is known. The allowance covers a cubic, a
jump, or a kink after the second point; an earlier kink may count as past. The peak over a free
drift has no derivative, so passive safety must decay over one sample instead.
"""

import math

import numpy as np

from rit_cbf.certification.cuts import Cuts
from rit_cbf.certification.instant import Instant
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.model.timers import seconds
from rit_cbf.tubes import Ball, Tube
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.held_rows import HoldModel
from rit_cbf.verifier.hold import Hold
from rit_cbf.verifier.verdict import Rows

_ROUNDING = 16.0 * float(np.finfo(float).eps)
_TICKS = 4
"""A rate is taken over so many hundredths of a sample."""


class RateCondition:
    """Each row is value + lever . u + spread w_g(|u|).

    A barrier gives no derivatives of its bound, so the coefficients are finite differences, with
    an allowance for their error. A command must meet the rows with the allowance added, and
    `cuts` has it taken off. The peak over a free drift has no derivative at all, so passive
    safety must decay over one sample instead, and gives no cuts.
    """

    in_region = True

    def __init__(self, mission: Mission, predictor: Predictor, belief: Belief) -> None:
        self._actuator, period = mission.actuator, mission.timers.sample_period
        self.admissible = mission.actuator.admissible(belief.time)
        self._decay = math.exp(-mission.decay_rate * seconds(period))
        self._drifting = np.array([c.drift_time > 0 for c in mission.constraints for _ in c.names])
        hold = Hold(mission, predictor, belief)
        self._drifts = [
            HoldModel(constraint, period).prepare(hold)
            for constraint in mission.constraints
            if constraint.drift_time
        ]
        self.cuts, self._ceilings = _differentiated(mission, predictor, belief, ~self._drifting)
        self._last: tuple[bytes, Array, Array] | None = None

    def bounds(self, command: Array) -> Array:
        """For each row, by how much the command misses the condition."""
        return self._evaluate(command)[0]

    excess = bounds

    def linearise(self, command: Array) -> Rows:
        """The rows in force."""
        excess, levers = self._evaluate(command)
        rows, slope = self.cuts.rows.astype(int), self._actuator.error_slope(length(command))
        slopes = slope * norms(levers)
        slopes[rows] = slope * self.cuts.spreads + self.cuts.doubts
        in_force = excess > -np.inf
        return Rows(excess[in_force], levers[in_force], slopes[in_force])

    def _evaluate(self, command: Array) -> tuple[Array, Array]:
        if self._last is None or self._last[0] != command.tobytes():
            cuts, rows, size = self.cuts, self.cuts.rows.astype(int), length(command)
            excess, levers = (
                np.full(len(self._drifting), -np.inf),
                np.zeros((len(self._drifting), 3)),
            )
            excess[rows] = self._ceilings + cuts.levers @ command + cuts.doubts * size
            excess[rows] += cuts.spreads * self._actuator.error(size)
            levers[rows] = cuts.levers
            if held := [drift(command, size) for drift in self._drifts]:
                decays = [each.end - self._decay * np.maximum(each.start, -1e30) for each in held]
                excess[self._drifting] = np.concatenate(decays)
                levers[self._drifting] = np.concatenate([each.lever for each in held])
            self._last = command.tobytes(), excess, levers
        return self._last[1:]


def _differentiated(
    mission: Mission, predictor: Predictor, belief: Belief, wanted: Array
) -> tuple[Cuts, Array]:
    """The cuts of the `wanted` rows in force, and their values with the allowance added."""
    state, radii = belief.state, np.array(belief.tube.radii)
    now, tick = Instant(mission, belief.time), max(mission.timers.sample_period // 100, 1)
    offset, step = state - now.target, seconds(tick)
    pull = free_acceleration(mission.dynamics, state)
    pull = pull - mission.target.sample(np.array([seconds(belief.time)])).accelerations[0, 0]
    later = []
    for ticks, tube in enumerate(_next_tubes(mission, predictor, belief, tick), 1):
        then = Instant(mission, belief.time + ticks * tick)
        moved = then.target + offset + ticks * step * np.append(offset[3:], pull)
        later.append(then.robust(moved[None], [tube], windows=False)[0][0])
    onsets = now.window_rates(_TICKS * step)
    rows = np.flatnonzero(wanted & (onsets != -np.inf))

    # The state itself; its velocity nudged up, then down, along each axis; rho_v nudged twice.
    nudge = 1e-5 * (length(offset[3:]) + radii[1]) + 1e-8 * length(state[3:]) + 1e-9
    nudges = nudge * np.vstack((np.zeros(6), np.eye(6)[3:], -np.eye(6)[3:], np.zeros((2, 6))))
    widened = [belief.tube.after_impulse(times * nudge) for times in (1.0, 2.0)]
    found, gradients = now.robust(state + nudges, [belief.tube] * 7 + widened)
    found, sizes = found[:, rows], np.abs(gradients[0, rows])
    up, down = (found[1:4] - found[0]).T / nudge, (found[0] - found[4:7]).T / nudge
    rate, allowance = _rate(np.array(later)[:, rows], step)
    spreads, spread_error = _slope(found[0], found[7], found[8], nudge)

    scale = sizes @ np.abs(offset) + sizes[:, 3:] @ np.abs(state[3:]) + np.abs(found[0])
    doubts = 2.0 * norms(up - down) + _ROUNDING * scale / nudge * sizes[:, 3:].any(axis=1)
    spread_error += np.maximum(-spreads, 0.0)
    doubts += mission.actuator.relative_error * spread_error
    allowance += mission.actuator.fixed_error * spread_error
    allowance += 2.0 * _ROUNDING * (sizes @ np.abs(state) + scale) / step + doubts * length(pull)
    values = rate + onsets[rows] + mission.decay_rate * found[0]
    cuts = Cuts(
        values - allowance,
        0.5 * (up + down),
        np.maximum(spreads, 0.0),
        doubts,
        np.array(rows, dtype=float),
    )
    return cuts, values + allowance


def _next_tubes(mission: Mission, predictor: Predictor, belief: Belief, tick: int) -> list[Tube]:
    """The tube after each tick (ns), by its own rule. The ball's needs no path."""
    counts = range(1, _TICKS + 1)
    if mission.tube is not Ball:
        path = predictor.forecast(belief, _TICKS * tick, _TICKS).tubes
        return [path.at(count) for count in counts]
    position, velocity = belief.tube.radii
    push = predictor.region_bounds[1] * position + predictor.damping * velocity
    push += predictor.disturbance_bound
    spans = [seconds(count * tick) for count in counts]
    return [Ball(position + span * velocity, velocity + span * push) for span in spans]


def _rate(later: Array, step: float) -> tuple[Array, Array]:
    """The derivative now, from values one to four steps on, and an allowance for its error.

    A tube may be simplified as an arc begins. That is no rate, so the value now is left out. For a
    cubic the error is at most 11/3 of the larger change of slope. For a jump, or a kink after the
    second point, it is at most 5/2.
    """
    slopes = np.diff(later, axis=0) / step
    changes = np.diff(slopes, axis=0)
    return slopes[0] - 1.5 * changes[0], 4.0 * np.abs(changes).max(axis=0)


def _slope(start: Array, first: Array, second: Array, step: float) -> tuple[Array, Array]:
    """A one-sided derivative from values one and two steps on, and an allowance for its error."""
    near, far = (first - start) / step, (second - start) / (2.0 * step)
    return 2.0 * near - far, 2.0 * np.abs(near - far)
