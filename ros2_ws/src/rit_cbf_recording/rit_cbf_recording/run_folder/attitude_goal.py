"""How near the true attitude came to its goal, and how soon."""

import math
from typing import Any

from orbit_sim.verdict import Truth
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario


class AttitudeGoal:
    """Judged at the samples. A body to point at is taken where the model has it."""

    def __init__(self, scenario: Scenario) -> None:
        plan = scenario.attitude
        self._goal, self._tolerance = (plan.goal, plan.tolerance) if plan else (None, 0.0)
        self._error: float | None = None
        self._settled: float | None = None

    def sample(self, truth: Truth | None) -> None:
        """Move on to a sample."""
        if self._goal is None or truth is None or truth.quaternion is None:
            return
        self._error = length(self._goal.error(truth.quaternion, truth.time))
        if not self._error <= self._tolerance:
            self._settled = None
        elif self._settled is None:
            self._settled = seconds(truth.time)

    def joined(self, goals: dict[str, Any]) -> dict[str, Any]:
        """The summary's keys on goals, with this one among them."""
        if self._error is None:
            return goals
        own = {"error": self._error, "tolerance": self._tolerance, "settled": self._settled}
        reached = self._settled is not None and goals["goal_reached"] is not False
        return goals | {"goal_reached": reached, "attitude_goal": own}


def attitude_words(goal: dict[str, Any]) -> str:
    """For the terminal."""
    error = math.nan if goal["error"] is None else math.degrees(goal["error"])
    tolerance = math.degrees(goal["tolerance"])
    if goal["settled"] is None:
        return f"the attitude ended {error:.4g} deg from it, and the tolerance is {tolerance:g} deg"
    return f"the attitude is within {tolerance:g} deg of it from {goal['settled']:.10g} s on"
