"""What is proved once for a tuning: the tube about any reference, and the thrust that is left."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds
from rit_cbf.verifier.brake.early import EarlyTubes
from rit_cbf.verifier.brake.errors import Errors, errors_within
from rit_cbf.verifier.brake.path import BrakingPath
from rit_cbf.verifier.brake.response import SLOWEST, gains, largest_errors
from rit_cbf.verifier.brake.rest_frame import RestFrame


class Tuning(NamedTuple):
    """A brake as the search proposes it. Nothing in it is trusted.

    Attributes:
        slow, fast: the share of the error that each pole removes in a sample.
        thrust: U, the largest command (m/s²).
        reach, speed: D and V, within which the truth stays in the rest frame (m, m/s).
        end: the time up to which it is proved (ns), or `FOREVER`.
    """

    slow: float
    fast: float
    thrust: float
    reach: float
    speed: float
    end: int


@dataclass(frozen=True, eq=False)
class BrakeTube:
    """The bounds of docs/braking.md. Only `proved_tubes` makes one.

    Attributes:
        gain: k_p and k_v.
        radii: the tube, (2,), of which `between` is for the time between samples.
        placement: the placement error of each constraint, (constraints, 2).
        feedback: F + G. braking: b (m/s²).
    """

    frame: RestFrame
    tuning: Tuning
    gain: Array
    errors: Errors
    radii: Array
    between: Array
    placement: Array
    feedback: float
    braking: float

    @property
    def placed(self) -> Array:
        """The tube for each constraint, with its placement error."""
        return self.radii + self.placement

    def under(self, mission: Mission) -> "BrakeTube | None":
        """The same tube among other constraints, on which only their placement errors depend."""
        if (frame := self.frame.under(mission)) is None:
            return None
        reach, speed = self.tuning.reach, self.tuning.speed
        placement = frame.placement_errors(reach, speed + frame.turn * reach)
        twin = replace(self, frame=frame, placement=placement)
        vars(twin)["early"] = self.early
        return twin

    @cached_property
    def path(self) -> BrakingPath:
        """The reference's way to rest."""
        return BrakingPath(self.frame, self.braking, self.frame.mission.timers.missed_samples)

    @cached_property
    def early(self) -> EarlyTubes:
        """The tubes about the first pieces of that way."""
        timers, rates = self.frame.mission.timers, (self.tuning.slow, self.tuning.fast)
        loop = rates, seconds(timers.sample_period), timers.missed_samples
        return EarlyTubes(loop, self.errors, self.radii, self.between)


def proved_tube(frame: RestFrame, tuning: Tuning) -> BrakeTube | None:
    """None if a number is out of range, the region is left, or the feedback takes all thrust."""
    return next(proved_tubes(frame, [(tuning.slow, tuning.fast)], *tuning[2:]), None)


def proved_tubes(
    frame: RestFrame,
    rates: Iterable[tuple[float, float]],
    thrust: float,
    reach: float,
    speed: float,
    end: int,
) -> Iterator[BrakeTube]:
    """Those that are proved among tunings which differ only in their rates."""
    actuator, timers = frame.mission.actuator, frame.mission.timers
    sizes = actuator.minimum <= thrust <= actuator.limit and min(thrust, reach, speed) > 0.0
    if not (sizes and thrust + reach + speed < math.inf):
        return
    period, inertial_speed = seconds(timers.sample_period), speed + frame.turn * reach
    if end != frame.end or not (errors := errors_within(frame, thrust, reach, inertial_speed)):
        return
    (_, kick, jump, field), placement = errors, frame.placement_errors(reach, inertial_speed)
    sag = 0.25 * period * (thrust * period + kick) + jump
    between = np.array([sag, kick + 0.5 * period * field])
    for slow, fast in rates:
        if not SLOWEST <= slow <= fast < 1.0:
            continue
        largest = largest_errors((slow, fast), period, timers.missed_samples, errors)
        feedback = largest.item(2) + field
        if (braking := min(thrust, actuator.sure_limit) - feedback) > 0.0:
            tuning, gain = (
                Tuning(slow, fast, thrust, reach, speed, end),
                gains((slow, fast), period),
            )
            radii = largest[:2] + between
            yield BrakeTube(
                frame, tuning, gain, errors, radii, between, placement, feedback, braking
            )
