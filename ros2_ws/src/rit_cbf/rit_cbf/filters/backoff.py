"""When to try again a search that has failed."""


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
