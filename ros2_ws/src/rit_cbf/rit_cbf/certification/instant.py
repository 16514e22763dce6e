"""The robust barriers at one time, for many states and pairs of radii."""

import numpy as np

from rit_cbf.arrays import Array, block_norms, dot
from rit_cbf.constraint import Placement
from rit_cbf.mission import Mission
from rit_cbf.timers import seconds


def frame_radii(placement: Placement, radii: Array) -> Array:
    """Inertial radii (..., 2), as radii in the constraint's frame."""
    gain, turn, _ = placement.frame.gains if placement.frame else (1.0, 0.0, 0.0)
    return radii @ np.array([[gain, turn], [0.0, gain]])


class Instant:
    """Every constraint, placed once at `time` (ns)."""

    def __init__(self, mission: Mission, time: int) -> None:
        times = np.array([seconds(time)])
        self.placements = [constraint.place(times) for constraint in mission.constraints]
        self.target: Array = mission.target.states(times)[0, 0]

    def robust(self, states: Array, radii: Array, *, ahead: bool = True) -> tuple[Array, Array]:
        """h-hat (N, rows) for states (N, 6) and balls (N, 2), and the gradients (N, rows, 6) of h.

        This is `robust.bound_instant` for balls. Without `ahead` it bounds kappa instead.
        """
        values, gradients = [], []
        for placement in self.placements:
            constraint, relative = placement.constraint, placement.relative(states)
            lookahead = constraint.lookahead if ahead else 0.0
            spread = frame_radii(placement, radii)[:, None] + np.zeros((*relative.shape[:-1], 2))
            value, gradient, remainder = constraint.barrier.majorant(relative, spread, lookahead)
            gradient = placement.inertial(np.broadcast_to(gradient, (*value.shape, 6)))
            value = value + remainder + dot(block_norms(gradient), radii[:, None])
            if constraint.windowed:
                value = value + constraint.relief(placement.times, placement.times, lookahead)
            values.append(value)
            gradients.append(gradient)
        return np.concatenate(values, axis=1), np.concatenate(gradients, axis=1)
