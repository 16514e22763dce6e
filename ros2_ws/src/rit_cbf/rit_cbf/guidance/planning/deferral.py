"""When a planner with no goal leaves the flight to the escape."""

import math

import numpy as np

from rit_cbf.guidance.protocol import Situation
from rit_cbf.model.arrays import Array, length

_ALIKE = 0.1
"""A command within this share of the one that was asked for counts as that one."""

_SHARE = 0.25
"""A plan may take this share of the escape's fuel. It counts on no disturbance, and so errs low."""


class Deferral:
    """With impulses it always does, since the escape is planned for the least fuel itself.

    Under thrust an escape's feedback seldom rests. So a plan is flown while it is far cheaper,
    until the filter overrules it: then it leaves an escape too little room, as later ones would.
    """

    def __init__(self, *, impulsive: bool) -> None:
        self._impulsive = impulsive
        self._asked: Array | None = None
        self._overruled = False

    def for_good(self, situation: Situation) -> bool:
        """Whether there is no need to plan. It is to be asked at each opportunity."""
        if situation.escape_fuel == math.inf:
            self._asked, self._overruled = None, False
        elif self._impulsive:
            return True
        elif self._asked is not None:
            sent = sum((each.vector for each in situation.sent), np.zeros(3))
            self._overruled |= length(sent - self._asked) > _ALIKE * length(self._asked)
        return self._overruled

    def lets(self, command: Array, fuel: float, situation: Situation) -> bool:
        """Whether to ask for this command, of a plan that takes so much `fuel` (m/s)."""
        cheaper = fuel <= _SHARE * situation.escape_fuel
        # Until it first asks for something, the escape is flown anyway.
        leading = cheaper and (self._asked is not None or command.any())
        self._asked = command if leading else None
        return cheaper
