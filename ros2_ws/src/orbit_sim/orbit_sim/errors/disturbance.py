"""All the acceleration that the controller's model leaves out, and whether its bound covered it."""

import math

import numpy as np

from orbit_sim.forces.foreseen import foreseen
from orbit_sim.forces.perturbations import perturbing
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import Motion, State, Vector
from orbit_sim.propagation.paths import substeps
from rit_cbf.model.timers import SECOND
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario

_ZERO = 0.0, 0.0, 0.0


class Disturbance:
    """The plant's forces, plus a random or adversarial push with what they leave of w_c.

    What the controller's model has of those forces does not count against w_c.

    Attributes:
        peak: the largest norm so far (m/s²).
        uncovered_time: when the perturbations alone first exceeded the bound (s), or None.
    """

    def __init__(self, scenario: Scenario, motion: Motion) -> None:
        self._motion, self._bound = motion, scenario.mission.disturbance_bound
        # The bound must cover the integrator's own error too.
        self._step_error = motion.step_error(scenario.initial_state.tolist())
        self._forces = perturbing(scenario.perturbations, scenario.mission.dynamics, scenario.epoch)
        self._foreseen = foreseen(scenario.mission.dynamics, scenario.epoch)
        self._step_error += self._foreseen.error if self._foreseen else 0.0
        self.peak = 0.0
        self.uncovered_time: float | None = None

    def substeps(self, start: int, end: int, state: State) -> list[int]:
        """The end (ns) of each substep of a sample. `over` is then called for each in turn."""
        return substeps(start, end - start, self._motion.rate(state))

    def over(self, time: float, span: float, state: State, share: Vector) -> Vector:
        """The acceleration to hold for a substep of `span` seconds from `state` at `time`."""
        x, y, z = self._natural(time, span, state)
        a, b, c = self._known(time, span, state)
        size = math.hypot(x - a, y - b, z - c)
        if size > self._bound and self.uncovered_time is None:
            self.uncovered_time = time
        rest = max(self._usable(self._bound) - size, 0.0)
        x, y, z = x + rest * share[0], y + rest * share[1], z + rest * share[2]
        self.peak = max(self.peak, math.hypot(x - a, y - b, z - c))
        return x, y, z

    def _known(self, time: float, span: float, state: State) -> Vector:
        return self._foreseen.at_midpoint(time, span, state) if self._foreseen else _ZERO

    def _natural(self, time: float, span: float, state: State) -> Vector:
        return self._forces.at_midpoint(time, span, state) if self._forces else _ZERO

    def _usable(self, bound: float) -> float:
        return max(bound - self._step_error - 4.0 * math.ulp(bound), 0.0)


class RelativeDisturbance(Disturbance):
    """With relative fixes the bound, w_c + gradient x range, is on the chaser's less the target's.

    While the real forces keep within it, an adversary replaces their difference by its own.
    """

    def __init__(self, scenario: Scenario, motion: Motion, bodies: Bodies) -> None:
        super().__init__(scenario, motion)
        self._bodies, self._gradient = bodies, scenario.mission.disturbance_gradient
        self._hostile = scenario.disturbance == "adversarial"
        self._path = bodies.paths.get(TARGET)
        self._misplaced = self._path is not None and all(
            each.body != TARGET for each in scenario.mission.tracking
        )
        self._ahead: list[tuple[State, Vector, State]] = []

    def substeps(self, start: int, end: int, state: State) -> list[int]:
        """Those of a real target, so that both feel the forces of the same instants."""
        if self._path is None:
            ends = super().substeps(start, end, state)
            pushes = [_ZERO] * len(ends)
        else:
            ends, states, pushes = self._path.steps(start, end)
        if self._path is None or self._misplaced:
            modelled = self._bodies.modelled(
                TARGET, np.array([start, *ends[:-1]]) / SECOND
            ).tolist()
            states = modelled if self._path is None else states
        else:
            modelled = states
        self._ahead = list(zip(states, pushes, modelled, strict=True))[::-1]
        return ends

    def over(self, time: float, span: float, state: State, share: Vector) -> Vector:
        """The chaser's acceleration for the next substep."""
        target, (tx, ty, tz), modelled = self._ahead.pop()
        natural = nx, ny, nz = self._natural(time, span, state)
        if self._misplaced:
            ex, ey, ez = self._orbit_error(state, target, modelled)
            tx, ty, tz = tx - ex, ty - ey, tz - ez
        if self._foreseen:
            (a, b, c), (d, e, f) = self._known(time, span, state), self._known(time, span, target)
            tx, ty, tz = tx + a - d, ty + b - e, tz + c - f
        x, y, z = nx - tx, ny - ty, nz - tz
        size = math.hypot(x, y, z)
        distance, speed = math.dist(state[:3], target[:3]), math.dist(state[3:], target[3:])
        if size > self._bound + self._gradient * distance + self._step_error:
            self.peak = max(self.peak, size)
            if self.uncovered_time is None:
                self.uncovered_time = time
            return natural
        rest = self._usable(self._bound + self._gradient * max(distance - speed * span, 0.0))
        if self._hostile:
            x, y, z = _ZERO
        else:
            rest = max(rest - size, 0.0)
        x, y, z = x + rest * share[0], y + rest * share[1], z + rest * share[2]
        self.peak = max(self.peak, math.hypot(x, y, z))
        return x + tx, y + ty, z + tz

    def _orbit_error(self, state: State, target: State, modelled: State) -> Vector:
        """What the model misses of the relative pull, about a target that nothing measures."""
        states = np.array([state, target, state, modelled])
        states[2] += states[3] - states[1]
        x, y, z = (np.array([1.0, -1.0, -1.0, 1.0]) @ self._motion.accelerations(states)).tolist()
        return x, y, z
