"""What the recorders of a flight have in common."""

import functools
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rclpy.serialization import deserialize_message

from rit_cbf_ros import stopping, topics
from rit_cbf_ros.copies import Merger, copy_topics
from rit_cbf_ros.endpoints import message_type
from rit_cbf_ros.inbox import identify
from rit_cbf_ros.node import FlightNode
from rit_cbf_ros.process import STOP, NodeError
from rit_cbf_ros.roster import FAREWELL, FLYING, HEARTBEAT

BATCH = 0.01
"""Seconds for which messages are left to gather. Waking for each would slow the flight."""


class Observer(FlightNode):
    """A node that writes into the run folder, and that the plant waits for."""

    def __init__(self) -> None:
        super().__init__(default_peers=FLYING)
        folder = self.setting("out", "", "The run folder.")
        if not folder:
            raise NodeError("the parameter out is not set; give the run folder")
        self.folder = Path(folder)
        self._acknowledged = 0

    def listen_to_input(
        self, topic: topics.Topic, callback: Callable[[Any], object], *, raw: bool = False
    ) -> None:
        """Hear each message of an input once, from its publisher or as the controller's copy."""
        copies = copy_topics(simulated=self.simulated).get(topic)
        if copies is None:
            self.endpoints.listen(topic, callback, raw=raw)
            return
        merger, kind = Merger(), message_type(topic)

        def merge(received: Any, *, copy: bool) -> None:
            message = deserialize_message(received, kind) if raw else received
            if merger.is_news(identify(topic.name, message), copy=copy):
                callback(received)

        self.endpoints.listen(topic, functools.partial(merge, copy=False), raw=raw)
        self.endpoints.listen(copies, functools.partial(merge, copy=True), raw=raw)

    def acknowledge(self, decisions: int) -> None:
        """Let lockstep go on: this many decisions are written."""
        if decisions >= self._acknowledged + topics.LOCKSTEP_LEAD // 4:
            self._acknowledged = decisions
            self.roster.announce(recorded=decisions)

    def hear_out(self, cause: str) -> str:
        """Receive the last messages of a flight that is cut short, and say what ended it.

        A supervisor stops all nodes once one has failed, so `cause`, what stopped this node, is
        the answer only if no peer has a better one.
        """
        roster, start = self.roster, time.monotonic()

        def undecided() -> list[str]:
            """Those that have neither left nor shown that they are flying on."""
            flying = [role for role in roster.present() if role in FLYING]
            return [role for role in flying if roster.heard_at[role] < start + 2 * HEARTBEAT]

        while undecided() and time.monotonic() < start + FAREWELL / 2 and STOP.left(stopping.PEERS):
            self._listen_on(BATCH)
        # A farewell may overtake the last messages on other topics.
        for _ in range(10):
            time.sleep(BATCH)
            self._listen_on(0.0)
        for role, other in roster.heard.items():
            if other.problem:
                return f"the {role} failed: {other.problem}"
        for role, other in roster.heard.items():
            if not other.stopped and roster.gone(role):
                return f"the {role} died"
        return "".join([cause, *(f", and the {role} does not answer" for role in undecided())])

    def stop_cause(self) -> str | None:
        """Also stop with a simulated flight. On a testbed, the controller may be restarted."""
        heard = self.roster.heard.items()
        left = [
            role for role, other in heard if self.simulated and role in FLYING and other.stopped
        ]
        return super().stop_cause() or (f"the {left[0]} was stopped" if left else None)

    def _listen_on(self, timeout: float) -> None:
        with suppress(NodeError):  # A rival in this role no longer matters.
            self.pump.deliver(timeout)
