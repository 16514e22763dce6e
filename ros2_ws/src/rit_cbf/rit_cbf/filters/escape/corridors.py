"""A first guess at an escape through a corridor that turns (docs/tumbling.md, "The search")."""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from rit_cbf.constraints.barriers import ApproachCone
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.filters import tuning
from rit_cbf.model.arrays import Array, Indices, length
from rit_cbf.model.timers import seconds
from rit_cbf.model.tumble import BodyFrame
from rit_cbf.verifier.escape.plan import InitialSet


def corridor_of(initial: InitialSet) -> tuple[Constraint, Array] | None:
    """The first cone in the body frame that the escape must fly along, and a point on its axis.

    That point is out of the cone's range, or else as far out as the thrusters can follow with ease.
    """
    now = np.array([seconds(initial.belief.time)])
    for constraint in initial.mission.constraints:
        barrier = constraint.barrier
        cone, reach = (
            (barrier.shape, barrier.radius) if isinstance(barrier, WithinRange) else (barrier, None)
        )
        turns = isinstance(constraint.frame, BodyFrame) and now[0] <= constraint.window[1]
        if not (turns and isinstance(cone, ApproachCone)):
            continue
        placement = constraint.place(now)
        here = placement.relative(initial.belief.state[None])[0, 0, :3]
        if reach is None:
            easy = _easy_thrust(initial) / (placement.frame.gains[2] + 1e-30)
            return constraint, cone.apex + min(length(here - cone.apex), easy) * cone.axis
        if length(here) < (clear := tuning.CLEAR_OF_RANGE * reach):
            along = float(cone.apex @ cone.axis)
            way = math.sqrt(max(along**2 + clear**2 - length(cone.apex) ** 2, 0.0)) - along
            return constraint, cone.apex + way * cone.axis
    return None


def along_corridor(
    initial: InitialSet, constraint: Constraint, point: Array, times: Indices
) -> Array:
    """Inertial states (N, 6) that lead to that point, and stay until the corridor binds no more."""
    clock, state = times / 1e9, initial.belief.state
    placement, now = constraint.place(clock), float(clock[0])
    origins, transforms = placement.anchors.states[:, 0], placement.frame.transforms
    (opens, closes), goal = constraint.window, np.append(point, np.zeros(3))
    ranged = isinstance(constraint.barrier, WithinRange)
    if now < opens and not ranged:
        # Until it opens, the way is straight in inertial axes.
        there = constraint.place(np.array([opens])).frame.at_rest(point)[0]
        offsets = placement.frame.at_rest(point)
        early = clock < opens
        offsets[early] = _cubic(state - origins[0], there, opens - now, clock[early] - now)
    else:
        here = transforms[0] @ (state - origins[0])
        way, thrust = length(point - here[:3]), _easy_thrust(initial)
        # The cubic's own acceleration, and that of Coriolis, each take no more than is easy.
        span = max(math.sqrt(6.0 * way / thrust), 3.0 * placement.frame.gains[1] * way / thrust)
        span = max(span, 2.0 * float(np.diff(clock[:4]).max(initial=1.0)))
        seen = _cubic(here, goal, span, np.minimum(clock - now, span))
        offsets = np.linalg.solve(transforms, seen[..., None])[..., 0].astype(float)
        closes = min(closes, now + span) if ranged else closes
    last = min(int(clock.searchsorted(closes)), len(clock) - 1)
    offsets[last:, :3] = offsets[last, :3] + (clock[last:, None] - clock[last]) * offsets[last, 3:]
    offsets[last:, 3:] = offsets[last, 3:]
    states: Array = origins + offsets
    return states


def _cubic(first: Array, last: Array, span: float, elapsed: Array) -> Array:
    ends = np.array([first, last])
    path = CubicHermiteSpline([0.0, span], ends[:, :3], ends[:, 3:])
    return np.hstack((path(elapsed), path(elapsed, 1)))


def _easy_thrust(initial: InitialSet) -> float:
    """An acceleration (m/s²) that leaves most of the actuator to feedback and to corrections."""
    actuator, timers = initial.mission.actuator, initial.mission.timers
    spacing = max(timers.dwell_time + timers.sample_period, timers.max_measurement_interval // 2)
    return tuning.EASY_SHARE * actuator.sure_limit / (seconds(spacing) if actuator.impulsive else 1)
