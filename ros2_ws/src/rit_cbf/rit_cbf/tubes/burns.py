"""What a burn that takes time does to a tube (docs/safety.md, "Real thrusters")."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.prediction import Predictor

Radii = tuple[float, float]


@dataclass(frozen=True)
class Parting:
    """How far two paths part under one disturbance. Pending delta-v are in m/s, and times in ns.

    Attributes:
        pull, damping: l_fr and l_fv between the two.
    """

    pull: float
    damping: float

    @classmethod
    def until(cls, predictor: Predictor, time: int) -> "Parting":
        """Up to `time`. With relative fixes their ranges differ, so their disturbances may."""
        _, first, second, *_ = predictor.region_bounds
        pull, separation = DETOUR * first, predictor.separation
        if separation is not None:
            pull += separation.gradient
            if separation.ephemeris_error is not None and second:
                pull += second * separation.ephemeris_error(np.array([seconds(time)])).item(0)
        return cls(pull, predictor.damping)

    def by_impulse(self, pending: float, wait: int) -> Radii:
        """From velocities that differ by `pending`."""
        return self._grown((0.0, pending), wait)

    def by_burn(self, pending: float, duration: int, wait: int) -> Radii:
        """Q: between an impulse and the burn that stands for it, up to `wait` off its time."""
        return self._grown(self._grown((0.0, 0.0), duration, pending / seconds(duration)), wait)

    def by_shifted_burn(self, pending: float, duration: int, lag: int) -> Radii:
        """J: between a burn on its time and the same one up to `lag` off it, but for V itself."""
        moved = pending * seconds(lag)
        return self._grown((moved, self.damping * moved), duration + 3 * lag)

    def _grown(self, radii: Radii, duration: int, push: float = 0.0) -> Radii:
        grown = grow(radii, seconds(duration), self.pull, self.damping, push)
        return grown.item(2), grown.item(3)
