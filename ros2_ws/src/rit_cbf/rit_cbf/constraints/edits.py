"""A change to a list of constraints, and which of its rows stay as they were."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.arrays import Flags, Indices

NEW = -1
"""The origin of a row that was not there before."""


class Edit(NamedTuple):
    """The rows with the names in `removed` go, and then the constraint that is `added` comes."""

    removed: tuple[str, ...]
    added: Constraint | None = None


def edited(constraints: Sequence[Constraint], edit: Edit) -> tuple[tuple[Constraint, ...], Indices]:
    """The new constraints, and for each of their rows its place among the old ones, or `NEW`."""
    kept = [np.isin(each.names, edit.removed, invert=True) for each in constraints]
    left = [_rows(each, rows) for each, rows in zip(constraints, kept, strict=True) if rows.any()]
    origins = np.flatnonzero(np.concatenate(kept))
    if edit.added is not None:
        return (*left, edit.added), np.append(origins, [NEW] * len(edit.added.names))
    if all(rows.all() for rows in kept):
        raise ValueError("no constraint has that name")
    if not left:
        raise ValueError("it is the last constraint, and a mission needs one")
    return tuple(left), origins


def _rows(constraint: Constraint, kept: Flags) -> Constraint:
    """Zones that differ only in size and place are rows of one constraint."""
    if kept.all():
        return constraint
    zones, anchor, bodies = constraint.barrier, constraint.anchor, constraint.bodies
    if type(zones) is not KeepOut:
        raise ValueError("it is one face of a constraint; name the whole")
    if len(bodies) > 1:
        bodies = tuple(np.compress(kept, bodies).tolist())
        if type(anchor) is Ephemeris:
            anchor = Ephemeris(anchor.dynamics, anchor.initial_states[kept])
        else:
            anchor = FixedPoints(anchor.states(np.zeros(1))[0, kept, :3])
    return replace(
        constraint,
        names=tuple(np.compress(kept, constraint.names).tolist()),
        barrier=KeepOut(zones.semi_axes[kept], zones.centres[kept], zones.uncertainty[kept]),
        anchor=anchor,
        bodies=bodies,
    )
