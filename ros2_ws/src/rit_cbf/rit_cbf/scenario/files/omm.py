"""CCSDS orbit mean-elements messages, as the catalogues publish them."""

import math
from datetime import datetime, timezone
from functools import partial

from sgp4.api import WGS72, Satrec

from rit_cbf.scenario.errors import ScenarioError, refusal, shown
from rit_cbf.scenario.files.dates import date_of
from rit_cbf.scenario.files.element_sets import ElementFile, ElementSet
from rit_cbf.scenario.files.keywords import Keywords, read_keywords

_DAY_ZERO = datetime(1949, 12, 31, tzinfo=timezone.utc)
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
"""What SGP4 assumes. JSON and CSV leave these out, and then the first holds."""


class OmmFile(ElementFile):
    """One or more messages, in KVN, XML, JSON or CSV."""

    def __init__(self, text: str) -> None:
        super().__init__()
        for message in read_keywords(text, "OMM", "MEAN_ANOMALY"):
            number, *names = (
                message.text(key, "") for key in ("NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME")
            )
            identifier = number.lstrip("0") or names[0] or names[1]
            read = partial(_element_set, message, identifier)
            self._catalogue.add(identifier, (identifier, number, *names), read)


def _element_set(message: Keywords, identifier: str) -> ElementSet:
    for key, accepted in _CONVENTIONS.items():
        if (value := message.text(key, accepted[0])).upper() not in accepted:
            raise ScenarioError(
                f"{key} is {shown(value)}; only {accepted[0]} is supported in an OMM, "
                "so give SGP4 elements, or an OPM or an OEM"
            )
    kind = f"{message.number('EPHEMERIS_TYPE', default='0'):g}"
    epoch = date_of("EPOCH", message.date("EPOCH"))
    frozen = message.text("REF_FRAME_EPOCH", "")
    if frozen and date_of("REF_FRAME_EPOCH", frozen) != epoch:
        raise refusal("REF_FRAME_EPOCH", frozen, "SGP4 takes TEME of date; leave it out")
    satellite = Satrec()
    # The catalogue number and the derivatives of the mean motion play no part in SGP4.
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        (epoch - _DAY_ZERO).total_seconds() / 86400.0,
        _within(message, "BSTAR", "", -1e3, 1e3) if kind != "4" else 0.0,
        0.0,
        0.0,
        _within(message, "ECCENTRICITY", "", 0.0, 0.9999999),
        math.radians(_within(message, "ARG_OF_PERICENTER", "deg", -360.0, 360.0)),
        math.radians(_within(message, "INCLINATION", "deg", 0.0, 180.0)),
        math.radians(_within(message, "MEAN_ANOMALY", "deg", -360.0, 360.0)),
        _within(message, "MEAN_MOTION", "rev/day", 1e-3, 18.0) * math.pi / 720.0,
        math.radians(_within(message, "RA_OF_ASC_NODE", "deg", -360.0, 360.0)),
    )
    issue = (
        message.created().timestamp() if message.text("CREATION_DATE", "") else 0.0,
        message.number("ELEMENT_SET_NO", default="0"),
    )
    decay = message.text("DECAY_DATE", "")
    fallen = date_of("DECAY_DATE", decay) if decay else None
    return ElementSet(satellite, f"OMM {identifier[:80]}", epoch, issue, kind, fallen)


def _within(message: Keywords, key: str, unit: str, least: float, most: float) -> float:
    number = message.number(key, unit)
    if not least <= number <= most:
        raise ScenarioError(f"{key} is {number:g}; give {least:g} to {most:.7g} {unit}".strip())
    return number
