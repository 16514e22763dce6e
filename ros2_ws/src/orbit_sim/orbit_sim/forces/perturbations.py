"""The Earth's field, drag, solar pressure, the Sun and the Moon, on a spherical spacecraft."""

import math
from datetime import datetime

import numpy as np

from orbit_sim.forces.atmosphere import density
from orbit_sim.forces.gravity_field import GravityField
from orbit_sim.forces.sun_and_moon import SunAndMoon
from orbit_sim.propagation.motion import OrbitMotion, State, Vector
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, EARTH_RADIUS, Dynamics, Gravity
from rit_cbf.scenario import Perturbations
from rit_cbf.scenario.errors import refusal

ASTRONOMICAL_UNIT = 149_597_870_700.0
SUN_MU = 1.32712440041e20
MOON_MU = 4.902800066e12
SOLAR_PRESSURE = 4.56e-6
"""On a black surface at one astronomical unit (N/m²)."""

_NUDGES = np.repeat([100.0, 1.0], 3)
_EARTH_RATE = 7.292115e-5
_FLATTENING = 1.0 / 298.257223563


def is_earth(dynamics: Dynamics) -> bool:
    """Whether the model is gravity with the Earth's mu, to the four digits of any source."""
    return isinstance(dynamics, Gravity) and math.isclose(dynamics.mu, EARTH_MU, rel_tol=1e-3)


class Perturbing:
    """The forces that `settings` switches on, as accelerations (m/s²) in the inertial frame."""

    def __init__(self, settings: Perturbations, dynamics: Dynamics, epoch: datetime) -> None:
        assert isinstance(dynamics, Gravity)
        self.degree = settings.gravity_degree or 0
        # If the model or the field has J2, then so has the plant's gravity already.
        self._settings = settings.model_copy(
            update={"j2": settings.j2 and not (dynamics.j2 or self.degree)}
        )
        self._model = OrbitMotion(dynamics)
        self._field = GravityField(self.degree, epoch) if self.degree else None
        self._exposure = settings.reflectivity * settings.area_to_mass
        self._bodies = None
        if settings.sun or settings.moon or settings.solar_pressure:
            self._bodies = SunAndMoon(epoch)

    def forces(self, time: float, state: State) -> dict[str, Vector]:
        """Each force by its key in the scenario, at `time` (s)."""
        settings, forces = self._settings, {}
        if self._field is not None:
            (x, y, z), (a, b, c) = self._field.at(time, state), self._model.pull(*state[:3])
            forces["gravity_degree"] = x - a, y - b, z - c
        if settings.j2:
            forces["j2"] = oblateness(state)
        if settings.drag:
            forces["drag"] = drag(state, settings.drag_coefficient * settings.area_to_mass)
        if self._bodies is not None:
            sun, moon = self._bodies.at(time)
            if settings.solar_pressure:
                forces["solar_pressure"] = solar_pressure(state, sun, self._exposure)
            if settings.sun:
                forces["sun"] = tide(state, sun, SUN_MU)
            if settings.moon:
                forces["moon"] = tide(state, moon, MOON_MU)
        return forces

    def largest_total(self, time: float, state: State, margin: float, slack: float) -> float:
        """The size of their sum in the light, or in a shadow that is near, if that is more.

        It is near if the path comes within `margin` (m) of it, `slack` (s) before or after.
        """
        summed = total(self.forces(time, state))
        if self._bodies is None or not self._settings.solar_pressure:
            return math.hypot(*summed)
        sun = self._bodies.at(time)[0]
        now, full = solar_pressure(state, sun, self._exposure), sunlight(state, sun, self._exposure)
        dark = [each - light for each, light in zip(summed, now, strict=True)]
        lit = math.hypot(*(each + light for each, light in zip(dark, full, strict=True)))
        near = in_shadow(_nearest_the_axis(state, sun, slack), sun, margin)
        return max(lit, math.hypot(*dark) * near)

    def smooth(self, time: float, state: State) -> Vector:
        """The sum of the forces that have a gradient. Sunlight is uniform, but for its shadow."""
        ax = ay = az = 0.0
        for name, (x, y, z) in self.forces(time, state).items():
            if name != "solar_pressure":
                ax, ay, az = ax + x, ay + y, az + z
        return ax, ay, az

    def gradient(self, time: float, state: State, components: int = 6) -> Array:
        """The derivative (components, 3) of the smooth forces by the state, or by its position."""
        nudged = (state + np.diag(_NUDGES)[:components]).tolist()
        forces = np.array([self.smooth(time, each) for each in (state, *nudged)])
        gradient: Array = (forces[1:] - forces[0]) / _NUDGES[:components, None]
        return gradient

    def at_midpoint(self, time: float, span: float, state: State) -> Vector:
        """The sum of the forces halfway through a substep, which stands for their mean over it."""
        return total(self.forces(time + 0.5 * span, halfway(state, span)))


