"""A resolved scenario as YAML, with a comment and a unit on each key."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import yaml

from rit_cbf.scenario import units
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.section import Section, annotation_of, parts, section_for
from rit_cbf.scenario.schema.values import Quantity

_COMMENT_COLUMN = 38
_Line = tuple[str, str]


def write_yaml(document: Mapping[str, Any]) -> str:
    """Text that reads back as the same document, to the last bit."""
    command = "m/s" if document["actuator"]["kind"] == "impulsive" else "m/s2"
    lines = []
    for text, comment in _section(Settings, document, command):
        if text.endswith(":") and not text.startswith(" "):
            lines.append("")
        lines.append(f"{text.ljust(_COMMENT_COLUMN)}  # {comment}" if comment else text)
    return "\n".join(lines) + "\n"


def _section(section: type[Section], values: Mapping[str, Any], command: str) -> Iterator[_Line]:
    for name, value in values.items():
        annotation = annotation_of(section, name)
        comment = section.model_fields[name].description or ""
        block = list(_sources(value) if name == "code" else _block(annotation, value, command))
        if block:
            yield f"{name}:", comment
            yield from ((f"  {text}", note) for text, note in block)
        else:
            unit = _unit(annotation).replace(units.COMMAND.unit, command)
            text = f"{name}: {'none' if value is None else _inline(value)}"
            yield text, f"[{unit}] {comment}" if unit else comment


def _block(annotation: Any, value: Any, command: str) -> Iterator[_Line]:
    """The lines of a section, of a list of them or of a table; none for any other value."""
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        yield from ((f"- {_inline(row)}", "") for row in value)
        return
    commented = set()
    for item in value if isinstance(value, list) else [value]:
        section = section_for(annotation, item) if isinstance(item, Mapping) else None
        if section is None:
            return
        for number, (text, comment) in enumerate(_section(section, item, command)):
            indent = ("  " if number else "- ") * isinstance(value, list)
            yield indent + text, "" if item.get("kind") in commented else comment
        commented.add(item.get("kind"))


def _sources(code: Mapping[str, str]) -> Iterator[_Line]:
    """One quoted line of YAML for each line of code keeps it readable, and every character safe."""
    for name, source in code.items():
        yield f'{_quoted(name)}: "\\', ""
        for line in source.splitlines(keepends=True):
            yield "  " + "\\" * line.startswith(" ") + _quoted(line)[1:-1] + "\\", ""
        yield '  "', ""


def _unit(annotation: Any) -> str:
    quantities = (part for part in parts(annotation) if isinstance(part, Quantity))
    return next((quantity.dimension.unit for quantity in quantities), "")


def _inline(value: Any) -> str:
    if isinstance(value, str):
        plain = re.fullmatch(r"[A-Za-z]\w*( [-+] [\d.]+ s)?", value, re.ASCII)
        reserved = value.lower() in ("null", "true", "false", "yes", "no", "on", "off")
        return value if plain and not reserved else _quoted(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        if abs(value) >= 1e9:
            return np.format_float_scientific(value, trim="0")
        # YAML 1.1 readers take an exponent for text unless a point comes before it.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))
    return "null" if value is None else str(value).lower()


def _quoted(text: str) -> str:
    return yaml.safe_dump(text, default_style='"', width=math.inf, allow_unicode=True).rstrip("\n")
