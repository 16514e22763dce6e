"""Ground contacts in a table, as planning tools and spreadsheets write it.

Where two columns could each be meant, the file is refused and both are named.
"""

import re
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from typing import Any

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files import headings
from rit_cbf.scenario.files.columns import Column, Contact, parse_contact
from rit_cbf.scenario.files.passes import Where, first_of_each_pass, keep_contacts
from rit_cbf.scenario.files.reports import Report, Table, read_bare, read_report

__all__ = ["Contact", "parse_contact", "read_contacts"]

_NAME_IT = "name it as in `contacts: {file: passes.csv, column: Opens}`"
_USUAL = "Fix time, AOS, Rise, Start time, Time, Epoch, Date or the like"
_POINTING = re.compile(
    r"(az(imuth)?|el(ev(ation)?)?)( angle)?|alt(itude)?|(slant )?range( rate)?|doppler( shift)?"
)
_STEP_SHARE = 0.2
"""Rows that are closer than this share of the longest gap may be the steps of one pass."""
_ZONES = ("zone", "time zone", "timezone", "tz", "utc offset", "time system", "time scale")


def read_contacts(
    text: str, column: str | None, epoch: datetime | None = None, where: Where | None = None
) -> list[Contact]:
    """The contacts under `column`, or else the starts of the passes, of all stations in order.

    With `epoch`, a column of seconds and one of dates that say the same are one reading.
    """
    names = (headings.plain(column),) if column else headings.KNOWN
    report = read_report(text, names) or (None if column else read_bare(text))
    if report is None:
        raise ScenarioError(
            f"no column is headed {shown(column) if column else _USUAL}; rename the column of "
            f"times, or {_NAME_IT}"
        )
    keep_contacts(report, where or {})
    passes: list[tuple[Contact, Contact]] = []
    chosen: list[Column] = []
    for table in report.tables:
        columns = _columns(table, report.delimiter)
        if not table.headings:
            chosen.append(_first_of_a_pass(columns))
        elif column:
            chosen.append(_only([each for each in columns if each.heading.among(names)]))
        else:
            chosen.append(_start(columns, epoch))
        if chosen[-1].heading.name != chosen[0].heading.name:
            raise _either(chosen[0], chosen[-1])
        starts = _read(chosen[-1], columns, report)
        passes += zip(starts, _ends(chosen[-1], starts, columns), strict=True)
    if len(passes) > limits.CONTACTS:
        raise ScenarioError(f"it holds {len(passes)} contacts; the limit is {limits.CONTACTS}")
    if len({type(start) for start, _ in passes}) > 1:
        return [start for start, _ in passes]
    return first_of_each_pass(passes)


def _columns(table: Table, delimiter: str) -> list[Column]:
    lines = [row.number for row in table.rows]
    return [Column(each, table.column(n), lines, delimiter) for n, each in enumerate(table.named)]


def _either(one: Column, other: Column) -> ScenarioError:
    return ScenarioError(f"the contacts could be {one} or {other}; keep one, or {_NAME_IT}")


def _only(columns: list[Column]) -> Column:
    if len(columns) > 1 and columns[0].heading == columns[1].heading:
        raise ScenarioError(
            f"two columns are named {shown(columns[0].heading.written)}; rename one"
        )
    if len(columns) > 1:
        raise _either(*columns[:2])
    return columns[0]


def _start(columns: list[Column], epoch: datetime | None) -> Column:
    """The one column that its heading and its cells show to be the start of each contact."""
    known = [each for each in columns if each.heading.among(headings.KNOWN)]
    for one, other in combinations(known, 2):
        if one.heading == other.heading:
            _only([one, other])
    timed = [each for each in known if each.kind not in ("text", "counter")] or known
    if any(each.kind == "clock" for each in timed):
        timed = [each for each in timed if each.kind != "day"]
    fixes = [each for each in known if each.heading.among(headings.FIXES)]
    starts = [each for each in known if each.heading.among(headings.STARTS)]
    starts = [each for each in starts if each in timed or each.kind == "text"]
    if starts:
        ended = any(each.heading.ends_a_pass for each in columns)
        starts += [each for each in timed if _competes(each, starts[0], ended=ended)]
    rivals = fixes or starts or timed
    rivals = [each for each in rivals if each.heading.readable] or rivals[:1]
    if len(rivals) > 1 and all(_agree(rivals[0], each, epoch) for each in rivals[1:]):
        return rivals[0]
    chosen = _only(rivals)
    if not (fixes or starts):
        _require_no_better(chosen, columns)
    return chosen


def _competes(column: Column, start: Column, *, ended: bool) -> bool:
    """Whether a column of times could be meant, though another is headed as the start."""
    if not column.heading.among(headings.TIMES) or column.kind != start.kind:
        return False
    # Beside a start and an end, the time of a contact is its length.
    return column.kind == "instant" or not (ended and column.heading.name.startswith("contact"))


def _agree(one: Column, other: Column, epoch: datetime | None) -> bool:
    def instants(column: Column) -> list[Contact]:
        return [
            epoch + timedelta(seconds=each) if epoch and isinstance(each, float) else each
            for each in column.contacts()
        ]

    try:
        return instants(one) == instants(other)
    except ValueError:
        return False


