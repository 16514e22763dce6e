"""When to try again a search that has failed."""


class Backoff:
    """A wait (ns) that doubles with each failure in a row.

    Attributes:
        fresh: whether nothing has been tried yet.
    """

    def __init__(self, first: int, longest: int) -> None:
        self._first, self._longest, self._wait = first, longest, 0
        self._next: int | None = None
        self.fresh = True

    def due(self, time: int) -> bool:
        """Whether to try now."""
        return self._next is None or time >= self._next

    def note(self, time: int, success: bool) -> None:
        """Take the outcome of a try."""
        self._wait = 0 if success else min(max(2 * self._wait, self._first), self._longest)
        self._next, self.fresh = time + self._wait, False

    def succeeded(self) -> None:
        """Forget the failures."""
        self._wait, self._next = 0, None
