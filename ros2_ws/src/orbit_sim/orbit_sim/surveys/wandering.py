"""An estimate, before anything flies, of the real bodies' ephemeris errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from orbit_sim.propagation import ephemeris_error
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import motion_of
from orbit_sim.propagation.paths import FlownPath, Grid
from orbit_sim.referee.premises import allowances, distance_from_model
from orbit_sim.sensors.tracker import fix_periods
from orbit_sim.surveys.unmodelled import every_force
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.schema.plant import BodyKeys

_DEGREE = 70
_ANGLE, _STEPS = 0.006, 60_000
"""A coarser path will do, and it ends after this many steps: nearly four days in low orbit."""
_MOST_BODIES, _MOST_FIXES, _MOST_DRIFTS = 8, 200, 50


@dataclass(frozen=True)
class EphemerisError:
    """How far a body went beyond what a key of the scenario speaks of.

    Attributes:
        key: `position_limit`, `velocity_limit`, one of `drift`, `uncertainty`,
            or empty for an untracked target, which no key covers.
        stated: the scenario's value, if it has one.
        fitted: the peak if each fix is fitted to its whole interval, and is not the true state.
    """

    body: str
    key: str
    peak: float
    unit: str
    stated: float | None
    fitted: float = math.inf


@dataclass(frozen=True)
class Wandering:
    """The ephemeris errors of the first few bodies in the first `span` seconds, with exact fixes.

    Attributes:
        whole: whether that is all of the flight.
        left_out: how many bodies were not followed.
        orbit_error, plant_orbit_error: with relative fixes, the gradient (1/s²) that an untracked
            target's ephemeris error adds to the disturbance, in a real orbit and in the plant.
    """

    errors: list[EphemerisError]
    span: float
    whole: bool
    left_out: int
    orbit_error: float
    plant_orbit_error: float


def estimate_wandering(scenario: Scenario) -> Wandering:
    """Fly each body on an orbit about the Earth under every force, with its own area and mass."""
    mission, motion = scenario.mission, motion_of(scenario.mission.dynamics)
    plain = Bodies(scenario, motion)
    tracked = {each.body: each for each in mission.tracking}
    carriers = {name for constraint in mission.constraints for name in constraint.bodies}
    names = [name for name in scenario.body_states if plain.is_free(name)]
    rate = max((motion.rate(scenario.body_states[name].tolist()) for name in names), default=1.0)
    grid = Grid(nanoseconds(_ANGLE / rate), angle=1.001 * _ANGLE)
    bodies = Bodies(_under_every_force(scenario, names), motion, grid)
    names = [name for name in names if name in carriers or name in tracked]
    names.sort(key=lambda name: name not in tracked)
    duration = seconds(scenario.duration)
    end = duration + max(constraint.drift_time for constraint in mission.constraints)
    span = min(end, _STEPS * _ANGLE / rate)
    found = []
    for name in names[:_MOST_BODIES]:
        if tracking := tracked.get(name):
            period = seconds(fix_periods(scenario)[name])
            starts = period * np.arange(min(duration, span) // period + 1)
            found += _tracked(tracking, bodies.paths[name], mission.dynamics, starts, span)
        else:
            found += _untracked(scenario, bodies, name, span)
    errors = [0.0, 0.0]
    if mission.station.relative and TARGET not in tracked:
        flights = bodies, Bodies(scenario, motion, grid)
        errors = [_orbit_error(each, mission.dynamics, span, duration) for each in flights]
    return Wandering(found, span, span == end, max(len(names) - _MOST_BODIES, 0), *errors)


def _orbit_error(bodies: Bodies, dynamics: Dynamics, span: float, duration: float) -> float:
    """The most that the model's gradient differs between the real target and the modelled one."""
    if TARGET not in bodies.paths:
        return 0.0
    times = bodies.paths[TARGET].grid(0.0, min(span, duration), 5)
    real, modelled = (each(TARGET, times)[:, :3] for each in (bodies.states, bodies.modelled))
    apart = dynamics.gradient(real) - dynamics.gradient(modelled)
    # Beyond the span that was flown, drag makes the error grow with the square of the time.
    return float(np.linalg.norm(apart, 2, axis=(1, 2)).max()) * max(duration / span, 1.0) ** 2


