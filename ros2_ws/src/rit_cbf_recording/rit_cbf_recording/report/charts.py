"""A figure as plain geometry, which the page and the image files both draw."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rit_cbf.model.arrays import Array

PALETTE = (
    *("#0b63b6", "#e07b00", "#12936a", "#a64d9e", "#6b4c2a"),
    *("#2bb3d6", "#8a8a00", "#ec6fa6", "#4b3fbf", "#555555"),
)
BLUE, ORANGE, GREEN, PURPLE = PALETTE[:4]
RED, INK, GREY, GRID = "#c62828", "#1c2430", "#7a8491", "#e6e9ee"
NOWHERE = np.full((1, 2), np.nan)
"""The points of a mark that stands only in the legend."""

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Motion:
    """Where a mark is at each of F frames: its outline, scaled and then shifted.

    Attributes:
        outlines: (F, points, axes), or (1, points, axes) for one that keeps its shape.
        offsets: (F, axes); NaN hides the mark.
        scales: (F,).
    """

    outlines: Array
    offsets: Array
    scales: Array

    def at(self, frame: int) -> Array:
        """The points at a frame."""
        outline = self.outlines[frame % len(self.outlines)]
        points: Array = outline * self.scales[frame] + self.offsets[frame]
        return points


@dataclass(frozen=True, eq=False)
class Mark:
    """Something drawn. Marks with one `name` share a legend entry; an empty name gives none.

    Attributes:
        points: (N, 2) or (N, 3). A row of NaN breaks a line, or begins another area.
        size: the width of a line or an area's edge, or the diameter of a point (px).
        opacity: of an area's or a mesh's fill, or else of the whole mark.
        text: for each point, the label, or what hovering over it tells.
        values: the true y of each point, where the axis is not linear.
        triangles: of a mesh, (T, 3) indices of points.
    """

    kind: Literal["line", "points", "area", "labels", "mesh"]
    name: str
    points: Array
    colour: str
    size: float = 1.5
    opacity: float = 1.0
    dash: Literal["solid", "dot"] = "solid"
    symbol: Literal["circle", "circle-open", "diamond", "square", "cross"] = "circle"
    text: tuple[str, ...] = ()
    values: Array | None = None
    triangles: NDArray[np.intp] | None = None
    motion: Motion | None = None


@dataclass(frozen=True)
class Axis:
    """An axis, whose label holds its unit. `ticks` replace the numbers, as (place, text)."""

    label: str
    range: Range | None = None
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Panel:
    """Marks on two axes, or on three.

    Attributes:
        equal: all axes have one scale.
        linked: x is time, and zooms with the other linked panels.
    """

    title: str
    axes: tuple[Axis, ...]
    marks: tuple[Mark, ...]
    equal: bool = False
    linked: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure: a grid of panels, each `height` pixels high, under one legend.

    Attributes:
        key: its name in file names and on the command line.
        frames: the time of each frame in words, if marks move.
        frame: the frame that the marks' `points` show.
        symbols: further entries of the legend, which explain what all runs draw alike.
    """

    key: str
    title: str
    caption: str
    panels: tuple[Panel, ...]
    columns: int = 1
    height: int = 210
    frames: tuple[str, ...] = ()
    frame: int = 0
    symbols: tuple[Mark, ...] = ()

    @property
    def rows(self) -> int:
        """The rows of the grid."""
        return -(-len(self.panels) // self.columns)

    def legend(self) -> list[Mark]:
        """The first mark of each name, lines and points before areas, and then the symbols."""
        marks = [mark for panel in self.panels for mark in panel.marks if mark.name]
        first: dict[str, Mark] = {}
        for mark in sorted(
            marks, key=lambda mark: (mark.kind == "area", mark.colour not in PALETTE)
        ):
            if mark.motion or pieces_of(mark.points):
                first.setdefault(mark.name, mark)
        return [*first.values(), *self.symbols]


def joined(pieces: Array) -> Array:
    """Pieces (N, points, axes) as the points of one mark."""
    gaps = np.full((len(pieces), 1, pieces.shape[2]), np.nan)
    return np.concatenate((pieces, gaps), axis=1).reshape(-1, pieces.shape[2])


def pieces_of(points: Array) -> list[Array]:
    """The runs of points between rows that hold NaN."""
    known = np.concatenate(([False], np.isfinite(points).all(axis=1), [False]))
    return [points[first:last] for first, last in np.flatnonzero(np.diff(known)).reshape(-1, 2)]
