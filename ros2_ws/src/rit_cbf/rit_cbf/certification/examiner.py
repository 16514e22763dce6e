"""One scenario's definition at any measurement interval: by proof if possible, else by search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.hard_states import Case, HardStates
from rit_cbf.certification.intervals import mission_at
from rit_cbf.certification.keep_in import KeepInSets
from rit_cbf.certification.proof import face_proof
from rit_cbf.certification.region import Region
from rit_cbf.certification.trial import Trial
from rit_cbf.certification.uncertainty import History, Radii
from rit_cbf.mission import Mission
from rit_cbf.model.dynamics import model_of
from rit_cbf.model.forces.three_body import ThreeBody
from rit_cbf.model.slot import Slot
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief

Progress = Callable[[int, int], None]
"""Told the interval (ns) under test, and how many states have been judged at it."""

_SPARE_DRAWS = 12
_NO_STATE = "no state was found in the region that the filter can keep with the largest tube"
_NO_FIT = "the largest tube does not fit into the keep-in set"
_ONLY_IF_WIDER = "this state has no command, but its tube may be a little wider than a flight's"
_MAY_NOT_FIT = "the largest tube is too near the size of the keep-in set to tell whether it fits"
_NOT_COVERED = (
    "the definitions are not examined about a slot, or with the Sun, the Moon, sunlight or drag "
    "in the model"
)
_ONE_BODY = "the arguments for the definitions assume one central body, so they do not cover cr3bp"
_AT_ONCE = "the definition is about impulses that are given at once, and these burns take time"
_EVERY_HOLD = (
    "the definition is about thrust that is always given, and actuator.missed_burns is set"
)

_NOT_ASKED = (
    "a state takes minutes with so long a drift, so none was searched; --states N asks for N"
)


def _uncovered(scenario: Scenario, states: int) -> str:
    """Why the arguments do not cover this scenario, if they do not."""
    timed = model_of(scenario.mission.dynamics).timed
    if timed or scenario.settings.dynamics.forces or isinstance(scenario.mission.target, Slot):
        return _NOT_COVERED
    if isinstance(scenario.mission.dynamics, ThreeBody):
        return _ONE_BODY
    if scenario.mission.actuator.takes_time:
        return _AT_ONCE
    if scenario.timers.missed_burns and not scenario.mission.actuator.impulsive:
        return _EVERY_HOLD
    return "" if states else _NOT_ASKED


class Examiner:
    """Intervals are in nanoseconds. A method gives None for one that the timers do not allow.

    Attributes:
        decidable: False if every finding is undecided, since the arguments do not cover the model
            or no state is to be searched.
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
        mission = scenario.mission
        self.decidable = not _uncovered(scenario, states)
        self.keep_in = KeepInSets(mission)
        self.proof = face_proof(mission, region) if self.decidable else None
        self.findings: dict[int, Finding] = {}

    def mission(self, interval: int) -> Mission | None:
        """The mission with this T_M."""
        if interval not in self._missions:
            self._missions[interval] = mission_at(self._scenario, interval)
        return self._missions[interval]

    def radii(self, mission: Mission) -> Radii:
        """q_3 or q_4 of the scenario's tube."""
        return self._tubes(mission).largest_radii()

    def has_room(self, interval: int) -> bool | None:
        """Whether the largest tube fits into every keep-in set."""
        mission = self.mission(interval)
        if mission is None:
            return None
        tubes = self._tubes(mission)
        return self._overflow(tubes, tubes.whole_cycle) is None

    def compatible(self, interval: int) -> bool | None:
        """Whether all faces' conditions can hold at once, with the thrust erring by W_g."""
        mission, proof = self.mission(interval), self.proof
        if mission is None or proof is None:
            return None
        return proof.compatible(mission, self.radii(mission), self._planning_error)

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
        if not self.decidable:
            return Finding(Standing.UNDECIDED, _uncovered(self._scenario, self._count))
        known = self.findings.get(interval)
        if known is None or (thorough and known.undecided == 1):
            self.findings[interval] = self._prove(mission) or self._search(mission, thorough)
        return self.findings[interval]

    def _prove(self, mission: Mission) -> Finding | None:
        return self.proof.prove(mission, self._planning_error) if self.proof else None

    def _search(self, mission: Mission, thorough: bool) -> Finding:
        tubes = self._tubes(mission)
        oldest, overflow = tubes.oldest, self._overflow(tubes, tubes.whole_cycle)
        if not (overflow or math.isfinite(sum(tubes.largest_radii()))):
            return Finding(Standing.UNDECIDED, "the tube has no finite bound at this interval")
        if overflow:
            oldest, overflow = self._last_to_fit(tubes)
        finding = self._try_states(mission, tubes, oldest, thorough)
        if overflow is None:
            return finding
        if finding.standing is Standing.REFUTED:
            return replace(finding, argument=f"{_NO_FIT}; for a smaller one, {finding.argument}")
        history, time = overflow
        tube = tubes.exactly(time, history)
        if not (names := self.keep_in.emptied(time, tube)):
            return Finding(Standing.UNDECIDED, _MAY_NOT_FIT, finding.searched)
        # The scenario's own start, moved along with the target.
        ends = mission.target.states(np.array([0.0, seconds(time)]))[:, 0]
        start = Belief(time, self._scenario.initial_state + (ends[1] - ends[0]), tube)
        return Finding(Standing.REFUTED, _NO_FIT, finding.searched, 0, start, names)

    def _tubes(self, mission: Mission) -> ArisingTubes:
        return ArisingTubes(mission, self._planning_error, self._region)

    def _try_states(
        self, mission: Mission, tubes: ArisingTubes, oldest: History, thorough: bool
    ) -> Finding:
        """Those that failed at another interval go first. One at least must have `oldest`."""
        interval = mission.timers.max_measurement_interval
        numbers: dict[Belief, int] = {}
        counted: set[History] = set()

        def draws() -> Iterator[Case]:
            for number in dict.fromkeys([*self._suspects, *range(4 * self._count + _SPARE_DRAWS)]):
                enough = len(numbers) >= self._count
                if enough and oldest in counted:
                    return
                case = self._states.draw(number, tubes, oldest)
                if case is not None and (case.history == oldest or not enough):
                    numbers[case.belief] = number
                    yield case

        def tick(case: Case, finding: Finding) -> None:
            if finding.searched:
                counted.add(case.history)
            self._progress(interval, len(numbers))

        self._progress(interval, 0)
        finding = Trial(mission).search(draws(), tick, thorough=thorough)
        if finding.belief is not None:
            self._suspects.insert(0, numbers[finding.belief])
        if finding.standing is Standing.REFUTED:
            return self._confirmed(mission, finding, oldest)
        if finding.holds and oldest not in counted:
            return Finding(Standing.UNDECIDED, _NO_STATE, finding.searched)
        return finding

    def _confirmed(self, mission: Mission, finding: Finding, oldest: History) -> Finding:
        """The newest suspect's refutation, if it stands with the tube as the observer carries it.

        The ball is exact already, and an impulse is refuted by true errors, which any tube holds.
        """
        if mission.tube is Ball or mission.actuator.impulsive:
            return finding
        tubes = ArisingTubes(mission, self._planning_error, self._region, exact=True)
        case = self._states.draw(self._suspects[0], tubes, oldest)
        again = case and Trial(mission).search([case], lambda *_: None, thorough=False)
        if again and again.standing is Standing.REFUTED:
            return replace(again, searched=finding.searched, undecided=finding.undecided)
        return replace(
            finding,
            standing=Standing.UNDECIDED,
            argument=_ONLY_IF_WIDER,
            undecided=finding.undecided + 1,
        )

    def _overflow(self, tubes: ArisingTubes, history: History) -> tuple[History, int] | None:
        """This history, and a time at which its tube does not fit into a keep-in set, if any."""
        for each in tubes.spread(history) if self.keep_in else ():
            if self.keep_in.emptied(each.time, each.least):
                return history, each.time
        return None

    def _last_to_fit(self, tubes: ArisingTubes) -> tuple[History, tuple[History, int] | None]:
        """A tube a little younger than one that no longer fits, and that one's overflow."""
        period, whole = self._scenario.timers.sample_period, tubes.whole_cycle
        low, high = tubes.youngest.age, whole.age
        while high - low > max(period, high // 200):
            middle = max((low + high) // 2 // period * period, low + period)
            fits = self._overflow(tubes, replace(whole, age=middle)) is None
            low, high = (middle, high) if fits else (low, middle)
        beyond = replace(whole, age=min(high + high // 100, whole.age))
        return replace(whole, age=low), self._overflow(tubes, beyond) or self._overflow(
            tubes, whole
        )
