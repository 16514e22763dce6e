"""What is proved once for a tuning: the tube about any reference, and the thrust that is left."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.dynamics import DETOUR, velocity_lipschitz
from rit_cbf.model.offsets import between_samples, bound_near
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.growth import Radii, grown
from rit_cbf.verifier.brake.response import SLOWEST, Errors, gains, largest_errors
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.escape.stages import fresh_error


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
        feedback, braking: F and b (m/s²).
    """

    frame: RestFrame
    tuning: Tuning
    gain: Array
    estimate: Radii
    radii: Array
    placed: Array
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
    estimate = _estimate_error(frame, thrust, reach, inertial_speed)
    if end != frame.end or estimate is None:
        return None
    joint = frame.samples.resolution
    jump = joint + collocation.ROUNDING * reach
    kick = _push(frame, thrust, reach, inertial_speed) * period + 4.0 * actuator.pending(thrust)
    kick += joint * (1.0 + frame.turn) + collocation.ROUNDING * speed
    errors, skips = Errors(estimate, kick, jump), mission.timers.missed_samples
    position, velocity, feedback = largest_errors((slow, fast), period, skips, errors).tolist()
    braking = min(thrust, actuator.sure_limit) - feedback
    if not braking > 0.0:
        return None
    sag = 0.25 * period * (thrust * period + kick) + jump
    radii = np.array([position + sag, velocity + kick])
    placed = radii + frame.placement_errors(reach, inertial_speed)
    gain = gains((slow, fast), period)
    return BrakeTube(frame, tuning, gain, estimate, radii, placed, feedback, braking)


def _push(frame: RestFrame, thrust: float, reach: float, speed: float) -> float:
    """N, within a `reach` and an inertial `speed` of the anchor."""
    mission, anchor = frame.mission, frame.samples
    dynamics, actuator = mission.dynamics, mission.actuator
    near = reach + _target_error(frame) + anchor.resolution
    field = bound_near(dynamics, anchor, near, int(anchor.free))
    field = field * reach + anchor.wander if anchor.free else field
    field += mission.disturbance_bound + _gradient(frame) * reach
    thruster = actuator.error(thrust) + 0.5 * actuator.minimum
    turning = frame.turn * (seconds(mission.timers.sample_period) * thrust + 2.0 * speed)
    return field + velocity_lipschitz(dynamics) * speed + thruster + turning + frame.swerve * reach


def _estimate_error(frame: RestFrame, thrust: float, reach: float, speed: float) -> Radii | None:
    """epsilon; None if the truth or the estimate may leave the region since a fix."""
    mission, anchor = frame.mission, frame.samples
    dynamics, actuator, station = mission.dynamics, mission.actuator, mission.station
    field, first, second = (*dynamics.region_bounds, 0.0, 0.0)[:3]
    pull, damping = DETOUR * first, velocity_lipschitz(dynamics)
    age, period = seconds(mission.timers.oldest_fix), seconds(mission.timers.sample_period)
    forcing = mission.disturbance_bound + actuator.error(thrust)
    # Two holds that are off their time may overlap.
    push = 2.0 * (thrust + forcing) + (anchor.wander if anchor.free else field)
    far, fast, _ = map(
        float, between_samples(reach, speed, age + period, pull + _gradient(frame), damping, push)
    )
    stale = fresh_error(mission, pull, damping)
    fastest = 2.0 * (anchor.speed + fast + station.velocity_limit) + age * (field + thrust)
    forcing += collocation.any_defect(dynamics, fastest, thrust, span=age) + anchor.defect
    forcing += (_gradient(frame) + second * stale) * far
    steps = 4.0 + 2.0 * age * (1.0 / period + 60.0 * math.sqrt(pull + damping**2))
    farthest = 2.0 * (float(norms(anchor.states[:, 0, :3]).max()) + far + station.position_limit)
    rounding = steps * collocation.ROUNDING * np.array([farthest, fastest])
    edges = 2.0 * (age / period + 2.0) * actuator.pending(thrust)
    start = rounding + 2.0 * anchor.resolution + (station.position_limit, station.velocity_limit)
    position, velocity = grown((start[0], start[1] + edges), age, pull, damping, forcing)
    widest = far + position + stale + _target_error(frame)
    if not (anchor.in_region and length(np.array([widest, velocity])) < math.inf):
        return None
    if not bound_near(dynamics, anchor, widest, 0) <= field:
        return None
    return position, velocity + frame.turn * position


def _gradient(frame: RestFrame) -> float:
    return frame.mission.disturbance_gradient * frame.mission.station.relative


def _target_error(frame: RestFrame) -> float:
    """P, by the end, where fixes are relative to a tracked target."""
    error = frame.mission.target_error if frame.mission.station.relative else None
    return error(np.array([seconds(frame.end)])).item(0) if error else 0.0
