"""From what the user wrote to the resolved scenario, which is valid and needs no other file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario.attachments import Attachments
from rit_cbf.scenario.attitude import require_attitude_fits, with_no_translation
from rit_cbf.scenario.errors import ScenarioError, listed, refusal, suggestion
from rit_cbf.scenario.migration import migrated
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import own_orbit
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.validation import validate
from rit_cbf.scenario.tumble import require_body_axes
from rit_cbf.scenario.vehicle import require_fitting, with_default_actuator
from rit_cbf.scenario.world import is_earth

_FLEETS = (
    "it is a fleet, which so far only `rit-cbf simulate`, `check` and `replay` take, "
    "and `load_fleet` in Python"
)
_NEEDS_THE_EARTH = "it needs dynamics.model gravity, with the Earth's mu"
_OF_ONE_BODY = "mu", "j2", "true_pole", "sun", "moon", "solar_pressure", "drag", "body_radius"
_PLANT_FORCES = "j2", "gravity_degree", "drag", "solar_pressure", "sun", "moon"


def resolve(written: Any, folders: Sequence[Path], *, of_fleet: bool = False) -> Settings:
    """Validate the keys, fill in defaults, and take in the files that they name in `folders`."""
    if not isinstance(written, Mapping):
        raise refusal("", written, "give `key: value` lines; `rit-cbf init` writes an example")
    if written.get("fleet"):
        raise ScenarioError(_FLEETS)
    settings = validate(with_no_translation(with_default_actuator(migrated(written))))
    require_attitude_fits(settings)
    if not of_fleet:
        _require_no_fleet_keys(settings)
    _require_consistent(settings)
    return Attachments(folders).take_in(_with_the_models_forces(settings))


def _require_no_fleet_keys(settings: Settings) -> None:
    link = None if settings.member else settings.plant.link
    for key, value in ("separation", settings.separation), ("plant.link", link):
        if value is not None:
            raise ScenarioError(f"{key} is for a fleet; give `fleet` too, or leave it out")
    if (member := settings.member) and member.name not in [each.name for each in member.starts]:
        raise refusal("member.name", member.name, "give one of the names in member.starts")


def _with_the_models_forces(settings: Settings) -> Settings:
    """A force that the model has is real, so the plant applies its own version of it."""
    modelled = dict.fromkeys(settings.dynamics.forces, True)
    forces = settings.plant.perturbations.model_copy(update=modelled)
    plant = settings.plant.model_copy(update={"perturbations": forces})
    return settings.model_copy(update={"plant": plant})


def _require_consistent(settings: Settings) -> None:
    for name, count in Counter(entry.name for entry in settings.constraints).items():
        if count > 1:
            raise ScenarioError(f"{count} constraints are named {name!r}; give each its own name")
    _require_plain_three_body(settings)
    for name, value in settings.plant.perturbations:
        if value is True and not is_earth(settings.dynamics):
            raise refusal(f"plant.perturbations.{name}", value, _NEEDS_THE_EARTH)
    if settings.dynamics.disturbance_gradient and not settings.station.relative:
        accepted = "it is for relative fixes; set station.relative, or leave it out"
        raise refusal(
            "dynamics.disturbance_gradient", settings.dynamics.disturbance_gradient, accepted
        )
    if settings.actuator.frame != "inertial" and settings.actuator.axis_limits is None:
        accepted = "it is for actuator.axis_limits; give those, or leave it out"
        raise refusal("actuator.frame", settings.actuator.frame, accepted)
    require_fitting(settings)
    _require_the_earth(settings)
    _require_plain_slot(settings)
    _require_trackable(settings)
    require_body_axes(settings)


def _require_plain_three_body(settings: Settings) -> None:
    """The two point masses are all its forces, and they have no date."""
    if settings.dynamics.model != "cr3bp":
        return
    accepted = "cr3bp is the Earth and the Moon as point masses, and no more; leave it out"
    unused = {
        "dynamics": (settings.dynamics, _OF_ONE_BODY),
        "plant.perturbations": (settings.plant.perturbations, _PLANT_FORCES),
    }
    for path, (section, names) in unused.items():
        for name in names:
            if (value := getattr(section, name)) != type(section).model_fields[name].default:
                raise refusal(f"{path}.{name}", value, accepted)
    for key, orbit in settings.orbits():
        for form in (*Orbit.files, "slot"):
            if getattr(orbit, form) is not None:
                raise ScenarioError(
                    f"{key}.{form} gives an orbit about the Earth, in inertial axes; under cr3bp "
                    "give a state in its turning frame, an offset or a point"
                )


def _require_the_earth(settings: Settings) -> None:
    keys = settings.dynamics
    for name in (*keys.forces, *["true_pole"] * keys.true_pole):
        if not is_earth(keys):
            raise refusal(f"dynamics.{name}", getattr(keys, name), _NEEDS_THE_EARTH)


def _require_plain_slot(settings: Settings) -> None:
    """A slot is no body: it is the target, and nothing measures it."""
    for key, orbit in settings.orbits():
        if orbit.slot is None:
            continue
        if key != "target":
            raise ScenarioError(
                f"{key}.slot: only the target can be a slot; give an offset from it"
            )
        if not is_earth(settings.dynamics):
            raise ScenarioError(f"target.slot: {_NEEDS_THE_EARTH}")
        if settings.station.relative:
            raise refusal("station.relative", True, "the target is a slot, so give absolute fixes")
        attached = {
            entry.name
            for entry in settings.constraints
            if entry.kind != "passive_safety" and own_orbit(entry) is None
        }
        lists = {
            "tracking": [each.body for each in settings.tracking],
            "plant.bodies": [each.body for each in settings.plant.bodies],
        }
        for name, bodies in lists.items():
            for index, body in enumerate(bodies):
                if body == TARGET or body in attached:
                    what = "a slot" if body == TARGET else "attached to a slot"
                    accepted = f"it is {what}, whose place is known; leave this entry out"
                    raise refusal(f"{name}.{index}.body", body, accepted)


def _require_trackable(settings: Settings) -> None:
    orbits = {
        entry.name: own_orbit(entry) or settings.target
        for entry in settings.constraints
        if entry.kind != "passive_safety"
    }
    orbits[TARGET], seen = settings.target, set()
    for index, entry in enumerate(settings.tracking):
        key, orbit = f"tracking.{index}.body", orbits.get(entry.body)
        if entry.body not in orbits:
            accepted = f"{suggestion(entry.body, orbits)}give one of {listed(orbits)}"
            raise refusal(key, entry.body, accepted)
        if entry.body in seen:
            raise refusal(key, entry.body, "that body is tracked already; keep one entry")
        seen.add(entry.body)
        if settings.dynamics.model != "double_integrator" and (orbit is None or orbit.point):
            raise refusal(key, entry.body, "it is a fixed point; give it a state to move from")
        if entry.interval and entry.interval < settings.timers.sample_period:
            raise refusal(
                f"tracking.{index}.interval", entry.interval, "give a sample period or more"
            )
