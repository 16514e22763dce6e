"""CCSDS orbit parameter and orbit ephemeris messages, in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import ccsds_ndm
import numpy as np

from rit_cbf.model.arrays import Array, norms
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, read_tai, to_gcrf, to_tai, to_utc
from rit_cbf.scenario.files.catalogue import Catalogue
from rit_cbf.scenario.files.dates import format_date
from rit_cbf.scenario.files.text import UNREADABLE

_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_ONCE = (*_COMPONENTS, "EPOCH", "REF_FRAME", "TIME_SYSTEM", "CENTER_NAME")
_INSTANT = 1.5e-3
"""Rows this close (s) mark a burn, for writers that may not repeat a time."""
_UNUSED = re.compile(r"<(INTERPOLATION(?:_DEGREE)?)>[^<]*</\1>")
_SAME_PLACE = 0.02
"""How far (km) a body moves in the two milliseconds that a rounded time may hide."""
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
        return [
            track
            for segment, (begin, end) in zip(segments, spans.tolist(), strict=True)
            if begin <= max(span, last) and end >= 0.0
            for track in _stretches(segment, start, (begin, end), span)
        ]

    @staticmethod
    def _span(segment: Any) -> tuple[datetime, datetime]:
        about, epochs = segment.metadata, segment.data.state_vector_epochs
        if not epochs:
            raise ScenarioError("a segment holds no states")
        starts = epochs[0], about.useable_start_time or epochs[0]
        stops = epochs[-1], about.useable_stop_time or epochs[-1]
        return max(_tai(t, about) for t in starts), min(_tai(t, about) for t in stops)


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


def _parse(text: str) -> Any:
    text = text.replace("\xa0", " ")
    if text.lstrip().startswith("<"):
        text, lines = _UNUSED.sub("", text.lstrip()), text.lstrip().split("\n")
        numbers = list(range(1, len(lines) + 1))
    else:
        numbers, lines = _checked_kvn(text)
        text = "\n".join(lines) + "\n"
    try:
        return ccsds_ndm.from_str(text)
    except (ccsds_ndm.NdmError, ValueError) as error:
        problem = " ".join(str(error).split())[:300]
        line, at = "", re.search(r"at line (\d+)", problem)
        if at and 0 < int(at[1]) <= len(lines):
            line = lines[int(at[1]) - 1]
            problem = problem.replace(at[0], f"at line {numbers[int(at[1]) - 1]}")
        comma = "; write decimal points, not commas" * bool(re.search(r"[\d'],\d", line + problem))
        quoted = f" in {shown(line)}" * bool(line)
        raise ScenarioError(f"it is not a valid CCSDS message: {problem}{quoted}{comma}") from None


def _checked_kvn(text: str) -> tuple[list[int], list[str]]:
    """The lines for the library, with their numbers.

    It trips over a title, some blank lines and advice on interpolation, so those are left out. It
    passes over a repeat or half a number, so those are refused here.
    """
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
    kept = [n for n in range(header, len(lines)) if lines[n] and lines[n][:13] != "INTERPOLATION"]
    return [n + 1 for n in kept], [lines[n] for n in kept]