def _require_no_better(chosen: Column, columns: list[Column]) -> None:
    """A heading such as `Time` counts only if nothing else in the table speaks against it."""
    if sum(bool(_POINTING.fullmatch(each.heading.name)) for each in columns) > 1 or (
        any(_POINTING.fullmatch(each.heading.name) for each in columns)
        and _crowded(chosen, columns)
    ):
        raise ScenarioError(
            f"{chosen} could be contacts, or the steps within each pass; give a report with a "
            f"row for each pass, or {_NAME_IT}"
        )
    rivals = ("instant", "clock") + ("day",) * (chosen.kind not in ("clock", "instant"))
    rivals += ("number",) * (chosen.kind in ("day", "counter"))
    for other in columns:
        ended = other.heading.ends_a_pass and chosen.kind == other.kind
        if other is not chosen and other.kind in rivals and other.heading.readable and not ended:
            lasts = "duration" in other.heading.name and chosen.kind != "day"
            if not lasts:
                raise _either(chosen, other)
    if chosen.kind == "number" and chosen.heading.name == "contact time":
        times = [each for each in chosen.contacts() if isinstance(each, float)]
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise ScenarioError(
                f"{chosen} could be when the contacts are, or how long they last; sort them, or "
                f"{_NAME_IT}"
            )


def _crowded(chosen: Column, columns: list[Column]) -> bool:
    """Whether some rows are too close together to be passes of their own."""
    times = _dated(chosen, columns).contacts()
    seconds = sorted(each.timestamp() if isinstance(each, datetime) else each for each in times)
    gaps = [later - earlier for earlier, later in pairwise(seconds)]
    return bool(gaps) and min(gaps) < _STEP_SHARE * max(gaps)


def _ends(chosen: Column, starts: list[Contact], columns: list[Column]) -> list[Contact]:
    """When each row's pass ends. Where the table does not say, its start stands in."""
    ends: list[Any] = list(starts)
    if chosen.heading.ends_a_pass or chosen.heading.among(headings.FIXES):
        return ends
    for column in columns:
        lasts = column.heading.name.endswith("duration") and column.heading.unit
        later = not column.heading.name and column.kind == chosen.kind != "number"
        if lasts or later or (column.heading.ends_a_pass and column.kind == chosen.kind):
            for row, value in _dated(column, columns).readable_contacts():
                end = _end(starts[row], value, lasts=bool(lasts), clock=column.kind == "clock")
                ends[row] = max(ends[row], end)
    return ends


def _end(start: Contact, value: Contact, *, lasts: bool, clock: bool) -> Contact:
    if isinstance(value, datetime) and isinstance(start, datetime):
        # A pass that ends after midnight stands under the day of its start.
        return value + timedelta(days=clock and value < start)
    if isinstance(value, float) and isinstance(start, float):
        return value + start * lasts
    if isinstance(value, float) and isinstance(start, datetime) and lasts:
        return start + timedelta(seconds=min(abs(value), 1e9))
    return start


def _first_of_a_pass(columns: list[Column]) -> Column:
    """With no header: the only column, or the first of dates that run on through each pass."""
    dated = [each for each in columns if each.kind in ("instant", "clock")]
    filled = [each for each in columns if each.kind != "text"] or columns
    if not dated:
        if len(filled) > 1 and columns[0].delimiter == ",":
            raise ScenarioError(
                f"its commas could part {filled[0]} from {filled[1]}, or be decimal marks; "
                "add a header"
            )
        return _only(filled)
    for earlier, later in pairwise(dated):
        pairs = zip(*(_dated(each, columns).contacts() for each in (earlier, later)), strict=True)
        if not all(isinstance(a, datetime) and isinstance(b, datetime) and a < b for a, b in pairs):
            raise ScenarioError(f"the contacts could be {earlier} or {later}; add a header")
    return dated[0]


def _dated(column: Column, columns: list[Column]) -> Column:
    """A column of times of day, joined to its days. Any other stays as it is."""
    days = [each for each in columns if each.kind == "day"]
    if column.kind != "clock" or not days:
        return column
    days = [each for each in days if each.heading.ends_a_pass == column.heading.ends_a_pass] or days
    if any(each.cells != days[0].cells for each in days):
        raise ScenarioError(f"the days of {column} could be {days[0]} or {days[1]}; keep one")
    return column.on(days[0])


def _read(chosen: Column, columns: list[Column], report: Report) -> list[Contact]:
    column = _dated(chosen, columns)
    if chosen.kind == "day" and (clocks := [each for each in columns if each.kind == "clock"]):
        raise _either(chosen, clocks[0])
    contacts = column.contacts()
    if isinstance(contacts[0], datetime) and not column.states_its_zone:
        _require_utc(columns, report)
    starts = [e for e in columns if e.kind == "clock" and e.heading.among(headings.STARTS)]
    if chosen.kind == "clock" and chosen.heading.ends_a_pass and starts:
        pairs = zip(_dated(starts[0], columns).contacts(), contacts, strict=True)
        return [_end(start, end, lasts=False, clock=True) for start, end in pairs]
    return contacts


def _require_utc(columns: list[Column], report: Report) -> None:
    """Refuse dates with no zone of their own, if a title or another column names one."""
    named = [found[0] for line in report.remarks if (found := headings.OTHER_ZONE.search(line))]
    for column in columns:
        if column.heading.among(_ZONES):
            utc = ("", *headings.UTC, "0", "+00:00")
            named += [cell for cell in column.cells if cell.lower() not in utc]
        elif not column.heading.name:
            named += filter(headings.OTHER_ZONE.fullmatch, column.cells)
    if named:
        raise ScenarioError(
            f"its times could be in UTC, or in {shown(named[0])}, which it names; put the offset "
            "in the heading, as in `AOS (UTC)` or `AOS (UTC+01:00)`"
        )
