"""Under thrust the filter ends each hold a buffer inside every row, so it meets no state nearer.

So a state that fails the verifier is tried again that far in. Where the buffers leave no room, it
is not counted.
"""

from dataclasses import replace

import numpy as np

from rit_cbf.certification.instant import Instant
from rit_cbf.model.arrays import Array
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.hold import Hold

_STEPS = 8


def behind_buffer(conditions: Conditions, belief: Belief) -> Belief | None:
    """The belief at a position nearby that keeps every buffer; None if none is found."""
    instant, active = Instant(conditions.mission, belief.time), np.zeros(0, dtype=int)
    for _ in range(_STEPS):
        excess, buffers = _excess(conditions, belief)
        if excess.max() <= 0.0:
            return belief
        if not excess.max() < np.inf:
            break
        rest = instant.at_rest(belief.state[:3])
        moves = np.array([instant.at_rest(rest[:3] + axis) - rest for axis in np.eye(3)])
        active = np.union1d(active, np.flatnonzero(excess > 0.0))
        slopes = instant.robust(belief.state[None], [belief.tube])[1][0, active] @ moves.T
        step = np.linalg.lstsq(slopes, -(excess + 0.01 * buffers)[active], rcond=1e-6)[0]
        belief = replace(belief, state=belief.state + step @ moves)
    return None


def _excess(conditions: Conditions, belief: Belief) -> tuple[Array, Array]:
    """How far each row is within its buffer, and the buffers. A drift's is not sought."""
    hold, parts = Hold(conditions.mission, conditions.predictor, belief), []
    for model in conditions.models:
        part = np.array([[-np.inf], [0.0]]) + np.zeros(len(model.constraint.names))
        if not model.constraint.drift_time:
            bounds = model.prepare(hold)(np.zeros(3), 0.0)
            part[0], part[1] = bounds.start + bounds.buffer, bounds.buffer
        parts.append(part)
    excess, buffers = np.hstack(parts)
    return excess, buffers
