"""Proves, topic by topic, that a node and its peers hear each other.

The counts of matched endpoints prove nothing: in Fast DDS before 3.2.5 they can stick. So a
publisher sends probes until each peer answers, on the `handshake` topic, that it has heard one.

No probe is sent where it could reach anyone else, or where the type cannot bear one. There the two
nodes tell each other that they have discovered the other's endpoint.
"""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from rit_cbf_msgs import msg
from rit_cbf_ros import topics
from rit_cbf_ros.endpoints import Endpoints, Inlet, Outlet

_SETTLING = 0.25
"""Seconds for which a subscription must be in sight. DDS matches it just after it reports it."""


class Gap(NamedTuple):
    """An endpoint of this node that is not yet proved to be connected with a peer."""

    role: str
    endpoint: Inlet | Outlet


class Handshake:
    """This node's side of the proof."""

    def __init__(self, endpoints: Endpoints, role: str, instance: str) -> None:
        self._endpoints, self._role, self._instance = endpoints, role, instance
        self._answers: dict[str, Any] = {}
        self._sighted: dict[tuple[str, str, int], float] = {}
        self._outlet = endpoints.advertise(topics.HANDSHAKE)
        self._inlet = endpoints.listen(topics.HANDSHAKE, self._hear)
        self.asked = False

    def gaps(self, peers: Iterable[Any]) -> list[Gap]:
        """What is still unproved, with the peers of these `Presence` messages."""
        return [Gap(peer.role, endpoint) for peer in peers for endpoint in self._unproved(peer)]

    def send(self, peers: Iterable[Any], *, waiting: bool, probing: bool) -> None:
        """Probe what is unproved, and tell the peers what has been heard."""
        self.asked = False
        known = {self._endpoints.node_name, *(answer.node for answer in self._answers.values())}
        sighted, self._sighted = self._sighted, {}
        due, now = set(), time.monotonic()
        for peer in peers:
            answer = self._answer(peer)
            for outlet in self._unreached(peer, answer) if answer else ():
                listeners = outlet.listeners()
                if probing and outlet.probed and listeners <= known:
                    due.add(outlet)
                elif answer.node in listeners:
                    link = peer.instance, outlet.name, outlet.generation
                    self._sighted[link] = sighted.get(link, now)
        for outlet in due:
            if outlet.listeners() <= known:  # Again, as the last thing before it is sent.
                outlet.probe(self._instance)
        heard = (
            (instance, inlet.name, generation)
            for inlet in self._endpoints.subscriptions.values()
            for instance, generation in inlet.heard.items()
        )
        settled = (link for link, since in self._sighted.items() if now >= since + _SETTLING)
        self._outlet.publish(
            msg.Handshake(
                role=self._role,
                instance=self._instance,
                node=self._endpoints.node_name,
                waiting=waiting,
                heard=_links(heard),
                discovered=_links(settled),
            )
        )

    def _hear(self, answer: Any) -> None:
        if answer.instance == self._instance:
            return
        self._answers[answer.role] = answer
        self.asked |= answer.waiting
        for link in answer.discovered:
            inlet = self._endpoints.subscriptions.get(link.topic)
            if inlet is None or link.instance != self._instance:
                continue
            news = inlet.heard.get(answer.instance) != link.generation
            if news and answer.node in inlet.speakers():
                inlet.heard[answer.instance] = link.generation

    def _answer(self, peer: Any) -> Any:
        answer = self._answers.get(peer.role)
        return answer if answer is not None and answer.instance == peer.instance else None

    def _unproved(self, peer: Any) -> list[Inlet | Outlet]:
        if self._outlet.name not in peer.publications and peer.connected:
            return []  # It knows only `presence`, so its own word is all there is.
        answer = self._answer(peer)
        if answer is None:
            return [self._inlet, self._outlet]
        unheard = (
            inlet
            for inlet in self._endpoints.subscriptions.values()
            if inlet.name in peer.publications and peer.instance not in inlet.heard
        )
        return [*unheard, *self._unreached(peer, answer)]

    def _unreached(self, peer: Any, answer: Any) -> list[Outlet]:
        own = (link for link in answer.heard if link.instance == self._instance)
        heard = {(link.topic, link.generation) for link in own}
        return [
            outlet
            for outlet in self._endpoints.publishers.values()
            if outlet.name in peer.subscriptions and (outlet.name, outlet.generation) not in heard
        ]


def _links(links: Iterable[tuple[str, str, int]]) -> list[Any]:
    return [
        msg.Link(instance=instance, topic=topic, generation=generation)
        for instance, topic, generation in links
    ]
