"""The key that lists ground contacts."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

from pydantic import Discriminator, Tag

from rit_cbf.scenario import limits, units
from rit_cbf.scenario.files.contacts import Contact, parse_contact
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import FilePath, Items, Json, Quantity, Reader, Text, is_list


class _OneOrMore(Reader):
    def read(self, value: Any) -> Any:
        return tuple(map(str, value if is_list(value) else [value]))

    def written(self, resolved: Json) -> Json:
        return {"type": ["array", "string", "number", "boolean"]}


class ContactFile(Section):
    """A file of contacts."""

    file: FilePath = key("the path of a CSV file")
    column: Text | None = key("the heading of its column of times", None)
    where: dict[Text, Annotated[tuple[Text, ...], _OneOrMore()]] = key(
        "for some headings, the values of the rows that count, or `any`", dict
    )


class _Contact(Quantity):
    def read(self, value: Any) -> Any:
        return parse_contact(value)

    def written(self, resolved: Json) -> Json:
        return {"type": ["number", "string"]}


class _BarePath(Reader):
    def read(self, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    def written(self, resolved: Json) -> Json:
        return {"anyOf": [resolved, {"type": "string"}]}


def _form(value: object) -> str:
    return "(file)" if isinstance(value, (str, Mapping, ContactFile)) else "(list)"


_List: TypeAlias = Annotated[
    tuple[Annotated[Contact, _Contact(units.TIME)], ...], Items(limits.CONTACTS, 1)
]
Contacts: TypeAlias = Annotated[
    Annotated[_List, Tag("(list)")] | Annotated[ContactFile, _BarePath(), Tag("(file)")],
    Discriminator(_form),
]
"""A list of times or dates, or a file. Once resolved, it is a list of seconds."""
