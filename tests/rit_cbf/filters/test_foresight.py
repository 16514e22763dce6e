"""Without an escape or a stated lookahead, an impulse is judged by the motion that it leads to."""

import pytest

from rit_cbf import parse_scenario
from rit_cbf_tools.simulation import simulate

CIRCLING = """
duration: 100 min
dynamics: {disturbance_bound: 1e-7}
target: {elements: {semi_major_axis: 6928 km}}
chaser: {offset: {frame: orbit, position: [150, 0, 0], velocity: [0, -0.32846, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 5 cm/s}
timers: {sample_period: 60, measurement_interval: 10 min, dwell_time: 5 min}
station: {position_limit: 0.1, velocity_limit: 0.1 mm/s}
filter: {escape: "off"}
guidance: {law: none}
constraints: [{name: link, kind: box, frame: orbit, half_widths: [200, 315, 200]}]
"""

RUNWAY = """
duration: 400
dynamics: {model: double_integrator, disturbance_bound: 1e-5}
chaser: {state: {position: [0, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 0.1}
timers: {sample_period: 1, measurement_interval: 10, dwell_time: 4}
station: {position_limit: 0.05, velocity_limit: 1 mm/s}
filter: {escape: "off"}
guidance: {law: hostile}
plant: {disturbance: adversarial}
constraints: [{name: walls, kind: box, half_widths: [100, 300, 300]}]
"""


def test_a_relative_orbit_that_turns_before_the_wall_costs_nothing():
    flown = simulate(parse_scenario(CIRCLING))
    assert (flown["safe"], flown["guaranteed"], flown["delta_v"]) == (True, True, 0.0)


def test_a_stated_lookahead_is_a_straight_line_and_takes_that_orbit_for_a_threat():
    assert simulate(parse_scenario(CIRCLING, {"filter.lookahead": 500}))["delta_v"] > 0.0


def test_format_2_keeps_its_derived_lookahead_and_its_raw_fixes():
    stored = parse_scenario(f"format_version: 2{CIRCLING}")
    for scenario in stored, parse_scenario(stored.to_yaml()):
        assert scenario.mission.constraints[0].lookahead > 0.0
        assert not scenario.mission.foresight
        assert not scenario.guidance_settings.smoothing


def test_a_weak_thruster_is_made_to_brake_in_time():
    flown = simulate(parse_scenario(RUNWAY))
    assert (flown["safe"], flown["guaranteed"]) == (True, True)
    assert not simulate(parse_scenario(RUNWAY, {"filter.lookahead": 0}))["safe"]


@pytest.mark.parametrize("speed", [0.5, 1.2])
def test_so_is_a_coast(speed):
    keys = {"guidance.law": "none", "chaser.state.velocity": [speed, 0, 0], "duration": 220}
    flown = simulate(parse_scenario(RUNWAY, keys))
    assert (flown["safe"], flown["guaranteed"]) == (True, True)
    assert flown["delta_v"] < 1.5 * speed


def test_a_plan_that_brakes_by_itself_is_no_dearer_for_the_filter():
    keys = {"guidance.law": "planner", "guidance.goal": [95, 0, 0], "guidance.tolerance": 2}
    flown, free = (
        simulate(parse_scenario(RUNWAY, keys | {"filter.enabled": each})) for each in (True, False)
    )
    assert flown["goal_reached"]
    assert flown["delta_v"] <= 1.05 * free["delta_v"]
