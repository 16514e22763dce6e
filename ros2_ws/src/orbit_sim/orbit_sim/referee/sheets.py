"""The drifts from every instant of a hold, as a surface that stays inside its control points."""

from dataclasses import dataclass

import numpy as np

from orbit_sim.propagation.arcs import cubic_part
from rit_cbf.model.arrays import Array, Flags, Indices


@dataclass(frozen=True, eq=False)
class Sheets:
    """N patches in a constraint's frame: cubic along the drifts, and quadratic across them.

    Attributes:
        points: control points, (3, 4, N, bodies, 6). The four corners lie on drifts.
        start, span: the times at which the drifts of each patch begin (s).
    """

    points: Array
    start: Array
    span: Array

    @classmethod
    def through(cls, arcs: Array, start: Array, span: Array) -> "Sheets":
        """From the cubics (3, 4, N, bodies, 6) of the first, the middle and the last drift."""
        arcs[1] = 2.0 * arcs[1] - 0.5 * (arcs[0] + arcs[2])
        return cls(arcs, start, span)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Flags | Indices) -> "Sheets":
        return Sheets(self.points[:, :, chosen], self.start[chosen], self.span[chosen])

    def split(self, parts: int, along: Flags) -> "Sheets":
        """Each patch as `parts` smaller ones, cut `along` its drifts or else across them."""
        patch, part = np.divmod(np.arange(len(self) * parts), parts)
        sheets, along = self[patch], along[patch]
        begin, end = part / parts, (part + 1.0) / parts
        points, across = sheets.points, ~along
        lengthwise = cubic_part(points[:, :, along].swapaxes(0, 1), begin[along], end[along])
        points[:, :, along] = lengthwise.swapaxes(0, 1)
        points[:, :, across] = _quadratic_part(points[:, :, across], begin[across], end[across])
        start = sheets.start + across * begin * sheets.span
        return Sheets(points, start, np.where(across, sheets.span / parts, sheets.span))


def _quadratic_part(points: Array, begin: Array, end: Array) -> Array:
    early, late = begin[:, None, None], end[:, None, None]
    head, tail = (points[:-1] + share * (points[1:] - points[:-1]) for share in (early, late))
    pairs = (head, early), (head, late), (tail, late)
    return np.stack([pair[0] + share * (pair[1] - pair[0]) for pair, share in pairs])
