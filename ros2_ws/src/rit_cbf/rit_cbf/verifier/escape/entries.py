"""What a stage begins with, and the ellipsoids that it carries (docs/escapes.md, "A stage")."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.ellipsoids import POSITION, VELOCITY
from rit_cbf.tubes.growth import Radii

_SLACK = 0.005
"""Each stage is proved for an entry this much larger, so that a later escape can fit into it."""


@dataclass(frozen=True, eq=False)
class Entry:
    """What a stage may begin with.

    Attributes:
        shapes: the ellipsoids whose sum holds the truth less the reference.
        error: the radii of the estimate's error, if the newest fix is no older than `age` (ns).
        straightened: whether the stage's feedback acts on the estimate's offset as straightened.
    """

    shapes: Array
    error: Radii = (0.0, 0.0)
    age: int = 0
    straightened: bool = False

    def holds(self, other: "Entry") -> bool:
        """Whether a proof from this entry covers the other."""
        smaller = all(map(float.__le__, other.error, self.error)) and other.age <= self.age
        return smaller and ellipsoids.holds(self.shapes, other.shapes)


def joined(entries: list[Entry], time_scale: float) -> Entry:
    """One entry that holds each of several."""
    each = np.array([ellipsoids.merged(entry.shapes, time_scale) for entry in entries])
    position, velocity = (max(entry.error[index] for entry in entries) for index in (0, 1))
    return Entry(
        ellipsoids.united(each, time_scale)[None],
        (position, velocity),
        max(entry.age for entry in entries),
    )


def roomier(entry: Entry, time_scale: float) -> Entry:
    """The entry with `_SLACK`, and no flat ellipsoid, which nothing but itself would fit into."""
    sizes = ellipsoids.sizes(entry.shapes, time_scale)
    floor = (_SLACK * sizes) ** 2 + (0.05 * _SLACK * sizes.sum() + 1e-12) ** 2
    ball = time_scale**2 * POSITION + VELOCITY
    shapes = (1.0 + _SLACK) ** 2 * entry.shapes + floor[:, None, None] * ball
    return Entry(
        shapes, ((1.0 + _SLACK) * entry.error[0], (1.0 + _SLACK) * entry.error[1]), entry.age
    )


def paired(entry: Entry) -> Array:
    """The ellipsoids of the error and the estimate's offset: the entry's, and two for that one."""
    own = np.zeros((2, 12, 12))
    own[:, 6:, 6:] = np.square(entry.error)[:, None, None] * (POSITION, VELOCITY)
    return np.concatenate((np.tile(entry.shapes, (1, 2, 2)), own))
