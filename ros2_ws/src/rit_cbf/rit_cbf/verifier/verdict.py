"""The verifier: the one place where a command is certified."""

from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array, length


class Rows(NamedTuple):
    """A model of the condition near a command u0, for the solver alone.

    Row i stands for values[i] + levers[i] . (u - u0) + slopes[i] (|u| - |u0|) <= 0.
    """

    values: Array
    levers: Array
    slopes: Array


class Condition(Protocol):
    """A theorem's inequality at one instant, as a function of the command.

    It may have an attribute `admissible` too, which `admissible_of` reads.
    """

    @property
    def in_region(self) -> bool:
        """Whether the last command evaluated keeps the tube where the constants hold."""

    def bounds(self, command: Array) -> Array:
        """For each constraint row, a bound on h over the whole horizon and the whole tube."""

    def excess(self, command: Array) -> Array:
        """For each row, what the command can and must bring to zero or below."""

    def linearise(self, command: Array) -> Rows:
        """The rows that matter most near `command`."""


_ALL = Admissible()


def admissible_of(condition: Condition) -> Admissible:
    """The commands that the thrusters take at its instant: all, unless it says otherwise."""
    return getattr(condition, "admissible", _ALL)


class Verdict(NamedTuple):
    """What the verifier found for a command.

    Attributes:
        bounds: for each row, the proved bound on h over the horizon.
        worst_row: the row that fails by most, or comes nearest to failing.
    """

    command: Array
    certified: bool
    bounds: Array
    worst_row: int
    in_region: bool


def verify(condition: Condition, command: Array, limit: float) -> Verdict:
    """Evaluate the inequality itself at `command`. Nothing that a solver said is used."""
    size = length(command)
    if not size < np.inf:
        unknown = np.full_like(condition.bounds(np.zeros(3)), np.inf)
        return Verdict(command, False, unknown, 0, True)
    bounds = condition.bounds(command)
    worst = np.maximum(bounds, condition.excess(command))
    row = int(worst.argmax())
    sendable = admissible_of(condition).holds(command, limit)
    certified = worst.item(row) <= 0.0 and sendable and condition.in_region
    return Verdict(command, certified, bounds, row, condition.in_region)
