"""metadata.yaml, in version 9: what `ros2 bag` writes and reads in Jazzy and Kilted."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rit_cbf_recording.bags.definitions import type_hash
from rit_cbf_recording.bags.values import Channel

FORMAT_KEY = "rit_cbf_format_version"
FORMAT_VERSION = 1
"""Of the topics and messages that make up a recording."""


@dataclass(frozen=True)
class Offer:
    """The QoS of a publisher, which `ros2 bag play` offers again."""

    depth: int
    reliable: bool = True
    latched: bool = False


@dataclass
class Part:
    """One file of a bag, with its first and last times (ns) and its messages by topic."""

    name: str
    start: int = 0
    end: int = 0
    counts: Counter[str] = field(default_factory=Counter)


def qos_profiles(offer: Offer) -> list[dict[str, Any]]:
    """The value of `offered_qos_profiles`."""
    infinite = {"sec": 9223372036, "nsec": 854775807}
    profile = {
        "history": "keep_last",
        "depth": offer.depth,
        "reliability": "reliable" if offer.reliable else "best_effort",
        "durability": "transient_local" if offer.latched else "volatile",
        "deadline": dict(infinite),
        "lifespan": dict(infinite),
        "liveliness": "automatic",
        "liveliness_lease_duration": dict(infinite),
        "avoid_ros_namespace_conventions": False,
    }
    return [profile]


def describe(parts: Sequence[Part], offers: Mapping[Channel, Offer]) -> dict[str, Any]:
    """The metadata of a bag that consists of these files."""
    return {
        "version": 9,
        "storage_identifier": "mcap",
        **_extent(parts),
        "topics_with_message_count": [
            {
                "topic_metadata": {
                    "name": channel.topic,
                    "type": channel.type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": qos_profiles(offer),
                    "type_description_hash": type_hash(channel.type_name),
                },
                "message_count": sum(part.counts[channel.topic] for part in parts),
            }
            for channel, offer in offers.items()
        ],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [part.name for part in parts],
        "files": [{"path": part.name, **_extent([part])} for part in parts],
        "custom_data": {FORMAT_KEY: str(FORMAT_VERSION)},
        "ros_distro": os.environ.get("ROS_DISTRO", ""),
    }


def _extent(parts: Sequence[Part]) -> dict[str, Any]:
    start = parts[0].start
    return {
        "starting_time": {"nanoseconds_since_epoch": start},
        "duration": {"nanoseconds": max(part.end for part in parts) - start},
        "message_count": sum(part.counts.total() for part in parts),
    }
