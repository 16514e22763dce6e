"""Markers for RViz: the constraints, the goals, the tube and the path, as seen from the target.

Inertial coordinates would not do: they move at kilometres a second, and RViz draws in single
precision.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rit_cbf.constraints.barriers import HalfSpaces, KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.events import Decision
from rit_cbf.guidance.goal import Ellipse, outline
from rit_cbf.guidance.route import Stage
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms, unit
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.timers import SECOND, seconds
from rit_cbf_ros import encode

FRAME = "target"
_PATH_POINTS = 1000
_KEEP_OUT = (0.9, 0.2, 0.2, 0.5)
_KEEP_IN = (0.2, 0.5, 1.0, 0.15)
_WALL = (0.2, 0.5, 1.0, 1.0)
_PATH = (1.0, 1.0, 1.0, 1.0)
_ESCAPE = (0.2, 0.9, 0.3, 1.0)
_GOAL = (0.8, 0.4, 0.9, 0.7)
_ESCAPE_CELLS = 60
_TUBE = {True: (0.2, 0.9, 0.3, 0.6), False: (1.0, 0.6, 0.0, 0.6)}


def face_edges(normals: Array, offsets: Array, reach: float) -> Array:
    """The edges of the region normals . x <= offsets, as pairs of points (2 x edges, 3).

    A face that the others leave open is cut off at `reach` from its point nearest the origin.
    """
    points: list[Array] = []
    for normal, offset in zip(normals, offsets, strict=True):
        across = unit(np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))]))
        along = np.cross(normal, across)
        polygon = [offset * normal + reach * side for side in (across, along, -across, -along)]
        # The deepest cut comes first, so that most faces need not be tried.
        while polygon:
            depths = (np.array(polygon) @ normals.T - offsets).max(axis=0)
            other = int(depths.argmax())
            if not depths[other] > 1e-9 * reach:
                break
            polygon = _clip(polygon, normals[other], offsets[other])
        for index, corner in enumerate(polygon):
            points += [polygon[index - 1], corner]
    return np.reshape(points, (-1, 3))


def _clip(polygon: list[Array], normal: Array, offset: float) -> list[Array]:
    kept = []
    heights = [float(corner @ normal - offset) for corner in polygon]
    for index, (corner, height) in enumerate(zip(polygon, heights, strict=True)):
        before = heights[index - 1]
        if (before > 0.0) != (height > 0.0):
            kept.append(corner + (polygon[index - 1] - corner) * height / (height - before))
        if height <= 0.0:
            kept.append(corner)
    return kept


def quaternion(axes: Array) -> Any:
    """A `geometry_msgs/Quaternion` for the frame that has these columns as its axes."""
    # SciPy 1.11 cannot take a read-only array.
    x, y, z, w = Rotation.from_matrix(axes.copy()).as_quat().tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def _marker(kind: int, colour: tuple[float, ...], scale: Array) -> Any:
    red, green, blue, alpha = colour
    shade = ColorRGBA(r=red, g=green, b=blue, a=alpha)
    return Marker(type=kind, color=shade, scale=encode.vector(scale))


def _ellipsoid(centre: Array, semi_axes: Array, axes: Array, colour: tuple[float, ...]) -> Any:
    marker = _marker(Marker.SPHERE, colour, 2.0 * semi_axes)
    marker.pose.position = encode.point(centre)
    marker.pose.orientation = quaternion(axes)
    return marker


def _lines(kind: int, points: Array, width: float, colour: tuple[float, ...]) -> Any:
    marker = _marker(kind, colour, np.array([width, 0.0, 0.0]))
    marker.points = [encode.point(point) for point in points]
    return marker


class Scene:
    """Draws in the target's orbit frame, or in inertial axes about a target at rest."""

    def __init__(self, mission: Mission, duration: int) -> None:
        self._mission = mission
        self._spacing = duration // _PATH_POINTS
        self._path: deque[tuple[int, Array]] = deque(maxlen=_PATH_POINTS)
        self._unseen: deque[tuple[int, Array]] = deque(maxlen=_PATH_POINTS)
        self._newest: int | None = None

    def follow(self, mission: Mission) -> None:
        """Draw about this mission's bodies from now on. The path so far stays as it was seen."""
        if mission is not self._mission:
            self._settle()
            self._mission = mission

    def extend_path(self, decision: Decision) -> None:
        """Keep enough of the estimates to draw the whole flight."""
        if self._newest is not None and decision.time <= self._newest:
            self._path.clear()
            self._unseen.clear()
            self._newest = None
        due = self._newest is None or decision.time >= self._newest + self._spacing
        if due and decision.estimate is not None:
            self._unseen.append((decision.time, decision.estimate.state[:3]))
            self._newest = decision.time

    def pose(self, decision: Decision) -> tuple[Array, Array, Array | None]:
        """The target's position, its frame's axes as rows, and the estimate in that frame."""
        centres, axes = self._view(np.array([seconds(decision.time)]))
        if decision.estimate is None:
            return centres[0], axes[0], None
        return centres[0], axes[0], self._seen(decision.estimate.state[None, :3], centres, axes)[0]

    def markers(
        self, encoder: encode.Encoder, decision: Decision, goals: Sequence[Stage] = ()
    ) -> Any:
        """A `MarkerArray` with the namespaces zones, tube, path, escape and goals."""
        self._settle()
        centre, axes, here = self.pose(decision)
        groups: dict[str, list[Any]] = {"zones": []}
        size = 1.0
        if decision.estimate is not None:
            path = np.array([*(point for time, point in self._path if time < decision.time), here])
            size = max(float(norms(path).max()), size)
            radii = np.full(3, decision.estimate.position_bound)
            if np.isfinite(radii).all() and radii.all():
                colour = _TUBE[decision.guaranteed]
                groups["tube"] = [_ellipsoid(path[-1], radii, np.eye(3), colour)]
            if len(path) > 1:
                groups["path"] = [_lines(Marker.LINE_STRIP, path, size / 300.0, _PATH)]
            if decision.escape is not None:
                escape = decision.escape.ahead(decision.execution_time, _ESCAPE_CELLS)
                if len(escape.states) > 1:
                    corners = self._seen(
                        escape.states[:, :3], *self._view(escape.times[:-1] / SECOND)
                    )
                    corners[0] = here
                    groups["escape"] = [_lines(Marker.LINE_STRIP, corners, size / 500.0, _ESCAPE)]
        now = seconds(decision.time)
        for constraint in self._mission.constraints:
            if constraint.window[0] <= now <= constraint.window[1]:
                groups["zones"] += _shapes(constraint, now, centre, axes, size)
        groups["goals"] = [_goal(stage, size) for stage in goals]
        header = encoder.header(decision.time, FRAME)
        drawn = [Marker(header=header, action=Marker.DELETEALL)]
        for name, markers in groups.items():
            for number, marker in enumerate(markers):
                marker.header, marker.ns, marker.id = header, name, number
            drawn += markers
        return MarkerArray(markers=drawn)

    def _settle(self) -> None:
        """Turn the new points of the path into the target's frame, all at once."""
        if self._unseen:
            times, positions = zip(*self._unseen, strict=True)
            points = self._seen(np.array(positions), *self._view(np.array(times) / SECOND))
            self._path.extend(zip(times, points, strict=True))
            self._unseen.clear()

    def _seen(self, positions: Array, centres: Array, axes: Array) -> Array:
        offsets = positions if self._mission.station.relative else positions - centres
        return np.asarray(np.einsum("nij,nj->ni", axes, offsets), dtype=float)

    def _view(self, times: Array) -> tuple[Array, Array]:
        target = self._mission.target.sample(times)
        position = target.states[:, 0, :3]
        if target.accelerations.any() and target.orbiting:
            return position, OrbitFrame().sample(target).axes
        return position, np.broadcast_to(np.eye(3), (len(times), 3, 3))


