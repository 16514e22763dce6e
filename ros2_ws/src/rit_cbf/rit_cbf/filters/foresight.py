"""Without an escape, the search looks along the predicted motion for as long as braking takes.

After an impulse, or none, the estimate's own coast must keep each constraint for a further

    T = (v + |u|) / 2a

Here v is the speed in the constraint's frame, u is guidance's command, and a is two thirds of the
actuator's limit for each dwell time. For a keep-out zone, T is at most √(2 R/a), the time to step
aside by its largest semi-axis R. It is never over an orbit, or 20 fixes. That coast has no tube but
the impulse's own error, since later fixes and burns deal with the rest.
"""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.filters import tuning
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.timers import seconds
from rit_cbf.monitor import Problem
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.impulsive import ImpulseCondition
from rit_cbf.verifier.verdict import Condition, Rows, admissible_of


class Foresight:
    """Says whether the estimate's coast after an impulse leaves room to brake. It proves nothing.

    Later fixes and burns will deal with the errors, so the coast has no tube.
    """

    def __init__(self) -> None:
        self._clear: tuple[int, int] | None = None

    def objection(self, problem: Problem, nominal: Array) -> Condition | None:
        """What a command must meet besides Theorem 1, unless `nominal` meets it."""
        mission, now = problem.mission, problem.opportunity
        clear, self._clear = self._clear, None
        if not mission.foresight:
            return None
        if clear and not nominal.any() and clear[0] == problem.fix_time and now.time < clear[1]:
            self._clear = clear
            return None
        state, start = problem.estimate(), np.array([seconds(now.time)])
        if mission.station.relative:
            state = state + mission.target.states(start)[0, 0]
        constraints = [
            _stretched(mission, each, start, state, nominal) for each in mission.constraints
        ]
        longest = max(each.drift_time for each in constraints)
        if not longest > seconds(mission.timers.sample_period):
            return None
        exact = [Belief(now.time, state, mission.tube(0.0, 0.0))]
        ahead = replace(mission, constraints=tuple(constraints))
        condition = ImpulseCondition(ahead, Predictor(mission.dynamics, 0.0), exact, now.rest)
        if condition.bounds(nominal).max() > 0.0 and condition.in_region:
            return condition
        if not nominal.any():
            self._clear = problem.fix_time, now.time + now.rest - now.wait
        return None


def _stretched(
    mission: Mission, constraint: Constraint, start: Array, state: Array, nominal: Array
) -> Constraint:
    """The constraint where it is modelled, to be kept for its braking time past the horizon.

    A coast of v / 2a covers the distance to stop in. A zone may also be passed to one side.
    """
    timers, error = mission.timers, constraint.placement_error
    rest = seconds(timers.next_sample(timers.dwell_time + 1))
    braking = tuning.BRAKING_SHARE * mission.actuator.sure_limit / rest + 1e-300
    relative = constraint.place(start).relative(state[None])
    time = (float(norms(relative[..., 3:]).max()) + length(nominal)) / (2.0 * braking)
    if isinstance(constraint.barrier, KeepOut):
        time = min(time, math.sqrt(2.0 * constraint.barrier.semi_axes.max() / braking))
    time = min(time, tuning.FORESIGHT_FIXES * seconds(timers.max_measurement_interval))
    time = min(time, 2.0 * math.pi / (mission.natural_rate + 1e-150))
    return replace(
        constraint,
        # Passive safety looks far ahead anyway.
        drift_time=0.0 if constraint.drift_time or constraint.lookahead else time,
        drifts_outlast=False,
        lookahead=0.0,
        placement_error=error and replace(error, shifts=(), tilts=()),
    )


class Both:
    """Two conditions on the same rows, as one."""

    def __init__(self, first: Condition, second: Condition) -> None:
        self._parts, self.admissible = (first, second), admissible_of(first)

    @property
    def in_region(self) -> bool:
        """Whether both are."""
        return all(part.in_region for part in self._parts)

    def bounds(self, command: Array) -> Array:
        """The larger of each row."""
        return np.maximum(*(part.bounds(command) for part in self._parts))

    def excess(self, command: Array) -> Array:
        """The larger of each row."""
        return np.maximum(*(part.excess(command) for part in self._parts))

    def linearise(self, command: Array) -> Rows:
        """The rows of both."""
        rows = (part.linearise(command) for part in self._parts)
        return Rows(*map(np.concatenate, zip(*rows, strict=True)))
