"""Whatever a search does, a flight with an escape in hand stays safe and nothing false is said."""

import dataclasses
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import cache

import numpy as np
import pytest

from orbit_sim.plant import Plant
from random_missions import draw_scenario, fly_checked
from rit_cbf import SECOND, Measurement, parse_scenario
from rit_cbf.monitor import Basis, Candidate
from rit_cbf.monitor.examination import MOST_REVIEWS

pytestmark = pytest.mark.faulty_search

ROOM = """
duration: 1 min
dynamics: {model: double_integrator, disturbance_bound: 1.0e-3}
chaser: {state: {position: [6, 0, 0], velocity: [0.05, 0, 0]}}
actuator: {kind: impulsive, relative_error: 3 %, limit: 0.3}
timers: {sample_period: 2 s, measurement_interval: 10 s, dwell_time: 3 s}
station: {position_limit: 0.1, velocity_limit: 0.01}
guidance: {law: hostile}
constraints: [{name: room, kind: box, half_widths: [10, 10, 10]}]
plant: {disturbance: adversarial}
"""
THRUST = {"actuator.kind": "continuous", "actuator.limit": 0.05, "timers.dwell_time": 0}


class Faulty:
    """Honest until an escape is in hand, unless `at_once`."""

    def __init__(self, honest, scenario, at_once=False):
        self.honest, self.scenario, self.at_once = honest, scenario, at_once
        self.rng, self.calls = np.random.default_rng(scenario.seed), 0

    def secure(self, problem):
        if problem.held is None and not (self.at_once or self.calls):
            return self.honest.secure(problem)
        return self.correct(problem, np.zeros(3), aborted=False)

    def correct(self, problem, nominal, *, aborted):
        self.calls += 1
        return self.answer(problem, nominal)


class Raising(Faulty):
    def answer(self, problem, nominal):
        raise (ValueError, MemoryError, StopIteration, RecursionError)[self.calls % 4]("no luck")


class Silent(Faulty):
    def answer(self, problem, nominal):
        return None


class Random(Faulty):
    """Commands of any size, and the plan in hand with one part drawn anew."""

    def answer(self, problem, nominal):
        rng, plan = self.rng, problem.held
        size = problem.mission.actuator.limit * 10.0 ** rng.uniform(-3, 1)
        command = rng.choice([1.0, 1.0, 1.0, np.nan]) * size * rng.normal(size=3)
        if plan is not None:
            plan = self._from_now(problem, plan)
            noise = size * rng.normal(size=plan.commands.shape) * (plan.burns >= 0)[:, None]
            gains = {at: each * rng.uniform(-1, 2) for at, each in plan.gains.items()}
            changes = (
                {"commands": plan.commands + noise},
                {"states": plan.states + rng.normal(size=6) * 10.0 ** rng.uniform(-4, 2)},
                {"gains": gains},
                {"gains": {at: rng.normal(size=(3, 6)) for at in plan.gains}},
                {"tolerance": size},
                {"edges": rng.permutation(plan.edges)},
                {"burns": rng.normal(size=2)},
            )
            plan = replace(plan, **changes[rng.integers(len(changes))])
        return Candidate(command, plan, int(rng.integers(-3, 99)))

    def _from_now(self, problem, plan):
        time = problem.opportunity.time
        first = plan.segment_at(time)
        parts = {name: getattr(plan, name)[first:] for name in ("burns", "commands", "states")}
        gains = {at: each for at, each in plan.gains.items() if at > time}
        return replace(plan, edges=np.append(time, plan.edges[first + 1 :]), gains=gains, **parts)


class Elsewhere(Faulty):
    """The plans that an honest search proves in another flight, and guidance's command."""

    def answer(self, problem, nominal):
        plans = plans_of_another_flight(self.scenario)
        return Candidate(nominal, plans.get(problem.opportunity.time))


@cache
def plans_of_another_flight(scenario):
    other, plans = scenario.with_overrides({"seed": scenario.seed + 1}), {}

    class Noting(Faulty):
        def answer(self, problem, nominal):
            found = self.honest.correct(problem, -nominal, aborted=False)
            plans[problem.opportunity.time] = found and found.plan
            return found

    fly_checked(other, search=lambda honest: Noting(honest, other))
    return plans


class Scribbling(Faulty):
    """Searches honestly, and then overwrites all that it was handed and that it hands back."""

    def answer(self, problem, nominal):
        handed, found = [problem, nominal], None
        with suppress(Exception):
            found = self.honest.correct(problem, nominal, aborted=False)
        for examiner in filter(None, map(problem.examiner, Basis)):
            handed.append(examiner)
            with suppress(Exception):
                review = examiner.review(found.plan)
                handed += [review, review.sensitivities(), found.plan]
        for condition in problem.conditions():
            rows = condition.linearise(nominal)
            handed += [condition, rows, condition.bounds(nominal), condition.excess(nominal)]
        scribble([*handed, problem.last_command()], set())
        return found


