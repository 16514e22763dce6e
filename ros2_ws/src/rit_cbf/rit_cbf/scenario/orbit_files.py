"""Turns each orbit that names a file into a state: at t = 0, or at a closest approach."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario.conjunctions import Warned, approach_of, ours_among
from rit_cbf.scenario.elements import perigee_radii
from rit_cbf.scenario.ephemerides import fields_of, require_sound, span_needed
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.ccsds import OemFile, OpmFile
from rit_cbf.scenario.files.cdm import CdmFile
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.element_sets import ElementFile
from rit_cbf.scenario.files.ephemeris import excerpt
from rit_cbf.scenario.files.omm import OmmFile
from rit_cbf.scenario.files.tle import TleFile
from rit_cbf.scenario.files.tracks import state_at_start
from rit_cbf.scenario.forces import Forces
from rit_cbf.scenario.plugins import Plugins
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import Entry, Zone
from rit_cbf.scenario.schema.orbits import Orbit, State, StateError
from rit_cbf.scenario.spread import drifted
from rit_cbf.scenario.state_errors import require_small
from rit_cbf.scenario.world import World, is_earth

_File = ElementFile | OpmFile | OemFile | CdmFile


class OrbitFiles:
    """The orbit files of one scenario, each parsed once.

    Attributes:
        epoch: the scenario's, or else that of the first file.
        zones: by name, the zones to which a conjunction message gave an uncertainty and a window.
    """

    def __init__(
        self, settings: Settings, text_of: Callable[[str], str], orbits: Mapping[str, Orbit]
    ) -> None:
        """`orbits` holds those that are resolved so far: the target's first, then the chaser's."""
        if not is_earth(settings.dynamics):
            raise ScenarioError(
                "it orbits the Earth, so dynamics needs gravity with the Earth's mu"
            )
        self.epoch = settings.epoch
        self.zones: dict[str, Entry] = {}
        self._settings, self._text_of, self._orbits = settings, text_of, orbits
        self._fields = fields_of(settings.dynamics)
        self._files: dict[tuple[str, str], _File] = {}

    def resolve(self, key: str, orbit: Orbit, form: str) -> Orbit:
        """The orbit with this key as a state, from the file under its key `form`."""
        file = self._file(form, getattr(orbit, form))
        self.epoch = self.epoch or format_date(file.epoch(orbit.object))
        epoch = parse_date(self.epoch)
        if isinstance(file, OemFile):
            return self._from_ephemeris(key, orbit, file, epoch)
        if isinstance(file, CdmFile):
            return self._from_conjunction(key, orbit, file, epoch)
        track = file.track(orbit.object, epoch)
        return _resolved(orbit, *state_at_start(track, self._gravity_at(track.states[0])))

    def _gravity_at(self, state: Array) -> Gravity:
        return Forces(self._settings.dynamics, self.epoch).gravity(length(state[:3]))

    def _from_ephemeris(self, key: str, orbit: Orbit, file: OemFile, epoch: datetime) -> Orbit:
        span = span_needed(self._settings, key)
        taken = excerpt(file.tracks(orbit.object, epoch, span), span, self._fields)
        resolved = _resolved(orbit, taken.state, taken.origin)
        if taken.error is not None:
            require_small(taken.error, key, self._settings)
            error = StateError.model_construct(position=taken.error[0], velocity=taken.error[1])
            resolved = resolved.model_copy(update={"error": error})
        if span:
            rows = tuple(map(tuple, taken.rows.tolist()))
            resolved = resolved.model_copy(update={"ephemeris": rows})
            require_sound(resolved, key, self._settings)
        return resolved

    def _from_conjunction(self, key: str, orbit: Orbit, file: CdmFile, epoch: datetime) -> Orbit:
        settings, parties = self._settings, file.parties(epoch)
        entry = {f"constraints.{each.name}.orbit": each for each in settings.constraints}.get(key)
        index = file.index(orbit.object) if orbit.object else file.addressee or 0
        time, origin = approach_of(parties[index], self._gravity_at(parties[index].state))
        if entry is None:
            return _resolved(orbit, parties[index].state, origin, time)
        if not isinstance(entry, Zone):
            raise ScenarioError("only a keep_out_sphere, _ellipsoid or _covariance can take a cdm")
        ships, flown = self._coasted(time)
        if orbit.object is None:
            # A chaser that is placed from the target may be nearer to the other object.
            order = ("target", "chaser") if settings.chaser.offset else ("chaser", "target")
            index = 1 - ours_among(parties, [ships[k] for k in order if k in ships], file.addressee)
        body, ours = parties[index], parties[1 - index]
        gravity = replace(self._gravity_at(body.state), drag_rate=flown.drag_rate)
        time, origin = approach_of(body, gravity)
        target = self._orbits["target"]
        shared = target.state_time == time and target.state in [State.of(p.state) for p in parties]
        chaser, paired = ships.get("chaser", ours.state), shared and settings.station.relative
        warned = Warned(body, ours, chaser, gravity, paired, file.hard_body_radius())
        self.zones[entry.name], record, note = warned.zone(entry, settings.duration)
        own = f"{orbit.origin[:150]}; " if orbit.origin else ""
        orbit = orbit.model_copy(update={"origin": None})
        resolved = _resolved(orbit, body.state, own + origin + note, time)
        return resolved.model_copy(update={"conjunction": record})

    def _coasted(self, time: float) -> tuple[dict[str, Array], Gravity]:
        """The states at `time` of the target and the chaser, if on an orbit, and their model."""
        ships = {key: self._orbits.get(key) for key in ("target", "chaser")}
        alone = {**ships, "epoch": self.epoch, "constraints": (), "tracking": ()}
        world = World(self._settings.model_copy(update=alone), Plugins({}, False))
        model = world.dynamics
        assert isinstance(model, Gravity)
        states = {
            key: drifted(state[None], model, np.array([time]))[0, 0]
            for key, state in world.states.items()
            if perigee_radii(state, model.mu) >= model.body_radius
        }
        return states, model

    def _file(self, form: str, name: str) -> _File:
        if (form, name) not in self._files:
            text = name if "\n" in name else self._text_of(name)
            # Catalogues serve both forms of mean elements side by side, so either key takes both.
            elements = OmmFile if "MEAN_ANOMALY" in text.upper() or "CCSDS_" in text else TleFile
            readers: dict[str, Callable[[str], _File]] = {
                "opm": OpmFile,
                "oem": OemFile,
                "cdm": CdmFile,
            }
            self._files[form, name] = readers.get(form, elements)(text)
        return self._files[form, name]


def _resolved(orbit: Orbit, state: Array, origin: str, time: float | None = None) -> Orbit:
    printable = "".join(filter(str.isprintable, origin.replace("\ufffd", "?")))
    return Orbit.model_construct(
        state=State.of(state),
        state_time=time,
        origin=orbit.origin or printable[:500],
    )
