"""A stretch of the estimate's path, p, with the constants that hold around it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.collocation import Segment, uniform_weights
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.transition import transitions
from rit_cbf.tubes.growth import grow


@dataclass(frozen=True, eq=False)
class Arc:
    """The estimate on a grid of equal steps, under a constant thrust.

    Attributes:
        states: (steps + 1, 6).
        step: seconds.
        thrust: the norm of the commanded acceleration.
        forcing: w_c, w_g, the defect and the tides' change: all that pushes the truth off the path.
        rounding: the allowance for rounding in position and velocity, for each step.
        bounds: on F and its first three derivatives, over the whole tube about this arc.
        lipschitz: l_fr of the region, or a larger one if the tube leaves the region.
        damping: l_fv.
        speed: a bound on the estimate's speed.
        in_region: whether the whole tube stays in the region.
        segments: the curve that the states lie on.
    """

    dynamics: Dynamics
    states: Array
    step: float
    thrust: float
    forcing: float
    rounding: tuple[float, float]
    bounds: tuple[float, ...]
    lipschitz: float
    damping: float
    speed: float
    in_region: bool
    segments: tuple[Segment, ...] = ()

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.states) - 1

    @property
    def motion(self) -> tuple[float, float]:
        """Bounds on the estimate's speed and acceleration."""
        return self.speed, self.bounds[0] + self.damping * self.speed + self.thrust + self.forcing

    @cached_property
    def transitions(self) -> Array:
        """Phi from the start to each grid point, (steps + 1, 6, 6)."""
        return transitions(self.dynamics, self.states[:, :3], self.step)

    def divided(self, parts: int) -> "Arc":
        """The same curve, with each step divided into `parts`."""
        if parts == 1:
            return self
        weights = (uniform_weights(parts * round(each.span / self.step)) for each in self.segments)
        pieces = [
            each.evaluate(own)[:, 0] for each, own in zip(self.segments, weights, strict=True)
        ]
        states = np.concatenate((self.states[:1], *pieces))
        return replace(self, states=states, step=self.step / parts)

    def grown(self, radii: tuple[float, float], lipschitz: float) -> Array:
        """q at each grid point. Rounding is added at the start, where it grows the most."""
        steps = self.steps
        padded = radii[0] + steps * self.rounding[0], radii[1] + steps * self.rounding[1]
        grown = grow(padded, steps * self.step, lipschitz, self.damping, self.forcing, steps)
        grown[0] = radii
        return grown
