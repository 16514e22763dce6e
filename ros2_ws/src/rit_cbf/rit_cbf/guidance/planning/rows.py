"""The form in which a plan's constraints and norms are linear."""

import itertools
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, Flags, norms, unit

DIRECTIONS = unit(np.array([d for d in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(d)]))
"""Norms are taken over these directions."""

NORM_ERROR = 1.13
"""The most by which such a norm and the true one differ, as a factor."""


class PlanRows(NamedTuple):
    """Rows constants + levers . burns + spreads . |burns| <= 0, with any leading axes."""

    constants: Array
    levers: Array
    spreads: Array

    def at(self, burns: Array) -> Array:
        """The value of every row."""
        flat = self.levers.reshape(*self.constants.shape, -1)
        values: Array = self.constants + flat @ burns.ravel() + self.spreads @ norms(burns)
        return values


def peaks(values: Array, least: float = 0.0) -> Flags:
    """Where each column is over `least` and at a peak in time. The first point cannot change."""
    found = values > least
    found[0] = False
    found[2:] &= values[2:] >= values[1:-1]
    found[:-1] &= values[:-1] >= values[1:]
    return found
