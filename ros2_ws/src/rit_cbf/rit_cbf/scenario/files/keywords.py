"""Messages that are only keywords and values, in KVN, XML, JSON or CSV.

Catalogues leave out or blank what the standards call mandatory, and JSON and CSV are in no
standard, so a validating parser would refuse the files that people have.
"""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

from rit_cbf.scenario.errors import ScenarioError, refusal, shown
from rit_cbf.scenario.files.dates import date_of

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:\[(.*)\])?", re.ASCII)
_COMMENT = re.compile(r"^(#|//|```).*", re.MULTILINE)
_DIGITS = {"FRACTION": 3, "MILLISECONDS": 3, "MICROSECONDS": 6}
"""The keywords that may follow a date's own, as in TCA_FRACTION, and the decimals they count."""
_RADIUS = re.compile(
    r"(?:combined )?(?:HBR|hard.?body.radius) ?[=:] ?(\d+\.?\d*(?:e[+-]?\d\d?)?) ?[\[(]?(k?)"
    r"(?:m|met(?:er|re)s)?[\])]?",
    re.IGNORECASE | re.ASCII,
)
"""NASA's messages give the hard-body radius in a comment."""
_Pair = tuple[str, str]


class Keywords:
    """The keywords of one message. Those of a conjunction's objects start with SAT1_ or SAT2_."""

    def __init__(self, pairs: Iterable[_Pair]) -> None:
        self._values: dict[str, list[str]] = {}
        for key, value in _by_object(pairs):
            if text := " ".join(value.split()):
                self._values.setdefault(key, []).append(text)
            if key.endswith("COMMENT") and (found := _RADIUS.fullmatch(text)):
                radius = float(found[1]) * (1e3 if found[2] else 1.0)
                self._values.setdefault(key.replace("COMMENT", "HBR"), []).append(repr(radius))

    def text(self, key: str, default: str | None = None) -> str:
        """The value of a keyword, which must be there unless it has a default."""
        values = self._values.get(key, [] if default is None else [default])
        if not values:
            raise ScenarioError(f"{_spoken(key)} is missing")
        if len(set(values)) > 1:
            raise ScenarioError(
                f"{_spoken(key)} is given as both {shown(values[0])} and {shown(values[-1])}"
            )
        return values[0]

    def number(self, key: str, unit: str = "", default: str | None = None) -> float:
        """A finite number. If `unit` is given, any unit that the message states must be that."""
        text = self.text(key, default)
        found = _NUMBER.fullmatch(text)
        if found is None or not math.isfinite(float(found[1])):
            raise ScenarioError(
                f"{_spoken(key)} is {shown(text)}; give a finite number with a decimal point"
            )
        stated = found[2] or self.text(f"{key}_UNIT", self.text(f"{key}_UNITS", unit))
        if unit and stated.strip().lower().replace("^", "**").replace("\\", "") != unit:
            raise ScenarioError(f"{_spoken(key)} is in {shown(stated)}; give it in {unit}")
        return float(found[1])

    def date(self, key: str) -> str:
        """A written date, with the fraction of a second that a keyword of its own may give."""
        text = self.text(key)
        for other in self._values:
            if not (extra := re.fullmatch(rf"(?:SAT[12]_)?{key}[ _.-]?(\w+)", other)):
                continue
            if extra[1] not in _DIGITS:
                raise ScenarioError(
                    f"it is not known how {other} changes {key}; give the whole date in {key}, "
                    f"and remove {other}"
                )
            text = _with_fraction(text, other, self.text(other), _DIGITS[extra[1]])
        return text

    def created(self) -> datetime:
        """When the message was made, in UTC."""
        return date_of("CREATION_DATE", self.date("CREATION_DATE"))


