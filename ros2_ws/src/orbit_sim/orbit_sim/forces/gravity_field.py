"""The Earth's gravity in spherical harmonics, from the coefficients that brahe embeds."""

import math
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from erfa import ufunc

from orbit_sim.forces.time_scales import DAY, terrestrial_time
from orbit_sim.propagation.motion import State, Vector
from rit_cbf.scenario import ScenarioError
from rit_cbf.scenario.files.astrometry import julian_date

INSTALL = "pip install 'rit-cbf[gravity]'"

_KNOT = 3600.0
"""Seconds between two placings of the pole, which moves by less than 1e-7 rad in that time."""
_TURN_RATE = 2.0 * math.pi * 1.00273781191135448 / DAY
_E_FOLDS = 25.0
"""A degree that height weakens by more than this many factors of e is lost in rounding."""
_LOWEST = 6.3e6
"""Inside this radius (m) the series diverges, and the field is that of a point mass."""


def field_is_installed() -> bool:
    """Whether the coefficients are at hand."""
    return find_spec("brahe") is not None


class GravityField:
    """GGM05S to a degree and order, on an Earth with its true pole. UT1 is taken to be UTC."""

    def __init__(self, degree: int, epoch: datetime) -> None:
        self._degree, self._mu = degree, float(_coefficients().gm)
        self._date = terrestrial_time(epoch)
        self._angle = float(ufunc.era00(*julian_date(epoch)))
        self._knot: float | None = None
        self._axes: list[float] = []

    def at(self, time: float, state: State) -> Vector:
        """The whole of gravity (m/s²) in the GCRF, at `time` (s)."""
        x, y, z = state[:3]
        if not (radius := math.hypot(x, y, z)) > _LOWEST + 1.0:
            scale = -self._mu / radius**3
            return scale * x, scale * y, scale * z
        if (knot := time // _KNOT) != self._knot:
            day, fraction = self._date
            pole = ufunc.c2i06a(day, fraction + (knot + 0.5) * _KNOT / DAY)
            self._knot, self._axes = knot, pole.ravel().tolist()
        a, b, c, d, e, f, g, h, i = self._axes
        angle = self._angle + _TURN_RATE * time
        cos, sin = math.cos(angle), math.sin(angle)
        x, y, z = a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
        fixed = np.array((cos * x + sin * y, cos * y - sin * x, z))
        degree = min(self._degree, 2 + int(_E_FOLDS / math.log(radius / _LOWEST)))
        x, y, z = _coefficients().compute_spherical_harmonics(fixed, degree, degree).tolist()
        x, y = cos * x - sin * y, cos * y + sin * x
        return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


@cache
def _coefficients() -> Any:
    try:
        brahe = import_module("brahe")
    except ImportError as error:
        raise ScenarioError(
            f"plant.perturbations.gravity_degree needs brahe's gravity field: {INSTALL}"
        ) from error
    return brahe.GravityModel.from_model_type(brahe.GravityModelType.GGM05S)
