"""Rule 4 as a gate: which measurements the observer may use."""

from dataclasses import replace

import numpy as np

from rit_cbf.events import BodyFix, Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.widening import semidefinite


def fix_problem(mission: Mission, fix: Measurement, newest: Measurement | None) -> str | None:
    """Why `fix` must be refused when the observer already has `newest`, or None."""
    station = mission.station
    limits = station.position_limit, station.velocity_limit
    if fix.frame != station.frame:
        return f"its frame is {fix.frame!r}, not {station.frame!r}"
    if fix.shape is not None and semidefinite(fix.shape) is None:
        return "its shape is not a finite, symmetric and semidefinite 6 x 6 matrix"
    problem = bounds_problem(fix, limits, "the station's")
    if mission.actuator.planar and not problem:
        height, climb = fix.state[2::3].tolist()
        if abs(height) > fix.position_bound or abs(climb) > fix.velocity_bound:
            return f"its z is {height:g} m and {climb:g} m/s, which its bounds put off the plane"
    if station.ranged and not problem:
        allowed = station.allowed(fix.state, (fix.position_bound, fix.velocity_bound))
        problem = bounds_problem(fix, allowed, "the range model's")
    return problem or order_problem(fix, newest)


def on_the_plane(fix: Measurement) -> Measurement:
    """The fix of a truth that lies in the xy plane. Projecting it shortens every error."""
    flat = np.array([True, True, False] * 2)
    shape = None if fix.shape is None else fix.shape * (flat[:, None] == flat)
    return replace(fix, state=fix.state * flat, shape=shape)


def bounds_problem(
    fix: Measurement | BodyFix, limits: tuple[float, float], whose: str
) -> str | None:
    """What is wrong with a fix's numbers, or None."""
    bounds = fix.position_bound, fix.velocity_bound
    if fix.state.shape != (6,) or not np.isfinite([*fix.state, *bounds]).all():
        return "its state and bounds are not eight finite numbers"
    if min(bounds) < 0.0:
        return "it has a negative bound"
    if bounds[0] > limits[0] or bounds[1] > limits[1]:
        return (
            f"its bounds, {bounds[0]:g} m and {bounds[1]:g} m/s, exceed {whose} limits, "
            f"{limits[0]:g} m and {limits[1]:g} m/s"
        )
    return None


def order_problem(fix: Measurement | BodyFix, newest: Measurement | BodyFix | None) -> str | None:
    """Why a fix cannot follow `newest`, or None."""
    if newest is not None and fix.time == newest.time:
        return "it is a duplicate"
    if newest is not None and fix.time < newest.time:
        return f"it is out of order, after the one of t = {seconds(newest.time):g} s"
    return None
