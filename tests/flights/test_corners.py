"""Flights that a filter which looks one chance ahead leads into a corner, or makes worse."""

from pathlib import Path

import pytest

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

pytestmark = pytest.mark.slow

MISSIONS = Path(__file__).parent / "missions"
ADVERSARIAL = {"plant.disturbance": "adversarial"}
HOSTILE, IDLE = {"guidance.law": "hostile"}, {"guidance.law": "none"}


def assured(name, overrides=None):
    summary = simulate(load_scenario(name, overrides))
    assert (summary["safe"], summary["assured"]) == (True, True)
    return summary


def least_margin(summary):
    return min(each["margin"] for each in summary["margins"].values() if each["unit"] == "m")


def test_hostile_guidance_cannot_spend_what_the_final_approach_needs():
    assert least_margin(assured("final_approach", HOSTILE | ADVERSARIAL)) < 20.0


def test_the_planner_stays_in_the_polytope_between_daily_fixes():
    assured("stationkeeping_daily", ADVERSARIAL | {"seed": 4049})


def test_no_speed_is_certified_that_cannot_be_braked_from():
    assert least_margin(assured(MISSIONS / "servicing.yaml", HOSTILE)) < 2.0


def test_a_known_conjunction_is_avoided_early():
    assert assured(MISSIONS / "conjunction.yaml")["delta_v"] <= 0.8


def test_a_safe_ellipse_is_left_nearly_alone():
    assert assured(MISSIONS / "inspection.yaml", IDLE)["delta_v"] < 0.1


def test_a_resting_ship_is_not_kicked_when_nothing_can_be_certified():
    changes = IDLE | {"dynamics.disturbance_bound": 5e-4, "plant.disturbance": "none"}
    summary = simulate(load_scenario("final_approach", changes))
    assert (summary["safe"], summary["guaranteed"], summary["delta_v"]) == (True, False, 0.0)
    assert "free_drift" in summary["lapses"][0]["detail"]


def test_with_no_guidance_the_box_is_kept_without_leaning_on_it():
    assert assured("longitude_box", IDLE | ADVERSARIAL)["delta_v"] <= 20.0


def test_docking_needs_no_tuning():
    assert assured(MISSIONS / "docking.yaml", {"timers.measurement_interval": 20})["goal_reached"]
