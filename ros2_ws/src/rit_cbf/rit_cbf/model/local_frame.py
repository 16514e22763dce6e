"""A target's orbit frame at one instant, for conversions in a user's own loop."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array
from rit_cbf.model.frames import OrbitFrame


@dataclass(frozen=True, eq=False)
class LocalFrame:
    """x radial, y along-track, z along the angular momentum; inertial about a target with no orbit.

    Each conversion takes one state (6,) or vector (3,), or an array of them.

    Attributes:
        origin: the target's inertial state.
        axes: R, whose rows are the axes in inertial coordinates.
        rates: R', by which a velocity in the frame differs from one that is only turned.
    """

    origin: Array
    axes: Array
    rates: Array

    @classmethod
    def along(cls, target: AnchorSamples) -> list["LocalFrame"]:
        """That of one body, at each of its times."""
        origins = target.states[:, 0].copy()
        if not target.orbiting:
            return [cls(origin, np.eye(3), np.zeros((3, 3))) for origin in origins]
        transforms = OrbitFrame().sample(target).transforms
        return list(map(cls, origins, transforms[:, :3, :3], transforms[:, 3:, :3]))

    def from_inertial(self, state: ArrayLike) -> Array:
        """An inertial state, as the position and velocity that the turning frame sees."""
        offset = _checked("state", state, 6) - self.origin
        position, velocity = offset[..., :3], offset[..., 3:]
        parts = position @ self.axes.T, velocity @ self.axes.T + position @ self.rates.T
        return np.concatenate(parts, axis=-1)

    def to_inertial(self, state: ArrayLike) -> Array:
        """The inverse of `from_inertial`."""
        local = _checked("state", state, 6)
        position, velocity = local[..., :3], local[..., 3:]
        parts = position @ self.axes, velocity @ self.axes + position @ self.rates
        inertial: Array = self.origin + np.concatenate(parts, axis=-1)
        return inertial

    def vector_from_inertial(self, vector: ArrayLike) -> Array:
        """An inertial impulse or acceleration, along the frame's axes."""
        return _checked("vector", vector, 3) @ self.axes.T

    def vector_to_inertial(self, vector: ArrayLike) -> Array:
        """The inverse of `vector_from_inertial`."""
        return _checked("vector", vector, 3) @ self.axes


def _checked(name: str, values: ArrayLike, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape[-1:] != (size,):
        raise ValueError(f"the {name} has the shape {array.shape}; give {size} numbers for each")
    return array
