"""The times in one column of a contact list."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cached_property

from rit_cbf.scenario import units
from rit_cbf.scenario.errors import ScenarioError, listed, shown
from rit_cbf.scenario.files.dates import parse_date
from rit_cbf.scenario.files.headings import DAY_ZERO, OFFSET, UTC, Heading

Contact = float | datetime

_LIKE_A_DATE = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d|^\d{4}-\d|\d{8}T| \d{4}$")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?[A-Za-z]* ?[A-Za-z]* ?([+-][\d:]+)?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_OWN_ZONE = re.compile(r":\d\d([.,]\d+)? ?([AP]M)? ?(Z|UTCG?|GMT|(UTC|GMT)? ?[+-][\d:]+)$", re.I)
_J2000 = datetime(2000, 1, 1, 12, tzinfo=timezone.utc)


def parse_contact(value: object) -> Contact:
    """A date, or else a time in seconds. Raises ValueError."""
    if _LIKE_A_DATE.search(str(value)[:200]):
        return parse_date(str(value))
    return units.parse_quantity(value, units.TIME)


@dataclass(frozen=True, eq=False)
class Column:
    """A heading, the cells under it, and the lines on which they stand."""

    heading: Heading
    cells: list[str]
    lines: list[int]
    delimiter: str

    def __str__(self) -> str:
        return f"{shown(self.heading.written)} (from {shown(self.cells[0])})"

    @cached_property
    def kind(self) -> str:
        """What its first cell is: a clock, a day, an instant, a number or text; or a counter."""
        first = next(filter(None, self.cells), "")[:200]
        if _CLOCK.fullmatch(first):
            return "clock"
        if _LIKE_A_DATE.search(first) and _names_a_year(first):
            return "instant" if any(re.search(r"\d:\d|\dT\d", c) for c in self.cells) else "day"
        if self.heading.note in DAY_ZERO:
            return "instant"
        counts = [[str(n + start) for n in range(len(self.cells))] for start in (0, 1)]
        if self.cells in counts and not self.heading.unit:
            return "counter"
        return "number" if re.match(r"[-+]?[.,]?\d", first) else "text"

    @property
    def states_its_zone(self) -> bool:
        """Whether the heading, or else every cell, says by which clock it is."""
        return bool(self.heading.note) or all(_OWN_ZONE.search(cell) for cell in self.cells)

    def on(self, days: "Column") -> "Column":
        """These times of day, on the days of another column. Either heading may name the zone."""
        for column in (self, days):
            column.require_readable()
        notes = {"utc" if note in UTC else note for note in (self.heading.note, days.heading.note)}
        if len(notes - {""}) > 1:
            raise ScenarioError(f"the headings of {days} and {self} name different clocks")
        cells = [
            f"{day} {clock}" if _CLOCK.fullmatch(clock) else clock
            for day, clock in zip(days.cells, self.cells, strict=True)
        ]
        return Column(self.heading._replace(note=max(notes)), cells, self.lines, self.delimiter)

    def require_readable(self) -> None:
        """Refuse a unit or a clock that is not supported."""
        if not self.heading.readable:
            raise ScenarioError(
                f"the heading {shown(self.heading.written)} names an unsupported unit or time "
                "system; give UTC, an offset such as UTC+01:00, MJD, or "
                f"{listed(units.TIME.factors)}"
            )

    def contacts(self) -> list[Contact]:
        """Each cell as a date or as seconds."""
        self.require_readable()
        self._require_no_serial_dates()
        mark, contacts = _decimal_mark(self.cells, self.delimiter), []
        for line, cell in zip(self.lines, self.cells, strict=True):
            try:
                contacts.append(self._contact(cell, mark))
            except ValueError as error:
                raise ScenarioError(f"line {line}: the time is {shown(cell)}; {error}") from None
        return contacts

    def readable_contacts(self) -> Iterator[tuple[int, Contact]]:
        """The cells that are dates or seconds, each with its row."""
        mark = _decimal_mark(self.cells, self.delimiter)
        for row, cell in enumerate(self.cells if self.heading.readable else ()):
            with suppress(ValueError):
                yield row, self._contact(cell, mark)

    def _contact(self, cell: str, mark: str) -> Contact:
        note = self.heading.note
        if offset := OFFSET.fullmatch(note):
            shift = f" {offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
            return parse_date(cell if _OWN_ZONE.search(cell) else cell + shift)
        if note in UTC or self.heading.name == "date":
            return parse_date(cell)
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) and cell[-4] != mark:
            raise ValueError("that could mean thousands or a fraction; write it without the mark")
        text = cell.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+[^,.:]*", cell) else cell
        if note in DAY_ZERO:
            days = DAY_ZERO[note] - 2451545.0 + units.parse_quantity(text, units.NUMBER)
            if not -14610.0 < days < 73050.0:
                raise ValueError(f"as {note.upper()} that is not from 1960 to 2200")
            return _J2000 + timedelta(seconds=round(days * 86400.0, 3))
        return parse_contact(f"{text} {note}" if _NUMBER.fullmatch(text) else text)

    def _require_no_serial_dates(self) -> None:
        """Counts of days look like seconds that start late and then crowd together."""
        in_days = units.spelling(self.heading.unit) == "d"
        if self.heading.note in (*UTC, *DAY_ZERO) or not all(map(_NUMBER.fullmatch, self.cells)):
            return
        numbers = [float(cell.replace(",", ".")) for cell in self.cells]
        least, spread = min(numbers), max(numbers) - min(numbers)
        crowded = 0.0 < spread < 0.02 * least or (spread == 0.0 and least % 1.0 != 0.0)
        counted = 2e4 < least < 9e4 or (2.43e6 < least < 2.53e6 and spread < 2e3)
        if least > 5e8 or (counted and (in_days or (crowded and not self.heading.unit))):
            other = "seconds since 1970" if least > 5e8 else "spreadsheet or Julian dates"
            raise ScenarioError(
                f"the numbers under {self} could be times after the epoch, or {other}; write "
                "dates, or put the unit in the heading, as in `AOS (s)` or `AOS (MJD)`"
            )


def _names_a_year(cell: str) -> bool:
    return bool(re.search(r"(19|2\d)\d\d|\d[-/.]\w+[-/.]\d", cell)) and not re.fullmatch(
        r"[A-Za-z]+ \d{4}|\d{4}-\d{3}[A-Z]+", cell
    )


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that the column uses where it cannot mean thousands; nothing if that is open."""
    for mark in ",.":
        if any(
            re.fullmatch(rf"(\d{{4,}}|0)[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}})", c) for c in cells
        ):
            return mark
    return "" if delimiter == ";" else "."
