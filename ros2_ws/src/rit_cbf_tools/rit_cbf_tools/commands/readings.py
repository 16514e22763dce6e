"""What `check` says was read from a scenario's files, so that a misreading can be seen."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, dot, length, norms
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.elements import perigee_radii, semi_major_axis
from rit_cbf.scenario.ephemerides import path_through
from rit_cbf.scenario.schema.constraints import KeepOutCovariance, Zone
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.world import is_earth

_MOST = 12
"""Of a longer list, only the first ones and the last are shown."""


def readings(scenario: Scenario) -> list[tuple[str, str]]:
    """Labelled lines for each orbit that came from a file, and for the contacts."""
    settings = scenario.settings
    zones = {
        f"constraints.{entry.name}.orbit": entry
        for entry in settings.constraints
        if isinstance(entry, Zone)
    }
    lines = []
    for key, orbit in settings.orbits():
        if orbit.origin:
            details = list(_orbit(scenario, key, orbit, zones.get(key))) if orbit.state else []
            lines += [(key, orbit.origin), *(("", line) for line in details)]
    if contacts := cast("tuple[float, ...] | None", settings.timers.contacts):
        lines += [("contacts", f"{len(contacts)} listed")]
        lines += [("", line) for line in _times(scenario, contacts)]
    return lines


def _orbit(scenario: Scenario, key: str, orbit: Orbit, zone: Zone | None) -> Iterator[str]:
    model, state = scenario.settings.dynamics, scenario.start_of(key)
    yield "position at t = 0: [{:.3f}, {:.3f}, {:.3f}] m".format(*state[:3])
    yield "velocity at t = 0: [{:.6f}, {:.6f}, {:.6f}] m/s".format(*state[3:])
    if not is_earth(model):
        return
    perigee, normal = float(perigee_radii(state, model.mu)), np.cross(state[:3], state[3:])
    apogee = 2.0 * semi_major_axis(state, model.mu) - perigee
    apart = length((state - scenario.initial_state)[:3])
    yield (
        f"altitude {(perigee - model.body_radius) / 1e3:.1f} to "
        f"{(apogee - model.body_radius) / 1e3:.1f} km, inclination "
        f"{math.degrees(math.atan2(length(normal[:2]), normal[2])):.3f} deg, "
        f"{apart:.1f} m from the chaser"
    )
    if error := orbit.error:
        yield (
            f"estimated error of interpolation {error.position:.2g} m and {error.velocity:.2g} m/s"
            + ", carried into the zones' uncertainty" * bool(error.until)
        )
    if orbit.ephemeris:
        path = path_through(orbit, model)
        burns = "; burns at" if path.jumps else ", with no burn marked"
        yield f"{len(orbit.ephemeris)} rows kept, up to t = {path.end:.10g} s{burns}"
        yield from _times(scenario, path.jumps)
    if isinstance(zone, KeepOutCovariance):
        sigmas = np.sqrt(np.abs(np.linalg.eigvalsh(np.array(zone.covariance))))
        yield "radius {:g} m, and sigmas of {:.4g}, {:.4g} and {:.4g} m".format(
            zone.radius, *sigmas
        )
    if zone is not None:
        yield f"uncertainty {zone.uncertainty:.6g} m{_encounter(scenario, state, zone)}"


def _encounter(scenario: Scenario, state: Array, zone: Zone) -> str:
    """How near the coasting chaser comes within the zone's window, to compare with a warning."""
    if zone.window is None or zone.window.start is None or zone.window.end is None:
        return ""
    start, end, duration = zone.window.start, zone.window.end, scenario.settings.duration
    window = f", in force from {start:.6g} to {end:.6g} s"
    if start > duration or end < 0.0:
        return f"{window}, which is OUTSIDE the flight"
    times, step = np.linspace(max(start, 0.0), min(end, duration), 2001, retstep=True)
    both = Ephemeris(scenario.dynamics, [state, scenario.initial_state]).states(times)
    apart, closing = np.split(both[:, 0] - both[:, 1], 2, axis=1)
    lead = np.clip(-dot(apart, closing) / (dot(closing, closing) + 1e-30), -step / 2, step / 2)
    misses = norms(apart + lead[:, None] * closing)
    when = (times + lead)[misses.argmin()]
    return f"{window}; coasting, the chaser passes at {misses.min():.1f} m at t = {when:.1f} s"


def _times(scenario: Scenario, times: Sequence[float]) -> list[str]:
    if not times:
        return []
    from orbit_sim.forces.time_scales import utc_dates

    some = [*times[: _MOST - 1], *times[_MOST - 1 :][-1:]]
    dates = utc_dates(scenario.epoch, np.array(some) + 5e-7)
    lines = [
        f"t = {time:.12g} s, {date[:23].removesuffix('.000')}Z"
        for time, date in zip(some, dates, strict=True)
    ]
    return lines[:-1] + [f"... {len(times) - _MOST} more"] * (len(times) > _MOST) + lines[-1:]
