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

    @property
    def last_due(self) -> int:
        """Of the fixes from `fix_due` to this time, one at least comes."""
        return self.fix_due + self.timers.missed_fixes * self.intervals[1]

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
        """Whether a new fix should have arrived by this sample, with all that may be missed."""
        return time >= self.last_due + self.timers.measurement_latency

    def missed_before(self, time: int) -> int:
        """The least number of fixes, from the one that is due, that were taken before `time`."""
        return max(-(-(time - self.fix_due) // self.intervals[1]), 0)

    def past_silence(self, time: int) -> int:
        """This sample; or if an unannounced fix may bar impulses then, the sample that ends it."""
        end = self.last_due + self.timers.measurement_latency
        return self.timers.next_sample(end) if end - self.timers.silence <= time < end else time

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
        spare, longest = time - self.waiting_age(0) - self.last_due, self.intervals[1]
        if spare < 0:
            return None
        missed = self.last_due - self.fix_due
        return self.waiting_age(missed + (spare % longest if self.regular else min(spare, longest)))

    def awaited_from(self, now: int) -> int:
        """The earliest time of a fix that a stage can wait for, in a plan that begins `now`."""
        unknown = self.timers.allows_misses and not self.regular
        return max(self.fix_due, now) if unknown else self.fix_due

    def first_age(self, now: int, time: int, patience: int) -> int | None:
        """The age of that fix at the plan's first start; None if it cannot be in hand."""
        spare = time - self.waiting_age(0) - self.awaited_from(now)
        return None if spare < 0 else self.waiting_age(min(spare, patience))

    def sure_from(self, now: int, start: int) -> int:
        """By when a stage that waits from that first `start` is sure to have a fix."""
        if self.awaited_from(now) > self.fix_due:
            return now + self.timers.oldest_fix
        passed = max(start - self.waiting_age(0) - self.fix_due, 0) // self.intervals[1]
        return self.last_due + passed * self.intervals[1] + self.waiting_age(0)

    def waits(self, starts: Indices) -> Indices:
        """With one start for each regular fix, how long after its fix must arrive each lies."""
        spare = starts - self.waiting_age(0) - self.fix_due
        first = max(int(spare[0]), 0) // self.intervals[1]
        return spare - (first + np.arange(len(starts))) * self.intervals[1]

    def waiting_age(self, wait: int) -> int:
        """The age of a fix at an execution that is decided `wait` after the fix must arrive."""
        return self.timers.measurement_latency + wait + self.timers.input_delay

    def gaps(self, patience: int) -> tuple[int, int]:
        """The least and the most time between two stages that each wait for a fix."""
        slack = self.timers.measurement_latency + patience
        return self.intervals[0] - slack, self.timers.longest_gap + slack

    @property
    def delay(self) -> int:
        """D: the longest that an impulse can be held up, or that thrust can be owed."""
        timers, misses = self.timers, self.timers.missed_burns
        if self.impulsive:
            return timers.longest_blackout + misses * timers.retry_wait
        return (misses + 1) * timers.report_wait if misses else 0

    @property
    def parts(self) -> int:
        """How many samples' commands can be sent as one, since thrust that is owed adds up."""
        return 1 if self.impulsive else max(self.delay // self.timers.sample_period, 1)

    @property
    def retries(self) -> int:
        """How long missed burns alone can hold up an impulse."""
        return self.timers.missed_burns * self.timers.report_wait

    @property
    def blackouts_run_on(self) -> bool:
        """Whether more than two may meet: each fix that arrives moves the next one expected."""
        return not self.regular and self.timers.blackout_reach >= 2 * self.intervals[0]

    def delays(self, times: Indices) -> Indices:
        """How long blackouts and misses may hold up an impulse, for each execution time."""
        latest = times + self.blackouts(times)
        for _ in range(self.timers.missed_burns * self.impulsive):
            latest = latest + self.timers.report_wait
            latest = latest + self.blackouts(latest)
        return latest - times

    def blackouts(self, times: Indices) -> Indices:
        """The same for a blackout alone."""
        blackout, shortest = self.timers.blackout, self.intervals[0]
        if not (blackout and self.impulsive):
            return np.zeros_like(times)
        since = times - self.timers.input_delay - self.fix_due
        phase = since % shortest if self.regular else since
        barred = np.where(since < 0, since + shortest, phase) >= shortest - blackout
        return barred * self.timers.longest_blackout

    def delay_at(self, time: int) -> int:
        """`delays`, for one."""
        return int(self.delays(np.array([time]))[0])

    def open_from(self, time: int) -> int:
        """The first execution time from `time` that no blackout of a known time covers."""
        timers, time = self.timers, self.timers.next_sample(time)
        decided = time - timers.input_delay
        if (self.regular or decided < self.fix_due) and self.blackouts(np.array([time]))[0]:
            return timers.next_sample(time + (self.fix_due - decided) % self.intervals[0])
        return time
