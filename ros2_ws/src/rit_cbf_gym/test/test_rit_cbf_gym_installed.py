"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

import pytest


def test_gymnasium_finds_the_environment_and_its_scenario():
    gymnasium = pytest.importorskip("gymnasium", reason="Gymnasium is an extra")
    environment = gymnasium.make("rit_cbf_gym:Scenario-v0", scenario="rendezvous")
    assert environment.reset(seed=0)[1]["safe"]
