"""The target's motion as the verifier sees it, at every sample of the flight."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.constraint import PlacementTable
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.timers import seconds
from rit_cbf.observer.tracks import STRETCH_SAMPLES

_MOST_SAMPLES = 2**21
"""Beyond this, they are too many to list."""


@dataclass(frozen=True, eq=False)
class TargetBounds:
    """The worst over the verifier's own tables. Radii are from the centre of the field (m).

    Attributes:
        free, speed, resolution, in_region: as in `AnchorSamples`.
        hold_radius: the least at either end of the tangent that the verifier draws for a hold.
        path_radius: the least at any time.
        first: the state at t = 0.
    """

    free: bool
    speed: float
    resolution: float
    in_region: bool
    hold_radius: float
    path_radius: float
    first: Array


def target_bounds(mission: Mission, duration: int) -> TargetBounds | None:
    """Up to `duration` (ns), and as far beyond as a decision looks. None for too many samples.

    The mission's first constraint must be anchored at the target.
    """
    timers, period = mission.timers, seconds(mission.timers.sample_period)
    table = PlacementTable(mission.constraints[0], timers.sample_period)
    first = table.at(0)[0].anchors
    end = (duration + timers.input_delay + STRETCH_SAMPLES * timers.sample_period) * first.free
    if end > _MOST_SAMPLES * timers.sample_period:
        return None
    pages, in_region = [], True
    for time in range(0, end + 1, (len(first.states) - 1) * timers.sample_period):
        page = table.at(time)[0].anchors
        positions, velocities = np.hsplit(page.states[:, 0], 2)
        least, ahead = norms(positions).min(), norms(positions + period * velocities).min()
        # Between two samples the path is within its sag of the chord.
        chord = math.sqrt(max(least**2 - (0.5 * period * page.speed) ** 2, 0.0))
        lowest = chord - page.acceleration * period**2 / 8.0
        pages.append((page.speed, page.resolution, min(least, ahead), lowest))
        in_region &= page.in_region
    speed, resolution = np.max(pages, axis=0)[:2].tolist()
    held, passed = np.min(pages, axis=0)[2:].tolist()
    return TargetBounds(first.free, speed, resolution, in_region, held, passed, first.states[0, 0])
