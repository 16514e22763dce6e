"""What the attitude filter asks of the actuators, and what it gives back.

Torques and rates are in body axes. A quaternion is (x, y, z, w), from body to inertial axes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rit_cbf.events import Reason
from rit_cbf.model.arrays import Array


@dataclass(frozen=True)
class Torquer:
    """Gives any torque of norm up to `limit` (N m), for one sample; on a table, any about z.

    The delivered torque is the command, plus an error of at most `share` times its norm plus
    `fixed` at every instant, plus a ripple that has no mean over the sample.

    Attributes:
        fixed: it includes what any burn adds, but not the vehicle's `disturbance_torque` (N m).
        ripple: the bound on the ripple's integral from the sample's start to any time in it
            (N m s). A pulse of torque P that begins with the sample has at most P T / 4.
        stored: the wheels' momentum at t = 0 (N m s). None if thrusters give the torque, and
            the body then carries no spinning wheel.
        capacity, leak: no wheel is at its limit while the norm of their momentum is within
            `capacity`, less `leak` times the integral of the commands' norm.
        pulse: what each N m of the command adds to `ripple` (s). With wheels it is zero.
    """

    limit: float
    share: float = 0.0
    fixed: float = 0.0
    ripple: float = 0.0
    stored: tuple[float, float, float] | None = None
    capacity: float = math.inf
    leak: float = 0.0
    pulse: float = 0.0

    def __post_init__(self) -> None:
        if not 0.0 < self.limit < math.inf:
            raise ValueError(f"the torque limit is {self.limit:g} Nm; it must be positive")
        for name in ("share", "fixed", "ripple", "leak", "pulse"):
            if not 0.0 <= (value := getattr(self, name)) < math.inf:
                raise ValueError(f"the torque's {name} is {value:g}; give zero or more")


class Limits(NamedTuple):
    """Constants that bound the same fields of every `Promise`, up to the time `until` (ns).

    They hold while the decisions are certified. Later limits are no larger unless a lapse came
    between, or `until` fell short of the end of the flight.
    """

    angle_bound: float
    rate_bound: float
    until: int


class Promise(NamedTuple):
    """The estimate at the execution time `time` (ns), and what holds for one sample from then.

    Attributes:
        angle_bound: on the turn from `quaternion`, held still, to the true attitude (rad). It is
            the bound at `time` itself, plus the sample period times `rate_bound`.
        rate_bound: on the norm of the true rate (rad/s).
    """

    time: int
    quaternion: Array
    rate: Array
    angle_bound: float
    rate_bound: float
    limits: Limits | None


class Ruling(NamedTuple):
    """The monitor's answer for one sample. The `torque` is to be sent whatever it says.

    Attributes:
        promise: None as long as there is no fix. It is proved only if `certified`.
        failures: why the guarantee does not hold.
        margins: follows `AttitudeMission.names`, over the whole escape; NaN with no proof.
        until: the time (ns) that the escape in hand reaches; None with none.
        assured: whether it is certified, and that is past the end of the flight.
    """

    torque: Array
    promise: Promise | None
    failures: dict[Reason, str]
    warnings: list[str]
    margins: Array
    until: int | None
    assured: bool

    @property
    def certified(self) -> bool:
        """Whether the guarantee holds at this sample."""
        return not self.failures
