"""The manoeuvres of a target or a zone, which the controller is not told of."""

from collections.abc import Sequence

import numpy as np

from orbit_sim.propagation.motion import State, Vector
from rit_cbf.model.arrays import Array, cross, unit
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.scenario.schema.plant import Burn


def orbit_axes(state: Array, centre: Array | None, ahead: float = 0.0) -> Array:
    """The radial, along-track and normal axes about `centre` as rows, a short time `ahead` (s)."""
    assert centre is not None, "a scenario refuses an orbit frame that its model does not have"
    position, velocity = state[:3] - centre, state[3:]
    radial, normal = unit(position + ahead * velocity), unit(cross(position, velocity))
    return np.array([radial, cross(normal, radial), normal])


class Burns:
    """Each burn spreads its change of velocity evenly over its duration.

    Attributes:
        edges: when each burn begins and ends (ns). A substep must not straddle one.
    """

    def __init__(self, burns: Sequence[Burn], centre: Array | None) -> None:
        """Orbit frames are about `centre`."""
        self._centre = centre
        self.edges: list[int] = []
        self._burns = []
        for burn in burns:
            start, length = nanoseconds(burn.time), nanoseconds(burn.duration)
            self.edges += start, start + length
            thrust = np.array(burn.delta_v) / seconds(length)
            self._burns.append((seconds(start), seconds(start + length), thrust, burn.frame))

    def over(self, time: float, span: float, state: State) -> Vector:
        """The acceleration to hold for a substep."""
        x = y = z = 0.0
        for start, end, thrust, frame in self._burns:
            if start <= time + 0.5 * span < end:
                if frame == "orbit":
                    thrust = thrust @ orbit_axes(np.array(state), self._centre, 0.5 * span)
                dx, dy, dz = thrust.tolist()
                x, y, z = x + dx, y + dy, z + dz
        return x, y, z
