"""Whether a changed scenario is assured, found within a count of work."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf.certification.assurance import Assurance, start_assurance
from rit_cbf.filters import tuning
from rit_cbf.filters.escape.backup import first_escape
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds
from rit_cbf.monitor import Basis, Candidate, Examiner, Problem, Search
from rit_cbf.scenario import Scenario
from rit_cbf.verifier.escape.plan import NO_BURN, Plan
from rit_cbf.verifier.escape.review import Review

WORK = 170_000
"""All that one piece of advice may spend, in segments that the verifier reviews."""
_TRIAL, _FEWEST_REVIEWS = WORK // 27, 3
"""One trial gives up once it has spent so much, and had so many reviews. Most proofs come early."""
_REVIEW, _SETUP, _ORBIT = 100, 500, 40
"""Beside its segments a review costs so many; a plant's start so many, and so many an orbit."""
_DRIFT = 2.5
"""And so many each radian of a passive drift."""


class _GivenUp(BaseException):
    """Ends a trial from within a search. It is no Exception, since a controller carries on."""


@dataclass
class Attempt:
    """The search for an escape from every first fix of a start, with the plans that it tried."""

    answer: Assurance | None = None
    reviews: list[tuple[Plan, Review]] = field(default_factory=list)


class Trials:
    """Tries scenarios that differ from one in none of the bodies' own paths.

    Giving up early can only miss an escape: a search that succeeds is the one that a run makes.

    Attributes:
        left: the work that remains.
    """

    def __init__(self, plant: Plant) -> None:
        """That one's `plant` must not have flown."""
        self.left: float = WORK
        self._plant = plant
        self._floor, self._reviews = -math.inf, 0

    def promising(self, scenario: Scenario) -> bool:
        """Whether it has an escape from any first fix. That needs no plant and no guidance."""
        if can_brake(scenario.mission):
            return self.starts_assured(scenario)
        answer = self.attempt(scenario).answer
        return answer is not None and answer.assured

    def confirmed(self, scenario: Scenario) -> bool:
        """Whether the real first decision of a promising one is assured."""
        return can_brake(scenario.mission) or self.starts_assured(scenario)

    def attempt(
        self, scenario: Scenario, *, whole: bool = False, mission: Mission | None = None
    ) -> Attempt:
        """As `certify` asks, or for another `mission`. A `whole` search never gives up."""
        attempt = Attempt()
        self.left -= _SETUP
        self._allow(math.inf if whole else _TRIAL)

        def search(examiner: Examiner) -> Candidate:
            return first_escape(self._counted(examiner, attempt.reviews.append))

        with suppress(_GivenUp):
            attempt.answer = start_assurance(scenario, mission or scenario.mission, search)
        return attempt

    def starts_assured(self, scenario: Scenario, *, whole: bool = False) -> bool:
        """Whether the first decision that has a fix is assured, with the scenario's own plant."""
        mission, plant = scenario.mission, Plant(scenario, like=self._plant)
        orbits = mission.natural_rate * seconds(scenario.duration) / (2.0 * math.pi)
        self.left -= _SETUP + _ORBIT * orbits * (1 + len(mission.tracking))
        self._allow(math.inf if whole else 2 * _TRIAL)
        controller = scenario.controller()
        controller.search = _Watched(controller.search, self._counted, self._allow)
        events, arrival = plant.advance(0), scenario.delivery_delay
        try:
            while True:
                for event in events:
                    controller.handle(event)
                decision = controller.step(plant.time)
                if plant.time >= arrival or plant.finished:
                    break
                events = plant.step(decision.command)
        except _GivenUp:
            return False
        return decision.assured

    def _allow(self, work: float) -> None:
        self._floor, self._reviews = self.left - work, 0

    def _counted(
        self, examiner: Examiner, note: Callable[[tuple[Plan, Review]], None] = lambda each: None
    ) -> Examiner:
        def review(plan: Plan) -> Review:
            cost = _cost(examiner.initial.mission, plan)
            spent = self.left - cost < self._floor and self._reviews >= _FEWEST_REVIEWS
            if self._floor > -math.inf and (spent or cost > self.left + _TRIAL):
                raise _GivenUp
            self.left, self._reviews = self.left - cost, self._reviews + 1
            found = examiner.review(plan)
            note((plan, found))
            return found

        return Examiner(examiner.initial, review)


@dataclass
class _Watched:
    """A controller's own search, counted. A trial ends if it has no escape, and else runs on."""

    search: Search
    counted: Callable[[Examiner], Examiner]
    allow: Callable[[float], None]

    def secure(self, problem: Problem) -> Candidate | None:
        found = self.search.secure(self._counting(problem))
        if found is None or (found.plan is None and found.tuning is None):
            raise _GivenUp
        self.allow(math.inf)
        return found

    def correct(self, problem: Problem, nominal: Array, *, aborted: bool) -> Candidate | None:
        return self.search.correct(self._counting(problem), nominal, aborted=aborted)

    def _counting(self, problem: Problem) -> Problem:
        def examiner(basis: Basis) -> Examiner | None:
            own = problem.examiner(basis)
            return own and self.counted(own)

        return problem._replace(examiner=examiner)


def can_brake(mission: Mission) -> bool:
    """Whether a brake may assure it. Only a decision proves those, so no start's proof is asked."""
    return mission.brake and not mission.actuator.impulsive and mission.actuator.limit < math.inf


def _cost(mission: Mission, plan: Plan) -> float:
    """Roughly in proportion to the time of a review."""
    cost: float = _REVIEW + len(plan) * (tuning.WAITING_COST if plan.patience else 1)
    burns = plan.edges[:-1][
        (plan.burns != NO_BURN) & (plan.commands.any(axis=1) | bool(plan.gains))
    ]
    for each in (each for each in mission.constraints if each.drift_time):
        drifts = 1 + np.count_nonzero(np.append(burns, plan.starts) / 1e9 <= each.last_drift)
        cost += drifts * (2.0 + _DRIFT * each.drift_time * mission.natural_rate)
    return float(cost)
