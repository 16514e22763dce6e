"""A point on a table, where going over the post would be the shortest way."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import Measurement, Reason, load_scenario
from rit_cbf.verifier.escape.plan import Plan

TABLE = Path(__file__).parents[2] / "examples" / "testbed" / "table.yaml"
IMPULSES = {
    "actuator": {"kind": "impulsive", "limit": 0.3, "relative_error": 0.02},
    "timers": {"sample_period": 0.5, "measurement_interval": 2},
    "filter": {},
}


def on_the_table(overrides=()):
    keys = {"dynamics.planar": True, "duration": 8, "guidance.goal": [1.1, 0, 0.5]}
    return load_scenario(TABLE, keys | dict(overrides))


@pytest.mark.parametrize("overrides", [{}, {"filter.escape": "off"}, IMPULSES])
def test_no_command_leaves_the_plane_though_guidance_and_the_fixes_do(overrides):
    scenario = on_the_table({**overrides, "plant.disturbance": "none"})
    plant, controller = Plant(scenario), scenario.controller()
    events = plant.advance(0)
    while not plant.finished:
        for event in events:
            lifted = isinstance(event, Measurement)
            controller.handle(
                replace(event, state=event.state + 0.004 * np.eye(6)[2]) if lifted else event
            )
        decision = controller.step(plant.time)
        assert decision.guaranteed
        assert decision.assured == (scenario.mission.escape != "off")
        events = plant.step(decision.command)
    verdict = plant.verdict()
    assert (verdict.safe, verdict.refused, plant.truth().state[2]) == (True, 0, 0.0)
    assert verdict.delta_v > 0.1


def test_a_fix_whose_bounds_do_not_reach_the_plane_is_refused():
    controller = on_the_table().controller()
    controller.handle(Measurement(0, [-1, 0, 0.8, 0, 0, 0], 0.005, 0.005, 10**9, "table"))
    (lapse,) = controller.step(0).lapses
    assert lapse.reason is Reason.NO_MEASUREMENT
    assert "off the plane" in lapse.detail


@pytest.mark.parametrize("part", ["commands", "states", "gains"])
def test_an_escape_that_could_leave_the_plane_is_not_planar(part):
    gains = {1: np.tile(np.hstack((np.eye(3), np.eye(3))), (1, 1, 1))}
    plan = Plan(np.arange(3), np.arange(2), np.zeros((2, 3)), np.zeros((2, 6)), gains)
    assert plan.planar
    (gains[1][0].T if part == "gains" else getattr(plan, part))[1, 2] = 1e-12
    assert not plan.planar
