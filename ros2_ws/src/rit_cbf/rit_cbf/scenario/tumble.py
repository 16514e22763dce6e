"""A scenario's turning target, and what may be given in its axes."""

import math

import numpy as np

from rit_cbf.model.timers import nanoseconds
from rit_cbf.model.tumble import Tumble
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import PassiveSafety, Placed, Ranged
from rit_cbf.scenario.timing import build_timing


def build_tumble(settings: Settings) -> Tumble | None:
    """None if the target has no attitude."""
    if (keys := settings.target_attitude) is None:
        return None
    timers = build_timing(settings)[0]
    interval = nanoseconds(keys.interval) if keys.interval else timers.max_measurement_interval
    if interval < timers.sample_period:
        raise refusal("target.attitude.interval", keys.interval, "give a sample period or more")
    try:
        return Tumble(
            np.array(keys.quaternion),
            np.array(keys.rate),
            math.radians(keys.angle_limit),
            keys.rate_limit,
            interval,
            None if keys.inertia is None else np.array(keys.inertia),
            keys.acceleration_limit,
        )
    except ValueError as error:
        raise ScenarioError(f"target.attitude.{error}") from None


def require_body_axes(settings: Settings) -> None:
    """Refuse `frame: body` where there are no such axes, or no proof in them."""
    turns = settings.target_attitude is not None
    if turns and settings.dynamics.model == "cr3bp":
        raise ScenarioError("target.attitude needs inertial axes, and those of cr3bp turn")
    if turns and settings.vehicle is not None:
        raise ScenarioError("target.attitude needs a chaser that is a point; leave out vehicle")
    guidance, entries = settings.guidance, settings.constraints
    turning = [each for each in entries if isinstance(each, Placed) and each.frame == "body"]
    frames = {f"constraints.{each.name}.frame": "body" for each in turning}
    frames["guidance.frame"] = guidance.frame
    for index, waypoint in enumerate(guidance.waypoints):
        frames[f"guidance.waypoints.{index}.frame"] = waypoint.frame or ""
    for key, frame in frames.items():
        if frame == "body" and not turns:
            raise refusal(key, frame, "the target has no axes of its own; give target.attitude")
    if guidance.frame == "body" and guidance.ellipse is not None:
        raise refusal("guidance.frame", "body", "an ellipse is in the orbit frame, so give orbit")
    for entry in entries:
        key = f"constraints.{entry.name}"
        if entry in turning and settings.orbit_of(entry) is not None:
            accepted = "only the target has an attitude; leave out this one's orbit or tracking"
            raise refusal(f"{key}.frame", "body", accepted)
        if isinstance(entry, Ranged) and entry.within is not None and entry not in turning:
            raise refusal(f"{key}.within", entry.within, "it goes with `frame: body`")
        if isinstance(entry, PassiveSafety) and any(each.name == entry.of for each in turning):
            accepted = "that is in the body frame; give a sphere that holds it at every attitude"
            raise refusal(f"{key}.of", entry.of, accepted)
