"""No command acts within the first input delay, and `certify` must answer for that time too."""

import pytest

from rit_cbf import parse_scenario
from rit_cbf.certification.assurance import assurance

CROSSING = """
duration: 200 s
dynamics: {model: double_integrator, disturbance_bound: 1e-5}
chaser: {state: {position: [-8, 0, 0], velocity: [2, 0, 0]}}
actuator: {kind: impulsive, relative_error: 1 %, limit: 1}
timers: {sample_period: 2 s, measurement_interval: 40 s, input_delay: 10 s}
station: {position_limit: 0.01, velocity_limit: 0.001}
guidance: {law: none}
constraints:
  - {name: zone, kind: keep_out_sphere, radius: 5}
"""


@pytest.mark.parametrize(("aside", "assured"), [(0.0, False), (7.0, True)])
def test_a_start_that_crosses_a_zone_before_the_first_command_is_not_assured(aside, assured):
    scenario = parse_scenario(CROSSING, {"chaser.state.position": [-8, aside, 0]})
    assert assurance(scenario).assured == assured


@pytest.mark.parametrize(("late", "assured"), [(0.9, False), (0.0, True)])
def test_the_drift_before_a_late_first_impulse_counts(late, assured):
    drift = {"name": "drift", "kind": "passive_safety", "of": "zone", "time": 100}
    keys = {
        "duration": 30,
        "dynamics.disturbance_bound": 1e-6,
        "chaser.state": {"position": [-55, 0, 0], "velocity": [0.499, 0, 0]},
        "actuator.timing_error": late,
        "timers.input_delay": 0,
        "station.velocity_limit": 1e-4,
        "filter.lookahead": 0,
        "constraints": [{"name": "zone", "kind": "keep_out_sphere", "radius": 5}, drift],
    }
    assert assurance(parse_scenario(CROSSING, keys)).assured == assured
