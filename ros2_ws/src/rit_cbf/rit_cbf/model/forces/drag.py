"""Mean drag."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.forces.force import Asymmetry, Force


@dataclass(frozen=True)
class Drag(Force):
    """`rate` (1/s) times -v."""

    rate: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.rate < math.inf:
            raise ValueError(f"drag_rate is {self.rate}; give zero or more")

    @property
    def damping(self) -> Array:
        """C."""
        return -self.rate * np.eye(3)

    @property
    def asymmetry(self) -> Asymmetry:
        """It turns with the axes."""
        return Asymmetry((0.0, 0.0, 0.0), 0.0)
