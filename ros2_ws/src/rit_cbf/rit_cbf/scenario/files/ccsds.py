"""CCSDS orbit parameter and orbit ephemeris messages, in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import ccsds_ndm
import numpy as np

from rit_cbf.model.arrays import Array, norms
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, read_tai, to_gcrf, to_tai, to_utc
from rit_cbf.scenario.files.catalogue import Catalogue, nearest_to, newest, require_alike
from rit_cbf.scenario.files.dates import date_of, format_date
from rit_cbf.scenario.files.text import UNREADABLE

_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_ONCE = (*_COMPONENTS, "EPOCH", "REF_FRAME", "TIME_SYSTEM", "CENTER_NAME")
_INSTANT = 1.5e-3
"""Rows this close (s) mark a burn, for writers that may not repeat a time."""
_UNUSED = re.compile(r"<(INTERPOLATION(?:_DEGREE)?)>[^<]*</\1>")
_UNSTATED = {
    "CREATION_DATE": "1960-01-01T00:00:00",
    "ORIGINATOR": "UNKNOWN",
    "OBJECT_NAME": "UNKNOWN",
    "OBJECT_ID": "UNKNOWN",
}
"""What stands in for a blank that the library would refuse, though the orbit does not need it."""
_BLANK = re.compile(r"<(\w+)\s*(?:/>|>\s*</\1>)")
_SAME_PLACE = 0.02
"""How far (km) a body moves in the two milliseconds that a rounded time may hide."""
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*(\[.*\])?")


class _Segment(NamedTuple):
    """A segment, when its message was made, and the place of that in the file."""

    metadata: Any
    data: Any
    created: datetime
    message: int


class _Message:
    """The segments of one message or of several, by object, from the oldest to the newest."""

    def __init__(self, text: str, kind: str) -> None:
        self._catalogue: Catalogue[_Segment] = Catalogue()
        messages = [each for one in _parse(text) for each in getattr(one, "messages", [one])]
        for number, message in enumerate(sorted(messages, key=_created)):
            if (found := type(message).__name__.upper()) != kind:
                raise ScenarioError(f"it is a CCSDS {found}, not an {kind}")
            for segment in message.segments if kind == "OEM" else [message.segment]:
                about = segment.metadata
                names = about.object_name, about.object_id
                known = about.object_id.upper() != "UNKNOWN"
                record = _Segment(about, segment.data, _created(message), number)
                self._catalogue.add(about.object_id if known else names[0], names, record)
        if not self._catalogue:
            raise ScenarioError(f"it holds no {kind}")


class OpmFile(_Message):
    """An object's state at one instant."""

    def __init__(self, text: str) -> None:
        if planned := re.search(r"(?:^\s*|<(?:\w+:)?)(MAN_\w+)", text, re.MULTILINE):
            raise ScenarioError(
                f"it plans a manoeuvre, by {planned[1][:30]}, but a scenario's bodies only drift; "
                "remove it"
            )
        super().__init__(text, "OPM")

    def epoch(self, wanted: str | None) -> datetime:
        """The time of the state, in UTC."""
        return to_utc(max(self._time(segment) for segment in self._catalogue.find(wanted)))

    def track(self, wanted: str | None, epoch: datetime) -> Track:
        """The newest issue of the state nearest to `epoch` (UTC)."""
        start, segments = to_tai(epoch, "UTC"), self._catalogue.find(wanted)
        time, tracks = nearest_to(start, map(self._time, segments)), []
        for segment in newest([s for s in segments if self._time(s) == time], lambda s: s.created):
            state = [getattr(segment.data.state_vector, name.lower()) for name in _COMPONENTS]
            tracks.append(_track("OPM", segment.metadata, start, [time], np.array([state])))
        require_alike([each.states[0] for each in tracks], f"states of {format_date(to_utc(time))}")
        return tracks[-1]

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

    def tracks(self, wanted: str | None, epoch: datetime, span: float) -> list[Track]:
        """The stretches between burns that reach into the `span` seconds from `epoch` (UTC)."""
        start = to_tai(epoch, "UTC")
        segments = self._catalogue.find(wanted)
        dates = [self._span(segment) for segment in segments]
        spans = np.array([[(date - start).total_seconds() for date in pair] for pair in dates])
        covered = "; ".join(" to ".join(format_date(to_utc(t)) for t in s) for s in _merged(dates))
        if not ((spans[:, 0] <= 0.0) & (spans[:, 1] >= 0.0)).any():
            raise ScenarioError(f"it covers {covered}, but the epoch is {format_date(epoch)}")
        if spans.max() < span:
            raise ScenarioError(
                f"it covers {covered}, which ends at t = {spans.max():g} s, but a tracked body "
                f"needs the duration and one tracking interval, {span:g} s; give a longer "
                "ephemeris, or shorten the flight"
            )
        # A flight that ends in a gap needs the segment after it.
        last = spans[spans[:, 1] >= span, 0].min()
        found = [
            (segment, track)
            for segment, (begin, end) in zip(segments, spans.tolist(), strict=True)
            if begin <= max(span, last) and end >= 0.0
            for track in _stretches(segment, start, (begin, end), span)
        ]
        _require_an_order(found)
        return [track for _, track in found]

    @staticmethod
    def _span(segment: Any) -> tuple[datetime, datetime]:
        about, epochs = segment.metadata, segment.data.state_vector_epochs
        if not epochs:
            raise ScenarioError("a segment holds no states")
        starts = epochs[0], about.useable_start_time or epochs[0]
        stops = epochs[-1], about.useable_stop_time or epochs[-1]
        return max(_tai(t, about) for t in starts), min(_tai(t, about) for t in stops)


