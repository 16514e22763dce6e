"""A campaign's folder. runs.csv is its journal: a run is done once its whole line is there."""

import csv
import json
import os
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rit_cbf_recording.errors import InputError
from rit_cbf_recording.files import replace_file
from rit_cbf_recording.run_folder.tables import header, text_cell
from rit_cbf_tools.campaign import rows
from rit_cbf_tools.campaign.flight import Outcome
from rit_cbf_tools.campaign.rows import Row

FORMAT_VERSION = 1
SETTINGS, ROWS, SUMMARY, REPORT = "campaign.json", "runs.csv", "summary.json", "report.html"
_FAILURES, _KEPT = "failures", "flights"
_OWN = _KEPT, _FAILURES, REPORT, SUMMARY, ROWS


class CampaignFolder:
    """The files of a campaign with these settings."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self.settings = path, {"format_version": FORMAT_VERSION, **settings}
        swept = [f"sweep:{key}" for key in settings["sweep"][0]]
        self._columns, self._first_columns = (
            (*names[:2], *swept, *names[2:], "reproduce")
            for names in (rows.COLUMNS, rows.FIRST_COLUMNS)
        )

    @contextmanager
    def claimed(self, *, force: bool = False) -> Iterator[None]:
        """Start or resume the campaign, and keep any other out. `force` starts again."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give a folder to --out")
        self.path.mkdir(parents=True, exist_ok=True)
        with _locked(self.path):
            present = [name for name in (*_OWN, SETTINGS) if os.path.lexists(self.path / name)]
            earlier = read_settings(self.path)
            if present and earlier is None:
                raise InputError(
                    f"{self.path} is not a campaign's folder, and a campaign would overwrite its "
                    f"{present[-1]}; choose another --out"
                )
            if earlier is None or force:
                self._start()
            else:
                self._require_same(earlier)
            if not (self.path / ROWS).exists():
                self.rewrite(())
            yield

    def read(self) -> Iterator[Row]:
        """The rows in the order of the file. A last line that was torn is not a row."""
        path = self.path / ROWS
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            lines = csv.reader(line for line in file if line.endswith("\n"))
            try:
                columns = tuple(next(lines, self._columns))
                if columns not in (self._columns, self._first_columns):
                    raise ValueError("the columns are not this campaign's")
                for cells in filter(None, lines):
                    if len(cells) != len(columns):
                        raise ValueError(f"{len(cells)} cells for {len(columns)} columns")
                    row = rows.parse_row(dict(zip(columns, cells, strict=True)))
                    if row.run < 0 or row.point != row.run % len(self.settings["sweep"]):
                        raise ValueError(f"run {row.run} is not at point {row.point}")
                    yield row
            except (ValueError, csv.Error) as error:
                raise InputError(
                    f"{path}, line {lines.line_num}: {error}; mend the line, or delete it to fly "
                    "its run again"
                ) from error

    def rewrite(self, ordered: Iterable[Row]) -> None:
        """Replace runs.csv by these rows."""
        with replace_file(self.path / ROWS) as draft, draft.open("wb") as file:
            file.write(header(self._columns).encode(errors="replace"))
            file.writelines(map(self._line, ordered))
            file.flush()
            os.fsync(file.fileno())

    def record(self, outcome: Outcome) -> None:
        """Add a run: first its files, then the row that says it is done."""
        run = outcome.row.run
        if outcome.scenario_text:
            self._failure(run).parent.mkdir(exist_ok=True)
            self._failure(run).write_text(outcome.scenario_text, "utf-8", errors="replace")
        for name, content in outcome.files.items():
            kept = self.path / _KEPT / f"run-{run:06}"
            kept.mkdir(parents=True, exist_ok=True)
            (kept / Path(name).name).write_bytes(content)
        with (self.path / ROWS).open("ab") as file:
            file.write(self._line(outcome.row))

    def write_summary(self, summary: dict[str, Any]) -> None:
        """Replace summary.json."""
        _write_json(self.path / SUMMARY, summary)

    def reproduce(self, row: Row) -> str:
        """The command that flies a failed run again; empty if it passed, or never had a start."""
        if not (row.failed and self._failure(row.run).exists()):
            return ""
        return shlex.join(("rit-cbf", "simulate", str(self._failure(row.run).absolute())))

    def _failure(self, run: int) -> Path:
        return self.path / _FAILURES / f"run-{run:06}.yaml"

    def _line(self, row: Row) -> bytes:
        cells, swept = rows.cells(row), self.settings["sweep"][row.point].values()
        cells[2:2] = map(_swept_cell, swept)
        return f"{','.join(cells)},{text_cell(self.reproduce(row))}\n".encode(errors="replace")

    def _start(self) -> None:
        for path in (self.path / name for name in _OWN):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        _write_json(self.path / SETTINGS, self.settings)

    def _require_same(self, earlier: dict[str, Any]) -> None:
        for key, value in self.settings.items():
            if earlier.get(key) != value:
                change = f"{key} was {json.dumps(earlier.get(key))}, and is now {json.dumps(value)}"
                if key == "scenario_content":
                    change = "the scenario, or a flag that changes it, differs"
                raise InputError(
                    f"{self.path} holds a campaign with other settings: {change}. Give the same to "
                    "resume it, choose another --out, or add --force to replace it"
                )


def read_settings(path: Path) -> dict[str, Any] | None:
    """The settings of the campaign in a folder, or None if it holds none."""
    try:
        settings = json.loads((path / SETTINGS).read_bytes())
    except (OSError, ValueError):
        return None
    known = isinstance(settings, dict) and {"scenario_content", "sweep"} <= settings.keys()
    return settings if known else None


def _swept_cell(label: str) -> str:
    """A negative number stays a number; other text cannot become a formula."""
    try:
        float(label)
    except ValueError:
        return text_cell(label)
    return label


def _write_json(path: Path, content: dict[str, Any]) -> None:
    with replace_file(path) as draft:
        draft.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a campaign is running in {folder}; choose another --out") from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(descriptor)
