"""A constraint in the body frame, bounded by its swept volume too (docs/tumbling.md, Lemma T7)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.hulls import WithinRange, swept_spheres
from rit_cbf.constraints.steps import StepBounds
from rit_cbf.model.frames import INERTIAL
from rit_cbf.model.tumble import BodyFrame


def or_swept(placement: Placement, bound: Callable[[Placement], StepBounds]) -> StepBounds:
    """The `bound` of a placement, or that of its swept sphere at each step where this is lower."""
    constraint, barrier = placement.constraint, placement.constraint.barrier
    if type(constraint.frame) is not BodyFrame or (swept := swept_spheres(barrier)) is None:
        return bound(placement)
    spheres, gains = swept
    if isinstance(barrier, WithinRange):
        placement = replace(placement, constraint=replace(constraint, barrier=barrier.shape))
    axes, error = INERTIAL.sample(placement.anchors), placement.misplacement
    outside = Placement(
        replace(constraint, names=constraint.names[: len(gains)], barrier=spheres, frame=INERTIAL),
        placement.times,
        placement.anchors,
        axes,
        error and replace(error, tilt=np.zeros_like(error.tilt), frame=axes),
    )
    near, far = bound(placement), bound(outside)
    far = StepBounds(
        gains * far.values, gains[:, None] * far.gradients, far.late, gains * far.shares
    )
    return near.but_where(far.values < near.values, far)
