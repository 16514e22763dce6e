"""The bag recorder node: it writes every topic of a flight into the run folder's bag."""

import functools
import time
from dataclasses import replace

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rit_cbf_msgs.msg import SafetyStatus, Verdict
from rit_cbf_recording.bags.definitions import typestore
from rit_cbf_recording.bags.metadata import Offer
from rit_cbf_recording.bags.reader import BAG_FOLDER
from rit_cbf_recording.bags.values import BagError, Channel
from rit_cbf_recording.bags.writer import BagWriter
from rit_cbf_recording.nodes.observer import BATCH, Observer
from rit_cbf_ros import decode, topics
from rit_cbf_ros.clock import ClockMode
from rit_cbf_ros.endpoints import installed
from rit_cbf_ros.process import Exit, NodeError

FLUSH_PERIOD = 0.4
"""Seconds between flushes. A kill loses that much, which must stay well under a second."""

_QUIET_BATCHES = 10

# Presence and the handshake are left out: played back, they would pass for absent nodes.
_RECORDED = (
    topics.FLIGHT,
    topics.INCARNATION,
    topics.ORIGIN,
    topics.TRUTH,
    topics.TRUE_BODIES,
    topics.ESTIMATE,
    topics.ASSURANCE,
    topics.OUTLOOK,
    topics.STATUS,
    topics.ODOMETRY,
    topics.MARKERS,
    topics.DIAGNOSTICS,
    topics.VERDICT,
)


class BagRecorderNode(Observer):
    """Writes messages as they come off the wire."""

    role = "bag_recorder"

    def __init__(self) -> None:
        super().__init__()
        self._channels: dict[str, Channel] = {}
        self._arrived: list[tuple[Channel, bytes, int]] = []
        self._decisions = 0
        self._status = b""
        self._end: int | None = None
        self._closing = False
        self._flushed = time.monotonic()
        typestore()  # Slow enough to matter in flight.

        for topic in topics.INPUTS:
            self.listen_to_input(topic, functools.partial(self._on_message, topic), raw=True)
        recorded = [*_RECORDED, topics.command_topic(self.scenario.mission.actuator.impulsive)]
        if self.mode is ClockMode.LOCKSTEP:
            recorded += topics.CLOCK, topics.TICK
        for topic in recorded + [topics.TF] * installed(topics.TF):
            self._listen(topic)
        self._listen(topics.NAVIGATION, best_effort=True)
        if self.mode is ClockMode.EXTERNAL:
            self._listen(replace(topics.CLOCK, name="/clock"), best_effort=True)
        try:
            self._writer = BagWriter(self.folder / BAG_FOLDER)
        except BagError as error:
            raise NodeError(str(error)) from error

    def work(self) -> float:
        """Write what has come, and end with the flight's last decision."""
        try:
            self._write()
        except BagError as error:
            raise NodeError(str(error), Exit.FAILED) from error
        self.acknowledge(self._decisions)
        if self._end is not None and self._status:
            status = deserialize_message(self._status, SafetyStatus)
            self.finished = decode.stamp(status.header.stamp) >= self._end
        time.sleep(BATCH)
        return 0.0

    def close(self, cause: str, status: Exit) -> Exit:
        """Take the last messages in, and close the bag."""
        try:
            self._write(flush=True)
            if cause and status is Exit.DONE:
                self.hear_out(cause)
            self._closing = True
            for _ in range(_QUIET_BATCHES):
                time.sleep(BATCH)
                self.pump.deliver()
            self._write()
            self._writer.close()
        except BagError as error:
            self.get_logger().error(str(error))
            return Exit.FAILED
        # The simulator would wait for ever for a recorder that has left; a testbed has no end.
        left_early = not self.finished and "plant" in self.roster.peers
        return status or (Exit.FAILED if left_early else Exit.DONE)

    def _listen(self, topic: topics.Topic, *, best_effort: bool = False) -> None:
        # The queue holds a whole batch, also of a topic of which others want only the newest.
        deep = replace(topic, depth=topics.QUEUE_DEPTH)
        callback = functools.partial(self._on_message, topic)
        self.endpoints.listen(deep, callback, best_effort=best_effort, raw=True)

    def _on_message(self, topic: topics.Topic, data: bytes) -> None:
        if self._closing and topic is topics.STATUS:
            return  # The flight may be going on, and this one's inputs could come too late.
        channel = self._channels.get(topic.name) or self._declare(topic)
        self._arrived.append((channel, data, time.time_ns()))
        if topic is topics.STATUS:
            self._decisions, self._status = self._decisions + 1, data
        elif topic is topics.VERDICT:
            verdict = deserialize_message(data, Verdict)
            self._end = decode.stamp(verdict.stamp) if verdict.complete else None

    def _declare(self, topic: topics.Topic) -> Channel:
        channel = Channel(self.resolve_topic_name(topic.name), topic.type_name)
        offer = Offer(topic.depth, latched=topic.latched)
        if offered := [o.qos_profile for o in self.get_publishers_info_by_topic(channel.topic)]:
            offer = Offer(
                topic.depth,
                all(each.reliability == ReliabilityPolicy.RELIABLE for each in offered),
                all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offered),
            )
        self._writer.declare(channel, offer)
        self._channels[topic.name] = channel
        return channel

    def _write(self, *, flush: bool = False) -> None:
        arrived, self._arrived = self._arrived, []
        for entry in arrived:
            self._writer.write(*entry)
        if flush or time.monotonic() >= self._flushed + FLUSH_PERIOD:
            self._flushed = time.monotonic()
            self._writer.flush()
