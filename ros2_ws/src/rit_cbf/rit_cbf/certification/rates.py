"""Definition 2 at one state: d(h-hat)/dt + alpha h-hat <= 0, as a function of the thrust."""

import numpy as np

from rit_cbf.arrays import Array, length, norms
from rit_cbf.certification.cuts import Cuts
from rit_cbf.certification.instant import Instant
from rit_cbf.dynamics import free_acceleration
from rit_cbf.filters.verifier import Rows
from rit_cbf.mission import Mission
from rit_cbf.prediction import Belief, Predictor
from rit_cbf.timers import seconds

_ROUNDING = 16.0 * float(np.finfo(float).eps)


class RateCondition:
    """Each row is value + lever . u + spread w_g(|u|), for every row in force but passive safety.

    A barrier gives no derivatives of its bound, so the coefficients are differences over two
    steps, extrapolated. `cuts` lowers them by twice the disagreement of the steps, and rounding.
    """

    in_region = True

    def __init__(self, mission: Mission, predictor: Predictor, belief: Belief) -> None:
        self._actuator = mission.actuator
        state, radii = belief.state, np.array(belief.tube.radii)
        now, tick = Instant(mission, belief.time), max(mission.timers.sample_period // 100, 1)
        offset, step = state - now.target, seconds(tick)
        nudge = 1e-4 * (length(offset[3:]) + radii[1]) + 1e-7 * length(state[3:]) + 1e-9
        # The state itself, then one and two nudges of the velocity along each axis and of rho_v.
        nudges = np.vstack((np.zeros(8), *(n * nudge * np.eye(8)[[3, 4, 5, 7]] for n in (1, 2))))
        found, gradients = now.robust(state + nudges[:, :6], radii + nudges[:, 6:])
        drifts = [c.drift_time for c in mission.constraints for _ in c.names]

        pull = free_acceleration(mission.dynamics, state)
        pull = pull - mission.target.sample(np.array([seconds(belief.time)])).accelerations[0, 0]
        push = predictor.region_bounds[1] * radii[0] + predictor.damping * radii[1]
        growth = np.array([radii[1], push + mission.disturbance_bound])
        later = []
        for ticks in (1, 2):
            then = Instant(mission, belief.time + ticks * tick)
            moved = then.target + offset + ticks * step * np.append(offset[3:], pull)
            later.append(then.robust(moved[None], (radii + ticks * step * growth)[None])[0][0])

        self._rows = np.flatnonzero((later[1] > -np.inf) & (np.array(drifts) == 0.0))
        self._count, found = len(drifts), found[:, self._rows]
        sizes = np.abs(gradients[0, self._rows])
        rate, rate_doubt = _slope(found[0], later[0][self._rows], later[1][self._rows], step)
        slopes, doubts = _slope(found[0], found[1:5], found[5:], nudge)
        rate_doubt += _ROUNDING * (sizes @ np.abs(state) + np.abs(found[0])) / step
        doubts += _ROUNDING * (sizes[:, 3:] @ np.abs(state[3:]) + sizes @ np.abs(offset)) / nudge
        self._values = rate + mission.decay_rate * found[0]
        self._levers, self._spreads = slopes[:3].T, slopes[3]
        self.cuts = Cuts(
            self._values - rate_doubt,
            self._levers,
            np.maximum(self._spreads, 0.0),
            norms(doubts[:3].T)
            + mission.actuator.relative_error * (doubts[3] + np.maximum(-self._spreads, 0.0)),
            self._rows.astype(float),
        )

    def bounds(self, command: Array) -> Array:
        """For each row, by how much the command misses the condition."""
        excess = np.full(self._count, -np.inf)
        error = self._actuator.error(length(command))
        excess[self._rows] = self._values + self._levers @ command + self._spreads * error
        return excess

    excess = bounds

    def linearise(self, command: Array) -> Rows:
        """The rows themselves."""
        slope = self._actuator.error_slope(length(command))
        return Rows(self.bounds(command)[self._rows], self._levers, slope * self._spreads)


def _slope(start: Array, first: Array, second: Array, step: float) -> tuple[Array, Array]:
    """A one-sided derivative from values one and two steps on, and an allowance for its error."""
    near, far = (first - start) / step, (second - start) / (2.0 * step)
    return 2.0 * near - far, 2.0 * np.abs(near - far)
