"""The prediction functions p and q: where the estimate goes, and how its tube grows."""

import math
from dataclasses import dataclass, replace
from operator import le

import numpy as np

from rit_cbf.model import collocation
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.arrays import Array, largest, length, norms
from rit_cbf.model.dynamics import (
    DETOUR,
    HIGHEST_DERIVATIVE,
    Dynamics,
    model_of,
    velocity_lipschitz,
)
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.moved import renamed
from rit_cbf.tubes.arc import Arc
from rit_cbf.tubes.execution import ExecutionModel
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.protocol import Tube, TubePath
from rit_cbf.tubes.separation import Separation
from rit_cbf.tubes.widening import widened

_IDEAL = Actuator(impulsive=True)


@dataclass(frozen=True, eq=False)
class Belief:
    """An estimate (6,) at `time` (ns), and a tube about it that holds the truth.

    `pending` is the delta-v pending from a hold that ends now, but may be off its time, or from a
    burn that is under way.
    """

    time: int
    state: Array
    tube: Tube
    pending: float = 0.0
    stake = renamed("pending")

    def after_impulse(self, impulse: Array, error: float) -> "Belief":
        """The jump of the observer, for an impulse that may miss by `error`."""
        state = self.state.copy()
        state[3:] += impulse
        return Belief(self.time, state, self.tube.after_impulse(error))

    def widened(self, position: float, velocity: float) -> "Belief":
        """The belief after jumps of the truth within these radii."""
        if not (position or velocity):
            return self
        return Belief(self.time, self.state, widened(self.tube, position, velocity))


@dataclass(frozen=True, eq=False)
class Forecast:
    """A belief carried from `start` to `end` (ns) without a jump."""

    start: int
    end: int
    arc: Arc
    tubes: TubePath

    def belief(self, index: int) -> Belief:
        """The belief at a grid point."""
        time = self.start + (self.end - self.start) * index // self.arc.steps
        return Belief(time, self.arc.states[index], self.tubes.at(index))


