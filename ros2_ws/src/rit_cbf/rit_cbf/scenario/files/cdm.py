"""CCSDS conjunction data messages: two objects at their closest approach."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, from_earth_fixed, read_tai, to_gcrf, to_tai
from rit_cbf.scenario.files.catalogue import Catalogue
from rit_cbf.scenario.files.dates import date_of
from rit_cbf.scenario.files.keywords import Keywords, read_keywords
from rit_cbf.scenario.files.tracks import require_near_earth

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE_UNITS = ("m**2", "m**2/s", "m**2/s**2")
_NAMES = ("OBJECT_DESIGNATOR", "OBJECT_NAME", "INTERNATIONAL_DESIGNATOR")


@dataclass(frozen=True, eq=False)
class Party:
    """One of the two objects at the closest approach.

    Attributes:
        track: its one state, in GCRF.
        earth_fixed: whether the message gave that in ITRF.
    """

    track: Track
    earth_fixed: bool
    message: Keywords
    number: int

    @property
    def name(self) -> str:
        """What the standard calls it."""
        return f"OBJECT{self.number}"

    def covariance(self) -> Array:
        """The covariance (6, 6) of its state, in GCRF and SI."""
        matrix = np.zeros((6, 6))
        for row, column in zip(*np.tril_indices(6), strict=True):
            key = f"SAT{self.number}_C{_AXES[row]}_{_AXES[column]}"
            entry = self.message.number(key, _COVARIANCE_UNITS[row // 3 + column // 3])
            matrix[row, column] = matrix[column, row] = entry
        variances = np.diag(matrix)
        stated = (variances[:3] > 0.0).all() and (variances >= 0.0).all()
        if not stated or np.abs(matrix).max() > 1e12:
            raise ScenarioError(
                f"{self.name} has no usable covariance: a variance is zero, negative "
                "or beyond (1000 km)^2, as where it is unknown; ask for a message that has one"
            )
        scales = np.sqrt(np.where(variances > 0.0, variances, 1.0))
        values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
        # Rounding to a few digits leaves many real matrices a little short of positive.
        if values[0] < -0.05:
            raise ScenarioError(f"the covariance of {self.name} is not positive")
        state = self.track.states[0]
        radial, normal = unit(state[:3]), unit(np.cross(state[:3], state[3:]))
        turn = np.kron(np.eye(2), np.column_stack((radial, np.cross(normal, radial), normal)))
        root = turn @ (scales[:, None] * vectors * np.sqrt(np.abs(values)))
        return np.asarray(root @ root.T)


class CdmFile:
    """One message, or several issues about one pair of objects, of which the newest counts."""

    def __init__(self, text: str) -> None:
        messages = read_keywords(text, "CDM", "TCA")
        self._message = max(messages, key=_created)
        events = {
            (
                *(each.text(f"SAT{number}_OBJECT_DESIGNATOR", "") for number in (1, 2)),
                abs(_closest(each) - _closest(self._message)).total_seconds() > 900.0,
            )
            for each in messages
        }
        if len(events) > 1:
            raise ScenarioError("it holds more than one conjunction; give each a file and a zone")

    def epoch(self, wanted: str | None) -> datetime:
        """When the message was made, in UTC."""
        return _created(self._message)

    def parties(self, wanted: str, epoch: datetime) -> tuple[Party, Party]:
        """The wanted object and the other, with times from `epoch` (UTC)."""
        catalogue: Catalogue[int] = Catalogue()
        for number in (1, 2):
            names = [self._message.text(f"SAT{number}_{key}", "") for key in _NAMES]
            catalogue.add(f"OBJECT{number}", [f"OBJECT{number}", *names], number)
        (number,) = catalogue.find(wanted)
        one, other = self._party(number, epoch), self._party(3 - number, epoch)
        if one.earth_fixed != other.earth_fixed:
            raise ScenarioError("its two objects are in different frames; give both in one")
        apart = one.track.states[0] - other.track.states[0]
        stated, found = self._message.number("MISS_DISTANCE", "m"), length(apart[:3])
        # The time is rounded to a millisecond, and the distance to a metre or a few digits.
        if abs(found - stated) > 2.0 + 0.01 * stated + 1e-3 * length(apart[3:]):
            raise ScenarioError(
                f"its two states are {found:.6g} m apart, but MISS_DISTANCE is {stated:g} m; "
                "one of them is damaged"
            )
        return one, other

    def _party(self, number: int, epoch: datetime) -> Party:
        message, prefix = self._message, f"SAT{number}_"
        if (centre := message.text(f"{prefix}ORBIT_CENTER", "EARTH")).upper() != "EARTH":
            raise ScenarioError(f"ORBIT_CENTER is {shown(centre)}; only EARTH is supported")
        written = [message.number(prefix + axis, "km") for axis in "XYZ"]
        written += [message.number(f"{prefix}{axis}_DOT", "km/s") for axis in "XYZ"]
        state = 1e3 * np.clip(written, -1e12, 1e12)
        frame, time, start = (
            message.text(f"{prefix}REF_FRAME"),
            _closest(message),
            to_tai(epoch, "UTC"),
        )
        fixed = frame.upper().startswith("ITRF")
        state = from_earth_fixed(state, time) if fixed else to_gcrf(state, frame, time)
        name = message.text(f"{prefix}OBJECT_NAME", "unnamed")[:60]
        origin = f"CDM, OBJECT{number} ({name}), from {frame[:20]}"
        track = Track(start, np.array([(time - start).total_seconds()]), state[None], origin)
        require_near_earth(track)
        return Party(track, fixed, message, number)


def _created(message: Keywords) -> datetime:
    return date_of("CREATION_DATE", message.text("CREATION_DATE"))


def _closest(message: Keywords) -> datetime:
    return read_tai(message.text("TCA"), "UTC")
