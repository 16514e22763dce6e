"""Where guidance is going."""

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.frames import OrbitFrame


def goal_states(mission: Mission, goal: tuple[float, float, float] | None, times: Array) -> Array:
    """The inertial states (N, 6) of a point that rests at `goal` from the target."""
    if goal is None or not any(goal):
        return mission.target.states(times)[:, 0]
    target = mission.target.sample(times)
    states: Array = target.states[:, 0]
    offset: Array = np.array([*goal, 0.0, 0.0, 0.0])
    if not np.cross(states[0, :3], states[0, 3:]).any():
        return states + offset
    shifted: Array = states + np.linalg.inv(OrbitFrame().sample(target).transforms) @ offset
    return shifted
