"""Whole flights with a limit for each axis, a minimum command, and burns that take time."""

from pathlib import Path

import numpy as np
import pytest

from random_missions import LAWS, draw_scenario, fly_checked
from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

pytestmark = pytest.mark.slow

CUBESAT = Path(__file__).parent / "missions" / "cubesat.yaml"


def test_the_bundled_docking_is_assured_and_docks():
    summary = simulate(load_scenario("docking", {"duration": 700}))
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, True)
    assert summary["refused_commands"] == 0


def test_docking_stays_assured_with_all_thrust_at_the_target():
    changes = {"duration": 20, "plant.disturbance": "adversarial"}
    flown = fly_checked(load_scenario("docking", changes), "greedy")
    assert (flown.assured, flown.faults) == (True, [])
    assert flown.verdict.peak_command > 1.2 / 12.0


def test_the_cubesat_sends_no_burn_under_its_minimum(tmp_path):
    summary = simulate(load_scenario(CUBESAT), tmp_path)
    assert (summary["safe"], summary["guaranteed"], summary["goal_reached"]) == (True, True, True)
    sent = np.genfromtxt(tmp_path / "commands.csv", delimiter=",", names=True, dtype=None)
    assert np.sqrt(sent["ux"] ** 2 + sent["uy"] ** 2 + sent["uz"] ** 2).min() >= 1e-3


def test_half_of_that_flight_is_assured_with_a_fixed_error_and_burns_of_a_minute_too():
    thruster = {"mass": "12 kg", "acceleration": "25 mN", "fixed_error": "0.2 mm/s"}
    changes = {f"actuator.{key}": value for key, value in thruster.items()}
    flown = fly_checked(load_scenario(CUBESAT, changes | {"duration": "4 h"}))
    assert (flown.assured, flown.faults) == (True, [])


@pytest.mark.parametrize("seed", [1, 7, 10, 16])
def test_drawn_thrusters_keep_an_assured_flight_so(seed):
    flown = fly_checked(draw_scenario(seed, real_thrusters=1.0), LAWS[seed % 3])
    assert (flown.assured, flown.faults) == (True, [])
