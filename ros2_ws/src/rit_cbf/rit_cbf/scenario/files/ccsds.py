"""CCSDS orbit parameter and orbit ephemeris messages, in KVN or XML."""

import itertools
import re
from datetime import datetime
from typing import Any

import ccsds_ndm
import numpy as np

from rit_cbf.model.arrays import Array, norms
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, to_gcrf, to_tai, to_utc
from rit_cbf.scenario.files.catalogue import Catalogue
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.text import UNREADABLE

_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_ONCE = (*_COMPONENTS, "EPOCH", "REF_FRAME", "TIME_SYSTEM", "CENTER_NAME")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*(\[.*\])?")


class _Message:
    """The segments of a message, or of a combined one, by object."""

    def __init__(self, text: str, kind: str) -> None:
        self._catalogue: Catalogue[Any] = Catalogue()
        parsed = _parse(text)
        for message in getattr(parsed, "messages", [parsed]):
            if (found := type(message).__name__.upper()) != kind:
                raise ScenarioError(f"it is a CCSDS {found}, not an {kind}")
            for segment in message.segments if kind == "OEM" else [message.segment]:
                about = segment.metadata
                names = about.object_name, about.object_id
                known = about.object_id.upper() != "UNKNOWN"
                self._catalogue.add(about.object_id if known else names[0], names, segment)
        if not self._catalogue:
            raise ScenarioError(f"it holds no {kind}")


class OpmFile(_Message):
    """An object's state at one instant."""

    def __init__(self, text: str) -> None:
        super().__init__(text, "OPM")

    def epoch(self, wanted: str | None) -> datetime:
        """The time of the state, in UTC."""
        return to_utc(max(self._time(segment) for segment in self._catalogue.find(wanted)))

    def track(self, wanted: str | None, epoch: datetime) -> Track:
        """The state nearest to `epoch` (UTC)."""
        start = to_tai(epoch, "UTC")
        segment = min(self._catalogue.find(wanted), key=lambda one: abs(self._time(one) - start))
        if segment.data.maneuver_parameters:
            raise ScenarioError(
                "it plans a manoeuvre, but a scenario's bodies only drift; remove it"
            )
        state = [getattr(segment.data.state_vector, name.lower()) for name in _COMPONENTS]
        return _track("OPM", segment.metadata, start, [self._time(segment)], np.array([state]))

    @staticmethod
    def _time(segment: Any) -> datetime:
        return _tai(segment.data.state_vector.epoch, segment.metadata)


class OemFile(_Message):
    """An object's states over a span of time."""

    def __init__(self, text: str) -> None:
        super().__init__(text, "OEM")

    def epoch(self, wanted: str | None) -> datetime:
        """The first time that the ephemeris covers, in UTC."""
        return to_utc(min(self._span(segment)[0] for segment in self._catalogue.find(wanted)))

    def track(self, wanted: str | None, epoch: datetime) -> Track:
        """The states about `epoch` (UTC), from the last segment that covers it."""
        start = to_tai(epoch, "UTC")
        segments = self._catalogue.find(wanted)
        spans = [self._span(segment) for segment in segments]
        covering = [
            s for s, span in zip(segments, spans, strict=True) if span[0] <= start <= span[1]
        ]
        if not covering:
            covered = "; ".join(" to ".join(format_date(to_utc(t)) for t in s) for s in spans[:5])
            raise ScenarioError(f"it covers {covered}, but the epoch is {format_date(epoch)}")
        about, data = covering[-1].metadata, covering[-1].data
        times = [_tai(text, about) for text in data.state_vector_epochs]
        for earlier, later in itertools.pairwise(times):
            if later <= earlier:
                raise ScenarioError(
                    f"its times must increase, but do not at {format_date(later)} TAI"
                )
        after = sum(time <= start for time in times)
        near = slice(max(after - 2, 0), after + 2)
        return _track("OEM", about, start, times[near], data.state_vector_numpy[near, :6])

    @staticmethod
    def _span(segment: Any) -> tuple[datetime, datetime]:
        about, epochs = segment.metadata, segment.data.state_vector_epochs
        if not epochs:
            raise ScenarioError("a segment holds no states")
        starts = epochs[0], about.useable_start_time or epochs[0]
        stops = epochs[-1], about.useable_stop_time or epochs[-1]
        return max(_tai(t, about) for t in starts), min(_tai(t, about) for t in stops)


def _tai(text: str, about: Any) -> datetime:
    try:
        reading = parse_date(text)
    except ValueError as error:
        raise ScenarioError(f"it holds the date {shown(text)}; {error}") from None
    return to_tai(reading, about.time_system)


def _track(kind: str, about: Any, start: datetime, times: list[datetime], states: Array) -> Track:
    if about.center_name.strip().upper() != "EARTH":
        raise ScenarioError(f"CENTER_NAME is {shown(about.center_name)}; only EARTH is supported")
    if not (np.abs(states) < 1e9).all() or not (norms(states[:, :3]) > 1.0).all():
        raise ScenarioError("a state is NaN, zero or beyond 1e9 km; give km and km/s")
    frozen = _tai(about.ref_frame_epoch, about) if about.ref_frame_epoch else None
    turned = [
        to_gcrf(1e3 * state, about.ref_frame, frozen or time)
        for state, time in zip(states, times, strict=True)
    ]
    offsets = np.array([(time - start).total_seconds() for time in times])
    name = " ".join(about.object_name.replace(UNREADABLE, "?").split())[:80]
    origin = f"{kind} of {name}, from {about.ref_frame.strip()} and {about.time_system.strip()}"
    return Track(start, offsets, np.array(turned), origin)


def _parse(text: str) -> Any:
    text = text.replace("\xa0", " ")
    text = text.lstrip() if text.lstrip().startswith("<") else _checked_kvn(text)
    try:
        return ccsds_ndm.from_str(text)
    except (ccsds_ndm.NdmError, ValueError) as error:
        problem = " ".join(str(error).split())[:300]
        at, lines = re.search(r"at line (\d+)", problem), ["", *text.split("\n")]
        line = lines[int(at[1])] if at and int(at[1]) < len(lines) else ""
        comma = "; write decimal points, not commas" * bool(re.search(r"[\d'],\d", line + problem))
        quoted = f" in {shown(line)}" * bool(line)
        raise ScenarioError(f"it is not a valid CCSDS message: {problem}{quoted}{comma}") from None


def _checked_kvn(text: str) -> str:
    """Blank any title, and refuse what the library would pass over: a repeat or half a number."""
    lines = [line.strip() for line in text.split("\n")]
    header = next((n for n, line in enumerate(lines) if line.startswith("CCSDS_")), None)
    if header is None:
        raise ScenarioError("it has no CCSDS_OPM_VERS or CCSDS_OEM_VERS line, and is not XML")
    seen: dict[str, int] = {}
    for number, line in enumerate(lines[header:], header + 1):
        key, _, value = (part.strip() for part in line.partition("="))
        if key.startswith(("CCSDS_", "META_START", "COVARIANCE_START")):
            seen = {"covariance": 0} if key == "COVARIANCE_START" else {}
        if key in _ONCE and seen.setdefault(key, number) != number and "covariance" not in seen:
            raise ScenarioError(f"line {number}: duplicate key {key}, first on line {seen[key]}")
        if key in _COMPONENTS and not _NUMBER.fullmatch(value):
            raise ScenarioError(
                f"line {number}: {key} is {shown(value)}; give a number with a decimal point"
            )
    return "\n" * header + "\n".join(lines[header:]) + "\n"
