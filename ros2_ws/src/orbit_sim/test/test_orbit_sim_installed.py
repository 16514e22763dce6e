"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

from orbit_sim.plant import Plant
from rit_cbf.scenario import load_scenario


def test_the_plants_first_fix_gives_the_guarantee():
    scenario = load_scenario("rendezvous")
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    assert controller.step(0).guaranteed
