"""How the estimate and the reference move: at a constant acceleration through each sample."""

import numpy as np

from rit_cbf.attitude.rotations import cross, turned
from rit_cbf.model.arrays import Array, length


def advanced(
    quaternion: Array, rate: Array, acceleration: Array, period: float
) -> tuple[Array, Array]:
    """The attitude and the rate one sample on."""
    after = rate + period * acceleration
    return turned(quaternion, 0.5 * period * (rate + after)), after


def shortened(vector: Array, limit: float) -> Array:
    """The vector, or its multiple just within this norm."""
    size = length(vector)
    return vector if size <= limit else vector * (limit * (1.0 - 1e-12) / size)


class Response:
    """torque = J a + (w + a T / 2) x H, both ways, for one rate w and one momentum H."""

    def __init__(self, inertia: Array, rate: Array, momentum: Array, period: float) -> None:
        x, y, z = (0.5 * period * momentum).tolist()
        self._matrix = inertia + np.array([[0.0, z, -y], [-z, 0.0, x], [y, -x, 0.0]])
        self._inverse, self._gyroscopic = np.linalg.inv(self._matrix), cross(rate, momentum)

    def torque(self, acceleration: Array) -> Array:
        """The one that gives this acceleration."""
        return np.asarray(self._matrix @ acceleration + self._gyroscopic)

    def acceleration(self, torque: Array) -> Array:
        """The one that this torque gives."""
        return np.asarray(self._inverse @ (torque - self._gyroscopic))
