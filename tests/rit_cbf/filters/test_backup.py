"""The escape in hand, whatever guidance and the search do."""

from collections import Counter

import numpy as np
import pytest

from orbit_sim.plant import Plant
from random_missions import LAWS, draw_scenario, fly_checked
from rit_cbf import SECOND, Order, Reason, load_scenario, parse_scenario
from rit_cbf.filters.escape.repair import Repair
from rit_cbf.verifier.escape.proof import Prover

ROOM = """
duration: 2 min
dynamics: {model: double_integrator, disturbance_bound: 1.0e-3}
chaser: {state: {position: [2, 0, 0], velocity: [0.05, 0, 0]}}
actuator: {kind: impulsive, relative_error: 3 %, limit: 0.3}
timers: {sample_period: 2 s, measurement_interval: 10 s, dwell_time: 3 s}
station: {position_limit: 0.1, velocity_limit: 0.01}
guidance: {law: hostile}
constraints: [{name: room, kind: box, half_widths: [10, 10, 10]}]
plant: {disturbance: adversarial}
"""
THRUST = {"actuator.kind": "continuous", "actuator.limit": 0.05, "timers.dwell_time": 0}
ACTUATORS = pytest.mark.parametrize("actuator", [{}, THRUST], ids=["impulses", "thrust"])


def fly(scenario, controller, orders=()):
    plant, decisions = Plant(scenario), []
    for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
        for event in (*plant.advance(time), *(order for order in orders if order.time == time)):
            controller.handle(event)
        decisions.append(controller.step(time))
        if decisions[-1].command:
            plant.submit(decisions[-1].command)
    return decisions, plant.verdict()


@ACTUATORS
@pytest.mark.parametrize("served", [0, 14])
def test_the_held_escape_alone_keeps_the_flight_safe(monkeypatch, actuator, served):
    own = Repair.run

    def failing(repair, *arguments, **options):
        early = repair._initial.belief.time <= served * SECOND
        return own(repair, *arguments, **options) if early else None

    monkeypatch.setattr(Repair, "run", failing)
    flown = fly_checked(parse_scenario(ROOM, actuator))
    assert (flown.assured, flown.faults) == (True, [])
    later = flown.decisions[served // 2 + 1 :]
    assert len({id(each.escape) for each in later}) == 1
    assert sum(each.command is not None for each in later) > 10


@ACTUATORS
def test_hostile_guidance_gets_close_on_a_budget_and_no_closer(actuator):
    flown = fly_checked(parse_scenario(ROOM, actuator | {"actuator.budget": 3, "duration": 80}))
    assert (flown.assured, flown.faults) == (True, [])
    assert min(each.margin for each in flown.verdict.approaches) < 1.0


@ACTUATORS
def test_a_flight_past_its_duration_stays_assured(actuator):
    scenario = parse_scenario(ROOM, actuator | {"guidance.law": "none", "duration": 300})
    decisions, verdict = fly(scenario, scenario.with_overrides({"duration": 20}).controller())
    assert verdict.safe
    assert all(each.assured and each.escape.times[-1] > each.time for each in decisions)


def test_an_abort_flies_the_escape():
    scenario = parse_scenario(ROOM)
    decisions, verdict = fly(scenario, scenario.controller(), [Order(10 * SECOND, abort=True)])
    assert verdict.safe
    assert all(each.assured for each in decisions)
    assert decisions[0].nominal.any()
    assert not np.any([each.nominal for each in decisions[5:]])


@pytest.mark.parametrize("mode", ["auto", "required"])
def test_with_no_escape_auto_warns_and_required_lapses(mode):
    changes = {"actuator.budget": 0.01, "filter.escape": mode, "guidance.law": "none"}
    scenario = parse_scenario(ROOM, changes)
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    decision = controller.step(0)
    assert not decision.assured
    assert decision.guaranteed == (mode == "auto")
    assert [each.reason for each in decision.lapses] == [Reason.NO_ESCAPE] * (mode == "required")
    assert ("no escape was found" in " ".join(decision.warnings)) == (mode == "auto")


@pytest.mark.slow
@pytest.mark.parametrize("first", range(9000, 9018, 6))
def test_no_drawn_flight_that_starts_assured_lapses_or_is_unsafe(first):
    flights = [fly_checked(draw_scenario(seed), LAWS[seed % 3]) for seed in range(first, first + 6)]
    assert [fault for each in flights for fault in each.faults] == []
    assert sum(each.assured for each in flights) >= 4


@pytest.mark.slow
def test_a_hostile_request_costs_a_few_reviews_where_samples_are_short(monkeypatch):
    own, segments = Prover.prove, Counter()

    def counted(prover, plan):
        escape, review = own(prover, plan)
        segments[prover.initial.belief.time] += len(review.feedback)
        return escape, review

    monkeypatch.setattr(Prover, "prove", counted)
    scenario = load_scenario("docking", {"guidance.law": "hostile", "filter.brake": False})
    plant, controller = Plant(scenario), scenario.controller()
    for time in range(0, 900 * SECOND, SECOND):
        for event in plant.advance(time):
            controller.handle(event)
        decision = controller.step(time)
        assert decision.assured
        if decision.command:
            plant.submit(decision.command)
    del segments[0]
    assert len(segments) > 30
    assert max(segments.values()) <= 320


@pytest.mark.slow
def test_a_goal_is_kept_for_long_on_little_fuel():
    scenario = load_scenario("rendezvous", {"duration": 50000})
    assert fly(scenario, scenario.controller())[1].delta_v < 20.0
