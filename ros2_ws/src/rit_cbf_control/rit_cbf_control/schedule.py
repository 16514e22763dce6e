"""Which sample to decide, and when, on a clock that does not wait. No ROS here."""

from collections import deque
from collections.abc import Iterable

from rit_cbf.events import BodyFix, Command, Event, Execution, Measurement
from rit_cbf.model.timers import SECOND, Timers

_SETTLING = SECOND // 50
"""The most time that the middleware gets, after a stall, to deliver what has piled up."""


class Schedule:
    """Follows mission time. A sample's deadline is its execution time, one input delay later.

    Attributes:
        missed: the samples that were skipped, or decided after their deadline.
    """

    def __init__(
        self, timers: Timers, *, restarted: bool, end: int | None = None, bodies: Iterable[str] = ()
    ) -> None:
        """`end` is the last sample, if there is one. `bodies` get fixes of their own."""
        self.missed = 0
        self._timers, self._end = timers, end
        self._last: int | None = None
        self._next: int | None = None if restarted else 0
        self._now: int | None = None
        self._jumped_back = False
        self._settled: int | None = None
        self._began = 0
        self._took = deque([0, 0], maxlen=2)
        self._fixes_due = dict.fromkeys((None, *bodies), 0)  # The chaser's is under None.
        self._unreported: dict[int, int] = {}

    def saw(self, event: Event) -> None:
        """Note an input that has arrived."""
        if isinstance(event, Measurement):
            self._fixes_due[None] = event.next_time
        elif isinstance(event, BodyFix) and event.body in self._fixes_due:
            self._fixes_due[event.body] = event.next_time
        elif isinstance(event, Execution):
            self._unreported.pop(event.id, None)

    def saw_navigation(self, time: int) -> None:
        """Note odometry that has arrived, from which the next fix can be made."""
        self._fixes_due[None] = time + self._timers.max_measurement_interval

    def observe(self, now: int) -> None:
        """Note a reading of the clock, to find a jump back over a sample."""
        if self._now is not None and self._last is not None:
            self._jumped_back |= now < min(self._now, self._last)
        self._now = now

    def due(self, now: int, resolution: int = 0) -> tuple[int | None, int]:
        """The sample to decide now, or None and the time at which to ask again.

        `resolution` is the step by which the clock moves.
        """
        period = self._timers.sample_period
        self.observe(now)
        current = max(now // period * period, 0)
        if self._jumped_back:
            return current if self._last is None else min(current, self._last), now
        sample = current if self._next is None else self._next
        if self._end is not None and sample > self._end:
            return None, now + period
        if now < sample:
            return None, sample
        # Catch up on the samples that can still be in time, and skip the others. A proof can allow
        # for a skip, but not for a command that the actuator refuses.
        delay = self._timers.input_delay
        timely = self._timers.next_sample(now - delay + self._time_to_decide())
        if timely > sample:
            if self._settled is None:
                self._settled = now + min(period // 10, _SETTLING)
            if now + resolution < self._settled:
                return None, self._settled
        sample = max(sample, timely) if self._end is None else min(max(sample, timely), self._end)
        if now < sample:
            return None, sample
        patience = sample + delay // 2
        if now + resolution < patience and self._expects_input(sample):
            return None, patience
        self._began = now
        return sample, now

    def decided(self, sample: int, command: Command | None, now: int) -> bool:
        """Note a decision that was ready at `now`, and say whether that was in time."""
        period = self._timers.sample_period
        in_time = now < sample + self._timers.input_delay
        self._took.append(now - self._began)
        if self._next is not None:
            self.missed += max(sample - self._next, 0) // period
        self.missed += not in_time
        self._jumped_back, self._settled = False, None
        self._last, self._next = sample, sample + period
        self._unreported = {key: at for key, at in self._unreported.items() if at >= sample}
        if command is not None and in_time and self._timers.report_timeout is not None:
            self._unreported[command.id] = command.time
        return in_time

    def _time_to_decide(self) -> int:
        """A quarter of the delay, or more after two slow decisions: one may have been a pause.

        Else a slow controller would always turn to its oldest sample, and never be in time.
        """
        delay = self._timers.input_delay
        return max(delay // 4, min(min(self._took) * 3 // 2, delay - self._timers.sample_period))

    def _expects_input(self, sample: int) -> bool:
        """Whether a fix or a report that belongs to this sample is still on its way."""
        before = sample - self._timers.sample_period
        fix = any(before < due <= sample for due in self._fixes_due.values())
        return fix or before in self._unreported.values()
