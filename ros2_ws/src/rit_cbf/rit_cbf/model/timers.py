"""The three timers: Rules 1 to 4, impulse opportunities and the horizons of Theorem 1."""

import operator
from dataclasses import dataclass

SECOND = 1_000_000_000
FOREVER = 2**63 - 1
"""Later than every time."""


def nanoseconds(duration: float) -> int:
    """Convert seconds to the integer time that the timers count in."""
    return round(duration * SECOND)


def whole_nanoseconds(name: str, time: int) -> int:
    """`time` as an int. A float is refused, since it is most likely in seconds."""
    try:
        return operator.index(time)
    except TypeError:
        message = f"{name} is {time!r}; give integer nanoseconds, as nanoseconds(seconds) does"
        raise TypeError(message) from None


def seconds(duration: int) -> float:
    """Convert nanoseconds to seconds."""
    return duration / SECOND


@dataclass(frozen=True)
class Timers:
    """The timing rules, in nanoseconds. Samples fall on multiples of `sample_period`.

    Attributes:
        sample_period: T_s.
        min_measurement_interval: T_L.
        max_measurement_interval: T_M.
        dwell_time: T_a, the least time between impulses. Thrust has none.
        measurement_duration: T_m, the time before a fix in which no impulse is allowed.
        input_delay: T_d, from a decision to its execution; a whole number of samples.
        measurement_latency: how long after its time a fix may arrive before it is overdue.
        report_timeout: how long after a command's time its report is due; None if the
            actuator sends no reports and executes every command.
        one_impulse_per_measurement: ask guidance only once after each fix, and certify its answer
            up to the next, as the paper's rendezvous does.
        missed_samples: how many samples a brake may skip, among ten times as many in a row.
        missed_fixes: how many fixes in a row may fail to come.
        missed_burns: how many commands in a row may fail to fire. It needs a `report_timeout`.
    """

    sample_period: int
    min_measurement_interval: int
    max_measurement_interval: int
    dwell_time: int = 0
    measurement_duration: int = 0
    input_delay: int = 0
    measurement_latency: int = 0
    report_timeout: int | None = None
    one_impulse_per_measurement: bool = False
    missed_samples: int = 0
    missed_fixes: int = 0
    missed_burns: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, int) and value >= 0):
                raise ValueError(f"{name} is {value!r}; give whole nanoseconds, zero or more")
        if self.sample_period == 0:
            raise ValueError("sample_period must be positive")
        if not 0 < self.min_measurement_interval <= self.max_measurement_interval:
            raise ValueError(
                f"the measurement interval runs from {seconds(self.min_measurement_interval):g} s "
                f"to {seconds(self.max_measurement_interval):g} s; it needs 0 < T_L <= T_M"
            )
        if self.input_delay % self.sample_period:
            raise ValueError(
                f"input_delay is {seconds(self.input_delay):g} s; it must be a multiple of the "
                f"sample period, {seconds(self.sample_period):g} s (Rule 1)"
            )
        if self.missed_burns and self.report_timeout is None:
            raise ValueError(
                f"report_timeout is none, but missed_burns is {self.missed_burns}; only a report "
                "shows that a burn did not fire, so give the time within which one comes"
            )

    @property
    def blackout(self) -> int:
        """T_m + T_d: how long before a fix no impulse may be decided (Remark 2)."""
        return self.measurement_duration + self.input_delay

    @property
    def allows_misses(self) -> bool:
        """Whether any fix or burn may be missed."""
        return bool(self.missed_fixes or self.missed_burns)

    @property
    def silence(self) -> int:
        """How long impulses are barred because a missed fix has not announced the next."""
        shortest, longest = self.min_measurement_interval, self.max_measurement_interval
        if not (self.missed_fixes and self.measurement_duration and shortest < longest):
            return 0
        return self.missed_fixes * longest - shortest + self.measurement_latency + self.blackout

    @property
    def blackout_reach(self) -> int:
        """A fix can be taken in within the blackout of another that is up to so much later."""
        varying = self.min_measurement_interval < self.max_measurement_interval
        # What follows a missed fix is unannounced, so a bar may last up to the sample that sees it.
        unseen = (self.sample_period - 1) * bool(self.missed_fixes and varying)
        return self.measurement_latency + unseen + self.blackout

    @property
    def longest_blackout(self) -> int:
        """B: the longest that blackouts can hold up an impulse, unless they run on."""
        # While a fix is on its way, the controller takes the next to come as early as it may.
        meet = self.blackout_reach >= self.min_measurement_interval
        plain = self.next_sample(self.blackout)
        return max(plain, self.next_sample(self.silence)) + plain * meet

    @property
    def report_wait(self) -> int:
        """R: from a command's time to the first execution time for which its report is due."""
        return self.next_sample(max(self.report_timeout or 0, 1)) + self.input_delay

    @property
    def retry_wait(self) -> int:
        """R': the longest time from an impulse that is missed to the next opportunity."""
        return self.report_wait + self.longest_blackout

    @property
    def longest_gap(self) -> int:
        """The most time between two fixes that both come."""
        return (self.missed_fixes + 1) * self.max_measurement_interval

    @property
    def oldest_fix(self) -> int:
        """The most that the newest fix is old at an execution time, unless the next is overdue."""
        return self.longest_gap + self.measurement_latency + self.input_delay

    @property
    def assumption_4_threshold(self) -> int:
        """What T_L must exceed for every cycle to hold a guaranteed impulse opportunity."""
        return self.blackout + self.sample_period + max(self.dwell_time - self.blackout, 0)

    @property
    def longest_horizon(self) -> int:
        """delta_r of Definition 1, and the time that missed fixes and burns can take."""
        missing = self.silence + self.missed_burns * self.retry_wait
        return self.dwell_time + self.blackout + 2 * self.sample_period + missing

    def require_assumption_4(self) -> None:
        """Raise ValueError unless Assumption 4 holds."""
        if self.min_measurement_interval <= self.assumption_4_threshold:
            raise ValueError(
                "Assumption 4 is broken: the least measurement interval, "
                f"{seconds(self.min_measurement_interval):g} s, must exceed T_s + "
                f"max(T_a, T_m + T_d) = {seconds(self.assumption_4_threshold):g} s"
            )

    def is_opportunity(self, dwell_remaining: int, time_to_measurement: int) -> bool:
        """Whether a sample with timers sigma_a and sigma_m is a guaranteed impulse opportunity."""
        return dwell_remaining < 0 and time_to_measurement > self.blackout

    def coast_horizon(self, time_to_measurement: int) -> int:
        """delta_1: the longest wait for the next opportunity after coasting."""
        if time_to_measurement <= self.blackout + self.sample_period:
            return time_to_measurement + self.sample_period
        return self.sample_period

    def impulse_horizon(self, time_to_measurement: int) -> int:
        """delta_2: the longest wait for the next opportunity after an impulse."""
        if time_to_measurement <= self.dwell_time + self.blackout + self.sample_period:
            return max(time_to_measurement, self.dwell_time) + self.sample_period
        return self.dwell_time + self.sample_period

    def wait_for_opportunity(self, dwell_remaining: int, time_to_measurement: int) -> int:
        """The time from a sample that is no opportunity to the next one, under Assumption 4."""
        wait = max(self.next_sample(dwell_remaining + 1), self.sample_period)
        if time_to_measurement - wait <= self.blackout:
            return max(wait, self.next_sample(time_to_measurement))
        return wait

    def next_sample(self, time: int) -> int:
        """The first sample at or after `time`."""
        return -(-time // self.sample_period) * self.sample_period
