"""Whole flights to goals."""

from pathlib import Path

import pytest

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

pytestmark = pytest.mark.slow

MISSIONS = Path(__file__).parent / "missions"


def test_a_goal_on_a_slow_orbit_is_reached():
    summary = simulate(load_scenario(MISSIONS / "slow_orbit.yaml", {"plant.disturbance": "none"}))
    assert (summary["assured"], summary["goal_reached"]) == (True, True)
