"""An escape may be proved at any cost. One that is dear is not flown while a cheaper one exists."""

import numpy as np
import pytest

from orbit_sim import Plant
from rit_cbf import load_scenario
from rit_cbf.filters import tuning
from rit_cbf.filters.escape.layout import Hold, Layout
from rit_cbf.filters.escape.search import Search
from user_missions import draw_mission


def decisions(scenario, count):
    plant, controller = Plant(scenario), scenario.controller()
    for time in (np.arange(count) * scenario.timers.sample_period).tolist():
        for event in plant.advance(time):
            controller.handle(event)
        yield (decision := controller.step(time))
        if decision.command:
            plant.submit(decision.command)


@pytest.mark.slow
@pytest.mark.parametrize("hasty", [False, True], ids=["first search", "before its impulse"])
def test_a_dear_hold_that_is_proved_first_is_replaced(monkeypatch, hasty):
    """The feeblest gains give a hold of 900 m/s here, with an impulse of 270 m/s at 840 s."""
    holds = Layout.holds

    def feeble_first(layout, end):
        kinds = holds(layout, end)
        return [Hold(min(each.stage for each in kinds), 0, tuning.FEEBLE), *kinds]

    monkeypatch.setattr(Layout, "holds", feeble_first)
    if hasty:
        monkeypatch.setattr(Search, "_dear", lambda search, plan: False)
    scenario = load_scenario("rendezvous", {"duration": 50_000, "plant.disturbance": "adversarial"})
    flown = list(decisions(scenario, 500))
    assert all(each.assured for each in flown)
    assert flown[-1].delta_v < 2.0


@pytest.mark.parametrize("seed", [10, 14])
def test_a_neighbour_that_may_drift_far_is_left_along_the_track_on_little_fuel(seed):
    """It may be 30 km off its path on the second day, and the chaser circles it at 5 to 20 km."""
    flown = list(decisions(draw_mission(seed), 144))
    assert all(each.assured for each in flown)
    assert flown[-1].delta_v < 0.2