class Predictor:
    """Makes forecasts for one model.

    Attributes:
        longest_step: a grid step (s) on which the bounds between grid points stay small.
        longest_forecast: the span (ns) beyond which a tube should start afresh from its radii.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        disturbance_bound: float,
        separation: Separation | None = None,
        lag: float = 0.0,
        actuator: Actuator = _IDEAL,
    ) -> None:
        """`separation` is for relative fixes. An arc's constants hold `lag` seconds beyond it."""
        self.separation, self.lag = separation, lag
        self.dynamics, self.disturbance_bound = dynamics, disturbance_bound
        self.damping = velocity_lipschitz(dynamics)
        self._model = model_of(dynamics)
        self.region_bounds = _padded(dynamics.region_bounds)
        self._execution = ExecutionModel(actuator, DETOUR * self.region_bounds[1], self.damping)
        self._longest_segment = collocation.longest_segment(dynamics)
        self.longest_step = self._longest_segment / 20.0
        self.longest_forecast = nanoseconds(min(5.0 * self._longest_segment, 1e9))

    def forecast(
        self,
        belief: Belief,
        duration: int,
        steps: int | None = None,
        thrust: Array | None = None,
        thrust_error: float = 0.0,
    ) -> Forecast:
        """Carry `belief` for `duration` (ns) in equal steps, under a constant `thrust`."""
        steps = steps or self.steps_for(duration)
        with np.errstate(all="ignore"):
            arc = self._arc(belief, seconds(duration) / steps, steps, thrust, thrust_error)
            return Forecast(belief.time, belief.time + duration, arc, belief.tube.along(arc))

    def coast(self, belief: Belief, duration: int, step: float = math.inf) -> list[Forecast]:
        """Coast for any `duration` (ns), as forecasts end to end, in steps of at most `step` s."""
        return self.hold(belief, duration, None, 0.0, step)

    def hold(
        self,
        belief: Belief,
        duration: int,
        thrust: Array | None,
        thrust_error: float,
        step: float = math.inf,
    ) -> list[Forecast]:
        """The same under a constant `thrust`."""
        forecasts: list[Forecast] = []
        end = belief.time + duration
        for left in range(-(-duration // self.longest_forecast), 0, -1):
            if forecasts:
                belief = forecasts[-1].belief(forecasts[-1].arc.steps)
            span = (end - belief.time) // left
            steps = self.steps_for(span, step)
            forecasts.append(self.forecast(belief, span, steps, thrust, thrust_error))
        return forecasts

    def parting(self, pending: float, duration: float) -> tuple[float, float]:
        """How far two paths part in `duration` seconds, if velocities differ by `pending`."""
        return self._execution.parting(pending, nanoseconds(duration))

    def execution(self, time: int) -> ExecutionModel:
        """For commands up to `time`. With relative fixes, ranges differ and so may disturbances."""
        model = self._execution
        if self.separation is None:
            return model
        end = time + model.actuator.longest_burn + 2 * model.actuator.timing_error
        return replace(model, pull=model.pull + self.range_slope(seconds(end)))

    def range_slope(self, time: float) -> float:
        """g + L_2 P: what each metre of range adds to w_c up to `time` (s), with relative fixes."""
        separation, second = self.separation, self.region_bounds[2]
        if separation is None:
            return 0.0
        error = separation.ephemeris_error if second else None
        return separation.gradient + (second * error(np.array([time])).item(0) if error else 0.0)

    def steps_for(self, duration: int, step: float = math.inf) -> int:
        """The fewest grid steps for `duration` (ns) that are no longer than `step` seconds."""
        return max(math.ceil(seconds(duration) / min(step, self.longest_step) - 1e-9), 1)

    def _arc(
        self, belief: Belief, step: float, steps: int, thrust: Array | None, thrust_error: float
    ) -> Arc:
        states, segments = self._integrate(belief, step, steps, thrust)
        span, residual = segments[0].span, max(0.0, *(each.residual for each in segments))
        residual = residual if math.isfinite(sum(states[-1].tolist())) else math.inf
        magnitude = 0.0 if thrust is None else length(thrust)
        fastest = largest(norms(states[:, 3:]))
        farthest = length(belief.state[:3]) + fastest * step * steps
        rounding = collocation.ROUNDING * farthest, collocation.ROUNDING * fastest
        radii = belief.tube.radii
        radii = radii[0] + steps * rounding[0], radii[1] + steps * rounding[1]

        # Assume bounds, find the tube that they imply, and check that they hold over that tube.
        assumed, in_region = self.region_bounds, True
        for _ in range(6):
            # The true speed exceeds the estimate's by no more than the defect's effect.
            speed = (fastest + step * (assumed[0] + magnitude)) / (1.0 - step * self.damping)
            defect = collocation.defect(
                assumed, self.damping, speed, magnitude, span, residual, self._model
            )
            forcing = self.disturbance_bound + thrust_error + defect
            acceleration = assumed[0] + self.damping * speed + magnitude + defect
            reach = grow(radii, step * steps, assumed[1], self.damping, forcing).item(2)
            if self.separation is not None:
                response = grow((0.0, 0.0), step * steps, assumed[1], self.damping, 1.0).item(2)
                times = seconds(belief.time) + step * np.arange(steps + 1.0)
                added = self.separation.push(
                    self.dynamics, times, states, magnitude + defect, reach, response, self.lag
                )
                forcing, reach = forcing + added, reach + added * response
            reach += acceleration * step * step / 8.0 + speed * self.lag
            local = _padded(self.dynamics.local_bounds(states[:, :3], float(reach), 3))
            if all(map(le, local, assumed)):
                break
            in_region = False
            wider = self.dynamics.local_bounds(states[:, :3], 2.0 * reach, HIGHEST_DERIVATIVE)
            assumed = tuple(map(max, _padded(wider), assumed))
        else:
            forcing = math.inf
        if slope := self._model.time_bounds[0]:
            # The transitions know F alone, so the change of p across the tube is a disturbance.
            forcing += slope * reach
        return Arc(
            self.dynamics,
            states,
            step,
            magnitude,
            forcing,
            rounding,
            local[:4],
            assumed[1],
            self.damping,
            speed,
            in_region and math.isfinite(forcing),
            segments,
        )

    def _integrate(
        self, belief: Belief, step: float, steps: int, thrust: Array | None
    ) -> tuple[Array, tuple[collocation.Segment, ...]]:
        """The states on the grid, and the segments, of which none is longer than the first."""
        width = -(-steps // max(math.ceil(steps * step / self._longest_segment), 1))
        states = np.empty((steps + 1, 6))
        states[0], segments = belief.state, []
        for first in range(0, steps, width):
            count = min(width, steps - first)
            time = seconds(belief.time) + first * step
            segment = collocation.solve(
                self.dynamics, states[first, None], thrust, count * step, time
            )
            weights = collocation.uniform_weights(count)
            states[first + 1 : first + count + 1] = segment.evaluate(weights)[:, 0]
            segments.append(segment)
        return states, tuple(segments)


def _padded(bounds: tuple[float, ...]) -> tuple[float, ...]:
    return bounds + (0.0,) * (4 - len(bounds))
