"""A barrier, dynamics and guidance of your own. inspection.yaml names them."""

import numpy as np

from rit_cbf import Array, GuidanceSettings, Majorant, Mission, Situation


class Beam:
    """Stay out of a cylinder about the x axis: kappa = (R² - y² - z²) / 2R."""

    unit = "m"

    def __init__(self, radius: float) -> None:
        self.radius = radius

    def violation(self, states: Array) -> Array:
        """The depth inside the cylinder."""
        return self.radius - np.hypot(states[..., 1], states[..., 2])

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """h is quadratic. Of its second-order terms, only -gamma e_r . e_v / R can be positive."""
        aside, rate = states[..., :3] * [0, 1, 1], states[..., 3:] * [0, 1, 1]
        value = self.radius / 2 - (aside * (aside / 2 + lookahead * rate)).sum(-1) / self.radius
        gradient = -np.concatenate((aside + lookahead * rate, lookahead * aside), -1) / self.radius
        return Majorant(value, gradient, lookahead * radii[..., 0] * radii[..., 1] / self.radius)


class Hill:
    """Clohessy-Wiltshire motion within `reach` of the origin: x radial, y along-track."""

    def __init__(self, mean_motion: float, reach: float) -> None:
        self._stiffness, self._norm = mean_motion**2 * np.diag([3.0, 0, -1]), 3 * mean_motion**2
        self.damping = 2 * mean_motion * np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]])
        self.region_bounds = (self._norm * reach, self._norm)  # F is linear: the rest are zero.

    def acceleration(self, positions: Array) -> Array:
        """F."""
        return positions @ self._stiffness

    def gradient(self, positions: Array) -> Array:
        """The derivative of F."""
        return np.broadcast_to(self._stiffness, (*positions.shape, 3))

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """A polyline is farthest from the origin at a corner."""
        return self._norm * (float(np.linalg.norm(path, axis=1).max()) + radius), self._norm


class Spring:
    """A damped spring towards the goal. It knows nothing of the beam."""

    def __init__(self, mission: Mission, settings: GuidanceSettings) -> None:
        self._goal, self._rate = np.array(settings.goal), float(settings.options["rate"])

    def propose(self, situation: Situation) -> Array:
        """An acceleration (m/s²)."""
        position, velocity = situation.belief.state.reshape(2, 3)
        command: Array = self._rate**2 * (self._goal - position) - 2 * self._rate * velocity
        return command
