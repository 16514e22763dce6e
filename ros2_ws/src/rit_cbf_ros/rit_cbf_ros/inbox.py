"""Puts messages from several topics back into one order.

DDS keeps the order within a topic only. A tick or a status therefore names its inputs, and the
receiver takes exactly those from its inbox.
"""

import struct
import zlib
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rit_cbf.events import Event
from rit_cbf_ros import decode, topics


class InputId(NamedTuple):
    """`rit_cbf_msgs/InputId`, with the stamp in nanoseconds."""

    topic: str
    stamp: int
    checksum: int


@dataclass(frozen=True, eq=False)
class Input:
    """A message from one of `topics.INPUTS`."""

    id: InputId
    message: Any

    def event(self, origin: int) -> Event:
        """The message in mission time."""
        return decode.event(self.id.topic, self.message, origin)


def identify(topic: str, message: Any) -> InputId:
    """Name a message by its content, which is the same for every receiver and in a bag."""
    numbers, text = _content(topic, message)
    content = struct.pack(f"<{len(numbers)}d", *numbers) + (message.header.frame_id + text).encode()
    return InputId(topic, decode.stamp(message.header.stamp), zlib.crc32(content))


def _content(topic: str, message: Any) -> tuple[list[float], str]:
    if topic == topics.GUIDANCE.name:
        return [*decode.vector(message.vector)], ""
    if topic == topics.EXECUTION.name:
        return [*decode.vector(message.vector), message.id, message.executed], ""
    if topic == topics.ORDER.name:
        return [*decode.vector(message.goal), message.has_goal, message.abort], message.law
    numbers = [*decode.state(message.position, message.velocity), message.position_bound]
    numbers += [message.velocity_bound, decode.stamp(message.next_measurement_time)]
    if topic == topics.SHAPED_MEASUREMENT.name:
        numbers += [*message.shape]
    return numbers, message.body if topic == topics.BODY_FIX.name else ""


def named_inputs(messages: Iterable[Any]) -> list[InputId]:
    """The `inputs` of a tick or a status."""
    return [InputId(item.topic, decode.stamp(item.stamp), item.checksum) for item in messages]


class Inbox:
    """Messages that have arrived and are not yet used. When full, it forgets the oldest."""

    def __init__(self, capacity: int | None = 10 * topics.QUEUE_DEPTH) -> None:
        self._waiting: deque[Input] = deque(maxlen=capacity)

    def __iter__(self) -> Iterator[Input]:
        return iter(self._waiting)

    def add(self, topic: str, message: Any) -> Input:
        """Keep a message, in the order of arrival."""
        self._waiting.append(Input(identify(topic, message), message))
        return self._waiting[-1]

    def take(self, wanted: Sequence[InputId]) -> list[Input] | None:
        """Remove and return these, in this order. If one is absent, remove none: None."""
        found = self._find(wanted)
        return self._remove(found) if len(found) == len(wanted) else None

    def take_present(self, wanted: Sequence[InputId]) -> list[Input]:
        """Remove and return those of them that have come."""
        return self._remove(self._find(wanted))

    def absent(self, wanted: Sequence[InputId]) -> list[InputId]:
        """Those of them that have not come."""
        found = Counter(item.id for item in self._find(wanted))
        return list((Counter(wanted) - found).elements())

    def take_all(self) -> list[Input]:
        """Remove and return everything, in the order of arrival."""
        taken = list(self._waiting)
        self._waiting.clear()
        return taken

    def _find(self, wanted: Sequence[InputId]) -> list[Input]:
        found: list[Input] = []
        for name in wanted:
            match = next(
                (item for item in self._waiting if item.id == name and item not in found), None
            )
            if match is not None:
                found.append(match)
        return found

    def _remove(self, found: list[Input]) -> list[Input]:
        for item in found:
            self._waiting.remove(item)
        return found
