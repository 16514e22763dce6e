"""Whole flights on on/off thrusters."""

import pytest
from tests.support.vehicles import HOSTILE, orbital_approach

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

pytestmark = pytest.mark.slow


def sound(summary):
    return summary["safe"] and summary["assured"] and not summary["left_tube"]


def test_the_free_flyer_reaches_its_place_and_its_attitude():
    summary = simulate(load_scenario("free_flyer"))
    assert sound(summary)
    assert summary["goal_reached"]
    assert summary["assured_forever"]


@pytest.mark.parametrize("seed", range(2))
def test_hostile_guidance_and_the_worst_errors_bring_it_near_but_break_nothing(seed):
    summary = simulate(load_scenario("free_flyer", HOSTILE | {"seed": seed}))
    assert sound(summary)
    assert min(each["margin"] for each in summary["margins"].values() if each["unit"] == "m") < 0.15


def test_twelve_thrusters_fly_an_approach_in_orbit():
    summary = simulate(orbital_approach())
    assert sound(summary)
    assert summary["goal_reached"]


def test_that_approach_is_safe_under_hostile_guidance():
    assert sound(simulate(orbital_approach(HOSTILE | {"duration": 30})))
