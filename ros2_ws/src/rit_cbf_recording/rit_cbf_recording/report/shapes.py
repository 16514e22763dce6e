"""The constraints as convex bodies, and their outlines in a plane of the view."""

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.hulls import KeepOutBox, WithinRange
from rit_cbf.model.arrays import Array, circle, norms, unit
from rit_cbf.model.frames import VelocityAxis

CIRCLE = circle(49, closed=True)
_FINE = np.linspace(0.0, 2.0 * math.pi, 120, endpoint=False) + 0.01
_DIRECTIONS = np.stack((np.cos(_FINE), np.sin(_FINE)))


@dataclass(frozen=True, eq=False)
class Shape:
    """An ellipsoid about `centre`, or else the hull of `corners`, in its constraint's frame.

    Attributes:
        body: which of the constraint's anchors it moves with.
        bounded: False if it was cut off, far outside the view.
    """

    names: tuple[str, ...]
    constraint: Constraint
    body: int = 0
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)
    semi_axes: Array | None = None
    corners: Array | None = None
    bounded: bool = True

    @property
    def keep_out(self) -> bool:
        """Whether the spacecraft must stay outside it."""
        return isinstance(self.constraint.barrier, KeepOut | KeepOutBox)

    def outlines(self, projections: Array) -> Array:
        """Closed silhouettes (F, points, 2) about the centre, for projections (F, 2, 3)."""
        if self.semi_axes is not None:
            stretch = projections * self.semi_axes
            reach = CIRCLE @ stretch
            outlines: Array = unit(reach) @ stretch.transpose(0, 2, 1)
            return outlines
        assert self.corners is not None
        flat = self.corners @ projections.transpose(0, 2, 1)
        farthest = np.stack([(corners @ _DIRECTIONS).argmax(axis=0) for corners in flat])
        # Each corner is the farthest in a run of directions; keep the first of each run.
        fresh = farthest != np.roll(farthest, 1, axis=1)
        order = np.argsort(~fresh, axis=1, kind="stable")[:, : fresh.sum(axis=1).max() + 1]
        order = np.where(np.take_along_axis(fresh, order, 1), order, order[:, :1])
        order = np.column_stack((order, order[:, 0]))
        return np.take_along_axis(flat, np.take_along_axis(farthest, order, 1)[..., None], 1)


def shapes_of(constraint: Constraint, names: Collection[str], far: float) -> Iterator[Shape]:
    """The bodies of a constraint; of zones, those named. Open ones end at the distance `far`."""
    barrier = constraint.barrier
    if constraint.drift_time:
        return  # It has the shape of the constraint that it refers to.
    if isinstance(barrier, WithinRange):
        yield from shapes_of(replace(constraint, barrier=barrier.shape), names, barrier.radius)
        yield Shape(constraint.names, constraint, semi_axes=np.full(3, barrier.radius))
    elif isinstance(barrier, KeepOutBox):
        corners = barrier.half_widths * np.array(list(itertools.product((-1, 1), repeat=3)))
        yield Shape(constraint.names, constraint, 0, tuple(barrier.centre), corners=corners)
    elif isinstance(barrier, KeepOut):
        bodies = constraint.anchor.states(np.zeros(1)).shape[1]
        growth = 1.0 + barrier.uncertainty / barrier.semi_axes.min(axis=1)
        for row, name in enumerate(constraint.names):
            if name in names:
                centre, axes = tuple(barrier.centres[row]), barrier.semi_axes[row] * growth[row]
                yield Shape((name,), constraint, row % bodies, centre, axes)
    elif isinstance(barrier, KeepInSphere):
        axes = np.full(3, barrier.radius)
        yield Shape(constraint.names, constraint, 0, tuple(barrier.centre), axes)
    elif isinstance(barrier, ApproachCone):
        across = np.linalg.svd(barrier.axis[None])[2][1:]
        rays = math.cos(barrier.half_angle) * barrier.axis
        rays = rays + math.sin(barrier.half_angle) * CIRCLE @ across
        corners = barrier.apex + far * np.vstack((np.zeros(3), barrier.axis, rays))
        yield Shape(constraint.names, constraint, corners=corners, bounded=False)
    elif isinstance(barrier, HalfSpaces):
        far = max(far, 20.0 * float(np.abs(barrier.offsets).max()))
        if (found := _corners(barrier, far)) is not None:
            bounded = bool(np.abs(found).max() < 0.999 * far)
            yield Shape(constraint.names, constraint, corners=found, bounded=bounded)


def placed(constraint: Constraint, times: Array) -> tuple[Array, Array]:
    """The anchors' positions (F, bodies, 3), NaN out of force, and the frame's axes (F, 3, 3)."""
    placement = constraint.place(times)
    axes = placement.frame.axes
    if isinstance(constraint.frame, VelocityAxis):
        # That frame has one scaled axis. Two more, across it, give the plane its extent.
        ahead = axes[:, 0]
        normal = unit(np.cross(placement.anchors.states[:, 0, :3], ahead))
        axes = np.stack(
            (ahead / norms(ahead)[:, None] ** 2, np.cross(normal, unit(ahead)), normal), axis=1
        )
    in_force = (times >= constraint.window[0]) & (times <= constraint.window[1])
    return np.where(in_force[:, None, None], placement.anchors.states[..., :3], np.nan), axes


def _corners(faces: HalfSpaces, far: float) -> Array | None:
    """The corners of the part within a cube, or None if it has no inside."""
    from scipy.spatial import HalfspaceIntersection

    normals = np.vstack((faces.normals, np.eye(3), -np.eye(3)))
    offsets = np.concatenate((faces.offsets / far, np.ones(6)))
    inside = np.linalg.lstsq(faces.normals, faces.offsets / far - 0.01, rcond=None)[0]
    if not (normals @ inside < offsets - 1e-9).all():
        from scipy.optimize import linprog

        with_radius = np.column_stack((normals, np.ones(len(normals))))
        largest_ball = linprog([0, 0, 0, -1], with_radius, offsets, bounds=(None, None)).x
        if largest_ball is None or largest_ball[3] < 1e-9:
            return None
        inside = largest_ball[:3]
    meeting = HalfspaceIntersection(np.column_stack((normals, -offsets)), inside)
    corners: Array = far * np.unique(meeting.intersections.round(12), axis=0)
    return corners
