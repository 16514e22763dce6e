"""The Sun, the Moon and the Earth's axes at a scenario's epoch, from ERFA's analytic series."""

import math
from datetime import datetime

import numpy as np
from erfa import DAU, DAYSEC, ufunc

from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, EARTH_RADIUS, Gravity
from rit_cbf.model.forces.tides import Attractor
from rit_cbf.model.slot import Slot
from rit_cbf.model.splines import Spline
from rit_cbf.scenario.files.astrometry import EARTH_RATE, julian_date, to_tai
from rit_cbf.scenario.schema.mission import DynamicsKeys

_SUN_MU, _MOON_MU = 1.32712440041e20, 4.902800066e12
_SUNLIGHT = 4.56e-6 * DAU**2
"""The pressure on a black surface, times the square of its distance from the Sun (N)."""

_HOUR = 3600.0
_SUN_RANGE, _MOON_RANGE = (3.1e4, 1.45e11), (1150.0, 3.55e8)
"""A speed above the greatest (m/s) and a distance below the least (m). A spline checks both."""
_EQUATOR_RANGE = 2e-11, 1.0
"""The same for the two axes side by side, which precession and nutation turn."""


class Sky:
    """Positions and axes in the GCRF, at seconds from a UTC epoch. UT1 is taken to be UTC then."""

    def __init__(self, epoch: datetime) -> None:
        self._day, self._fraction, _ = ufunc.taitt(*julian_date(to_tai(epoch, "UTC")))
        self._rotation_angle = float(ufunc.era00(*julian_date(epoch)))
        self._equator = Spline(self._axes, DAYSEC, *_EQUATOR_RANGE)

    @property
    def pole(self) -> tuple[float, float, float]:
        """The Earth's true pole at the epoch."""
        x, y, z = ufunc.c2i06a(self._day, self._fraction)[2].tolist()
        return x, y, z

    def attractors(self, keys: DynamicsKeys) -> tuple[Attractor, ...]:
        """The bodies whose pull or light these keys put into the model."""
        sun, moon = Spline(self.sun, _HOUR, *_SUN_RANGE), Spline(self._moon, _HOUR, *_MOON_RANGE)
        bodies = (
            Attractor("sun", sun, _SUN_MU * keys.sun, _SUNLIGHT * keys.solar_pressure),
            Attractor("moon", moon, _MOON_MU * keys.moon),
        )
        return tuple(body for body in bodies if body.mu or body.light)

    def slot(self, gravity: Gravity, longitude: float) -> Slot:
        """The geostationary point at this longitude (degrees east)."""
        angle = self._rotation_angle + math.radians(longitude)
        return Slot(gravity, self._equator, geostationary_radius(), angle, EARTH_RATE)

    def _dates(self, times: Array) -> tuple[float, Array]:
        return self._day, self._fraction + times / DAYSEC

    def sun(self, times: Array) -> Array:
        """Its position at each time (m)."""
        return np.asarray(-DAU * ufunc.epv00(*self._dates(times))[0]["p"])

    def _moon(self, times: Array) -> Array:
        return np.asarray(DAU * ufunc.moon98(*self._dates(times))["p"])

    def _axes(self, times: Array) -> Array:
        return np.asarray(ufunc.c2i06a(*self._dates(times))[:, :2].reshape(-1, 6))


def geostationary_radius() -> float:
    """Where a circle under the Earth's J2 keeps pace with its turning (m)."""
    radius = kepler = (EARTH_MU / EARTH_RATE**2) ** (1.0 / 3.0)
    for _ in range(4):
        radius = kepler * (1.0 + 1.5 * EARTH_J2 * (EARTH_RADIUS / radius) ** 2) ** (1.0 / 3.0)
    return float(radius)
