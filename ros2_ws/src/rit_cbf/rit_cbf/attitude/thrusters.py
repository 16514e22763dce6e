"""Valves between the two filters: what each may count on, and the on-times for both commands."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.contract import Limits, Promise, Torquer
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.rotations import matrix
from rit_cbf.attitude.tube import worst_angle
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.filters.allocation import cheapest
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, sealed_array
from rit_cbf.model.valves import Valves
from rit_cbf.monitor.allocation import Allocation
from rit_cbf.monitor.averaging import Averaging


def torquer_of(valves: Valves) -> Torquer:
    """The attitude filter's contract. With wheels, the valves only disturb it."""
    allocation = Allocation(valves, 0.0)
    fixed, _, share = allocation.bounds[:, 1].tolist()
    ripple, _, pulse = allocation.ripples[:, 1].tolist()
    if valves.vehicle.wheels:
        return Wheels(valves.vehicle).torquer(fixed, ripple)
    return Torquer(valves.limits[1], share, fixed, ripple, pulse=pulse)


def averaging_of(mission: Mission, valves: Valves, attitude: AttitudeMission) -> Averaging:
    """The translational filter's contract, for any escape that the attitude filter may hold."""
    return Averaging(mission, Allocation(valves, attitude.top_rate), worst_angle(attitude))


class Firing(NamedTuple):
    """On-times, or None if no valve opens; and why the translation's bounds fail, if they do."""

    on_times: Array | None
    fault: str = ""
    warnings: tuple[str, ...] = ()


class Thrusters:
    """Allocates each pair of commands, and holds the attitude's promise to what was counted on.

    Attributes:
        search: looks for on-times. Nothing that it does can make a decision false.
    """

    def __init__(self, averaging: Averaging) -> None:
        self.averaging, self._allocation = averaging, averaging.allocation
        self.search: Callable[[Valves, Array, Callable[[Array], bool]], Array | None] = cheapest
        self._shown, self._failure = deepcopy(self._allocation.valves), ""

    def fire(self, acceleration: Array, torque: Array, promise: Promise) -> Firing:
        """For an inertial `acceleration`, and a `torque` in body axes."""
        allocation, angle = self._allocation, self.averaging.angle
        fault = ""
        both: tuple[Promise | Limits, ...] = promise, promise.limits or promise
        for told in both:
            known = told.angle_bound - allocation.valves.period * told.rate_bound
            if not (known <= angle and told.rate_bound <= allocation.rate):
                fault = (
                    f"the attitude is bounded to {known:.3g} rad and "
                    f"{told.rate_bound:.3g} rad/s, where the thrust's error counts on {angle:.3g} "
                    f"rad and {allocation.rate:.3g} rad/s"
                )
        wrench = sealed_array(np.append(acceleration @ matrix(promise.quaternion), torque), float)
        if not 0.0 < np.abs(wrench).sum() < np.inf:
            return Firing(None, "the attitude is lost" if wrench.any() else fault)
        said, self._failure = self._failure, ""
        try:
            offered = self.search(
                self._shown, wrench.copy(), partial(allocation.accepts, wrench=wrench)
            )
            on_times, bounded = allocation.settle(offered, wrench)
        except Exception as error:
            self._failure = f"allocation failed, and was left out: {type(error).__name__}: {error}"
            on_times, bounded = allocation.settle(None, wrench)
        fault = fault if bounded else "no on-times give the command within their bounds"
        return Firing(on_times, fault, (self._failure,) * (self._failure not in ("", said)))
