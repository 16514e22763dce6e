"""The robust barriers at one time, for many states and tubes."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.robust import bound_states
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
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

        Without `ahead` it bounds kappa. Without `windows`, every constraint is in force.
        """
        found = [
            bound_states(at, error, states, tubes, ahead * at.constraint.lookahead, windows=windows)
            for at, error in zip(self.placements, self._misplacements, strict=True)
        ]
        values, gradients = zip(*found, strict=True)
        return np.concatenate(values, axis=1), np.concatenate(gradients, axis=1)
