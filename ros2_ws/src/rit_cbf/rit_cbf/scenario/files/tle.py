"""Two-line element sets."""

import re
from datetime import datetime, timedelta, timezone
from functools import partial

from sgp4 import alpha5, io
from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72

from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.element_sets import ElementFile, ElementSet

_LINE = re.compile(r"([12])\s+[0-9A-Z]?\d{1,4}[A-Z]?\s.{15}")
_Lines = tuple[tuple[int, str], tuple[int, str]]


class TleFile(ElementFile):
    """One or more element sets, each with or without a name above it."""

    def __init__(self, text: str) -> None:
        super().__init__()
        name, first = "", None
        for number, written in enumerate(text.replace("\xa0", " ").split("\n"), 1):
            line = written.strip()
            found = _LINE.match(line)
            if not line:
                continue
            if first is not None:
                if found is None or found[1] != "2":
                    raise ScenarioError(f"line {number} must be line 2 of the element set above it")
                written = first[1][2:7].strip()
                identifier = _catalogue_number(written)
                read = partial(_element_set, (first, (number, line)))
                self._catalogue.add(identifier, (name, written, identifier), read)
                name, first = "", None
            elif found is None:
                name = line.removeprefix("0 ")
            elif found[1] == "1":
                first = number, line
            else:
                raise ScenarioError(f"line {number} is line 2 of an element set with no line 1")
        if first is not None:
            raise ScenarioError(f"line {first[0]} is line 1 of an element set with no line 2")
        if not self._catalogue:
            raise ScenarioError("it holds no element set: two lines that start with 1 and 2")


def _catalogue_number(written: str) -> str:
    """Numbers from 100000 on start with a letter (Alpha-5)."""
    lettered = re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", written)
    return str(alpha5.from_alpha5(written)) if lettered else written.lstrip("0") or "0"


def _element_set(lines: _Lines) -> ElementSet:
    """The fast parser checks nothing, so the strict one reads the lines first."""
    unchecked = all(len(line) == 68 for _, line in lines)
    for number, line in lines:
        if len(line) != 69 - unchecked or not line.isascii() or "\t" in line:
            raise ScenarioError(
                f"line {number} is {shown(line)}; it needs 69 ASCII characters in fixed columns, "
                "the last a checksum, with every space kept and no tabs"
            )
        if not unchecked and line[-1] != str(io.compute_checksum(line)):
            raise ScenarioError(f"line {number} fails its checksum, so it was changed or damaged")
    number, (first, second) = lines[0][0], (line for _, line in lines)
    first, second = io.fix_checksum(_in_usual_form(first)), io.fix_checksum(second)
    try:
        issue = io.twoline2rv(first, second, wgs72).elnum
    except (ValueError, ArithmeticError, TypeError) as error:
        reason = str(error).partition("\n")[0]
        raise ScenarioError(f"the element set at line {number} is malformed: {reason}") from None
    satellite = Satrec.twoline2rv(first, second)
    if not 1.0 <= satellite.epochdays < 368.0:
        raise ScenarioError(f"line {number} gives day {satellite.epochdays:g} of the year")
    kind = first[62].strip() or "0"
    return ElementSet(satellite, f"TLE {satellite.satnum}", _epoch(satellite), (0.0, issue), kind)


def _in_usual_form(line: str) -> str:
    """Line 1 with zeros in its blank fields, and one digit in each exponent.

    Catalogues let a second digit push the number into the column of its sign, as in 41000-10.
    """
    fields = []
    for field in line[44:52], line[53:61]:
        if long := re.fullmatch(r"([0-9]{5})-([1-9][0-9])", field):
            # The digits that the shift drops are below 1e-14, which moves nothing.
            fields.append(f" {int(long[1]) // 10 ** (int(long[2]) - 9):05d}-9")
        else:
            fields.append(field if field.strip() else " 00000-0")
    rate = line[33:43] if line[33:43].strip() else " .00000000"
    issue = line[64:68] if line[64:68].strip() else "   0"
    return f"{line[:33]}{rate}{line[43]}{fields[0]}{line[52]}{fields[1]}{line[61:64]}{issue}"


def _epoch(satellite: Satrec) -> datetime:
    year = satellite.epochyr + (2000 if satellite.epochyr < 57 else 1900)
    return datetime(year, 1, 1, tzinfo=timezone.utc) + timedelta(days=satellite.epochdays - 1.0)
