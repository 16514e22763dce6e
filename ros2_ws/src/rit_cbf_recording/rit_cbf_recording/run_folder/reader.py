"""Reads a run folder back, also one whose run was cut short."""

import csv
import itertools
import json
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rit_cbf.events import Event, Measurement
from rit_cbf.model.arrays import Array
from rit_cbf_recording.run_folder import inputs, layout, tables
from rit_cbf_recording.run_folder.inputs import Arrival, Cells
from rit_cbf_recording.run_folder.layout import RunFolderError, Summary

Table = dict[str, NDArray[Any]]
"""Columns by name: floats, text, or whole numbers for the ids of commands."""

Value = TypeVar("Value")
_ARRIVALS = (
    layout.BODY_FIXES,
    layout.ATTITUDE_FIXES,
    layout.ORDERS,
    layout.PROPOSALS,
    layout.CHANGES,
    layout.MESSAGES,
)


@dataclass(frozen=True, eq=False)
class Run:
    """The content of a run folder.

    Attributes:
        fixes: the rows of `measurements` as events, with their shapes.
        arrivals: the other fixes, orders, proposals, changes and messages, as they came.
        bodies: each real body's true states (N, 6), by row of `trajectory`; NaN where unknown.
        escapes: the cells of the escapes that were kept; no columns if none was.
        attitude, actuation: the tables of a vehicle; no columns for a point.
    """

    folder: Path
    summary: Summary
    scenario_text: str
    trajectory: Table
    commands: Table
    measurements: Table
    fixes: tuple[Measurement, ...] = ()
    arrivals: tuple[Arrival, ...] = ()
    bodies: Mapping[str, Array] = field(default_factory=dict)
    escapes: Table = field(default_factory=dict)
    attitude: Table = field(default_factory=dict)
    actuation: Table = field(default_factory=dict)

    def inputs(self, sample: int, fixes_and_reports: Iterable[Event] = ()) -> list[Event]:
        """What came before the decision in row `sample`: the `arrivals`, placed among the rest."""
        first, last = (
            find(self.arrivals, sample, key=lambda each: each.sample)
            for find in (bisect_left, bisect_right)
        )
        events = list(fixes_and_reports)
        for arrival in self.arrivals[first:last]:
            events.insert(arrival.place, arrival.event)
        return events


def read_run(folder: Path | str) -> Run:
    """Read a run folder, or raise `RunFolderError` with the file and line that is wrong."""
    folder = Path(folder)
    if not (folder / layout.SUMMARY).is_file():
        cause = f"it has no {layout.SUMMARY}" if folder.is_dir() else "there is no such folder"
        raise RunFolderError(f"{folder} is not a run folder: {cause}")
    summary, scenario = _summary(folder / layout.SUMMARY), _text(folder / layout.SCENARIO)
    trajectory = _table(folder / layout.TRAJECTORY, tables.TRAJECTORY_CONTRACT)
    escapes = folder / layout.ESCAPES
    of_vehicle = folder / layout.ATTITUDE, folder / layout.ACTUATION
    return Run(
        folder,
        summary,
        scenario,
        trajectory,
        _table(folder / layout.COMMANDS, tables.COMMAND_COLUMNS[:5]),
        _table(folder / layout.MEASUREMENTS, tables.MEASUREMENT_COLUMNS[:1]),
        _fixes(folder),
        _arrivals(folder),
        _bodies(folder / layout.BODIES, len(trajectory["t"])),
        _table(escapes, inputs.COLUMNS[layout.ESCAPES]) if _has_rows(escapes) else {},
        *(_table(path, ("t",)) if _has_rows(path) else {} for path in of_vehicle),
    )


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: Exception) -> RunFolderError:
    cause = "it is not UTF-8 text" if isinstance(error, UnicodeError) else error
    return RunFolderError(f"cannot read {path}: {getattr(error, 'strerror', cause)}")


def _summary(path: Path) -> Summary:
    try:
        summary = json.loads(_text(path))
    except ValueError as error:
        raise RunFolderError(f"{path} is not JSON: {error}") from error
    if isinstance(summary, dict) and "members" in summary:
        raise RunFolderError(
            f"{path.parent} is the run of a fleet, which so far only `rit-cbf replay` takes as a "
            "whole; give the folder of one spacecraft in it"
        )
    if not (isinstance(summary, dict) and {"format_version", "guaranteed"} <= summary.keys()):
        raise RunFolderError(f"{path} is not the summary of a single run")
    if summary["format_version"] != layout.FORMAT_VERSION:
        raise RunFolderError(
            f"{path} has format_version {summary['format_version']!r}, and this rit-cbf reads "
            f"{layout.FORMAT_VERSION}; use the version that wrote it"
        )
    return summary


