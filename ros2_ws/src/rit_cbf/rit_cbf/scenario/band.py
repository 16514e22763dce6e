"""The target's band, as stated or estimated (docs/alignment.md, "The band")."""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import cross, length
from rit_cbf.model.dynamics import EARTH_MU, EARTH_RADIUS, Gravity
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.scenario.elements import perigee_radii, semi_major_axis
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.schema.tracking import Drift, TrackingKeys
from rit_cbf.verifier.escape.alignment import can_align

_J3 = 2.53e-6
_FIELD = 600.0
"""How far the rest of the Earth's field moves a low orbit's radius within a day (m)."""
_HIGHEST, _ROUNDEST = EARTH_RADIUS + 2000e3, 0.02
"""Up to this semi-major axis (m) and eccentricity, the Earth's field and drag rule the band."""


def with_band(mission: Mission, keys: tuple[TrackingKeys, ...]) -> Mission:
    """The mission with its target's band, if an escape can use one."""
    if not (mission.tracking and mission.escape != "off" and can_align(mission)):
        return mission
    tracking = tuple(
        replace(each, band=_band(mission, each, given.drift))
        if each.body == TARGET and given.drift and given.drift.band
        else each
        for each, given in zip(mission.tracking, keys, strict=True)
    )
    return replace(mission, tracking=tracking)


def _band(mission: Mission, tracking: Tracking, drift: Drift) -> tuple[float, float] | None:
    if drift.radius is not None and drift.rate is not None:
        return drift.radius, drift.rate
    gravity, state = mission.dynamics, mission.target.states(np.zeros(1))[0, 0]
    if not (isinstance(gravity, Gravity) and gravity.j2 and abs(gravity.mu / EARTH_MU - 1) < 1e-3):
        _require_none_stated(drift)
        return None
    axis = semi_major_axis(state, gravity.mu)
    eccentricity = 1.0 - float(perigee_radii(state, gravity.mu)) / axis
    if axis > _HIGHEST or eccentricity > _ROUNDEST:
        _require_none_stated(drift)
        return None
    motion, momentum = math.sqrt(gravity.mu / axis**3), cross(state[:3], state[3:])
    time = seconds(mission.duration) + max(each.drift_time for each in mission.constraints)
    sine, angle = length(momentum[:2]) / length(momentum), motion * time
    zonal = _J3 * (EARTH_RADIUS / axis) ** 3 * (1.5 * sine * abs(1.0 - 1.25 * sine**2) + 0.2)
    radius = drift.radius or (
        max(tracking.position_limit, _FIELD)
        + max(tracking.position_limit, tracking.velocity_limit / motion)
        + axis * angle * zonal
        + drift.position * (eccentricity + gravity.j2 + 2.0 / angle)
    )
    field = _FIELD * (EARTH_RADIUS / axis) ** 4 + drift.position * (3.0 * gravity.j2 + 1.0 / angle)
    turning = motion * (field + tracking.position_limit) + tracking.velocity_limit
    rate = drift.rate or turning / axis
    # Without it each metre of range adds 6 n² P/a; with it, 6 n² rho/a + 2 n gamma.
    worth = 2.0 * (radius + rate * axis / (3.0 * motion)) < drift.position
    return (radius, rate) if worth or drift.radius or drift.rate else None


def _require_none_stated(drift: Drift) -> None:
    if drift.radius or drift.rate:
        given, missing = ("radius", "rate") if drift.radius else ("rate", "radius")
        raise ScenarioError(
            f"the target's drift has a {given} but no {missing}, which is estimated only in a low, "
            "nearly circular orbit about the Earth with dynamics.j2; give both, or neither"
        )
