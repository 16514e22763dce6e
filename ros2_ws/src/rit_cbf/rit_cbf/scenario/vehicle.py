"""The vehicle of a scenario, and what a vehicle or a table asks of the other sections."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from rit_cbf.model.timers import nanoseconds
from rit_cbf.model.vehicle import StarTracker, Thruster, Vehicle, Wheel
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.section import Section, says_none

_Part = TypeVar("_Part")


def with_default_actuator(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """A vehicle holds each command for a sample, so it needs no `actuator` section."""
    actuator = written.get("actuator")
    if says_none(written.get("vehicle")) or not (actuator is None or isinstance(actuator, Mapping)):
        return written
    return {**written, "actuator": {"kind": "continuous", **(actuator or {})}}


def build_vehicle(settings: Settings) -> Vehicle | None:
    """None if the chaser is a point."""
    if (keys := settings.vehicle) is None:
        return None
    tracker, period = keys.star_tracker, nanoseconds(settings.timers.sample_period)
    interval = period if tracker.interval is None else nanoseconds(tracker.interval)
    if interval % period:
        accepted = f"give a whole number of samples of {settings.timers.sample_period:g} s"
        raise refusal("vehicle.star_tracker.interval", tracker.interval, accepted)
    angle = math.radians(tracker.angle_limit)
    fields: dict[str, Any] = dict(keys) | {
        "inertia": np.array(keys.inertia),
        "star_tracker": StarTracker(interval, angle, tracker.rate_limit, tracker.gyro),
        "thrusters": _parts("thrusters", Thruster, keys.thrusters),
        "wheels": _parts("wheels", Wheel, keys.wheels),
        "alignment_error": math.radians(keys.alignment_error),
    }
    del fields["attitude"], fields["rate"]
    try:
        return Vehicle(**fields, planar=settings.dynamics.planar)
    except ValueError as error:
        raise ScenarioError(f"vehicle.{error}") from None


def _parts(name: str, kind: Callable[..., _Part], entries: Iterable[Section]) -> tuple[_Part, ...]:
    parts = []
    for index, entry in enumerate(entries):
        try:
            parts.append(kind(**dict(entry)))
        except ValueError as error:
            raise ScenarioError(f"vehicle.{name}.{index}.{error}") from None
    return tuple(parts)
