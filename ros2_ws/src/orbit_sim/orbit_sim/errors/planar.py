"""Errors on a table: those of another source, laid into the xy plane at their full size."""

import math

import numpy as np

from orbit_sim.errors.error_sources import ErrorSource, Fix
from orbit_sim.propagation.motion import State, Vector
from rit_cbf.model.arrays import Array


class PlanarErrors:
    """Only the chaser is held by the table, so the fixes of other bodies err as before."""

    def __init__(self, source: ErrorSource) -> None:
        self._source = source

    def disturbance(self, time: int, state: State) -> Vector:
        """The source's, in the plane."""
        return _laid(self._source.disturbance(time, state))

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """The source's, in the plane."""
        return _laid(self._source.thruster(time, state, bound))

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """The source's, in the plane."""
        position, velocity = self._source.measurement(fix)
        return _laid(position), _laid(velocity)

    def shaped(self, fix: Fix, root: Array) -> Array:
        """The source's, less the part that would lift the fix off the plane."""
        share, lifting = self._source.shaped(fix, root), root[2::3]
        flat: Array = share - np.linalg.pinv(lifting) @ lifting @ share
        return flat

    def body(self, time: int) -> tuple[Array, float]:
        """The source's."""
        return self._source.body(time)

    def timing(self, vector: Array) -> float:
        """The source's."""
        return self._source.timing(vector)

    def drops_fix(self) -> bool:
        """The source's."""
        return self._source.drops_fix()

    def drops_burn(self, time: int, vector: Array) -> bool:
        """The source's."""
        return self._source.drops_burn(time, vector)


def _laid(share: Vector) -> Vector:
    x, y, _ = share
    scale = math.hypot(*share) / math.hypot(x, y) * (1.0 - 1e-15) if x or y else 0.0
    return scale * x, scale * y, 0.0
