"""The planner and free drifts."""

import numpy as np

from rit_cbf import SECOND, parse_scenario
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.model.anchors import Ephemeris
from rit_cbf_tools.simulation import simulate

HOP = """
duration: 100 min
dynamics: {j2: 1.08262668e-3, disturbance_bound: 1e-7}
target: {elements: {semi_major_axis: 6900 km, eccentricity: 0.001, inclination: 51}}
chaser: {offset: {frame: orbit, position: [0, -1500, 0]}}
actuator: {kind: impulsive, relative_error: 1 %, limit: 1}
timers: {sample_period: 60, measurement_interval: 10 min, one_impulse_per_measurement: true}
station: {position_limit: 0.5, velocity_limit: 0.001}
filter: {escape: "off", lookahead: 0}
guidance: {goal: [0, -700, 0], tolerance: 10}
constraints:
  - {name: zone, kind: keep_out_ellipsoid, frame: orbit, semi_axes: [100, 300, 100]}
  - {name: drift, kind: passive_safety, of: zone, time: 2 h}
"""


def test_a_plan_is_passively_safe_with_no_help_from_the_filter():
    scenario = parse_scenario(HOP).with_overrides({"filter.enabled": False})
    summary = simulate(scenario)
    assert (summary["safe"], summary["goal_reached"]) == (True, True)
    # The cheapest hop, were nothing asked of its drift, would run into the zone.
    heedless = simulate(scenario.with_overrides({"constraints.drift.time": 1}))
    assert heedless["delta_v"] < 0.7 * summary["delta_v"]


def test_the_planners_drift_is_true_for_a_day():
    scenario = parse_scenario(HOP)
    mission, times = scenario.mission, np.arange(0, 86401, 100) * SECOND
    table = Timetable(times, np.zeros_like(times), np.array([0]), None)
    response = Response(mission, table, 100.0, refined=True)
    true = Ephemeris(mission.dynamics, scenario.initial_state).states(response.times)[:, 0]
    drift = response.coast(scenario.initial_state - response.target[0], 0)
    assert np.abs(response.target + drift - true)[:, :3].max() < 25.0


def test_a_safe_ellipse_is_left_alone_when_a_plan_outlasts_the_one_before():
    overrides = {
        "duration": "200 min",
        "timers.measurement_interval": "95 min",
        "chaser.offset": {
            "frame": "orbit",
            "position": [100, 0, 0],
            "velocity": [0, -0.2204, 0.11],
        },
        "guidance.goal": None,
        "constraints": [
            {
                "name": "zone",
                "kind": "keep_out_ellipsoid",
                "frame": "orbit",
                "semi_axes": [30, 2e3, 30],
            }
        ],
    }
    assert simulate(parse_scenario(HOP).with_overrides(overrides))["delta_v"] == 0.0
