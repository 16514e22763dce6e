"""Everything that the attitude filter is told about a flight."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.attitude.constraints import Cone, RateLimit
from rit_cbf.attitude.contract import Torquer
from rit_cbf.model.arrays import Array, sealed_array
from rit_cbf.model.timers import Timers, seconds
from rit_cbf.model.vehicle import Vehicle

WHEELS = "wheel momentum"
"""The name of the wheels' margin."""


@dataclass(frozen=True, eq=False)
class AttitudeMission:
    """Of the `timers`, it uses the sample period, the input delay and the latency.

    Attributes:
        duration: the end of the flight (ns), which an escape must reach to be assured.
        filtered: False sends guidance's torques unchecked.
        escape_required: whether an escape that ends sooner is a lapse.
        top_rate: no escape may claim a larger rate (rad/s), since the thrust's error counts on it.
    """

    vehicle: Vehicle
    torquer: Torquer
    timers: Timers
    duration: int
    cones: tuple[Cone, ...] = ()
    rate_limits: tuple[RateLimit, ...] = ()
    filtered: bool = True
    escape_required: bool = False
    top_rate: float = math.inf

    def __post_init__(self) -> None:
        if len(self.units) < len(self.cones) + len(self.rate_limits) + self.has_wheels:
            raise ValueError(f"give each attitude constraint its own name, and none {WHEELS!r}")
        interval, period = self.vehicle.star_tracker.interval, self.timers.sample_period
        if interval <= 0 or interval % period:
            raise ValueError("the star tracker's interval must be a whole number of samples")

    @property
    def has_wheels(self) -> bool:
        """Whether wheels give the torque."""
        return self.torquer.stored is not None

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each margin, by name."""
        units = {each.name: "rad" for each in self.cones}
        units |= {each.name: "rad/s" for each in self.rate_limits}
        return units | ({WHEELS: "Nms"} if self.has_wheels else {})

    @property
    def names(self) -> tuple[str, ...]:
        """The names under which margins are reported."""
        return tuple(self.units)

    @cached_property
    def period(self) -> float:
        """T (s)."""
        return seconds(self.timers.sample_period)

    @cached_property
    def inertia(self) -> Array:
        """J. On a table only the moment about z matters, and stands for all three."""
        given = self.vehicle.inertia
        return sealed_array(given[2, 2] * np.eye(3) if self.vehicle.planar else given, float)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The least and the largest principal moment of J."""
        least, _, most = np.linalg.eigvalsh(self.inertia).tolist()
        return least, most

    @cached_property
    def true_moments(self) -> tuple[float, float, float]:
        """j-, j+ and mu of Assumption PR1."""
        (least, most), error = self.moments, self.vehicle.inertia_error
        return (1.0 - error) * least, (1.0 + error) * most, error * most

    @cached_property
    def axes(self) -> Array:
        """1 for each body axis about which it can turn, and 0 for the others."""
        return sealed_array(np.eye(3)[self.vehicle.turning_axes].sum(axis=0), float)

    @cached_property
    def gap(self) -> int:
        """n: the most samples between star fixes."""
        return self.vehicle.star_tracker.interval // self.timers.sample_period

    @cached_property
    def lag(self) -> int:
        """l: the most samples that a new reading is old at the execution time."""
        timers = self.timers
        late = timers.next_sample(timers.measurement_latency)
        return (late + timers.input_delay) // timers.sample_period

    @cached_property
    def spacing(self) -> int:
        """L: the fewest samples between the arrivals of two star fixes."""
        tracker, timers = self.vehicle.star_tracker, self.timers
        shortest = timers.next_sample(tracker.min_interval or tracker.interval)
        return (shortest - timers.next_sample(timers.measurement_latency)) // timers.sample_period

    def least_end(self, time: int) -> int:
        """How far an escape from this execution time must reach (ns): past the last command."""
        return max(self.duration + self.timers.input_delay, time) + self.timers.sample_period
