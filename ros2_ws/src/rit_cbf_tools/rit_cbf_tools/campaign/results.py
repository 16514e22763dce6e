"""The rows of a campaign, ordered and counted on disk, so that memory does not grow with them."""

import math
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from typing import Any

from rit_cbf_tools.campaign.rows import COLUMNS, Row

FAILED = "NOT (IFNULL(safe, 0) AND guaranteed)"
_FLAGS = "safe", "guaranteed", "false_guarantee", "left_tube", "goal_reached", "assured"
_QUANTILES = {"min": 0.0, "q25": 0.25, "median": 0.5, "q75": 0.75, "max": 1.0}


class Results:
    """A temporary SQLite table. Column names and conditions are ours, never the user's text."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._database = sqlite3.connect("")
        self._database.execute(f"CREATE TABLE runs ({', '.join(COLUMNS)}, PRIMARY KEY (run))")
        self._database.execute("CREATE INDEX groups ON runs (point, disturbance)")
        insert = f"INSERT OR IGNORE INTO runs VALUES ({', '.join('?' * len(COLUMNS))})"
        try:
            self._database.executemany(insert, map(astuple, rows))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Remove the table."""
        self._database.close()

    def __contains__(self, run: int) -> bool:
        return bool(self.query("SELECT 1 FROM runs WHERE run = ?", run).fetchone())

    def query(self, sql: str, *values: object) -> sqlite3.Cursor:
        """Ask the table `runs`."""
        return self._database.execute(sql, values)

    def rows(self, clauses: str = "ORDER BY run") -> Iterator[Row]:
        """The rows that these SQL clauses choose."""
        for values in self.query(f"SELECT * FROM runs {clauses}"):
            named: dict[str, Any] = dict(zip(COLUMNS, values, strict=True))
            named |= {name: bool(named[name]) for name in _FLAGS if named[name] is not None}
            yield Row(**named)

    def everything(self) -> "Selection":
        """All the runs."""
        return Selection(self, "1")

    def groups(self) -> Iterator[tuple[int, str, "Selection"]]:
        """The runs of each point and disturbance."""
        pairs = self.query("SELECT DISTINCT point, disturbance FROM runs ORDER BY 1, 2 DESC")
        for pair in pairs.fetchall():
            yield pair[0], pair[1], Selection(self, "point = ? AND disturbance = ?", pair)


@dataclass(frozen=True)
class Selection:
    """The runs that meet an SQL condition."""

    results: Results
    condition: str
    values: tuple[object, ...] = ()

    def one(self, expression: str, also: str = "1") -> Any:
        """An aggregate, over those of the runs that `also` meet a condition."""
        return self._select(expression, also).fetchone()[0]

    def spread(self, column: str) -> dict[str, float] | None:
        """The extremes and quartiles of a column, or None if no run has a value there."""
        count = self.one(f"COUNT({column})")
        if not count:
            return None
        places = {name: share * (count - 1) for name, share in _QUANTILES.items()}
        wanted = {bound(place) for place in places.values() for bound in (math.floor, math.ceil)}
        ordered = self._select(column, f"{column} IS NOT NULL ORDER BY 1")
        found = {rank: value for rank, (value,) in enumerate(ordered) if rank in wanted}
        return {
            name: found[int(place)] + place % 1 * (found[math.ceil(place)] - found[int(place)])
            for name, place in places.items()
        }

    def _select(self, expression: str, also: str) -> sqlite3.Cursor:
        sql = f"SELECT {expression} FROM runs WHERE {self.condition} AND {also}"
        return self.results.query(sql, *self.values)
