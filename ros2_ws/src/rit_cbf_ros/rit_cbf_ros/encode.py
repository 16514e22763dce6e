"""The controller's plain objects to messages."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from rit_cbf.events import (
    AttitudeFix,
    BodyFix,
    Change,
    Command,
    Decision,
    EscapePath,
    Estimate,
    Event,
    Execution,
    Measurement,
    Message,
    Order,
)
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import FOREVER, SECOND
from rit_cbf_msgs import msg
from rit_cbf_ros import topics
from rit_cbf_ros.inbox import InputId


def stamp(nanoseconds: int) -> Any:
    """A `builtin_interfaces/Time`."""
    sec, nanosec = divmod(int(nanoseconds), SECOND)
    return Time(sec=sec, nanosec=nanosec)


def point(values: Array) -> Any:
    """A `geometry_msgs/Point`."""
    x, y, z = map(float, values.tolist())
    return Point(x=x, y=y, z=z)


def vector(values: Array) -> Any:
    """A `geometry_msgs/Vector3`."""
    x, y, z = map(float, values.tolist())
    return Vector3(x=x, y=y, z=z)


def _cells(escape: EscapePath) -> list[Any]:
    times = escape.times.tolist()
    return [
        msg.EscapeCell(
            start=start, end=end, position=point(state[:3]), velocity=vector(state[3:]), reach=reach
        )
        for start, end, state, reach in zip(
            times, times[1:], escape.states, escape.reaches.tolist(), strict=False
        )
    ]


def input_ids(names: Iterable[InputId]) -> list[Any]:
    """The `inputs` of a tick or a status."""
    return [
        msg.InputId(topic=name.topic, stamp=stamp(name.stamp), checksum=name.checksum)
        for name in names
    ]


@dataclass(frozen=True)
class Encoder:
    """Makes the messages of one flight. `origin` is the stamp of mission time zero (ns)."""

    mission: Mission
    origin: int

    def stamp(self, time: int) -> Any:
        """The stamp of a mission time."""
        return stamp(self.origin + time)

    def header(self, time: int, frame: str | None = None) -> Any:
        """A header at a mission time, by default in the inertial frame."""
        frame = self.mission.station.frame if frame is None else frame
        return Header(stamp=self.stamp(time), frame_id=frame)

    def event(self, event: Event) -> tuple[topics.Topic, Any]:
        """An input of the controller, with its topic."""
        if isinstance(event, Measurement):
            fields = self._fix(event, event.frame)
            if event.shape is None:
                return topics.MEASUREMENT, msg.Measurement(**fields)
            shape = event.shape.flatten()
            return topics.SHAPED_MEASUREMENT, msg.ShapedMeasurement(shape=shape, **fields)
        if isinstance(event, Change | Message):
            raise ValueError(f"a {type(event).__name__} has no ROS message yet")
        if isinstance(event, BodyFix):
            return topics.BODY_FIX, msg.BodyFix(body=event.body, **self._fix(event))
        if isinstance(event, Order):
            return topics.ORDER, msg.Order(
                header=self.header(event.time),
                has_goal=event.goal is not None,
                goal=point(np.array(event.goal or (0.0, 0.0, 0.0))),
                law=event.law or "",
                abort=bool(event.abort),
            )
        if isinstance(event, AttitudeFix):
            raise TypeError("an AttitudeFix has no ROS 2 message")
        header, value = self.header(event.time), vector(event.vector)
        if isinstance(event, Execution):
            return topics.EXECUTION, msg.Execution(
                header=header,
                id=int(event.id),
                vector=value,
                executed=bool(event.executed),
                reason=event.reason,
            )
        return topics.GUIDANCE, Vector3Stamped(header=header, vector=value)

    def command(self, command: Command) -> Any:
        """An `Impulse` or a `Thrust`, as the actuator is."""
        shared = {
            "header": self.header(command.time),
            "id": int(command.id),
            "status": command.status.value,
        }
        if self.mission.actuator.impulsive:
            return msg.Impulse(delta_v=vector(command.vector), **shared)
        sec, nanosec = divmod(self.mission.timers.sample_period, SECOND)
        hold = Duration(sec=sec, nanosec=nanosec)
        return msg.Thrust(acceleration=vector(command.vector), hold=hold, **shared)

    def estimate(self, estimate: Estimate) -> Any:
        """An `Estimate`."""
        return msg.Estimate(
            header=self.header(estimate.time),
            position=point(estimate.state[:3]),
            velocity=vector(estimate.state[3:]),
            position_bound=float(estimate.position_bound),
            velocity_bound=float(estimate.velocity_bound),
        )

    def odometry(self, time: int, state: Array, child_frame: str) -> Any:
        """A state as `nav_msgs/Odometry`. The child frame has the inertial axes."""
        message = Odometry(header=self.header(time), child_frame_id=child_frame)
        message.pose.pose.position = point(state[:3])
        message.twist.twist.linear = vector(state[3:])
        return message

    def bodies(self, time: int, states: Mapping[str, Array]) -> Any:
        """A `TrueBodies`."""
        return msg.TrueBodies(
            header=self.header(time),
            names=list(states),
            positions=[point(state[:3]) for state in states.values()],
            velocities=[vector(state[3:]) for state in states.values()],
        )

    def status(self, decision: Decision, **bookkeeping: Any) -> Any:
        """A `SafetyStatus`, with the fields that a decision does not hold given by name."""
        if decision.command is not None:
            bookkeeping["command"] = vector(decision.command.vector)
            bookkeeping["command_id"] = int(decision.command.id)
        if decision.estimate is not None:
            bookkeeping["estimate"] = self.estimate(decision.estimate)
        return msg.SafetyStatus(
            header=self.header(decision.time),
            guaranteed=decision.guaranteed,
            status=decision.status.value,
            action=decision.action.value,
            lapses=[
                msg.Lapse(since=self.stamp(item.time), reason=item.reason.value, detail=item.detail)
                for item in decision.lapses
            ],
            warnings=list(decision.warnings),
            constraints=list(self.mission.constraint_names),
            margins=decision.margins.tolist(),
            binding=decision.binding,
            execution_time=self.stamp(decision.execution_time),
            nominal=vector(decision.nominal),
            has_command=decision.command is not None,
            has_estimate=decision.estimate is not None,
            dwell_remaining=int(decision.dwell_remaining),
            time_to_measurement=int(decision.time_to_measurement),
            delta_v=float(decision.delta_v),
            **bookkeeping,
        )

    def assurance(self, decision: Decision, sequence: int, escape: EscapePath | None) -> Any:
        """An `Assurance`, with as much of the decision's escape as is to be shown."""
        return msg.Assurance(
            header=self.header(decision.time),
            sequence=sequence,
            assured=decision.assured,
            escape=[] if escape is None else _cells(escape),
        )

    def outlook(self, decision: Decision, sequence: int) -> Any:
        """An `Outlook`."""
        message = msg.Outlook(header=self.header(decision.time), sequence=sequence)
        if (until := decision.assured_until) is not None:
            message.has_assured_until, message.assured_until = True, int(until)
            message.time_left = FOREVER if until == FOREVER else int(until - decision.time)
        if decision.advice is not None:
            message.has_advice, message.advice = True, vector(decision.advice)
        return message

    def _fix(self, fix: Measurement | BodyFix, frame: str | None = None) -> dict[str, Any]:
        return {
            "header": self.header(fix.time, frame),
            "position": point(fix.state[:3]),
            "velocity": vector(fix.state[3:]),
            "position_bound": float(fix.position_bound),
            "velocity_bound": float(fix.velocity_bound),
            "next_measurement_time": self.stamp(fix.next_time),
        }
