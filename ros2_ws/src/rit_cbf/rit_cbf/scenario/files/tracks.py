"""The state at t = 0 from the states that a file gives near it."""

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator

from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import Track

_LONGEST_STEP = 0.4
"""In radians of a circular orbit: about 6 minutes in low orbit, and 90 in geostationary orbit."""


def state_at_start(track: Track, gravity: Gravity) -> tuple[Array, str]:
    """The state at offset zero, and a note on where it came from."""
    offsets, states = track.offsets, track.states
    nearest = int(np.abs(offsets).argmin())
    if offsets[nearest] == 0.0:
        return states[nearest], track.origin
    if len(offsets) == 1:
        carried = _propagate(states[0], -float(offsets[0]), gravity)
        return carried, f"{track.origin}, carried {-offsets[0]:g} s by the scenario's gravity"
    step = float(np.diff(offsets).max())
    longest = _LONGEST_STEP * math.sqrt(length(states[nearest, :3]) ** 3 / gravity.mu)
    if step > longest:
        raise ScenarioError(
            f"its states are {step:g} s apart, too far to interpolate; export one every "
            f"{longest:.0f} s at most, or set the epoch to the time of one of them"
        )
    # Each time is given twice, so the polynomial takes both position and velocity (Hermite).
    values = (states * np.repeat([1.0, step], 3)).reshape(-1, 3)
    curve = KroghInterpolator(np.repeat(offsets / step, 2), values)
    return np.append(curve(0.0), curve.derivative(0.0) / step), f"{track.origin}, interpolated"


def _propagate(state: Array, span: float, gravity: Gravity) -> Array:
    if abs(span) > limits.OPM_AGE:
        raise ScenarioError(
            f"its state is {abs(span):g} s from the scenario's epoch, and the limit is "
            f"{limits.OPM_AGE:g} s; move the epoch, or give an OEM that covers it"
        )

    def rate(_: float, now: Array) -> Array:
        return np.append(now[3:], gravity.acceleration(now[:3]))

    flight = solve_ivp(rate, (0.0, span), state, method="DOP853", rtol=1e-13, atol=1e-9)
    if not flight.success:
        raise ScenarioError("its orbit cannot be carried to the epoch; give km and km/s")
    return np.array(flight.y[:, -1], dtype=float)
