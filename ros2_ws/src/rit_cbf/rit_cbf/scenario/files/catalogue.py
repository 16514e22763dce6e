"""Choosing one object, and its newest record, from a file that may hold several."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, Generic, TypeVar

from rit_cbf.model.arrays import Array, length
from rit_cbf.scenario import limits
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


def nearest_to(epoch: datetime, dates: Iterable[datetime]) -> datetime:
    """The date that is nearest to `epoch`; of two, the later."""
    return min(dates, key=lambda date: (abs(date - epoch), epoch - date))


def newest(records: Sequence[Record], issue: Callable[[Record], Any]) -> list[Record]:
    """The records of the latest issue. Several tie."""
    latest = max(map(issue, records))
    return [each for each in records if issue(each) == latest]


def require_alike(states: Sequence[Array], what: str) -> None:
    """Refuse tied records whose states differ, or would within a radian of a low orbit."""
    gaps = [state - states[-1] for state in states]
    apart = max(max(length(gap[:3]), 900.0 * length(gap[3:])) for gap in gaps)
    if apart > limits.STATE_ERROR:
        raise ScenarioError(
            f"it holds {what} that are {apart:.0f} m apart, and nothing says which is the newer; "
            "keep one"
        )


def _spelling(name: str) -> str:
    """Catalogues pad their numbers with zeros, each to a width of its own."""
    words = " ".join(name.upper().split())
    return words.lstrip("0") or "0" if words.isdecimal() else words
