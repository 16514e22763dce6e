"""q_1 to q_4: the largest tube that can be present when a command is executed."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import Timers, seconds
from rit_cbf.tubes import TUBES, Ball
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.prediction import Belief, Predictor

Radii = tuple[float, float]

_START_TIMES = 6
_LEG_SAMPLES = 64
_LUMPS = 32
"""A tube is carried through at most this many impulses; more are lumped into the earliest."""


@dataclass(frozen=True)
class Uncertainty:
    """The paper's bounds, for the ball. Those of the other kind of actuator are None.

    Attributes:
        age: the longest time (ns) from a fix to a command that rests on it.
        impulses: N, the most impulses that rest on one fix.
        ball: q_3 for impulses, q_4 for thrust.
        shares: the part of `ball` that each source of error causes, by the scenario's key.
    """

    age: int
    impulses: int
    q_1: Radii
    q_2: Radii | None
    q_3: Radii | None
    q_4: Radii | None
    ball: Radii
    shares: dict[str, Radii]


def uncertainty(mission: Mission, planning_error: float) -> Uncertainty:
    """The bounds at the mission's timers, with W_g = `planning_error`."""
    predictor = Predictor(mission.dynamics, mission.disturbance_bound)
    station, timers, impulsive = mission.station, mission.timers, mission.actuator.impulsive
    age = oldest_fix(mission)

    def grown(radii: Radii, duration: int, forcing: float = 0.0, steps: int = 1) -> Array:
        if not (any(radii) or forcing):  # `grow` calls every long span infinite.
            return np.zeros((steps + 1, 2))
        lipschitz = predictor.region_bounds[1]
        return grow(radii, seconds(duration), lipschitz, predictor.damping, forcing, steps)

    earlier = _earlier_impulses(timers, age) if impulsive else range(0)
    thrusters = np.zeros(2)
    if earlier:
        # Each error has the age of the latest one, and a whole number of spacings more.
        latest = _pair(grown((0.0, planning_error), age - earlier[-1])[-1])
        ages = grown(latest, earlier[-1] - earlier[0], steps=max(len(earlier) - 1, 1))
        thrusters = ages[: len(earlier)].sum(axis=0)
    elif not impulsive:
        thrusters = grown((0.0, 0.0), age, planning_error)[-1]
    shares = {
        "station.position_limit": grown((station.position_limit, 0.0), age)[-1],
        "station.velocity_limit": grown((0.0, station.velocity_limit), age)[-1],
        "dynamics.disturbance_bound": grown((0.0, 0.0), age, mission.disturbance_bound)[-1],
    }
    coasting = np.sum(list(shares.values()), axis=0)
    shares["actuator.planning_error"] = thrusters
    total = _pair(coasting + thrusters)
    parts = {key: _pair(share) for key, share in shares.items()}
    if not impulsive:
        return Uncertainty(age, 0, _pair(coasting), None, None, total, total, parts)
    count = len(earlier) + 1
    return Uncertainty(age, count, _pair(coasting), _pair(thrusters), total, None, total, parts)


def oldest_fix(mission: Mission) -> int:
    """T_M - T_m for impulses. Thrust, or a fix that may come late, adds the delays instead."""
    timers = mission.timers
    if mission.actuator.impulsive and not timers.measurement_latency:
        return timers.max_measurement_interval - timers.measurement_duration
    return timers.max_measurement_interval + timers.measurement_latency + timers.input_delay


def impulse_horizon(timers: Timers) -> int:
    """delta_r, or the whole cycle if one impulse must serve for it."""
    cycle = timers.max_measurement_interval + timers.measurement_latency + timers.sample_period
    return max(timers.longest_horizon, cycle * timers.one_impulse_per_measurement)


def largest_radii(mission: Mission, planning_error: float, duration: int) -> Radii:
    """q_3 or q_4 of the mission's own tube.

    Any tube but the ball depends on its path. It is measured along the target's, from several
    times within `duration` (ns), so the result is an estimate and no proof rests on it.
    """
    bounds = uncertainty(mission, planning_error)
    if mission.tube is Ball:
        return bounds.ball
    starts = np.arange(_START_TIMES) * math.sqrt(0.5) % 1.0 * duration
    carried = [_carried(mission, planning_error, int(start), bounds.age) for start in starts]
    radii = np.nan_to_num(np.max(carried, axis=0), nan=math.inf, posinf=math.inf)
    return _pair(np.minimum(radii, bounds.ball) if mission.tube in TUBES.values() else radii)


def _earlier_impulses(timers: Timers, age: int) -> range:
    """The times after a fix of all impulses but the last, each as early as it can be.

    Impulses are sent at guaranteed opportunities only, so they are more than T_a apart, and the
    last is executed before `age`.
    """
    spacing = timers.next_sample(timers.dwell_time + 1)
    first = 0 if timers.measurement_latency else timers.input_delay
    return range(first, age - spacing, spacing)


def _carried(mission: Mission, planning_error: float, start: int, age: int) -> Array:
    """The largest radii from a fix at `start` until `age`, with every error at its bound."""
    impulsive, station = mission.actuator.impulsive, mission.station
    forcing = mission.disturbance_bound + (0.0 if impulsive else planning_error)
    predictor = Predictor(mission.dynamics, forcing)
    state = mission.target.states(np.array([seconds(start)]))[0, 0]
    belief = Belief(start, state, mission.tube(station.position_limit, station.velocity_limit))
    earlier = _earlier_impulses(mission.timers, age) if impulsive else range(0)
    size = max(-(-len(earlier) // _LUMPS), 1)
    lumps = [earlier[first : first + size] for first in range(0, len(earlier), size)]
    largest = np.array(belief.tube.radii)
    # Like the observer, go in short legs: one long one would make a tight tube looser.
    leg = max(_LEG_SAMPLES * mission.timers.sample_period, age // _LUMPS)
    predictor.longest_forecast = min(predictor.longest_forecast, leg)
    for time, count in [*((lump[0], len(lump)) for lump in lumps), (age, 0)]:
        for forecast in predictor.coast(belief, start + time - belief.time):
            largest = np.maximum(largest, forecast.tubes.radii.max(axis=0))
            belief = forecast.belief(forecast.arc.steps)
        belief = belief.after_impulse(np.zeros(3), count * planning_error)
    return largest


def _pair(radii: Array) -> Radii:
    return float(radii[0]), float(radii[1])
