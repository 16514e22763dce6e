"""Room for a tracked zone, whose ephemeris error grows once its next fix is due."""

from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.filters import tuning
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.frames import OrbitFrame


class Berth(NamedTuple):
    """A path must be `distance` (m) from the zone by the time `due` (ns)."""

    distance: float
    due: int

    def shifts(self, mission: Mission, times: Indices) -> Array:
        """Offsets (N, 6) that lead so far ahead along the target's track, and stay there."""
        frame = OrbitFrame().sample(mission.target.sample(times / 1e9))
        shares = np.minimum((times - times[0]) / max(self.due - times[0], 1), 1.0)
        shifts: Array = shares[:, None] * frame.at_rest(np.array([0.0, self.distance, 0.0]))
        return shifts


def berth(mission: Mission, times: Indices, state: Array) -> Berth | None:
    """The widest that a zone needs, if that is beyond its distance from `state` at the start."""
    found = []
    for each in mission.constraints:
        if (
            isinstance(each.barrier, KeepOut)
            and each.placement_error
            and each.placement_error.shifts
        ):
            placement = each.place(times / 1e9)
            assert placement.misplacement is not None
            errors = placement.misplacement.shift[:, 0]
            apart = -float(placement.violation(state[None], slice(1)).max())
            if errors[0] <= apart < errors[-1] < np.inf:
                distance = tuning.BERTH * (errors[-1] + each.barrier.semi_axes.max())
                found.append(Berth(distance, int(times[(errors > apart).argmax() - 1])))
    return max(found) if found and mission.target.sample(times[:1] / 1e9).orbiting else None
