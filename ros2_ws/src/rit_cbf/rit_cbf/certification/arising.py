"""Tubes that a flight can have: the mission's own tube, carried from a fix (docs/certify.md)."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rit_cbf.certification.uncertainty import History, Radii, ball_after, oldest_fix
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.tubes import Ball, Tube
from rit_cbf.tubes.prediction import Belief, Predictor

_END_TIMES = 6
_LEG_SAMPLES = 64
"""The observer's legs. A longer one would make a tight tube looser than it is in flight."""

_MOST_LEGS = 32
"""Unless a tube must be exact, more legs are joined, and more impulses lumped into the earliest."""


@dataclass(frozen=True)
class TrueErrors:
    """For each unit vector n, some true error is within `doubt` of (`radii`[0] n, `radii`[1] n)."""

    radii: Radii
    doubt: Radii


@dataclass(frozen=True, eq=False)
class Arisen:
    """A tube at `time` (ns). `errors` are inside it; None for the ball, which is its own radii."""

    time: int
    tube: Tube
    errors: TrueErrors | None = None


class Case(NamedTuple):
    """A state to judge, with the `errors` of its `Arisen` tube."""

    belief: Belief
    errors: TrueErrors | None = None


class ArisingTubes:
    """The tubes of one mission at its T_M. Each path is the target's.

    Attributes:
        whole_cycle: every error at its bound, from one fix until the next replaces it.
        oldest, youngest: the same, up to the last and the first command that rests on the fix.
    """

    def __init__(self, mission: Mission, planning_error: float, duration: int) -> None:
        self._mission, self._duration = mission, duration
        actuator, station, timers = mission.actuator, mission.station, mission.timers
        error, age = min(planning_error, actuator.error(actuator.limit)), oldest_fix(mission)
        commands = actuator.budget * actuator.relative_error / error if error else math.inf
        self.whole_cycle = History(
            (station.position_limit, station.velocity_limit), age, error, commands
        )
        period, cycle = timers.sample_period, timers.max_measurement_interval
        on_grid = timers.min_measurement_interval == cycle and not cycle % period
        last = max(timers.next_sample(age) - period if on_grid else age - 1, 0)
        self.oldest = replace(self.whole_cycle, age=last)
        self.youngest = replace(self.whole_cycle, age=min(timers.input_delay, last))
        self._carried: dict[tuple[int, History], Arisen] = {}

    def draw_history(self, random: np.random.Generator, oldest: History) -> History:
        """Mostly `oldest`; else a younger tube, or one with smaller errors."""
        age, error = (1.0, 1.0) if random.random() < 0.7 else random.random(2).tolist()
        if self._mission.tube is not Ball:  # Few kinds, so that each is carried only once.
            age, error = round(2.0 * age) / 2.0, 1.0
        period = self._mission.timers.sample_period
        younger = int((1.0 - age) * (oldest.age - self.youngest.age)) // period * period
        fix = error * oldest.fix[0], error * oldest.fix[1]
        return replace(oldest, fix=fix, age=oldest.age - younger, error=error * oldest.error)

    def near(self, time: int, history: History) -> Arisen:
        """The tube at `time`; or, if it depends on its path, at one of a few times instead."""
        if self._mission.tube is Ball:
            return self.at(time, history)
        ends = self._end_times(history.age)
        return self.at(ends[min(time * len(ends) // self._duration, len(ends) - 1)], history)

    def at(self, time: int, history: History) -> Arisen:
        """The tube at the sample `time`. One that depends on its path is no older than that."""
        mission = self._mission
        if mission.tube is Ball:
            return Arisen(time, Ball(*ball_after(mission, history)))
        time = max(time, self.youngest.age)
        history = replace(history, age=min(history.age, time))
        if (time, history) not in self._carried:
            straight = ball_after(mission, history, straight=True)
            position, velocity = np.maximum(
                np.subtract(ball_after(mission, history), straight), 0.0
            )
            errors = TrueErrors(straight, (float(position), float(velocity)))
            self._carried[time, history] = Arisen(time, self._carry(time, history), errors)
        return self._carried[time, history]

    def spread(self, history: History) -> list[Arisen]:
        """The tube at a few times over the flight."""
        times = [0] if self._mission.tube is Ball else self._end_times(history.age)
        return [self.at(time, history) for time in times]

    def exactly(self, time: int, history: History) -> Arisen:
        """`at`, with no impulses lumped and no legs joined, at whatever cost."""
        found = self.at(time, history)
        if self._mission.tube is Ball:
            return found
        return replace(found, tube=self._carry(time, history, most=2**62))

    def largest_radii(self) -> Radii:
        """The largest radii found at the end of a whole cycle."""
        radii = np.max([each.tube.radii for each in self.spread(self.whole_cycle)], axis=0)
        position, velocity = np.nan_to_num(radii, nan=math.inf, posinf=math.inf).tolist()
        return position, velocity

    def _end_times(self, age: int) -> list[int]:
        span = max(self._duration - age, 0)
        starts = np.sort(np.arange(_END_TIMES) * math.sqrt(0.5) % 1.0) * span
        return [self._mission.timers.next_sample(int(start) + age) for start in starts]

    def _carry(self, end: int, history: History, most: int = _MOST_LEGS) -> Tube:
        mission, start = self._mission, end - history.age
        impulses = history.impulses(mission)
        size = max(-(-len(impulses) // most), 1)
        lumps = [impulses[first : first + size] for first in range(0, len(impulses), size)]
        stops = [(lump[0], 0.0, len(lump) * history.error) for lump in lumps]
        stops += [(history.burn(mission), history.error, 0.0), (history.age, 0.0, 0.0)]
        state = mission.target.states(np.array([seconds(start)]))[0, 0]
        belief = Belief(start, state, mission.tube(*history.fix))
        leg = max(_LEG_SAMPLES * mission.timers.sample_period, history.age // most)
        for age, thrust_error, impulse_error in stops:
            predictor = Predictor(mission.dynamics, mission.disturbance_bound + thrust_error)
            predictor.longest_forecast = min(predictor.longest_forecast, leg)
            for forecast in predictor.coast(belief, max(start + age - belief.time, 0))[-1:]:
                belief = forecast.belief(forecast.arc.steps)
            belief = belief.after_impulse(np.zeros(3), impulse_error)
        # A tube may be simplified as an arc begins. That must not count as a rate of growth.
        return predictor.forecast(belief, 1).tubes.at(0)