def halfway(state: State, span: float) -> State:
    """The state after half a substep of `span` seconds, near enough for the small forces."""
    x, y, z, u, v, w = state
    half = 0.5 * span
    fall = -half * EARTH_MU * (x * x + y * y + z * z) ** -1.5
    du, dv, dw = fall * x, fall * y, fall * z
    position = x + half * (u + 0.5 * du), y + half * (v + 0.5 * dv), z + half * (w + 0.5 * dw)
    return (*position, u + du, v + dv, w + dw)


def total(forces: dict[str, Vector]) -> Vector:
    """The sum of some forces."""
    ax = ay = az = 0.0
    for x, y, z in forces.values():
        ax, ay, az = ax + x, ay + y, az + z
    return ax, ay, az


def perturbing(settings: Perturbations, dynamics: Dynamics, epoch: datetime) -> Perturbing | None:
    """The forces that are switched on, if any is."""
    if settings.gravity_degree and not is_earth(dynamics):
        accepted = "it needs dynamics.model gravity, with the Earth's mu"
        raise refusal("plant.perturbations.gravity_degree", settings.gravity_degree, accepted)
    return Perturbing(settings, dynamics, epoch) if settings.any else None


def oblateness(state: State) -> Vector:
    """The Earth's J2, about the z axis."""
    x, y, z = state[:3]
    squared = x * x + y * y + z * z
    scale = -1.5 * EARTH_J2 * EARTH_MU * EARTH_RADIUS**2 * squared**-2.5
    equatorial = scale * (1.0 - 5.0 * z * z / squared)
    return equatorial * x, equatorial * y, (equatorial + 2.0 * scale) * z


def height(state: State) -> float:
    """Above the reference ellipsoid (m), to first order in its flattening."""
    radius = math.hypot(*state[:3])
    return radius - EARTH_RADIUS * (1.0 - _FLATTENING * (state[2] / radius) ** 2)


def drag(state: State, ballistic: float) -> Vector:
    """Air that turns with the Earth; `ballistic` is C_D A / m."""
    x, y, _, u, v, w = state
    u, v = u + _EARTH_RATE * y, v - _EARTH_RATE * x
    scale = -0.5 * ballistic * density(height(state)) * math.hypot(u, v, w)
    return scale * u, scale * v, scale * w


def solar_pressure(state: State, sun: Vector, exposure: float) -> Vector:
    """Sunlight, which a cylinder of shadow behind the Earth cuts off; `exposure` is C_R A / m."""
    return (0.0, 0.0, 0.0) if in_shadow(state, sun) else sunlight(state, sun, exposure)


def in_shadow(state: State, sun: Vector, margin: float = 0.0) -> bool:
    """Whether the position is in that cylinder, widened by `margin` (m)."""
    x, y, z = state[:3]
    sunward = (x * sun[0] + y * sun[1] + z * sun[2]) / math.hypot(*sun)
    return (
        sunward < 0.0 and x * x + y * y + z * z - sunward * sunward < (EARTH_RADIUS + margin) ** 2
    )


def _nearest_the_axis(state: State, sun: Vector, slack: float) -> State:
    """The state moved along its velocity, by `slack` (s) at most, towards the shadow's axis."""
    position, velocity, axis = np.array(state[:3]), np.array(state[3:]), np.array(sun)
    across = velocity - axis * (velocity @ axis) / (axis @ axis)
    advance = -float(position @ across) / (float(across @ across) + 1e-300)
    return (*(position + min(max(advance, -slack), slack) * velocity).tolist(), *state[3:])


def sunlight(state: State, sun: Vector, exposure: float) -> Vector:
    """Its push where nothing cuts it off."""
    x, y, z = state[0] - sun[0], state[1] - sun[1], state[2] - sun[2]
    scale = SOLAR_PRESSURE * exposure * ASTRONOMICAL_UNIT**2 / math.hypot(x, y, z) ** 3
    return scale * x, scale * y, scale * z


def tide(state: State, body: Vector, mu: float) -> Vector:
    """A third body's pull on the spacecraft, less its pull on the Earth."""
    a, b, c = body
    x, y, z = a - state[0], b - state[1], c - state[2]
    near, far = mu / math.hypot(x, y, z) ** 3, mu / math.hypot(a, b, c) ** 3
    return near * x - far * a, near * y - far * b, near * z - far * c
