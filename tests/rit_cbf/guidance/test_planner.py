"""The planner on a double integrator, where the best plan is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rit_cbf import parse_scenario
from rit_cbf.constraints.barriers import KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.controller import Controller
from rit_cbf.events import Action
from rit_cbf.guidance import GUIDANCE, GuidanceSettings, Planner
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import TightTube
from rit_cbf_tools.simulation import simulate
from worlds import fix, table

GOAL = GuidanceSettings(goal=(6.0, 0.0, 0.0), arrival_time=200.0, tolerance=0.5, closing_rate=0.03)


def fly(mission, guidance, state=(-6, 0, 0, 0, 0, 0)):
    """A flight in which the estimate is the truth."""
    controller, decisions = Controller(replace(mission, tube=TightTube), guidance), []
    state = np.array(state, dtype=float)
    for time in range(201):
        if time % 20 == 0:
            controller.handle(fix(time, state))
        decisions.append(controller.step(time * SECOND))
        change = decisions[-1].command.vector if decisions[-1].command else np.zeros(3)
        moved = state[3:] + change * (1.0 if mission.actuator.impulsive else 0.5)
        state = state + np.append(moved, change)
    assert all(decision.guaranteed for decision in decisions)
    return decisions


@pytest.mark.parametrize("impulsive", [True, False])
def test_it_arrives_on_about_the_least_fuel(impulsive):
    mission = table(impulsive=impulsive, tube=TightTube)
    last = fly(mission, Planner(mission, GOAL))[-1]
    assert math.dist(last.estimate.state[:3], GOAL.goal) < 0.5
    assert last.delta_v < 1.3 * 2.0 * 12.0 / 200.0


@pytest.mark.parametrize("zones", [1, 40])
def test_it_plans_round_a_zone_so_that_the_filter_need_not_act(zones):
    centres = [[0.0, 0.3, 0.0]] + [[k, 0.0, 40.0] for k in range(zones - 1)]
    rock = Constraint(("rock",) * zones, KeepOut.spheres([2.0] * zones, centres[::-1]))
    mission = table(timers={"one_impulse_per_measurement": True}, tube=TightTube)
    mission = replace(mission, constraints=(*mission.constraints, rock))
    decisions = fly(mission, Planner(mission, GOAL))
    changes = [d.command.vector - d.nominal for d in decisions if d.action is Action.CORRECT]
    assert sum(map(np.linalg.norm, changes)) < 0.05 * decisions[-1].delta_v
    assert math.dist(decisions[-1].estimate.state[:3], GOAL.goal) < 0.5


def test_it_does_not_zigzag_round_a_speed_limit():
    mission = table(tube=TightTube)
    slow = Constraint(("speed",), SpeedLimit(0.07))
    mission = replace(mission, constraints=(*mission.constraints, slow))
    decisions = fly(mission, Planner(mission, GOAL))
    assert not [decision.time for decision in decisions if decision.action is Action.CORRECT]
    assert decisions[-1].estimate.state[0] > 2.0


def test_with_no_goal_it_spends_nothing_where_nothing_is_needed():
    mission = table(tube=TightTube)
    assert fly(mission, Planner(mission))[-1].delta_v == 0.0


def test_it_keeps_to_the_largest_command_that_it_is_given():
    mission = table(impulsive=False, tube=TightTube)
    decisions = fly(mission, Planner(mission, replace(GOAL, max_command=2e-3)))
    assert 1.5e-3 < max(np.linalg.norm(decision.nominal) for decision in decisions) <= 2e-3


@pytest.mark.parametrize("impulsive", [True, False])
def test_the_simple_approach_closes_on_the_goal_too(impulsive):
    mission = table(impulsive=impulsive)
    last = fly(mission, GUIDANCE["approach"](mission, GOAL))[-1]
    assert math.dist(last.estimate.state[:3], GOAL.goal) < 0.1


def test_it_brakes_at_the_goal_when_fixes_do_not_improve_with_range():
    text = """
    duration: 30 min
    dynamics: {disturbance_bound: 2e-6}
    target: {elements: {semi_major_axis: 7000 km}}
    chaser: {offset: {frame: orbit, position: [0, -1 km, 0]}}
    actuator: {kind: impulsive, relative_error: 2 %, limit: 2}
    timers: {sample_period: 10, measurement_interval: 3 min, dwell_time: 1 min}
    station: {position_limit: 2, velocity_limit: 0.005}
    guidance: {goal: [0, -200, 0], tolerance: 5}
    constraints: [{name: keep_out, kind: keep_out_sphere, radius: 100}]
    """
    assert simulate(parse_scenario(text))["goal_reached"]
