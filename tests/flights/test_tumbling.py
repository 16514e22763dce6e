"""Flights beside a turning target, its fixes, and what a scenario may not say of it."""

from dataclasses import replace

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import AttitudeFix, ScenarioError, load_scenario, parse_scenario
from rit_cbf.certification.certificate import certify
from rit_cbf.scenario.scope import modelled_bodies
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

NEAR = {"constraints.corridor.window": None, "constraints.corridor.within": 20}
AT_THE_PORT = NEAR | {
    "target.attitude.quaternion": [0, 0, 0, 1],
    "chaser.offset": {"frame": "inertial", "position": [10, 0, 0], "velocity": [0, 0.2113, 0]},
    "duration": 100,
}
HOSTILE = {"guidance.law": "hostile", "plant.disturbance": "adversarial"}
TUMBLE = {"target.attitude.inertia": [2, 5, 6], "target.attitude.rate": [0.003, 0.002, 0.0211]}
THRUST = {"actuator": {"kind": "continuous", "limit": 0.04}, "timers.dwell_time": 0}


def scenario(changes):
    return load_scenario("tumbling_port", changes)


@pytest.mark.slow
@pytest.mark.parametrize("corridor", [{}, NEAR])
def test_the_port_is_reached_assured_for_little_more_fuel_than_with_no_filter(corridor):
    on, off = (simulate(scenario(corridor | {"filter.enabled": each})) for each in (True, False))
    assert (on["safe"], on["assured"], on["goal_reached"], off["goal_reached"]) == (True,) * 4
    assert on["delta_v"] <= 1.25 * off["delta_v"]


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, NEAR, AT_THE_PORT | TUMBLE | THRUST])
def test_hostile_guidance_breaks_nothing(changes):
    summary = simulate(scenario(changes | HOSTILE))
    assert (summary["safe"], summary["assured"]) == (True, True)


