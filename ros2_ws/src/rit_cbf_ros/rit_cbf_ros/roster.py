"""Who takes part in a flight, and whether all are connected, on the `presence` topic."""

import os
import time
import uuid
from collections.abc import Sequence
from typing import Any

from rit_cbf_msgs.msg import Presence
from rit_cbf_ros import topics
from rit_cbf_ros.endpoints import Endpoints
from rit_cbf_ros.handshake import Gap, Handshake
from rit_cbf_ros.process import NodeError

HEARTBEAT = 0.5
"""Seconds between a node's announcements, once all are connected."""

FAREWELL = 10.0
"""The most seconds for which a node that is leaving waits for a peer."""

_RENEWAL = 3.0
"""Seconds without progress after which a silent endpoint is made anew. Each time, they double."""

FLYING = ("controller", "plant")
"""The roles that fly. All others watch."""

RECORDING = ("recorder", "bag_recorder")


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
        self._announced, self._told = -HEARTBEAT, False
        self._publisher = endpoints.advertise(topics.PRESENCE)
        self._subscription = endpoints.listen(topics.PRESENCE, self._hear)
        self._handshake = Handshake(endpoints, role, instance)
        self._newest: dict[str, Any] = {}  # Unlike `heard`, with a peer that has restarted.
        self._gaps: list[Gap] = []
        self._progressed, self._patience = time.monotonic(), _RENEWAL

    @property
    def connected(self) -> bool:
        """Whether this node and all its peers are proved to hear each other."""
        return bool(self._own.connected)

    def awaited(self) -> list[str]:
        """The peers that are not yet connected."""
        return [
            role for role in self.peers if not (role in self.heard and self.heard[role].connected)
        ]

    def obstacle(self) -> str:
        """In words, whom this node waits for, and on which topics."""
        names: dict[str, set[str]] = {}
        for gap in self._gaps:
            names.setdefault(gap.role, set()).add(gap.endpoint.name)
        waits = [f"the {role} on {', '.join(sorted(each))}" for role, each in names.items()]
        return " and ".join(waits or [f"the {role}" for role in self.awaited()])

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

    def update(self) -> list[str]:
        """Carry the handshake on, and keep up the heartbeat. Call it often.

        Returns the topics, shared with a peer that is there, whose endpoints had to be made anew.
        """
        renewed = [] if self.connected else self._connect()
        if not self.connected or self._handshake.asked:
            peers = self._newest.values()
            self._handshake.send(peers, waiting=not self.connected, probing=not self.ready)
        if not self.ready or not self._told or time.monotonic() >= self._announced + HEARTBEAT:
            self.announce()
        return renewed

    def announce(self, **changes: object) -> None:
        """Publish this node's presence, with some fields changed."""
        for name, value in changes.items():
            setattr(self._own, name, value)
        self._publisher.publish(self._own)
        self._announced, self._told = time.monotonic(), self.connected

    def _connect(self) -> list[str]:
        self._own.publications = list(self._endpoints.publishers)
        self._own.subscriptions = list(self._endpoints.subscriptions)
        gaps = self._handshake.gaps(self.heard.values())
        for role in self.peers:
            if role not in self.heard:
                gaps += Gap(role, self._subscription), Gap(role, self._publisher)
        now = time.monotonic()
        if set(gaps) != set(self._gaps):
            self._progressed = now
        self._gaps, self._own.connected = gaps, not gaps
        if now < self._progressed + self._patience:
            return []
        self._progressed, self._patience = now, 2.0 * self._patience
        for endpoint in {gap.endpoint for gap in gaps}:
            endpoint.renew()
        return sorted({gap.endpoint.name for gap in gaps if gap.role in self.heard})

    def _hear(self, other: Any) -> None:
        older = other.instance < self._own.instance
        if other.role == self._own.role and older and not other.stopped:
            raise NodeError(
                f"another {other.role} is running in this namespace. "
                "Give each spacecraft a namespace of its own"
            )
        known = self.heard.get(other.role)
        stranger = self.connected and known is not None and known.instance != other.instance
        if other.role in self.peers:
            self._newest[other.role] = other
        if other.role in self.peers and not stranger:
            self.heard[other.role], self.heard_at[other.role] = other, time.monotonic()
