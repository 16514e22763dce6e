"""Whether a flight may begin."""

from dataclasses import replace

import numpy as np

from rit_cbf.constraints.robust import bound_instant, bound_steps, grid_times
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import nanoseconds
from rit_cbf.tubes.prediction import Belief, Predictor


def start_problem(mission: Mission, state: Array) -> str | None:
    """Why the true `state` at time zero is an unsafe start, or None if it is safe."""
    dynamics = mission.dynamics
    if dynamics.local_bounds(np.array([state[:3]] * 2), 0.0, 0)[0] > dynamics.region_bounds[0]:
        return "the start lies outside the region where the dynamics' constants hold"
    exact = Belief(0, state, mission.tube(0.0, 0.0))
    for constraint in mission.constraints:
        checks = [("the start breaks", bound_instant(constraint, exact, 0.0))]
        if mission.escape == "off":
            checks.append(
                (
                    "the start is too fast for",
                    bound_instant(constraint, exact, constraint.lookahead),
                )
            )
        else:
            constraint = replace(constraint, lookahead=0.0)
        if constraint.drift_time:
            drift = Predictor(dynamics, 0.0).coast(exact, nanoseconds(constraint.drift_time))
            kept = constraint.on_drift_from(0.0)
            peaks = [bound_steps(kept.place(grid_times(part)), part) for part in drift]
            worst = np.concatenate([peak.values for peak in peaks]).max(axis=0)
            checks.append(("the free drift from the start breaks", worst))
        for fault, values in checks:
            row = int(values.argmax())
            if values[row] > 0.0:
                excess = f"{values[row]:.6g} {constraint.barrier.unit}"
                return f"{fault} the constraint {constraint.names[row]!r}, by {excess}"
    return None
