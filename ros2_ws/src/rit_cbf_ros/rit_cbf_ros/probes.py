"""Messages that only prove a connection. No ROS here.

A probe is an empty message of its topic's type, with a mark in its first text field.
"""

from typing import Any, NamedTuple

from rit_cbf_ros import topics

_MARK = "rit_cbf/probe"
_SERIALISED_MARK = _MARK.encode()
_FIRST_TEXT = 64
"""Bytes of a serialised message within which its first text field has begun."""


class Sender(NamedTuple):
    """A node, by its instance, and how often it has made this publisher anew."""

    instance: str
    generation: int


def can_probe(topic: topics.Topic, kind: Any) -> bool:
    """Whether messages of this class can bear the mark. A latched topic would keep the probe."""
    return not topic.latched and (hasattr(kind, "header") or topic.name == topics.TICK.name)


def mark(sender: Sender) -> str:
    """The text that makes a message a probe."""
    return f"{_MARK} {sender.instance} {sender.generation}"


def sender_of(message: Any) -> Sender | None:
    """Who sent a probe, which may be serialised. None for every other message."""
    if isinstance(message, bytes):
        start = message.find(_SERIALISED_MARK, 0, _FIRST_TEXT)
        text = "" if start < 0 else message[start:].partition(b"\0")[0].decode(errors="replace")
    elif hasattr(message, "header"):
        text = message.header.frame_id
    else:
        text = message.inputs[0].topic if message.inputs else ""
    words = text.split(" ") if text.startswith(_MARK) else []
    return Sender(words[1], int(words[2])) if len(words) == 3 and words[2].isdecimal() else None
