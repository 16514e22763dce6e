"""The base of every model, and a look inside their annotations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from rit_cbf.scenario.errors import listed, shown
from rit_cbf.scenario.schema.values import Choice, Misfit, Reader

_NOTE = "$comment"


def key(description: str, default: Any = ..., *, note: str = "") -> Any:
    """A key with its comment. A default of None makes it optional; a class makes a new one.

    The `note` says more, in Markdown with links from docs/. The manual's reference shows it, and
    the JSON Schema has it as a `$comment`; a stored scenario does not.
    """
    extra: dict[str, Any] | None = {_NOTE: note} if note else None
    if isinstance(default, type):
        return Field(default_factory=default, description=description, json_schema_extra=extra)
    return Field(default=default, description=description, json_schema_extra=extra)


def note_of(field: FieldInfo) -> str:
    """What `key` was given as its note."""
    extra = field.json_schema_extra
    return str(extra[_NOTE]) if isinstance(extra, dict) else ""


def says_none(value: object) -> bool:
    """Whether the user wrote nothing, or `none`."""
    return value is None or (isinstance(value, str) and value.lower() == "none")


def _admit_none(schema: dict[str, Any], section: "type[Section]") -> None:
    """In the JSON Schema, an optional key takes `none` too, and a list or a section nothing."""
    for name, entry in schema["properties"].items():
        field = section.model_fields[name]
        if field.default is None:
            entry["anyOf"].append({"const": "none"})
        elif field.default_factory is not None:
            schema["properties"][name] = {"description": entry.pop("description")}
            schema["properties"][name]["anyOf"] = [entry, {"type": "null"}]


class Section(BaseModel):
    """A mapping with known keys, whose values are resolved: SI, but for angles in degrees."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, json_schema_extra=_admit_none
    )
    written_last: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _leave_out_what_says_none(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        if not isinstance(value, Mapping):
            raise ValueError(f"give `key: value` pairs of {listed(cls.key_names())}")
        fields = cls.model_fields
        return {
            str(name): item
            for name, item in value.items()
            if name not in fields or not _means_default(fields[name], item)
        }

    @classmethod
    def key_names(cls) -> list[str]:
        """The keys, in the order in which they are written."""
        first = [name for name in cls.model_fields if name not in cls.written_last]
        return first + [name for name in cls.written_last if name in cls.model_fields]

    def as_document(self) -> dict[str, Any]:
        """The keys as plain lists and dictionaries, which read back as this section."""
        return {name: _plain(getattr(self, name)) for name in self.key_names()}


def _means_default(field: FieldInfo, value: object) -> bool:
    if field.default is None:
        return says_none(value)
    return value is None and field.default_factory is not None


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return value.as_document()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


@dataclass(frozen=True, eq=False)
class ByKind(Reader):
    """Names the fault in the `kind` that chooses among the sections of `union`."""

    union: Any

    def read(self, value: Any) -> Any:
        """The keys, with the kind as it is spelt here."""
        if isinstance(value, Section):
            return value
        known = tuple(kinds(self.union))
        if not isinstance(value, Mapping):
            raise ValueError(f"give keys, with a kind of {listed(known)}")
        if "kind" not in value:
            raise Misfit(f".kind is missing; give one of {listed(known)}")
        try:
            return {**value, "kind": Choice(known).read(value["kind"])}
        except ValueError as error:
            raise Misfit(f".kind is {shown(value['kind'])}; {error}") from None


def parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and every type and reader within it. It does not enter a section."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def annotation_of(section: type[Section], name: str) -> Any:
    """The whole annotation of a key; None if the section has no such key."""
    field = section.model_fields.get(name)
    if field is None or not field.metadata:
        return field and field.annotation
    return Annotated[(field.annotation, *field.metadata)]


def sections(annotation: Any) -> list[type[Section]]:
    """The sections that a value, or each item of a list, may be."""
    found = (part for part in parts(annotation) if isinstance(part, type) and not get_origin(part))
    return [part for part in found if issubclass(part, Section)]


@cache
def kinds(annotation: Any) -> dict[str, type[Section]]:
    """The sections of a union that a `kind` chooses from, by kind."""
    union = sections(annotation)
    return {
        kind: section
        for section in (union if len(union) > 1 else ())
        for kind in get_args(section.model_fields["kind"].annotation)
    }


def section_for(annotation: Any, value: object) -> type[Section] | None:
    """The section that `value` is read as, if that can be told."""
    if not kinds(annotation):
        return next(iter(sections(annotation)), None)
    kind = value.get("kind") if isinstance(value, Mapping) else None
    return kinds(annotation).get(str(kind).strip().lower())


def all_keys(annotation: Any, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every key beneath an annotation, with its dotted path. A kind counts as a level."""
    levels = {f"{kind}.": section for kind, section in kinds(annotation).items()}
    for level, section in (levels or dict.fromkeys([""], section_for(annotation, None))).items():
        for name, field in section.model_fields.items() if section else ():
            assert section is not None
            yield prefix + level + name, field
            yield from all_keys(annotation_of(section, name), f"{prefix}{level}{name}.")
