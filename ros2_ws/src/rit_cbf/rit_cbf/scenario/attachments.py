"""Takes the files that a scenario names into the scenario itself."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rit_cbf.dynamics import Gravity
from rit_cbf.scenario.errors import ScenarioError, naming, shown
from rit_cbf.scenario.files.contacts import read_contacts
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.text import SAVE_AS_UTF8, UNREADABLE, read_text
from rit_cbf.scenario.plugins import plugins_of
from rit_cbf.scenario.world import is_earth, orbits_of

if TYPE_CHECKING:
    from rit_cbf.scenario.files.ccsds import OemFile, OpmFile
    from rit_cbf.scenario.files.tle import TleFile

DEFAULT_EPOCH = "2026-01-01T00:00:00Z"
_ORBIT_FILES = ("tle", "opm", "oem")
_PACKAGES = {"erfa": "pyerfa", "ccsds_ndm": "ccsds-ndm-py"}


class Attachments:
    """Reads each file once, from the first of `folders` that holds it."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._orbit_files: dict[tuple[str, str], TleFile | OpmFile | OemFile] = {}

    def take_in(self, document: dict[str, Any]) -> None:
        """Replace orbit files by states and contacts by seconds, and copy in Python files."""
        for key, orbit in orbits_of(document):
            form = next((form for form in _ORBIT_FILES if form in orbit), None)
            if form is not None:
                with _reading(f"{key}.{form}", orbit[form]):
                    self._take_orbit(document, orbit, form)
            elif "object" in orbit:
                raise ScenarioError(f"{key}.object goes with tle, opm or oem; leave it out")
        self._take_contacts(document)
        document["epoch"] = document["epoch"] or DEFAULT_EPOCH
        self._take_code(document)

    def _take_orbit(self, document: dict[str, Any], orbit: dict[str, Any], form: str) -> None:
        from rit_cbf.scenario.files.tracks import state_at_start

        model = document["dynamics"]
        if not is_earth(model):
            raise ScenarioError(
                "it orbits the Earth, so dynamics needs gravity with the Earth's mu"
            )
        file, wanted = self._orbit_file(form, orbit.pop(form)), orbit.pop("object", None)
        document["epoch"] = document["epoch"] or format_date(file.epoch(wanted))
        state, origin = state_at_start(
            file.track(wanted, parse_date(document["epoch"])),
            Gravity(model["mu"], 1.0, model["j2"], model["body_radius"]),
        )
        note = orbit.pop("origin", "".join(filter(str.isprintable, origin)))
        orbit["state"] = {"position": state[:3].tolist(), "velocity": state[3:].tolist()}
        orbit["origin"] = note

    def _orbit_file(self, form: str, name: str) -> "TleFile | OpmFile | OemFile":
        if (form, name) not in self._orbit_files:
            text = name if "\n" in name else self._text(name)
            if form == "tle":
                from rit_cbf.scenario.files.tle import TleFile

                self._orbit_files[form, name] = TleFile(text)
            else:
                from rit_cbf.scenario.files.ccsds import OemFile, OpmFile

                self._orbit_files[form, name] = OpmFile(text) if form == "opm" else OemFile(text)
        return self._orbit_files[form, name]

    def _take_contacts(self, document: dict[str, Any]) -> None:
        given = document["timers"]["contacts"]
        if given is None:
            return
        with _reading("timers.contacts", given["file"] if isinstance(given, dict) else ""):
            if isinstance(given, dict):
                given = read_contacts(self._text(given["file"]), given["column"])
            dates = [contact for contact in given if isinstance(contact, datetime)]
            if dates and len(dates) < len(given):
                raise ScenarioError("some contacts are dates and some are numbers; give one kind")
            if dates and document["epoch"] is None:
                raise ScenarioError("the contacts are dates, so set `epoch`, the date of t = 0")
            if dates:
                from rit_cbf.scenario.files.astrometry import to_tai

                start = to_tai(parse_date(document["epoch"]), "UTC")
                given = [(to_tai(date, "UTC") - start).total_seconds() for date in dates]
        document["timers"]["contacts"] = sorted(set(given))

    def _take_code(self, document: dict[str, Any]) -> None:
        copies, document["code"] = document["code"], {}
        for key, name in plugins_of(document):
            file = name.rpartition(":")[0]
            if file.endswith(".py") and file not in document["code"]:
                with _reading(key, file):
                    document["code"][file] = copies[file] if file in copies else self._text(file)
                    if UNREADABLE in document["code"][file]:
                        raise ScenarioError(SAVE_AS_UTF8)

    def _text(self, name: str) -> str:
        if not self._folders:
            raise ScenarioError("a scenario given as text cannot name a file; load it from a path")
        relative = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
        for folder in self._folders:
            if os.path.exists(folder / relative):  # noqa: PTH110
                return read_text(folder / relative)
        folders = " or ".join(str(folder.resolve()) for folder in self._folders)
        raise ScenarioError(f"no such file; a relative path starts from {folders}")


@contextmanager
def _reading(key: str, name: str) -> Iterator[None]:
    with naming(f"{key}: {shown(name)}" if name and "\n" not in name else key):
        try:
            yield
        except ModuleNotFoundError as error:
            module = str(error.name).partition(".")[0]
            package = _PACKAGES.get(module, module)
            raise ScenarioError(f"reading it needs {package}: pip install {package}") from None
