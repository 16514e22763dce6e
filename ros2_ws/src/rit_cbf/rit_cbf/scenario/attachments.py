"""Takes the files that a scenario names into the scenario itself."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from rit_cbf.scenario.ephemerides import fields_of, require_sound, span_needed
from rit_cbf.scenario.errors import ScenarioError, naming, shown
from rit_cbf.scenario.files.contacts import read_contacts
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.text import SAVE_AS_UTF8, UNREADABLE, read_text
from rit_cbf.scenario.plugins import plugins_of
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.contacts import ContactFile, Contacts
from rit_cbf.scenario.schema.orbits import Orbit, State
from rit_cbf.scenario.world import is_earth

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
        self._epoch: str | None = None
        self._orbit_files: dict[tuple[str, str], TleFile | OpmFile | OemFile] = {}

    def take_in(self, settings: Settings) -> Settings:
        """Replace orbit files by states and contacts by seconds, and copy in Python files."""
        self._epoch = settings.epoch
        orbits = {key: self._orbit(key, orbit, settings) for key, orbit in settings.orbits()}
        constraints = tuple(
            entry.model_copy(update={"orbit": orbits[key]}) if key in orbits else entry
            for entry in settings.constraints
            for key in [f"constraints.{entry.name}.orbit"]
        )
        contacts = self._contacts(settings.timers.contacts)
        resolved = {
            "epoch": self._epoch or DEFAULT_EPOCH,
            "target": orbits.get("target"),
            "chaser": orbits["chaser"],
            "timers": settings.timers.model_copy(update={"contacts": contacts}),
            "constraints": constraints,
            "code": self._code(settings),
        }
        return settings.model_copy(update=resolved)

    def _orbit(self, key: str, orbit: Orbit, settings: Settings) -> Orbit:
        for form in _ORBIT_FILES:
            if (name := getattr(orbit, form)) is not None:
                with _reading(f"{key}.{form}", name):
                    return self._from_file(key, orbit, form, settings)
        if orbit.object is not None:
            raise ScenarioError(f"{key}.object goes with tle, opm or oem; leave it out")
        if orbit.ephemeris is not None:
            with naming(f"{key}.ephemeris"):
                require_sound(orbit, key, settings)
        return orbit

    def _from_file(self, key: str, orbit: Orbit, form: str, settings: Settings) -> Orbit:
        from rit_cbf.scenario.files.ephemeris import excerpt
        from rit_cbf.scenario.files.tracks import state_at_start

        if not is_earth(settings.dynamics):
            raise ScenarioError(
                "it orbits the Earth, so dynamics needs gravity with the Earth's mu"
            )
        file = self._orbit_file(form, getattr(orbit, form))
        self._epoch = self._epoch or format_date(file.epoch(orbit.object))
        epoch, fields, rows = parse_date(self._epoch), fields_of(settings.dynamics), None
        if hasattr(file, "tracks"):
            span = span_needed(settings, key)
            taken = excerpt(file.tracks(orbit.object, epoch, span), span, fields)
            state, origin = taken.state, taken.origin
            rows = tuple(map(tuple, taken.rows.tolist())) if span else None
        else:
            state, origin = state_at_start(file.track(orbit.object, epoch), fields[0])
        position, velocity = tuple(state[:3].tolist()), tuple(state[3:].tolist())
        return Orbit.model_construct(
            state=State.model_construct(position=position, velocity=velocity),
            origin=orbit.origin or "".join(filter(str.isprintable, origin)),
            ephemeris=rows,
        )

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

    def _contacts(self, given: Contacts | None) -> tuple[float, ...] | None:
        if given is None:
            return None
        with _reading("timers.contacts", given.file if isinstance(given, ContactFile) else ""):
            if isinstance(given, ContactFile):
                given = tuple(read_contacts(self._text(given.file), given.column))
            times = [contact for contact in given if not isinstance(contact, datetime)]
            dates = [contact for contact in given if isinstance(contact, datetime)]
            if dates and times:
                raise ScenarioError("some contacts are dates and some are numbers; give one kind")
            if dates:
                from rit_cbf.scenario.files.astrometry import to_tai

                if self._epoch is None:
                    raise ScenarioError("the contacts are dates, so set `epoch`, the date of t = 0")
                start = to_tai(parse_date(self._epoch), "UTC")
                times = [(to_tai(date, "UTC") - start).total_seconds() for date in dates]
        return tuple(sorted(set(times)))

    def _code(self, settings: Settings) -> dict[str, str]:
        copies, code = settings.code, {}
        for key, name in plugins_of(settings):
            file = name.rpartition(":")[0]
            if file.endswith(".py") and file not in code:
                with _reading(key, file):
                    code[file] = copies[file] if file in copies else self._text(file)
                    if UNREADABLE in code[file]:
                        raise ScenarioError(SAVE_AS_UTF8)
        return code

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
