"""What an escape has yet to fire (docs/escapes.md, "Timers" and "Missed burns")."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array
from rit_cbf.observer.ledger import Ledger
from rit_cbf.verifier.escape.plan import InitialSet, Plan


class _Part(NamedTuple):
    vector: Array
    deadline: int


class HoldUp:
    """Sends what is owed when it may, and again if that is missed. True while anything is open.

    `due` must see every sample while it is true, and what it returns must be sent.
    """

    def __init__(self, actuator: Actuator) -> None:
        self._actuator, self._rounding = actuator, Admissible(actuator.minimum)
        self._owed: list[_Part] = []
        self._in_doubt: list[_Part] = []

    def __bool__(self) -> bool:
        return bool(self._owed or self._in_doubt)

    def add(self, command: Array, deadline: int) -> None:
        """Owe an impulse, or a sample's thrust, for an execution time up to `deadline` (ns)."""
        if command.any():
            self._owed.append(_Part(command, deadline))

    def due(self, time: int, ledger: Ledger, *, allowed: bool) -> Array | None:
        """The command for `time`, or None if something can no longer be sent by its deadline."""
        if ledger.in_doubt:
            allowed = False
        elif self._in_doubt:
            self._owed[:0] = self._in_doubt if ledger.misses.last_missed else []
            self._in_doubt = []
        if not self._owed:
            return np.zeros(3)
        if time + (not allowed) > self._owed[0].deadline:
            return None
        if not allowed:
            return np.zeros(3)
        parts, self._owed = self._owed, []
        command: Array = reduce(np.add, (part.vector for part in parts))
        if not self._actuator.impulsive:
            command = self._rounding.rounded(command, self._actuator.limit)
        if command.any() and ledger.misses.spare:
            self._in_doubt = parts
        return command


def largest_sizes(initial: InitialSet, plan: Plan) -> Array:
    """The limit on each segment's command. Thrust that is owed must fit into one sample."""
    actuator, parts = initial.mission.actuator, initial.schedule.parts
    part = actuator.limit if parts == 1 else actuator.sure_limit / parts
    return np.where(plan.burns == plan.edges[0], actuator.limit, part)
