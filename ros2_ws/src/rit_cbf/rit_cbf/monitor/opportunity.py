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

    @property
    def horizon(self) -> int:
        """How long a command must serve."""
        return max(self.rest, self.cycle)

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
        rest = timers.impulse_horizon(to_fix)
        if not timers.is_opportunity(dwell, to_fix):
            return cls(*known, timers.wait_for_opportunity(dwell, to_fix), rest, open=False)
        once = timers.one_impulse_per_measurement and fresh
        cycle = (to_fix + timers.measurement_latency + period) * once
        return cls(*known, timers.coast_horizon(to_fix), rest, cycle=cycle)
