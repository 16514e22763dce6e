"""A resolved scenario as YAML, with a comment and a unit on each key."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import yaml

from rit_cbf.scenario import units
from rit_cbf.scenario.contact_field import Contacts
from rit_cbf.scenario.fields import Field, Quantity, Sources, Timer, Vector
from rit_cbf.scenario.schema import SCENARIO
from rit_cbf.scenario.sections import ListOf, Section, Variant

_COMMENT_COLUMN = 38
_Line = tuple[str, str]


def write_yaml(document: Mapping[str, Any]) -> str:
    """Text that reads back as the same document, to the last bit."""
    command = "m/s" if document["actuator"]["kind"] == "impulsive" else "m/s2"
    lines = []
    for text, comment in _section(SCENARIO, document, command):
        if text.endswith(":") and not text.startswith(" "):
            lines.append("")
        lines.append(f"{text.ljust(_COMMENT_COLUMN)}  # {comment}" if comment else text)
    return "\n".join(lines) + "\n"


def _section(section: Section, values: Mapping[str, Any], command: str) -> Iterator[_Line]:
    for name, value in values.items():
        key = section.by_name[name]
        unit = _unit(key.field).replace(units.COMMAND.unit, command)
        comment = f"[{unit}] {key.comment}" if unit else key.comment
        if value and isinstance(key.field, (Section, ListOf, Sources)):
            yield f"{name}:", comment
            yield from ((f"  {text}", note) for text, note in _block(key.field, value, command))
        else:
            yield f"{name}: {'none' if value is None else _inline(value)}", comment


def _block(field: Field, value: Any, command: str) -> Iterator[_Line]:
    if isinstance(field, Section):
        yield from _section(field, value, command)
    elif isinstance(field, ListOf):
        commented = set()
        for item in value:
            kind = item.get("kind")
            section = field.item.kinds[kind] if isinstance(field.item, Variant) else field.item
            for number, (text, comment) in enumerate(_block(section, item, command)):
                yield ("  " if number else "- ") + text, "" if kind in commented else comment
            commented.add(kind)
    else:
        # One quoted line of YAML for each line of code keeps it readable, and every character safe.
        for name, source in value.items():
            yield f'{_quoted(name)}: "\\', ""
            for line in source.splitlines(keepends=True):
                yield "  " + "\\" * line.startswith(" ") + _quoted(line)[1:-1] + "\\", ""
            yield '  "', ""


def _unit(field: Field) -> str:
    if isinstance(field, Vector):
        field = field.component
    if isinstance(field, Quantity):
        return field.dimension.unit
    return "s" if isinstance(field, (Timer, Contacts)) else ""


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
