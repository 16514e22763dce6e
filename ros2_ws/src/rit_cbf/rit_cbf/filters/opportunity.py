"""What the timers and the budget allow at one execution time."""

from dataclasses import dataclass

from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array
from rit_cbf.observer.knowledge import Knowledge


@dataclass(frozen=True)
class Opportunity:
    """Times are in nanoseconds.

    Attributes:
        time: the execution time.
        dwell, to_fix: the timers sigma_a and sigma_m.
        limit: the largest norm that the actuator and the budget allow.
        open: whether a command is allowed.
        fresh: whether guidance has yet to answer the newest fix.
        cycle: with one impulse for each fix, how long that impulse must serve; otherwise zero.
        horizon: how long a command must serve.
        admissible: the commands that the thrusters take.
    """

    time: int
    dwell: int
    to_fix: int
    limit: float
    open: bool
    fresh: bool
    cycle: int
    horizon: int
    admissible: Admissible

    def sendable(self, command: Array) -> Array:
        """The command itself, or the one near it that the thrusters and the budget allow."""
        return self.admissible.nearest(command, self.limit)

    @classmethod
    def at(cls, sample: int, knowledge: Knowledge, *, fresh: bool) -> "Opportunity":
        """The opportunity that is decided at `sample`."""
        timers, time = knowledge.mission.timers, sample + knowledge.mission.timers.input_delay
        dwell, to_fix = knowledge.dwell_remaining(time), knowledge.time_to_measurement(sample)
        limit, cycle = knowledge.ledger.limit(), 0
        admissible = knowledge.mission.actuator.admissible(time)
        if not knowledge.mission.actuator.impulsive:
            return cls(
                time, dwell, to_fix, limit, True, fresh, cycle, timers.sample_period, admissible
            )
        if timers.one_impulse_per_measurement and fresh:
            cycle = to_fix + timers.measurement_latency + timers.sample_period
        horizon = max(timers.impulse_horizon(to_fix), cycle)
        allowed = timers.is_opportunity(dwell, to_fix)
        return cls(time, dwell, to_fix, limit, allowed, fresh, cycle, horizon, admissible)
