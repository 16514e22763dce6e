"""Looks for the tuning that slews fastest in the narrowest tube. It is not trusted."""

import itertools
import math

import numpy as np

from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.monitor import Problem
from rit_cbf.attitude.observer import Estimate
from rit_cbf.attitude.tube import Tube, Tuning, tube_of
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import FOREVER

_DECAYS = (0.5 * 0.6 ** np.arange(11)).tolist()
_SPEEDS = 1.0, 0.7, 0.45, 0.25, 0.12, 0.05, 0.015
"""Top speeds, as shares of the most that could be of use."""
_TORQUES = 1.0, 0.4, 0.12
_SLEW = 1.5
"""The turn (rad) by whose time tunings are compared."""
_WIDTH = 0.1
"""A tube of this angle (rad) counts as much as a slew that takes twice as long."""
_ROUNDS, _HEADROOM = 12, 1.03
_WAIT = 50
"""How many samples pass before the tunings are worked out anew."""


class Tuner:
    """Ranks a grid of tunings, and offers the first whose escape the monitor would take.

    Attributes:
        obstacle: what stood in the way of the last search that failed.
    """

    def __init__(self, mission: AttitudeMission) -> None:
        self._mission, self.obstacle = mission, "none was sought"
        self._ranked: list[Tuning] = []
        self._due = self._turn = 0

    def tuning(self, problem: Problem) -> Tuning | None:
        """One that reaches further than the escape in hand, if that falls short."""
        mission, now = self._mission, problem.estimate
        end, period = mission.least_end(now.time), mission.timers.sample_period
        if not problem.sound or problem.until >= end:
            return None
        if problem.tube is not None and problem.tube.tuning.end >= end:
            return None  # A cone ends the hold, and no tuning would change that.
        if not now.time < self._due <= now.time + _WAIT * period:
            self._due = now.time + _WAIT * period
            if problem.tube is not None and now.time < self._turn:
                return None
            self._ranked = tried = self._rank(now, end)
        elif problem.tube is None:  # The best, and a few more at each sample, with fresh claims.
            some = self._ranked[:2] + self._ranked[now.time // period % 16 :: 16]
            tried = [self._closed(each, now).tuning for each in some]
        else:
            return None
        for tuning in tried:
            if isinstance(reach := problem.reach(tuning), str):
                self.obstacle = reach
            elif reach > problem.until:
                self._turn = (now.time + reach) // 2 if reach < end else 0
                return tuning
        return None

    def _rank(self, now: Estimate, end: int) -> list[Tuning]:
        """The best first. If the wheels cannot hold to the end, it looks for a shorter hold."""
        mission = self._mission
        if not mission.has_wheels:
            return self._grid(now, FOREVER)
        torquer, period = mission.torquer, mission.timers.sample_period
        drift = mission.vehicle.disturbance_torque + torquer.fixed
        if not (drift or torquer.share):
            return self._grid(now, FOREVER)
        span = end - now.time
        if now.time > mission.duration:  # A testbed may fly on.
            span = max(span, mission.duration)
        while drift * span > 1e9 * torquer.capacity and span > _WAIT * period:
            span //= 2
        while not (found := self._grid(now, now.time + span)) and span > 4 * _WAIT * period:
            span //= 4
        return found

    def _grid(self, now: Estimate, end: int) -> list[Tuning]:
        mission, tubes = self._mission, []
        fastest = math.sqrt(_SLEW * mission.torquer.limit / mission.moments[1])
        fastest = min(fastest, mission.top_rate)
        for each in mission.rate_limits:
            fastest = min(fastest, each.limit / math.sqrt(np.linalg.eigvalsh(each.weight)[0]))
        speeds = {max(share * fastest, 1.2 * length(now.rate)) for share in _SPEEDS}
        # A smaller torque helps only where the errors grow with it.
        torques = _TORQUES if mission.torquer.share or mission.vehicle.inertia_error else (1.0,)
        spaced = mission.spacing > 1 and mission.vehicle.star_tracker.gyro is None
        for decay, share, kind in itertools.product(_DECAYS, torques, {False, spaced}):
            for speed in sorted(speeds):
                first = Tuning(decay, share * mission.torquer.limit, speed, speed, 0.0, end, kind)
                if (tube := self._closed(first, now)).fault:
                    self.obstacle = tube.fault if share == 1.0 and decay > 0.05 else self.obstacle
                    break
                tubes.append(tube)
        return [tube.tuning for tube in sorted(tubes, key=self._cost)]

    def _closed(self, tuning: Tuning, now: Estimate) -> Tube:
        """Raise the claims until they hold, or until something else fails."""
        for _ in range(_ROUNDS):
            tube = tube_of(self._mission, tuning, now)
            if not (tube.fault and tube.braking > 0 and tube.angle < 1 and tube.wheel_margin >= 0):
                break
            rate = tuning.cruise + _HEADROOM * (tube.rate_needed - tuning.cruise)
            body = 0.0 if self._mission.has_wheels else self._mission.true_moments[1] * rate
            momentum = _HEADROOM * max(tube.momentum_needed, body)
            tuning = tuning._replace(rate=rate, momentum=momentum)
        return tube

    def _cost(self, tube: Tube) -> float:
        speeds = np.full(3, tube.tuning.cruise)
        for each in self._mission.rate_limits:
            speeds = np.minimum(speeds, (each.limit - tube.rate) / np.sqrt(each.weight.diagonal()))
        if not speeds.min() > 0.0:
            return math.inf
        speed = min(float(speeds @ self._mission.axes / self._mission.axes.sum()), 1e3)
        return (_SLEW / speed + speed / tube.braking) * (1.0 + tube.angle / _WIDTH)
