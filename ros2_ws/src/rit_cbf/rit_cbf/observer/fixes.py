"""Rule 4 as a gate: which measurements the observer may use."""

import numpy as np

from rit_cbf.events import Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds


def fix_problem(mission: Mission, fix: Measurement, newest: Measurement | None) -> str | None:
    """Why `fix` must be refused when the observer already has `newest`, or None."""
    station, state = mission.station, np.asarray(fix.state, dtype=float)
    bounds = fix.position_bound, fix.velocity_bound
    if state.shape != (6,) or not np.isfinite([*state, *bounds]).all():
        return "its state and bounds are not eight finite numbers"
    if fix.frame != station.frame:
        return f"its frame is {fix.frame!r}, not {station.frame!r}"
    if min(bounds) < 0.0:
        return "it has a negative bound"
    if bounds[0] > station.position_limit or bounds[1] > station.velocity_limit:
        return (
            f"its bounds, {bounds[0]:g} m and {bounds[1]:g} m/s, exceed the station's limits, "
            f"{station.position_limit:g} m and {station.velocity_limit:g} m/s"
        )
    if newest is not None and fix.time == newest.time:
        return "it is a duplicate"
    if newest is not None and fix.time < newest.time:
        return f"it is out of order, after the one of t = {seconds(newest.time):g} s"
    return None


def next_fix_time(mission: Mission, fix: Measurement) -> int:
    """When the fix after this one is due: as announced, but no later than T_M."""
    timers = mission.timers
    if fix.next_time <= fix.time:
        return fix.time + timers.min_measurement_interval
    return min(fix.next_time, fix.time + timers.max_measurement_interval)
