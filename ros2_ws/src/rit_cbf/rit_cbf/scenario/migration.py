"""Scenarios of earlier formats, as the newest one says the same."""

from collections.abc import Mapping
from typing import Any

from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.schema import FORMAT_VERSION
from rit_cbf.scenario.schema.section import says_none
from rit_cbf.scenario.schema.values import Integer, is_list

_DEFAULTS_OF_FORMAT_1: Mapping[str, Mapping[str, object]] = {
    "actuator": {"report_tolerance": 0.0},
    "filter": {"escape": "off", "lookahead": 1.0, "decay_rate": 4e-4},
}
_DEFAULTS_OF_FORMAT_2: Mapping[str, Mapping[str, object]] = {
    "filter": {"foresight": False},
    "guidance": {"smoothing": False},
}


def migrated(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys in the newest format. A file that states no version is taken to be in that."""
    try:
        version = Integer(1, 10**9).read(written.get("format_version"))
    except ValueError:
        return written  # None is stated, or validation will name the fault.
    if version > FORMAT_VERSION:
        raise ScenarioError(
            f"format_version is {version}, but this rit-cbf reads {FORMAT_VERSION}; upgrade it"
        )
    keys = {**written, "format_version": FORMAT_VERSION}
    earlier = (_DEFAULTS_OF_FORMAT_1, _DEFAULTS_OF_FORMAT_2)[version - 1 :]
    for name, defaults in (section for each in earlier for section in each.items()):
        section = {} if keys.get(name) is None else keys[name]
        if isinstance(section, Mapping):
            keys[name] = {**defaults, **section}
    if version < 3 and is_list(keys.get("constraints")):
        keys["constraints"] = list(map(_with_a_round_zone, keys["constraints"]))
    if version < 3 and is_list(keys.get("tracking")):
        keys["tracking"] = [_switched_off(each, "drift", "band") for each in keys["tracking"]]
    if version < 3 and "station" in keys:
        keys["station"] = _switched_off(keys["station"], "range_model", "premise")
    return keys


def _switched_off(entry: Any, section: str, premise: str) -> Any:
    """Before format 3, this premise was not taken for granted."""
    keys = entry.get(section) if isinstance(entry, Mapping) else None
    return {**entry, section: {premise: False, **keys}} if isinstance(keys, Mapping) else entry


def _with_a_round_zone(entry: Any) -> Any:
    """Before format 3, a conjunction message widened a sphere alike in every direction."""
    orbit = entry.get("orbit") if isinstance(entry, Mapping) else None
    if not isinstance(orbit, Mapping) or says_none(orbit.get("cdm")):
        return entry
    if str(entry.get("kind")).strip().lower() != "keep_out_sphere":
        return entry
    return {**entry, "orbit": {"isotropic": True, **orbit}}