def _rows(path: Path, required: tuple[str, ...]) -> Iterator[tuple[str, list[str]]]:
    """The header and then each row, with the file and line for a message."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            # A last line with no end was cut by a kill or a full disk, perhaps within a number.
            rows = csv.reader(line for line in file if line.endswith(("\n", "\r")))
            names = next(rows, [])
            for missing in (name for name in required if name not in names):
                raise RunFolderError(f"{path} has no column {missing}; it must be comma-separated")
            yield str(path), names
            for row in filter(None, rows):
                where = f"{path}, line {rows.line_num}"
                if len(row) != len(names):
                    raise RunFolderError(f"{where}: {len(row)} cells for {len(names)} columns")
                yield where, row
    except (OSError, UnicodeError, csv.Error) as error:
        raise _unreadable(path, error) from error


def _table(path: Path, required: tuple[str, ...]) -> Table:
    rows = _rows(path, required)
    _, names = next(rows)
    kinds = [_kind(name) for name in names]
    columns: list[Any] = [[] if code == "U" else array(code) for code, _ in kinds]
    for where, row in rows:
        try:
            for column, (_, parse), cell in zip(columns, kinds, row, strict=True):
                column.append(parse(cell))
        except (ValueError, ArithmeticError) as error:
            wanted = "a command's id: a whole number" if parse is _identity else "a number"
            raise RunFolderError(f"{where}: {cell!r} is not {wanted}") from error
    return {
        name: np.array(column, dtype=code)
        for name, (code, _), column in zip(names, kinds, columns, strict=True)
    }


def _kind(name: str) -> tuple[str, Callable[[str], Any]]:
    """A column's type code, and the reader of its cells."""
    if name in tables.TEXT_COLUMNS:
        return "U", tables.cell_text
    return ("q", _identity) if name == "id" else ("d", float)


def _identity(cell: str) -> int:
    """An id holds an incarnation, so it may have more digits than a float."""
    value = Decimal(cell)
    if not abs(value) < 2**63 or value % 1:
        raise ValueError(cell)
    return int(value)


def _has_rows(path: Path) -> bool:
    """A table that is made with its first row is empty if the run was killed just then."""
    return path.exists() and path.stat().st_size > 0


def _values(path: Path, columns: tuple[str, ...], read: Callable[[Cells], Value]) -> list[Value]:
    if not _has_rows(path):
        return []
    rows, values = _rows(path, columns), []
    _, names = next(rows)
    for where, row in rows:
        try:
            values.append(read(dict(zip(names, row, strict=True))))
        except ValueError as error:
            raise RunFolderError(f"{where}: {error}") from error
    return values


def _fixes(folder: Path) -> tuple[Measurement, ...]:
    shapes = dict(_values(folder / layout.SHAPES, inputs.COLUMNS[layout.SHAPES], inputs.read_shape))
    numbers = itertools.count()

    def read(cells: Cells) -> Measurement:
        return inputs.read_measurement(cells, shapes.get(next(numbers)))

    return tuple(_values(folder / layout.MEASUREMENTS, tables.MEASUREMENT_COLUMNS, read))


def _arrivals(folder: Path) -> tuple[Arrival, ...]:
    arrivals = [
        arrival
        for name in _ARRIVALS
        for arrival in _values(
            folder / name, inputs.COLUMNS[name], partial(inputs.read_arrival, name)
        )
    ]
    return tuple(sorted(arrivals, key=lambda each: (each.sample, each.place)))


def _bodies(path: Path, samples: int) -> dict[str, Array]:
    if not _has_rows(path):
        return {}
    table = _table(path, inputs.COLUMNS[layout.BODIES])
    if not (table["sample"] >= 0).all():
        raise RunFolderError(f"{path} has a sample that is not a row of {layout.TRAJECTORY}")
    kept = table["sample"] < samples  # A kill cuts each table at a point of its own.
    names, which = np.unique(table["body"][kept], return_inverse=True)
    states = np.full((len(names), samples, 6), np.nan)
    rows = np.column_stack([table[name] for name in tables.STATE])
    states[which, table["sample"][kept].astype(int)] = rows[kept]
    return dict(zip(names.tolist(), states, strict=True))
