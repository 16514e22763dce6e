"""The constraints and promises of `station_approach`, held against Basilisk's own bodies."""

import math

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp

from rit_cbf import Array, BodyFix, Dynamics, Scenario, seconds


def in_orbit_frame(dynamics: Dynamics, station: Array, ship: Array) -> Array:
    """The ship's states (N, 6) as seen from the station: radial, along-track and normal."""
    position, offset = station[:, :3], ship - station
    momentum = np.cross(position, station[:, 3:])
    radial, normal = (each / norm(each, axis=1)[:, None] for each in (position, momentum))
    axes = np.stack((radial, np.cross(normal, radial), normal), axis=1)
    sideways = (dynamics.acceleration(position) * normal).sum(axis=1)
    spin = momentum / (position**2).sum(axis=1)[:, None]
    spin += position * (sideways / norm(momentum, axis=1))[:, None]
    velocity = offset[:, 3:] - np.cross(spin, offset[:, :3])
    return np.hstack([np.einsum("nij,nj->ni", axes, each) for each in (offset[:, :3], velocity)])


def margins(
    scenario: Scenario, times: Array, seen: Array, from_flyer: Array, drifts: Array
) -> dict[str, float]:
    """The least margin of each constraint, in m or m/s.

    `seen` is the ship in the station's frame at `times` (s), and `from_flyer` its offset from the
    free flyer. `drifts` holds every state in that frame that a dead ship would reach.
    """
    keys = {entry["name"]: entry for entry in scenario.document["constraints"]}
    semi_axes, cone, speed = keys["keep_out"]["semi_axes"], keys["corridor"], keys["speed"]
    distance, along = norm(seen[:, :3], axis=1), seen[:, :3] @ cone["axis"]
    off_axis = np.arccos(np.minimum(along / distance, 1.0))
    window = keys["free_flyer"]["window"]
    released = (times >= window["start"]) & (times <= window["end"])
    found = {
        "keep_out": min(semi_axes) * (norm(seen[:, :3] / semi_axes, axis=1) - 1.0),
        "free_drift": min(semi_axes) * (norm(drifts[:, :3] / semi_axes, axis=1) - 1.0),
        "corridor": distance * np.sin(math.radians(cone["half_angle"]) - off_axis),
        "speed": speed["base_speed"] + speed["slope"] * distance - norm(seen[:, 3:], axis=1),
        "free_flyer": norm(from_flyer[released, :3], axis=1) - keys["free_flyer"]["radius"],
    }
    return {name: float(values.min()) for name, values in found.items()}


def is_honest(scenario: Scenario, fix: BodyFix, times: Array, station: Array) -> bool:
    """Whether the station kept to the fix's bounds until the next, and to its `drift` after."""
    pull, ahead = scenario.mission.dynamics.acceleration, times >= seconds(fix.time)
    span = seconds(fix.time), times[-1]
    path = solve_ivp(
        lambda _, state: np.append(state[3:], pull(state[:3])),
        span,
        fix.state,
        "DOP853",
        times[ahead],
        rtol=1e-11,
    ).y.T
    strays = norm((path - station[ahead]).reshape(-1, 2, 3), axis=2)
    until_next = strays[times[ahead] <= seconds(fix.next_time)]
    drift = scenario.document["tracking"][0]["drift"]
    return bool(
        (until_next <= (fix.position_bound, fix.velocity_bound)).all()
        and (strays <= (drift["position"], drift["velocity"])).all()
    )