def _goal(stage: Stage, size: float) -> Any:
    """An ellipse as a line; a point as a ball of its tolerance, or large enough to be seen."""
    points = outline(stage.place)
    if isinstance(stage.place, Ellipse):
        return _lines(Marker.LINE_STRIP, points, size / 300.0, _GOAL)
    return _ellipsoid(points[0], np.full(3, max(stage.tolerance, size / 100.0)), np.eye(3), _GOAL)


def _shapes(
    constraint: Constraint, now: float, centre: Array, view: Array, size: float
) -> Iterator[Any]:
    """The markers of one constraint. A speed limit, or a barrier of the user's own, has none."""
    placement, barrier = constraint.place(np.array([now])), constraint.barrier
    anchors = (placement.anchors.states[0, :, :3] - centre) @ view.T
    anchors = np.broadcast_to(anchors, (len(constraint.names), 3))
    axes = view @ placement.frame.axes[0].T
    if isinstance(barrier, KeepOut):
        for row, anchor in enumerate(anchors):
            middle = anchor + axes @ barrier.centres[row]
            yield _ellipsoid(middle, barrier.semi_axes[row], axes, _KEEP_OUT)
    elif isinstance(barrier, KeepInSphere):
        middle = anchors[0] + axes @ barrier.centre
        yield _ellipsoid(middle, np.full(3, barrier.radius), np.eye(3), _KEEP_IN)
    elif isinstance(barrier, HalfSpaces):
        normals = barrier.normals @ axes.T
        offsets = (barrier.offsets + (normals * anchors).sum(axis=1)) / norms(normals)
        reach = max(size, 4.0 * length(offsets))
        edges = face_edges(unit(normals), offsets, reach)
        if len(edges):
            yield _lines(Marker.LINE_LIST, edges, float(norms(edges).max()) / 300.0, _WALL)
