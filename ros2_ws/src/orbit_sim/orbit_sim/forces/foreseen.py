"""The part of the real forces that the controller's model has. The truth never flies by it."""

import math
from datetime import datetime
from functools import lru_cache

import numpy as np

from orbit_sim.forces.perturbations import Perturbing, halfway, tide, total
from orbit_sim.forces.sun_and_moon import Places, SunAndMoon
from orbit_sim.propagation.motion import SUBSTEP_ANGLE, State, Vector
from rit_cbf.model.dynamics import Dynamics, Gravity
from rit_cbf.scenario import Perturbations


class Foreseen:
    """The model's tides and drag in plain floats, which a flight needs at every substep.

    Attributes:
        error: an acceleration (m/s²) above what holding them for a substep is off by.
    """

    def __init__(self, gravity: Gravity, epoch: datetime) -> None:
        self._given = gravity, epoch
        tides, self._drag_rate = gravity.tides, gravity.drag_rate
        named = {body.name: body for body in tides.bodies} if tides else {}
        self._sun, self._moon = named.get("sun"), named.get("moon")
        self._places = SunAndMoon(epoch, lru_cache(maxsize=4)(self._table))
        drag = self._drag_rate * math.sqrt(2.0 * gravity.mu / gravity.min_radius)
        # A tide turns twice an orbit, and the midpoint rule errs by under the square of that angle.
        self.error = (drag + (tides.bound(0) if tides else 0.0)) * (2.0 * SUBSTEP_ANGLE) ** 2

    def __reduce__(self) -> tuple[type, tuple[Gravity, datetime]]:
        """A copy starts with an empty cache, which is all the state that there is."""
        return Foreseen, self._given

    def forces(self, time: float, state: State) -> dict[str, Vector]:
        """Each force by its key in the scenario, at `time` (s)."""
        (sun, moon), forces = self._places.at(time), {}
        if self._moon is not None:
            forces["moon"] = tide(state, moon, self._moon.mu)
        if self._sun is not None:
            forces["sun"] = tide(state, sun, self._sun.mu)
            x, y, z = state[0] - sun[0], state[1] - sun[1], state[2] - sun[2]
            scale = self._sun.light / math.hypot(x, y, z) ** 3
            forces["solar_pressure"] = scale * x, scale * y, scale * z
        if rate := self._drag_rate:
            forces["drag"] = -rate * state[3], -rate * state[4], -rate * state[5]
        return forces

    def at_midpoint(self, time: float, span: float, state: State) -> Vector:
        """Their sum halfway through a substep."""
        return total(self.forces(time + 0.5 * span, halfway(state, span)))

    def _table(self, time: float) -> Places:
        bodies = self._sun, self._moon
        places = [body.path.at(np.array(time)) if body else np.zeros(3) for body in bodies]
        return tuple(np.concatenate(places).tolist())


def foreseen(dynamics: Dynamics, epoch: datetime) -> Foreseen | None:
    """The model's tides and drag, if it has either."""
    if isinstance(dynamics, Gravity) and (dynamics.tides or dynamics.drag_rate):
        return Foreseen(dynamics, epoch)
    return None


class Unforeseen(Perturbing):
    """Each force that `settings` switches on, less what the model has of it."""

    def __init__(self, settings: Perturbations, dynamics: Dynamics, epoch: datetime) -> None:
        super().__init__(settings, dynamics, epoch)
        self._foreseen = foreseen(dynamics, epoch)

    def forces(self, time: float, state: State) -> dict[str, Vector]:
        """Each by its key in the scenario, at `time` (s)."""
        forces = super().forces(time, state)
        known = self._foreseen.forces(time, state) if self._foreseen else {}
        for name in forces.keys() & known.keys():
            (x, y, z), (a, b, c) = forces[name], known[name]
            forces[name] = x - a, y - b, z - c
        return forces
