"""Dates in their usual spellings. One that can be read in two ways is refused."""

import re
from datetime import datetime, timedelta, timezone

from rit_cbf.scenario.errors import refusal

_ACCEPTED = "give a date such as 2026-03-01T12:00:00Z"
_CLOCK = re.compile(
    r"(?:[T\s,_]+|(?<=\d{3}):)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>[A-Z]*) ?(?P<shift>[+-]\d\d(?::?\d\d)?)?$"
)
_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY"),
    *("AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ")


def parse_date(text: str) -> datetime:
    """The instant in UTC, which is also what a date without a zone is in. Raises ValueError."""
    words = _WEEKDAY.sub("", " ".join(text[:200].upper().split()))
    words = re.sub(r"^(\d{8})T(\d\d)(\d\d)(\d\d)", r"\1T\2:\3:\4", words)
    clock = _CLOCK.search(words)
    try:
        day = _parse_day(words[: clock.start()] if clock else words.removesuffix(" UTC"))
        return day + _time_of_day(clock) if clock else day
    except OverflowError:
        raise ValueError(f"the date is out of range; {_ACCEPTED}") from None


def date_of(key: str, text: str) -> datetime:
    """`parse_date`, with an error that names the key and its value."""
    try:
        return parse_date(text)
    except ValueError as error:
        raise refusal(key, text, str(error)) from None


def format_date(instant: datetime) -> str:
    """ISO 8601, in UTC."""
    return instant.astimezone(timezone.utc).isoformat().replace("+00:00", "Z")


def _time_of_day(clock: re.Match[str]) -> timedelta:
    if clock["zone"] not in ("", "Z", "UTC", "GMT", "UTCG"):
        raise ValueError(
            f"the time zone or system {clock['zone']} is not supported here; give UTC, "
            "or an offset from it such as +01:00"
        )
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 23) or minute > 59 or second >= 60.0:
        raise ValueError(f"there is no such time of day, or it is a leap second; {_ACCEPTED}")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "PM")
    shift = (clock["shift"] or "+00").replace(":", "")
    if int(shift[1:3]) > 14 or int(shift[3:] or 0) > 59:
        raise ValueError(f"there is no such offset from UTC; {_ACCEPTED}")
    ahead = timedelta(hours=int(shift[1:3]), minutes=int(shift[3:] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) - int(shift[0] + "1") * ahead


def _parse_day(words: str) -> datetime:
    if ordinal := re.fullmatch(r"(\d{4})[-/: ](\d{3})", words):
        day = _day(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
        if day.year != int(ordinal[1]):
            raise ValueError(f"{ordinal[1]} has no day {ordinal[2]}")
        return day
    if first := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", words):
        return _day(*(int(part) for part in first.groups() if part))
    if last := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", words):
        one, other, year = int(last[1]), int(last[3]), int(last[4])
        if last[2] == "." or one > 12 or one == other:
            return _day(year, other, one)
        if other > 12:
            return _day(year, one, other)
        raise ValueError(f"the day and the month could be either way round; {_ACCEPTED}")
    parts = re.findall(r"[A-Z]+|\d+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", words))
    months = [
        number
        for part in parts
        for number, month in enumerate(_MONTHS, 1)
        if len(part) >= 3 and month.startswith(part)
    ]
    numbers = sorted((part for part in parts if part.isdecimal()), key=len)
    if len(parts) == 3 and len(months) == 1 and [len(n) for n in numbers] in ([1, 4], [2, 4]):
        return _day(int(numbers[1]), months[0], int(numbers[0]))
    raise ValueError(f"{_ACCEPTED}, with all four digits of the year")


def _day(year: int, month: int, day: int) -> datetime:
    if not 1960 <= year <= 2200:
        raise ValueError("the year must lie from 1960 to 2200")
    try:
        return datetime(year, month, day, tzinfo=timezone.utc)
    except ValueError:
        raise ValueError(f"there is no such day; {_ACCEPTED}") from None
