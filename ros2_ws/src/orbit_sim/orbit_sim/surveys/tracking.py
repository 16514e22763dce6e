"""The tracking that a scenario leaves out, from the plant's forces (docs/simulator.md)."""

import math
from collections.abc import Iterator

import numpy as np

from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.ephemeris_error import Stretch, largest, off_band
from orbit_sim.propagation.motion import motion_of
from orbit_sim.propagation.paths import FlownPath, Grid
from orbit_sim.sensors.tracker import fix_periods
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms, cross, length
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.schema.tracking import Derived, TrackingKeys

HEADROOM = 1.25
"""A value is proposed so much above its peak, since a survey looks only at some of the times."""
_ANGLE, _STRIDE = 0.015, 2
"""A step of the path (rad), and the steps between two looks: those of the plant's own check."""
_FEWEST_STEPS, _MOST_STEPS = 2000, 250_000
"""The most are about 600 orbits."""
_MOST_FIXES, _MOST_LOOKS, _DRIFTS = 200, 150_000, (6, 32)
_FLOOR = 1e-9
"""Of a state's size: room for the difference between two integrations of one path."""


def proposed(peak: float) -> float:
    """A value with room above a peak, rounded up to two digits."""
    if not 1e-30 < peak < math.inf:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(HEADROOM * peak)) - 1)
    return float(f"{math.ceil(HEADROOM * peak / step) * step:.6g}")


def derive_tracking(scenario: Scenario, keys: TrackingKeys) -> Derived | None:
    """Fly one body as the plant will, and hold it against the model's paths from its fixes.

    This is the entry point that `rit_cbf.scenario.tracking` asks for.
    """
    mission, start = scenario.mission, scenario.body_states[keys.body]
    dynamics, duration = mission.dynamics, seconds(scenario.duration)
    motion, interval = motion_of(dynamics), scenario.settings.interval_of(keys)
    end = duration + max(each.drift_time for each in mission.constraints)
    rate = motion.rate(start.tolist())
    if rate * end > _MOST_STEPS * _ANGLE:
        return None
    step = min(_ANGLE / rate if rate > 0.0 else math.inf, end / _FEWEST_STEPS)
    grid = Grid(max(nanoseconds(step), 1), angle=1.001 * _ANGLE)
    path = Bodies(scenario, motion, grid).paths[keys.body]
    period = seconds(fix_periods(scenario)[keys.body])
    # Passive safety chains fixes that would come after the flight.
    count = int((duration if keys.drift else end) // period) + 1

    def stretches(most: int) -> Iterator[Stretch]:
        for time in (period * _some(count, most)).tolist():
            yield Stretch.of(path, time, min(time + interval, 2.0 * end), 1)

    limits = np.array([keys.position_limit, keys.velocity_limit], dtype=float)
    if (left_out := np.isnan(limits)).any():
        peaks = np.max([_fitted(each, dynamics) for each in stretches(_MOST_FIXES)], axis=0)
        peaks += _FLOOR * (block_norms(start) + 1.0)
        limits[left_out] = np.array(list(map(proposed, peaks)))[left_out]
    found = dict(zip(("position_limit", "velocity_limit"), limits.tolist(), strict=True))
    if keys.drift is not None:
        most = int(np.clip(_MOST_LOOKS * _STRIDE * step / end, *_DRIFTS))
        fixes = [
            (float(each.times[0]), centre)
            for each in stretches(most)
            for centre in _centres(each, dynamics, limits)
        ]
        found |= _drift(path, dynamics, fixes, end, limits)
    return Derived.model_construct(**found)


def _some(count: int, most: int) -> Array:
    """The numbers of some fixes: the first, which have longest to drift, and others throughout."""
    first, spread = np.arange(min(count, most // 2)), np.linspace(0, count - 1, most - most // 2)
    return np.unique(np.append(first, spread.round()))


def _exact(stretch: Stretch, dynamics: Dynamics) -> Array:
    return largest(stretch.errors(dynamics, [stretch.states[0]])[0])


def _fitted(stretch: Stretch, dynamics: Dynamics) -> Array:
    return largest(stretch.errors(dynamics, [stretch.fitted(dynamics)])[0])


def _centres(stretch: Stretch, dynamics: Dynamics, limits: Array) -> list[Array]:
    """Where the tracker may centre a fix: on the truth, or else fitted to its interval."""
    share = float((_exact(stretch, dynamics) / np.maximum(limits, 1e-30)).max())
    exact = [stretch.states[0]] * (share < HEADROOM)
    return exact + ([stretch.fitted(dynamics)] if share > 1.0 / HEADROOM else [])


def _drift(
    path: FlownPath, dynamics: Dynamics, fixes: list[tuple[float, Array]], end: float, limits: Array
) -> dict[str, float]:
    """The drift and the band. Each also holds what a fix may be off by at its own time."""
    dates, centres = map(np.array, zip(*fixes, strict=True))
    elapsed, peaks = path.grid(0.0, end, _STRIDE), np.zeros(4)
    # In one integration, which costs little more for many fixes than for one.
    drifts = Ephemeris(dynamics, centres, dates=dates).states(elapsed).swapaxes(0, 1)
    position, velocity = centres[0].reshape(2, 3)
    momentum = length(cross(position, velocity)) if dynamics.region_bounds[0] else 0.0
    for date, drift in zip(dates, drifts, strict=True):
        times = (date + elapsed)[: max(int(elapsed.searchsorted(end - date)) + 1, 2)]
        drift, real = drift[: len(times)], path.states(times)
        band = off_band(times, drift, real).max(axis=0) if momentum else np.zeros(2)
        peaks = np.maximum(peaks, (*block_norms(drift - real).max(axis=0), *band))
    radius = length(position)
    turn = (limits[1] + 2.0 * limits[0] * momentum / radius**2) / radius if momentum else 0.0
    own = np.array([*limits, limits[0], turn])
    values = map(proposed, peaks + own / HEADROOM)
    return dict(zip(("position", "velocity", "radius", "rate"), values, strict=True))
