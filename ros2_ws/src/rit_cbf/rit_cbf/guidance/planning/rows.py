"""The form in which a plan's constraints and norms are linear."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, Flags, Indices, norms

NORM_ERROR = 1.13
"""The most by which a norm over the `COMPASS` and the true one differ, as a factor."""


class PlanRows(NamedTuple):
    """Rows constants + levers . burns + spreads . |burns| <= 0, with any leading axes."""

    constants: Array
    levers: Array
    spreads: Array

    @classmethod
    def joined(cls, parts: Iterable["PlanRows"]) -> "PlanRows":
        """The rows of all parts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, burns: Array) -> Array:
        """The value of every row."""
        flat = self.levers.reshape(*self.constants.shape, -1)
        values: Array = self.constants + flat @ burns.ravel() + self.spreads @ norms(burns)
        return values


class Aim(NamedTuple):
    """What a plan pays for missing a goal.

    Attributes:
        rows: from the motion without burns, and the path that the tubes are about.
        groups: the group of each row.
        weights: the metres of miss that a unit of excess stands for, in each group.
    """

    rows: Callable[[Array, Array], PlanRows]
    groups: Indices
    weights: Array


def peaks(values: Array, least: float = 0.0) -> Flags:
    """Where each column is over `least` and at a peak in time. The first point cannot change."""
    found = values > least
    found[0] = False
    found[2:] &= values[2:] >= values[1:-1]
    found[:-1] &= values[:-1] >= values[1:]
    return found
