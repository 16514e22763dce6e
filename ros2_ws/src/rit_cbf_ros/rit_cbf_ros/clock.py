"""The clocks that a flight can run on."""

import math
from dataclasses import dataclass
from enum import Enum

from rit_cbf.model.timers import SECOND, nanoseconds, seconds
from rit_cbf.scenario import Scenario
from rit_cbf_ros.process import NodeError


class ClockMode(str, Enum):
    """Who moves time on."""

    LOCKSTEP = "lockstep"  # The plant, as soon as each decision is made.
    WALL = "wall"
    EXTERNAL = "external"  # Whoever publishes /clock.


@dataclass(frozen=True)
class Timeline:
    """Mission time is `time_scale` times the clock's advance on `origin` (ns)."""

    origin: int
    time_scale: float = 1.0

    def mission_time(self, reading: int) -> int:
        """The mission time at a reading of the clock."""
        return round((reading - self.origin) * self.time_scale)

    def clock_seconds(self, duration: int) -> float:
        """How long a stretch of mission time takes on the clock."""
        return seconds(duration) / self.time_scale


def check_clock(name: str, time_scale: float, scenario: Scenario) -> ClockMode:
    """The clock of this name, if the scenario can be flown on it.

    Raises:
        NodeError: it cannot.
    """
    names = [mode.value for mode in ClockMode]
    if name not in names:
        raise NodeError(f"clock is {name!r}; give one of {', '.join(names)}")
    if not 0.0 < time_scale < math.inf:
        raise NodeError(f"time_scale is {time_scale:g}; give a number above zero")
    mode, timers = ClockMode(name), scenario.mission.timers
    if mode is ClockMode.LOCKSTEP:
        if time_scale != 1.0:
            raise NodeError("lockstep runs as fast as it can; a time scale needs the wall clock")
    elif timers.input_delay == 0:
        raise NodeError(
            f"{scenario.source}: timers.input_delay is 0 s, so in real time every command would "
            "be late. Set it to a sample period or more: "
            f"timers.input_delay={seconds(timers.sample_period):g}"
        )
    return mode


def parse_origin(text: str) -> int:
    """Seconds to nanoseconds. A float would round a reading of the wall clock."""
    whole, _, fraction = text.partition(".")
    try:
        exact = whole.isdigit() and fraction.isdigit()
        origin = int(whole + fraction[:9].ljust(9, "0")) if exact else nanoseconds(float(text))
    except (ValueError, OverflowError):
        origin = -1
    if not 0 <= origin < 2**31 * SECOND:
        raise NodeError(f"origin is {text!r}; give the clock's seconds at mission time zero")
    return origin
