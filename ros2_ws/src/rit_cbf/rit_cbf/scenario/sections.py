"""The fields that hold other fields: sections of keys, alternatives and lists."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rit_cbf.scenario.errors import ScenarioError, listed, refusal, shown, suggestion
from rit_cbf.scenario.fields import Choice, Field, Place, is_list

REQUIRED: Any = object()


@dataclass(frozen=True)
class Key:
    """One key. With a default of None it is optional, and takes `none`."""

    name: str
    field: Field
    comment: str
    default: Any = REQUIRED

    def read(self, section: Mapping[str, Any], place: Place) -> Any:
        """This key's resolved value in a section as the user wrote it."""
        value = section.get(self.name, self.default)
        if value is REQUIRED:
            raise ScenarioError(f"{place.at(self.name).key} is missing; it is {self.comment}")
        if self.default is None and _says_none(value):
            return None
        if value is None and self.default in ({}, []):
            value = self.default
        return self.field.read(value, place.at(self.name))


def _says_none(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.lower() == "none")


@dataclass(frozen=True)
class Section:
    """A mapping with known keys."""

    keys: tuple[Key, ...]

    @cached_property
    def by_name(self) -> dict[str, Key]:
        """The keys."""
        return {key.name: key for key in self.keys}

    def read(self, value: Any, place: Place) -> dict[str, Any]:
        """Every key, with defaults filled in."""
        self.require_known(value, place)
        return {key.name: key.read(value, place) for key in self.keys}

    def require_known(self, value: Any, place: Place) -> None:
        """Refuse anything but a mapping of this section's keys."""
        if not isinstance(value, Mapping):
            raise refusal(place.key, value, f"give `key: value` pairs of {listed(self.by_name)}")
        for name in value:
            if name not in self.by_name:
                hint = self._deeper(str(name), place) or suggestion(str(name), self.by_name)
                raise ScenarioError(
                    f"unknown key {shown(place.at(name).key)}; {hint}"
                    f"the keys here are {listed(self.by_name)}"
                )

    def _deeper(self, name: str, place: Place) -> str:
        """Suggest a key that belongs a level further down."""
        paths = {
            inner: place.at(key.name).at(inner).key
            for key in self.keys
            if isinstance(key.field, Section)
            for inner in key.field.by_name
        }
        return f"did you mean '{paths[name]}'? " if name in paths else ""


@dataclass(frozen=True)
class OneOf(Section):
    """A section with exactly one of its keys, beside those in `beside`."""

    beside: tuple[str, ...] = ()

    @cached_property
    def forms(self) -> tuple[str, ...]:
        """The keys that exclude each other."""
        return tuple(name for name in self.by_name if name not in self.beside)

    def read(self, value: Any, place: Place) -> dict[str, Any]:
        """The keys that were given."""
        self.require_known(value, place)
        given = [name for name in self.by_name if not _says_none(value.get(name))]
        forms = [name for name in given if name in self.forms]
        if len(forms) != 1:
            raise ScenarioError(
                f"{place.key} has {' and '.join(forms) or 'no value'}; "
                f"give exactly one of {listed(self.forms)}"
            )
        return {name: self.by_name[name].read(value, place) for name in given}


@dataclass(frozen=True, eq=False)
class Variant:
    """A section whose keys depend on its `kind`."""

    kinds: Mapping[str, Section]

    def read(self, value: Any, place: Place) -> dict[str, Any]:
        """The section of that kind."""
        if not isinstance(value, Mapping):
            raise refusal(place.key, value, f"give keys, with a kind of {listed(self.kinds)}")
        if "kind" not in value:
            raise ScenarioError(f"{place.key}.kind is missing; give one of {listed(self.kinds)}")
        kind = Choice(tuple(self.kinds)).read(value["kind"], place.at("kind"))
        return self.kinds[kind].read(value, place)


@dataclass(frozen=True)
class ListOf:
    """From `least` to `most` items. Messages call an item by its `name`, or else its index."""

    item: Field
    most: int
    least: int = 0

    def read(self, value: Any, place: Place) -> list[Any]:
        """The items."""
        if not is_list(value):
            raise refusal(place.key, value, "give a list, with a dash before each item")
        if not self.least <= len(value) <= self.most:
            raise ScenarioError(
                f"{place.key} has {len(value)} items; the limits are {self.least} and {self.most}"
            )
        return [self.item.read(item, place.at(_label(item, i))) for i, item in enumerate(value)]


def _label(item: object, index: int) -> object:
    name = item.get("name") if isinstance(item, Mapping) else None
    return name if isinstance(name, str) and re.fullmatch(r"[\w -]{1,64}", name) else index


def all_keys(field: Field, prefix: str = "") -> Iterator[tuple[str, Key]]:
    """Every key beneath a field, with its dotted path."""
    if isinstance(field, Section):
        for key in field.keys:
            yield prefix + key.name, key
            yield from all_keys(key.field, f"{prefix}{key.name}.")
    elif isinstance(field, Variant):
        for kind, section in field.kinds.items():
            yield from all_keys(section, f"{prefix}{kind}.")
    elif isinstance(field, ListOf):
        yield from all_keys(field.item, prefix)
