"""What relative fixes add to the disturbance (docs/safety.md, "Relative fixes")."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.model.anchors import Anchor
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.offsets import bound_near, largest_offset
from rit_cbf.model.tracking import EphemerisError


@dataclass(frozen=True, eq=False)
class Separation:
    """The modelled target about which a relative state stands in for the chaser.

    Attributes:
        gradient: g, what each metre of range adds to w_c (1/s²).
        ephemeris_error: how far the real target is from this one; None if it is not tracked.
    """

    target: Anchor
    gradient: float = 0.0
    ephemeris_error: EphemerisError | None = None

    def state(self, time: float) -> Array:
        """The modelled target's state at `time` (s)."""
        state: Array = self.target.states(np.array([time]))[0, 0]
        return state

    def push(
        self,
        dynamics: Dynamics,
        times: Array,
        states: Array,
        thrust: float,
        reach: float,
        response: float,
        lag: float = 0.0,
    ) -> float:
        """What adds to w_c along an estimate's `states`, and for `lag` seconds beyond them.

        The truth is within `reach` of them without that addition, and each m/s² of it adds
        `response`. `thrust` bounds the estimate's acceleration beyond the model's.
        """
        target = self.target.sample(times)
        if not (self.gradient or self.ephemeris_error):
            return target.defect
        if not target.free:
            thrust += dynamics.region_bounds[0]
        offsets, half = states - target.states[:, 0], 0.5 * target.step + lag
        distance = largest_offset(dynamics, offsets, half, thrust + target.defect)[0]
        distance += reach + response * target.defect
        slope = self.gradient
        if self.ephemeris_error and (
            ephemeris_error := self.ephemeris_error(times[-1:] + lag).item(0)
        ):
            radius = 2.0 * distance + ephemeris_error + lag * target.speed
            slope += ephemeris_error * bound_near(dynamics, target, radius, 2)
        if not (slope * response <= 0.5 and target.in_region):
            return math.inf
        return target.defect + slope * distance / (1.0 - slope * response)