def _require_an_order(found: list[tuple[_Segment, Track]]) -> None:
    """Refuse two messages of one date that overlap and differ."""
    if len({segment.message for segment, _ in found}) == 1:
        return
    for (one, first), (other, second) in combinations(found, 2):
        overlap = max(first.usable[0], second.usable[0]) < min(first.usable[1], second.usable[1])
        tied = one.message != other.message and one.created == other.created
        if overlap and tied and not np.array_equal(first.states, second.states):
            raise ScenarioError(
                f"two of its messages overlap, and have one CREATION_DATE, "
                f"{format_date(one.created)}, so nothing says which is the newer; keep one"
            )


def _created(message: Any) -> datetime:
    return date_of("CREATION_DATE", message.header.creation_date)


def _merged(spans: list[tuple[datetime, datetime]]) -> list[tuple[datetime, datetime]]:
    """The first few spans and the last, with those that touch made one."""
    merged: list[tuple[datetime, datetime]] = []
    for begin, end in sorted(spans):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((begin, end))
    return merged[:4] + merged[4:][-1:]


def _stretches(
    segment: Any, start: datetime, usable: tuple[float, float], span: float
) -> Iterator[Track]:
    """A segment's rows near the flight. A time that comes twice is a burn, or else a repeat."""
    about, states = segment.metadata, segment.data.state_vector_numpy[:, :6]
    times = [_tai(text, about) for text in segment.data.state_vector_epochs]
    offsets = np.array([(time - start).total_seconds() for time in times])
    steps = np.diff(offsets)
    moved = norms(np.diff(np.clip(states[:, :3], -1e9, 1e9), axis=0)) > _SAME_PLACE
    if (wrong := (steps < 0.0) | ((steps == 0.0) & moved)).any():
        date = format_date(to_utc(times[int(wrong.argmax()) + 1]))
        raise ScenarioError(
            f"its times must increase, but do not at {date}; "
            "only a burn may repeat a time, at the same position"
        )
    for rows in np.split(np.arange(len(times)), np.flatnonzero(steps <= _INSTANT) + 1):
        begin, end = max(offsets[rows[0]], usable[0]), min(offsets[rows[-1]], usable[1])
        if begin <= end and end >= -_INSTANT and begin <= max(span + _INSTANT, usable[0]):
            near = rows[_near(offsets[rows], span)]
            track = _track("OEM", about, start, [times[row] for row in near], states[near])
            yield replace(track, usable=(begin, end), rounding=_rounding(states[near]))


