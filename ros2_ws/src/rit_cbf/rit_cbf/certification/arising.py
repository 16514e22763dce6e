"""Tubes that a flight can have: the mission's own tube, carried from a fix (docs/certify.md).

Each is carried to a sample at which a command can rest on it.

- Each earlier command errs by W_g, or by w_g at the actuator's limit if that is less, for as long
  as the budget pays for such commands. With a minimum or a fixed error only whole commands count,
  and the budget is spread over smaller ones, each with its own w_g, if that gives the larger ball.
  The flight is taken to last a whole cycle, and the filter to pass commands of that size. A
  refutation names both in a warning, where they matter.
- Seven in ten are the oldest, with every error at its bound. The rest are younger; a ball may also
  have a better fix and smaller errors.
- Any tube but the ball depends on its path. It is carried along the target's, to six times of the
  flight or to the time at which a zone is visited, and keeps its shape. That takes longer steps
  than a flight under thrust does, which widens the tube of `stationkeeping_daily` by up to 2.3 %.
  So a refutation under thrust is repeated with the tube carried sample by sample, and is undecided
  if it does not stand.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.certification.real_bodies import command_size, range_slope, unrounded
from rit_cbf.certification.region import Region
from rit_cbf.certification.uncertainty import History, Radii, ball_after, oldest_fix
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import LEEWAY
from rit_cbf.model.timers import seconds
from rit_cbf.observer.tracks import STRETCH_SAMPLES
from rit_cbf.tubes import Ball, Tube
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.tubes.separation import Separation

_END_TIMES = 6
_MOST_STRETCHES = 32
"""Unless a tube must be exact, more stretches are joined, and more impulses lumped into one."""

_ALL_STRETCHES = 2**62
_COUNTLESS = 1e18


@dataclass(frozen=True)
class TrueErrors:
    """For each unit vector n, some true error is within `doubt` of (`radii`[0] n, `radii`[1] n)."""

    radii: Radii
    doubt: Radii


@dataclass(frozen=True, eq=False)
class Arisen:
    """What a history leaves at `time` (ns).

    Attributes:
        tube: at the region's greatest range, with every command off its time.
        least: at no range, and on time. A refutation rests on this alone.
        errors: inside `least`; None for the ball, which is its own radii.
        pending: that of the hold before.
    """

    time: int
    tube: Tube
    least: Tube
    errors: TrueErrors | None = None
    pending: float = 0.0


def _within_budget(mission: Mission, history: History, size: float) -> History:
    """`history`, with no more commands than the budget pays for. One of `size` has its error."""
    actuator, budget = mission.actuator, mission.actuator.budget
    if budget == math.inf:
        return history
    if not (actuator.fixed_error or actuator.minimum):
        return replace(history, commands=budget / size) if size else history
    hold = 1.0 if actuator.impulsive else seconds(mission.timers.sample_period)

    def paid(norm: float) -> History:
        """No part of a command can be sent: it may be under the minimum."""
        count = math.floor(min(budget / (norm * hold), _COUNTLESS) * LEEWAY) if norm else math.inf
        error = min(history.error, actuator.error(norm)) if norm else 0.0
        return replace(history, error=error, commands=count * hold)

    # Each command has the fixed error, so many small ones may err by more than a few large ones.
    chances = len(history.impulses(mission)) if actuator.impulsive else seconds(history.age)
    spread = min(max(budget / max(chances, hold), actuator.minimum), actuator.limit)
    return max(map(paid, (size, spread)), key=lambda each: ball_after(mission, each))


class ArisingTubes:
    """The tubes of one mission at its T_M. Each path is the target's.

    Attributes:
        whole_cycle: every error at its bound, from one fix until the next replaces it.
        oldest, youngest: the same, up to the last and the first command that rests on the fix.
    """

    def __init__(
        self, mission: Mission, planning_error: float, region: Region, *, exact: bool = False
    ) -> None:
        """If `exact`, each `Arisen.least` is carried as by `exactly`."""
        self._mission, self._region = mission, region
        self._least_stretches = _ALL_STRETCHES if exact else _MOST_STRETCHES
        actuator, station, timers = mission.actuator, mission.station, mission.timers
        thrusters = actuator if actuator.limit < math.inf else unrounded(actuator)
        error, age = min(planning_error, thrusters.error(actuator.limit)), oldest_fix(mission)
        size = command_size(mission, error, region)
        self._slope, self._pending = range_slope(mission), actuator.pending(size)
        self._closed_form = mission.tube is Ball and not (self._slope or self._pending)
        unpaid = History((station.position_limit, station.velocity_limit), age, error)
        self.whole_cycle = _within_budget(mission, unpaid, size)
        period, cycle = timers.sample_period, timers.max_measurement_interval
        on_grid = timers.min_measurement_interval == cycle and not cycle % period
        last = max(timers.next_sample(age) - period if on_grid else age - 1, 0)
        self.oldest = replace(self.whole_cycle, age=last)
        self.youngest = replace(self.whole_cycle, age=min(timers.input_delay, last))
        self._carried: dict[tuple[int, History], Arisen] = {}

    def draw_history(self, random: np.random.Generator, oldest: History) -> History:
        """Mostly `oldest`; else a younger tube, or one with smaller errors."""
        age, error = (1.0, 1.0) if random.random() < 0.7 else random.random(2).tolist()
        if not self._closed_form:  # Few kinds, so that each is carried only once.
            age, error = round(2.0 * age) / 2.0, 1.0
        period = self._mission.timers.sample_period
        younger = int((1.0 - age) * max(oldest.age - self.youngest.age, 0)) // period * period
        fix = error * oldest.fix[0], error * oldest.fix[1]
        return replace(oldest, fix=fix, age=oldest.age - younger, error=error * oldest.error)

    def near(self, time: int, history: History) -> Arisen:
        """The tube at `time`; or, if it has to be carried, at one of a few times instead."""
        if self._closed_form:
            return self.at(time, history)
        ends = self._end_times(history.age)
        return self.at(ends[min(time * len(ends) // self._region.duration, len(ends) - 1)], history)

    def at(self, time: int, history: History) -> Arisen:
        """The tube at the sample `time`. One that has to be carried is no older than that."""
        if self._closed_form:
            ball = Ball(*ball_after(self._mission, history))
            return Arisen(time, ball, ball)
        time = max(time, self._mission.timers.next_sample(self.youngest.age))
        history = replace(history, age=min(history.age, time))
        if (time, history) not in self._carried:
            tube = least = self._least(time, history, self._least_stretches)
            if self._slope or self._pending:
                tube = self._carry(time, history, _MOST_STRETCHES, self._slope, self._pending)
            pending = 0.0 if self._mission.actuator.impulsive else self._pending
            self._carried[time, history] = Arisen(time, tube, least, self._errors(history), pending)
        return self._carried[time, history]

    def spread(self, history: History) -> list[Arisen]:
        """The tube at a few times over the flight."""
        times = [0] if self._closed_form else self._end_times(history.age)
        return [self.at(time, history) for time in times]

    def exactly(self, time: int, history: History) -> Tube:
        """`Arisen.least`, with no impulses lumped and no stretches joined, at whatever cost."""
        if self._mission.tube is Ball:
            return Ball(*ball_after(self._mission, history))
        return self._observed(time, history, _ALL_STRETCHES, 0.0, 0.0).tube

    def largest_radii(self) -> Radii:
        """The largest radii found at the end of a whole cycle."""
        radii = np.max([each.tube.radii for each in self.spread(self.whole_cycle)], axis=0)
        position, velocity = np.nan_to_num(radii, nan=math.inf, posinf=math.inf).tolist()
        return position, velocity

    def _end_times(self, age: int) -> list[int]:
        span = max(self._region.duration - age, 0)
        starts = np.sort(np.arange(_END_TIMES) * math.sqrt(0.5) % 1.0) * span
        return [self._mission.timers.next_sample(int(start) + age) for start in starts]

    def _errors(self, history: History) -> TrueErrors | None:
        if self._mission.tube is Ball:
            return None
        position, velocity = ball_after(self._mission, history)
        straight = ball_after(self._mission, history, straight=True)
        doubt = max(position - straight[0], 0.0), max(velocity - straight[1], 0.0)
        return TrueErrors(straight, doubt)

    def _least(self, end: int, history: History, most: int) -> Tube:
        if self._mission.tube is Ball:
            return Ball(*ball_after(self._mission, history))
        return self._carry(end, history, most, 0.0, 0.0)

    def _carry(self, end: int, history: History, most: int, slope: float, pending: float) -> Tube:
        """A tube may be simplified as an arc begins, so a state meets the boundary after that."""
        mission, belief = self._mission, self._observed(end, history, most, slope, pending)
        return (
            Predictor(mission.dynamics, mission.disturbance_bound).forecast(belief, 1).tubes.at(0)
        )

    def _observed(
        self, end: int, history: History, most: int, slope: float, pending: float
    ) -> Belief:
        mission, start = self._mission, end - history.age
        impulsive, period = mission.actuator.impulsive, mission.timers.sample_period
        impulses, burn = history.impulses(mission), history.burn(mission)
        size = max(-(-len(impulses) // most), 1)
        lumps = [impulses[first : first + size] for first in range(0, len(impulses), size)]
        predictor = mission.predictor()
        position, velocity = predictor.parting(pending, predictor.lag)
        # A hold has two edges. Their jumps of velocity act as a thrust, and of position at once.
        stops = [(lump[0], 0.0, len(lump)) for lump in lumps]
        stops += [
            (burn, history.error + 2.0 * velocity / seconds(period), 0),
            (history.age, 0.0, 0),
        ]
        state = mission.target.states(np.array([seconds(start)]))[0, 0]
        belief = Belief(start, state, mission.tube(*history.fix))
        if not impulsive:
            belief = belief.widened(2.0 * position * (burn // period + 1), 2.0 * velocity)
        separation = Separation(mission.target, slope) if slope else None
        disturbance = mission.disturbance_bound + slope * self._region.distance
        # A stretch longer than the observer's would make a tight tube looser than it is in flight.
        stretch = max(STRETCH_SAMPLES * period, history.age // most)
        for age, thrust_error, count in stops:
            predictor = Predictor(mission.dynamics, disturbance + thrust_error, separation)
            # In flight each thrust begins a stretch, and that tube can be the narrower.
            longest = period if thrust_error and most == _ALL_STRETCHES else stretch
            predictor.longest_forecast = min(predictor.longest_forecast, longest)
            for forecast in predictor.coast(belief, max(start + age - belief.time, 0))[-1:]:
                belief = forecast.belief(forecast.arc.steps)
            if count:
                error = history.error + max(velocity - pending, 0.0)
                belief = belief.widened(count * position, count * error)
        return belief
