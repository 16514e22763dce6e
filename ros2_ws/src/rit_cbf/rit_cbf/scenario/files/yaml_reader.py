"""YAML text as plain lists and dictionaries, within limits and with no guessed types."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, shown

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"the nesting is over the limit of {limits.NESTING} levels"


class Unquoted(str):
    """A scalar written without quotes. Its key says whether it is a number, a flag or a name."""

    __slots__ = ()


def read_yaml(text: str) -> Any:
    """Parse one document. Scalars stay text, so `1e-5`, `no` and `012` are never misread."""
    if len(text) > limits.FILE_BYTES:
        raise ScenarioError(f"the text is over the limit of {limits.FILE_BYTES // 2**20} MiB")
    text = text.removeprefix("\ufeff")
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise ScenarioError(_syntax_problem(error, text)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ScenarioError(f"this is not YAML text: {' '.join(str(error).split())}") from None


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> str:
    lines = text.splitlines()
    number = error.problem_mark.line if error.problem_mark else 0
    line = lines[number] if number < len(lines) else ""
    if "nesting depth" in str(error.problem):
        return f"line {number + 1}: {_TOO_DEEP}"
    if "\t" in line:
        return f"line {number + 1} holds a tab, which YAML does not allow there; indent with spaces"
    for near in range(max(number - 1, 0), min(number + 1, len(lines))):
        if "\xa0" in lines[near]:
            return f"line {near + 1} holds a no-break space; replace it with a plain space"
    context = (
        f"{error.context} from line {error.context_mark.line + 1}, " if error.context_mark else ""
    )
    return f"line {number + 1} is not valid YAML ({context}{error.problem}): {shown(line.strip())}"


class _Builder:
    """Builds from the parser's events, so that each limit is met before the memory is spent."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = self._value(next(self._events), 0)
                if found is not None and content is not None:
                    raise _at(event, "a second YAML document starts here; keep one to a file")
                found = content if found is None else found
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(event, f"the alias *{event.anchor} has no finished anchor before it")
            value, size, height = self._anchors[str(event.anchor)]
            self._count(event, size, depth + height)
            return value
        if event.tag is not None:
            raise _at(event, f"the YAML tag {shown(event.tag)} is not supported; remove it")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _at(event, "a key must be a word")
            key: str = event.value
            if key in lines:
                raise _at(
                    event, f"duplicate key {shown(key)}, first on line {lines[key]}; keep one"
                )
            lines[key] = _line(event)
            self._count(event, 1, depth)
            mapping[key] = self._value(next(self._events), depth + 1)
        merged = mapping.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise ScenarioError(f"line {lines['<<']}: << merges mappings only")
            mapping = {**source, **mapping}
        return mapping

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, event: Any, size: int, depth: int) -> None:
        self._values += size
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            raise _at(event, _TOO_DEEP)
        if self._values > limits.VALUES:
            raise _at(event, f"over the limit of {limits.VALUES} values, with aliases expanded")


def _scalar(event: Any) -> str | None:
    if event.style:
        return str(event.value)
    return None if event.value in ("", "~", "null", "Null", "NULL") else Unquoted(event.value)


def typed(scalar: Unquoted) -> object:
    """The scalar as YAML 1.2 reads it, for keys that the schema does not know."""
    if scalar.lower() in ("true", "false"):
        return scalar.lower() == "true"
    if re.fullmatch(r"[+-]?[0-9]{1,100}", scalar):
        return int(scalar)
    if re.fullmatch(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", scalar):
        return float(scalar)
    if re.fullmatch(r"[+-]?\.(nan|inf)", scalar.lower()):
        return float(scalar.replace(".", ""))
    return str(scalar)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _at(event: Any, problem: str) -> ScenarioError:
    return ScenarioError(f"line {_line(event)}: {problem}")
