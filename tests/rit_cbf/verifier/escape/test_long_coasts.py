"""Escapes in low orbit with a day between fixes, and with a day of passive safety."""

import re

import pytest

from orbit_sim.plant import Plant
from random_missions import fly_checked
from rit_cbf import parse_scenario

DAILY = """
duration: 2 d
dynamics: {j2: 1.08262668e-3, disturbance_bound: 3e-7 m/s2}
target: {elements: {semi_major_axis: 6892 km, eccentricity: 0.001, inclination: 97.4}}
chaser: {offset: {frame: orbit, position: [0, 0, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 0.5 m/s}
timers: {sample_period: 30 min, measurement_interval: 1 d, dwell_time: 20 min}
station: {position_limit: 2 m, velocity_limit: 2 mm/s}
guidance: {law: none}
constraints:
  - {name: slot, kind: box, frame: orbit, half_widths: [600, 15 km, 300]}
plant: {disturbance: adversarial}
"""
PASSING_BELOW = """
duration: 30 s
dynamics: {j2: 1.08262668e-3, disturbance_bound: 2e-6 m/s2}
target: {elements: {semi_major_axis: 6798 km, eccentricity: 0.0005, inclination: 51.64}}
chaser: {offset: {frame: orbit, position: [-2.5 km, -15 km, 0], velocity: [0, 4.22, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 2 m/s}
timers: {sample_period: 30 s, measurement_interval: 5 min, dwell_time: 2 min}
station: {position_limit: 3 m, velocity_limit: 1 cm/s}
guidance: {law: none}
constraints:
  - {name: ae, kind: keep_out_ellipsoid, frame: orbit, semi_axes: [1 km, 2 km, 1 km]}
  - {name: drift, kind: passive_safety, of: ae, time: 24 h}
"""


def first_decision(overrides):
    scenario = parse_scenario(PASSING_BELOW, overrides)
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    return controller.step(0)


@pytest.mark.slow
def test_a_box_far_thinner_than_the_error_along_the_track_is_held_on_a_daily_fix():
    flown = fly_checked(parse_scenario(DAILY))
    assert (flown.assured, flown.faults) == (True, [])
    assert max(each.estimate.position_bound for each in flown.decisions) > 4e3


@pytest.mark.parametrize(
    "overrides", [{}, {"filter.escape": "off", "dynamics.disturbance_bound": 3e-7}]
)
def test_a_day_of_passive_safety_is_certified_with_no_burn(overrides):
    decision = first_decision(overrides)
    assert decision.guaranteed
    assert decision.assured == (not overrides)
    assert decision.command is None
    assert 500.0 < decision.margins[1] < 1416.0


def test_a_tube_that_outgrows_the_region_is_named_with_its_size():
    (lapse,) = first_decision({"filter.escape": "off", "dynamics.disturbance_bound": 2e-5}).lapses
    size, time = map(float, re.findall(r"radius is (\S+) m at t = (\d+) s", lapse.detail)[0])
    assert 1.5 * 2e-5 * time**2 < size < 3.0 * 2e-5 * time**2
