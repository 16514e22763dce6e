"""What the thrusters can do, and how badly they may miss."""

import math
from dataclasses import dataclass

from rit_cbf.model.admissible import Admissible, AxisLimits, within_limit
from rit_cbf.model.timers import SECOND, seconds

__all__ = ["FLOAT32", "Actuator", "within_limit"]

FLOAT32 = 1.2e-7
"""The share of its norm by which rounding to float32 may move a vector."""
_TICK = SECOND // 1000
"""A burn lasts a whole number of these (ns)."""
_LONGEST = 1e9
"""No burn lasts longer (s), so that its end is a time."""


@dataclass(frozen=True)
class Actuator:
    """Thrusters with g(t, u) = u. Commands are in m/s if `impulsive`, else in m/s².

    Attributes:
        impulsive: impulses at sample times, or an acceleration held for a sample.
        relative_error: the slope of w_g.
        error_cap: the value at which that part of w_g stops growing.
        limit: the largest norm of a command. It is lowered to the most that `axes` allow.
        budget: the delta-v (m/s) that all commands together may use.
        budget_warning: the share of the budget at which the controller warns.
        budget_reserve: the share of the budget that guidance must leave to the filter.
        planning_error: W_g, for the offline conditions alone; None derives it from w_g and `limit`.
        timing_error: how far from its time a command may be executed (ns).
        report_tolerance: the share of its norm by which a report may differ from the command.
        minimum: the least norm of a command that is not zero.
        fixed_error: what every command but zero adds to w_g.
        axes: a limit for each axis of a frame.
        acceleration: at which an impulse is given, as a burn (m/s²).
        planar: whether a table holds the chaser, and so every command, in the xy plane.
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
    minimum: float = 0.0
    fixed_error: float = 0.0
    axes: AxisLimits | None = None
    acceleration: float = math.inf
    planar: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name != "axes" and not value >= 0.0:
                raise ValueError(f"the actuator's {name} is {value}; it must be zero or more")
        if self.axes is not None:
            object.__setattr__(self, "limit", min(self.limit, math.hypot(*self.axes.limits)))
        if self.minimum > self.sure_limit:
            raise ValueError(
                f"actuator.minimum is {self.minimum:g}; it must be at most the least of the "
                f"limits, {self.sure_limit:g}"
            )
        if self.takes_time and not (self.impulsive and self.acceleration):
            raise ValueError(
                f"actuator.acceleration is {self.acceleration:g} m/s2; give a positive one for "
                "impulses, and none for thrust, whose largest is actuator.limit"
            )
        if self.takes_time and not self.limit / self.acceleration < _LONGEST:
            raise ValueError(
                f"actuator.acceleration is {self.acceleration:g} m/s2, so burns take time; give an "
                f"actuator.limit that is reached in under {_LONGEST:g} s"
            )
        if self.takes_time and self.report_tolerance > FLOAT32:
            raise ValueError(
                f"actuator.report_tolerance is {self.report_tolerance:g}, but with "
                "actuator.acceleration a burn of another size lasts another time, which no bound "
                f"covers; give at most {FLOAT32:g}, and count the rest in actuator.relative_error"
            )

    @property
    def sure_limit(self) -> float:
        """The largest norm that is allowed in every direction."""
        return min(self.limit, *self.axes.limits) if self.axes else self.limit

    @property
    def takes_time(self) -> bool:
        """Whether an impulse is given as a burn."""
        return self.acceleration < math.inf

    @property
    def longest_burn(self) -> int:
        """How long the largest impulse takes (ns)."""
        return self.duration(self.limit)

    def duration(self, magnitude: float) -> int:
        """How long an impulse of this norm takes (ns)."""
        if not (self.takes_time and magnitude):
            return 0
        time = magnitude / self.acceleration
        return (
            max(math.ceil((time if time < _LONGEST else _LONGEST) * (SECOND // _TICK)), 1) * _TICK
        )

    def admissible(self, time: int) -> Admissible:
        """The commands that the thrusters take for this execution time (ns)."""
        if self.axes is None:
            return Admissible(self.minimum, planar=self.planar)
        return Admissible(self.minimum, self.axes.at(time), self.axes.limits, self.planar)

    def rounding(self, least: float, most: float) -> float:
        """The most that rounding to the minimum moves a command whose norm lies between these."""
        return max(min(most, self.minimum - least, 0.5 * self.minimum), 0.0)

    def error(self, magnitude: float) -> float:
        """The bound on the error of a command of this norm: w_g, and what a report may differ."""
        rounded = self.report_tolerance * magnitude if self.report_tolerance else 0.0
        fixed = self.fixed_error if magnitude else 0.0
        if not self.relative_error:
            return rounded + fixed
        return min(self.relative_error * (magnitude + rounded), self.error_cap) + rounded + fixed

    def error_slope(self, magnitude: float) -> float:
        """The derivative of `error`, apart from its jump at zero."""
        growing = self.relative_error * magnitude < self.error_cap
        return self.relative_error * growing + self.report_tolerance

    def pending(self, magnitude: float) -> float:
        """The delta-v (m/s) that is pending while an edge of this command may be off its time."""
        if not self.timing_error:
            return 0.0
        size = magnitude + self.error(magnitude)
        return size if self.impulsive else size * seconds(self.timing_error)

    stake = pending
