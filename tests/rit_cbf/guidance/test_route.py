"""Waypoints and ellipses, flown against the plant."""

import math

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import SECOND, parse_scenario
from rit_cbf.events import Order
from rit_cbf.guidance import Ellipse
from rit_cbf.guidance.goal import distance_from
from rit_cbf.guidance.route import Route
from rit_cbf_tools.simulation import simulate

FLOOR = """
duration: 120 s
dynamics: {model: double_integrator, disturbance_bound: 1.0e-4}
chaser: {state: {position: [0, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: impulsive, relative_error: 1 %, limit: 1}
timers: {sample_period: 1 s, measurement_interval: 10 s, dwell_time: 4 s}
station: {position_limit: 1 cm, velocity_limit: 1 mm/s}
filter: {escape: "off"}
guidance:
  waypoints:
    - {position: [3, 0, 0], arrival_time: 30, hold: 20, tolerance: 0.1}
    - {position: [3, 3, 1], arrival_time: 79.5}
  goal: [0, 3, 0]
  tolerance: 0.2
constraints: [{name: walls, kind: box, half_widths: [9, 9, 9]}]
"""
ORBIT = """
duration: 3 h
dynamics: {j2: 1.08262668e-3, disturbance_bound: 2e-7}
target: {elements: {semi_major_axis: 6900 km, eccentricity: 0.001, inclination: 51}}
chaser: {offset: {frame: orbit, position: [0, -600, 0]}}
actuator: {kind: impulsive, relative_error: 1 %, limit: 1}
timers: {sample_period: 60, measurement_interval: 15 min, dwell_time: 6 min}
station: {position_limit: 0.5, velocity_limit: 0.001}
filter: {escape: "off"}
guidance:
  ellipse: {radial: 100, cross_track: -80, centre: -50}
  arrival_time: 80 min
  tolerance: 8
constraints: [{name: keep_out, kind: keep_out_sphere, radius: 30}]
"""
THRUST = {"actuator.kind": "continuous", "timers.dwell_time": 0}
BOTH = pytest.mark.parametrize("keys", [{}, THRUST])


def changed(text, overrides):
    return parse_scenario(text).with_overrides(overrides)


def positions(scenario, *, restart=None, order=None):
    """The true position at each second."""
    plant, controller, found = Plant(scenario), scenario.controller(), []
    for time in range(0, scenario.duration + 1, SECOND):
        if time == restart:
            controller = scenario.controller(restarted=True, incarnation=1)
        for event in [*plant.advance(time), *[order] * bool(order and order.time == time)]:
            controller.handle(event)
        if command := controller.step(time).command:
            plant.submit(command)
        found.append(plant.truth().state[:3])
    return np.array(found)


def test_the_clock_says_which_goal_is_in_force():
    scenario = parse_scenario(FLOOR)
    route = Route(scenario.guidance_settings, scenario.timers)
    names = [route.at(second * SECOND).name for second in (0, 49, 50, 79, 80, 10**6)]
    assert names == ["waypoint 1"] * 2 + ["waypoint 2"] * 2 + ["the goal"] * 2
    assert [stage.tolerance for stage in route.stages] == [0.1, 0.2, 0.2]


@BOTH
def test_each_waypoint_is_reached_on_time_and_held(keys):
    flown = positions(changed(FLOOR, keys))
    assert np.linalg.norm(flown[30:51] - [3, 0, 0], axis=1).max() < 0.1
    assert math.dist(flown[80], (3, 3, 1)) < 0.2
    assert math.dist(flown[-1], (0, 3, 0)) < 0.2


def test_a_restarted_controller_goes_on_with_the_goal_of_its_time():
    flown = positions(parse_scenario(FLOOR), restart=55 * SECOND)
    assert math.dist(flown[80], (3, 3, 1)) < 0.2
    assert math.dist(flown[-1], (0, 3, 0)) < 0.2


def test_an_ordered_goal_replaces_the_whole_list():
    flown = positions(parse_scenario(FLOOR), order=Order(40 * SECOND, goal=(3.0, -2.0, 0.0)))
    assert flown[:, 1].max() < 0.1
    assert math.dist(flown[-1], (3, -2, 0)) < 0.2


def test_the_last_waypoint_is_kept_to_the_end():
    summary = simulate(changed(FLOOR, {"guidance.goal": None}))
    assert [goal["reached"] for goal in summary["goals"]] == [True, True]


def test_the_simple_approach_follows_the_list_too():
    overrides = {"guidance.law": "approach", "guidance.closing_rate": 0.3}
    assert simulate(changed(FLOOR, overrides))["goal_reached"]


def test_the_distance_from_an_ellipse_is_that_from_its_nearest_point():
    rng, phases = np.random.default_rng(0), np.linspace(0.0, 2.0 * np.pi, 20001)
    for radial, cross_track, centre, *position in rng.normal(0.0, 100.0, (30, 6)):
        x, y, z = abs(radial) * np.cos(phases), -2.0 * abs(radial) * np.sin(phases), np.sin(phases)
        points = np.column_stack((x, y + centre, cross_track * z))
        expected = np.linalg.norm(points - position, axis=1).min()
        found = distance_from(Ellipse(abs(radial), cross_track, centre), np.array(position))
        assert found == pytest.approx(expected, abs=0.01)


@BOTH
def test_an_ellipse_is_entered_on_about_the_least_fuel_and_kept(keys):
    """In the linear model its two swings cost n radial / 2 and n cross_track."""
    summary = simulate(changed(ORBIT, keys))
    assert (summary["guaranteed"], summary["goal_reached"]) == (True, True)
    assert summary["delta_v"] < 2.0 * 1.1e-3 * (100 / 2 + 80)


def test_the_simple_approach_settles_on_an_ellipse_too():
    summary = simulate(changed(ORBIT, {"guidance.law": "approach"}))
    assert summary["goal_reached"]


def test_an_order_replaces_an_ellipse():
    (stage,) = parse_scenario(ORBIT).steering(Order(0, goal=(0.0, -500.0, 0.0))).route.stages
    assert stage.place == (0.0, -500.0, 0.0)


def test_a_weak_thruster_reaches_an_ellipse_by_thrusting_for_long():
    keys = THRUST | {"actuator.limit": 1e-4, "duration": "2 h", "filter.escape": "auto"}
    summary = simulate(changed(ORBIT, keys))
    assert (summary["assured"], summary["goal_reached"]) == (True, True)


def test_the_goal_after_the_waypoints_is_kept_from_its_arrival_on():
    flown = positions(changed(FLOOR, {"guidance.arrival_time": 100}))
    assert np.linalg.norm(flown[100:] - [0, 3, 0], axis=1).max() < 0.2
