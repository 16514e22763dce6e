"""Ephemerides written from a flight under forces that the scenario's model lacks."""

from datetime import datetime, timedelta

import numpy as np
from scipy.integrate import solve_ivp

from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, Gravity

EPOCH = datetime(2026, 3, 1, 12)
START = np.array([6778137.0, 0.0, 0.0, 0.0, 4763.0, 6010.0])
_FIELD = Gravity(EARTH_MU, 1.0, EARTH_J2)


def flight(state, start, stop):
    """States (N, 6) as a function of times, under J2 and a ripple like that of the geoid."""

    def rate(time, now):
        ripple = 5e-5 * np.sin(time * np.array([3.1e-3, 4.3e-3, 6.1e-3]) + 1.0)
        return np.append(now[3:], _FIELD.acceleration(now[:3]) + ripple)

    options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-9, "dense_output": True}
    path = solve_ivp(rate, (start, stop), state, **options).sol
    return lambda times: path(np.asarray(times, dtype=float)).T


def date(time):
    return (EPOCH + timedelta(seconds=float(time))).isoformat(timespec="microseconds")


def oem(*segments, usable=None):
    """The text of an OEM, to a millimetre, from pairs of times and states."""
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {date(0)}", "ORIGINATOR = TEST"]
    for number, (times, states) in enumerate(segments):
        lines += ["META_START", "OBJECT_NAME = STATION", "OBJECT_ID = 2026-001A"]
        lines += ["CENTER_NAME = EARTH", "REF_FRAME = GCRF", "TIME_SYSTEM = UTC"]
        lines.append(f"START_TIME = {date(times[0])}")
        if usable:
            lines.append(f"USEABLE_START_TIME = {date(usable[number][0])}")
            lines.append(f"USEABLE_STOP_TIME = {date(usable[number][1])}")
        lines += [f"STOP_TIME = {date(times[-1])}", "META_STOP"]
        for time, state in zip(times, np.asarray(states) / 1e3, strict=True):
            numbers = [f"{x:.6f}" for x in state[:3]] + [f"{v:.9f}" for v in state[3:]]
            lines.append(" ".join([date(time), *numbers]))
    return "\n".join(lines) + "\n"
