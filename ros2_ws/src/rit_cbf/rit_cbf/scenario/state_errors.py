"""The error of a state that was interpolated: added to the zones that it moves, or refused."""

import numpy as np

from rit_cbf.model.arrays import length
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import limits
from rit_cbf.scenario.ephemerides import tracking_of
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.forces import Forces
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import Entry, Zone, own_orbit
from rit_cbf.scenario.schema.orbits import Orbit, StateError
from rit_cbf.scenario.spread import reach


def require_small(error: tuple[float, float], key: str, settings: Settings) -> None:
    """Refuse an error that is too large for what cannot be widened by it."""
    moved = _moved_by(key, settings)
    rigid = any(not isinstance(entry, Zone) for entry in moved)
    if key not in (TARGET, "chaser") and not rigid:
        return
    position, velocity = limits.STATE_ERROR, limits.VELOCITY_ERROR
    if tracking := tracking_of(settings, key):
        position, velocity = max(position, tracking.position_limit or 0.0), np.inf
    elif rigid:
        position = min(position, max(settings.station.position_limit, 0.1))
    if error[0] > position or error[1] > velocity:
        raise ScenarioError(
            f"between its rows the state may be off by {error[0]:.3g} m and {error[1]:.3g} m/s, "
            f"and the limit here is {position:g} m{f' and {velocity:g} m/s' * (not tracking)}; "
            "export closer rows with more digits, and start a new segment at each burn"
            + ", or set the epoch to the time of a row"
            * (not tracking)
        )


def carry_errors(settings: Settings, orbits: dict[str, Orbit]) -> dict[str, float]:
    """What to add to each zone's uncertainty, by name. It notes in `orbits` that this is done."""
    added: dict[str, float] = {}
    for key, orbit in orbits.items():
        error = orbit.error
        if error is None or (error.until or 0.0) >= settings.duration:
            continue
        if zones := [each.name for each in _moved_by(key, settings) if isinstance(each, Zone)]:
            before = _reach(orbit, error, key, settings, error.until) if error.until else 0.0
            growth = _reach(orbit, error, key, settings, settings.duration) - before
            added.update(dict.fromkeys(zones, max(growth, 0.0)))
            noted = error.model_copy(update={"until": settings.duration})
            orbits[key] = orbit.model_copy(update={"error": noted})
    return added


def _reach(orbit: Orbit, error: StateError, key: str, settings: Settings, span: float) -> float:
    if orbit.ephemeris is not None and tracking_of(settings, key):
        return error.position
    assert orbit.state is not None
    state = orbit.state.vector
    gravity = Forces(settings.dynamics, settings.epoch).gravity(length(state[:3]))
    return reach(state, gravity, (error.position, error.velocity), span)


def _moved_by(key: str, settings: Settings) -> list[Entry]:
    """The constraints that an error in this orbit would move, as seen from the chaser."""
    if key != TARGET:
        return [each for each in settings.constraints if key == f"constraints.{each.name}.orbit"]
    follows = settings.chaser.offset is not None and tracking_of(settings, key) is None
    if settings.station.relative or follows:
        return []
    return [
        entry
        for entry in settings.constraints
        if entry.kind != "passive_safety" and ((own := own_orbit(entry)) is None or own.offset)
    ]
