"""A run's row in runs.csv."""

import math
from dataclasses import astuple, dataclass, fields
from typing import Any, get_args

from rit_cbf_recording.run_folder.tables import cell_text, text_cell


@dataclass(frozen=True)
class Row:
    """The outcome of a run. What a run with an `error` did not find out is None.

    Attributes:
        redrawn_starts: how many dispersed starts were unsafe, and so drawn again.
        least_margin, least_speed_margin: the truth's, over the constraints in m and in m/s.
        worst_decision_time: wall-clock time (s), the only value that does not repeat.
    """

    run: int
    point: int
    seed: int
    disturbance: str
    measurement_interval: float
    safe: bool | None = None
    guaranteed: bool = False
    false_guarantee: bool = False
    left_tube: bool | None = None
    delta_v: float | None = None
    final_distance: float | None = None
    peak_command: float | None = None
    least_margin: float | None = None
    nearest: str = ""
    least_speed_margin: float | None = None
    peak_tube_share: float | None = None
    start_offset: float | None = None
    start_speed_offset: float | None = None
    redrawn_starts: int = 0
    cause: str = ""
    error: str = ""
    worst_decision_time: float | None = None
    goal_distance: float | None = None
    goal_reached: bool | None = None
    assured: bool = False

    @property
    def failed(self) -> bool:
        """Whether the run is anything but safe and guaranteed."""
        return not (self.safe and self.guaranteed)


COLUMNS = tuple(field.name for field in fields(Row))
FIRST_COLUMNS = COLUMNS[: COLUMNS.index("goal_distance")]
"""Those that every release has written."""

_TYPES = {field.name: get_args(field.type) or (field.type,) for field in fields(Row)}
_TRUTH = {"true": True, "false": False}


def cells(row: Row) -> list[str]:
    """The row as CSV cells, in the order of `COLUMNS`, with no line break in any."""
    return [_cell(value) for value in astuple(row)]


def parse_row(by_column: dict[str, str]) -> Row:
    """The row that `cells` wrote. Raises ValueError."""
    values: dict[str, Any] = {
        name: _value(name, by_column[name]) for name in COLUMNS if name in by_column
    }
    return Row(**values)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell("".join(each if each.isprintable() else " " for each in value))
    return "" if value is None else repr(value).lower()


def _value(name: str, cell: str) -> object:
    kind, *optional = _TYPES[name]
    if kind is str:
        return cell_text(cell)
    if optional and not cell:
        return None
    try:
        value = _TRUTH[cell] if kind is bool else int(cell) if kind is int else float(cell)
    except (KeyError, ValueError):
        value = math.nan
    if not abs(value) < (2**63 if kind is int else math.inf):
        raise ValueError(f"{name} is {cell!r}")
    return value