def read_keywords(text: str, kind: str, landmark: str) -> list[Keywords]:
    """The messages of this kind, such as OMM. Each has the keyword `landmark`."""
    text = _COMMENT.sub("", text.replace("\xa0", " ")).strip()
    other = re.search(r"CCSDS_(\w+)_VERS", text)
    if other and f"CCSDS_{kind}_VERS" not in text:
        raise ScenarioError(f"it is a CCSDS {other[1][:10]}, not the {kind} that this key takes")
    if text.startswith("<"):
        messages = _xml(text, kind)
    elif text.startswith(("[", "{")):
        messages = _json(text, landmark)
    elif re.search(rf"^[ \t]*{landmark}[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        messages = _kvn(text)
    else:
        messages = _csv(text, landmark)
    found = list(map(Keywords, messages))
    if not any(each.text(landmark, "") for each in found):
        raise ScenarioError(f"it holds no {kind} with {landmark}, in KVN, XML, JSON or CSV")
    # A message that was cut short may be the one that counts, so it is kept, to be refused.
    marks = landmark, f"CCSDS_{kind}_VERS", "NORAD_CAT_ID", "MISS_DISTANCE"
    return [each for each in found if any(each.text(mark, "") for mark in marks)]


def _by_object(pairs: Iterable[_Pair]) -> Iterator[_Pair]:
    """The keywords that follow `OBJECT = OBJECT1` become SAT1_ ones. A provider's own count too."""
    prefix = ""
    for written, value in pairs:
        key = written.strip().upper()
        if key == "OBJECT":
            prefix = value.strip().upper().replace("OBJECT", "SAT") + "_"
        else:
            yield prefix + key.removeprefix("USER_DEFINED_"), value


def _with_fraction(date: str, key: str, count: str, digits: int) -> str:
    """The date with `count` units of its last `digits`. Catalogues drop the leading zeros."""
    digits = 6 if len(count) == 6 else digits
    clock = re.search(r":\d\d:\d\d(\.\d*)?", date)
    if clock is None or not re.fullmatch(rf"[0-9]{{1,{digits}}}|0?\.[0-9]+", count):
        raise refusal(key, count, f"give up to {digits} digits, beside a date with whole seconds")
    fraction = count.lstrip("0") if "." in count else f".{count:0>{digits}}"
    own = float(f"0{clock[1] or ''}")
    if own and abs(own - float(fraction)) >= 0.1**digits:
        raise refusal(key, count, f"its date, {shown(date)}, has another fraction; keep one")
    return date if own else date[: clock.start() + 6] + fraction + date[clock.end() :]


def _spoken(key: str) -> str:
    return re.sub(r"^SAT([12])_(.*)", r"\2 of OBJECT\1", key)


def _kvn(text: str) -> Iterator[list[_Pair]]:
    pairs: list[_Pair] = []
    for line in text.split("\n"):
        key, equals, value = line.strip().partition("=")
        if key.upper().startswith("CCSDS_"):
            yield pairs
            pairs = []
        if key.startswith("COMMENT"):
            pairs.append(("COMMENT", line.strip().removeprefix("COMMENT").lstrip(" =")))
        elif equals:
            pairs.append((key, value))
    yield pairs


def _xml(text: str, kind: str) -> Iterator[list[_Pair]]:
    if "<!ENTITY" in text:
        raise ScenarioError("it declares XML entities, which are not supported; remove them")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ScenarioError(f"it is not valid XML: {error}") from None

    def pair(leaf: ElementTree.Element) -> _Pair:
        unit = f" [{leaf.get('units')}]" if leaf.get("units") and leaf.text else ""
        key = leaf.tag.rpartition("}")[2]
        if key == "USER_DEFINED":
            key += f"_{leaf.get('parameter')}"
        return key, (leaf.text or "") + unit

    for message in root.iterfind(f".//{{*}}{kind.lower()}") if pair(root)[0] == "ndm" else [root]:
        yield [pair(leaf) for leaf in message.iter() if len(leaf) == 0]


def _json(text: str, landmark: str) -> Iterator[list[_Pair]]:
    try:
        content = json.loads(text, object_pairs_hook=tuple, parse_float=str, parse_int=str)
        return iter(list(_unwrapped(content, landmark)))
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"it is not valid JSON: {error}") from None


def _unwrapped(node: Any, landmark: str) -> Iterator[list[_Pair]]:
    """The messages in a JSON value: the largest objects that hold the landmark at most once."""
    if isinstance(node, tuple):
        pairs = list(_leaves("", node))
        own = any(key.upper() == landmark for key, _ in node)
        if own or sum(key == landmark for key, _ in pairs) <= 1:
            yield pairs
            return
        node = [value for _, value in node]
    for each in node if isinstance(node, list) else ():
        yield from _unwrapped(each, landmark)


def _leaves(key: str, node: Any) -> Iterator[_Pair]:
    """The values at any depth. An object's keywords are its own, in whatever order they come."""
    if isinstance(node, list):
        for each in node:
            yield from _leaves(key, each)
    elif isinstance(node, tuple):
        pairs = [pair for name, value in node for pair in _leaves(name, value)]
        yield from _by_object(sorted(pairs, key=lambda pair: pair[0].upper() != "OBJECT"))
    elif isinstance(node, (str, float)):
        yield key, str(node)


def _csv(text: str, landmark: str) -> Iterator[list[_Pair]]:
    header = re.search(rf"^.*\b{landmark}\b.*$", text, re.MULTILINE | re.IGNORECASE)
    if header is None:
        return
    above, delimiter = text.count("\n", 0, header.start()), max(",;\t|", key=header[0].count)
    rows = csv.reader(
        io.StringIO(text[header.start() :]), delimiter=delimiter, skipinitialspace=True
    )
    try:
        keys = next(rows)
        for row in rows:
            if not any(cell.strip() for cell in row) or row == keys:
                continue
            if any(row[len(keys) :]) or any(keys[len(row) :]):
                raise ScenarioError(
                    f"line {above + rows.line_num} has {len(row)} cells under {len(keys)} headings"
                )
            yield list(zip(keys, row, strict=False))
    except csv.Error as error:
        raise ScenarioError(f"line {above + rows.line_num} is not CSV: {error}") from None
