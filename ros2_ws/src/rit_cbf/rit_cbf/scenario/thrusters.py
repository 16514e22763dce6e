"""The actuator of a scenario, with its newtons divided by the mass."""

from typing import Any

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario.errors import refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.thrust import per_kilogram
from rit_cbf.scenario.world import World

_OF_THE_SCENARIO = "kind", "mass", "axis_limits", "frame", "timing_error", "missed_burns"


def command_size(settings: Settings, key: str, value: float | str) -> float:
    """The value of a key in m/s or m/s²."""
    try:
        return per_kilogram(value, (settings.vehicle or settings.actuator).mass)
    except ValueError as error:
        raise refusal(key, value, str(error)) from None


def build_actuator(settings: Settings, world: World) -> Actuator:
    """Raises ValueError if its keys do not fit one another."""
    keys = settings.actuator
    sizes: dict[str, Any] = {
        name: command_size(settings, f"actuator.{name}", value)
        for name, value in keys
        if name not in _OF_THE_SCENARIO and value is not None
    }
    lag, axes = nanoseconds(keys.timing_error), _axis_limits(settings, world)
    return Actuator(
        keys.impulsive, timing_error=lag, axes=axes, planar=settings.dynamics.planar, **sizes
    )


def _axis_limits(settings: Settings, world: World) -> AxisLimits | None:
    keys = settings.actuator
    if keys.axis_limits is None:
        return None
    x, y, z = (command_size(settings, "actuator.axis_limits", each) for each in keys.axis_limits)
    if keys.frame == "inertial":
        return AxisLimits((x, y, z))
    world.require_orbit("target", "actuator.frame")
    return AxisLimits((x, y, z), world.target, nanoseconds(settings.timers.sample_period))
