"""What the thrusters can do, and how badly they may miss."""

import math
from dataclasses import dataclass

from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds


@dataclass(frozen=True)
class Actuator:
    """Thrusters with g(t, u) = u. Commands are in m/s if `impulsive`, else in m/s².

    Attributes:
        impulsive: impulses at sample times, or an acceleration held for a sample.
        relative_error: the slope of w_g.
        error_cap: the value at which w_g stops growing.
        limit: the largest norm of a command.
        budget: the delta-v (m/s) that all commands together may use.
        budget_warning: the share of the budget at which the controller warns.
        budget_reserve: the share of the budget that guidance must leave to the filter.
        planning_error: W_g, for the offline conditions alone; None derives it from w_g and `limit`.
        timing_error: how far from its time a command may be executed (ns).
        report_tolerance: the share of its norm by which a report may differ from the command.
    """

    impulsive: bool
    relative_error: float = 0.0
    error_cap: float = math.inf
    limit: float = math.inf
    budget: float = math.inf
    budget_warning: float = 0.8
    planning_error: float | None = None
    budget_reserve: float = 0.0
    timing_error: int = 0
    report_tolerance: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not value >= 0.0:
                raise ValueError(f"the actuator's {name} is {value}; it must be zero or more")

    def error(self, magnitude: float) -> float:
        """The bound on the error of a command of this norm: w_g, and what a report may differ."""
        rounded = self.report_tolerance * magnitude if self.report_tolerance else 0.0
        if not self.relative_error:
            return rounded
        return min(self.relative_error * (magnitude + rounded), self.error_cap) + rounded

    def error_slope(self, magnitude: float) -> float:
        """The derivative of `error`."""
        growing = self.relative_error * magnitude < self.error_cap
        return self.relative_error * growing + self.report_tolerance

    def stake(self, magnitude: float) -> float:
        """The velocity (m/s) that is in doubt while an edge of this command may be off its time."""
        if not self.timing_error:
            return 0.0
        size = magnitude + self.error(magnitude)
        return size if self.impulsive else size * seconds(self.timing_error)


def within_limit(command: Array, limit: float) -> Array:
    """`command`, shortened if need be so that its norm is at most `limit` after rounding."""
    size = length(command)
    return command if size <= limit else command * (limit / size * (1.0 - 1e-15))