def _near(offsets: Array, span: float) -> slice:
    """The rows of the flight, and at each end three more, or those of two minutes."""
    first = min(np.searchsorted(offsets, 0.0) - 3, np.searchsorted(offsets, -120.0))
    last = max(np.searchsorted(offsets, span) + 4, np.searchsorted(offsets, span + 120.0))
    return slice(max(int(first), 0), int(last))


def _rounding(states: Array) -> Array:
    """The last digit (m, m/s) that the rows give of their largest components."""
    largest = np.abs(states).reshape(-1, 2, 3).max(axis=2)
    digits = [
        max(len(np.format_float_positional(value).partition(".")[2]) for value in column[:50])
        for column in largest.T
    ]
    return np.array([1e3 * 0.1**count for count in digits])


def _tai(text: str, about: Any) -> datetime:
    return read_tai(text, about.time_system)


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


def _parse(text: str) -> list[Any]:
    """The library reads only the first message of a file in KVN, so each is handed over alone."""
    text = text.replace("\xa0", " ")
    if text.lstrip().startswith("<"):
        text = _BLANK.sub(_filled_in, _UNUSED.sub("", text.lstrip()))
        return [_message(list(enumerate(text.split("\n"), 1)))]
    lines = _checked_kvn(text)
    starts = [index for index, (_, line) in enumerate(lines) if line.startswith("CCSDS_")]
    return [_message(lines[first:last]) for first, last in pairwise([*starts, len(lines)])]


def _filled_in(blank: re.Match[str]) -> str:
    return f"<{blank[1]}>{_UNSTATED[blank[1]]}</{blank[1]}>" if blank[1] in _UNSTATED else blank[0]


def _message(numbered: list[tuple[int, str]]) -> Any:
    numbers, lines = zip(*numbered, strict=True)
    try:
        return ccsds_ndm.from_str("\n".join(lines) + "\n")
    except (ccsds_ndm.NdmError, ValueError) as error:
        problem = " ".join(str(error).split())[:300]
        line, at = "", re.search(r"at line (\d+)", problem)
        if at and 0 < int(at[1]) <= len(lines):
            line = lines[int(at[1]) - 1]
            problem = problem.replace(at[0], f"at line {numbers[int(at[1]) - 1]}")
        comma = "; write decimal points, not commas" * bool(re.search(r"[\d'],\d", line + problem))
        quoted = f" in {shown(line)}" * bool(line)
        raise ScenarioError(f"it is not a valid CCSDS message: {problem}{quoted}{comma}") from None


def _checked_kvn(text: str) -> list[tuple[int, str]]:
    """The lines for the library, with their numbers.

    It trips over a title, blank lines and values, advice on interpolation and an OPM's META_START,
    so those are left out. It passes over a repeat or half a number, so those are refused here.
    """
    lines = [line.strip() for line in text.split("\n")]
    header = next((n for n, line in enumerate(lines) if line.startswith("CCSDS_")), None)
    if header is None:
        raise ScenarioError("it has no CCSDS_OPM_VERS or CCSDS_OEM_VERS line, and is not XML")
    seen: dict[str, int] = {}
    kept, unused = [], ("INTERPOLATION", *["META_"] * lines[header].startswith("CCSDS_OPM"))
    for number, line in enumerate(lines[header:], header + 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if key.startswith(("CCSDS_", "META_START", "COVARIANCE_START")):
            seen = {"covariance": 0} if key == "COVARIANCE_START" else {}
        if key in _ONCE and seen.setdefault(key, number) != number and "covariance" not in seen:
            raise ScenarioError(f"line {number}: duplicate key {key}, first on line {seen[key]}")
        if key in _COMPONENTS and not _NUMBER.fullmatch(value):
            raise ScenarioError(
                f"line {number}: {key} is {shown(value)}; give a number with a decimal point"
            )
        if key in _UNSTATED:
            kept.append((number, f"{key} = {value or _UNSTATED[key]}"))
        elif (value if equals else line) and not key.startswith(unused):
            kept.append((number, line))
    return kept
