"""Time systems and reference frames, converted to TAI and GCRF or refused by name."""

import re
import warnings
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

import erfa
import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.scenario.errors import ScenarioError, listed, refusal, shown
from rit_cbf.scenario.files.dates import date_of, format_date

EARTH_RATE = 7.292115146706979e-5
EARTH_FIXED_ERROR = 0.9 * EARTH_RATE + 4e-6
"""The most (rad) that `from_earth_fixed` is off by: UT1 is within 0.9 s of UTC, and the pole
within 0.8 seconds of arc of its mean."""

_BEHIND_TAI = {"TAI": 0.0, "GPS": 19.0, "TT": -32.184, "TDB": -32.184}
_FRAMES = ("GCRF", "ICRF", "EME2000", "J2000", "MOD", "TOD", "TEME")
_J2000 = datetime(2000, 1, 1, 12, tzinfo=timezone.utc)


@dataclass(frozen=True, eq=False)
class Track:
    """States of one object (N, 6) in GCRF and SI, at `offsets` seconds after `start` (TAI).

    Attributes:
        usable: the offsets between which it may be interpolated.
        rounding: the last digit that the file gives of a position (m) and a velocity (m/s).
    """

    start: datetime
    offsets: Array
    states: Array
    origin: str
    usable: tuple[float, float] = (0.0, 0.0)
    rounding: Array = field(default_factory=lambda: np.zeros(2))

    def date(self, offset: float) -> str:
        """An offset as a date in UTC, for messages."""
        return format_date(to_utc(self.start + timedelta(seconds=float(offset))))


def to_tai(reading: datetime, system: str) -> datetime:
    """What a TAI clock shows when a clock in `system` shows `reading`."""
    name = system.strip().upper()
    if name == "UTC":
        return reading + _leap_seconds(reading)
    if name not in _BEHIND_TAI:
        raise ScenarioError(
            f"the time system {shown(system)} is not supported; give UTC, {listed(_BEHIND_TAI)}"
        )
    periodic = erfa.dtdb(*julian_date(reading), 0.0, 0.0, 0.0, 0.0) if name == "TDB" else 0.0
    return reading + timedelta(seconds=_BEHIND_TAI[name] - periodic)


def read_tai(text: str, system: str) -> datetime:
    """A written date of a time system in TAI. In UTC it may lie in a leap second."""
    earlier, leaps = re.subn(r"(?<=23:59:)60", "59", text)
    reading = date_of("a date", earlier)
    if not leaps:
        return to_tai(reading, system)
    second = timedelta(seconds=1)
    if to_tai(reading + second, system) - to_tai(reading, system) < 1.5 * second:
        raise refusal("a date", text, f"that day has no leap second in {system.strip()}")
    return to_tai(reading, system) + second


def to_utc(tai: datetime) -> datetime:
    """The inverse of `to_tai` for UTC."""
    return tai - _leap_seconds(tai - _leap_seconds(tai))


def julian_date(reading: datetime) -> tuple[float, float]:
    """A clock's reading as a Julian date, in two parts that keep its microseconds."""
    elapsed = reading - _J2000
    return 2451545.0 + elapsed.days, (elapsed.seconds + elapsed.microseconds / 1e6) / 86400.0


def to_gcrf(state: Array, frame: str, tai: datetime) -> Array:
    """Turn a state into GCRF. The slow turn of the frames of date is left out of the velocity."""
    rotated: Array = (state.reshape(2, 3) @ _from_gcrf(frame, tai)).reshape(6)
    return rotated


def from_earth_fixed(state: Array, tai: datetime) -> Array:
    """Turn a state in ITRF into GCRF, with no Earth-orientation data."""
    terrestrial = julian_date(tai - timedelta(seconds=_BEHIND_TAI["TT"]))
    to_earth = erfa.c2t06a(*terrestrial, *julian_date(to_utc(tai)), 0.0, 0.0)
    velocity = state[3:] + np.cross([0.0, 0.0, EARTH_RATE], state[:3])
    return np.append(state[:3] @ to_earth, velocity @ to_earth)


def _from_gcrf(frame: str, tai: datetime) -> Array:
    terrestrial = julian_date(tai - timedelta(seconds=_BEHIND_TAI["TT"]))
    # The realisations of ICRF differ by some centimetres at the distance of the Moon.
    match re.sub(r"^(ICRF)[-_ ]?[123]$", r"\1", frame.strip().upper()):
        case "GCRF" | "ICRF":
            matrix = np.eye(3)
        case "EME2000" | "J2000":
            matrix = erfa.bp06(*terrestrial)[0]
        case "MOD":
            matrix = erfa.pmat06(*terrestrial)
        case "TOD":
            matrix = erfa.pnm06a(*terrestrial)
        case "TEME":
            # Into the Earth's frame and back: UT1 cancels, so UTC can stand in for it.
            universal = julian_date(to_utc(tai))
            to_earth = erfa.c2t06a(*terrestrial, *universal, 0.0, 0.0)
            matrix = erfa.rz(-erfa.gmst82(*universal), to_earth)
        case _:
            raise ScenarioError(
                f"the frame {shown(frame)} is not supported; export the orbit in one of "
                f"{listed(_FRAMES)} (a frame fixed to the Earth needs Earth-orientation data)"
            )
    return np.asarray(matrix)


def _leap_seconds(utc: datetime) -> timedelta:
    with warnings.catch_warnings():
        # ERFA calls a year dubious once its table is five years old; no later step is known.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return timedelta(seconds=float(erfa.dat(utc.year, utc.month, utc.day, 0.0)))
