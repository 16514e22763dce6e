"""A certificate is true after a lapse too: no command that can still act is forgotten."""

from itertools import product

import numpy as np
import pytest

from rit_cbf import SECOND, Execution, Measurement, Proposal, Reason, parse_scenario

ROOM = """
duration: 10 min
dynamics: {model: double_integrator, disturbance_bound: 1e-6}
chaser: {point: [0, 0, 0]}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 10 s, measurement_interval: 400 s, min_measurement_interval: 50 s}
station: {position_limit: 0.01, velocity_limit: 1e-4}
guidance: {law: external, timeout: 1 s}
filter: {lookahead: 20 s, decay_rate: 0.1}
constraints: [{name: room, kind: box, half_widths: [10, 10, 10]}]
"""


def fix(time, state=(0, 0, 0, 0, 0, 0)):
    return Measurement(time * SECOND, state, 0.01, 1e-4, (time + 400) * SECOND)


def commanded(scenario, size, time=100):
    """A controller that has just sent a command at this sample, and that command."""
    controller = scenario.controller()
    controller.handle(fix(0))
    for sample in range(0, time, 10):
        assert controller.step(sample * SECOND).guaranteed
    controller.handle(Proposal(time * SECOND, [size, 0, 0]))
    return controller, controller.step(time * SECOND).command


def reasons(decision):
    return {lapse.reason for lapse in decision.lapses}


@pytest.mark.parametrize(("delay", "back"), [(0, 0), (20, 0), (0, 30), (20, 50)])
def test_a_clock_that_goes_back_forgets_no_command(delay, back):
    controller, command = commanded(parse_scenario(ROOM, {"timers.input_delay": delay}), 0.1)
    controller.handle(fix(100 + delay))
    for time in range(100 - back, 200, 10):
        assert not controller.step(time * SECOND).guaranteed
    controller.handle(fix(200, (8 - 0.1 * delay, 0, 0, 0.01, 0, 0)))
    controller.handle(Proposal(200 * SECOND, [-0.01, 0, 0]))
    decision = controller.step(200 * SECOND)
    assert decision.guaranteed
    assert decision.command.id > command.id


@pytest.mark.parametrize(("time", "counts"), [(111, False), (119, False), (120, True)])
def test_a_restart_waits_for_the_end_of_its_forerunners_hold(time, counts):
    changes = {"actuator": {"kind": "continuous"}, "timers.input_delay": 10}
    controller = parse_scenario(ROOM, changes).controller(restarted=True)
    controller.handle(fix(time))
    assert [controller.step(t * SECOND).guaranteed for t in (100, 110, 120)] == [
        False,
        False,
        counts,
    ]


def test_a_burn_reported_for_later_is_a_lapse_until_it_is_over():
    controller, command = commanded(parse_scenario(ROOM, {"timers.report_timeout": 10}), 0.2, 0)
    controller.handle(Execution(command.id, 25 * SECOND, command.vector))
    first, second, third = (controller.step(time * SECOND) for time in (10, 20, 30))
    assert reasons(first) == reasons(second) == {Reason.EXECUTION_DIFFERS}
    assert "25 s late" in first.lapses[0].detail
    assert third.guaranteed
    assert third.estimate.state[[0, 3]] == pytest.approx([1.0, 0.2])


def test_an_unreadable_report_is_a_lapse_until_a_fix():
    controller, command = commanded(parse_scenario(ROOM), 0.01)
    controller.handle(Execution(command.id, command.time, [np.nan, 0, 0]))
    assert not any(controller.step(time * SECOND).guaranteed for time in (110, 120))
    controller.handle(fix(130, (0.3, 0, 0, 0.01, 0, 0)))
    assert controller.step(130 * SECOND).guaranteed


BURNS = {"actuator.acceleration": 0.2}
CHANGES = [(1.0, 0.5), (0.5, 1.0), (None, 1.0), (1.0, 0.0), (1.0, 1.0 + 1e-7)]


@pytest.mark.parametrize(
    ("keys", "shares"),
    [*product([{}, BURNS, {"actuator.kind": "continuous"}], CHANGES), (BURNS, (1.0, None))],
)
def test_reports_that_contradict_each_other_are_a_lapse_until_a_fix(keys, shares):
    """A share of None is a refusal."""
    controller, command = commanded(parse_scenario(ROOM, keys | {"filter.escape": "off"}), 0.001)
    first, second = (
        Execution(command.id, command.time, (share or 0.0) * command.vector, share is not None)
        for share in shares
    )
    controller.handle(first)
    controller.step(110 * SECOND)
    controller.handle(second)
    for time in (120, 130):
        decision = controller.step(time * SECOND)
        assert Reason.EXECUTION_UNKNOWN in reasons(decision)
    assert "contradict" in decision.lapses[-1].detail
    controller.handle(
        fix(140, decision.estimate.state + 10 * np.eye(6, k=3) @ decision.estimate.state)
    )
    controller.handle(second)
    assert controller.step(140 * SECOND).guaranteed


