"""Takes the files that a scenario names into the scenario itself."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario.ephemerides import require_sound
from rit_cbf.scenario.errors import ScenarioError, listed, naming, shown
from rit_cbf.scenario.files.contacts import read_contacts
from rit_cbf.scenario.files.dates import parse_date
from rit_cbf.scenario.files.text import SAVE_AS_UTF8, UNREADABLE, read_text
from rit_cbf.scenario.plugins import plugins_of
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import Zone
from rit_cbf.scenario.schema.contacts import ContactFile, Contacts
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.state_errors import carry_errors
from rit_cbf.scenario.world import is_earth

if TYPE_CHECKING:
    from rit_cbf.scenario.orbit_files import OrbitFiles

DEFAULT_EPOCH = "2026-01-01T00:00:00Z"
_PACKAGES = {"erfa": "pyerfa", "ccsds_ndm": "ccsds-ndm-py"}


class Attachments:
    """Reads each file once, from the first of `folders` that holds it."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._epoch: str | None = None
        self._orbits: dict[str, Orbit] = {}
        self._orbit_files: OrbitFiles | None = None

    def take_in(self, settings: Settings) -> Settings:
        """Replace orbit files by states and contacts by seconds, and copy in Python files."""
        self._epoch = settings.epoch
        orbits = self._orbits
        for key, orbit in settings.orbits():
            orbits[key] = self._orbit(key, orbit, settings)
        zones = self._orbit_files.zones if self._orbit_files else {}
        settings = settings.model_copy(update={"epoch": self._epoch or DEFAULT_EPOCH})
        widths = carry_errors(settings, orbits)
        constraints = []
        for given in settings.constraints:
            entry, key = zones.get(given.name, given), f"constraints.{given.name}.orbit"
            changes: dict[str, object] = {"orbit": orbits[key]} if key in orbits else {}
            if isinstance(entry, Zone) and entry.name in widths:
                changes["uncertainty"] = entry.uncertainty + widths[entry.name]
            constraints.append(entry.model_copy(update=changes) if changes else entry)
        contacts = self._contacts(settings.timers.contacts, settings.timers.sample_period)
        resolved = {
            "target": settings.target and settings.target.model_copy(update=dict(orbits["target"])),
            "chaser": orbits["chaser"],
            "timers": settings.timers.model_copy(update={"contacts": contacts}),
            "constraints": tuple(constraints),
            "code": self._code(settings),
        }
        return settings.model_copy(update=resolved)

    def _orbit(self, key: str, orbit: Orbit, settings: Settings) -> Orbit:
        of_a_zone = orbit.cdm is not None and key not in ("target", "chaser")
        for name in ("sigmas", "isotropic"):
            if getattr(orbit, name) is not None and not of_a_zone:
                raise ScenarioError(f"{key}.{name} goes with the cdm of a zone; leave it out")
        if orbit.conjunction is not None and orbit.state_time is None:
            raise ScenarioError(f"{key}.conjunction goes with a `state_time`; leave it out")
        plain = orbit.state is not None and orbit.error is None and orbit.ephemeris is None
        if orbit.state_time is not None and not (plain and is_earth(settings.dynamics)):
            raise ScenarioError(
                f"{key}.state_time goes with a `state` about the Earth that has no `error` and no "
                "`ephemeris`; leave it out"
            )
        for form in Orbit.files:
            if (name := getattr(orbit, form)) is not None:
                with _reading(f"{key}.{form}", name):
                    # The readers' libraries are imported only for a scenario that needs them.
                    from rit_cbf.scenario.orbit_files import OrbitFiles

                    files = self._orbit_files or OrbitFiles(settings, self._text, self._orbits)
                    resolved = files.resolve(key, orbit, form)
                    self._orbit_files, self._epoch = files, files.epoch
                    return resolved
        if orbit.object is not None:
            raise ScenarioError(f"{key}.object goes with {listed(Orbit.files)}; leave it out")
        if orbit.error is not None and (orbit.state is None or not is_earth(settings.dynamics)):
            raise ScenarioError(f"{key}.error goes with a `state` about the Earth; leave it out")
        if orbit.ephemeris is not None:
            with naming(f"{key}.ephemeris"):
                require_sound(orbit, key, settings)
        return orbit

    def _contacts(self, given: Contacts | None, period: float) -> tuple[float, ...] | None:
        if given is None:
            return None
        file = given.file if isinstance(given, ContactFile) else ""
        with _reading("timers.contacts", file):
            if isinstance(given, ContactFile):
                epoch = parse_date(self._epoch) if self._epoch else None
                given = tuple(read_contacts(self._text(file), given.column, epoch, given.where))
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
                if file:  # Two stations may rise within one sample, and then give one fix.
                    step = nanoseconds(period)
                    times = list(
                        {-nanoseconds(time) // step: time for time in times[::-1]}.values()
                    )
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
