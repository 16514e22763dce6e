"""The few escapes of a flight that are kept, to be drawn."""

from rit_cbf.events import Decision, EscapePath

_KEPT, _CELLS = 12, 100


class EscapeSampler:
    """Keeps the start of the first escape in each twelfth of the scenario's duration."""

    def __init__(self, duration: int) -> None:
        self._spacing = max(duration // _KEPT, 1)
        self._part: int | None = None

    def take(self, decision: Decision) -> EscapePath | None:
        """What to keep of this decision's escape, if anything."""
        if decision.escape is None or decision.time // self._spacing == self._part:
            return None
        self._part = decision.time // self._spacing
        return decision.escape.ahead(decision.execution_time, _CELLS)
