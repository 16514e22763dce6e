"""One spacecraft in Basilisk, offline: GGM05S from brahe, and the Sun, Moon and pole from ERFA.

Basilisk's own helpers for planets download their data, so the bodies are built here.
"""

from datetime import datetime
from functools import cache

import brahe
import erfa
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import dragDynamicEffector, exponentialAtmosphere, gravityEffector
from Basilisk.simulation.spacecraft import Spacecraft
from Basilisk.utilities.SimulationBaseClass import SimBaseClass

from rit_cbf import SECOND, Array

STEP = 2 * SECOND
"""Of Basilisk's integrator, and so of the states that are judged."""

_SKY_STEP = 10 * SECOND
"""Between two placings of the planets. Basilisk carries them on in a straight line."""
_DEGREE = 70
_MASS = 1000.0
_EARTH_RATE = 7.292115e-5
_FIELD = brahe.GravityModel.from_model_type(brahe.GravityModelType.GGM05S)
_COEFFICIENTS = [[_FIELD.get(n, m) for m in range(n + 1)] for n in range(_DEGREE + 1)]


class Craft:
    """Flies from `state` at the mission time `start` (ns), a multiple of 10 s."""

    def __init__(self, epoch: datetime, start: int, state: Array, drag_area: float) -> None:
        """`drag_area` is C_D A / m, in m²/kg."""
        self._epoch, self._start, self._time = epoch, start, start
        self._simulation = simulation = SimBaseClass()
        simulation.CreateNewProcess("flight").addTask(simulation.CreateNewTask("step", STEP))
        self._craft = craft = Spacecraft()
        craft.hub.mHub = _MASS
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = state[:3].tolist(), state[3:].tolist()
        self._planets = _planets()
        self._messages = [messaging.SpicePlanetStateMsg() for _ in self._planets]
        for planet, message in zip(self._planets, self._messages, strict=True):
            planet.planetBodyInMsg.subscribeTo(message)
        craft.gravField.setGravBodies(gravityEffector.GravBodyVector(self._planets))

        self._air = air = exponentialAtmosphere.ExponentialAtmosphere()
        air.planetRadius, air.baseDensity, air.scaleHeight = _FIELD.radius + 420e3, 2.7e-12, 59e3
        air.addSpacecraftToModel(craft.scStateOutMsg)
        self._drag = drag = dragDynamicEffector.DragDynamicEffector()
        drag.coreParams.dragCoeff, drag.coreParams.projectedArea = 1.0, drag_area * _MASS
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
        craft.addDynamicEffector(drag)

        self._recorder = craft.scStateOutMsg.recorder()
        for model in craft, air, drag, self._recorder:
            simulation.AddModelToTask("step", model)
        self._place_planets()
        simulation.InitializeSimulation()
        self._run()

    @property
    def state(self) -> Array:
        """The inertial state now."""
        return np.ravel([self._part(name).getState() for name in ("Position", "Velocity")])

    @property
    def history(self) -> Array:
        """The state at every `STEP` so far, each before any impulse of its instant."""
        return np.hstack((self._recorder.r_BN_N, self._recorder.v_BN_N))

    def kick(self, impulse: Array) -> None:
        """Change the velocity at once."""
        self._part("Velocity").setState((self.state[3:] + impulse)[:, None].tolist())

    def fly_to(self, time: int) -> "Craft":
        """Coast to a multiple of 10 s."""
        while self._time < time:
            self._place_planets()
            self._time += _SKY_STEP
            self._run()
        return self

    def _run(self) -> None:
        self._simulation.ConfigureStopTime(self._time - self._start)
        self._simulation.ExecuteSimulation()

    def _part(self, name: str) -> gravityEffector.StateData:
        return self._craft.dynManager.getStateObject(getattr(self._craft.hub, f"nameOfHub{name}"))

    def _place_planets(self) -> None:
        for message, payload in zip(self._messages, _sky(self._epoch, self._time), strict=True):
            message.write(payload, self._time - self._start)


def _planets() -> list[gravityEffector.GravBodyData]:
    planets = []
    for name, mu in ("earth", _FIELD.gm), ("sun", brahe.GM_SUN), ("moon", brahe.GM_MOON):
        planet = gravityEffector.GravBodyData()
        planet.planetName, planet.mu, planet.isCentralBody = name, mu, name == "earth"
        planets.append(planet)
    field = gravityEffector.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = _FIELD.gm, _FIELD.radius, _DEGREE
    field.cBar, field.sBar = ([[pair[k] for pair in row] for row in _COEFFICIENTS] for k in (0, 1))
    planets[0].radEquator, planets[0].gravityModel = _FIELD.radius, field
    return planets


@cache
def _sky(epoch: datetime, time: int) -> list[messaging.SpicePlanetStateMsgPayload]:
    """The Earth, the Sun and the Moon in the GCRF. UT1 is taken to be UTC."""
    day, fraction = erfa.dtf2d("UTC", *epoch.timetuple()[:6])
    utc = day, fraction + time / SECOND / 86_400.0
    terrestrial = erfa.taitt(*erfa.utctai(*utc))
    earth, sun, moon = (messaging.SpicePlanetStateMsgPayload() for _ in range(3))
    axes = erfa.c2t06a(*terrestrial, *utc, 0.0, 0.0)
    turning = _EARTH_RATE * np.array([axes[1], -axes[0], np.zeros(3)])
    earth.J20002Pfix, earth.J20002Pfix_dot = axes.tolist(), turning.tolist()
    places = (sun, erfa.epv00(*terrestrial)[0], -1.0), (moon, erfa.moon98(*terrestrial), 1.0)
    for payload, place, sign in places:
        payload.PositionVector = (sign * erfa.DAU * place["p"]).tolist()
        payload.VelocityVector = (sign * erfa.DAU / 86_400.0 * place["v"]).tolist()
        payload.J20002Pfix = np.eye(3).tolist()
    return [earth, sun, moon]
