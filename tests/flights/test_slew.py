"""The cubesat in the plant: the published cases, real bodies, faults, and a translation too."""

import math

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import Order, Reason, load_scenario
from rit_cbf.model.arrays import unit
from rit_cbf_recording.run_folder import verdict_text
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

HARD = {
    "vehicle.attitude": unit(np.array([0.5, 0.9, 0.5, 0.5])).tolist(),
    "attitude.constraints.first.half_angle": "0.95 rad",
    "attitude.constraints.second.half_angle": "0.95 rad",
}
WORST = {"plant.disturbance": "adversarial"}
HOSTILE = {"attitude.guidance.law": "hostile", **WORST}
RARE = {"vehicle.star_tracker.interval": 30}
ORBIT = {
    "target": {"elements": {"semi_major_axis": "6778 km"}},
    "chaser": {"offset": {"frame": "orbit", "position": [0, -500, 0]}},
    "vehicle.attitude": [0, 0, 0, 1],
    "plant.disturbance": "none",
}


def flown(keys):
    return simulate(load_scenario("slew", keys))


def cone(kind, boresight, towards, half_angle):
    keys = {"boresight": boresight, "towards": towards, "half_angle": half_angle}
    return {"name": towards, "kind": f"keep_{kind}_cone", "uncertainty": 0.2, **keys}


@pytest.mark.parametrize(
    ("keys", "published"), [({}, 207), pytest.param(HARD, 374, marks=pytest.mark.slow)]
)
def test_the_slew_settles_no_later_than_published(keys, published):
    summary = flown({**keys, "duration": 160})
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, True)
    assert summary["attitude_goal"]["settled"] <= published
    assert "reached: the attitude is within 0.1 deg" in verdict_text(summary)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        HOSTILE,
        HARD | HOSTILE,
        RARE,
        RARE | HOSTILE,
        RARE | HOSTILE | {"vehicle.star_tracker.gyro": 4e-5},
    ],
)
def test_it_stays_assured_and_safe(keys):
    summary = flown(keys)
    assert (summary["safe"], summary["assured"]) == (True, True)


def test_with_a_fix_each_30_s_the_start_is_assured_to_the_end():
    scenario = load_scenario("slew", RARE)
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    assert controller.step(0).assured_until > scenario.duration


@pytest.mark.slow
def test_with_no_filter_the_referee_sees_each_kind_of_breach():
    summary = flown({**HOSTILE, "filter.enabled": False, "duration": 120})
    assert (summary["safe"], summary["guaranteed"]) == (False, False)
    assert all(
        summary["margins"][name]["margin"] < 0 for name in ("first", "energy", "wheel momentum")
    )
    assert "the attitude ended" in verdict_text(summary)


def test_it_turns_to_a_quaternion_and_follows_a_torque():
    goal = {"goal": [0.5, 0.5, 0.6, math.sqrt(0.14)], "tolerance": 0.1}
    assert flown({"attitude.guidance": goal, "duration": 40})["goal_reached"]
    push = {"law": "torque", "torque": [0, 0, 1e-4]}
    summary = flown({"attitude.guidance": push, "duration": 30})
    assert summary["assured"]
    assert 0 < summary["margins"]["energy"]["margin"] < 2e-3


@pytest.mark.slow
def test_hostile_guidance_keeps_the_target_in_view_and_the_earth_out():
    cones = [cone("in", [0, 1, 0], "target", 25), cone("out", [0, 0, 1], "earth", 80)]
    summary = flown(
        ORBIT | {"attitude": {"constraints": cones, "guidance": {"law": "hostile"}}, "duration": 60}
    )
    assert (summary["safe"], summary["assured"]) == (True, True)
    assert summary["margins"]["target"]["margin"] < 0.1


def test_pointing_at_the_earth_is_certified_though_no_hold_lasts():
    aim = {"point": {"boresight": [-1, 0, 0], "towards": "earth"}, "tolerance": 0.1}
    section = {"constraints": [cone("in", [-1, 0, 0], "earth", 2)], "guidance": aim}
    summary = flown(ORBIT | {"attitude": section, "duration": 90})
    assert (summary["safe"], summary["guaranteed"], summary["goal_reached"]) == (True,) * 3
    assert 0 < summary["unassured_samples"] < summary["samples"]
    assert "hold is proved only until" in summary["warnings"][0]["text"]


def test_an_axis_beyond_its_uncertainty_voids_the_guarantee():
    keys = {"attitude.constraints": [cone("in", [0, 1, 0], "target", 25) | {"uncertainty": 1e-5}]}
    noisy = {"dynamics.disturbance_bound": 0.1, "plant.disturbance": "random", "duration": 10}
    summary = flown(ORBIT | keys | noisy)
    assert "the axis of target" in summary["broken_premise"]
    assert not summary["guaranteed"]


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("command_lost", Reason.EXECUTION_UNKNOWN), ("command_refused", Reason.EXECUTION_DIFFERS)],
)
def test_a_torque_that_is_not_given_is_a_lapse_that_ends(kind, reason):
    faults = [{"kind": kind, "time": 2, "count": 2}]
    summary = flown({"faults": faults, "timers.report_timeout": 0.2, "duration": 8})
    assert reason.value in [each["reason"] for each in summary["lapses"]]
    assert all(each["end"] < 4 for each in summary["lapses"])
    assert summary["safe"]


def test_a_withheld_command_is_a_lapse():
    scenario = load_scenario("slew")
    plant, controller = Plant(scenario), scenario.controller()
    for event in plant.advance(0):
        controller.handle(event)
    assert not controller.withhold(controller.step(0)).guaranteed
    for event in plant.step(None):
        controller.handle(event)
    assert [each.reason for each in controller.step(plant.time).lapses] == [
        Reason.EXECUTION_DIFFERS
    ]


def test_wheels_turn_a_chaser_that_also_moves():
    slew = load_scenario("slew").document
    keys = {name: slew[name] for name in ("vehicle", "attitude", "epoch")}
    keys |= {"vehicle.star_tracker.interval": 1, "duration": 60, "guidance.law": "approach"}
    summary = simulate(load_scenario("docking", keys))
    assert (summary["safe"], summary["assured"], summary["refused_commands"]) == (True, True, 0)
    assert list(summary["margins"]) == ["speed", "first", "second", "energy", "wheel momentum"]
    assert summary["delta_v"] > 0
    assert summary["attitude_goal"]["error"] < 2


def test_an_abort_stops_the_turn_and_a_goal_in_metres_is_refused():
    scenario = load_scenario("slew", {"duration": 16, "plant.disturbance": "none"})
    plant, controller = Plant(scenario), scenario.controller()
    events, warnings, fastest = plant.advance(0), [], 0.0
    while not plant.finished:
        orders = [Order(plant.time, (1, 0, 0), abort=True)] * (plant.time == 5 * 10**9)
        for event in events + orders:
            controller.handle(event)
        decision = controller.step(plant.time)
        assert decision.assured
        events, warnings = plant.step(decision.command), [*warnings, *decision.warnings]
        fastest = max(fastest, math.hypot(*plant.truth().rate))
    assert math.hypot(*plant.truth().rate) < 1e-3 * fastest
    assert [text[:16] for text in warnings] == ["refused an order"]


def test_check_says_whether_the_start_is_assured(capsys):
    assert main(["check", "slew"]) == 0
    assert "assured, until 400.2 s" in capsys.readouterr().out
    assert main(["check", "slew", "--set", "vehicle.star_tracker.interval=60"]) == 0
    assert "NOT certified: no attitude escape" in capsys.readouterr().out
