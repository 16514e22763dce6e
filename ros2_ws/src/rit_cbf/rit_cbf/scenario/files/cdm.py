"""CCSDS conjunction data messages: two objects at their closest approach."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rit_cbf.model.arrays import Array, block_norms, unit
from rit_cbf.scenario.errors import ScenarioError, listed, shown
from rit_cbf.scenario.files.astrometry import (
    EARTH_RATE,
    Track,
    from_earth_fixed,
    read_tai,
    to_gcrf,
    to_tai,
)
from rit_cbf.scenario.files.catalogue import Catalogue, newest
from rit_cbf.scenario.files.dates import format_date
from rit_cbf.scenario.files.keywords import Keywords, read_keywords
from rit_cbf.scenario.files.tracks import require_near_earth

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE_UNITS = ("m**2", "m**2/s", "m**2/s**2")
_COVARIANCE_CONVENTIONS = {
    "COVARIANCE_METHOD": ("CALCULATED", "N/A"),
    "COV_REF_FRAME": ("RTN", "RSW", "RIC", "UVW", "QSW"),
}
"""A DEFAULT covariance is a placeholder. The frame has these five names."""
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

    @property
    def state(self) -> Array:
        """Its state at the closest approach."""
        return np.asarray(self.track.states[0])

    def covariance(self) -> Array:
        """The covariance (6, 6) of its state, in GCRF and SI."""
        for key, accepted in _COVARIANCE_CONVENTIONS.items():
            value = self.message.text(f"SAT{self.number}_{key}", accepted[0])
            if value.upper() not in accepted:
                raise ScenarioError(
                    f"{self.name} has no usable covariance: its {key} is {shown(value)}; ask for "
                    f"a message with {accepted[0]}, or give the zone a `state` and an `uncertainty`"
                )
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
        state = self.state
        radial, normal = unit(state[:3]), unit(np.cross(state[:3], state[3:]))
        turn = np.kron(np.eye(2), np.column_stack((radial, np.cross(normal, radial), normal)))
        root = turn @ (scales[:, None] * vectors * np.sqrt(np.abs(values)))
        return np.asarray(root @ root.T)


class CdmFile:
    """One message, or several issues about one pair of objects, of which the newest counts.

    Attributes:
        addressee: the index of the object that MESSAGE_FOR names, if it names just one.
    """

    def __init__(self, text: str) -> None:
        messages = read_keywords(text, "CDM", "TCA")
        tied = newest(messages, Keywords.created)
        self._message = message = tied[0]
        for each in messages:
            apart = abs(_closest(each) - _closest(message)).total_seconds()
            if apart > 900.0 or _pair(each) != _pair(message):
                raise ScenarioError(
                    "it holds more than one conjunction; give each a file and a zone"
                )
        if len(set(map(_content, tied))) > 1:
            names = sorted(shown(each.text("MESSAGE_ID", "unnamed")) for each in tied)
            raise ScenarioError(
                f"its messages {listed(names)} differ, and have one CREATION_DATE, "
                f"{format_date(message.created())}, so nothing says which is the newer; keep one"
            )
        self._radius = max(map(_radius, tied))
        self._objects: Catalogue[int] = Catalogue()
        for index, name in enumerate(("OBJECT1", "OBJECT2")):
            names = [message.text(f"SAT{index + 1}_{key}", "") for key in _NAMES]
            self._objects.add(name, [name, *names], index)
        self.addressee: int | None = None
        with suppress(ScenarioError):  # It may as well name an operator.
            self.addressee = self.index(message.text("MESSAGE_FOR"))

    def epoch(self, wanted: str | None) -> datetime:
        """When the message was made, in UTC."""
        return self._message.created()

    def index(self, wanted: str) -> int:
        """Which of `parties` has this name or number."""
        return self._objects.find(wanted)[0]

    def hard_body_radius(self) -> float:
        """That of both objects together (m), or zero if the message gives none."""
        return self._radius

    def parties(self, epoch: datetime) -> tuple[Party, Party]:
        """OBJECT1 and OBJECT2, with times from `epoch` (UTC)."""
        one, other = self._party(1, epoch), self._party(2, epoch)
        if one.earth_fixed != other.earth_fixed:
            raise ScenarioError("its two objects are in different frames; give both in one")
        distance, speed = block_norms(one.state - other.state).tolist()
        # The time is rounded to a millisecond, and the others to a unit or a few digits.
        for key, symbol, found, default, rounding in (
            ("MISS_DISTANCE", "m", distance, None, 1e-3 * speed),
            ("RELATIVE_SPEED", "m/s", speed, repr(speed), EARTH_RATE * distance),
        ):
            stated = self._message.number(key, symbol, default)
            if abs(found - stated) > 2.0 + 0.01 * stated + rounding:
                raise ScenarioError(
                    f"its two states are {found:.6g} {symbol} apart, but {key} is {stated:g} "
                    f"{symbol}; one of them is damaged"
                )
        return one, other

    def _party(self, number: int, epoch: datetime) -> Party:
        message, prefix = self._message, f"SAT{number}_"
        if (centre := message.text(f"{prefix}ORBIT_CENTER", "EARTH")).upper() != "EARTH":
            raise ScenarioError(f"ORBIT_CENTER is {shown(centre)}; only EARTH is supported")
        state = 1e3 * np.clip(_written_state(message, prefix), -1e12, 1e12)
        frame, time = message.text(f"{prefix}REF_FRAME"), _closest(message)
        frozen = message.text(f"{prefix}REF_FRAME_EPOCH", "")
        if fixed := frame.upper().startswith("ITRF"):
            state = from_earth_fixed(state, time)
        else:
            state = to_gcrf(state, frame, read_tai(frozen, _system(message)) if frozen else time)
        name = message.text(f"{prefix}OBJECT_NAME", "unnamed")[:60]
        origin, start = f"CDM, OBJECT{number} ({name}), from {frame[:20]}", to_tai(epoch, "UTC")
        track = Track(start, np.array([(time - start).total_seconds()]), state[None], origin)
        require_near_earth(track)
        return Party(track, fixed, message, number)


def _written_state(message: Keywords, prefix: str) -> tuple[float, ...]:
    position = [message.number(prefix + axis, "km") for axis in "XYZ"]
    return *position, *(message.number(f"{prefix}{axis}_DOT", "km/s") for axis in "XYZ")


def _radius(message: Keywords) -> float:
    both, *each = (message.number(f"{prefix}HBR", "m", "0") for prefix in ("", "SAT1_", "SAT2_"))
    return max(both, sum(each), 0.0)


def _pair(message: Keywords) -> set[str]:
    """Who the two objects are, in either order."""
    names = ([message.text(f"SAT{n}_{key}", "") for key in _NAMES] for n in (1, 2))
    return {next(filter(None, each), "").lstrip("0").upper() for each in names}


def _content(message: Keywords) -> Hashable:
    """What a zone is made from."""
    keys = ["REF_FRAME", *(f"C{row}_{column}" for row in _AXES for column in _AXES)]
    return _closest(message), frozenset(
        (_written_state(message, prefix), *(message.text(prefix + key, "") for key in keys))
        for prefix in ("SAT1_", "SAT2_")
    )


def _system(message: Keywords) -> str:
    """The standard has UTC alone, but some writers state another."""
    stated = {message.text(f"{prefix}TIME_SYSTEM", "").upper() for prefix in ("", "SAT1_", "SAT2_")}
    if len(stated := stated - {""}) > 1:
        raise ScenarioError(f"TIME_SYSTEM is given as {listed(sorted(stated))}; give all in UTC")
    return stated.pop() if stated else "UTC"


def _closest(message: Keywords) -> datetime:
    return read_tai(message.date("TCA"), _system(message))
