"""What the heading of a column in a contact list says: its name, and its unit or time zone."""

import re
from itertools import product
from typing import NamedTuple

from rit_cbf.scenario import units

FIXES = ("fix time",)
STARTS = tuple(
    " ".join(filter(None, words))
    for words in product(
        ("", "pass", "contact", "access", "visibility", "window", "scheduled"),
        ("aos", "start", "rise", "begin", "acquisition"),
        ("", "time", "date", "datetime", "date time", "epoch"),
    )
)
TIMES = ("contact time", "contact", "time", "t")
STAMPS = ("epoch", "timestamp", "datetime", "date time", "date/time", "date", "utc")
KNOWN = (*FIXES, *STARTS, *TIMES, *STAMPS)

UTC = ("utc", "utcg", "gmt", "z", "utcgregorian", "iso-yd")
DAY_ZERO = {"jd": 0.0, "jdate": 0.0, "mjd": 2400000.5, "utc-mjd": 2430000.0}
"""The Julian date from which each count of days starts. The last is GMAT's own."""
OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?(\d\d))?")
OTHER_ZONE = re.compile(
    r"\b(?:[CE]ES?T|WET|MES?Z|BST|MSK|[IJK]ST|SGT|HKT|(?:A[ECW]|NZ|AK|[ECMP])[SD]T|TAI|TDB|LCLG"
    r"|(?i:local time|times? (?:are |is |in )*local|gps time|(?:utc|gmt) ?[+-] ?(?!0+:?0*\b)\d+)"
    r"|(?:Europe|America|Asia|Australia|Africa|Pacific)/\w+)\b"
)
"""How a title or a comment names a clock that is not UTC."""

_END = re.compile(r"\b(los|stop|end|set|loss)\b")
_NOTE = re.compile(r"(.*?) ?(?:[(\[]([^()\[\]]*)[)\]]| ([\w+:-]+))")


class Heading(NamedTuple):
    """A heading as written, and in lower case as a name and the note that follows it."""

    written: str
    name: str
    note: str

    @classmethod
    def parse(cls, cell: str) -> "Heading":
        """A last word counts as a note only if it is a unit or a clock; brackets always do."""
        text = plain(cell)
        noted = _NOTE.fullmatch(text)
        if noted is None:
            return cls(cell, text, "utc" * (text == "utc"))
        heading = cls(cell, noted[1], (noted[2] or noted[3] or "").strip())
        clock = heading.note in ("gps", "tt", "local") or OTHER_ZONE.match(heading.note.upper())
        return heading if noted[2] is not None or heading.readable or clock else cls(cell, text, "")

    def among(self, names: tuple[str, ...]) -> bool:
        """Whether this is one of these names, with or without its note."""
        return self.name in names or plain(self.written) in names

    @property
    def unit(self) -> str:
        """The unit of time that the note names, if it does."""
        return self.note if units.spelling(self.note) in units.TIME.factors else ""

    @property
    def readable(self) -> bool:
        """Whether times can be read in what the note names."""
        return bool(self.note in ("", *UTC, *DAY_ZERO) or self.unit or OFFSET.fullmatch(self.note))

    @property
    def ends_a_pass(self) -> bool:
        """Whether this is the end of a contact."""
        return bool(_END.search(self.name))


def plain(cell: str) -> str:
    """Lower case, with single spaces for underscores and between the words of `StartTime`."""
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=Time|Date|UTC|Start|End|Stop|Name|Id\b|Status|Type)", " ", cell[:200]
    )
    return " ".join(spaced.lower().replace("_", " ").split())
