"""The kinds of value that a key can hold. Each validates itself and says what it accepts."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rit_cbf.scenario import limits, units
from rit_cbf.scenario.errors import listed, refusal, shown, suggestion
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.text import SAVE_AS_UTF8, UNREADABLE
from rit_cbf.scenario.files.yaml_reader import Unquoted, typed
from rit_cbf.scenario.units import Dimension


@dataclass(frozen=True)
class Place:
    """Where a value stands: its dotted key, and what a command is measured in there."""

    key: str
    command: Dimension

    def at(self, part: object) -> "Place":
        """The place of a key or an item inside this one."""
        return Place(f"{self.key}.{part}" if self.key else str(part), self.command)


class Field(Protocol):
    """Turns what the user wrote into the resolved value, which it reads back unchanged."""

    def read(self, value: Any, place: Place) -> Any:
        """The resolved value, or a ScenarioError."""


def is_list(value: object) -> bool:
    """Whether the value is a list, a tuple or an array."""
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True)
class Quantity:
    """A finite number with an optional unit, from `least` to `most`; `strict` excludes both."""

    dimension: Dimension = units.NUMBER
    least: float = -math.inf
    most: float = math.inf
    strict: bool = False

    def read(self, value: Any, place: Place) -> float:
        """The number in the dimension's own unit."""
        dimension = place.command if self.dimension is units.COMMAND else self.dimension
        try:
            number = units.parse_quantity(value, dimension)
        except ValueError as error:
            raise refusal(place.key, value, str(error)) from None
        on_edge = self.strict and number in (self.least, self.most)
        if on_edge or not self.least <= number <= self.most:
            words = ("more than", "less than") if self.strict else ("at least", "at most")
            bounds = [
                f"{word} {bound:g} {dimension.unit}".strip()
                for word, bound in zip(words, (self.least, self.most), strict=True)
                if math.isfinite(bound)
            ]
            raise refusal(place.key, value, f"it must be {' and '.join(bounds)}")
        return number


@dataclass(frozen=True)
class Vector:
    """Three quantities. A `direction` must not be zero."""

    component: Quantity
    direction: bool = False

    def read(self, value: Any, place: Place) -> list[float]:
        """The three numbers."""
        if not is_list(value) or len(value) != 3:
            hint = ", with decimal points and not commas" * (is_list(value) and len(value) > 3)
            raise refusal(place.key, value, f"give three values as [x, y, z]{hint}")
        vector = [self.component.read(item, place.at(index)) for index, item in enumerate(value)]
        if self.direction and math.hypot(*vector) < 1e-100:
            raise refusal(place.key, value, "a direction must not be zero")
        return vector


@dataclass(frozen=True)
class Integer:
    """A whole number from `least` to `most`."""

    least: int
    most: int

    def read(self, value: Any, place: Place) -> int:
        """The number."""
        whole = re.fullmatch(r"([+-]?[0-9]{1,30})(\.0*)?", str(value).strip())
        if whole is None or not self.least <= int(whole[1]) <= self.most:
            raise refusal(place.key, value, f"give a whole number from {self.least} to {self.most}")
        return int(whole[1])


@dataclass(frozen=True)
class Flag:
    """True or false."""

    def read(self, value: Any, place: Place) -> bool:
        """The flag, which may also be spelt yes, no, on or off."""
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise refusal(place.key, value, "give true or false")
        return word in ("true", "yes", "on")


@dataclass(frozen=True)
class Text:
    """A short text that matches `pattern`."""

    pattern: str = r"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]{1,500}"
    accepted: str = "give one line of text, of at most 500 characters"

    def read(self, value: Any, place: Place) -> str:
        """The text."""
        if isinstance(value, str) and UNREADABLE in value:
            raise refusal(place.key, value, SAVE_AS_UTF8)
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise refusal(place.key, value, self.accepted)
        return str(value)


PATH = Text(r"[^\x00\ud800-\udfff]+", "give the path of a file")
PLUGIN = re.compile(r"(?P<source>[^:\x00-\x1f]{1,500}\.py|\w[\w.]{0,200}):(?P<attribute>\w[\w.]*)")


@dataclass(frozen=True)
class Choice:
    """One of some names or, if `plugin`, the user's own `module:attribute` or `file.py:name`."""

    names: Sequence[str]
    plugin: bool = False

    def read(self, value: Any, place: Place) -> str:
        """The name."""
        word = value.strip() if isinstance(value, str) else ""
        if word.lower() in self.names:
            return word.lower()
        if self.plugin and PLUGIN.fullmatch(word):
            return word
        options = [*self.names, *["module:attribute", "file.py:attribute"] * self.plugin]
        hint = suggestion(word, self.names)
        raise refusal(place.key, value, f"{hint}give one of {listed(options)}")


@dataclass(frozen=True)
class Date:
    """An instant, resolved to ISO 8601 in UTC."""

    def read(self, value: Any, place: Place) -> str:
        """The date as text."""
        try:
            return format_date(parse_date(str(value)))
        except ValueError as error:
            raise refusal(place.key, value, str(error)) from None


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


@dataclass(frozen=True)
class Timer:
    """A time of zero or more, or a `Tie` to the measurement interval."""

    def read(self, value: Any, place: Place) -> float | str:
        """Seconds, or the tie as text."""
        if not (isinstance(value, str) and re.search(r"_|interval", value)):
            return Quantity(units.TIME, 0.0).read(value, place)
        try:
            return str(Tie.parse(value))
        except ValueError as error:
            raise refusal(place.key, value, str(error)) from None


@dataclass(frozen=True)
class Options:
    """Keys that the schema does not know, for the user's own code."""

    def read(self, value: Any, place: Place) -> dict[str, Any]:
        """The mapping, with numbers and flags as YAML 1.2 reads them."""
        if not isinstance(value, Mapping):
            raise refusal(place.key, value, "give keys and values, as in {height: 2.5}")
        return {str(key): self._plain(item, place.at(key), 0) for key, item in value.items()}

    def _plain(self, value: Any, place: Place, depth: int) -> Any:
        if depth > limits.NESTING // 2:
            raise refusal(place.key, value, f"options may nest {limits.NESTING // 2} levels deep")
        if isinstance(value, Mapping):
            return {str(k): self._plain(v, place.at(k), depth + 1) for k, v in value.items()}
        if is_list(value):
            return [self._plain(v, place.at(k), depth + 1) for k, v in enumerate(value)]
        value = typed(value) if isinstance(value, Unquoted) else value
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            raise refusal(place.key, value, "give a finite number")
        if isinstance(value, str) and UNREADABLE in value:
            raise refusal(place.key, value, SAVE_AS_UTF8)
        if value is not None and not isinstance(value, (str, int, float)):
            raise refusal(place.key, value, "give a number, a flag, text, a list or a mapping")
        return value


@dataclass(frozen=True)
class Sources:
    """The text of Python files, by name."""

    def read(self, value: Any, place: Place) -> dict[str, str]:
        """The mapping."""
        if not isinstance(value, Mapping):
            raise refusal(place.key, value, "give file names, each with the file's text")
        for name, text in value.items():
            if not isinstance(text, str):
                raise refusal(place.at(name).key, text, f"give the text of {shown(name)}")
        return {str(name): str(text) for name, text in value.items()}
