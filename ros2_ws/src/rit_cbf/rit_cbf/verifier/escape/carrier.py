"""A tube from segment to segment, with or without feedback (docs/escapes.md, "A segment")."""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.offsets import Scalars
from rit_cbf.tubes.ellipsoids import EllipsoidSum, merged, semi_axes
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.segments import SegmentErrors, Segments

Pair = tuple[Scalars, Scalars] | Array


class Drive(NamedTuple):
    """What acts on the error in one segment, beside the disturbance.

    Attributes:
        forcing: a bound on what no map carries.
        steering: a bound on the feedback, which the maps carry.
        outside: the radii by which the error starts outside the ellipsoids.
    """

    forcing: Scalars = 0.0
    steering: Scalars = 0.0
    outside: Pair = (0.0, 0.0)


def carry(
    tube: EllipsoidSum,
    curving: Curving,
    where: tuple[Segments, int | slice, int],
    matrix: Array,
    drive: Drive,
    gaps: Pair,
) -> SegmentErrors:
    """Map a tube over a segment, and add that one's errors to a slot: `where` names both.

    A stage's tube takes one segment, and floats. Drifts go side by side, and take a slice and
    arrays. `gaps` is how far each segment ends from the start of the next.
    """
    (segments, part, slot), before = where, tube.shapes
    tube.map(matrix)
    axes, single = semi_axes(np.array((before, tube.shapes))).sum(axis=-2), isinstance(part, int)
    (position, velocity), (carried, _) = axes.tolist() if single else axes.swapaxes(1, 2)
    constants = segments.constants[part].tolist() if single else segments.constants[part].T
    (a, b, _, d, e), (far, fast) = constants[:5], drive.outside
    farther, faster = a * far + b * fast, d * far + e * fast
    radii, carried = (position + far, velocity + fast), carried + farther
    if curving.on:
        bend, rate = curving.beyond(part).T
        radii = radii[0] + bend, radii[1] + rate
        # Feedback reaches the straightened error turned, so a stage's map does not bound its end.
        carried = math.inf if single else carried + a * bend + b * rate
    found = segments.errors(constants, radii, drive.forcing, drive.steering, carried)
    curved, farthest = None, found.position
    if curving.pays(found):
        start = before[..., :6, :6], axes[0], np.array(drive.outside).T
        curved = curving.errors(part, found, start, drive.steering)
    if curved is None:
        found = SegmentErrors(*found[:3], found[3] + farther, found[4] + faster, *found[5:])
    else:
        found = SegmentErrors(*map(float, curved)) if single else curved
    jumps, added, unknown = gaps, gaps, found.unknown
    if segments.mission.alignment is not None:
        # The maps carry a twin beside the target's path, which the truth leaves by the band's jump.
        whole = merged(before[..., :6, :6], tube.time_scale)
        band = segments.band.jump(part, whole, found, drive.steering)
        unknown = unknown - segments.band_slopes[part] * (segments.ranges[part] + farthest)
        jumps, added = gaps + band.radii, gaps + band.balls
        tube.add_shapes(band.shapes)
        curving.shaped(band.radii.T)
    balls = found.position_remainder + added[0], found.velocity_remainder + added[1]
    tube.add(slot, balls, unknown * segments.spans[part], segments.gramians[part])
    if curving.on:
        curving.jump(np.array(gaps).T, np.array(jumps).T)
    return found
