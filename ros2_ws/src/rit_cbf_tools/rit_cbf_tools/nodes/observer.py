"""What the recorders of a flight have in common."""

import time
from pathlib import Path

from rit_cbf_ros import topics
from rit_cbf_ros.node import FlightNode
from rit_cbf_ros.process import NodeError
from rit_cbf_ros.roster import HEARTBEAT

BATCH = 0.01
"""Seconds for which messages are left to gather. Waking for each would slow the flight."""

_FAREWELL = 3.0


class Observer(FlightNode):
    """A node that writes into the run folder, and that the plant waits for."""

    def __init__(self) -> None:
        super().__init__(default_peers=("controller", "plant"))
        folder = self.setting("out", "", "The run folder.")
        if not folder:
            raise NodeError("the parameter out is not set; give the run folder")
        self.folder = Path(folder)
        self._acknowledged = 0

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

        def silent() -> list[str]:
            return [
                role
                for role, other in roster.heard.items()
                if not other.stopped and roster.heard_at[role] < start + HEARTBEAT
            ]

        while silent() and time.monotonic() < start + _FAREWELL:
            self.pump.deliver(BATCH)
        # What a peer publishes as it closes comes just after its farewell.
        for _ in range(10):
            time.sleep(BATCH)
            self.pump.deliver()
        causes = [
            f"the {role} failed: {o.problem}" for role, o in roster.heard.items() if o.problem
        ]
        causes += [f"the {role} died, or does not answer" for role in silent()]
        return causes[0] if causes else cause
