"""What is proved once for a tuning: the tube about any reference, and the thrust that is left."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.growth import Radii
from rit_cbf.verifier.brake.errors import errors_within
from rit_cbf.verifier.brake.response import SLOWEST, gains, largest_errors
from rit_cbf.verifier.brake.rest_frame import RestFrame


class Tuning(NamedTuple):
    """A brake as the search proposes it. Nothing in it is trusted.

    Attributes:
        slow, fast: the share of the error that each pole removes in a sample.
        thrust: U, the largest command (m/s²).
        reach, speed: D and V, within which the truth stays in the rest frame (m, m/s).
        end: the time up to which it is proved (ns), or `FOREVER`.
    """

    slow: float
    fast: float
    thrust: float
    reach: float
    speed: float
    end: int


@dataclass(frozen=True, eq=False)
class BrakeTube:
    """The bounds of docs/braking.md. Only `proved_tube` makes one.

    Attributes:
        gain: k_p and k_v.
        estimate: epsilon, in the rest frame.
        radii: the tube, (2,); and `placed`, the same for each constraint with its placement error.
        field: G. feedback: F + G. braking: b (m/s²).
    """

    frame: RestFrame
    tuning: Tuning
    gain: Array
    estimate: Radii
    radii: Array
    placed: Array
    field: float
    feedback: float
    braking: float


def proved_tube(frame: RestFrame, tuning: Tuning) -> BrakeTube | None:
    """None if a number is out of range, the region is left, or the feedback takes all thrust."""
    mission, (slow, fast, thrust, reach, speed, end) = frame.mission, tuning
    actuator, period = mission.actuator, seconds(mission.timers.sample_period)
    sizes = actuator.minimum <= thrust <= actuator.limit and min(thrust, reach, speed) > 0.0
    if not (SLOWEST <= slow <= fast < 1.0 and sizes and thrust + reach + speed < math.inf):
        return None
    inertial_speed = speed + frame.turn * reach
    if end != frame.end or not (errors := errors_within(frame, thrust, reach, inertial_speed)):
        return None
    rates, skips, (estimate, kick, jump, field) = (
        (slow, fast),
        mission.timers.missed_samples,
        errors,
    )
    position, velocity, feedback = largest_errors(rates, period, skips, errors).tolist()
    braking = min(thrust, actuator.sure_limit) - feedback - field
    if not braking > 0.0:
        return None
    sag = 0.25 * period * (thrust * period + kick) + jump
    radii = np.array([position + sag, velocity + kick + 0.5 * period * field])
    placed = radii + frame.placement_errors(reach, inertial_speed)
    gain = gains(rates, period)
    return BrakeTube(frame, tuning, gain, estimate, radii, placed, field, feedback + field, braking)
