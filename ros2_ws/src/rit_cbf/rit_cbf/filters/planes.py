"""Where the plane between two spacecraft should lie (docs/fleets.md, "Progress"). Not trusted."""

from typing import NamedTuple

import numpy as np

from rit_cbf.events import Intent, Plane
from rit_cbf.model.arrays import Array, cross, dot, norms

_WORTH = 0.02, 0.2
"""A new plane must gain this share of the separation, and this share of the room that there is."""


class _Ratings(NamedTuple):
    """For some normals: the least offset that each side needs to stop, and that it would like."""

    low: Array
    high: Array
    wished_low: Array
    wished_high: Array

    def room(self, offsets: Array | float) -> Array:
        """What is left beyond the wish of the side that is served worse."""
        return np.minimum(offsets - self.wished_low, self.wished_high - offsets)


def better_plane(own: Intent, peer: Intent, held: Plane | None, separation: float) -> Plane | None:
    """One that both can stop for, and that serves their wishes notably better than that `held`."""
    mine, theirs = (np.array([each.position, each.stop, each.wish]) for each in (own, peer))
    normals = _directions(mine, theirs)
    normals = normals if held is None else np.vstack((normals, held.normal))
    near, far = mine @ normals.T + own.radius, theirs @ normals.T - peer.radius
    rated = _Ratings(near[:2].max(axis=0), far[:2].min(axis=0), near.max(axis=0), far.min(axis=0))
    # Both move on while the messages travel, so neither is left with only what it needs now.
    spare = 0.25 * (rated.high - rated.low)
    middle = 0.5 * (rated.wished_low + rated.wished_high)
    offsets = np.minimum(np.maximum(middle, rated.low + spare), rated.high - spare)
    rooms = np.where(spare > 0.0, rated.room(offsets), -np.inf)
    if not (len(rooms) and rooms[best := int(rooms.argmax())] > -np.inf):
        return None
    if held is not None:
        room = rated.room(held.offset)[-1]
        if rooms[best] < room + _WORTH[0] * separation + _WORTH[1] * max(room, 0.0):
            return None
    x, y, z = normals[best]
    return Plane((x, y, z), offsets[best])


def _directions(mine: Array, theirs: Array) -> Array:
    """The shortest way between two paths is from a corner to a corner or a line, or across both."""
    corners = (theirs[:, None] - mine).reshape(-1, 3)
    lines = np.array([mine[2] - mine[0], theirs[2] - theirs[0]])
    lines = (lines / (norms(lines)[:, None] + 1e-300))[:, None]
    beside = (corners - dot(corners, lines)[..., None] * lines).reshape(-1, 3)
    across = cross(lines[0], lines[1])
    ways = np.vstack((corners, beside, across, -across))
    sizes = norms(ways)
    directions: Array = ways[sizes > 1e-9] / sizes[sizes > 1e-9, None]
    return directions
