"""The burns that the tube takes to have happened, or to come."""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass
from operator import attrgetter

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.tubes.growth import Radii
from rit_cbf.tubes.prediction import Predictor

_TIME = attrgetter("time")


@dataclass(frozen=True, eq=False)
class Firing:
    """An impulse at `time`, or thrust for one sample from it: `vector`, give or take `error`.

    Attributes:
        pending: the velocity in doubt at each edge, if that may be off its time.
        decided: a time before which it cannot have begun, as a rule the sample of its decision;
            None if unknown.
        duration: how long an impulse takes, as a burn (ns).
    """

    time: int
    vector: Array
    error: float
    pending: float = 0.0
    decided: int | None = None
    duration: int = 0


class Firings:
    """Firings in the order of their times.

    Attributes:
        hold: how long each thrust lasts (ns); zero with impulses.
    """

    def __init__(self, mission: Mission) -> None:
        self.hold = 0 if mission.actuator.impulsive else mission.timers.sample_period
        self._lag, self._longest_burn = mission.actuator.timing_error, mission.actuator.longest_burn
        self._longest_seen = 0
        self._firings: list[Firing] = []

    @property
    def last(self) -> Firing | None:
        """The latest."""
        return self._firings[-1] if self._firings else None

    def end_of(self, time: int, duration: int | None = None) -> int:
        """The first instant at which a fix sees all of a command for `time`.

        A burn of no known `duration` is taken to be the longest.
        """
        burn = self._longest_burn if duration is None else duration
        return time + max(self.hold, burn, 1) + self._lag

    def replace(self, old: Firing | None, new: Firing | None) -> None:
        """Add, remove or correct one."""
        if old is not None and old in self._firings:
            self._firings.remove(old)
        if new is not None:
            insort(self._firings, new, key=_TIME)
            self._longest_seen = max(self._longest_seen, new.duration)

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

    def acting(self, time: int) -> list[Firing]:
        """Those that start at `time`, or are under way then."""
        found = self.between(time - max(self.hold - 1, self._longest_seen), time)
        return [each for each in found if self.hold or time < each.time + max(each.duration, 1)]

    def pending_ending(self, time: int) -> float:
        """The delta-v pending from holds that end at `time`, or from a burn that is under way."""
        if self._longest_seen:
            return sum(
                each.pending + _still_to_come(each, time)
                for each in self._burns_near(time)
                if each.time < time
            )
        if not (self._lag and self.hold):
            return 0.0
        return sum(each.pending for each in self.between(time - self.hold, time - self.hold))

    def off_time(self, predictor: Predictor, time: int) -> Radii:
        """How far the truth may be from the on-time trajectory at `time`."""
        if not self._lag:
            return 0.0, 0.0
        if not self._longest_seen:
            return predictor.execution(time).parting(self._pending_near(time), self._lag)
        position = velocity = 0.0
        for each in self._burns_near(time):
            if each.decided is None or each.decided < time:
                far, fast = self.shifted(predictor, each)
                share = self._lag / max(each.duration, self._lag)
                position, velocity = position + far, velocity + fast + share * each.pending
        return position, velocity

    def shifted(self, predictor: Predictor, burn: Firing) -> Radii:
        """The jump of the on-time trajectory as a burn begins that may be off its time."""
        if not self._lag:
            return 0.0, 0.0
        return predictor.execution(burn.time + burn.duration).shifted_burn(
            burn.pending, burn.duration
        )

    def _burns_near(self, time: int) -> list[Firing]:
        """The burns that may be under way at `time`."""
        found = self.between(time - self._longest_seen - self._lag, time + self._lag)
        return [each for each in found if time < self.end_of(each.time, each.duration)]

    def _pending_near(self, time: int) -> float:
        """The pending delta-v of the edges that may or may not have passed at `time`."""
        return sum(
            each.pending
            for hold in {0, self.hold}
            for each in self.between(time - hold - self._lag, time - hold + self._lag)
            if hold or each.decided is None or each.decided < time
        )

    def forget_before(self, time: int) -> None:
        """Free those that are over by `time`. The last stays, for the dwell."""
        needed = time - self.hold - self._longest_seen - self._lag - 1
        if len(self._firings) > 1 and self._firings[0].time < needed:
            first = bisect_left(self._firings, needed, key=_TIME)
            del self._firings[: min(first, len(self._firings) - 1)]


def _still_to_come(burn: Firing, time: int) -> float:
    """The most velocity that a burn on its time gives from `time` on."""
    left = burn.time + burn.duration - time
    return (length(burn.vector) + burn.error) * left / burn.duration if left > 0 else 0.0
