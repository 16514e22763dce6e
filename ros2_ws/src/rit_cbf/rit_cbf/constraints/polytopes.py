"""Keep-in polytopes."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.arrays import unit


def icosahedron(size: float, *, inscribed: bool = False) -> HalfSpaces:
    """The 20 faces at `size` from the centre or, if `inscribed`, with the corners at `size`."""
    golden = (1.0 + math.sqrt(5.0)) / 2.0
    corners = [
        np.roll([first * golden, second, 0.0], shift)
        for shift in range(3)
        for first, second in itertools.product((1.0, -1.0), repeat=2)
    ]
    centres = np.array(
        [
            np.mean(face, axis=0)
            for face in itertools.combinations(corners, 3)
            if all(math.isclose(math.dist(a, b), 2.0) for a, b in itertools.combinations(face, 2))
        ]
    )
    ratio = math.hypot(*centres[0]) / math.hypot(*corners[0]) if inscribed else 1.0
    return HalfSpaces(unit(centres), size * ratio)


def box(half_widths: ArrayLike, centre: ArrayLike = (0, 0, 0)) -> HalfSpaces:
    """The six faces +x, +y, +z, -x, -y, -z of a box along the frame's axes."""
    normals = np.vstack((np.eye(3), -np.eye(3)))
    widths = np.tile(np.asarray(half_widths, dtype=float) * np.ones(3), 2)
    return HalfSpaces(normals, widths + normals @ np.asarray(centre, dtype=float))
