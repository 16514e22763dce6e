"""All that disturbs a brake's loop (docs/braking.md, "What disturbs the error")."""

import math
from typing import NamedTuple

from rit_cbf.model import collocation
from rit_cbf.model.arrays import norms
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.offsets import between_samples, bound_near
from rit_cbf.model.timers import seconds
from rit_cbf.observer.tracks import STRETCH_SAMPLES
from rit_cbf.tubes.growth import Radii, grown
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.escape.stages import fresh_errors


class Errors(NamedTuple):
    """In the rest frame.

    Attributes:
        estimate: epsilon.
        kick: W, the most that the velocity is changed within a sample (m/s).
        jump: J, the same for the position (m).
        field: G, on the acceleration of a coast (m/s²); zero if there is none to cancel.
    """

    estimate: Radii
    kick: float
    jump: float
    field: float


def errors_within(frame: RestFrame, thrust: float, reach: float, speed: float) -> Errors | None:
    """For commands up to `thrust`, within a `reach` and an inertial `speed` of the anchor.

    None if the truth or the estimate may then leave the region.
    """
    mission, anchor, turn = frame.mission, frame.samples, frame.turn
    dynamics, actuator, station = mission.dynamics, mission.actuator, mission.station
    most, first, second = (*dynamics.region_bounds, 0.0, 0.0)[:3]
    pull, damping = DETOUR * first, frame.damping
    age, period = seconds(mission.timers.oldest_fix), seconds(mission.timers.sample_period)
    gradient, edges = (
        mission.disturbance_gradient * station.relative,
        2.0 * actuator.pending(thrust),
    )
    stale, astray = fresh_errors(mission, pull, damping)[0], frame.target_error

    # The truth since a fix from before the brake began. Two holds that are off time may overlap.
    forcing = mission.disturbance_bound + actuator.error(thrust)
    push = 2.0 * (thrust + forcing) + (anchor.wander if anchor.free else most)
    far, fast, _ = map(
        float, between_samples(reach, speed, age + period, pull + gradient, damping, push)
    )

    # What the observer's own arithmetic adds.
    fastest = 2.0 * (anchor.speed + fast + station.velocity_limit) + age * (most + thrust)
    farthest = 2.0 * (float(norms(anchor.states[:, 0, :3]).max()) + far + station.position_limit)
    coarse = collocation.ROUNDING * farthest + anchor.resolution
    slow = collocation.ROUNDING * fastest + anchor.resolution
    longest = max(age, STRETCH_SAMPLES * period)
    defect = collocation.any_defect(dynamics, fastest, thrust, span=longest) + anchor.defect
    steps = 4.0 + 2.0 * age * (1.0 / period + 60.0 * math.sqrt(pull + damping**2))
    rounded = collocation.ROUNDING * steps

    position = station.position_limit + rounded * farthest + 2.0 * coarse
    velocity = (
        station.velocity_limit + rounded * fastest + 2.0 * slow + (age / period + 2.0) * edges
    )
    forcing += defect + gradient * far
    estimate = grown((position, velocity), age, pull, damping, forcing + second * stale * far)

    # The truth against the estimate's coast, through one sample.
    forcing += second * astray * far
    gap = grown((estimate[0], estimate[1] + 2.0 * edges), period, pull, damping, forcing + thrust)
    widest = far + gap[0] + stale + astray
    if not (anchor.in_region and widest < math.inf):
        return None
    if not bound_near(dynamics, anchor, widest, 0) <= most:
        return None
    slope, near = bound_near(dynamics, anchor, widest, 1), reach + gap[0]
    field = slope * near + anchor.wander if anchor.free else bound_near(dynamics, anchor, near, 0)
    field += frame.swerve * near + (damping + 2.0 * turn) * (speed + gap[1])
    push = forcing + 0.5 * actuator.minimum + turn * period * thrust
    push += (slope + frame.swerve) * gap[0] + (damping + 2.0 * turn) * gap[1]
    blur = 4.0 * (slow + turn * coarse)
    if field:
        field += defect + blur / period + second * astray * far
    kick, jump = push * period + 2.0 * edges + blur, coarse + 0.25 * field * period**2
    return Errors((estimate[0], estimate[1] + turn * estimate[0]), kick, jump, field)
