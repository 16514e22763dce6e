"""The burns that the tube takes to have happened, or to come."""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass
from operator import attrgetter

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array

_TIME = attrgetter("time")


@dataclass(frozen=True, eq=False)
class Firing:
    """An impulse at `time`, or thrust for one sample from it: `vector`, give or take `error`.

    Attributes:
        stake: the velocity in doubt at each edge, if that may be off its time.
        decided: a time before which it cannot have begun, as a rule the sample of its decision;
            None if unknown.
    """

    time: int
    vector: Array
    error: float
    stake: float = 0.0
    decided: int | None = None


class Firings:
    """Firings in the order of their times.

    Attributes:
        hold: how long each lasts (ns).
    """

    def __init__(self, mission: Mission) -> None:
        self.hold = 0 if mission.actuator.impulsive else mission.timers.sample_period
        self._lag = mission.actuator.timing_error
        self._firings: list[Firing] = []

    @property
    def last(self) -> Firing | None:
        """The latest."""
        return self._firings[-1] if self._firings else None

    def end_of(self, time: int) -> int:
        """The first instant at which a fix sees all of a command for `time`."""
        return time + max(self.hold, 1) + self._lag

    def replace(self, old: Firing | None, new: Firing | None) -> None:
        """Add, remove or correct one."""
        if old is not None and old in self._firings:
            self._firings.remove(old)
        if new is not None:
            insort(self._firings, new, key=_TIME)

    def between(self, first: int, last: int) -> list[Firing]:
        """Those that start from `first` to `last`."""
        firings = self._firings
        return firings[
            bisect_left(firings, first, key=_TIME) : bisect_right(firings, last, key=_TIME)
        ]

    def next_after(self, time: int) -> int | None:
        """When the first one after `time` starts."""
        later = bisect_right(self._firings, time, key=_TIME)
        return self._firings[later].time if later < len(self._firings) else None

    def stake_ending(self, time: int) -> float:
        """The stake of the holds that end at `time`."""
        if not (self._lag and self.hold):
            return 0.0
        return sum(each.stake for each in self.between(time - self.hold, time - self.hold))

    def stake_near(self, time: int) -> float:
        """The stake of the edges that may or may not have passed at `time`."""
        if not self._lag:
            return 0.0
        return sum(
            each.stake
            for hold in {0, self.hold}
            for each in self.between(time - hold - self._lag, time - hold + self._lag)
            if hold or each.decided is None or each.decided < time
        )

    def forget_before(self, time: int) -> None:
        """Free those that are over by `time`. The last stays, for the dwell."""
        needed = time - self.hold - self._lag - 1
        if len(self._firings) > 1 and self._firings[0].time < needed:
            first = bisect_left(self._firings, needed, key=_TIME)
            del self._firings[: min(first, len(self._firings) - 1)]
