"""A bound on kappa over every instant of some segments (docs/escapes.md, "The constraints")."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.steps import StepBounds, SweptTube, over_steps
from rit_cbf.constraints.swept import or_swept
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, dot
from rit_cbf.model.frames import FrameSamples
from rit_cbf.tubes import ellipsoids
from rit_cbf.verifier.escape.segments import Segments

_BATCH = 2_000_000
"""About how many products one array of the supports may hold."""


@dataclass(frozen=True, eq=False)
class Flowpipe:
    """The tube about the first N of some segments: the union of up to K sums of ellipsoids in each.

    Attributes:
        shapes: (N, K, groups, 9, 9). Unused ones are zero.
        radii, unknown, balls, bends: as in `ReachSets`, the largest of each segment.
        push: a bound on the truth's acceleration beyond the model's.
        field: a bound on |F| over the whole tube.
    """

    segments: Segments
    shapes: Array
    radii: Array
    unknown: Array
    balls: Array
    bends: Array
    push: Array
    field: float


def sweep(placement: Placement, places: Indices, flowpipe: Flowpipe) -> StepBounds:
    """`places` (steps + 1, N) finds each point of the segments among the placement's times."""

    def bound(each: Placement) -> StepBounds:
        found = _sweep(each, places, flowpipe)
        if each.frame is placement.frame:
            return found
        # A search takes the gradients to be in the constraint's own frame.
        back = np.linalg.inv(placement.frame.transforms)
        ends = np.where(found.late, places[1:, :, None], places[:-1, :, None])
        return found._replace(gradients=(found.gradients[..., None, :] @ back[ends])[..., 0, :])

    return or_swept(placement, bound)


def _sweep(placement: Placement, places: Indices, flowpipe: Flowpipe) -> StepBounds:
    segments, count, constraint = flowpipe.segments, len(flowpipe.push), placement.constraint
    tube = SweptTube(
        segments.path[:, :count],
        (segments.spans[:count] / segments.steps)[:, None],
        flowpipe.radii[None],
        segments.rounding[:count],
        (segments.pull, segments.damping, flowpipe.field, flowpipe.push[:, None]),
        flowpipe.field < np.inf,
        partial(_support, flowpipe),
    )
    times, tangents = segments.times[:, :count, None], None
    if type(constraint.barrier) is KeepOut:
        tangents = partial(_best_tangents, constraint.barrier, flowpipe, placement.frame, places)
    relief = np.where(constraint.in_force(times[:-1], times[1:]), 0.0, -np.inf)
    return over_steps(placement, places, tube, 0.0, relief, tangents)


def _support(flowpipe: Flowpipe, span: slice, directions: Array, near: Flags) -> Array:
    """The tube's support (steps, pairs) at one end of each step, for the `near` pairs."""
    segments, (which, _) = flowpipe.segments, np.nonzero(near)
    pulled = (directions[:, :, None] @ segments.maps[span, which])[:, :, 0].swapaxes(0, 1)
    _, cases, groups = flowpipe.shapes.shape[:3]
    flat, found = flowpipe.shapes.reshape(-1, cases * groups, 81), np.empty(pulled.shape[:2])
    batch = max(_BATCH // (81 * (cases * groups + segments.steps)), 1)
    for first in range(0, len(which), batch):
        part = pulled[first : first + batch]
        products = (part[..., None] * part[..., None, :]).reshape(*part.shape[:2], 81)
        squares = products @ flat[which[first : first + batch]].swapaxes(1, 2)
        roots = np.sqrt(np.maximum(squares, 0.0)).reshape(*part.shape[:2], cases, groups)
        found[first : first + batch] = roots.sum(axis=-1).max(axis=-1)
    # What is pushed since the start of the segment grows at least as the square of the time.
    shares = np.linspace(0.0, 1.0, segments.steps + 1)[span, None, None] ** (2.0, 1.0)
    balls = shares * (segments.growth[which, :, 2] * flowpipe.unknown[which, None])
    balls += flowpipe.balls[which] + flowpipe.bends[which]
    support: Array = found.T + dot(block_norms(directions), balls)
    return support


def _best_tangents(
    zones: KeepOut,
    flowpipe: Flowpipe,
    frame: FrameSamples,
    places: Indices,
    middle: Array,
    half: Array,
    reach: Array,
) -> Array:
    """For each step and zone, a point whose tangent plane parts the zone from the chord's tube.

    Zone and tube together are nearly an ellipsoid M. The best normal is M^-1 y, for the point y of
    the chord that is nearest by that measure. Any other point would give a bound too.
    """
    least = zones.semi_axes.min(axis=1)
    scale, radius = least[:, None] / zones.semi_axes, least + zones.uncertainty
    centre, along = (middle[..., :3] - zones.centres) * scale, half[..., :3] * scale
    along = np.broadcast_to(along, centre.shape)
    normal = centre - _clipped(dot(centre, along), dot(along, along)) * along
    step, segment, row = np.nonzero(
        (dot(normal, normal) < (radius + 2.0 * reach) ** 2) & (reach > 0.02 * radius)
    )
    if len(step):
        segments, used = np.unique(segment, return_inverse=True)
        time_scale = float(flowpipe.segments.spans.max())
        shape = ellipsoids.merged(flowpipe.shapes[segments], time_scale).mean(axis=1)[used]
        view = flowpipe.segments.maps[step + 1, segment, :3]
        view = (frame.axes[places[step + 1, segment]] @ view) * scale[row, :, None]
        tube = np.nan_to_num(view @ shape @ view.swapaxes(1, 2), posinf=0.0, neginf=0.0)
        size = np.sqrt(np.abs(tube.trace(axis1=1, axis2=2)))[:, None, None] + 1e-30
        both = tube / size + (radius[row, None, None] + 1e-9 * size) * np.eye(3)
        chord = np.stack((centre[step, segment, row], along[step, segment, row]), axis=-1)
        towards, across = np.linalg.solve(both, np.nan_to_num(chord)).transpose(2, 0, 1)
        share = _clipped(dot(towards, chord[..., 1]), dot(across, chord[..., 1]))
        normal[step, segment, row] = (towards - share * across) * radius[row, None]
    return np.concatenate((normal / scale + zones.centres, np.zeros_like(normal)), axis=-1)


def _clipped(numerator: Array, denominator: Array) -> Array:
    share: Array = np.clip(numerator / (denominator + 1e-300), -1.0, 1.0)[..., None]
    return share
