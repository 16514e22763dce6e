"""Choosing one object from a file that may hold several."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from rit_cbf.scenario.errors import ScenarioError, listed, shown, suggestion

Record = TypeVar("Record")


class Catalogue(Generic[Record]):
    """The records of each object, which is found by any of its names, in any case."""

    def __init__(self) -> None:
        self._records: dict[str, list[Record]] = {}
        self._names: dict[str, set[str]] = {}

    def __bool__(self) -> bool:
        return bool(self._records)

    def add(self, identifier: str, names: Iterable[str], record: Record) -> None:
        """Keep one more record of an object."""
        self._records.setdefault(identifier, []).append(record)
        for name in filter(None, names):
            self._names.setdefault(_spelling(name), set()).add(identifier)

    def find(self, wanted: str | None) -> list[Record]:
        """The records of the object of this name, or of the only object."""
        found = self._records.keys() if wanted is None else self._names.get(_spelling(wanted), ())
        if wanted is not None and not found:
            raise ScenarioError(
                f"it holds no object {shown(wanted)}; {suggestion(wanted, self._names)}"
                f"it holds {listed(self._names)}"
            )
        if len(found) > 1:
            named = f" named {shown(wanted)}" if wanted else ""
            raise ScenarioError(
                f"it holds {len(found)} objects{named}; set `object` to one of "
                f"{listed(sorted(found))}"
            )
        return self._records[next(iter(found))]


def _spelling(name: str) -> str:
    return " ".join(name.upper().split())
