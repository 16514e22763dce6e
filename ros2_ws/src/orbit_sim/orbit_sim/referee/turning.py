"""The path as a turning target sees it, and constraints that bind only near that target."""

import math
from dataclasses import replace

import numpy as np

from orbit_sim.propagation.arcs import Arcs
from orbit_sim.propagation.tumbling import TrueTumble
from orbit_sim.referee.closest_approach import ClosestApproach
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.model.arrays import Array, Indices, norms

_TURN = 0.05
"""Over this angle (rad), a cubic misses a circle by 2e-8 of its radius."""


def turned_arcs(
    constraint: Constraint, tumble: TrueTumble, times: Array, states: Array, moving: Indices
) -> Arcs:
    """The steps that begin at `moving`, in the body frame, cut so that it turns little in each."""
    offsets, spans = states[:, None] - constraint.anchor.states(times), np.diff(times)[moving]
    arcs = Arcs.between(offsets[moving], offsets[moving + 1], times[moving], spans)
    # Within a step, a tumble may be faster than at its ends by the root of two.
    turn = math.sqrt(2.0) * norms(tumble.at(times)[1]).max() * spans.max()
    arcs = arcs.split(max(math.ceil(turn / _TURN), 1))
    first, last = (
        arcs.points[index] @ tumble.transforms(when).swapaxes(1, 2)
        for index, when in ((0, arcs.start), (3, arcs.start + arcs.span))
    )
    return Arcs.between(first, last, arcs.start, arcs.span)


class _WithinRange(ClosestApproach):
    """The lesser of two kappas is neither convex nor concave, so each is bounded by itself."""

    def __init__(self, constraint: Constraint, barrier: WithinRange) -> None:
        super().__init__(constraint)
        sphere = replace(constraint, names=constraint.names[:1], barrier=barrier.sphere)
        self._parts = tuple(
            map(ClosestApproach, (replace(constraint, barrier=barrier.shape), sphere))
        )

    def _upper_bounds(self, points: Array, values: Array) -> Array:
        near, far = (each._upper_bounds(points, each._values(points)) for each in self._parts)
        return np.minimum(near, far)


def search_for(constraint: Constraint) -> ClosestApproach:
    """What finds this constraint's worst value."""
    if isinstance(constraint.barrier, WithinRange):
        return _WithinRange(constraint, constraint.barrier)
    return ClosestApproach(constraint)
