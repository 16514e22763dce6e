"""The files of a run folder, and how a folder is made ready without losing anything."""

import itertools
import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from rit_cbf.scenario.schema.fleet import NAME
from rit_cbf_recording.errors import InputError

FORMAT_VERSION = 1

SUMMARY = "summary.json"
NEXT_SUMMARY = ".summary.json.next"
SCENARIO = "scenario.yaml"
TRAJECTORY = "trajectory.csv"
COMMANDS = "commands.csv"
MEASUREMENTS = "measurements.csv"
SHAPES = "shapes.csv"
BODY_FIXES = "body_fixes.csv"
ORDERS = "orders.csv"
PROPOSALS = "proposals.csv"
CHANGES = "changes.csv"
MESSAGES = "messages.csv"
BODIES = "bodies.csv"
ESCAPES = "escapes.csv"
ATTITUDE = "attitude.csv"
ATTITUDE_FIXES = "attitude_fixes.csv"
ACTUATION = "actuation.csv"
OEM = "trajectory.oem"
# The summary is last, so that a folder that was half cleared is still known as a run.
_OWN = (
    "bag",
    "report.html",
    OEM,
    TRAJECTORY,
    COMMANDS,
    MEASUREMENTS,
    SHAPES,
    BODY_FIXES,
    ORDERS,
    PROPOSALS,
    CHANGES,
    MESSAGES,
    BODIES,
    ESCAPES,
    ATTITUDE,
    ATTITUDE_FIXES,
    ACTUATION,
    SCENARIO,
    NEXT_SUMMARY,
    SUMMARY,
)

Summary = dict[str, Any]
"""The content of summary.json."""


class RunFolderError(InputError):
    """A run folder cannot be made, written or read."""


def prepare_folder(out: Path | None, name: str, *, force: bool = False) -> Path:
    """A folder that holds no run: `out`, or a new one under runs/ that is named after `name`.

    `force` removes the files of a run that `out` holds, and leaves all others alone.
    """
    try:
        if out is None:
            return _fresh_folder(Path("runs"), re.sub(r"[^\w-]+", "_", name)[:50].strip("-_"))
        out = Path(out)
        if out.exists() and not out.is_dir():
            raise RunFolderError(f"{out} is a file; give a folder to --out")
        out.mkdir(parents=True, exist_ok=True)
        _clear(out, force)
    except OSError as error:
        raise RunFolderError(f"cannot write to {out or 'runs'}: {error.strerror}") from error
    return out


def member_folders(folder: Path) -> list[Path] | None:
    """The folder of each spacecraft, if this is the run of a fleet."""
    try:
        members = json.loads((folder / SUMMARY).read_bytes())["members"]
        return [folder / NAME.read(name) for name in members]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _fresh_folder(parent: Path, stem: str) -> Path:
    parent.mkdir(exist_ok=True)
    stem = stem or "run"
    endings = (path.name.removeprefix(f"{stem}-") for path in parent.glob(f"{stem}-*"))
    numbers = itertools.count(max((int(end) for end in endings if end.isdecimal()), default=0) + 1)
    while True:
        folder = parent / f"{stem}-{next(numbers):03}"
        try:
            folder.mkdir()
        except FileExistsError:  # Another run took the number.
            continue
        return folder


def _clear(folder: Path, force: bool) -> None:
    present = [folder / name for name in _OWN if os.path.lexists(folder / name)]
    if present and not _holds_run(folder):
        raise RunFolderError(
            f"{folder} is not a run folder, and a run would overwrite its {present[-1].name}; "
            "choose another --out"
        )
    if present and not force:
        raise RunFolderError(
            f"{folder} already holds a run; choose another --out, or add --force to replace it"
        )
    for member in member_folders(folder) or ():
        if member.is_dir() and not member.is_symlink():
            _clear(member, force)
            with suppress(OSError):  # It holds other files too.
                member.rmdir()
    for path in present:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def _holds_run(folder: Path) -> bool:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return (folder / NEXT_SUMMARY).exists()
    return isinstance(summary, dict) and {"format_version", "guaranteed"} <= summary.keys()
