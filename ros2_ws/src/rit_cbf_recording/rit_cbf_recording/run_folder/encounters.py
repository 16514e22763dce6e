"""Each conjunction of a flight in its encounter plane: as a coast would pass, and as flown."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.elements import perigee_radii
from rit_cbf.scenario.encounter import TIMING_LEEWAY
from rit_cbf.scenario.schema.constraints import SIGMAS, Zone, own_orbit
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf_recording.collision import collision_probability, encounter_plane


class Encounters:
    """Follows the flight past the zones that came from a conjunction message.

    Attributes:
        due: the time (s) of the next closest approach, or infinity.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        orbits = {entry.name: own_orbit(entry) for entry in scenario.settings.constraints}
        self._orbits = {name: each for name, each in orbits.items() if each and each.conjunction}
        zones = (each for each in scenario.settings.constraints if isinstance(each, Zone))
        self._radii = {each.name: max(each.semi_axes) for each in zones}
        self._flown: dict[str, Array | None] = {}
        self.due = min(map(_time, self._orbits.values()), default=np.inf)

    def doubts(self) -> Iterator[str]:
        """Say where the scenario's own orbit is not that of the message's own object."""
        scenario = self._scenario
        for name, orbit in self._orbits.items():
            about = orbit.conjunction
            assert about is not None
            ships = (self._coasted(scenario.start_of(k), 0.0, orbit) for k in ("target", "chaser"))
            gaps = [(each - about.ours.vector)[:3] for each in ships if each is not None]
            shape = SIGMAS**2 * np.array(about.covariance) + about.radius**2 * np.eye(3)
            if gaps and all(gap @ np.linalg.solve(shape, gap) > 1.0 for gap in gaps):
                yield (
                    f"{name}: at the closest approach the message has our object "
                    f"{min(map(length, gaps)):.0f} m from where the scenario coasts to, so this is "
                    "not the pass that it warns of; take the target from the same cdm to fly that"
                )

    def sample(self, time: float, state: Array) -> Iterator[tuple[str, str]]:
        """Take the chaser's state once a closest approach is `due`, and name those it strayed at."""
        for name, orbit in self._orbits.items():
            if name in self._flown or _time(orbit) > max(time, self.due):
                continue
            flown = self._flown[name] = self._coasted(state, time, orbit)
            about = orbit.conjunction
            if flown is None or about is None or about.coast is None:
                continue
            coast = about.coast.vector
            lead = float((flown - coast)[:3] @ unit(coast[3:])) / length(coast[3:])
            path = Ephemeris(self._scenario.dynamics, coast, _time(orbit))
            gap = (flown - path.states(np.array([_time(orbit) + lead]))[0, 0])[:3]
            up = unit(flown[:3])
            strays = abs(lead), abs(float(gap @ up)), length(np.cross(gap, up))
            if np.greater(strays, (TIMING_LEEWAY, about.height or 0.0, about.side or 0.0)).any():
                yield (
                    name,
                    (
                        f"{name}: the chaser passed {abs(lead):.3g} s and {length(gap):.0f} m from its "
                        "coast, which is farther than the zone follows the orbits' curve; screen the "
                        "new orbit again"
                    ),
                )
        waiting = (each for name, each in self._orbits.items() if name not in self._flown)
        self.due = min(map(_time, waiting), default=np.inf)

    def summary(self) -> list[dict[str, Any]]:
        """What summary.json holds of each."""
        start = self._scenario.initial_state
        return [
            {
                "name": name,
                "time": _time(orbit),
                "radius": self._radii.get(name, 0.0),
                "before": _pass(orbit, self._coasted(start, 0.0, orbit)),
                "after": _pass(orbit, self._flown.get(name)),
            }
            for name, orbit in self._orbits.items()
        ]

    def _coasted(self, state: Array, time: float, orbit: Orbit) -> Array | None:
        """The state at the closest approach, if this one is on an orbit."""
        keys = self._scenario.settings.dynamics
        if not (np.isfinite(state).all() and perigee_radii(state, keys.mu) >= keys.body_radius):
            return None
        path = Ephemeris(self._scenario.dynamics, state, time)
        return np.asarray(path.states(np.array([_time(orbit)]))[0, 0])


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
