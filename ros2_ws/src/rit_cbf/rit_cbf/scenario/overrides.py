"""Changes to a scenario by dotted key, from the command line or from Python."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, listed, shown, suggestion
from rit_cbf.scenario.files.yaml_reader import read_yaml
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.section import annotation_of, section_for
from rit_cbf.scenario.schema.values import Items, is_list


def flag_overrides(
    *,
    seed: int | str | None = None,
    duration: float | str | None = None,
    measurement_interval: float | str | None = None,
    disturbance: str | None = None,
    guidance: str | None = None,
    tube: str | None = None,
    sets: Iterable[str] | None = (),
) -> dict[str, object]:
    """The overrides for the shared command-line flags. A flag that is None or empty is not set.

    Each of `sets` is KEY=VALUE, with the value in YAML. The named flags win over them.
    """
    overrides: dict[str, object] = {}
    for assignment in sets or ():
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise ScenarioError(f"--set {shown(assignment)}: give KEY=VALUE, as in seed=3")
        try:
            overrides.pop(key.strip(), None)  # They apply in order, so a repeat moves to the end.
            overrides[key.strip()] = read_yaml(text)
        except ScenarioError as error:
            raise ScenarioError(f"--set {key}: {error}") from None
    flags = {
        "seed": seed,
        "duration": duration,
        "timers.measurement_interval": measurement_interval,
        "plant.disturbance": disturbance,
        "guidance.law": guidance,
        "filter.tube": tube,
    }
    return overrides | {key: value for key, value in flags.items() if value not in (None, "")}


def apply_overrides(document: Any, overrides: Mapping[str, object]) -> Any:
    """A copy of the document with each key set. Validation comes afterwards."""
    for key, value in overrides.items():
        parts = key.split(".")
        if not all(parts) or len(parts) > limits.NESTING:
            raise ScenarioError(f"cannot set {shown(key)}; give a key such as actuator.limit")
        try:
            document = _with_value(document, Settings, parts, value)
        except ScenarioError as error:
            raise ScenarioError(f"cannot set {key}: {error}") from None
    return document


def _with_value(node: Any, annotation: Any, parts: list[str], value: object) -> Any:
    """Copy only along the path: YAML aliases share their lists and mappings."""
    if not parts:
        return value
    part, rest = parts[0], parts[1:]
    growing = any(isinstance(each, Items) for each in get_args(annotation))
    if is_list(node) or growing:
        items = list(node) if is_list(node) else []
        index = _index(items, part, growing=growing)
        items += [None] * (index == len(items))
        item = get_args(get_args(annotation)[0])[0] if growing else None
        items[index] = _with_value(items[index], item, rest, value)
        return items
    if node is not None and not isinstance(node, Mapping) and node != "none":
        raise ScenarioError(f"{shown(node)} is a single value, with no {shown(part)} inside it")
    mapping = dict(node) if isinstance(node, Mapping) else {}
    section = section_for(annotation, mapping)
    if section and issubclass(section, Orbit) and part in Orbit.forms and part not in mapping:
        mapping = {name: mapping[name] for name in mapping.keys() & {"attitude"}}
    field = section.model_fields.get(part) if section else None
    current = mapping.get(part, field.default if field and is_list(field.default) else None)
    mapping[part] = _with_value(current, section and annotation_of(section, part), rest, value)
    return mapping


def _index(items: list[Any], part: str, *, growing: bool) -> int:
    """The item with this name or number. The number after the last adds an item."""
    names = {str(item["name"]): index for index, item in enumerate(items) if _is_named(item)}
    if part in names:
        return names[part]
    last = len(items) - (not growing)
    if part.isdecimal() and len(part) < 10 and int(part) <= last:
        return int(part)
    by_name = f", or one of {listed(names)}" * bool(names)
    raise ScenarioError(
        f"there is no item {shown(part)}; {suggestion(part, names)}"
        f"give an index from 0 to {last}{by_name}"
    )


def _is_named(item: object) -> bool:
    return isinstance(item, Mapping) and "name" in item
