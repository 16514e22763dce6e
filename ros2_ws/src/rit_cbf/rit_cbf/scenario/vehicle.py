"""The vehicle of a scenario, and what a vehicle or a table asks of the other sections."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from rit_cbf.model.actuator import FLOAT32
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import nanoseconds
from rit_cbf.model.vehicle import StarTracker, Thruster, Vehicle, Wheel
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.section import Section, says_none

_Part = TypeVar("_Part")
_NOT_FOR_A_VEHICLE = {
    "timing_error": "no bound covers a vehicle's command that is off its time",
    "missed_burns": "no bound covers a vehicle's missed command",
}
_NOT_FOR_VALVES = {
    **dict.fromkeys(
        ("relative_error", "error_cap", "fixed_error", "minimum", "axis_limits"),
        "it follows from vehicle.thrusters and their errors",
    ),
    "budget": "it would not count what the valves spend on turning",
}


def with_default_actuator(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """A vehicle holds each command for a sample, so it needs no `actuator` section."""
    actuator = written.get("actuator")
    if says_none(written.get("vehicle")) or not (actuator is None or isinstance(actuator, Mapping)):
        return written
    return {**written, "actuator": {"kind": "continuous", **(actuator or {})}}


def require_fitting(settings: Settings) -> None:
    """Refuse what no bound covers on a table, or for a vehicle."""
    if settings.dynamics.planar:
        _require_a_table(settings)
    if (vehicle := settings.vehicle) is None:
        return
    actuator, unfit = settings.actuator, dict(_NOT_FOR_A_VEHICLE)
    if actuator.impulsive:
        raise refusal("actuator.kind", actuator.kind, "a vehicle's is continuous; leave it out")
    if actuator.mass not in (None, vehicle.mass):
        raise refusal("actuator.mass", actuator.mass, "vehicle.mass differs; leave it out")
    if vehicle.thrusters and (skips := settings.timers.missed_samples):
        raise refusal("timers.missed_samples", skips, "the attitude filter can skip none; give 0")
    if vehicle.thrusters and (share := actuator.report_tolerance) > FLOAT32:
        accepted = "valves that give another force give another torque, which no bound covers"
        raise refusal("actuator.report_tolerance", share, f"{accepted}; leave it out")
    for name, reason in (unfit | _NOT_FOR_VALVES if vehicle.thrusters else unfit).items():
        if value := getattr(actuator, name):
            raise refusal(f"actuator.{name}", value, f"{reason}; leave it out")


def _require_a_table(settings: Settings) -> None:
    if settings.dynamics.model != "double_integrator":
        raise refusal("dynamics.planar", True, "it needs dynamics.model double_integrator")
    if settings.station.relative:
        raise refusal("station.relative", True, "under dynamics.planar give absolute fixes")
    if vehicle := settings.vehicle:
        for name in ("attitude", "rate"):
            if any((value := getattr(vehicle, name))[:2]):
                accepted = "under dynamics.planar it turns about z alone, so give 0 for x and y"
                raise refusal(f"vehicle.{name}", list(value), accepted)


def require_on_the_table(settings: Settings, start: Array) -> None:
    """Refuse a start that a table does not hold."""
    if settings.dynamics.planar and start[2::3].any():
        raise ScenarioError(
            f"chaser starts at z = {start[2]:g} m, with {start[5]:g} m/s along z; under "
            "dynamics.planar both must be 0"
        )


def build_vehicle(settings: Settings) -> Vehicle | None:
    """None if the chaser is a point."""
    if (keys := settings.vehicle) is None:
        return None
    tracker, period = keys.star_tracker, nanoseconds(settings.timers.sample_period)
    interval = period if tracker.interval is None else nanoseconds(tracker.interval)
    if interval % period:
        accepted = f"give a whole number of samples of {settings.timers.sample_period:g} s"
        raise refusal("vehicle.star_tracker.interval", tracker.interval, accepted)
    angle, shortest = math.radians(tracker.angle_limit), nanoseconds(tracker.min_interval or 0)
    if shortest > interval:
        accepted = "give at most the interval"
        raise refusal("vehicle.star_tracker.min_interval", tracker.min_interval, accepted)
    fixes = StarTracker(interval, angle, tracker.rate_limit, tracker.gyro, shortest or None)
    fields: dict[str, Any] = dict(keys) | {
        "inertia": np.array(keys.inertia),
        "star_tracker": fixes,
        "thrusters": _parts("thrusters", Thruster, keys.thrusters),
        "wheels": _parts("wheels", Wheel, keys.wheels),
        "alignment_error": math.radians(keys.alignment_error),
    }
    del fields["attitude"], fields["rate"], fields["top_rate"]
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
