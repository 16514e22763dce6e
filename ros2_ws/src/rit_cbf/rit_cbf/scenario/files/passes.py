"""Which rows of a pass list are contacts of ours, and which of them are one contact."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from rit_cbf.scenario.errors import ScenarioError, listed, shown, suggestion
from rit_cbf.scenario.files import headings
from rit_cbf.scenario.files.headings import Heading, plain
from rit_cbf.scenario.files.reports import Report, Table, is_value

Where = Mapping[str, Sequence[str]]
"""For some headings, the values of the rows that count."""

_ANY = "any"
_LONGEST = timedelta(hours=1)
"""A row that starts this long into a pass, as of a high orbit, is a contact of its own."""
_CONTACT = re.compile(
    r"((ground|station) )?(contact|pass|access|visibility|visible|aos|rise|acquisition)"
    r"( (start|begin))?|track(ing)?|ranging|(up|down)link|tt&?c|fix|rise above .*"
    r"|scheduled|confirmed|booked|reserved|planned|accepted|approved|active|ok|nominal"
    r"|completed?|executed|success(ful)?"
)
_NO_CONTACT = re.compile(
    r"(aws )?(cancel\w*|rejected|declined|denied|deleted|failed.*|aborted|missed|unavailable)"
    r"|(not |un)(scheduled|confirmed|booked|visible)|(eclipse|(pen)?umbra|shadow|sunlight).*"
    r"|man(oeuvre|euver).*|burn|maintenance|outage|los|set( below .*)?|culminat\w+|tca"
    r"|max(imum)? el\w*|(contact|pass|access) (end|stop)"
)
_YES, _NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0", "")
_FLAG = re.compile(
    r"^(is ?)?((?P<against>cancel\w*|rejected|deleted|failed)"
    r"|scheduled|confirmed|booked|reserved|approved|active|enabled)\??$"
)
_CRAFT = re.compile(
    r"(sat(ellite)?|spacecraft|s/?c|object|vehicle|mission|asset|platform|target|norad|cospar|ssc"
    r"|cat(alog(ue)?)?|int\S* designator)( ?cat(alog(ue)?)?)?( ?(name|id|number|no\.?|#|arn|code))?"
)
_CALLED_OFF = re.compile(
    r"\b(cancel\w*|cxl|rejected|withdrawn|aborted|no.show|tentative|not (booked|confirmed))\b"
)
_RISE, _SET = re.compile(r"\b(aos|rise)\b"), re.compile(r"\b(los|set)\b")
_STANDING = re.compile(r"\b(status|state|event|activity)$|^((pass|contact|event) )?(type|kind)$")
_LIGHT = re.compile(r"light|illumination|sun|eclipse|shadow")
"""An eclipse during a pass does not prevent it."""
_HARMLESS = re.compile(
    r"\b(station|site|gs|facility|observer|location|antenna|dish|provider|network|band|mode|notes?"
    r"|comments?|remarks?|description|priority|direction|dir|az\w*|day|weekday|zone|tz|orbit)\b"
)


def keep_contacts(report: Report, where: Where) -> None:
    """Leave in the report only the rows that are contacts. A row in doubt refuses it."""
    _require_one_title(report)
    names = dict.fromkeys(each.written for table in report.tables for each in table.headings)
    wanted = {plain(name): tuple(map(plain, values)) for name, values in where.items()}
    for name in where:
        if not any(Heading.parse(each).among((plain(name),)) for each in names):
            raise ScenarioError(
                f"`where` names {shown(name)}, but no column is so headed; "
                f"{suggestion(name, names)}it has {listed(map(shown, names))}"
            )
    for name, values in wanted.items():
        for table, index in _columns(report, name) if _ANY not in values else ():
            _keep(table, [plain(cell) in values for cell in table.column(index)])
    for table in report.tables:
        for index, heading in enumerate(table.named):
            if not heading.among(tuple(wanted)):
                _keep(table, _verdicts(heading, table.column(index)))
    for heading in map(Heading.parse, names):
        if not heading.among(tuple(wanted)):
            columns = _columns(report, plain(heading.written))
            _require_no_mix(heading, [cell for table, n in columns for cell in table.column(n)])
    report.tables = [table for table in report.tables if table.rows]
    if not report.tables:
        raise ScenarioError("none of its rows is a contact; check `where`, and each row's status")


def first_of_each_pass(rows: Iterable[tuple[Any, Any]]) -> list[Any]:
    """The starts of these spans, but for those that overlap or join the pass before them."""
    starts: list[Any] = []
    reach: Any = None
    for start, end in sorted(rows):
        longest = _LONGEST if isinstance(start, datetime) else _LONGEST.total_seconds()
        if not starts or start > reach or start - starts[-1] > longest:
            starts.append(start)
            reach = end
        reach = max(reach, end)
    return starts


def _columns(report: Report, name: str) -> list[tuple[Table, int]]:
    return [
        (table, index)
        for table in report.tables
        for index, heading in enumerate(table.headings)
        if heading.among((name,))
    ]


def _keep(table: Table, kept: Sequence[bool]) -> None:
    table.rows = [row for row, keep in zip(table.rows, kept, strict=True) if keep]


def _verdicts(heading: Heading, cells: list[str]) -> list[bool]:
    """Whether each cell of one column lets its row be a contact."""
    words = list(map(plain, cells))
    if flag := _FLAG.search(heading.name):
        if strange := set(words) - {*_YES, *_NO}:
            raise _in_doubt(f"it is not known whether {shown(min(strange))}", heading, cells)
        return [(word in _YES) != bool(flag["against"]) for word in words]
    if not _STANDING.search(heading.name):
        return [True] * len(cells) if _LIGHT.search(heading.name) else _remarks(heading, cells)
    known = [_CONTACT.fullmatch(word) or _NO_CONTACT.fullmatch(word) for word in words]
    if not all(known) and any(words):
        raise _in_doubt(
            f"it is not known whether {shown(cells[known.index(None)])}", heading, cells
        )
    return [not _NO_CONTACT.fullmatch(word) for word in words]


def _remarks(heading: Heading, cells: list[str]) -> list[bool]:
    """The verdicts of free text, as in a note. One that only hints at no contact refuses it."""
    words = list(map(plain, cells))
    kept = [not _NO_CONTACT.fullmatch(word) for word in words]
    events, why_not = any(map(_RISE.search, words)), _CALLED_OFF.search(heading.name)
    for cell, word, keep in zip(cells, words, kept, strict=True):
        setting = events and _SET.search(word) and not _RISE.search(word)
        if keep and (setting or _CALLED_OFF.search(word) or (why_not and word not in _NO)):
            raise _in_doubt(f"it is not known whether {shown(cell)}", heading, cells)
    return kept


def _require_no_mix(heading: Heading, cells: list[str]) -> None:
    """Refuse a column that sorts the rows into groups, unless those are known not to matter."""
    groups = sorted({plain(cell): cell for cell in cells}.values())
    if _CRAFT.fullmatch(heading.name) and len(list(filter(None, groups))) > 1:
        raise ScenarioError(
            f"it holds the passes of {listed(map(shown, groups))}; keep one spacecraft's, as in "
            f"`contacts: {{file: passes.csv, where: {{{heading.written}: {groups[-1]}}}}}`"
        )
    judged = any(each.search(heading.name) for each in (_STANDING, _LIGHT, _HARMLESS, _FLAG))
    timed = heading.among(headings.KNOWN) or heading.ends_a_pass
    flags = groups == ["0", "1"] and not heading.note
    named = not (judged or timed) and (flags or not any(map(is_value, cells)))
    if named and 1 < len(groups) < len(cells):
        raise _in_doubt("it is not known whether every row", heading, cells)


def _in_doubt(doubt: str, heading: Heading, cells: list[str]) -> ScenarioError:
    return ScenarioError(
        f"its column {shown(heading.written)} holds {listed(map(shown, sorted(set(cells))))}, and "
        f"{doubt} is a contact; list the values that count, or give `{_ANY}`, as in "
        f"`contacts: {{file: passes.csv, where: {{{heading.written}: {_ANY}}}}}`"
    )


def _require_one_title(report: Report) -> None:
    """Refuse a report whose titles name several spacecraft."""
    # STK heads each table with one pair of objects, and the report with all of them and a colon.
    titles = [remark.split("-To-") for remark in report.remarks if ":" not in remark]
    pairs = [title for title in titles if len(title) == 2]
    sides = [{pair[side].strip() for pair in pairs} for side in (0, 1)]
    labels = (remark.lstrip("# ").partition(":") for remark in report.remarks)
    targets = {name.strip() for label, _, name in labels if _CRAFT.fullmatch(plain(label))}
    if len(several := targets or min(sides, key=len)) > 1:
        raise ScenarioError(
            f"it holds the passes of {listed(map(shown, sorted(several)))}; keep one spacecraft's"
        )
