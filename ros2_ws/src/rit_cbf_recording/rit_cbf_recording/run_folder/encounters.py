"""Each conjunction of a flight in its encounter plane: as a coast would pass, and as flown."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rit_cbf.constraints.covariance import TIMING_LEEWAY
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.elements import perigee_radii
from rit_cbf.scenario.schema.constraints import SIGMAS, KeepOutCovariance, Window, Zone, own_orbit
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf_recording.collision import collision_probability, encounter_plane

_SHORT = 10.0
"""A pass in which the two can touch for longer (s) is no short encounter."""


class Encounters:
    """Follows the flight past the zones that came from a conjunction message."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        orbits = {entry.name: own_orbit(entry) for entry in scenario.settings.constraints}
        self._orbits = {name: each for name, each in orbits.items() if each and each.conjunction}
        zones = [each for each in scenario.settings.constraints if isinstance(each, Zone)]
        self._radii = {each.name: max(each.semi_axes) for each in zones}
        self._sigmas = {e.name: e.cut for e in zones if isinstance(e, KeepOutCovariance)}
        self._windows = {each.name: _span(each) for each in zones}
        self._flown: dict[str, Array | None] = {}
        self._coasts = {
            each.name: _Coast(scenario, each)
            for each in zones
            if each.orbit and each.orbit.conjunction and each.orbit.conjunction.coast
        }

    def doubts(self) -> Iterator[str]:
        """Say where a pass is not the message's, or too long for its probability to hold."""
        scenario = self._scenario
        for name, orbit in self._orbits.items():
            about = orbit.conjunction
            assert about is not None
            if (lasting := (about.last or 0.0) - (about.first or 0.0)) > _SHORT:
                yield (
                    f"{name}: the two can touch for {lasting:.0f} s, so the probability, which "
                    "takes their paths for straight, may be far too low; the zone follows the curve"
                )
            ships = (self._coasted(scenario.start_of(k), 0.0, orbit) for k in ("target", "chaser"))
            gaps = [(each - about.ours.vector)[:3] for each in ships if each is not None]
            shape = SIGMAS**2 * np.array(about.covariance) + about.radius**2 * np.eye(3)
            if gaps and all(gap @ np.linalg.solve(shape, gap) > 1.0 for gap in gaps):
                yield (
                    f"{name}: at the closest approach the message has our object "
                    f"{min(map(length, gaps)):.0f} m from where the scenario coasts to, so this is "
                    "not the pass that it warns of; take the target from the same cdm to fly that"
                )

    def watches(self, time: float, *, last: bool) -> bool:
        """Whether the sample at `time`, which may be the flight's `last`, is of use."""
        coasts = self._coasts.values()
        return bool(self._due(time, last=last)) or any(each.counts(time) for each in coasts)

    def sample(self, time: float, state: Array, *, last: bool) -> Iterator[tuple[str, str]]:
        """Take the chaser's state, and name each zone that was not made for such a pass."""
        checks = [(name, time, state) for name, each in self._coasts.items() if each.counts(time)]
        for name in self._due(time, last=last):
            flown = self._flown[name] = self._coasted(state, time, self._orbits[name])
            if flown is not None and (text := self._unwatched(name, flown)):
                yield name, f"{name}: {text}"
            if name in self._coasts:
                seen = (time, state) if flown is None else (_time(self._orbits[name]), flown)
                checks.append((name, *seen))
        for name, when, there in checks:
            if name in self._coasts and (text := self._coasts[name].strayed(when, there)):
                del self._coasts[name]
                yield name, f"{name}: {text}"

    def summary(self) -> list[dict[str, Any]]:
        """What summary.json holds of each."""
        start = self._scenario.initial_state
        return [
            {
                "name": name,
                "time": _time(orbit),
                "radius": self._radii.get(name, 0.0),
                "sigmas": self._sigmas.get(name),
                "before": _pass(orbit, self._coasted(start, 0.0, orbit)),
                "after": _pass(orbit, self._flown.get(name)),
            }
            for name, orbit in self._orbits.items()
        ]

    def _due(self, time: float, *, last: bool) -> list[str]:
        """Those whose closest approach has just gone by, or comes after the last sample."""
        until = self._scenario.settings.duration if last else time
        waiting = ((name, each) for name, each in self._orbits.items() if name not in self._flown)
        return [name for name, orbit in waiting if _time(orbit) <= until]

    def _unwatched(self, name: str, chaser: Array) -> str | None:
        """A slow pass that is put off, or brought forward, may fall where no zone is in force."""
        orbit, (start, end) = self._orbits[name], self._windows.get(name, (-np.inf, np.inf))
        assert orbit.state is not None
        offset, velocity = (chaser - orbit.state.vector).reshape(2, 3)
        closest = _time(orbit) - float(offset @ velocity) / max(float(velocity @ velocity), 1e-18)
        if closest > (duration := self._scenario.settings.duration):
            cause = f"after the end of the flight at {duration:.10g} s; fly for longer"
        elif not start <= closest <= end:
            cause = f"outside its window, {start:.6g} to {end:.6g} s; give it a longer one"
        else:
            return None
        return f"as flown it is closest at about {closest:.6g} s, {cause}"

    def _coasted(self, state: Array, time: float, orbit: Orbit) -> Array | None:
        """The state at the closest approach, if this one is on an orbit."""
        keys = self._scenario.settings.dynamics
        if not (np.isfinite(state).all() and perigee_radii(state, keys.mu) >= keys.body_radius):
            return None
        path = Ephemeris(self._scenario.dynamics, state, time)
        return np.asarray(path.states(np.array([_time(orbit)]))[0, 0])


