"""The robust barriers at one time, for many states and tubes."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms, dot
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.timers import seconds
from rit_cbf.tubes import Tube


def turns_with_target(constraint: Constraint, mission: Mission) -> bool:
    """Whether the constraint is fixed in the target's orbit frame."""
    return isinstance(constraint.frame, OrbitFrame) and constraint.anchor is mission.target


class Instant:
    """Every constraint, placed once at `time` (ns).

    A placement error is that of `step` (ns) later, as in the verifier's first step.
    """

    def __init__(self, mission: Mission, time: int, step: int = 0) -> None:
        times = np.array([seconds(time)])
        self.placements = [constraint.place(times) for constraint in mission.constraints]
        later = np.array([seconds(time), seconds(time + step)])
        self._misplacements = [
            c.place(later).misplacement if c.placement_error else None for c in mission.constraints
        ]
        self.target: Array = mission.target.states(times)[0, 0]
        self._spin = np.zeros((3, 3))
        for placement in self.placements:
            if turns_with_target(placement.constraint, mission):
                transform = placement.frame.transforms[0]
                self._spin = -transform[:3, :3].T @ transform[3:, :3]

    def at_rest(self, position: Array) -> Array:
        """The state at rest beside the target: in its orbit frame, if a constraint uses that."""
        return np.append(position, self.target[3:] + self._spin @ (position - self.target[:3]))

    def window_rates(self, span: float) -> Array:
        """What each row's window adds to the rate of h; -inf if it closes within `span` (s)."""
        rates = []
        for placement in self.placements:
            constraint, time = placement.constraint, placement.times.item(0)
            (opens, closes), lag = constraint.window, constraint.lag
            rate = constraint.onset_rate if time + lag < opens else 0.0
            rates += [-np.inf if time + span - lag > closes else rate] * len(constraint.names)
        return np.array(rates)

    def robust(
        self, states: Array, tubes: Sequence[Tube], *, ahead: bool = True, windows: bool = True
    ) -> tuple[Array, Array]:
        """h-hat (N, rows) for states (N, 6) and their tubes, and the gradients (N, rows, 6) of h.

        This is `robust.bound_instant` for many states. Without `ahead` it bounds kappa instead.
        Without `windows`, every constraint is taken to be in force.
        """
        values, gradients, radii = [], [], np.array([tube.radii for tube in tubes])
        for placement, placement_error in zip(self.placements, self._misplacements, strict=True):
            constraint, relative = placement.constraint, placement.relative(states)
            lookahead = constraint.lookahead if ahead else 0.0
            spread = placement.frame.radii(radii)[:, None] + np.zeros((*relative.shape[:-1], 2))
            misplacement = np.zeros(2)
            if placement_error is not None:
                sizes = block_norms(states[:, None] - placement.anchors.states) + radii[:, None]
                misplacement = placement_error.radii(slice(1, 2), sizes[..., 0], sizes[..., 1], 0.0)
            value, gradient, remainder = constraint.barrier.majorant(
                relative, spread + misplacement, lookahead
            )
            if placement_error is not None:
                remainder = remainder + dot(block_norms(gradient), misplacement)
            gradient = placement.inertial(np.broadcast_to(gradient, (*value.shape, 6)))
            value = (
                value
                + remainder
                + [tube.support(rows) for tube, rows in zip(tubes, gradient, strict=True)]
            )
            if windows and constraint.windowed:
                value = value + constraint.relief(placement.times, placement.times, lookahead)
            values.append(value)
            gradients.append(gradient)
        return np.concatenate(values, axis=1), np.concatenate(gradients, axis=1)
