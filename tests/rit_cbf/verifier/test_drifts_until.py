"""Passive safety `until` a time: every earlier drift counts in full, and no later one."""

import pytest

from rit_cbf import ScenarioError, parse_scenario
from rit_cbf_tools.simulation import simulate

ENTRY = """
duration: 200 s
dynamics: {model: double_integrator, disturbance_bound: 1e-6}
chaser: {point: [-100, 0, 0]}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 5 s, measurement_interval: 20 s}
station: {position_limit: 0.01, velocity_limit: 1e-4}
filter: {lookahead: 0 s, decay_rate: 0.1}
guidance: {law: approach, goal: [0, 0, 0], closing_rate: 0.05, max_speed: 1}
constraints:
  - {name: zone, kind: keep_out_sphere, radius: 50, window: {end: 62}}
  - {name: drift, kind: passive_safety, of: zone, time: 400, until: 62}
plant: {disturbance: adversarial}
"""
THRUST = {"actuator": {"kind": "continuous", "limit": 0.05}, "filter.lookahead": 10}


@pytest.mark.parametrize("escape", ["off", "auto"])
@pytest.mark.parametrize("keys", [{}, THRUST, {"actuator.timing_error": 2.4}])
def test_a_zone_is_entered_only_after_the_last_drift_that_counts(keys, escape):
    scenario = parse_scenario(ENTRY, keys | {"filter.escape": escape})
    summary = simulate(scenario)
    assert (summary["safe"], summary["guaranteed"]) == (True, True)
    assert summary["assured"] == (escape == "auto")
    assert summary["margins"]["drift"]["margin"] < 25.0
    assert summary["final_distance"] < 25.0


def test_the_window_alone_lets_a_drift_enter_once_it_has_closed():
    summary = simulate(parse_scenario(ENTRY, {"constraints.drift.until": None}))
    assert summary["margins"]["zone"]["margin"] < 10.0


def test_an_end_before_the_zone_is_in_force_is_refused():
    with pytest.raises(ScenarioError, match=r"drift\.until.*after the start of the window of zone"):
        parse_scenario(ENTRY, {"constraints.zone.window.start": 30, "constraints.drift.until": 20})


def test_the_plant_judges_the_drift_after_an_impulse_at_the_very_end():
    keys = {"constraints.drift.until": 0, "constraints.zone.window.end": 10, "duration": 20}
    summary = simulate(parse_scenario(ENTRY, keys | {"filter.enabled": False}))
    assert summary["margins"]["drift"]["margin"] == pytest.approx(-50.0, abs=1.0)
