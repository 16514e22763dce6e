"""q_1 to q_4: the largest tube that can be present when a command is executed."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import SECOND, Timers, seconds
from rit_cbf.tubes.growth import Radii as Radii
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.prediction import Predictor

_THRUSTERS = "actuator.planning_error"


@dataclass(frozen=True)
class History:
    """How a tube came about.

    Attributes:
        fix: the bounds of its fix.
        age: the time since then (ns).
        error: that of each command. They come as early and as often as they can.
        commands: how many such impulses, or seconds of such thrust, the budget pays for.
    """

    fix: Radii
    age: int
    error: float
    commands: float = math.inf

    def impulses(self, mission: Mission) -> range:
        """Their ages. They are more than T_a apart, and leave room for the next command."""
        timers = mission.timers
        spacing = timers.next_sample(timers.dwell_time + 1)
        first = 0 if timers.measurement_latency else timers.input_delay
        end = min(self.age + 1, oldest_fix(mission)) - spacing
        ages = range(first, end, spacing) if mission.actuator.impulsive else range(0)
        return ages[: int(min(self.commands, len(ages)))]

    def burn(self, mission: Mission) -> int:
        """For how long thrust has erred (ns)."""
        return 0 if mission.actuator.impulsive else int(min(self.age, self.commands * SECOND))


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
    station, age = mission.station, oldest_fix(mission)
    history = History((station.position_limit, station.velocity_limit), age, planning_error)
    shares = _shares(mission, history)
    coasting = np.sum([share for key, share in shares.items() if key != _THRUSTERS], axis=0)
    total = _pair(coasting + shares[_THRUSTERS])
    parts = {key: _pair(share) for key, share in shares.items()}
    if not mission.actuator.impulsive:
        return Uncertainty(age, 0, _pair(coasting), None, None, total, total, parts)
    count = len(history.impulses(mission)) + 1
    return Uncertainty(age, count, _pair(coasting), parts[_THRUSTERS], total, None, total, parts)


def ball_after(mission: Mission, history: History, *, straight: bool = False) -> Radii:
    """The ball's radii. If `straight`, those that it would have with no l_fr and no l_fv."""
    return _pair(np.sum(list(_shares(mission, history, straight).values()), axis=0))


def oldest_fix(mission: Mission) -> int:
    """The longest gap less T_m for impulses. Thrust, or a late fix, adds the delays instead."""
    timers = mission.timers
    if mission.actuator.impulsive and not timers.measurement_latency:
        return timers.longest_gap - timers.measurement_duration
    return timers.oldest_fix


def impulse_horizon(timers: Timers) -> int:
    """delta_r, or the whole cycle if one impulse must serve for it."""
    cycle = timers.max_measurement_interval + timers.measurement_latency + timers.sample_period
    cycle += timers.missed_burns * timers.retry_wait
    return max(timers.longest_horizon, cycle * timers.one_impulse_per_measurement)


def _shares(mission: Mission, history: History, straight: bool = False) -> dict[str, Array]:
    """The radii that each source of error has caused, by the scenario's key."""
    predictor, age = Predictor(mission.dynamics, mission.disturbance_bound), history.age
    slopes = (0.0, 0.0) if straight else (predictor.region_bounds[1], predictor.damping)

    def grown(radii: Radii, duration: int, forcing: float = 0.0, steps: int = 1) -> Array:
        if not (any(radii) or forcing):  # `grow` calls every long span infinite.
            return np.zeros((steps + 1, 2))
        return grow(radii, seconds(duration), *slopes, forcing, steps)

    if earlier := history.impulses(mission):
        # Each error has the age of the latest one, and a whole number of spacings more.
        latest = _pair(grown((0.0, history.error), age - earlier[-1])[-1])
        ages = grown(latest, earlier[-1] - earlier[0], steps=max(len(earlier) - 1, 1))
        thrusters = ages[: len(earlier)].sum(axis=0)
    else:
        burn = history.burn(mission)
        thrusters = grown(_pair(grown((0.0, 0.0), burn, history.error)[-1]), age - burn)[-1]
    return {
        "station.position_limit": grown((history.fix[0], 0.0), age)[-1],
        "station.velocity_limit": grown((0.0, history.fix[1]), age)[-1],
        "dynamics.disturbance_bound": grown((0.0, 0.0), age, mission.disturbance_bound)[-1],
        _THRUSTERS: thrusters,
    }


def _pair(radii: Array) -> Radii:
    return float(radii[0]), float(radii[1])
