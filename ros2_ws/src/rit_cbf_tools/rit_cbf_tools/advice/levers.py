"""The things that a user can change, each as the keys that ease it by a factor.

No lever lowers a bound on what the plant does by itself, since a run would then break that premise.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from rit_cbf.certification.intervals import interval_overrides
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.schema.constraints import own_orbit
from rit_cbf.scenario.schema.section import Section

Changes = dict[str, object]

_SIZES = {
    "keep_out_sphere": {"radius": -1},
    "keep_out_ellipsoid": {"semi_axes": -1},
    "keep_out_covariance": {"radius": -1},
    "keep_in_sphere": {"radius": 1},
    "box": {"half_widths": 1},
    "icosahedron": {"size": 1},
    "speed_limit": {"base_speed": 1, "slope": 1},
    "passive_safety": {"time": -1},
}
"""For each kind of constraint, the keys that give more room as they grow (1) or shrink (-1)."""


class Lever(NamedTuple):
    """`changes` takes a factor above 1, which counts if it is `graded`, and rounds its numbers."""

    name: str
    changes: Callable[[float], Changes]
    graded: bool = True


def switches(scenario: Scenario) -> Changes:
    """What must be switched on before any escape is looked for."""
    keys = scenario.settings.filter
    needed = {
        "filter.enabled": (not keys.enabled, True),
        "filter.watch": (keys.watch, False),
        "filter.escape": (keys.escape == "off", "auto"),
    }
    return {key: value for key, (wrong, value) in needed.items() if wrong}


def missing_drifts(scenario: Scenario) -> Changes:
    """A derived drift for each tracked body that has none."""
    entries = enumerate(scenario.settings.tracking)
    return {f"tracking.{index}.drift": "auto" for index, each in entries if each.drift is None}


def levers(scenario: Scenario, constraints: Iterable[str]) -> Iterator[Lever]:
    """Those that this scenario has, with the sizes of these constraints."""
    actuator, names = scenario.settings.actuator, set(constraints)
    strength = dict.fromkeys(("limit", "axis_limits", "acceleration"), 1)
    errors = dict.fromkeys(("relative_error", "error_cap", "fixed_error", "minimum"), -1)
    found = [
        Lever("fix interval", partial(_interval, scenario)),
        Lever("fix error", partial(_fix_error, scenario)),
        Lever("thrust", partial(_eased, "actuator", actuator, strength)),
        *(
            Lever(f"size of {each.name}", partial(_size, scenario, index))
            for index, each in enumerate(scenario.settings.constraints)
            if each.name in names
        ),
        Lever("thruster error", partial(_eased, "actuator", actuator, errors)),
        Lever("delta-v budget", partial(_eased, "actuator", actuator, {"budget": 1})),
        Lever("tracking", partial(_tracking, scenario), graded=False),
    ]
    return (each for each in found if each.changes(2.0))


def _scaled(value: Any, factor: float) -> Any:
    """To two digits, and further from the old value rather than nearer. A unit is kept."""
    if isinstance(value, tuple):
        return [_scaled(each, factor) for each in value]
    if isinstance(value, str):
        number, unit = value.split(maxsplit=1)
        return f"{_scaled(float(number), factor):g} {unit}"
    if not value:
        return value
    step = 10.0 ** (math.floor(math.log10(abs(value) * factor)) - 1)
    steps = round(abs(value) * factor / step, 6)
    rounded = (math.ceil(steps) if factor > 1.0 else math.floor(steps)) * step
    return math.copysign(float(f"{rounded:.3g}"), value)


def _eased(path: str, section: Section, signs: dict[str, int], factor: float) -> Changes:
    return {
        f"{path}.{name}": _scaled(value, factor**sign)
        for name, sign in signs.items()
        if (value := getattr(section, name))
    }


def _interval(scenario: Scenario, factor: float) -> Changes:
    """Burns must then be allowed to follow each other sooner, too."""
    timers, keys = scenario.timers, scenario.settings.timers
    old, period = timers.max_measurement_interval, timers.sample_period
    interval = max(round(1e9 * _scaled(seconds(old), 1.0 / factor)) // period, 1) * period
    if interval >= old:
        return {}
    changes = {
        key: value
        for key, value in interval_overrides(scenario, interval).items()
        if value != getattr(keys, key.removeprefix("timers."))
    }
    if not isinstance(keys.dwell_time, str) and 3 * timers.dwell_time > interval:
        dwell = min(timers.dwell_time * interval // old, timers.dwell_time) // period * period
        changes["timers.dwell_time"] = seconds(dwell)
    return changes


def _fix_error(scenario: Scenario, factor: float) -> Changes:
    keys = scenario.settings.station
    changes = _eased("station", keys, {"position_limit": -1, "velocity_limit": -1}, factor)
    if keys.range_model:
        gains = {"position_gain": -1, "velocity_gain": -1}
        changes |= _eased("station.range_model", keys.range_model, gains, factor)
    if keys.covariance:
        # Rounding each entry could make it indefinite. The limits were rounded down by under 10 %.
        share = _scaled(0.8 / factor**2, 1.0)
        rows = [[float(f"{share * each:.12g}") for each in row] for row in keys.covariance.matrix]
        changes["station.covariance.matrix"] = rows
    return changes


def _size(scenario: Scenario, index: int, factor: float) -> Changes:
    entry = scenario.settings.constraints[index]
    path = f"constraints.{index if '.' in entry.name or '=' in entry.name else entry.name}"
    if (orbit := own_orbit(entry)) and orbit.conjunction:
        return {}  # Its size comes from the message, and is no key of the user's file.
    if entry.kind == "approach_cone":
        wider = min(_scaled(entry.half_angle, factor), 85.0)
        return {f"{path}.half_angle": wider} if wider > entry.half_angle else {}
    if entry.kind == "approach_plane":
        return _eased(path, entry, {"distance": -1 if entry.distance > 0.0 else 1}, factor)
    if entry.kind == "polytope":
        changes: Changes = {}
        for number, face in enumerate(entry.faces):
            signs = {"distance": 1 if face.distance > 0.0 else -1}
            changes |= _eased(f"{path}.faces.{number}", face, signs, factor)
        return changes
    return _eased(path, entry, _SIZES.get(entry.kind, {}), factor)


def _tracking(scenario: Scenario, factor: float) -> Changes:
    """Stated premises about bodies may be far above the plant's. The factor plays no part."""
    changes: Changes = {}
    for index, keys in enumerate(scenario.settings.tracking):
        for name in ("position_limit", "velocity_limit"):
            if keys.stated(name) is not None:
                changes[f"tracking.{index}.{name}"] = "auto"
        if keys.drift is None or keys.drift != type(keys.drift)():
            changes[f"tracking.{index}.drift"] = "auto"
    return changes
