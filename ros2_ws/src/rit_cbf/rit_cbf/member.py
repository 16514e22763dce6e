"""A controller's part in a fleet: the negotiator proposes, and the monitor decides."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rit_cbf.events import Intent, Message, Plane, Point
from rit_cbf.filters.negotiator import Negotiator
from rit_cbf.guidance import Situation
from rit_cbf.guidance.selector import GuidanceSelector
from rit_cbf.model.arrays import Array
from rit_cbf.monitor import Monitor, Problem
from rit_cbf.monitor.separation import Membership


class Member:
    """Takes the messages that arrive, and gives those to send.

    Attributes:
        negotiator: nothing that it does can bring two spacecraft too close.
    """

    def __init__(self, membership: Membership, monitor: Monitor) -> None:
        self._name, self._peers, self._monitor = membership.name, membership.starts, monitor
        self.negotiator = Negotiator(2.0 * membership.clearance)
        self._inbox: list[Message] = []
        self._outbox: tuple[Message, ...] = ()
        self._neighbours: tuple[Intent, ...] = ()
        self._request: Array = np.zeros(3)

    def hear(self, message: Message) -> None:
        """On a shared channel, those that are for others are ignored."""
        if message.recipient == self._name != message.sender and message.sender in self._peers:
            self._inbox.append(message)

    def negotiate(
        self, problem: Problem, ahead: Point | None, failed: Callable[[Exception], object]
    ) -> Problem:
        """One step of every pair that has news. `ahead` is where guidance last headed for."""
        monitor, negotiator, messages, self._inbox = self._monitor, self.negotiator, self._inbox, []
        wanted: dict[str, Plane] = {}
        try:
            around = monitor.separation.shown()
            found = negotiator.planes(problem, around, tuple(messages), ahead, self._request)
            wanted = {
                peer: Plane(plane.normal, plane.offset)
                for peer, plane in found.items()
                if peer in around.pairs
            }
        except Exception as error:
            failed(error)
        if messages or wanted:
            monitor.negotiate(messages, wanted)
            problem = monitor.problem()
        try:
            separation, self._neighbours = monitor.separation, negotiator.neighbours()
            self._outbox = tuple(
                replace(separation.message_to(peer), asks=bool(asks), intent=negotiator.intent)
                for peer, asks in negotiator.recipients(separation.shown()).items()
            )
        except Exception as error:
            failed(error)
        return problem

    def ask(self, selector: GuidanceSelector, situation: Situation) -> Array:
        """What guidance asks for among its neighbours. With no room of its own, it is not asked."""
        self._request = np.zeros(3)
        if not self._monitor.separation.unsettled:
            self._request = selector.ask(replace(situation, neighbours=self._neighbours))
        return self._request.copy()

    def take_messages(self) -> tuple[Message, ...]:
        """Those of this sample. What has arrived with no fix to act on is lost."""
        messages, self._outbox, self._inbox = self._outbox, (), []
        return messages
