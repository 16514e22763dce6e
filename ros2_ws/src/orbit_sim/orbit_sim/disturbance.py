"""All the acceleration that the controller's model leaves out, and whether w_c covered it."""

import math

from orbit_sim.motion import State, Vector
from orbit_sim.perturbations import Perturbing
from rit_cbf.scenario import Scenario


class Disturbance:
    """The modelled perturbations, plus a random or adversarial push with what they leave of w_c.

    Attributes:
        peak: the largest norm so far (m/s²).
        uncovered_time: when the perturbations alone first exceeded w_c (s), or None.
    """

    def __init__(self, scenario: Scenario, step_error: float) -> None:
        """`step_error` (m/s²) is the integrator's own, which w_c must cover too."""
        self._bound = scenario.mission.disturbance_bound
        self._usable = max(self._bound - step_error - 4.0 * math.ulp(self._bound), 0.0)
        self._forces, wanted = None, scenario.perturbations
        if wanted.j2 or wanted.drag or wanted.solar_pressure or wanted.sun or wanted.moon:
            self._forces = Perturbing(wanted, scenario.mission.dynamics, scenario.epoch)
        self.peak = 0.0
        self.uncovered_time: float | None = None

    def over(self, time: float, span: float, state: State, share: Vector) -> Vector:
        """The acceleration to hold for a substep of `span` seconds from `state` at `time`."""
        if self._forces is None:
            total = self._usable * share[0], self._usable * share[1], self._usable * share[2]
        else:
            x, y, z = self._forces.at_midpoint(time, span, state)
            size = math.hypot(x, y, z)
            if size > self._bound and self.uncovered_time is None:
                self.uncovered_time = time
            rest = max(self._usable - size, 0.0)
            total = x + rest * share[0], y + rest * share[1], z + rest * share[2]
        size = math.hypot(*total)
        if size > self.peak:
            self.peak = size
        return total
