"""The premises about tracked bodies, as stated or derived (docs/simulator.md, "Derived tracking").

Deriving them takes real forces, which this package does not have. It asks whichever package
offers the entry point `tracking` in the group `rit_cbf.surveys`.
"""

from dataclasses import replace
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Protocol

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import cross, length
from rit_cbf.model.timers import nanoseconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.tracking import Derived, TrackingKeys
from rit_cbf.verifier.escape.alignment import can_align

if TYPE_CHECKING:
    from rit_cbf.scenario.model import Scenario

_LIMITS, _DRIFT = ("position_limit", "velocity_limit"), ("position", "velocity")
_BAND = "radius", "rate"
_SURVEYS = "rit_cbf.surveys"


class Survey(Protocol):
    """Finds the numbers that a body's tracking leaves out."""

    def __call__(self, scenario: "Scenario", keys: TrackingKeys) -> Derived | None:
        """None if the flight is too long. The scenario's own limits are only placeholders."""


def build_tracking(settings: Settings, keys: TrackingKeys) -> Tracking:
    """One body's premises, but for the band."""
    limits, drift = _pair(keys, _LIMITS), _pair(keys, _DRIFT) if keys.drift else None
    assert limits is not None
    assert drift or not keys.drift
    return Tracking(keys.body, nanoseconds(settings.interval_of(keys)), *limits, drift)


def with_band(mission: Mission, entries: tuple[TrackingKeys, ...]) -> Mission:
    """The mission with its target's band, if an escape can use one."""
    tracking = tuple(
        replace(each, band=_band(mission, keys)) if _takes_band(mission, keys) else each
        for each, keys in zip(mission.tracking, entries, strict=True)
    )
    return replace(mission, tracking=tracking)


def derived_numbers(tracking: Tracking, keys: TrackingKeys) -> dict[str, float]:
    """The premises in force that the user has not stated, by their keys."""
    names = _LIMITS + _DRIFT * bool(tracking.drift) + _BAND * bool(tracking.band)
    return {
        _key(name): number
        for name in names
        if keys.stated(name) is None and (number := keys.number(name)) is not None
    }


def surveyed(scenario: "Scenario") -> "Scenario":
    """The scenario with every number that its tracking needs. Only what it lacks is derived."""
    entries = scenario.settings.tracking
    outline = scenario
    if any(map(_lacking, entries)):
        outline = _with_entries(scenario, tuple(map(_with_placeholders, entries)))
    wanted = [
        _lacking(keys) or _lacking(keys, band=_takes_band(outline.mission, keys))
        for keys in entries
    ]
    found = tuple(
        _completed(outline, keys, f"tracking.{index}.{_key(names[0])}") if names else keys
        for index, (keys, names) in enumerate(zip(entries, wanted, strict=True))
    )
    return scenario if found == entries else _with_entries(scenario, found)


def without_derived(settings: Settings) -> Settings:
    """The settings as the user stated them."""
    entries = tuple(each.model_copy(update={"derived": None}) for each in settings.tracking)
    return settings.model_copy(update={"tracking": entries})


def without_stale(settings: Settings, earlier: Settings) -> Settings:
    """Changed settings, which keep what was derived only if all that it rests on is the same."""
    derived = any(each.derived for each in settings.tracking)
    stale = derived and _grounds(settings) != _grounds(earlier)
    return without_derived(settings) if stale else settings


def _grounds(settings: Settings) -> tuple[object, ...]:
    bounds = {"disturbance_bound": 0.0, "disturbance_gradient": 0.0}
    return (
        (settings.duration, settings.epoch, settings.dynamics.model_copy(update=bounds)),
        [each for each in settings.orbits() if each[0] != "chaser"],
        [each.time for each in settings.constraints if each.kind == "passive_safety"],
        [(each, settings.interval_of(each)) for each in without_derived(settings).tracking],
        (settings.plant.perturbations, settings.plant.bodies, settings.code),
    )


def _key(name: str) -> str:
    return name if name in _LIMITS else f"drift.{name}"


def _pair(keys: TrackingKeys, names: tuple[str, str]) -> tuple[float, float] | None:
    first, second = map(keys.number, names)
    return None if first is None or second is None else (first, second)


def _lacking(keys: TrackingKeys, *, band: bool = False) -> list[str]:
    names = _LIMITS + _DRIFT * bool(keys.drift) + _BAND * band
    return [name for name in names if keys.number(name) is None]


def _with_entries(scenario: "Scenario", entries: tuple[TrackingKeys, ...]) -> "Scenario":
    return replace(scenario, settings=scenario.settings.model_copy(update={"tracking": entries}))


def _with_placeholders(keys: TrackingKeys) -> TrackingKeys:
    """Enough to build a mission whose bodies a survey can fly."""
    return keys.model_copy(update={**dict.fromkeys(_LIMITS, 1.0), "drift": None})


def _completed(outline: "Scenario", keys: TrackingKeys, key: str) -> TrackingKeys:
    offered = entry_points(group=_SURVEYS, name="tracking")
    if not offered:
        raise ScenarioError(
            f"{key} is left to be derived, but no installed package offers the survey for that; "
            "state it, or install orbit_sim (in a checkout: make setup)"
        )
    survey: Survey = next(iter(offered)).load()
    if (found := survey(outline, keys)) is not None:
        left_out = {name: value for name, value in found if keys.stated(name) is None}
        return keys.model_copy(update={"derived": Derived.model_construct(**left_out)})
    if _lacking(keys) or any(map(keys.stated, _BAND)):
        raise ScenarioError(f"{key} cannot be derived for so long a flight; state it")
    return keys


def _takes_band(mission: Mission, keys: TrackingKeys) -> bool:
    allowed = keys.body == TARGET and keys.drift is not None and keys.drift.band
    return allowed and mission.escape != "off" and can_align(mission)


def _band(mission: Mission, keys: TrackingKeys) -> tuple[float, float] | None:
    """One that is derived is left out unless it at least halves the disturbance."""
    band, drift = _pair(keys, _BAND), keys.number("position")
    if band is None or drift is None or any(map(keys.stated, _BAND)):
        return band
    state = mission.target.states(np.zeros(1))[0, 0]
    radius = length(state[:3])
    motion = length(cross(state[:3], state[3:])) / radius**2
    # Without it each metre of range adds 6 n² P/a; with it, 6 n² rho/a + 2 n gamma.
    return band if 2.0 * (motion * band[0] + band[1] * radius / 3.0) < motion * drift else None
