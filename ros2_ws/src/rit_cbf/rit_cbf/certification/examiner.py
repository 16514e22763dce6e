"""One scenario's definition at any measurement interval: by proof if possible, else by search."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.hard_states import HardStates
from rit_cbf.certification.intervals import mission_at
from rit_cbf.certification.keep_in import KeepInSets
from rit_cbf.certification.proof import face_proof
from rit_cbf.certification.region import Region
from rit_cbf.certification.trial import Trial
from rit_cbf.certification.uncertainty import Radii, largest_radii, uncertainty
from rit_cbf.mission import Mission
from rit_cbf.scenario import Scenario
from rit_cbf.tubes.prediction import Belief

Progress = Callable[[int, int], None]
"""Told the interval (ns) under test, and how many states have been judged at it."""


class Examiner:
    """Intervals are in nanoseconds. A method gives None for one that the timers do not allow.

    Attributes:
        findings: what is known so far, by interval.
    """

    def __init__(
        self,
        scenario: Scenario,
        region: Region,
        planning_error: float,
        states: int,
        progress: Progress,
    ) -> None:
        self._scenario, self._region, self._planning_error = scenario, region, planning_error
        self._count, self._progress = states, progress
        self._states = HardStates(scenario.mission, region, scenario.seed)
        self._missions: dict[int, Mission | None] = {}
        self._suspects: list[int] = []
        self.keep_in = KeepInSets(scenario.mission)
        self.proof = face_proof(scenario.mission)
        self.findings: dict[int, Finding] = {}

    def mission(self, interval: int) -> Mission | None:
        """The mission with this T_M."""
        if interval not in self._missions:
            self._missions[interval] = mission_at(self._scenario, interval)
        return self._missions[interval]

    def radii(self, mission: Mission) -> Radii:
        """q_3 or q_4 of the scenario's tube."""
        return largest_radii(mission, self._planning_error, self._region.duration)

    def has_room(self, interval: int) -> bool | None:
        """Whether the largest tube fits into every keep-in set."""
        mission = self.mission(interval)
        return None if mission is None else not self.keep_in.emptied(self.radii(mission))

    def compatible(self, interval: int) -> bool | None:
        """Whether all faces' conditions can hold at once, with the thrust erring by W_g."""
        mission, proof = self.mission(interval), self.proof
        if mission is None or proof is None:
            return None
        return proof.compatible(self.radii(mission), self._planning_error)

    def proved(self, interval: int) -> bool | None:
        """Whether the closed form covers this interval."""
        mission = self.mission(interval)
        return None if mission is None else self._prove(mission) is not None

    def holds(self, interval: int) -> bool | None:
        """Whether the definition is proved, or has a command at every state searched."""
        mission = self.mission(interval)
        return None if mission is None else self.examine(mission, thorough=False).holds

    def examine(self, mission: Mission, *, thorough: bool) -> Finding:
        """The finding for this mission. A `thorough` search goes on past undecided states."""
        interval = mission.timers.max_measurement_interval
        known = self.findings.get(interval)
        if known is None or (thorough and known.undecided == 1):
            self.findings[interval] = self._prove(mission) or self._search(mission, thorough)
        return self.findings[interval]

    def _prove(self, mission: Mission) -> Finding | None:
        """Every bundled tube lies within the ball, whose radii need no path."""
        ball = uncertainty(mission, self._planning_error).ball
        return self.proof.prove(ball, self._region) if self.proof else None

    def _search(self, mission: Mission, thorough: bool) -> Finding:
        interval, radii = mission.timers.max_measurement_interval, self.radii(mission)
        emptied = self.keep_in.emptied(radii)
        if not (emptied or math.isfinite(sum(radii))):
            return Finding(Standing.UNDECIDED, "the tube has no finite bound at this interval")
        judged, numbers = itertools.count(1), dict[Belief, int]()
        self._progress(interval, 0)
        finding = Trial(mission).search(
            self._draws(self._fitting(radii) if emptied else radii, numbers),
            lambda: self._progress(interval, next(judged)),
            thorough=thorough,
        )
        if finding.belief is not None:
            self._suspects.insert(0, numbers[finding.belief])
        if not emptied:
            return finding
        argument = "the largest tube does not fit into the keep-in set"
        if finding.standing is Standing.REFUTED:
            return replace(finding, argument=f"{argument}; for a smaller one, {finding.argument}")
        start = Belief(0, self._scenario.initial_state, mission.tube(*self._fitting(radii, 1.01)))
        return Finding(Standing.REFUTED, argument, finding.searched, 0, start, emptied)

    def _draws(self, radii: Radii, numbers: dict[Belief, int]) -> Iterator[Belief]:
        """The states to judge, with those first that failed at another interval."""
        for number in dict.fromkeys([*self._suspects, *range(4 * self._count)]):
            if len(numbers) == self._count:
                return
            if (belief := self._states.draw(number, radii)) is not None:
                numbers[belief] = number
                yield belief

    def _fitting(self, radii: Radii, share: float = 0.99) -> Radii:
        """A `share` of the largest multiple of `radii` that the keep-in sets have room for."""
        position, velocity = (min(radius, 1e15) for radius in radii)
        low, high = 1e-30, 1.0
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            empty = self.keep_in.emptied((middle * position, middle * velocity))
            low, high = (low, middle) if empty else (middle, high)
        scale = min(share * low, 1.0)
        return scale * position, scale * velocity
