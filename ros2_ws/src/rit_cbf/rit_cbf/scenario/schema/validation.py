"""Runs the models, and puts what pydantic finds into words that name the key and the remedy."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from rit_cbf.scenario import units
from rit_cbf.scenario.errors import ScenarioError, listed, refusal, shown, suggestion
from rit_cbf.scenario.schema.section import Section, annotation_of, kinds, section_for, sections
from rit_cbf.scenario.schema.settings import Settings
from rit_cbf.scenario.schema.values import Misfit, is_list


def validate(written: Mapping[str, Any]) -> Settings:
    """The typed scenario, or a ScenarioError for one fault in it."""
    actuator = written.get("actuator")
    thrust = isinstance(actuator, Mapping) and "continuous" in str(actuator.get("kind")).lower()
    command = units.ACCELERATION if thrust else units.SPEED
    try:
        return Settings.model_validate(written, context={"command": command})
    except ValidationError as error:
        # A misspelt key is also missing, and the misspelling says more.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise _in_words(first, written) from None


def _in_words(fault: ErrorDetails, written: Mapping[str, Any]) -> ScenarioError:
    path, section = _locate(fault["loc"], written)
    key, cause = ".".join(path), fault.get("ctx", {}).get("error")
    if fault["type"] == "missing":
        return ScenarioError(
            f"{key} is missing; it is {section.model_fields[path[-1]].description}"
        )
    if fault["type"] == "extra_forbidden":
        known = section.key_names()
        hint = _deeper(section, path) or suggestion(path[-1], known)
        return ScenarioError(f"unknown key {shown(key)}; {hint}the keys here are {listed(known)}")
    if isinstance(cause, Misfit):
        return ScenarioError(f"{key}{cause}")
    return refusal(key, fault["input"], str(cause or fault["msg"]))


def _locate(location: tuple[int | str, ...], node: Any) -> tuple[list[str], type[Section]]:
    """The parts of the dotted key, and the section that holds the last name among them."""
    path: list[str] = []
    annotation: Any = Settings
    section: type[Section] = Settings
    steps = iter(location)
    for step in steps:
        if isinstance(step, int):
            node = node[step] if is_list(node) else None
            path.append(_label(node, step))
            if kinds(annotation):
                next(steps, None)  # The kind, by which pydantic names the member of the union.
        elif not re.fullmatch(r"\(\w+\)", step) or (isinstance(node, Mapping) and step in node):
            section = section_for(annotation, node) or section
            annotation = annotation_of(section, step)
            node = node.get(step) if isinstance(node, Mapping) else None
            path.append(step)
    return path, section


def _label(item: object, index: int) -> str:
    """Messages call an item by its `name`, or else its index."""
    name = item.get("name") if isinstance(item, Mapping) else None
    return name if isinstance(name, str) and re.fullmatch(r"[\w -]{1,64}", name) else str(index)


def _deeper(section: type[Section], path: list[str]) -> str:
    """Suggest a key that belongs a level further down."""
    for name in reversed(section.key_names()):
        inner = sections(annotation_of(section, name))
        if len(inner) == 1 and path[-1] in inner[0].model_fields:
            return f"did you mean '{'.'.join((*path[:-1], name, path[-1]))}'? "
    return ""
