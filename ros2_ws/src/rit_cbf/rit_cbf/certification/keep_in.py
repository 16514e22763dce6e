"""The geometry of keep-in sets: how much room they have, and when a tube uses it up.

An empty set is judged by the tube's own width towards each face.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, QhullError

from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms, length, norms
from rit_cbf.model.timers import seconds
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.tubes import Tube

_UNBOUNDED = 1e15
_WIDTHS = 500


@dataclass(frozen=True, eq=False)
class Room:
    """A ball inside some faces, as large as any: its centre, and its distance to the nearest."""

    centre: Array
    radius: float
    touching: tuple[int, ...]


def room(normals: Array, offsets: Array) -> Room:
    """The Chebyshev ball of normals . z <= offsets; of infinite radius if there is no largest."""
    program = linprog(
        [0.0, 0.0, 0.0, -1.0],
        np.column_stack((normals, np.ones(len(normals)))),
        np.minimum(offsets, _UNBOUNDED),
        bounds=(None, None),
    )
    if program.status != 0 or program.x is None:
        return Room(np.zeros(3), math.inf, ())
    centre = np.array(program.x[:3])
    touching = np.flatnonzero(program.ineqlin.marginals < -1e-9)
    return Room(centre, float((offsets - normals @ centre).min()), tuple(touching.tolist()))


def opens_out(normals: Array) -> bool:
    """Whether a direction is found that leads away from all faces, so that any ball fits."""
    program = linprog(np.zeros(3), normals, -np.ones(len(normals)), bounds=(None, None))
    return program.x is not None and bool((normals @ program.x).max() < 0.0)


def polar_radius(points: Array) -> float:
    """The largest |x| with points . x <= 1; infinite unless the points surround the origin."""
    try:
        nearest = -float(ConvexHull(points).equations[:, 3].max())
    except (QhullError, ValueError):
        return math.inf
    return 1.0 / nearest if nearest > 1e-12 * float(norms(points).max()) else math.inf


def faces_of(constraint: Constraint) -> HalfSpaces | None:
    """The constraint's faces, if it is a bundled polytope about one body, always in force."""
    barrier = constraint.barrier
    plain = not constraint.windowed and constraint.anchor.states(np.zeros(1)).shape[1] == 1
    bundled = type(barrier) in (HalfSpaces, ApproachCone)
    return barrier if plain and bundled and isinstance(barrier, HalfSpaces) else None


def outer_radius(constraint: Constraint) -> float:
    """How far from its anchor the constraint lets the spacecraft go."""
    barrier, faces = constraint.barrier, faces_of(constraint)
    if type(barrier) is KeepInSphere and not constraint.windowed:
        return barrier.radius + length(barrier.centre)
    if faces is None:
        return math.inf
    ball = room(faces.normals, faces.offsets)
    if not 0.0 < ball.radius < math.inf:
        return math.inf
    centre = np.zeros(3) if faces.offsets.min() > 0.0 else ball.centre
    gaps = faces.offsets - faces.normals @ centre
    return length(centre) + polar_radius(faces.normals / gaps[:, None])


class KeepInSets:
    """The mission's constraints that a large enough tube does not fit into."""

    def __init__(self, mission: Mission) -> None:
        self._spheres: list[tuple[str, float]] = []
        self._polytopes: list[tuple[Constraint, HalfSpaces, Array]] = []
        for constraint, tracked in zip(
            mission.constraints, as_tracked(mission).constraints, strict=True
        ):
            # The first fix of a body may be as poor as its limits.
            misplacement = tracked.place(np.zeros(1)).misplacement
            shift = misplacement.shift[0] if misplacement else np.zeros(2)
            barrier, faces = constraint.barrier, faces_of(constraint)
            if type(barrier) is KeepInSphere and not constraint.windowed:
                self._spheres.append((constraint.names[0], barrier.radius - shift[0]))
            elif faces is not None and room(faces.normals, faces.offsets).radius < math.inf:
                self._polytopes.append((constraint, faces, shift))

    def __bool__(self) -> bool:
        return bool(self._spheres or self._polytopes)

    def emptied(self, time: int, tube: Tube) -> tuple[str, ...]:
        """The rows that leave this tube no robustly safe state at `time` (ns), if any do."""
        for name, radius in self._spheres:
            if not _half_width(tube) <= radius:
                return (name,)
        for constraint, faces, shift in self._polytopes:
            placement = constraint.place(np.array([seconds(time)]))
            gradients = placement.barrier(placement.anchors.states[:, 0])[1][0]
            supports = tube.support(gradients) + block_norms(gradients) @ shift
            ball = room(faces.normals, faces.offsets - np.fmin(supports, _UNBOUNDED))
            if ball.radius < 0.0:
                return tuple(dict.fromkeys(constraint.names[row] for row in ball.touching))
        return ()


def _half_width(tube: Tube) -> float:
    """Half the tube's greatest width among many directions of position."""
    if not tube.shaped:
        return tube.radii[0]
    heights = np.linspace(0.0, 1.0, _WIDTHS)
    angles, across = math.pi * (3.0 - math.sqrt(5.0)) * np.arange(_WIDTHS), np.sqrt(1 - heights**2)
    ways = np.zeros((_WIDTHS, 6))
    ways[:, :3] = np.column_stack((across * np.cos(angles), across * np.sin(angles), heights))
    return float(0.5 * (tube.support(ways) + tube.support(-ways)).max())