def scribble(thing, seen):
    """Move every wall far out and zero every other number, wherever Python lets one."""
    if id(thing) in seen or isinstance(thing, type | Enum):
        return
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        with suppress(ValueError):
            thing.setflags(write=True)
            thing[...] = -1.0 if thing.dtype == float else 0
    elif isinstance(thing, list | tuple):
        for each in thing:
            scribble(each, seen)
    elif isinstance(thing, dict):
        scribble(list(thing.values()), seen)
        thing.clear()
    elif type(thing).__module__.startswith("rit_cbf"):
        for name, value in list(getattr(thing, "__dict__", {}).items()):
            if not name.startswith("_"):
                scribble(value, seen)
                with suppress(dataclasses.FrozenInstanceError):
                    far = name in ("offsets", "radius")
                    setattr(thing, name, value + 1e9 if far else value)


FAULTS = pytest.mark.parametrize("fault", [Raising, Silent, Random, Elsewhere, Scribbling])


def fly_with(fault, make, at_once=False):
    """The plant and guidance keep a scenario of their own, which the search is not handed."""
    scenario, searches = make(), []

    def search(honest):
        searches.append(fault(honest, scenario, at_once))
        return searches[0]

    controller = make().controller()
    controller.guidance = Blind(scenario)
    flown = fly_checked(scenario, search=search, controller=controller, unassured=at_once)
    return flown, searches[0]


class Blind:
    """Hostile guidance that keeps to its own copy of the mission."""

    def __init__(self, scenario):
        self._law = scenario.make_guidance()

    def propose(self, situation):
        return self._law.propose(replace(situation, mission=None))


@FAULTS
@pytest.mark.parametrize("actuator", [{}, THRUST], ids=["impulses", "thrust"])
def test_the_escape_in_hand_keeps_a_room(fault, actuator):
    flown, search = fly_with(fault, lambda: parse_scenario(ROOM, actuator))
    assert (flown.assured, flown.faults) == (True, [])
    assert search.calls >= 10


@FAULTS
@pytest.mark.parametrize("actuator", [{}, THRUST], ids=["impulses", "thrust"])
def test_with_no_escape_nothing_false_is_certified(fault, actuator):
    def fly(foresight):
        keys = {**actuator, "filter.foresight": foresight}
        return fly_with(fault, lambda: parse_scenario(ROOM, keys), at_once=True)[0]

    # Foresight is the search's, so with a faulty one only a lookahead keeps the flight going.
    flown = fly(False)
    assert flown.faults == []
    assert actuator or fly(True).faults == []
    assert sum(each.guaranteed and each.nominal.any() for each in flown.decisions) >= 3


@pytest.mark.slow
@FAULTS
def test_the_escape_in_hand_keeps_drawn_scenarios(fault):
    seeds = range(7000, 7004)
    flights = [fly_with(fault, lambda seed=seed: draw_scenario(seed))[0] for seed in seeds]
    assert [each for flown in flights for each in flown.faults] == []
    assert sum(flown.assured for flown in flights) >= 3


def test_a_failure_is_said_once_while_it_lasts():
    class Broken(Faulty):
        def answer(self, problem, nominal):
            raise KeyError("gain")

    flown, _ = fly_with(Broken, lambda: parse_scenario(ROOM))
    warnings = [each for decision in flown.decisions for each in decision.warnings]
    assert warnings == ["the search failed, and was left out: KeyError: 'gain'"]


def test_a_search_that_never_stops_asking_is_stopped():
    class Stalling(Faulty):
        def answer(self, problem, nominal):
            review, plan = problem.examiner(Basis.ESTIMATE).review, replace(problem.held, steps=0)
            for self.asked in range(10 * MOST_REVIEWS):
                review(plan)

    scenario = parse_scenario(ROOM)
    controller = scenario.controller()
    controller.search = Stalling(controller.search, scenario)
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    decision = controller.step(0)
    assert decision.assured
    assert "reviews in one sample" in decision.warnings[0]
    assert controller.search.asked <= MOST_REVIEWS


def test_an_interrupt_is_no_failure_of_the_search():
    class Interrupted(Faulty):
        def answer(self, problem, nominal):
            raise KeyboardInterrupt

    scenario = parse_scenario(ROOM)
    controller = scenario.controller()
    controller.search = Interrupted(controller.search, scenario, at_once=True)
    controller.handle(Measurement(0, scenario.initial_state, 0.1, 0.01, 10 * SECOND))
    with pytest.raises(KeyboardInterrupt):
        controller.step(0)
