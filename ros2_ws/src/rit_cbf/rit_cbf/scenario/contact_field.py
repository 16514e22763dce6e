"""The key that lists ground contacts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import refusal
from rit_cbf.scenario.fields import PATH, Place, Text
from rit_cbf.scenario.files.contacts import Contact, parse_contact
from rit_cbf.scenario.sections import Key, ListOf, Section

_FILE = Section(
    (
        Key("file", PATH, "the path of a CSV file"),
        Key("column", Text(), "the heading of its column of times", None),
    )
)


@dataclass(frozen=True)
class _Contact:
    def read(self, value: Any, place: Place) -> Contact:
        try:
            return parse_contact(value)
        except ValueError as error:
            raise refusal(place.key, value, str(error)) from None


@dataclass(frozen=True)
class Contacts:
    """A list of times or dates, or a CSV file. Resolution then turns either into seconds."""

    def read(self, value: Any, place: Place) -> list[Contact] | dict[str, Any]:
        """The list, or the file and its column."""
        if isinstance(value, (str, Mapping)):
            return _FILE.read({"file": value} if isinstance(value, str) else value, place)
        return ListOf(_Contact(), limits.CONTACTS, 1).read(value, place)