def test_a_flight_from_the_port_of_a_tumble_is_assured_replays_and_is_drawn(tmp_path, capsys):
    summary = simulate(scenario(AT_THE_PORT | TUMBLE | HOSTILE), folder := tmp_path / "run")
    assert (summary["safe"], summary["assured"]) == (True, True)
    assert [each.event.time // 10**9 for each in read_run(folder).arrivals] == [*range(0, 101, 20)]
    assert main(["replay", str(folder)]) == 0
    assert "identical" in capsys.readouterr().out
    assert main(["report", str(folder)]) == 0
    assert "body frame" in (folder / "report.html").read_text()


def test_the_same_guidance_breaks_the_corridor_with_no_filter():
    summary = simulate(scenario(AT_THE_PORT | HOSTILE | {"filter.enabled": False}))
    assert summary["margins"]["corridor"]["margin"] < -1.0


def test_the_referee_sees_a_blade_that_passes_between_two_samples():
    blade = {"name": "blade", "kind": "keep_out_box", "frame": "body", "half_widths": [8, 0.1, 1]}
    changes = {
        "dynamics": {"model": "double_integrator", "disturbance_bound": 0},
        "target": {"point": [0, 0, 0]},
        "target.attitude": {"rate": [0, 0, np.pi / 2], "angle_limit": 1, "rate_limit": 0},
        "chaser": {"point": [0, 7, 0]},
        "constraints": [blade],
    }
    plant = Plant(scenario(changes))
    plant.advance(2 * 10**9)
    (approach,) = plant.verdict().approaches
    assert (approach.margin, approach.time) == pytest.approx((-0.1, 1.0), abs=1e-4)


def decisions(spoil):
    """By the second, from the port, with each fix of the attitude as `spoil` leaves it."""
    flight = scenario(AT_THE_PORT | {"guidance.law": "none", "duration": 64})
    plant, controller, found = Plant(flight), flight.controller(), {}
    for time in range(0, 65, 2):
        for event in plant.advance(time * 10**9):
            if given := spoil(event) if isinstance(event, AttitudeFix) else event:
                controller.handle(given)
        found[time] = decision = controller.step(time * 10**9)
        if decision.command:
            plant.submit(decision.command)
    return found, plant.verdict()


def lapses(decision):
    return [each.reason.value for each in decision.lapses]


def test_overdue_fixes_are_a_lapse_and_the_escape_backs_out_without_them():
    found, verdict = decisions(lambda fix: None if fix.time else fix)
    assert found[18].assured
    assert lapses(found[20]) == lapses(found[64]) == ["body_overdue"]
    assert verdict.safe


def test_nothing_is_certified_before_the_first_fix():
    found, _ = decisions(lambda fix: fix if fix.time else None)
    assert "body_overdue" in lapses(found[0])


@pytest.mark.parametrize("wrong", [{"quaternion": [0.05, 0, 0.21, 0.976]}, {"rate": [0, 0, 0.022]}])
def test_a_disjoint_fix_is_a_lapse_until_two_agree(wrong):
    found, _ = decisions(lambda fix: replace(fix, **wrong) if fix.time == 20 * 10**9 else fix)
    assert all("body_inconsistent" in lapses(found[time]) for time in (20, 38, 40, 58))
    assert "body_inconsistent" not in lapses(found[18]) + lapses(found[60])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"quaternion": [0, 0, 0, 2]}, "length 2"),
        ({"quaternion": [0, 0, 1]}, "nine finite"),
        ({"rate": [np.nan, 0, 0]}, "nine finite"),
        ({"rate": [1e300, 0, 0]}, "beyond"),
        ({"angle_bound": 1.0}, "exceed the limits"),
        ({"rate_bound": -1.0}, "negative"),
        ({"body": "hull"}, "no attitude"),
    ],
)
def test_a_bad_fix_is_refused_with_its_cause(wrong, words):
    flight = scenario({"guidance.law": "none", "filter.escape": "off"})
    controller = flight.controller()
    for event in Plant(flight).advance(0):
        controller.handle(replace(event, **wrong) if isinstance(event, AttitudeFix) else event)
    decision = controller.step(0)
    assert words in decision.warnings[0]
    assert lapses(decision) == ["body_overdue"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"target.attitude.quaternion": [0, 0, 1, 1]}, "quaternion.*length is 1.41"),
        ({"target.attitude.inertia": [1, 1, 3]}, "target.attitude.inertia.*no body has"),
        ({"target.attitude.interval": 1}, "a sample period or more"),
        ({"target.attitude": None}, "hull.frame.*give target.attitude"),
        ({"constraints.hull.orbit": {"offset": {"frame": "orbit"}}}, "only the target has"),
        (NEAR | {"constraints.corridor.frame": "orbit"}, "within.*frame: body"),
        (
            {"constraints.2": {"name": "drift", "kind": "passive_safety", "of": "hull", "time": 9}},
            "drift.of.*body frame",
        ),
    ],
)
def test_a_scenario_that_cannot_be_is_refused_with_its_key(changes, words):
    with pytest.raises(ScenarioError, match=words):
        scenario(changes)


def test_the_attitude_outlasts_another_orbit_and_reads_back():
    state = {"position": [7e6, 0, 0], "velocity": [0, 7546, 0]}
    flight = scenario(TUMBLE | {"target.state": state})
    assert flight.settings.target_attitude == scenario(TUMBLE).settings.target_attitude
    assert parse_scenario(flight.to_yaml()).settings == flight.settings


def test_certify_says_that_it_cannot_follow():
    with pytest.raises(ScenarioError, match=r"certify does not support target\.attitude"):
        certify(scenario({}))


@pytest.mark.parametrize(
    ("inertia", "limit", "words"),
    [
        (None, 0, "1.9e-06 rad/s2 to a long body"),
        ([2, 5, 6], 1e-6, "1.5e-06 rad/s2 to a body of that inertia"),
        ([2, 5, 6], 2e-6, None),
        ([5, 5, 5], 0, None),
        (None, 1e-6, None),
    ],
)
def test_a_limit_that_gravitys_gradient_exceeds_is_named(inertia, limit, words):
    changes = {"target.attitude.inertia": inertia, "target.attitude.acceleration_limit": limit}
    said = modelled_bodies(scenario(changes))
    assert words in said if words else "gradient" not in said
