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

    @property
    def blackout(self) -> int:
        """T_m + T_d: how long before a fix no impulse may be decided (Remark 2)."""
        return self.measurement_duration + self.input_delay

    @property
    def oldest_fix(self) -> int:
        """The most that the newest fix is old at an execution time, unless the next is overdue."""
        return self.max_measurement_interval + self.measurement_latency + self.input_delay

    @property
    def assumption_4_threshold(self) -> int:
        """What T_L must exceed for every cycle to hold a guaranteed impulse opportunity."""
        return self.blackout + self.sample_period + max(self.dwell_time - self.blackout, 0)

    @property
    def longest_horizon(self) -> int:
        """delta_r of Definition 1."""
        return self.dwell_time + self.blackout + 2 * self.sample_period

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
