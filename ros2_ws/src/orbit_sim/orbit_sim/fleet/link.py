"""The radio of a fleet, which loses, delays, repeats and reorders messages."""

import heapq
from collections import deque
from dataclasses import dataclass, field

from orbit_sim.errors.error_sources import stream
from rit_cbf.events import Message, Terms
from rit_cbf.model.timers import seconds
from rit_cbf.scenario.schema.fleet import LinkKeys

_LINK = 100
"""The purpose of its random numbers."""
_REMEMBERED = 32


@dataclass
class _Channel:
    """What an adversary knows of one sender and recipient, and the faults that it has saved up."""

    past: deque[Message] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    passed: Terms | None = None
    losses: float = 0.0
    copies: float = 0.0
    late: bool = False


class Link:
    """A message is never delivered within the sample at which it is sent.

    Attributes:
        sent, delivered: how many so far. The second counts copies too.
    """

    def __init__(self, keys: LinkKeys, seed: int) -> None:
        self._keys, self._random = keys, stream(seed, _LINK)
        self._under_way: list[tuple[float, int, Message]] = []
        self._channels: dict[tuple[str, str], _Channel] = {}
        self.sent = self.delivered = self._queued = 0

    def send(self, message: Message, time: int) -> None:
        """At the sample `time` (ns)."""
        keys, self.sent = self._keys, self.sent + 1
        if self._silent(message.sender, time):
            return
        fate = self._worst if keys.choice == "adversarial" else self._drawn
        for each, share in fate(message):
            arrival = time + max(round(1e9 * (keys.delay + share * keys.jitter)), 1)
            heapq.heappush(self._under_way, (arrival, self._queued, each))
            self._queued += 1

    def deliver(self, time: int) -> list[Message]:
        """Those that have arrived by the sample `time`, in that order."""
        messages = []
        while self._under_way and self._under_way[0][0] <= time:
            message = heapq.heappop(self._under_way)[2]
            messages += [message] * (not self._silent(message.recipient, time))
        self.delivered += len(messages)
        return messages

    def _silent(self, name: str, time: int) -> bool:
        return any(
            each.duration is None or seconds(time) < each.time + each.duration
            for each in self._keys.silences
            if each.name == name and each.time <= seconds(time)
        )

    def _drawn(self, message: Message) -> list[tuple[Message, float]]:
        """What arrives, each with its share of the jitter."""
        lost, copied, *shares = self._random.random(4).tolist()
        count = (lost >= self._keys.loss) * (1 + (copied < self._keys.duplication))
        return [(message, share) for share in shares[:count]]

    def _worst(self, message: Message) -> list[tuple[Message, float]]:
        """It spends its losses on new terms, and follows those that pass with outdated ones.

        Every other message is as late as can be, so that the next overtakes it.
        """
        channel = self._channels.setdefault((message.sender, message.recipient), _Channel())
        channel.losses += self._keys.loss
        channel.copies += self._keys.duplication
        news, stale = message.terms != channel.passed, list(channel.past)
        if not stale or stale[-1].terms != message.terms:
            channel.past.append(message)
        if news and channel.losses >= 1.0:
            channel.losses -= 1.0
            return []
        channel.passed, channel.late = message.terms, not channel.late
        arriving = [message]
        while news and stale and channel.copies >= 1.0:
            channel.copies -= 1.0
            arriving.append(stale.pop(int(self._random.integers(len(stale)))))
        return [(each, float(channel.late)) for each in arriving]
