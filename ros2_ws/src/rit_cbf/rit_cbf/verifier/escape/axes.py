"""An escape's commands against the limit of each axis (docs/escapes.md, "Real thrusters")."""

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.admissible import LEEWAY, Turning
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.verifier.escape.plan import Plan


def turning_of(mission: Mission, plan: Plan, delays: Indices) -> Turning | None:
    """The frame whenever each segment's command may be sent, as far as `delays` go."""
    if (axes := mission.actuator.axes) is None:
        return None
    edges, period = plan.edges[: len(delays) + 1], mission.timers.sample_period
    if mission.actuator.impulsive:
        return axes.over(edges[:-1], edges[:-1] + delays)
    return axes.over(edges[:-1] // period * period, (edges[1:] - 1) // period * period)


def keeps_axes(
    mission: Mission, turning: Turning | None, plan: Plan, feedback: Array, turned: Array | float
) -> bool:
    """Whether the first segments do, with this feedback, and `turned` by so much as they are sent.

    An input tolerance is checked in use.
    """
    if turning is None or (axes := mission.actuator.axes) is None:
        return True
    count = len(feedback)
    steering = np.where(plan.burns[:count] == plan.edges[0], 0.0, feedback) + turned
    components = turning.components(plan.commands[:count]) + steering[:, None]
    return bool((components / LEEWAY <= axes.limits).all())
