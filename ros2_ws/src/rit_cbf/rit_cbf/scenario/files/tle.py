"""Two-line element sets, carried to the scenario's epoch by SGP4."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np
from sgp4 import io
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.earth_gravity import wgs72

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, to_gcrf, to_tai
from rit_cbf.scenario.files.catalogue import Catalogue
from rit_cbf.scenario.files.dates import format_date

_LINE = re.compile(r"([12])\s+[0-9A-Z]?\d{1,4}[A-Z]?\s.{15}")
_Lines = tuple[tuple[int, str], tuple[int, str]]


class TleFile:
    """One or more element sets, each with or without a name above it."""

    def __init__(self, text: str) -> None:
        self._catalogue: Catalogue[_Lines] = Catalogue()
        name, first = "", None
        for number, written in enumerate(text.replace("\xa0", " ").split("\n"), 1):
            line = written.strip()
            found = _LINE.match(line)
            if not line:
                continue
            if first is not None:
                if found is None or found[1] != "2":
                    raise ScenarioError(f"line {number} must be line 2 of the element set above it")
                identifier = first[1][2:7].strip()
                names = name, identifier, identifier.lstrip("0")
                self._catalogue.add(identifier, names, (first, (number, line)))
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

    def epoch(self, wanted: str | None) -> datetime:
        """The epoch of the object's newest element set, in UTC."""
        return max(_epoch(_checked(lines)) for lines in self._catalogue.find(wanted))

    def track(self, wanted: str | None, epoch: datetime) -> Track:
        """The object's state at `epoch` (UTC), from the element set nearest to it."""
        sets = [_checked(lines) for lines in self._catalogue.find(wanted)]
        satellite = min(sets, key=lambda candidate: abs(_epoch(candidate) - epoch))
        issued, start = _epoch(satellite), to_tai(epoch, "UTC")
        age = (start - to_tai(issued, "UTC")).total_seconds()
        if abs(age) > limits.TLE_AGE:
            raise ScenarioError(
                f"its epoch, {format_date(issued)}, is {abs(age) / 86400:.1f} days from the "
                f"scenario's, {format_date(epoch)}; the limit is {limits.TLE_AGE / 86400:g} days. "
                "Give a newer one, or set `epoch` to none to start at the TLE's"
            )
        code, position, velocity = satellite.sgp4_tsince(age / 60.0)
        state = 1e3 * np.array([*position, *velocity])
        if code or not np.isfinite(state).all():
            raise ScenarioError(f"SGP4 fails: {SGP4_ERRORS.get(code, 'the state is not finite')}")
        origin = f"TLE {satellite.satnum} of {format_date(issued)}, by SGP4, from TEME"
        return Track(start, np.zeros(1), to_gcrf(state, "TEME", start)[None], origin)


def _checked(lines: _Lines) -> Satrec:
    """The fast parser checks nothing, so the strict one reads the lines first."""
    for number, line in lines:
        if len(line) != 69 or not line.isascii() or "\t" in line:
            raise ScenarioError(
                f"line {number} is {shown(line)}; it needs 69 ASCII characters in fixed columns, "
                "with every space kept and no tabs"
            )
        if line[-1] != str(io.compute_checksum(line)):
            raise ScenarioError(f"line {number} fails its checksum, so it was changed or damaged")
    (number, first), (_, second) = lines
    try:
        io.twoline2rv(first, second, wgs72)
    except (ValueError, ArithmeticError, TypeError) as error:
        reason = str(error).partition("\n")[0]
        raise ScenarioError(f"the element set at line {number} is malformed: {reason}") from None
    return Satrec.twoline2rv(first, second)


def _epoch(satellite: Satrec) -> datetime:
    year = satellite.epochyr + (2000 if satellite.epochyr < 57 else 1900)
    return datetime(year, 1, 1, tzinfo=timezone.utc) + timedelta(days=satellite.epochdays - 1.0)
