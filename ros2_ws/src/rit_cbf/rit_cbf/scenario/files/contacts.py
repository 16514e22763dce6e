"""Ground contacts in a CSV file, as planning tools and spreadsheets write it."""

import csv
import io
import re
import unicodedata
from datetime import datetime

from rit_cbf.scenario import limits, units
from rit_cbf.scenario.errors import ScenarioError, listed, shown
from rit_cbf.scenario.files.dates import parse_date

Contact = float | datetime
_Row = tuple[int, list[str]]

_HEADINGS = (
    *("fix time", "contact time", "contact", "aos", "aos time", "start time", "start"),
    *("time", "t", "epoch", "timestamp", "datetime", "date time", "date", "utc"),
)
_UTC = ("utc", "utcg", "gmt", "z")
_LIKE_A_DATE = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d|^\d{4}-\d|\d{8}T| \d{4}$")
# A comment (but not a spreadsheet's error), a code fence, or a row of totals.
_NOT_DATA = re.compile(r"#(?!$|DIV/0!|N/A|NAME|NUM!|REF!|VALUE!|#+$)|```|(totals?|sum):?$", re.I)
_NOTE = re.compile(r"(.*?) ?(?:[(\[]([^()\[\]]*)[)\]]| (\w+))")


def parse_contact(value: object) -> Contact:
    """A date, or else a time in seconds. Raises ValueError."""
    if _LIKE_A_DATE.search(str(value)[:200]):
        return parse_date(str(value))
    return units.parse_quantity(value, units.TIME)


def read_contacts(text: str, column: str | None) -> list[Contact]:
    """The contacts under `column`, or else under the heading that looks most like a time."""
    headings = (_plain(column),) if column else _HEADINGS
    delimiter, rows, index, note = _table(text, headings)
    (_, header), body = rows[0], rows[1:]
    if len(body) > limits.CONTACTS:
        raise ScenarioError(f"it holds {len(body)} contacts; the limit is {limits.CONTACTS}")
    if note and note not in _UTC and units.spelling(note) not in units.TIME.factors:
        raise ScenarioError(
            f"the heading {shown(header[index])} names an unsupported unit or time system; "
            f"give UTC, or {listed(units.TIME.factors)}"
        )
    names = [_heading(cell, ("date",))[0] for cell in header]
    day = names.index("date") if "date" in names else index
    cells = []
    for number, row in body:
        if len(header) == 1 and delimiter == ",":
            row = [",".join(row).rstrip(",")]
        if row == header:
            continue
        if any(row[len(header) :]):
            raise ScenarioError(
                f"line {number} has {len(row)} cells under {len(header)} headings; quote any "
                f"cell that holds a {shown(delimiter)}, or write decimal points"
            )
        row = row + [""] * len(header)
        clock = re.match(r"\d\d?:\d\d", row[index]) and day != index
        cells.append((number, f"{row[day]} {row[index]}" if clock else row[index]))
    if not cells:
        raise ScenarioError("it holds a header, but no contacts")
    dated = note in _UTC or _plain(header[index]) in ("utc", "date")
    mark = _decimal_mark([cell for _, cell in cells], delimiter)
    return [_contact(number, cell, note, mark, dated=dated) for number, cell in cells]


def _contact(number: int, cell: str, note: str, mark: str, *, dated: bool) -> Contact:
    try:
        if dated:
            return parse_date(cell)
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) and cell[-4] != mark:
            raise ValueError("that could mean thousands or a fraction; write it without the mark")
        text = cell.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+[^,.:]*", cell) else cell
        return parse_contact(f"{text} {note}" if re.fullmatch(r"[-+\d.eE]+", text) else text)
    except ValueError as error:
        raise ScenarioError(f"line {number}: the time is {shown(cell)}; {error}") from None


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that the column uses where it cannot mean thousands; nothing if that is open."""
    for mark in ",.":
        if any(
            re.fullmatch(rf"(\d{{4,}}|0)[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}})", c) for c in cells
        ):
            return mark
    return "" if delimiter == ";" else "."


def _table(text: str, headings: tuple[str, ...]) -> tuple[str, list[_Row], int, str]:
    """The delimiter, the rows from the header on, and the time column with its unit."""
    tables = []
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter)
        for start, (_, row) in enumerate(rows[:100]):
            found = [_heading(cell, headings) for cell in row]
            ranks = [(headings.index(name), i) for i, (name, _) in enumerate(found) if name]
            if ranks:
                rank, index = min(ranks)
                if sum(other == rank for other, _ in ranks) > 1:
                    raise ScenarioError(f"two columns are named {shown(row[index])}; rename one")
                # A title may hold such a word too, so the header is the one with data beneath it.
                below = [cells[index : index + 1] for _, cells in rows[start + 1 : start + 2]]
                filled = bool(re.search(r"\d", str(below)))
                score = filled, len(row), -start
                tables.append((score, (delimiter, rows[start:], index, found[index][1])))
    if tables:
        return max(tables, key=lambda table: table[0])[1]
    rows = _rows(text, ";")
    if headings == _HEADINGS and rows and all(len(r) == 1 and r[0][0].isdigit() for _, r in rows):
        return ",", [(0, ["time"]), *rows], 0, ""
    raise ScenarioError(
        f"no column is headed {listed(headings)}; rename the column of times, or name it as in "
        "`contacts: {file: passes.csv, column: Rise}`"
    )


def _rows(text: str, delimiter: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in row]
            if any(cells) and not _NOT_DATA.match(next(filter(None, cells))):
                rows.append((reader.line_num, cells))
            if len(rows) > limits.CONTACTS + 100:
                raise ScenarioError(f"it is over the limit of {limits.CONTACTS} contacts")
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num} is not CSV: {error}") from None
    return rows


def _heading(cell: str, headings: tuple[str, ...]) -> tuple[str, str]:
    """Which of the headings this is, if any, and the unit or time system after it."""
    plain = _plain(cell)
    noted = _NOTE.fullmatch(plain)
    note = (noted[2] or noted[3] or "").strip() if noted else ""
    bracketed = noted is not None and noted[2] is not None
    known = (
        note in (*_UTC, "tai", "gps", "tt", "local") or units.spelling(note) in units.TIME.factors
    )
    if plain in headings:
        return plain, note if bracketed or known else ""
    if noted and noted[1] in headings and (bracketed or known):
        return noted[1], note
    return "", ""


def _plain(cell: str) -> str:
    return " ".join(cell[:200].lower().replace("_", " ").split())
