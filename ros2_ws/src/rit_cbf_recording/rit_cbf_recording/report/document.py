"""What a report says. All of it is plain text, which only the page turns into HTML."""

from dataclasses import dataclass
from typing import Literal

from rit_cbf_recording.report.charts import Chart

Tone = Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Finding:
    """A verdict: a headline, and what it means."""

    tone: Tone
    headline: str
    sentences: tuple[str, ...]


@dataclass(frozen=True)
class Alarm:
    """A cell that reports a violation."""

    text: str


@dataclass(frozen=True)
class Code:
    """A cell that holds a command."""

    text: str


Cell = str | Alarm | Code


@dataclass(frozen=True)
class Table:
    """A section with a table. With no rows, it holds only its note."""

    title: str
    note: str = ""
    head: tuple[str, ...] = ()
    rows: tuple[tuple[Cell, ...], ...] = ()


@dataclass(frozen=True, eq=False)
class Report:
    """A whole report, in the order in which it is read."""

    title: str
    findings: tuple[Finding, ...]
    sections: tuple[Table | Chart, ...]
    footer: str

    @property
    def charts(self) -> dict[str, Chart]:
        """The figures, by key."""
        return {each.key: each for each in self.sections if isinstance(each, Chart)}


def quantity(value: float | None, unit: str = "") -> str:
    """A number to four digits, or to the unit if it has more, or a dash."""
    if value is None:
        return "\N{EN DASH}"
    number = f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{number} {unit.replace('^2', '²')}".strip()


def made_with(versions: dict[str, str]) -> str:
    """The versions that flew the runs."""
    return "Flown with " + ", ".join(f"{name} {number}" for name, number in versions.items()) + "."