def _under_every_force(scenario: Scenario, names: list[str]) -> Scenario:
    plant = scenario.settings.plant
    degree = max(plant.perturbations.gravity_degree or 0, _DEGREE)
    stated = {each.body: each for each in plant.bodies}
    changes = {
        "perturbations": every_force(plant.perturbations, degree),
        "bodies": tuple(stated.get(name) or BodyKeys.model_construct(body=name) for name in names),
    }
    settings = scenario.settings.model_copy(update={"plant": plant.model_copy(update=changes)})
    return replace(scenario, settings=settings)


def _some(starts: Array, most: int) -> list[float]:
    chosen: list[float] = starts[:: math.ceil(len(starts) / most)].tolist()
    return chosen


def _tracked(
    tracking: Tracking, path: FlownPath, dynamics: Dynamics, starts: Array, span: float
) -> list[EphemerisError]:
    within, beyond, band = np.zeros((2, 2)), np.zeros(2), np.zeros(2)
    for start in _some(starts, _MOST_FIXES):
        stretch = ephemeris_error.Stretch.of(
            path, start, start + min(seconds(tracking.interval), span), 2
        )
        fixes = [stretch.states[0], stretch.fitted(dynamics)]
        within = np.maximum(
            within, list(map(ephemeris_error.largest, stretch.errors(dynamics, fixes)))
        )
    drifting, elapsed = _some(starts, _MOST_DRIFTS), path.grid(0.0, span, 10)
    dates = np.array(drifting)
    drifts = Ephemeris(dynamics, path.states(dates), dates=dates).states(elapsed)
    for start, drift in zip(drifting, drifts.swapaxes(0, 1), strict=True):
        times = (start + elapsed)[start + elapsed <= span]
        modelled, real = drift[: len(times)], path.states(times)
        beyond = np.maximum(beyond, block_norms(modelled - real).max(axis=0))
        if tracking.band:
            found = ephemeris_error.off_band(times, modelled, real)
            band = np.maximum(band, found.max(axis=0, initial=0.0))
    (position, velocity), fitted = within.tolist()
    name, drift = tracking.body, tracking.drift or (None, None)
    errors = [
        EphemerisError(name, "position_limit", position, "m", tracking.position_limit, fitted[0]),
        EphemerisError(name, "velocity_limit", velocity, "m/s", tracking.velocity_limit, fitted[1]),
        EphemerisError(name, "drift.position", float(beyond[0]), "m", drift[0]),
        EphemerisError(name, "drift.velocity", float(beyond[1]), "m/s", drift[1]),
    ]
    if tracking.band:
        errors += [
            EphemerisError(name, "drift.radius", float(band[0]), "m", tracking.band[0]),
            EphemerisError(name, "drift.rate", float(band[1]), "1/s", tracking.band[1]),
        ]
    return errors


def _untracked(scenario: Scenario, bodies: Bodies, name: str, span: float) -> list[EphemerisError]:
    duration = seconds(scenario.duration)
    if name == TARGET:
        distances = distance_from_model(bodies, name, 0.0, min(span, duration))[1]
        return [EphemerisError(name, "", float(distances.max()), "m", None)]
    carried = [each.on_drifts for each in scenario.mission.constraints if name in each.bodies]
    start = max(min(each.window[0] for each in carried), 0.0)
    end = min(max(min(each.window[1], duration + each.drift_time) for each in carried), span)
    if start > end:
        return []
    peak = float(distance_from_model(bodies, name, start, end)[1].max())
    return [
        EphemerisError(
            name, "uncertainty", peak, "m", min(allowances(each)[name] for each in carried)
        )
    ]
