"""What a stage begins with, and the ellipsoids that it carries (docs/escapes.md, "A stage")."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.burns import Radii
from rit_cbf.tubes.ellipsoids import POSITION, VELOCITY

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


class PairSum:
    """The ellipsoids whose sum holds the error and the estimate's offset at the start of a stage.

    First come those of the entry, then two for the estimate's error, and then some `slots`.
    """

    def __init__(self, entry: Entry, slots: int, time_scale: float) -> None:
        self._old, self._time_scale, self._weights = len(entry.shapes), time_scale, [0.0] * slots
        self.shapes = np.zeros((self._old + 2 + slots, 12, 12))
        self.shapes[: self._old] = np.tile(entry.shapes, (1, 2, 2))
        position, velocity = entry.error
        self.shapes[self._old, 6:, 6:] = position * position * POSITION
        self.shapes[self._old + 1, 6:, 6:] = velocity * velocity * VELOCITY

    @property
    def offsets(self) -> Array:
        """The ellipsoids of the estimate's offset alone."""
        return self.shapes[: self._old + 2, 6:, 6:]

    def transform(self, matrix: Array) -> None:
        self.shapes = matrix @ self.shapes @ matrix.T

    def add(self, slot: int, balls: Radii, push: float = 0.0, gramian: Array | None = None) -> None:
        """Merge two balls and a push into one slot, each weighted by its size as a speed."""
        added = balls[0] / self._time_scale + balls[1] + push
        if added == 0.0:
            return
        shape = self.shapes[self._old + 2 + slot, :6, :6]
        moment = balls[0] * self._time_scale * POSITION + balls[1] * VELOCITY
        if gramian is not None:
            moment += push * gramian
        if self._weights[slot]:
            moment += shape / self._weights[slot]
        self._weights[slot] += added
        shape[...] = self._weights[slot] * moment

    def leaving(self, beyond: Array | None, *, steered: bool) -> Array:
        """The error's ellipsoids, with two balls `beyond` them if they are straightened.

        What feedback has left of the entry is small, so becomes one.
        """
        shapes = self.shapes[:, :6, :6]
        if beyond is not None:
            shapes = ellipsoids.with_balls(shapes, *beyond.tolist())
        if not steered:
            return shapes[shapes.any(axis=(1, 2))]
        left = ellipsoids.merged(shapes[: self._old], self._time_scale)
        return np.concatenate((left[None], shapes[self._old :]))
