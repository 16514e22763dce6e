"""A bound on kappa over every instant of some segments (docs/escapes.md, "The constraints")."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Placement
from rit_cbf.constraints.robust import parabola_rise
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, dot
from rit_cbf.model.frames import FrameSamples
from rit_cbf.model.offsets import between_samples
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


class Swept(NamedTuple):
    """Each array is (steps, N, rows, ...). All but `values` are for the search.

    Attributes:
        values: bounds on kappa over each step; -inf where the constraint is not in force.
        gradients: of the affine bound, in the constraint's frame.
        late: whether the end of the step sets the bound, rather than its start.
        shares: how much of the bound is the tube's.
    """

    values: Array
    gradients: Array
    late: Flags
    shares: Array


def sweep(placement: Placement, places: Indices, flowpipe: Flowpipe) -> Swept:
    """`places` (steps + 1, N) finds each point of the segments among the placement's times."""
    segments, count, constraint = flowpipe.segments, len(flowpipe.push), placement.constraint
    offsets = segments.path[:, :count, None] - placement.anchors.states[places]
    frame = placement.frame
    points = frame.rotate(offsets, places)
    sag, spread, misplacement = _between(placement, places, flowpipe, block_norms(offsets))

    half = 0.5 * (points[1:] - points[:-1])
    about = points[:-1] + half
    if type(constraint.barrier) is KeepOut:
        # Its kappa is concave, so any tangent bounds it everywhere.
        about = _best_tangents(
            constraint.barrier, flowpipe, frame, places, about, half, spread[..., 0]
        )
        radii = np.zeros((*about.shape[:-1], 2))
    else:
        radii = block_norms(half) + sag + spread + misplacement
    value, gradient, remainder = constraint.barrier.majorant(about, radii, 0.0)
    gradient = np.broadcast_to(gradient, (*value.shape, 6))
    sizes = block_norms(gradient)
    value = value + remainder + dot(sizes, misplacement)

    spans, centres, directions, supports = (slice(None, -1), slice(1, None)), [], [], []
    for span in spans:
        centres.append(value + dot(gradient, points[span] - about))
        directions.append(frame.inertial(gradient, places[span]))
        lengths = frame.lengths(directions[-1], sizes)
        supports.append(dot(lengths, flowpipe.radii[:, None]))
    in_force = _in_force(placement, segments.times[:, :count])
    # The shape of the tube is worth its cost only for rows that come near.
    near = np.asarray((in_force & ~(np.maximum(*centres) + 2.0 * supports[1] < 0.0)).any(axis=0))
    for span, direction, support in zip(spans, directions, supports, strict=True):
        support[:, near] = np.fmin(support[:, near], _support(flowpipe, span, direction, near))

    first, last = centres[0] + supports[0], centres[1] + supports[1]
    values = np.maximum(first, last) + parabola_rise(first, last, dot(sizes, sag))
    if not (flowpipe.field < np.inf and placement.anchors.in_region):
        values = np.full_like(values, np.inf)
    values = np.where(in_force, np.where(np.isnan(values), np.inf, values), -np.inf)
    return Swept(values, gradient, last > first, supports[1])


def _between(
    placement: Placement, places: Indices, flowpipe: Flowpipe, sizes: Array
) -> tuple[Array, Array, Array]:
    """For each step, in the constraint's frame: the sag, the radii, and the placement error."""
    segments, anchors = flowpipe.segments, placement.anchors
    step = (segments.spans[: len(flowpipe.push)] / segments.steps)[:, None]
    sizes = np.maximum(sizes[:-1], sizes[1:]) + flowpipe.radii[:, None]
    pull, base = (segments.pull, anchors.wander) if anchors.free else (0.0, flowpipe.field)
    time = 0.5 * step + (placement.misplacement.lag if placement.misplacement else 0.0)
    distance, speed, bend = between_samples(
        sizes[..., 0], sizes[..., 1], time, pull, segments.damping, base + flowpipe.push[:, None]
    )
    gain, turn, _ = placement.frame.gains
    misplacement = (gain + turn) * (segments.rounding[: len(step), None] + anchors.resolution)
    if placement.misplacement is not None:
        motion = (part.reshape(-1, part.shape[-1]) for part in (distance, speed, bend))
        misplacement = misplacement + placement.misplacement.radii(
            places[1:].ravel(), *motion
        ).reshape(sizes.shape)
    bend = placement.frame.bend(distance, speed, bend)
    sag = np.stack((bend * step * step / 8.0, bend * step / 2.0), axis=-1)
    return sag, placement.frame.radii(flowpipe.radii)[:, None], misplacement


def _in_force(placement: Placement, times: Array) -> Flags:
    opens, closes = placement.constraint.window
    lag = placement.misplacement.lag if placement.misplacement else 0.0
    in_force: Flags = (times[1:] + lag >= opens) & (times[:-1] - lag <= closes)
    return in_force[..., None]


def _support(flowpipe: Flowpipe, span: slice, directions: Array, near: Flags) -> Array:
    """The tube's support (steps, pairs) at one end of each step, for the `near` pairs."""
    segments, (which, _) = flowpipe.segments, np.nonzero(near)
    directions = directions[:, near]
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
