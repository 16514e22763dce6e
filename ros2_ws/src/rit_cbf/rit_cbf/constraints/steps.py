"""A constraint over every instant of a step (docs/safety.md, "Between grid points")."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, dot
from rit_cbf.model.offsets import Scalars, between_samples

_START, _END = slice(None, -1), slice(1, None)
_OUTSIDE = 1e-9
"""What a bound is raised to where the constants behind it may not hold."""


class SweptTube(NamedTuple):
    """A tube at the ends of some steps. Several may lie side by side, along the axes `...`.

    Attributes:
        states: its middle, (points, ..., 6).
        step: the length of each step (s).
        radii: (points or 1, ..., 2).
        rounding: the radii (..., 2) by which `states` may be rounded.
        forces: l_fr between two bodies, l_fv, a bound on |F|, and one on all other acceleration.
        in_region: whether those hold.
        support: at a span of the points, for the directions of the rows that are flagged.
    """

    states: Array
    step: Scalars
    radii: Array
    rounding: Array
    forces: tuple[float, float, float, Scalars]
    in_region: bool
    support: Callable[[slice, Array, Flags], Array] | None


class StepBounds(NamedTuple):
    """Each array is (steps, ..., rows). All but `values` are for a search.

    Attributes:
        values: bounds on h over each step, for every state in the tube; -inf out of force.
        gradients: of the affine bound, with a last axis of 6.
        late: whether the end of the step sets the bound, rather than its start.
        shares: how much of the bound is the tube's.
    """

    values: Array
    gradients: Array
    late: Flags
    shares: Array

    def but_where(self, chosen: Flags, other: "StepBounds") -> "StepBounds":
        """These bounds, with the `chosen` ones taken from `other`."""
        masks = chosen, chosen[..., None], chosen, chosen
        return StepBounds(*map(np.where, masks, other, self))


def over_steps(
    placement: Placement,
    places: Indices,
    tube: SweptTube,
    lookahead: float,
    relief: Array | None,
    tangents: Callable[[Array, Array, Array], Array] | None = None,
) -> StepBounds:
    """A true path stays within a sag of its own chord, and h under an affine bound about that.

    `places` finds each point among the placement's times, and `relief` is what a window adds. For
    a concave kappa, `tangents` chooses where to take it, from each chord's middle, half and reach.
    """
    frame, offsets = placement.frame, tube.states[..., None, :] - placement.anchors.states[places]
    points, radii = frame.rotate(offsets, places), tube.radii[..., None, :]
    at_ends = (radii[_START], radii[_END]) if len(radii) > 1 else (radii, radii)
    sag, misplacement = _between(placement, places, tube, block_norms(offsets) + radii)
    half, spread = 0.5 * (points[_END] - points[_START]), frame.radii(np.maximum(*at_ends))
    about, ball = points[_START] + half, block_norms(half) + sag + spread + misplacement
    if tangents is not None:
        about = tangents(about, half, spread[..., 0])
        ball = np.zeros((*about.shape[:-1], 2))
    value, gradient, remainder = placement.constraint.barrier.majorant(about, ball, lookahead)
    gradient = np.broadcast_to(gradient, (*value.shape, 6))
    sizes = block_norms(gradient)
    value = value + remainder + dot(sizes, misplacement)

    spans = _START, _END
    centres = [value + dot(gradient, points[span] - about) for span in spans]
    directions = [frame.inertial(gradient, places[span]) for span in spans]
    supports = [dot(frame.lengths(d, sizes), r) for d, r in zip(directions, at_ends, strict=True)]
    # The shape of the tube is worth its cost only for rows that come near.
    near = ~np.asarray((relieved(np.maximum(*centres) + 2.0 * supports[1], relief) < 0.0).all(0))
    if tube.support is not None and near.any():
        for span, direction, support in zip(spans, directions, supports, strict=True):
            support[:, near] = np.fmin(
                support[:, near], tube.support(span, direction[:, near], near)
            )

    first, last, bulge = centres[0] + supports[0], centres[1] + supports[1], dot(sizes, sag)
    # The top of the parabola that is `bulge` above the middle of the line from first to last.
    level = np.maximum(4.0 * bulge - np.abs(last - first), 0.0)
    values = np.maximum(first, last) + level * level / (16.0 * bulge + 1e-300)
    values = relieved(np.where(np.isnan(values), np.inf, values), relief)
    if not (tube.in_region and placement.anchors.in_region):
        values = np.where(values == -np.inf, values, np.maximum(values, _OUTSIDE))
    return StepBounds(values, gradient, last > first, supports[1])


def relieved(values: Array, relief: Array | None) -> Array:
    """A window that has closed asks for nothing, however little is known."""
    return values if relief is None else np.where(relief == -np.inf, relief, values + relief)


def _between(
    placement: Placement, places: Indices, tube: SweptTube, sizes: Array
) -> tuple[Array, Array]:
    """The sag and the placement error, from the `sizes` of the true offset at each point."""
    (pull, damping, field, push), step = tube.forces, tube.step
    anchors, frame, error = placement.anchors, placement.frame, placement.misplacement
    pull, push = (pull, push + anchors.wander) if anchors.free else (0.0, push + field)
    sizes = np.maximum(sizes[_START], sizes[_END])
    distance, speed = sizes[..., 0], sizes[..., 1]
    room = np.maximum(1.0 - pull * step * step / 8.0 - damping * step / 2.0, 1e-300)
    bend = frame.bend(distance, speed, (pull * distance + damping * speed + push) / room, step)
    misplacement = frame.radii(tube.rounding + anchors.resolution)[..., None, :]
    if error is not None:
        motion = between_samples(distance, speed, 0.5 * step + error.lag, pull, damping, push)
        flat = (part.reshape(-1, part.shape[-1]) for part in motion)
        misplacement = misplacement + error.radii(places[_END].ravel(), *flat).reshape(sizes.shape)
    return np.stack((bend * step * step / 8.0, bend * step / 2.0), axis=-1), misplacement
