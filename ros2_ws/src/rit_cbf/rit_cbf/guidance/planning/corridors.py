"""Where a plan keeps a corridor that binds near the target, and where it keeps its distance."""

from dataclasses import replace

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.model.arrays import Array


def corridor_rows(placement: Placement, states: Array) -> tuple[Array, Array]:
    """h and its gradient along a path: of the shape or of the range, whichever is nearer to hold.

    A path could cut the corner between two checks. So the one beside a stay in the shape keeps
    both, with the range in place of its slackest row.
    """
    constraint, barrier = placement.constraint, placement.constraint.barrier
    assert isinstance(barrier, WithinRange)
    shape = replace(constraint, barrier=barrier.shape)
    sphere = replace(constraint, names=constraint.names[:1], barrier=barrier.sphere)
    near, far = (replace(placement, constraint=each).barrier(states) for each in (shape, sphere))
    inside = far[0][:, 0] > np.maximum(near[0].max(axis=1), 0.0)
    beside = ~inside & (np.append(inside[1:], False) | np.append(False, inside[:-1]))
    slackest = np.arange(len(constraint.names)) == near[0].argmin(axis=1)[:, None]
    kept = inside[:, None] | (beside[:, None] & ~slackest)
    return np.where(kept, near[0], far[0]), np.where(kept[..., None], near[1], far[1])
