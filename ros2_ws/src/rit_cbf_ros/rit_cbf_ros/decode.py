"""Messages to the controller's plain objects.

Only attributes are read, so the objects of a bag reader serve as well as rclpy's. `origin` is the
stamp of mission time zero, in nanoseconds.
"""

from typing import Any

import numpy as np

from rit_cbf.events import (
    Action,
    BodyFix,
    Command,
    Decision,
    EscapePath,
    Estimate,
    Event,
    Execution,
    Lapse,
    Measurement,
    Order,
    Proposal,
    Reason,
    Status,
)
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import SECOND
from rit_cbf_ros import topics


def stamp(message: Any) -> int:
    """A `builtin_interfaces/Time` in nanoseconds."""
    return int(message.sec) * SECOND + int(message.nanosec)


def vector(message: Any) -> Array:
    """A point or a vector."""
    return np.array((message.x, message.y, message.z))


def state(position: Any, velocity: Any) -> Array:
    """A point and a vector as one state."""
    return np.array((position.x, position.y, position.z, velocity.x, velocity.y, velocity.z))


def odometry_state(message: Any) -> Array:
    """The state in a `nav_msgs/Odometry` whose orientation is the identity."""
    return state(message.pose.pose.position, message.twist.twist.linear)


def bodies(message: Any) -> dict[str, Array]:
    """The states in a `TrueBodies`, by name."""
    return dict(zip(message.names, map(state, message.positions, message.velocities), strict=False))


def event(topic: str, message: Any, origin: int) -> Event:
    """A message from one of `topics.INPUTS`."""
    time = stamp(message.header.stamp) - origin
    if topic == topics.MEASUREMENT.name:
        return Measurement(time, *_fix(message, origin), message.header.frame_id)
    if topic == topics.SHAPED_MEASUREMENT.name:
        shape = np.reshape(message.shape, (6, 6))
        return Measurement(time, *_fix(message, origin), message.header.frame_id, shape)
    if topic == topics.BODY_FIX.name:
        return BodyFix(time, message.body, *_fix(message, origin))
    if topic == topics.ORDER.name:
        goal = (message.goal.x, message.goal.y, message.goal.z) if message.has_goal else None
        return Order(time, goal, message.law or None, bool(message.abort))
    if topic == topics.EXECUTION.name:
        executed = bool(message.executed)
        return Execution(message.id, time, vector(message.vector), executed, message.reason)
    return Proposal(time, vector(message.vector))


def _fix(message: Any, origin: int) -> tuple[Array, float, float, int]:
    return (
        state(message.position, message.velocity),
        message.position_bound,
        message.velocity_bound,
        stamp(message.next_measurement_time) - origin,
    )


def command(message: Any, origin: int) -> Command:
    """An `Impulse` or a `Thrust`. A status that is not known counts as uncertified."""
    value = message.delta_v if hasattr(message, "delta_v") else message.acceleration
    status = next((known for known in Status if known == message.status), Status.UNCERTIFIED)
    return Command(message.id, stamp(message.header.stamp) - origin, vector(value), status)


def decision_key(message: Any) -> tuple[int, int]:
    """What a `SafetyStatus`, its `Assurance` and its `Outlook` have in common."""
    return stamp(message.header.stamp), int(message.sequence)


def decision(message: Any, origin: int, assurance: Any = None, outlook: Any = None) -> Decision:
    """A `SafetyStatus`, with its `Assurance` and its `Outlook` if they are at hand.

    The command is the one decided, also if it was then withheld.
    """
    time, status = stamp(message.header.stamp) - origin, Status(message.status)
    execution_time = stamp(message.execution_time) - origin
    decided = estimate = None
    if message.has_command:
        decided = Command(message.command_id, execution_time, vector(message.command), status)
    if message.has_estimate:
        held = message.estimate
        centre = state(held.position, held.velocity)
        estimate = Estimate(time, centre, held.position_bound, held.velocity_bound)
    assured = assurance is not None and bool(assurance.assured)
    reaches = assured and outlook is not None and outlook.has_assured_until
    return Decision(
        time=time,
        execution_time=execution_time,
        status=status,
        action=Action(message.action),
        command=decided,
        nominal=vector(message.nominal),
        estimate=estimate,
        margins=np.array(message.margins, dtype=float),
        binding=message.binding,
        lapses=tuple(
            Lapse(stamp(lapse.since) - origin, Reason(lapse.reason), lapse.detail)
            for lapse in message.lapses
        ),
        warnings=tuple(message.warnings),
        dwell_remaining=message.dwell_remaining,
        time_to_measurement=message.time_to_measurement,
        delta_v=message.delta_v,
        assured=assured,
        escape=_escape(assurance.escape) if assurance is not None and assurance.escape else None,
        assured_until=int(outlook.assured_until) if reaches else None,
        advice=vector(outlook.advice) if outlook is not None and outlook.has_advice else None,
    )


def _escape(segments: list[Any]) -> EscapePath:
    return EscapePath(
        np.array([*(segment.start for segment in segments), segments[-1].end], dtype=np.int64),
        np.array([state(segment.position, segment.velocity) for segment in segments]),
        np.array([segment.reach for segment in segments]),
    )
