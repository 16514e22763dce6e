"""Sorts a bag's messages by spacecraft and topic, and leaves foreign topics out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rit_cbf_recording.bags.definitions import deserialise
from rit_cbf_recording.bags.reader import Bag, read_bag
from rit_cbf_recording.bags.values import BagError, Channel, Record
from rit_cbf_ros import probes, topics
from rit_cbf_ros.topics import Topic

# These have types of their own, so they are found under any name.
_BY_TYPE = (
    *topics.MEASUREMENTS,
    topics.BODY_FIX,
    topics.ORDER,
    topics.EXECUTION,
    topics.ORIGIN,
    topics.IMPULSE,
    topics.THRUST,
    topics.STATUS,
    topics.ASSURANCE,
    topics.OUTLOOK,
    topics.FLIGHT,
    topics.INCARNATION,
    topics.TRUE_BODIES,
    topics.VERDICT,
)
_BY_NAME = topics.GUIDANCE, topics.TRUTH


@dataclass(frozen=True)
class Spacecraft:
    """The messages of one namespace."""

    bag: Path
    namespace: str
    cut_short: bool
    records: Mapping[Topic, list[Record]]

    def messages(self, topic: Topic) -> Iterator[tuple[int, Any]]:
        """Each message of a topic, with the time at which it was recorded."""
        for record in self.records[topic]:
            try:
                yield record.time, deserialise(record)
            except Exception as error:  # Generated code meets bad bytes with any kind of error.
                raise BagError(
                    f"{self.bag} is damaged, or of another version: a message on "
                    f"{record.channel.topic} is no {record.channel.type_name} ({error})"
                ) from error


def read_spacecraft(path: Path, namespace: str | None = None) -> list[Spacecraft]:
    """Every spacecraft whose decisions a bag holds, or only the one in `namespace`."""
    bag = read_bag(path, lambda channel: _topic_of(channel) is not None)
    channels: dict[Channel, list[Record]] = defaultdict(list)
    for record in bag.records:
        if probes.sender_of(record.data) is None:  # Another recorder may have caught one.
            channels[record.channel].append(record)
    spaces = sorted({_namespace(each) for each in channels if _topic_of(each) is topics.STATUS})
    if not spaces:
        held = ", ".join(sorted({channel.topic for channel in channels}))
        raise BagError(
            f"{bag.path} holds no decision: it has {f'{held}, but ' * bool(held)}no "
            f"{topics.STATUS.type_name}. Record the controller's status topic too"
        )
    chosen = spaces if namespace is None else [f"/{namespace.strip('/')}"]
    if chosen[0] not in spaces:
        raise BagError(
            f"{bag.path} has no controller in the namespace {chosen[0]}; "
            f"it has one in {', '.join(spaces)}"
        )
    return [_gather(bag, channels, space, alone=len(spaces) == 1) for space in chosen]


def _gather(
    bag: Bag, channels: Mapping[Channel, list[Record]], namespace: str, *, alone: bool
) -> Spacecraft:
    records = {}
    for topic in *_BY_TYPE, *_BY_NAME:
        typed = [channel for channel in channels if _topic_of(channel) is topic]
        near = [channel for channel in typed if _namespace(channel) == namespace]
        named = [channel for channel in near if channel.topic.endswith(f"/{topic.name}")]
        found = named or near or typed * (alone and topic in _BY_TYPE)
        records[topic] = [record for channel in found for record in channels[channel]]
    return Spacecraft(bag.path, namespace, bag.cut_short, records)


def _topic_of(channel: Channel) -> Topic | None:
    name = channel.topic.rpartition("/")[2]
    candidates = *_BY_TYPE, *(topic for topic in _BY_NAME if topic.name == name)
    return next((topic for topic in candidates if topic.type_name == channel.type_name), None)


def _namespace(channel: Channel) -> str:
    return f"/{channel.topic.rpartition('/')[0].strip('/')}"
