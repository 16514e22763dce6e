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
from xml.etree import ElementTree

from rit_cbf.scenario.errors import ScenarioError, shown

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:\[(.*)\])?", re.ASCII)
_COMMENT = re.compile(r"^(#|//|```).*", re.MULTILINE)
_Pair = tuple[str, str]


class Keywords:
    """The keywords of one message. Those of a conjunction's objects start with SAT1_ or SAT2_."""

    def __init__(self, pairs: Iterable[_Pair]) -> None:
        self._values: dict[str, list[str]] = {}
        prefix = ""
        for written, value in pairs:
            key, text = written.strip().upper(), " ".join(value.split())
            if key == "OBJECT":
                prefix = text.upper().replace("OBJECT", "SAT") + "_"
            if text:
                self._values.setdefault(prefix + key, []).append(text)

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
        stated = found[2] or self.text(f"{key}_UNIT", unit)
        if unit and stated.strip().lower().replace("^", "**") != unit:
            raise ScenarioError(f"{_spoken(key)} is in {shown(stated)}; give it in {unit}")
        return float(found[1])


def read_keywords(text: str, kind: str, landmark: str) -> list[Keywords]:
    """The messages of this kind, such as OMM. Each has the keyword `landmark`."""
    text = _COMMENT.sub("", text.replace("\xa0", " ")).strip()
    other = re.search(r"CCSDS_(\w+)_VERS", text)
    if other and f"CCSDS_{kind}_VERS" not in text:
        raise ScenarioError(f"it is a CCSDS {other[1][:10]}, not the {kind} that this key takes")
    if text.startswith("<"):
        messages = _xml(text, kind)
    elif text.startswith(("[", "{")):
        messages = _json(text)
    elif re.search(rf"^[ \t]*{landmark}[ \t]*=", text, re.MULTILINE):
        messages = _kvn(text)
    else:
        messages = _csv(text, landmark)
    found = [message for message in map(Keywords, messages) if message.text(landmark, "")]
    if not found:
        raise ScenarioError(f"it holds no {kind} with {landmark}, in KVN, XML, JSON or CSV")
    return found


def _spoken(key: str) -> str:
    return re.sub(r"^SAT([12])_(.*)", r"\2 of OBJECT\1", key)


def _kvn(text: str) -> Iterator[list[_Pair]]:
    pairs: list[_Pair] = []
    for line in text.split("\n"):
        key, equals, value = line.strip().partition("=")
        if key.startswith("CCSDS_"):
            yield pairs
            pairs = []
        if equals and not key.startswith("COMMENT"):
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
        return leaf.tag.rpartition("}")[2], (leaf.text or "") + unit

    for message in root.iterfind(f".//{{*}}{kind.lower()}") if pair(root)[0] == "ndm" else [root]:
        yield [pair(leaf) for leaf in message.iter() if len(leaf) == 0]


def _json(text: str) -> Iterator[list[_Pair]]:
    try:
        content = json.loads(text, object_pairs_hook=tuple, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"it is not valid JSON: {error}") from None
    for message in content if isinstance(content, list) else [content]:
        if isinstance(message, tuple):
            yield [(key, str(value)) for key, value in message if isinstance(value, (str, float))]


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
