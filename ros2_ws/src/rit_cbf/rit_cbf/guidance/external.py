"""Guidance that comes from outside, as `Proposal` events."""

import numpy as np

from rit_cbf.events import Proposal
from rit_cbf.guidance.protocol import GuidanceSettings, Situation
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import nanoseconds


class External:
    """Repeats the newest acceleration until it is stale, or asks once for the newest impulse."""

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        self._impulsive, self._delay = mission.actuator.impulsive, mission.timers.input_delay
        self._timeout = nanoseconds(min((settings or GuidanceSettings()).timeout, 1e9))
        self._newest: Proposal | None = None
        self._warnings: list[str] = []

    def offer(self, proposal: Proposal) -> None:
        """Replace the proposal in hand."""
        self._newest = proposal

    def propose(self, situation: Situation) -> Array:
        """The proposal in hand, or zero."""
        proposal = self._newest
        if proposal is None:
            return np.zeros(3)
        age = situation.belief.time - self._delay - proposal.time
        if age < -self._delay:
            return np.zeros(3)
        if age > self._timeout:
            self._newest = None
            self._warnings.append("external guidance has gone stale; the filter goes on alone")
            return np.zeros(3)
        if self._impulsive:
            self._newest = None
        return proposal.vector

    def take_warnings(self) -> list[str]:
        """What has gone wrong since the last call."""
        warnings, self._warnings = self._warnings, []
        return warnings
