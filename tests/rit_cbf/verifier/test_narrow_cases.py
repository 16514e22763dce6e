"""Histories too narrow for a random search, in each of which a certificate could be false."""

import numpy as np
import pytest

from rit_cbf import SECOND, BodyFix, Execution, Measurement, Proposal, Reason, parse_scenario

ROOM = """
duration: 10 min
dynamics: {model: double_integrator, disturbance_bound: 0}
chaser: {point: [0, 0, 0]}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 10 s, measurement_interval: 400 s, measurement_latency: 20 s}
station: {position_limit: 5, velocity_limit: 0.1}
guidance: {law: external, timeout: 1 s}
filter: {lookahead: 0, escape: "off"}
constraints: [{name: room, kind: box, half_widths: [10, 10, 10]}]
"""


def fix(time, x=0.0, speed=0.0, bounds=(0.0, 0.0)):
    return Measurement(time * SECOND, (x, 0, 0, speed, 0, 0), *bounds, (time + 400) * SECOND)


def step(controller, time, *events, wish=0.0):
    for event in (*events, Proposal(time * SECOND, [wish, 0, 0])):
        controller.handle(event)
    return controller.step(time * SECOND)


def test_a_late_unreadable_report_drops_the_tubes_from_before_its_burn():
    controller = parse_scenario(ROOM, {"station.velocity_limit": 1}).controller()
    command = step(controller, 0, fix(0), wish=0.01).command
    # The burn was really 0.6 m/s. A coarse fix holds that truth, and touches the earlier tube.
    assert step(controller, 10, fix(10, 4.0, 0.5, (5.0, 0.5))).guaranteed
    assert not step(controller, 20, Execution(command.id, 0, [np.nan] * 3)).guaranteed
    assert not step(controller, 30).guaranteed


@pytest.mark.parametrize("report_first", [True, False])
def test_a_fix_that_may_have_seen_an_early_impulse_does_not_count_it_twice(report_first):
    controller = parse_scenario(ROOM, {"actuator.timing_error": "1 ms"}).controller()
    step(controller, 0, fix(0, bounds=(0.1, 0.02)))
    command = step(controller, 10, wish=0.01).command
    report = Execution(command.id, command.time - SECOND // 1000, command.vector)
    events = [report, fix(10, 1e-5, 0.01, (1e-3, 1e-3))]
    first, second = events if report_first else events[::-1]
    step(controller, 20, first)
    assert step(controller, 30, second).guaranteed == report_first
    decision = step(controller, 40)
    assert decision.guaranteed
    assert abs(decision.estimate.state[3] - 0.01) <= decision.estimate.velocity_bound


def test_a_fix_that_the_command_followed_stays_sharp_despite_an_early_stamp():
    controller = parse_scenario(ROOM, {"actuator.timing_error": "1 ms"}).controller()
    command = step(controller, 10, fix(10), wish=0.01).command
    decision = step(controller, 20, Execution(command.id, command.time - 1000, command.vector))
    assert decision.guaranteed
    assert decision.estimate.velocity_bound < 1e-8


def test_a_chain_does_not_begin_where_an_early_impulse_may_have_left_the_truth_outside():
    changes = {"actuator.timing_error": 1, "timers.input_delay": 10, "filter.lookahead": 10}
    controller = parse_scenario(ROOM, changes).controller()
    # The ship comes in through the wall, and brakes a second early: it is at 10.05 m at t = 10 s.
    sent = step(controller, 0, fix(0, 19.9, -1.0), wish=0.15)
    assert sent.command.vector[0] == 0.15
    assert {each.reason for each in step(controller, 10).lapses} == {Reason.NO_SAFE_COMMAND}


def test_a_hold_answers_for_the_late_end_of_the_one_before():
    changes = {"actuator.kind": "continuous", "actuator.timing_error": 1, "filter.decay_rate": 1}
    changes["constraints"] = [
        {"name": "room", "kind": "box", "half_widths": [99] * 3, "lookahead": 50}
    ]
    controller = parse_scenario(ROOM, changes).controller()
    assert step(controller, 0, fix(0), wish=0.01).command.vector[0] == 0.01
    decision = step(controller, 10, fix(5, 0.125, 0.05), wish=0.0)
    # The thrust lasts 11 s, and the coast 9 s.
    assert 85.0 < decision.margins[0] <= 99.0 - (0.005 * 11**2 + 0.11 * (9 + 50))


def test_a_ephemeris_error_that_is_lost_hours_ahead_does_not_stop_a_hold_now():
    changes = {
        "dynamics": {"disturbance_bound": 1e-7},
        "target": {"elements": {"semi_major_axis": "7000 km"}},
        "chaser": {"offset": {"frame": "inertial", "position": [0, 0, 0]}},
        "actuator.kind": "continuous",
        "timers.sample_period": 60,
        "station.relative": True,
        "tracking": [
            {"body": "target", "interval": 60, "position_limit": 9, "velocity_limit": 0.01}
        ],
        "constraints.room": {
            "name": "room",
            "kind": "box",
            "half_widths": [900] * 3,
            "frame": "orbit",
        },
    }
    scenario = parse_scenario(ROOM, changes)
    body = BodyFix(0, "target", scenario.body_states["target"], 9.0, 0.01, 60 * SECOND)
    assert step(scenario.controller(), 0, fix(0), body).margins.min() > 890.0


@pytest.mark.parametrize("speed", [1e-12, 0.0])
def test_an_untracked_zone_moves_with_the_real_target_under_relative_fixes(speed):
    offset = {"frame": "inertial", "position": [5, 0, 0], "velocity": [speed, 0, 0]}
    changes = {
        "station.relative": True,
        "tracking": [{"body": "target", "interval": 900, "position_limit": 0, "velocity_limit": 0}],
        "constraints": [
            {"name": "mast", "kind": "keep_out_sphere", "radius": 1, "orbit": {"offset": offset}}
        ],
    }
    body = BodyFix(0, "target", [0, 50, 0, 0, 0, 0], 0.0, 0.0, 900 * SECOND)
    assert not step(parse_scenario(ROOM, changes).controller(), 0, fix(0, 5.0), body).guaranteed
