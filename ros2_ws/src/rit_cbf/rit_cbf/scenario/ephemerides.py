"""The recorded motion of a tracked body whose orbit came from an ephemeris."""

from dataclasses import replace

import numpy as np

from rit_cbf.model.arrays import block_norms, norms
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, Gravity
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.interpolation import LONGEST_STEP, RecordedPath, radian
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.mission import DynamicsKeys
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.tracking import TrackingKeys
from rit_cbf.scenario.world import is_earth

__all__ = [
    "RecordedPath",
    "fields_of",
    "path_through",
    "recorded_path",
    "require_sound",
    "span_needed",
    "tracking_of",
]


def recorded_path(settings: Settings, body: str) -> RecordedPath | None:
    """The path of `target`, or of a constraint's own body, if tracked by an ephemeris."""
    key = TARGET if body == TARGET else f"constraints.{body}.orbit"
    orbit = dict(settings.orbits()).get(key)
    if orbit is None or orbit.ephemeris is None or tracking_of(settings, key) is None:
        return None
    return path_through(orbit, settings.dynamics)


def path_through(orbit: Orbit, model: DynamicsKeys) -> RecordedPath:
    """The path through the rows that a resolved scenario keeps."""
    rows = np.array(orbit.ephemeris)
    known = (orbit.error.position, orbit.error.velocity) if orbit.error else (0.0, 0.0)
    return RecordedPath(rows[:, 0], rows[:, 1:], fields_of(model), known)


def tracking_of(settings: Settings, key: str) -> TrackingKeys | None:
    """How the body of the orbit with this key is tracked, if it is."""
    for entry in settings.tracking:
        if key == (TARGET if entry.body == TARGET else f"constraints.{entry.body}.orbit"):
            return entry
    return None


def span_needed(settings: Settings, key: str) -> float:
    """How many seconds of an orbit's ephemeris the flight needs: none, unless it is tracked."""
    tracking = tracking_of(settings, key)
    return 0.0 if tracking is None else settings.duration + settings.interval_of(tracking)


def require_sound(orbit: Orbit, key: str, settings: Settings) -> None:
    """Refuse rows that no longer suit the scenario that keeps them."""
    assert orbit.ephemeris is not None
    if orbit.state is None or not is_earth(settings.dynamics):
        raise ScenarioError("it goes with a `state` about the Earth; give an `oem` instead")
    rows, span = np.array(orbit.ephemeris), span_needed(settings, key)
    steps, radii = np.diff(rows[:, 0]), norms(rows[:, 1:4])
    longest = LONGEST_STEP * radian(rows[:, 1:], settings.dynamics.mu)
    fit = (steps == 0.0) | ((steps > 1e-7) & (steps <= 1.01 * longest[1:]))
    if not (fit.all() and steps.any() and radii.min() > 1e6 and rows[0, 0] <= 0.0 <= rows[-1, 0]):
        raise ScenarioError("give the rows of an orbit from t = 0, in order and close together")
    if rows[-1, 0] < span:
        raise ScenarioError(
            f"it ends at t = {rows[-1, 0]:g} s, but a tracked body needs the duration and one "
            f"tracking interval, {span:g} s; shorten the flight, or set {key}.oem again"
        )
    start = path_through(orbit, settings.dynamics).states(np.zeros(1))[0]
    apart = start - orbit.state.vector
    if (block_norms(apart) > (0.01, 1e-4)).any():
        raise ScenarioError(f"it does not start at {key}.state; leave one of the two as it was")


def fields_of(model: DynamicsKeys) -> tuple[Gravity, ...]:
    """What an ephemeris may follow: the scenario's field, or the Earth's with or without J2."""
    own, earth = Gravity(model.mu, 1.0, model.j2, model.body_radius), Gravity(EARTH_MU, 1.0)
    return tuple(dict.fromkeys((own, replace(earth, j2=EARTH_J2), earth)))
