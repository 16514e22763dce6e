"""An escape's commands against the limit of each axis (docs/escapes.md, "Real thrusters")."""

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.admissible import LEEWAY, Turning
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.verifier.escape.plan import InitialSet, Plan


def turning_of(mission: Mission, plan: Plan, delays: Indices) -> Turning | None:
    """The frame whenever each segment's command may be sent, as far as `delays` go."""
    if (axes := mission.actuator.axes) is None:
        return None
    edges, period = plan.edges[: len(delays) + 1], mission.timers.sample_period
    if mission.actuator.impulsive:
        turning = axes.over(edges[:-1], edges[:-1] + delays)
    else:
        turning = axes.over(edges[:-1] // period * period, (edges[1:] - 1) // period * period)
    if mission.alignment is None:
        return turning
    # The turn of a command is known only for an impulse that is sent at once.
    known = (edges[:-1] == plan.edges[0]) & mission.actuator.impulsive
    return turning._replace(sags=turning.sags + mission.alignment.command_angle * ~known)


def keeps_axes(initial: InitialSet, turning: Turning | None, plan: Plan, feedback: Array) -> bool:
    """Whether the first segments do, with this feedback. An input tolerance is checked in use."""
    actuator = initial.mission.actuator
    if turning is None or actuator.axes is None:
        return True
    count = len(feedback)
    steering = np.where(plan.burns[:count] == plan.edges[0], 0.0, feedback)
    commands = plan.commands[:count].copy()
    if initial.axes is not None and actuator.impulsive:
        commands[0] = commands[0] @ initial.axes
    components = turning.components(commands) + steering[:, None]
    return bool((components / LEEWAY <= actuator.axes.limits).all())
