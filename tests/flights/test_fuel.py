"""With every setting at its default, the filter and the planner waste little fuel."""

from pathlib import Path

import pytest

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate
from user_missions import draw_mission

MISSIONS = Path(__file__).parent / "missions"
ERRORS = "random", "adversarial"


def fly(name, errors):
    flown = simulate(load_scenario(MISSIONS / f"{name}.yaml", {"plant.disturbance": errors}))
    assert flown["safe"]
    assert flown["guaranteed"]
    return flown


@pytest.mark.parametrize("errors", ERRORS)
def test_a_shared_slot_is_kept_on_little_fuel(errors):
    flown = fly("colocation", errors)
    assert flown["assured"]
    assert flown["delta_v"] <= 0.4


@pytest.mark.slow
@pytest.mark.parametrize("errors", ERRORS)
def test_an_approach_by_camera_arrives_on_little_fuel(errors):
    flown = fly("camera_approach", errors)
    assert flown["assured"]
    assert flown["goal_reached"]
    assert flown["delta_v"] <= 3.0


@pytest.mark.slow
@pytest.mark.parametrize("errors", ERRORS)
def test_a_formation_is_left_to_its_natural_motion(errors):
    flown = fly("formation", errors)
    assert flown["assured"]
    assert flown["delta_v"] <= 0.15


@pytest.mark.slow
@pytest.mark.parametrize(("name", "duration"), [("colocation", "2 d"), ("camera_approach", "3 h")])
def test_hostile_guidance_leaves_a_users_mission_safe(name, duration):
    keys = {"guidance.law": "hostile", "plant.disturbance": "adversarial", "duration": duration}
    flown = simulate(load_scenario(MISSIONS / f"{name}.yaml", keys))
    assert (flown["safe"], flown["assured"]) == (True, True)


def test_with_no_goal_the_planner_spends_what_the_filter_does_whatever_the_lookahead():
    changes = {}, {"guidance.law": "none"}, {"filter.lookahead": 0}, {"filter.lookahead": 3000}
    spent = {simulate(draw_mission(2).with_overrides(each))["delta_v"] for each in changes}
    assert len(spent) == 1


def test_with_no_escape_the_planner_does_not_flee_a_neighbours_later_error_at_once():
    scenario = draw_mission(2).with_overrides({"filter.escape": "off"})
    assert simulate(scenario)["delta_v"] < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("errors", ERRORS)
def test_escapes_cost_little_where_a_goal_is_kept_for_long(errors):
    keys = {"duration": 50_000, "plant.disturbance": errors}
    held, plain = (
        simulate(load_scenario("rendezvous", keys | {"filter.escape": each}))
        for each in ("auto", "off")
    )
    assert held["assured"]
    assert held["goal_reached"]
    assert held["delta_v"] <= 1.15 * plain["delta_v"]
