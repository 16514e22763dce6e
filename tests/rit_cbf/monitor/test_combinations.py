"""Fleets and changes in flight, with vehicles, tables and turning targets."""

import numpy as np
import pytest
import yaml

from orbit_sim.fleet import FleetPlant
from orbit_sim.plant import Plant
from rit_cbf import Change, ScenarioError, load_fleet, load_scenario, parse_fleet
from rit_cbf.scenario import scenario_path
from rit_cbf_tools.fleet_simulation import simulate_fleet


def fly(scenario, changes, samples):
    plant, controller, decisions = Plant(scenario), scenario.controller(), []
    events = plant.advance(0)
    for sample in range(samples):
        for change in changes.get(sample, ()):
            plant.change(change)
            events.append(change)
        for event in events:
            controller.handle(event)
        decisions.append(controller.step(plant.time))
        events = plant.step(decisions[-1].command)
    return controller, decisions, plant.verdict()


def free_flyers(**overrides):
    document = yaml.safe_load(scenario_path("free_flyer").read_text(encoding="utf-8"))
    document["separation"] = 0.4
    document["fleet"] = [
        {"name": name, "chaser": {"state": {"position": [x, 0.7, 0], "velocity": [0, 0, 0]}}}
        | {"guidance": {"goal": [-x, 0.7, 0]}}
        for name, x in (("a", -0.25), ("b", 0.25))
    ]
    return parse_fleet(yaml.safe_dump(document), overrides)


def test_a_new_constraint_leaves_room_for_a_vehicles_pulses_as_the_scenarios_own_do():
    scenario = load_scenario("free_flyer")
    post = Change(0, "second_post", {"kind": "keep_out_sphere", "radius": 0.3})
    _, (*_, decision), _ = fly(scenario, {2: [post]}, 3)
    assert (decision.assured, decision.answers[0].accepted) == (True, True)
    same = decision.margins[list(scenario.margin_units).index("post")]
    assert decision.added_margins["second_post"] == pytest.approx(same, abs=1e-9)


def test_a_plane_leaves_room_for_a_vehicles_pulses():
    scenario = free_flyers().members["a"]
    (face,) = scenario.controller().mission_now.constraints[0].barrier.offsets
    assert face == pytest.approx(-0.2 - scenario.averaging.offset[0], abs=1e-8)


@pytest.mark.slow
def test_free_flyers_that_ram_each_other_stay_apart():
    summary = simulate_fleet(free_flyers(duration=10, plant={"disturbance": "adversarial"}))
    assert (summary["safe"], summary["assured"]) == (True, True)


def test_on_a_table_the_adversary_still_pushes_at_the_other_spacecraft():
    plant = FleetPlant(free_flyers(plant={"disturbance": "adversarial"})).plants["a"]
    assert plant._errors.disturbance(0, [0.0] * 6) == pytest.approx((1.0, 0.0, 0.0))


def test_a_constraint_of_the_attitude_cannot_change():
    with pytest.raises(ValueError, match="a constraint of the attitude"):
        Plant(load_scenario("free_flyer")).change(Change(0, "lamp"))


def test_a_flight_that_only_turns_takes_no_change():
    scenario, zone = load_scenario("slew"), Change(0, "zone", "{kind: keep_in_sphere, radius: 1}")
    for take in (scenario.controller().handle, Plant(scenario).change):
        with pytest.raises(ValueError, match="only turns"):
            take(zone)


def test_a_change_leaves_every_constraint_on_the_newest_attitude_of_a_turning_target():
    scenario = load_scenario("tumbling_port", {"filter.escape": "off", "guidance.law": "none"})
    keys = {"kind": "keep_out_box", "frame": "body", "half_widths": [8, 3, 3]}
    controller, decisions, verdict = fly(scenario, {1: [Change(0, "twin", keys)]}, 2)
    newest = controller.knowledge.bodies.attitude.path
    assert all(each.frame.path is newest for each in controller.knowledge.mission.constraints)
    assert decisions[1].added_margins["twin"] == pytest.approx(decisions[1].margins[0])
    assert np.isfinite({each.name: each.margin for each in verdict.approaches}["twin"])


def test_a_fleet_refuses_a_turning_target():
    turning = {"rate": [0, 0, 0.01], "angle_limit": 1, "rate_limit": 1e-3}
    with pytest.raises(ScenarioError, match="a fleet's target cannot turn"):
        load_fleet("inspection_team", {"target.attitude": turning | {"acceleration_limit": 1e-6}})
