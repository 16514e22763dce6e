"""The kinds of value that a key can hold, as annotations that read what people write."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from rit_cbf.scenario import limits, units
from rit_cbf.scenario.errors import listed, shown, suggestion
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.text import SAVE_AS_UTF8, UNREADABLE
from rit_cbf.scenario.files.yaml_reader import Unquoted, typed
from rit_cbf.scenario.units import Dimension

Json: TypeAlias = dict[str, Any]


class Misfit(ValueError):
    """A fault whose text follows the key directly. Any other ValueError says what is accepted."""


class Reader:
    """Turns what the user wrote into the resolved value, which it reads back unchanged."""

    def read(self, value: Any) -> Any:
        """The value for pydantic to check, or a ValueError that says what is accepted."""
        raise NotImplementedError

    def written(self, resolved: Json) -> Json:
        """The JSON Schema of what may be written, given that of the resolved value."""
        return resolved

    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> Any:
        return self.read(value)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.with_info_before_validator_function(self._validate, handler(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> Json:
        return self.written(handler(schema))


def is_list(value: object) -> bool:
    """Whether the value is a list, a tuple or an array."""
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True, eq=False)
class Quantity(Reader):
    """A finite number with an optional unit, from `least` to `most`; `strict` excludes both."""

    dimension: Dimension = units.NUMBER
    least: float = -math.inf
    most: float = math.inf
    strict: bool = False

    def read(self, value: Any) -> float:
        """The number in the dimension's own unit."""
        number = units.parse_quantity(value, self.dimension)
        on_edge = self.strict and number in (self.least, self.most)
        if on_edge or not self.least <= number <= self.most:
            words = ("more than", "less than") if self.strict else ("at least", "at most")
            bounds = [
                f"{word} {bound:g} {self.dimension.unit}".strip()
                for word, bound in zip(words, (self.least, self.most), strict=True)
                if math.isfinite(bound)
            ]
            raise ValueError(f"it must be {' and '.join(bounds)}")
        return number

    def written(self, resolved: Json) -> Json:
        """A number within the bounds, or text that starts with one."""
        words = ("exclusiveMinimum", "exclusiveMaximum") if self.strict else ("minimum", "maximum")
        bounds = zip(words, (self.least, self.most), strict=True)
        limited = {word: bound for word, bound in bounds if math.isfinite(bound)}
        return {"type": ["number", "string"], "pattern": r"^\s*[-+\u2212]?\.?[0-9]", **limited}

    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> float:
        if self.dimension is not units.COMMAND:
            return self.read(value)
        command = (info.context or {}).get("command", units.SPEED)
        return Quantity(command, self.least, self.most, self.strict).read(value)


@dataclass(frozen=True)
class Three(Reader):
    """The components of a vector."""

    def read(self, value: Any) -> tuple[Any, ...]:
        """The three values."""
        if not is_list(value) or len(value) != 3:
            hint = ", with decimal points and not commas" * (is_list(value) and len(value) > 3)
            raise ValueError(f"give three values as [x, y, z]{hint}")
        return tuple(value)


@dataclass(frozen=True)
class Items(Reader):
    """From `least` to `most` items."""

    most: int
    least: int = 0

    def read(self, value: Any) -> tuple[Any, ...]:
        """The items."""
        if not is_list(value):
            raise ValueError("give a list, with a dash before each item")
        if not self.least <= len(value) <= self.most:
            raise Misfit(f" has {len(value)} items; the limits are {self.least} and {self.most}")
        return tuple(value)

    def written(self, resolved: Json) -> Json:
        """An array of that length."""
        return {**resolved, "minItems": self.least, "maxItems": self.most}


@dataclass(frozen=True)
class Integer(Reader):
    """A whole number from `least` to `most`."""

    least: int
    most: int

    def read(self, value: Any) -> int:
        """The number."""
        whole = re.fullmatch(r"([+-]?[0-9]{1,30})(\.0*)?", str(value).strip())
        if whole is None or not self.least <= int(whole[1]) <= self.most:
            raise ValueError(f"give a whole number from {self.least} to {self.most}")
        return int(whole[1])

    def written(self, resolved: Json) -> Json:
        """An integer within the bounds."""
        return {**resolved, "minimum": self.least, "maximum": self.most}


