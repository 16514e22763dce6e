"""Bounds on the true motion over one sample of held thrust, in closed form (docs/safety.md)."""

import math
from functools import cached_property
from operator import le

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import DETOUR, free_acceleration, model_of
from rit_cbf.model.offsets import Scalars
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.ball import Ball
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.tubes.tight import TightTube, compiled_steps


class Hold:
    """One belief at the start of a hold, with what all constraints share."""

    def __init__(self, mission: Mission, predictor: Predictor, belief: Belief) -> None:
        self.mission, self.predictor, self.belief = mission, predictor, belief
        self.period = seconds(mission.timers.sample_period)
        pull = free_acceleration(mission.dynamics, belief.state, seconds(belief.time))
        self.acceleration: Array = np.asarray(pull, dtype=float)
        self._tide_slope, self._tide_rate = model_of(mission.dynamics).time_bounds
        self.radii, self._state = belief.tube.radii, belief.state.tolist()
        self._covered, self._field = -1.0, math.inf
        self._disturbance = predictor.disturbance_bound

    @cached_property
    def subdivided(self) -> bool:
        """Whether the closed form would leave the region in so long a hold, or find no bound."""
        return self.long and (self._feedback >= 1.0 or self.straight_field(0.0) == math.inf)

    @property
    def _feedback(self) -> float:
        predictor, period = self.predictor, self.period
        return (0.5 * DETOUR * predictor.region_bounds[1] * period + predictor.damping) * period

    @property
    def long(self) -> bool:
        """Whether a forecast would take more than one step."""
        return self.period > self.predictor.longest_step

    def field(self, thrust: float) -> float:
        """A bound on |F| wherever the hold can take the truth; infinite outside the region."""
        # That a larger thrust would leave the region says nothing of this one.
        if thrust > self._covered or self._field == math.inf:
            self._covered = self._with_room(thrust)
            if self.predictor.separation is not None:
                self._disturbance = self._relative_disturbance(self._covered)
            self._field = self.straight_field(thrust)
            if self._field == math.inf and self.long:
                self._field, self._covered = self._curved_field(thrust), thrust
        return self._field

    def straight_field(self, thrust: float) -> float:
        """The same from a ball about a straight line, with room for a larger thrust."""
        predictor, period, covered = self.predictor, self.period, self._with_room(thrust)
        region = predictor.region_bounds
        (position, velocity), (x, y, z, u, v, w) = self.radii, self._state
        push = region[0] + self._disturbance + covered
        push += self.mission.actuator.error(covered)
        if predictor.damping:
            push += predictor.damping * (math.hypot(u, v, w) + velocity)
            push /= max(1.0 - predictor.damping * period, 1e-300)
        reach = position + period * (velocity + 0.5 * period * push)
        path = np.array(((x, y, z), (x + period * u, y + period * v, z + period * w)))
        local = predictor.dynamics.local_bounds(path, reach, 2)
        return local[0] if all(map(le, local, region)) else math.inf

    def _with_room(self, thrust: float) -> float:
        return 2.0 * thrust + 0.01 * self.predictor.region_bounds[0]

    def _curved_field(self, thrust: float) -> float:
        """The same from a tube about the coast, which holds every thrust up to this one."""
        push = thrust + self.mission.actuator.error(thrust)
        period = self.mission.timers.sample_period
        arcs = [part.arc for part in self.predictor.hold(self.belief, period, None, push)]
        return max(arc.bounds[0] if arc.in_region else math.inf for arc in arcs)

    def _relative_disturbance(self, thrust: float) -> float:
        """w, at the largest range that any command up to `thrust` can reach in the hold."""
        push = 3.0 * (thrust + self.mission.actuator.error(thrust))
        belief = self.belief.widened(*self.parted(0.0))
        belief = Belief(belief.time, belief.state, Ball(*belief.tube.radii))
        arc = self.predictor.forecast(
            belief, self.mission.timers.sample_period, None, None, push
        ).arc
        return max(arc.forcing - push, 0.0) + 4.0 * math.ulp(push)

    def parted(self, thrust: float) -> tuple[float, float]:
        """The shift from edges that are off their time, of this command and the one before."""
        actuator, period = self.mission.actuator, self.mission.timers.sample_period
        pending = 2.0 * (self.belief.pending + actuator.pending(thrust))
        execution = self.predictor.execution(self.belief.time + period)
        return execution.parting(pending, period + 2 * actuator.timing_error)

    def limits(
        self,
        distance: Scalars,
        speed: Scalars,
        free: bool,
        anchor_speed: float,
        thrust: float,
        wander: float = 0.0,
    ) -> tuple[Scalars, Scalars, Scalars, Scalars, Scalars]:
        """Bounds on the true offset d from an anchor, given the estimate's at the start.

        Returns bounds on |d|, |d'| and |d'' - u| through the hold, then on how far d and d' end
        from where a constant acceleration takes them.
        """
        field, first, second = self.predictor.region_bounds[:3]
        damping, period = self.predictor.damping, self.period
        position, velocity = self.radii
        if self.predictor.separation is not None:
            self.field(thrust)
        forcing = self._disturbance + wander + self.mission.actuator.error(thrust)
        pull, base = (DETOUR * first, 0.0) if free else (0.0, min(self.field(thrust), field))
        speed = speed + velocity
        distance = distance + position + period * speed
        feedback = (0.5 * pull * period + damping) * period
        rest = pull * distance + damping * speed + base + forcing + feedback * thrust
        rest = rest / max(1.0 - feedback, 1e-300)
        speed = speed + period * (rest + thrust)
        distance = distance + 0.5 * period * period * (rest + thrust)
        jerk = first * speed + DETOUR * second * distance * anchor_speed + damping * (rest + thrust)
        forcing += 0.5 * second * position * position
        if self._tide_slope or self._tide_rate:
            jerk, forcing = jerk + 2.0 * self._tide_rate, forcing + self._tide_slope * position
        position_remainder = period * period * (forcing / 2.0 + jerk * period / 6.0)
        return distance, speed, rest, position_remainder, period * (forcing + jerk * period / 2.0)

    def sag(self, position: Scalars, velocity: Scalars, bend: Scalars) -> Scalars:
        """Four times the sag of a barrier with these gradient norms, if |y''| <= `bend`."""
        return self.period * (0.5 * self.period * position + 2.0 * velocity) * bend

    def grown_radii(self) -> tuple[float, float]:
        """The radii after the hold, from the error at its start alone."""
        position, velocity = self.radii
        push = self.predictor.region_bounds[1] * position + self.predictor.damping * velocity
        period = self.period
        return position + period * (velocity + 0.5 * period * push), velocity + period * push

    @cached_property
    def linear_model(self) -> Array:
        """[G, C], (3, 6): how the error at the start accelerates the error."""
        dynamics, model = self.mission.dynamics, np.zeros((3, 6))
        model[:, :3] = dynamics.gradient(self.belief.state[:3])
        if dynamics.damping is not None:
            model[:, 3:] = dynamics.damping
        return model

    def support(self, directions: Array) -> Array:
        """That of the tube at the start."""
        tube = self.belief.tube
        if type(tube) is not TightTube:
            return tube.support(directions)
        found: Array = compiled_steps().support(tube.shapes, *self.radii, directions)
        return found
