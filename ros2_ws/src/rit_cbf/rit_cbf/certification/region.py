"""X and T of the definitions: the states and times that a verdict speaks of."""

import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.certification.instant import Instant
from rit_cbf.certification.keep_in import outer_radius
from rit_cbf.constraints.barriers import SpeedLimit
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.timers import seconds


@dataclass(frozen=True)
class Region:
    """Estimates within `distance` (m) and `speed` (m/s) of the target, up to `duration` (ns).

    The speed is taken from `Instant.at_rest`.
    """

    distance: float
    speed: float
    duration: int

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0.0 < value < math.inf:
                raise ValueError(f"the region's {name} is {value}; it must be positive and finite")


def default_region(mission: Mission, start: Array, duration: int) -> Region:
    """A region that holds the start and reaches every constraint.

    It allows the speeds that are natural there, as far as they are half of `stoppable_speed`.
    """
    times = np.linspace(0.0, seconds(duration), 65)
    target = mission.target.states(times)[:, 0]
    distance = length(start[:3] - target[0, :3])
    speed = length(start - Instant(mission, 0).at_rest(start[:3]))
    about_target = [each for each in mission.constraints if each.anchor is mission.target]
    extent = min(map(outer_radius, about_target), default=math.inf)
    if math.isinf(extent):
        extent = max(1.25 * distance, 1.0)
        for constraint in mission.constraints:
            if constraint.barrier.unit == "m":
                gaps = np.abs(constraint.place(times).violation(target)).min(axis=0)
                extent = max(extent, 2.0 * float(gaps[np.isfinite(gaps)].max(initial=0.0)))
    # A free orbit at that distance moves at about the mean motion times it, and l_fr is 2 n².
    mean_motion = math.sqrt(0.5 * (*mission.dynamics.region_bounds, 0.0)[1])
    speeds = [
        mean_motion * extent,
        extent / seconds(duration),
        *(c.barrier.base_speed for c in mission.constraints if isinstance(c.barrier, SpeedLimit)),
    ]
    natural = min(max(speeds), 0.5 * stoppable_speed(mission) or math.inf)
    speed = max(speed + mission.station.velocity_limit, natural)
    return Region(_rounded_up(extent), _rounded_up(speed), duration)


def stoppable_speed(mission: Mission) -> float:
    """The outward speed beyond which the actuator cannot hold a barrier that is at zero."""
    ahead = [constraint.lookahead for constraint in mission.constraints if constraint.lookahead]
    return mission.actuator.sure_limit * (
        1.0 if mission.actuator.impulsive else min(ahead, default=1.0)
    )


def constants_hold(dynamics: Dynamics, path: Array, radius: float) -> bool:
    """Whether the dynamics' constants hold within `radius` of the positions `path` (N, 3)."""
    local = dynamics.local_bounds(path, radius, 2)
    return all(found <= bound for found, bound in zip(local, dynamics.region_bounds, strict=False))


def _rounded_up(value: float) -> float:
    """To two significant figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.2g}")