class _Flag(Reader):
    def read(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise ValueError("give true or false")
        return word in ("true", "yes", "on")

    def written(self, resolved: Json) -> Json:
        return {"enum": [True, False, "yes", "no", "on", "off"]}


@dataclass(frozen=True)
class Pattern(Reader):
    """A text that matches `pattern`."""

    pattern: str
    accepted: str

    def read(self, value: Any) -> str:
        """The text."""
        if isinstance(value, str) and UNREADABLE in value:
            raise ValueError(SAVE_AS_UTF8)
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise ValueError(self.accepted)
        return str(value)

    def written(self, resolved: Json) -> Json:
        """Text, which an editor takes for a number if it looks like one."""
        return {"type": ["string", "number"]}


PLUGIN = re.compile(r"(?P<source>[^:\x00-\x1f]{1,500}\.py|\w[\w.]{0,200}):(?P<attribute>\w[\w.]*)")


@dataclass(frozen=True)
class Choice(Reader):
    """One of some names or, if `plugin`, the user's own `module:attribute` or `file.py:name`."""

    names: Sequence[str]
    plugin: bool = False

    def read(self, value: Any) -> str:
        """The name. YAML 1.1 and Python callers may give False for `off`."""
        word = value.strip() if isinstance(value, str) else "off" * (value is False)
        if word.lower() in self.names:
            return word.lower()
        if self.plugin and PLUGIN.fullmatch(word):
            return word
        options = [*self.names, *["module:attribute", "file.py:attribute"] * self.plugin]
        raise ValueError(f"{suggestion(word, self.names)}give one of {listed(options)}")

    def written(self, resolved: Json) -> Json:
        """The names, or text with a colon."""
        names: list[Json] = [{"enum": list(self.names)}] * bool(self.names)
        return {"anyOf": names + [{"type": "string", "pattern": ".:."}] * self.plugin}


class _Date(Reader):
    def read(self, value: Any) -> str:
        return format_date(parse_date(str(value)))


@dataclass(frozen=True)
class Tie:
    """A time that follows T_M: `share` times T_M, plus `offset` seconds."""

    share: float
    offset: float

    @classmethod
    def parse(cls, text: str) -> "Tie":
        """Read `[share *] measurement_interval [+|- time]`, or raise ValueError."""
        pattern = r"(?:([^*]+)\*)? ?measurement_interval ?(?:([+-])(.+))?"
        match = re.fullmatch(pattern, " ".join(text.split()))
        if match is None:
            raise ValueError(
                "give a time, or tie it as in `measurement_interval - 6 s` or "
                "`0.5 * measurement_interval`"
            )
        share = units.parse_quantity(match[1], units.RATIO) if match[1] else 1.0
        offset = units.parse_quantity(match[3], units.TIME) if match[3] else 0.0
        return cls(share, -offset if match[2] == "-" else offset)

    def __str__(self) -> str:
        share = f"{self.share!r} * " * (self.share != 1.0)
        offset = f" {'+-'[self.offset < 0]} {repr(abs(self.offset)).removesuffix('.0')} s"
        return f"{share}measurement_interval{offset * bool(self.offset)}"


class _Timer(Quantity):
    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> Any:
        if isinstance(value, str) and re.search(r"_|interval", value):
            return str(Tie.parse(value))
        return self.read(value)

    def written(self, resolved: Json) -> Json:
        tie = {"type": "string", "pattern": "measurement_interval"}
        return {"anyOf": [super().written(resolved), tie]}


class _Options(Reader):
    def read(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise ValueError("give keys and values, as in {height: 2.5}")
        return {str(key): self._plain(item, f".{key}", 0) for key, item in value.items()}

    def _plain(self, value: Any, path: str, depth: int) -> Any:
        """The value, with numbers and flags as YAML 1.2 reads them."""
        accepted = ""
        if depth > limits.NESTING // 2:
            accepted = f"options may nest {limits.NESTING // 2} levels deep"
        elif isinstance(value, Mapping):
            return {str(k): self._plain(v, f"{path}.{k}", depth + 1) for k, v in value.items()}
        elif is_list(value):
            return [self._plain(v, f"{path}.{k}", depth + 1) for k, v in enumerate(value)]
        value = typed(value) if isinstance(value, Unquoted) else value
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            accepted = "give a finite number"
        elif isinstance(value, str) and UNREADABLE in value:
            accepted = SAVE_AS_UTF8
        elif not (accepted or value is None or isinstance(value, (str, int, float))):
            accepted = "give a number, a flag, text, a list or a mapping"
        if accepted:
            raise Misfit(f"{path} is {shown(value)}; {accepted}")
        return value


class _Sources(Reader):
    def read(self, value: Any) -> dict[str, str]:
        if not isinstance(value, Mapping):
            raise ValueError("give file names, each with the file's text")
        for name, text in value.items():
            if not isinstance(text, str):
                raise Misfit(f".{name} is {shown(text)}; give the text of {shown(name)}")
        return {str(name): str(text) for name, text in value.items()}


Flag: TypeAlias = Annotated[bool, _Flag()]
Text: TypeAlias = Annotated[
    str,
    Pattern(
        r"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]{1,500}",
        "give one line of text, of at most 500 characters",
    ),
]
Name: TypeAlias = Annotated[
    str,
    Pattern(
        r"[^\W\d][\w -]{0,63}(?<! )",
        "give up to 64 letters, digits, spaces, - and _, starting with a letter",
    ),
]
FilePath: TypeAlias = Annotated[str, Pattern(r"[^\x00\ud800-\udfff]+", "give the path of a file")]
Date: TypeAlias = Annotated[str, _Date()]
"""An instant, resolved to ISO 8601 in UTC."""
Timer: TypeAlias = Annotated[float | str, _Timer(units.TIME, 0)]
"""Seconds, or a `Tie` as text."""
Options: TypeAlias = Annotated[dict[str, Any], _Options()]
"""Keys that the schema does not know, for the user's own code."""
Sources: TypeAlias = Annotated[dict[str, str], _Sources()]
"""The text of Python files, by name."""

Time: TypeAlias = Annotated[float, Quantity(units.TIME, 0)]
Span: TypeAlias = Annotated[float, Quantity(units.TIME, 0, strict=True)]
Length: TypeAlias = Annotated[float, Quantity(units.LENGTH, 0)]
SignedLength: TypeAlias = Annotated[float, Quantity(units.LENGTH)]
Speed: TypeAlias = Annotated[float, Quantity(units.SPEED, 0)]
PositiveSpeed: TypeAlias = Annotated[float, Quantity(units.SPEED, 0, strict=True)]
Share: TypeAlias = Annotated[float, Quantity(units.RATIO, 0, 1)]

_Coordinate: TypeAlias = Annotated[float, Quantity(units.LENGTH, -1e15, 1e15)]
_Rate: TypeAlias = Annotated[float, Quantity(units.SPEED, -3e8, 3e8)]
Position: TypeAlias = Annotated[tuple[_Coordinate, _Coordinate, _Coordinate], Three()]
Velocity: TypeAlias = Annotated[tuple[_Rate, _Rate, _Rate], Three()]
ZERO = (0.0, 0.0, 0.0)
