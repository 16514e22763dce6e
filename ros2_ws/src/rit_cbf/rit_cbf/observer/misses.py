"""How many commands in a row were missed (docs/safety.md, "Missed fixes and burns")."""

_REMEMBERED = 4096


class MissedBurns:
    """Numbers the commands as they are sent, since their fates may be learnt in any order.

    Attributes:
        sent: the number of the last.
    """

    def __init__(self, allowed: int) -> None:
        self._allowed, self.sent = allowed, 0
        self._missed: dict[int, None] = {}

    @property
    def last_missed(self) -> bool:
        """Whether the last command was missed."""
        return self.sent in self._missed

    @property
    def spare(self) -> int:
        """How many of the next commands may be missed. A row that is too long shows nothing."""
        row = self._row(self.sent, -1)
        return self._allowed - row if row <= self._allowed else self._allowed

    def send(self) -> int:
        """The number of a new command."""
        self.sent += 1
        return self.sent

    def withdraw(self) -> None:
        """Forget the last command, which was never sent."""
        self.sent -= 1

    def note(self, number: int) -> bool:
        """Count a command as missed. False if that makes too many in a row."""
        self._missed[number] = None
        if len(self._missed) > _REMEMBERED:
            del self._missed[next(iter(self._missed))]
        return self._row(number, -1) + self._row(number + 1, 1) <= self._allowed

    def _row(self, number: int, step: int) -> int:
        """How many are missed from this one on, in one direction; at most one too many."""
        count = 0
        while count <= self._allowed and number + count * step in self._missed:
            count += 1
        return count
