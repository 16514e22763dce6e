import math

import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import Execution
from rit_cbf.model.timers import SECOND

RULES = {"timers.dwell_time": 3, "timers.measurement_duration": 2, "actuator.limit": 1}
UP = [0, 1, 0]


def reports(events):
    return [event for _, event in events if isinstance(event, Execution)]


@pytest.mark.parametrize(
    ("time", "vector", "reason"),
    [
        (5.5, UP, "Rule 1"),
        (3, UP, "Rule 2"),
        (9, UP, "Rule 3"),
        (5, [0.8, 0.8, 0], "over the limit"),
        (5, [math.nan, 0, 0], "finite"),
        (5, [0, 1], "three"),
        (1, UP, "already a command"),
    ],
)
def test_a_command_against_the_rules_is_refused_and_counted(
    table, fly, command, time, vector, reason
):
    states, events, verdict = fly(table(RULES), [command(1, UP), command(time, vector, 7)])
    (refusal,) = [report for report in reports(events) if not report.executed]
    assert refusal.id == 7
    assert reason in refusal.reason
    assert (verdict.refused, verdict.delta_v, states[-1, 4]) == (1, 1, 1)


def test_commands_on_the_edge_of_each_rule_are_executed(table, fly, command):
    _, events, verdict = fly(table(RULES), [command(time, UP) for time in (5, 8, 20)])
    assert [report.executed for report in reports(events)] == [True] * 3
    assert (verdict.refused, verdict.delta_v) == (0, 3)


def test_a_late_command_is_never_executed(table, command):
    plant = Plant(table())
    plant.advance(5 * SECOND)
    plant.submit(command(4, UP))
    (report,) = plant.advance(6 * SECOND)
    assert (report.executed, report.reason) == (False, "it came 1 s late")
    assert not plant.truth().state.any()


def test_a_repeat_after_the_burn_neither_fires_nor_denies_it(table, command):
    plant = Plant(table())
    plant.submit(command(1, UP))
    plant.advance(3 * SECOND)
    plant.submit(command(1, UP))
    (report,) = plant.advance(4 * SECOND)
    assert report.executed
    assert "duplicate" in report.reason
    assert (plant.verdict().refused, plant.verdict().delta_v) == (1, 1)


@pytest.mark.parametrize(
    ("kind", "executed", "delta_v"),
    [
        ("command_lost", [True, True], 2),
        ("command_refused", [False, True, True], 2),
        ("command_duplicated", [True] * 4, 3),
    ],
)
def test_a_fault_strikes_one_command(table, fly, command, kind, executed, delta_v):
    scenario = table({"faults": [{"kind": kind, "time": 2}]})
    _, events, verdict = fly(scenario, [command(time, UP) for time in (1, 2, 3)])
    assert [report.executed for report in reports(events)] == executed
    assert verdict.delta_v == delta_v


@pytest.mark.parametrize(
    ("vector", "reason"),
    [
        ([0, 0.05, 0], "under the minimum of 0.1"),
        ([0.3, 0, 0], "x component, 0.3, is over that axis's limit of 0.2"),
        ([0, 0, 0], ""),
        ([0, 0.1, 0], ""),
        ([0.2, -1, 1], ""),
    ],
)
def test_the_minimum_and_each_axis_of_the_orbit_frame_are_kept(orbit, fly, command, vector, reason):
    limits = {"minimum": 0.1, "axis_limits": [0.2, 1, 1], "frame": "orbit"}
    scenario = orbit({"duration": 960, "actuator": {"kind": "impulsive", **limits}})
    axes = scenario.mission.actuator.axes.at(900 * SECOND)
    (report,) = reports(fly(scenario, [command(900, vector @ axes)])[1])
    assert report.executed == (not reason)
    assert reason in report.reason


@pytest.mark.parametrize("size", [0.05, 0.25])
def test_a_burn_is_flown_at_its_acceleration(table, fly, command, size):
    changes = {"actuator.acceleration": 0.1, "actuator.limit": 0.3, "plant.disturbance": "none"}
    states, _, verdict = fly(table(RULES | changes), [command(2, [0, size, 0])])
    assert states[3, 4] == pytest.approx(min(size, 0.1))
    assert states[12, 1] == pytest.approx(size * (10.0 - 0.5 * size / 0.1))
    assert verdict.delta_v == size


def test_the_fixed_error_comes_with_a_command_alone(table, fly, command):
    scenario = table({"actuator.fixed_error": 0.01, "plant.disturbance": "adversarial"})
    states, _, _ = fly(scenario, [command(1, [0, 0, 0]), command(5, [0, 1e-6, 0])])
    assert not states[5].any()
    assert math.hypot(*states[6, 3:]) == pytest.approx(0.01, abs=1e-6)
