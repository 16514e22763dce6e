import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import Execution
from rit_cbf.model.timers import SECOND
from rit_cbf_tools.simulation import simulate

LOOSE = {"actuator.timing_error": 0.3}


@pytest.mark.parametrize(("kind", "lag"), [("impulsive", 0.0), ("continuous", 0.5)])
def test_commands_act_at_the_times_that_are_reported(table, fly, command, kind, lag):
    commands = [command(time, [0, 1, 0]) for time in range(1, 60)]
    states, events, verdict = fly(table(LOOSE | {"actuator.kind": kind}), commands)
    reports = [(time, event) for time, event in events if isinstance(event, Execution)]
    times = np.array([report.time for _, report in reports]) / SECOND
    delays = times - np.arange(1, 60)
    assert -0.3 <= delays.min() < -0.2 < 0.2 < delays.max() <= 0.3
    assert all(report.executed and report.time <= time for time, report in reports)
    assert states[-1, [1, 4]] == pytest.approx([(100 - times - lag).sum(), 59])
    assert verdict.delta_v == pytest.approx(59)


@pytest.mark.parametrize(("push", "time"), [(1.0, 4.7), (-1.0, 5.3)])
def test_the_adversary_hastens_a_push_to_the_wall_and_delays_a_brake(
    table, fly, command, push, time
):
    scenario = table(LOOSE | {"plant.disturbance": "adversarial"})
    events = fly(scenario, [command(5, [push, 0, 0])])[1]
    (report,) = (event for _, event in events if isinstance(event, Execution))
    assert report.time == round(time * SECOND)


def test_a_command_that_acted_early_still_holds_its_time(table, command):
    plant = Plant(table(LOOSE | {"plant.disturbance": "adversarial"}))
    plant.submit(command(5, [1, 0, 0]))
    plant.advance(5 * SECOND)
    plant.submit(command(5, [1, 0, 0], identity=7))
    assert "already a command" in plant.advance(6 * SECOND)[0].reason


def test_no_command_acts_before_it_has_arrived(table, command):
    plant = Plant(table(LOOSE | {"plant.disturbance": "adversarial"}))
    plant.advance(5 * SECOND)
    plant.submit(command(5, [1, 0, 0]))
    assert plant.advance(6 * SECOND)[0].time == 5 * SECOND


@pytest.mark.parametrize("kind", ["impulsive", "continuous"])
@pytest.mark.parametrize("errors", ["random", "adversarial"])
def test_a_flight_at_a_wall_stays_in_its_tube_and_its_reports_are_accepted(table, kind, errors):
    changes = LOOSE | {
        "actuator.kind": kind,
        "actuator.limit": 2,
        "chaser.state.position": [980, 0, 0],
        "timers.input_delay": 1,
        "timers.report_timeout": 2,
        "filter": {"lookahead": 5, "decay_rate": 0.2},
        "guidance": {"law": "hostile", "max_speed": 0.5},
        "plant.disturbance": errors,
    }
    summary = simulate(table(changes))
    assert (summary["safe"], summary["left_tube"]) == (True, False)
    assert {lapse["reason"] for lapse in summary["lapses"]} <= {"no_safe_command"}
    assert summary["margins"]["face_1"]["margin"] < 10
