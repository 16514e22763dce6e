"""The handshake between the nodes of a flight, on the `presence` topic."""

import os
import time
import uuid
from collections.abc import Sequence
from typing import Any

from rit_cbf_msgs.msg import Presence
from rit_cbf_ros import topics
from rit_cbf_ros.endpoints import Endpoints
from rit_cbf_ros.process import NodeError

HEARTBEAT = 0.5
"""Seconds between a node's announcements, once all are connected."""

FAREWELL = 10.0
"""The most seconds for which a node that is leaving waits for a peer."""

FLYING = ("controller", "plant")
"""The roles that fly. All others watch."""


class Roster:
    """This node's presence, and the last that was heard of each peer.

    Attributes:
        heard: the newest `Presence` of each peer, by role.
        heard_at: when it came, by `time.monotonic`.
    """

    def __init__(
        self, endpoints: Endpoints, role: str, peers: Sequence[str], *, siblings: bool
    ) -> None:
        """`siblings` says that the peers are processes of this one's parent."""
        self.peers = tuple(peers)
        self.heard: dict[str, Any] = {}
        self.heard_at: dict[str, float] = {}
        self._endpoints = endpoints
        # Sorted by age, so that two nodes in one role agree on which must leave.
        instance = f"{time.time_ns():020}-{uuid.uuid4().hex}-{os.getpid()}"
        self._own = Presence(role=role, instance=instance)
        self._siblings = siblings
        self._announced = -HEARTBEAT
        self._publisher = endpoints.advertise(topics.PRESENCE)
        endpoints.listen(topics.PRESENCE, self._hear)

    @property
    def connected(self) -> bool:
        """Whether this node is matched with all its peers."""
        return bool(self._own.connected)

    def awaited(self) -> list[str]:
        """The peers that are not yet connected."""
        return [
            role for role in self.peers if not (role in self.heard and self.heard[role].connected)
        ]

    @property
    def ready(self) -> bool:
        """Whether every node is connected, so that no message can be lost."""
        return self.connected and not self.awaited()

    def gone(self, role: str) -> bool:
        """Whether a peer's process is known to have ended. DDS takes 20 s to notice a death."""
        if self._siblings:
            try:
                os.kill(int(self.heard[role].instance.rpartition("-")[2]), 0)
            except (OSError, ValueError):
                return True
        return False

    def present(self) -> list[str]:
        """The peers that have been heard, and have not left."""
        return [
            role for role, other in self.heard.items() if not (other.stopped or self.gone(role))
        ]

    def update(self) -> None:
        """Carry the handshake on, and keep up the heartbeat. Call it often."""
        endpoints = self._endpoints
        if not self.connected:
            self._own.publications = list(endpoints.publishers)
            self._own.subscriptions = list(endpoints.subscriptions)
            others = self.heard.values()
            self._own.connected = (
                len(others) == len(self.peers)
                and endpoints.reach(name for other in others for name in other.subscriptions)
                and endpoints.hear(name for other in others for name in other.publications)
            )
        elif self.ready and time.monotonic() < self._announced + HEARTBEAT:
            return
        self.announce()

    def announce(self, **changes: object) -> None:
        """Publish this node's presence, with some fields changed."""
        for name, value in changes.items():
            setattr(self._own, name, value)
        self._publisher.publish(self._own)
        self._announced = time.monotonic()

    def _hear(self, other: Any) -> None:
        older = other.instance < self._own.instance
        if other.role == self._own.role and older and not other.stopped:
            raise NodeError(
                f"another {other.role} is running in this namespace. "
                "Give each spacecraft a namespace of its own"
            )
        known = self.heard.get(other.role)
        stranger = self.connected and known is not None and known.instance != other.instance
        if other.role in self.peers and not stranger:
            self.heard[other.role], self.heard_at[other.role] = other, time.monotonic()
