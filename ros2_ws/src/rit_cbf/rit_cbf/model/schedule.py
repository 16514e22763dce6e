"""When fixes and burns can come (docs/escapes.md, "Timers"). Times are in nanoseconds."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.model.arrays import Indices
from rit_cbf.model.timers import FOREVER, Timers


@dataclass(frozen=True)
class Schedule:
    """Every schedule that the timers allow after a fix that is due at `fix_due`."""

    timers: Timers
    fix_due: int = 0
    impulsive: bool = True

    @property
    def intervals(self) -> tuple[int, int]:
        """The least and the most time from one fix to the next."""
        return self.timers.min_measurement_interval, self.timers.max_measurement_interval

    @property
    def regular(self) -> bool:
        """Whether the fixes come at known times, T_M apart."""
        return self.intervals[0] == self.intervals[1]

    def after(self, fix: int, announced: int) -> "Schedule":
        """That after a fix: the next is due as announced, but no later than T_M."""
        shortest, longest = self.intervals
        due = fix + shortest if announced <= fix else min(announced, fix + longest)
        return replace(self, fix_due=due)

    def covers(self, due: int) -> bool:
        """Whether these schedules include all that follow a fix that is due at `due`."""
        later, shortest = due - self.fix_due, self.intervals[0]
        if self.regular:
            return later >= 0 and not later % shortest
        return not later or later >= shortest

    def repeats(self, time: int, later: int) -> bool:
        """Whether all that can come from `later` on, moved back, can come from `time` on."""
        if self.regular:
            return self.age(time) is not None and not (later - time) % self.intervals[0]
        return self.age(time) == self.age(FOREVER)

    def overdue(self, time: int) -> bool:
        """Whether the next fix should have arrived by this sample."""
        return time >= self.fix_due + self.timers.measurement_latency

    def to_fix(self, time: int) -> int:
        """sigma_m. Once a fix is late, the later ones are taken to come as early as they may."""
        late, shortest = time - self.fix_due, self.intervals[0]
        return -late if late < 0 else shortest - late % shortest

    def usable(self, fix: int) -> int:
        """The first execution time for which a fix of this time is sure to be in hand."""
        timers = self.timers
        return timers.next_sample(fix + timers.measurement_latency) + timers.input_delay

    def first_after(self, time: int, stride: int) -> int:
        """Of fixes `stride` apart, the first that need not be in hand for an execution time."""
        late = time - self.waiting_age(0) - self.fix_due
        return self.fix_due + max(late // stride + 1, 0) * stride

    def age(self, time: int) -> int | None:
        """The most that the newest fix is old at an execution time; None if no new one is sure."""
        spare, longest = time - self.waiting_age(0) - self.fix_due, self.intervals[1]
        if spare < 0:
            return None
        return self.waiting_age(spare % longest if self.regular else min(spare, longest))

    def waiting_age(self, wait: int) -> int:
        """The age of a fix at an execution that is decided `wait` after the fix must arrive."""
        return self.timers.measurement_latency + wait + self.timers.input_delay

    def gaps(self, patience: int) -> tuple[int, int]:
        """The least and the most time between two stages that each wait for a fix."""
        slack = self.timers.measurement_latency + patience
        return self.intervals[0] - slack, self.intervals[1] + slack

    @property
    def delay(self) -> int:
        """The longest that an impulse can be held up by a blackout."""
        # While a fix is on its way, the controller takes the next to come as early as it may.
        return self.timers.next_sample(self.timers.blackout) * (1 + self._blackouts_meet(1))

    @property
    def blackouts_run_on(self) -> bool:
        """Whether more than two may meet: each fix that arrives moves the next one expected."""
        return not self.regular and self._blackouts_meet(2)

    def delays(self, times: Indices) -> Indices:
        """How long a blackout may hold up an impulse for each of these execution times."""
        blackout, shortest = self.timers.blackout, self.intervals[0]
        if not (blackout and self.impulsive):
            return np.zeros_like(times)
        since = times - self.timers.input_delay - self.fix_due
        phase = since % shortest if self.regular else since
        return (np.where(since < 0, since + shortest, phase) >= shortest - blackout) * self.delay

    def delay_at(self, time: int) -> int:
        """The same for one."""
        return int(self.delays(np.array([time]))[0])

    def open_from(self, time: int) -> int:
        """The first execution time from `time` that no blackout of a known time covers."""
        timers, time = self.timers, self.timers.next_sample(time)
        decided = time - timers.input_delay
        if (self.regular or decided < self.fix_due) and self.delay_at(time):
            return timers.next_sample(time + (self.fix_due - decided) % self.intervals[0])
        return time

    def _blackouts_meet(self, intervals: int) -> bool:
        reach = self.timers.measurement_latency + self.timers.blackout
        return reach >= intervals * self.intervals[0]
