"""How good the ground station's fixes are."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_continuous_are

from rit_cbf.model.arrays import Array, dot


def lyapunov_matrix(mean_motion: float, control_weight: float = 100.0) -> Array:
    """P of the Clohessy-Wiltshire regulator with Q = I and R = `control_weight` I."""
    system = np.zeros((6, 6))
    system[:3, 3:] = np.eye(3)
    system[3, 0], system[5, 2] = 3.0 * mean_motion**2, -(mean_motion**2)
    system[3, 4], system[4, 3] = 2.0 * mean_motion, -2.0 * mean_motion
    matrix = solve_continuous_are(system, np.eye(6)[:, 3:], np.eye(6), control_weight * np.eye(3))
    return np.asarray(matrix, dtype=float)


@dataclass(frozen=True, eq=False)
class Station:
    """The error bounds of a fix.

    Attributes:
        position_limit: rho_r of Rule 4 (m). A fix with a larger bound is refused.
        velocity_limit: rho_v of Rule 4 (m/s).
        range_matrix: P. If given, the bounds are the gains times sqrt(e' P e), up to the limits,
            where e is the inertial state less the target's. Otherwise they equal the limits.
        frame: the name that a fix must carry.
        relative: whether a fix is the chaser's state less the real target's.
        ranged: whether a relative fix is refused if its bounds exceed those of `range_matrix`.
    """

    position_limit: float
    velocity_limit: float
    range_matrix: Array | None = None
    position_gain: float = 0.0
    velocity_gain: float = 0.0
    frame: str = "inertial"
    relative: bool = False
    ranged: bool = False

    def __post_init__(self) -> None:
        if not (self.position_limit >= 0.0 and self.velocity_limit >= 0.0):
            raise ValueError("the station's limits must be zero or more")
        if self.ranged and not (self.relative and self.range_matrix is not None):
            raise ValueError("a ranged station needs relative fixes and a range_matrix")

    def bounds(self, offsets: Array) -> Array:
        """The two bounds (..., 2) at these states relative to the target (..., 6)."""
        limits: Array = np.array([self.position_limit, self.velocity_limit])
        if self.range_matrix is None:
            return np.broadcast_to(limits, (*offsets.shape[:-1], 2))
        size = np.sqrt(dot(offsets @ self.range_matrix, offsets))[..., None]
        scaled: Array = size * np.array([self.position_gain, self.velocity_gain])
        return np.minimum(scaled, limits)

    def allowed(self, seen: Array, bounds: tuple[float, float]) -> tuple[float, float]:
        """The largest bounds that a fix of this state may have, if it claims these."""
        if not self.ranged or self.range_matrix is None:
            return self.position_limit, self.velocity_limit
        size = math.sqrt(abs(float(seen @ self.range_matrix @ seen))) + float(
            self._weights @ bounds
        )
        return self._scaled(size * (1.0 + 1e-9))

    def limits_within(self, distance: float, speed: float) -> tuple[float, float]:
        """The largest bounds of an `allowed` fix, if the true offset is within these norms."""
        if self.ranged:
            room = 1.0 - 2.1 * float(self._weights @ (self.position_gain, self.velocity_gain))
            if room > 0.0 and math.isfinite(distance + speed):
                return self._scaled(float(self._weights @ (distance, speed)) * (1.0 + 1e-9) / room)
        return self.position_limit, self.velocity_limit

    def _scaled(self, size: float) -> tuple[float, float]:
        return (
            min(float(self.position_gain * size), self.position_limit),
            min(float(self.velocity_gain * size), self.velocity_limit),
        )

    @cached_property
    def _weights(self) -> Array:
        """The most that a metre, and a metre a second, add to sqrt(V)."""
        assert self.range_matrix is not None
        blocks = self.range_matrix[:3, :3], self.range_matrix[3:, 3:]
        return np.sqrt([np.linalg.norm(block, 2) for block in blocks]).astype(float)
