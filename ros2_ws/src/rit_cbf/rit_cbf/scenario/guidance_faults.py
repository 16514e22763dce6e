"""Injects the fault `guidance_nan`, which the plant cannot reach."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.guidance import External, Guidance, GuidanceSettings, Situation
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.scenario.faults import Fault


class SpoiltGuidance:
    """A law whose answer is NaN `count` times from each fault's time on."""

    def __init__(self, law: Guidance, faults: Sequence[Fault]) -> None:
        self._law = law
        self._remaining = {fault: fault.count for fault in faults}

    def propose(self, situation: Situation) -> Array:
        """The law's answer, unless a fault strikes."""
        return self.spoil(self._law.propose(situation), situation.belief.time)

    def spoil(self, answer: Array, time: int) -> Array:
        """The answer for a command at `time`, or NaN."""
        for fault, remaining in self._remaining.items():
            if remaining and fault.time <= time:
                self._remaining[fault] -= 1
                answer = np.full(3, np.nan)
        return answer


class SpoiltExternal(External):
    """The same for external guidance: the controller offers proposals only to an `External`."""

    def __init__(
        self, mission: Mission, settings: GuidanceSettings, faults: Sequence[Fault]
    ) -> None:
        super().__init__(mission, settings)
        self._faults = SpoiltGuidance(self, faults)

    def propose(self, situation: Situation) -> Array:
        """The proposal in hand, unless a fault strikes."""
        return self._faults.spoil(super().propose(situation), situation.belief.time)