def test_a_fix_must_follow_the_burns_of_both_reports():
    controller, command = commanded(parse_scenario(ROOM, BURNS | {"filter.escape": "off"}), 0.001)
    controller.handle(Execution(command.id, 128 * SECOND, [0.8, 0, 0]))
    controller.handle(Execution(command.id, command.time, command.vector, executed=False))
    controller.handle(fix(130))
    for time in (130, 140):
        assert Reason.EXECUTION_UNKNOWN in reasons(controller.step(time * SECOND))


def test_the_tube_of_a_disjoint_fix_is_dropped_once_another_agrees():
    controller = parse_scenario(ROOM, {"guidance.law": "none"}).controller()
    # The second is false. The third is true, touches it, and reaches through the wall.
    for time, x in ((0, 9.0), (10, 9.98), (20, 9.999)):
        controller.handle(fix(time, (x, 0, 0, 0, 0, 0)))
        decision = controller.step(time * SECOND)
    assert reasons(decision) == {Reason.NO_SAFE_COMMAND}


def test_a_passive_margin_is_a_bound_when_its_window_closes_in_the_hold():
    wall = {"name": "wall", "kind": "polytope", "faces": [{"normal": [1, 0, 0], "distance": 100}]}
    passive = {"name": "passive", "kind": "passive_safety", "of": "wall", "time": 60}
    changes = {
        "actuator.kind": "continuous",
        "filter.lookahead": 0,
        "filter.decay_rate": 1,
        "filter.escape": "off",
        "constraints": [wall | {"window": {"end": 9.9}}, passive],
    }
    controller = parse_scenario(ROOM, changes).controller()
    controller.handle(fix(0))
    controller.handle(Proposal(0, [0.5, 0, 0]))
    decision = controller.step(0)
    assert decision.command.vector[0] == 0.5
    assert 74.0 < decision.margins[1] <= 100.0 - 0.25 * 9.9**2


@pytest.mark.parametrize("kind", ["impulsive", "continuous"])
@pytest.mark.parametrize(("late", "kept"), [(1_000_000, True), (1_000_001, False)])
def test_a_report_within_the_tolerances_keeps_the_guarantee(kind, late, kept):
    changes = {"actuator.kind": kind, "actuator.timing_error": "1 ms", "timers.report_timeout": 10}
    controller, command = commanded(parse_scenario(ROOM, changes), 0.001)
    controller.handle(Execution(command.id, command.time + late, command.vector.astype(np.float32)))
    assert controller.step(110 * SECOND).guaranteed == kept


def test_each_incarnation_has_ids_of_its_own():
    scenario, ids = parse_scenario(ROOM), []
    for incarnation in (0, 1):
        controller = scenario.controller(incarnation=incarnation)
        controller.handle(fix(0))
        controller.handle(Proposal(0, [0.01, 0, 0]))
        ids.append(controller.step(0).command.id)
    assert ids == [1, 2**32 + 1]


@pytest.mark.parametrize("actuator", [{}, {"actuator.kind": "continuous", "timers.dwell_time": 0}])
@pytest.mark.parametrize("delay", [0, 1])
def test_a_theorem_takes_over_from_an_escape_only_outside_a_zone_that_will_open(actuator, delay):
    """The escape crosses the zone before its window, and runs out within it."""
    zone = {"name": "zone", "kind": "keep_out_sphere", "radius": 10, "lookahead": 100}
    keys = {
        "duration": 30,
        "chaser": {"state": {"position": [-12, 0, 0], "velocity": [0.3, 0, 0]}},
        "actuator.limit": 0.002,
        "timers": {"sample_period": 1, "measurement_interval": 10, "dwell_time": 2},
        "timers.input_delay": delay,
        "constraints": [zone | {"window": {"start": 60, "onset_rate": 0.001}}],
    }
    controller = parse_scenario(ROOM, keys | actuator).controller()
    state, sent, assured = np.array([-12, 0, 0, 0.3, 0, 0]), {}, 0
    for time in range(70):
        if time % 10 == 0:
            controller.handle(fix(time, state))
        decision = controller.step(time * SECOND)
        assured += decision.assured
        assert not (decision.guaranteed and time >= 60 and np.linalg.norm(state[:3]) < 10.0)
        sent[time + delay] = decision.command.vector if decision.command else np.zeros(3)
        change = sent.get(time, np.zeros(3))
        state += np.append(state[3:] + change * (0.5 if actuator else 1.0), change)
    assert assured >= 30
