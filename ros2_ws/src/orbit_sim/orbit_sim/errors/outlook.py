"""How errors from now on would move each barrier, linearised about the free drift.

This only aims the adversary. The truth never depends on its accuracy, so it may borrow the
controller's propagator.
"""

import math

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms, dot

_NODE_ANGLE = 0.2
_FEWEST_NODES, _MOST_NODES = 16, 200
_NUDGE = 1e-7
"""Of the distance from the origin: the step of the finite differences."""


class Outlook:
    """The drift from `state` at `start` (s), which errors push until `end`.

    Attributes:
        times: the nodes (s). They go on past `end` for passive safety.
        barriers: h on the drift, (nodes, rows); -inf where a row does not count.
    """

    def __init__(
        self, mission: Mission, state: Array, start: float, end: float, rate: float
    ) -> None:
        """`rate` (rad/s) is how fast the field turns, which sets the nodes."""
        pushed = _nodes(end - start, rate)
        drift = max(each.drift_time * (start <= each.last_drift) for each in mission.constraints)
        elapsed = np.append(pushed, pushed[-1] + _nodes(drift, rate)[1:]) if drift else pushed
        self.times = start + elapsed
        self._pushed_for = np.minimum(elapsed, pushed[-1])

        nudges = _NUDGE * max(math.hypot(*state[:3]), 1.0) * np.repeat([1.0, 1.0 / elapsed[-1]], 3)
        starts = state + np.vstack((np.zeros(6), np.diag(nudges)))
        paths = Ephemeris(mission.dynamics, starts, dates=start).states(elapsed)
        moved = np.nan_to_num((paths[:, 1:] - paths[:, :1]).swapaxes(1, 2), posinf=0.0, neginf=0.0)
        # A push at a node, as the change at the start that would do the same. Damping can make the
        # transition singular, hence the pseudo-inverse.
        inverse = np.linalg.pinv(moved / nudges[:, None], 1e-7)
        self._push_gains = (nudges[:, None] * inverse / nudges)[..., 3:]

        values, gradients = [], []
        for constraint in mission.constraints:
            value, gradient = constraint.on_drift_from(start).place(self.times).barrier(paths[:, 0])
            counts = elapsed <= pushed[-1] + constraint.drift_time
            values.append(np.where(counts[:, None], value, -np.inf))
            gradients.append(gradient)
        self.barriers = np.concatenate(values, axis=1)
        self._costates = np.concatenate(gradients, axis=1) @ (moved / nudges)

    def reach(self, start_errors: tuple[float, float], disturbance: float) -> Array:
        """About how far these errors can raise each h, (nodes, rows).

        The disturbance's part is the Cauchy-Schwarz bound from the Gramian, which ranks as well.
        """
        spans = np.diff(self._pushed_for, prepend=0.0)[:, None, None]
        gramians = np.cumsum(spans * self._push_gains @ self._push_gains.swapaxes(1, 2), axis=0)
        squares = self._pushed_for[:, None] * dot(self._costates @ gramians, self._costates)
        reach: Array = block_norms(self._costates) @ np.array(start_errors)
        reach += disturbance * np.sqrt(np.abs(squares))
        return reach

    def levers(self, node: int, row: int) -> tuple[Array, Array]:
        """The gradient of one h by the start position (3,), and by a push at each node up to it."""
        costate = self._costates[node, row]
        return costate[:3], costate @ self._push_gains[: node + 1]


def _nodes(span: float, rate: float) -> Array:
    count = min(max(math.ceil(rate * span / _NODE_ANGLE), _FEWEST_NODES), _MOST_NODES)
    return np.linspace(0.0, span, count + 1)
