"""Which of the scenario's faults strike a measurement or a command."""

import math
from collections.abc import Iterable

from rit_cbf.scenario import Fault


class FaultSchedule:
    """The faults whose kind begins with `prefix`, each until it has struck `count` times."""

    def __init__(self, faults: Iterable[Fault], prefix: str) -> None:
        self._faults = [fault for fault in faults if fault.kind.value.startswith(prefix)]
        self._remaining = [fault.count for fault in self._faults]

    def strike(self, time: int) -> list[Fault]:
        """The faults that strike the next measurement or command, which is for `time`."""
        struck = []
        for index, fault in enumerate(self._faults):
            if fault.time <= time and self._remaining[index] > 0:
                self._remaining[index] -= 1
                struck.append(fault)
        return struck

    def strikes_by(self, time: float = math.inf) -> int:
        """How many strikes are left to the faults that have begun by `time`."""
        pairs = zip(self._faults, self._remaining, strict=True)
        return sum(left for fault, left in pairs if fault.time <= time)
