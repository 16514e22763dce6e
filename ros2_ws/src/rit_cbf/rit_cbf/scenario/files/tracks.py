"""Carrying a file's state to another time, and the checks that it is an orbit at all."""

import numpy as np
from scipy.integrate import solve_ivp

from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import Gravity, free_acceleration
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import Track

_FARTHEST = 2e9
"""A little beyond the Earth's Hill sphere (m)."""
_FASTEST = 2e4
"""Nearly twice the speed of escape from the ground (m/s)."""


def state_at_start(track: Track, gravity: Gravity) -> tuple[Array, str]:
    """The state at offset zero of a track of one row, and a note on where it came from."""
    require_near_earth(track)
    span = -float(track.offsets[0])
    if span == 0.0:
        return track.states[0], track.origin
    if abs(span) > limits.OPM_AGE:
        raise ScenarioError(
            f"its state is {abs(span):g} s from the scenario's epoch, and the limit is "
            f"{limits.OPM_AGE:g} s; move the epoch, or give an OEM that covers it"
        )
    note = f"{track.origin}, carried {span:g} s by the scenario's dynamics"
    return carried(track.states[0], span, gravity, -span), note


def require_near_earth(track: Track) -> None:
    """Refuse states that nothing in orbit about the Earth can have."""
    sizes = block_norms(track.states)
    odd = (sizes[:, 0] < 6e6) | (sizes[:, 0] > _FARTHEST) | (sizes[:, 1] > _FASTEST)
    if odd.any():
        radius, speed = sizes[odd.argmax()] / 1e3
        raise ScenarioError(
            f"its rows do not follow an orbit: at {track.date(track.offsets[odd.argmax()])} the "
            f"body is {radius:.6g} km from the Earth's centre, at {speed:.6g} km/s; "
            "give km and km/s"
        )


def carried(state: Array, span: float, gravity: Gravity, start: float = 0.0) -> Array:
    """The state of the mission time `start` (s), `span` seconds later or earlier."""

    def rate(elapsed: float, now: Array) -> Array:
        return np.append(now[3:], free_acceleration(gravity, now, start + elapsed))

    if span == 0.0:
        return state
    flight = solve_ivp(rate, (0.0, span), state, method="DOP853", rtol=1e-13, atol=1e-9)
    if not flight.success:
        raise ScenarioError("its orbit cannot be carried to the epoch; give km and km/s")
    return np.array(flight.y[:, -1], dtype=float)
