"""The rows and cells of a table in text: delimited, or set in columns with spaces."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError

DELIMITERS = (",", ";", "\t", "|", " ")
"""A space stands for two or more, since one may lie within a date."""

# A comment (but not a spreadsheet's error), a code fence, a rule, or a row of totals.
_NOT_DATA = re.compile(
    r"#(?!$|DIV/0!|N/A|NAME|NUM!|REF!|VALUE!|#+$)|```|(totals?|sum):?$|sep=.?$", re.IGNORECASE
)
_RULE = re.compile(r"[-=:+_ ]*")


class Row(NamedTuple):
    """The cells of a line, and whether a blank line or a rule comes before it."""

    number: int
    cells: list[str]
    set_off: bool


def read_rows(text: str, delimiter: str) -> tuple[list[Row], list[str]]:
    """The rows that hold anything, and the text of the comments."""
    rows: list[Row] = []
    comments, set_off = [], False
    for number, written in _split(text, delimiter):
        cells = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in written]
        joined = "".join(cells)
        if _RULE.fullmatch(joined) and len(joined) != 1:
            set_off = True
        elif _NOT_DATA.match(next(filter(None, cells))):
            comments.append(" ".join(cells))
        else:
            rows.append(Row(number, cells, set_off))
            set_off = False
        if len(rows) > 2 * limits.CONTACTS:
            raise ScenarioError(f"it is over the limit of {limits.CONTACTS} contacts")
    return rows, comments


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, re.split(r"\s{2,}", line.strip())
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num} is not CSV: {error}") from None
