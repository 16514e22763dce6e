"""How well, and how often, a body's own orbit is known."""

from collections.abc import Callable
from dataclasses import dataclass

from rit_cbf.model.arrays import Array

TARGET = "target"

EphemerisError = Callable[[Array], Array]
"""For N increasing times (s), bounds (N, 2) on how far a body is from its path up to each."""


@dataclass(frozen=True)
class Tracking:
    """The fixes that a body gets.

    Attributes:
        body: `TARGET`, or a constraint's name.
        interval: the longest time between two fixes (ns).
        position_limit, velocity_limit: the largest bounds of a fix (m, m/s).
        drift: how far the body strays from any fix's path in the rest of the flight (m, m/s);
            None chains the limits.
    """

    body: str
    interval: int
    position_limit: float
    velocity_limit: float
    drift: tuple[float, float] | None = None
