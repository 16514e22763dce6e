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
        band: how far its radius differs from that path's (m), and the rate of its orbit frame
            from what that radius explains (1/s).
    """

    body: str
    interval: int
    position_limit: float
    velocity_limit: float
    drift: tuple[float, float] | None = None
    band: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Alignment:
    """What a proof in the real target's axes rests on (docs/alignment.md).

    Attributes:
        radius, rate: the band, rho and gamma.
        turn: beta, what the two frames' rates are assumed to differ by at most.
        stale: how far the target can be from the path that the observer flies about.
        errors: (2, 2): the target's from any fix's path, and from the newest as a command is given.
        angles: for each of those, what epsilon_0 is assumed to be at most.
    """

    radius: float
    rate: float
    turn: float
    stale: float
    errors: Array
    angles: Array

    @property
    def angle(self) -> float:
        """theta."""
        return self.angles.item(0)

    @property
    def command_angle(self) -> float:
        """The most that a command is turned when it is sent."""
        return self.angle + self.estimate_angle

    @property
    def valid(self) -> bool:
        """Whether theta is so small that `estimate_angle` holds."""
        return self.angle < 0.1

    @property
    def estimate_angle(self) -> float:
        """delta."""
        return 1.5 * self.angles.item(1)