class _Coast:
    """The path near which a chaser must stay, all through the window, for a zone to be right."""

    def __init__(self, scenario: Scenario, zone: Zone) -> None:
        assert zone.orbit is not None
        about = zone.orbit.conjunction
        assert about is not None
        assert about.coast is not None
        self._path = Ephemeris(scenario.dynamics, about.coast.vector, _time(zone.orbit))
        self._leeway = TIMING_LEEWAY, about.height or 0.0, about.side or 0.0
        self._start, self._end = _span(zone)

    def counts(self, time: float) -> bool:
        return self._start <= time <= self._end

    def strayed(self, time: float, state: Array) -> str | None:
        coast = self._path.states(np.array([time]))[0, 0]
        lead = float((state - coast)[:3] @ unit(coast[3:])) / length(coast[3:])
        # A lead of more than the leeway fails by itself, and may be wild.
        place = time + (lead if abs(lead) <= TIMING_LEEWAY else 0.0)
        gap, up = (state - self._path.states(np.array([place]))[0, 0])[:3], unit(coast[:3])
        strays = abs(lead), abs(float(gap @ up)), length(np.cross(gap, up))
        if np.less_equal(strays, self._leeway).all():
            return None
        return (
            f"at {time:.6g} s the chaser was {length((state - coast)[:3]):.0f} m from its coast, "
            "which is farther than the zone follows the orbits' curve; screen the new orbit "
            "again, or make the zone a keep_out_sphere whose orbit is `isotropic`"
        )


def _span(zone: Zone) -> tuple[float, float]:
    window = zone.window or Window.model_construct()
    return window.start or 0.0, np.inf if window.end is None else window.end


def _time(orbit: Orbit) -> float:
    return orbit.state_time or 0.0


def _pass(orbit: Orbit, chaser: Array | None) -> dict[str, Any] | None:
    about = orbit.conjunction
    if chaser is None or about is None or orbit.state is None:
        return None
    offset, velocity = (chaser - orbit.state.vector).reshape(2, 3)
    plane = encounter_plane(chaser[:3], velocity)
    miss, covariance = plane @ offset, plane @ np.array(about.covariance) @ plane.T
    return {
        "miss_distance": length(miss),
        "probability": collision_probability(miss, covariance, max(about.radius, 1e-9)),
        "relative_speed": length(velocity),
        "miss": miss.tolist(),
        "covariance": covariance.tolist(),
        "shape": (plane @ np.array(about.shape) @ plane.T).tolist(),
    }
