"""The tables of a pass report, freed of the titles and statistics that planning tools add."""

import re
from dataclasses import dataclass, field

from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.headings import Heading, plain
from rit_cbf.scenario.files.sheets import DELIMITERS, Row, read_rows

_VALUE = re.compile(r"[-+]?\d[\d.,eE+-]* ?[a-z]*$|.*\d:\d\d(?!.*\))|\d+[-/. ]\w+[-/. ]\d+$")
_STATISTICS = re.compile(
    r"((global|section) statistics|(min|max|mean|total) duration|no access found)$"
    r"|(observer|target) ?:|there are no contact events",
    re.IGNORECASE,
)
_OTHER_UNITS = {"", "deg", "degrees", "°", "rad", "km", "m", "km/s", "m/s", "db"}
"""A row of units may give only those of the columns that are not times."""
_COUNT = re.compile(r"number of events ?: ?(\d{1,9})$", re.IGNORECASE)


@dataclass
class Table:
    """Rows under one header. A table with no header has no headings."""

    headings: list[Heading]
    rows: list[Row] = field(default_factory=list)

    @property
    def named(self) -> list[Heading]:
        """The headings, or with no header the number of each column."""
        width = max((len(row.cells) for row in self.rows), default=0)
        return self.headings or [Heading(f"column {n + 1}", "", "") for n in range(width)]

    def column(self, index: int) -> list[str]:
        """The cells of one column."""
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]


@dataclass
class Report:
    """The tables that hold rows, and every title and comment about them."""

    delimiter: str
    tables: list[Table]
    remarks: list[str]


def read_report(text: str, names: tuple[str, ...]) -> Report | None:
    """The tables whose header holds one of these names; None if there is no such header."""
    found = []
    for delimiter in DELIMITERS:
        rows, comments = read_rows(text, delimiter)
        # A title may hold such a word too, so the header is the one with data beneath it.
        headers = [
            (_filled(rows, start), len(row.cells) > 1, -start)
            for start, row in enumerate(rows[:100])
            if _is_header(row, names)
        ]
        if headers:
            filled, _, start = max(headers)
            found.append(((filled, len(rows[-start].cells)), delimiter, rows, -start, comments))
    if not found:
        return None
    _, delimiter, rows, start, comments = max(found, key=lambda each: each[0])
    report = Report(delimiter, [], comments + [" ".join(row.cells) for row in rows[:start]])
    _sort_into(report, rows[start:], names)
    report.tables = [table for table in report.tables if table.rows]
    if not report.tables:
        raise ScenarioError("it holds a header, but no contacts")
    return report


def read_bare(text: str) -> Report | None:
    """The one table of a file with no header; None if a row of it holds no value."""
    found = []
    for delimiter in (";", *DELIMITERS):
        rows, comments = read_rows(text, delimiter)
        width = min((sum(map(is_value, row.cells)) for row in rows), default=0)
        if width:
            size = min(len(row.cells) for row in rows)
            found.append(((width, size), Report(delimiter, [Table([], rows)], comments)))
    return max(found, key=lambda each: each[0])[1] if found else None


def _sort_into(report: Report, rows: list[Row], names: tuple[str, ...]) -> None:
    """A row is left out only if it is surely no contact; any other must give a time."""
    header, titled = rows[0].cells, False
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        filled = [cell for cell in row.cells if cell]
        apart, titled = titled or row.set_off, True
        if filled == [cell for cell in header if cell] or (
            apart and len(filled) > 1 and _is_header(row, names)
        ):
            header, titled = row.cells, False
            report.tables.append(Table([Heading.parse(cell) for cell in header]))
        elif not report.tables[-1].rows and (noted := _with_units(report.tables[-1], row)):
            report.tables[-1].headings = noted
        elif count := _COUNT.match(" ".join(filled)):
            if int(count[1]) not in (0, held := len(report.tables[-1].rows)):
                raise ScenarioError(
                    f"line {row.number} counts {count[1]} events, but {held} stand above it"
                )
        elif _STATISTICS.match(filled[0]) or (
            len(filled) == 1
            and not re.search(r"^\d|\d:\d\d", filled[0])
            and ((apart and len(header) > 1) or (following and following.cells == header))
        ):
            report.remarks.append(" ".join(filled))
        else:
            titled = False
            report.tables[-1].rows.append(_fitted(row, header, report.delimiter))


def _with_units(table: Table, row: Row) -> list[Heading]:
    """The headings with the units that this row puts under them; none if it is no such row."""
    notes = [plain(cell.strip("()[]").rstrip("-")) for cell in row.cells] + [""] * len(
        table.headings
    )
    pairs = list(zip(table.headings, notes, strict=False))
    noted = [heading._replace(note=note or heading.note) for heading, note in pairs]
    clash = any(note and heading.note not in ("", note) for heading, note in pairs)
    named = any(note and Heading("", "", note).readable for note in notes)
    named |= set(notes) <= _OTHER_UNITS
    return noted if named and not clash and not any(map(is_value, row.cells)) else []


def _fitted(row: Row, header: list[str], delimiter: str) -> Row:
    if len(header) == 1 and delimiter == ",":
        return row._replace(cells=[",".join(row.cells).rstrip(",")])
    counts = f"line {row.number} has {len(row.cells)} cells under {len(header)} headings"
    if delimiter == " " and len(row.cells) != len(header):
        raise ScenarioError(f"{counts}; fill each column, with two spaces or more between them")
    if any(row.cells[len(header) :]):
        raise ScenarioError(
            f"{counts}; quote any cell that holds a {shown(delimiter)}, or write decimal points"
        )
    return row


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time of day."""
    return bool(_VALUE.match(cell[:200]))


def _is_header(row: Row, names: tuple[str, ...]) -> bool:
    named = [Heading.parse(cell).among(names) for cell in row.cells]
    values = [is_value(cell) and not known for cell, known in zip(row.cells, named, strict=True)]
    return any(named) and not any(values)


def _filled(rows: list[Row], header: int) -> bool:
    return any(map(is_value, rows[header + 1].cells)) if header + 1 < len(rows) else False
