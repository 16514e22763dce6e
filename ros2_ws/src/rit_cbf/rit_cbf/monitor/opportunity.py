"""What the timers and the budget allow at one execution time."""

from typing import NamedTuple

import numpy as np

from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array
from rit_cbf.observer.knowledge import Knowledge


class Opportunity(NamedTuple):
    """Times are in nanoseconds.

    Attributes:
        time: the execution time.
        dwell, to_fix: the timers sigma_a and sigma_m.
        limit: the largest norm that the actuator and the budget allow.
        admissible: the commands that the thrusters take.
        fresh: whether no opportunity has been open since the newest fix.
        wait, rest: the time to the next opportunity after a coast, and after a command.
        open: whether a command is allowed.
        cycle: with one impulse for each fix, how long that impulse must serve; otherwise zero.
        retry: if an impulse may be missed now, the time to the next opportunity then; else zero.
        coast_reserve, reserve: what misses can add to `wait`, and to the time after an impulse.
    """

    time: int
    dwell: int
    to_fix: int
    limit: float
    admissible: Admissible
    fresh: bool
    wait: int
    rest: int
    open: bool = True
    cycle: int = 0
    retry: int = 0
    coast_reserve: int = 0
    reserve: int = 0

    @property
    def horizon(self) -> int:
        """How long a command must serve."""
        return max(self.rest, self.cycle) + self.reserve

    def sendable(self, command: Array) -> Array:
        """The command itself, or the one near it that thrusters, timers and budget allow."""
        return self.admissible.nearest(command, self.limit) if self.open else np.zeros(3)

    @classmethod
    def at(cls, sample: int, knowledge: Knowledge, *, fresh: bool) -> "Opportunity":
        """The opportunity that is decided at `sample`."""
        timers, actuator = knowledge.mission.timers, knowledge.mission.actuator
        time, period = sample + timers.input_delay, timers.sample_period
        dwell, to_fix = knowledge.dwell_remaining(time), knowledge.schedule.to_fix(sample)
        known = time, dwell, to_fix, knowledge.ledger.limit(), actuator.admissible(time), fresh
        if not actuator.impulsive:
            return cls(*known, period, period)

        def until_open(wait: int) -> int:
            return knowledge.schedule.past_silence(sample + wait) - sample

        rest = until_open(timers.impulse_horizon(to_fix))
        if until_open(0) or not timers.is_opportunity(dwell, to_fix):
            wait = until_open(timers.wait_for_opportunity(dwell, to_fix))
            return cls(*known, wait, rest, open=False)
        once = timers.one_impulse_per_measurement and fresh
        cycle = (to_fix + timers.measurement_latency + period) * once
        wait, spare = until_open(timers.coast_horizon(to_fix)), knowledge.ledger.misses.spare
        retries = (timers.retry_wait * n for n in (min(spare, 1), spare, timers.missed_burns))
        return cls(*known, wait, rest, True, cycle, *retries)
