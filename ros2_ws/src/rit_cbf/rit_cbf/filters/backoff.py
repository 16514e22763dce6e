"""When to try again a search that has failed, and when to extend an escape."""

from rit_cbf.filters import tuning
from rit_cbf.mission import Mission


def look_ahead(mission: Mission) -> int:
    """An escape that ends within this time (ns) is replaced by a longer one."""
    fixes = tuning.AHEAD_FIXES * mission.timers.max_measurement_interval
    return max(fixes, int(tuning.AHEAD_SHARE * mission.duration))


class Backoff:
    """A wait (ns) that doubles with each failure in a row."""

    def __init__(self, first: int, longest: int) -> None:
        self._first, self._longest = first, longest
        self._wait = self._last = 0

    def due(self, time: int) -> bool:
        """Whether to try now."""
        return not self._wait or time >= self._last + self._wait

    def note(self, time: int, success: bool) -> None:
        """Take the outcome of a try."""
        self._wait = 0 if success else min(max(2 * self._wait, self._first), self._longest)
        self._last = time

    def reset(self) -> None:
        """Forget the failures."""
        self._wait = 0
