"""Reads a run folder back, also one whose run was cut short."""

import csv
import json
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rit_cbf_recording.run_folder import layout, tables
from rit_cbf_recording.run_folder.layout import RunFolderError, Summary

Table = dict[str, NDArray[Any]]
"""Columns by name: floats, or text."""


@dataclass(frozen=True, eq=False)
class Run:
    """The content of a run folder."""

    folder: Path
    summary: Summary
    scenario_text: str
    trajectory: Table
    commands: Table
    measurements: Table


def read_run(folder: Path | str) -> Run:
    """Read a run folder, or raise `RunFolderError` with the file and line that is wrong."""
    folder = Path(folder)
    if not (folder / layout.SUMMARY).is_file():
        cause = f"it has no {layout.SUMMARY}" if folder.is_dir() else "there is no such folder"
        raise RunFolderError(f"{folder} is not a run folder: {cause}")
    return Run(
        folder,
        _summary(folder / layout.SUMMARY),
        _text(folder / layout.SCENARIO),
        _table(folder / layout.TRAJECTORY, tables.TRAJECTORY_CONTRACT),
        _table(folder / layout.COMMANDS, tables.COMMAND_COLUMNS[:5]),
        _table(folder / layout.MEASUREMENTS, tables.MEASUREMENT_COLUMNS[:1]),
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
    if not (isinstance(summary, dict) and {"format_version", "guaranteed"} <= summary.keys()):
        raise RunFolderError(f"{path} is not the summary of a single run")
    if summary["format_version"] != layout.FORMAT_VERSION:
        raise RunFolderError(
            f"{path} has format_version {summary['format_version']!r}, and this rit-cbf reads "
            f"{layout.FORMAT_VERSION}; use the version that wrote it"
        )
    return summary


def _table(path: Path, required: tuple[str, ...]) -> Table:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            # A last line with no end was cut by a kill or a full disk, perhaps within a number.
            rows = csv.reader(line for line in file if line.endswith(("\n", "\r")))
            names = next(rows, [])
            for missing in (name for name in required if name not in names):
                raise RunFolderError(f"{path} has no column {missing}; it must be comma-separated")
            columns: list[Any] = [
                [] if name in tables.TEXT_COLUMNS else array("d") for name in names
            ]
            parsers = [tables.cell_text if name in tables.TEXT_COLUMNS else float for name in names]
            for row in filter(None, rows):
                where = f"{path}, line {rows.line_num}"
                if len(row) != len(names):
                    raise RunFolderError(f"{where}: {len(row)} cells for {len(names)} columns")
                try:
                    for column, parse, cell in zip(columns, parsers, row, strict=True):
                        column.append(parse(cell))
                except ValueError as error:
                    raise RunFolderError(f"{where}: {cell!r} is not a number") from error
    except (OSError, UnicodeError, csv.Error) as error:
        raise _unreadable(path, error) from error
    return {
        name: np.array(column, dtype=str if name in tables.TEXT_COLUMNS else float)
        for name, column in zip(names, columns, strict=True)
    }
