"""The path between two steps, as a cubic Bézier curve that stays inside its control points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rit_cbf.model.arrays import Array

_SHORTEST_BEND = 0.01
"""Over a shorter span (s), positions differ by too little to say how the velocity bends."""


@dataclass(frozen=True, eq=False)
class Arcs:
    """N segments of path in a constraint's frame.

    Attributes:
        points: control points, (4, N, bodies, 6). The first and last lie on the path.
        start, span: the time that each segment covers (s).
    """

    points: Array
    start: Array
    span: Array

    @classmethod
    def between(
        cls, first: Array, last: Array, start: Array, span: Array, bent: bool = True
    ) -> "Arcs":
        """The Hermite interpolants from states `first` to `last`, (N, bodies, 6).

        The velocity is `bent` to be the position's derivative, or else goes in a straight line.
        """
        third = span[:, None, None] / 3.0
        near, far = first[..., 3:], last[..., 3:]
        points = np.empty((4, *first.shape))
        points[0], points[3] = first, last
        points[1, ..., :3] = first[..., :3] + third * near
        points[2, ..., :3] = last[..., :3] - third * far
        mean = (last[..., :3] - first[..., :3]) / np.maximum(span, _SHORTEST_BEND)[:, None, None]
        bend = (2.0 * mean - near - far) * (bent & (span >= _SHORTEST_BEND))[:, None, None]
        gain = (far - near) / 3.0
        points[1, ..., 3:], points[2, ..., 3:] = near + gain + bend, far - gain + bend
        return cls(points, start, span)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Arcs":
        return Arcs(self.points[:, chosen], self.start[chosen], self.span[chosen])

    def within(
        self, opens: Array | float, closes: Array | float
    ) -> tuple["Arcs", NDArray[np.bool_]]:
        """The parts between two times, and which of the segments have such a part."""
        begin, end = (opens - self.start) / self.span, (closes - self.start) / self.span
        begin, end = np.maximum(begin, 0.0), np.minimum(end, 1.0)
        kept = begin <= end
        arcs, begin, end = self[kept], begin[kept], end[kept]
        cut = (begin > 0.0) | (end < 1.0)
        if cut.any():
            parts = arcs[cut]._part(begin[cut], end[cut])
            arcs.points[:, cut], arcs.start[cut] = parts.points, parts.start
            arcs.span[cut] = parts.span
        return arcs, kept

    def split(self, parts: int) -> "Arcs":
        """Each segment as `parts` shorter ones."""
        segment, part = np.divmod(np.arange(len(self) * parts), parts)
        return self[segment]._part(part / parts, (part + 1.0) / parts)

    def _part(self, begin: Array, end: Array) -> "Arcs":
        points = cubic_part(self.points, begin, end)
        return Arcs(points, self.start + begin * self.span, (end - begin) * self.span)


def cubic_part(points: Array, begin: Array, end: Array) -> Array:
    """De Casteljau's construction, between two fractions (N,) of curves (4, ..., N, bodies, 6)."""
    early, late = begin[:, None, None], end[:, None, None]

    def blend(points: Array, fraction: Array) -> Array:
        return points[:-1] + fraction * (points[1:] - points[:-1])

    head, tail = blend(blend(points, early), early), blend(blend(points, late), late)
    return np.concatenate(
        (blend(head, early), blend(head, late), blend(tail, early), blend(tail, late))
    )
