"""What the controller does when a premise fails, and when it holds again."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.controller import Controller
from rit_cbf.events import Action, Execution, Proposal, Reason, Status
from rit_cbf.guidance import External, GuidanceSettings, NoGuidance
from rit_cbf.model.timers import SECOND
from worlds import Constant, fix, table

REPORTS = {"report_timeout": SECOND}


def started(mission=None, guidance=None, state=(0, 0, 0, 0, 0, 0)):
    controller = Controller(mission or table(), guidance or NoGuidance())
    controller.handle(fix(0, state))
    return controller


def steps(controller, first, last):
    return [controller.step(time * SECOND) for time in range(first, last + 1)]


def reasons(decision):
    return {lapse.reason for lapse in decision.lapses}


def test_it_coasts_when_that_is_certified_and_nothing_is_asked():
    decisions = steps(started(), 0, 19)
    assert {(d.status, d.action, d.command) for d in decisions} == {
        (Status.CERTIFIED, Action.COAST, None)
    }


def test_without_a_measurement_it_commands_nothing():
    decision = Controller(table(), Constant(1, 0, 0)).step(0)
    assert (decision.command, decision.estimate) == (None, None)
    assert reasons(decision) == {Reason.NO_MEASUREMENT}


def test_a_start_inside_a_zone_is_uncertified_even_if_h_is_negative():
    zone = Constraint(("zone",), KeepOut.spheres([2.0]), lookahead=5.0)
    for impulsive in (True, False):
        controller = started(
            table(impulsive=impulsive, constraints=(zone,)), state=(1.5, 0, 0, 0.7, 0, 0)
        )
        assert [d.guaranteed for d in steps(controller, 0, 2)] == [False, True, True]


def test_the_input_delay_is_checked_at_the_start():
    zone = Constraint(("zone",), KeepOut.spheres([1.0], [3.0, 0, 0]), lookahead=0.1)
    mission = table(constraints=(zone,), timers={"input_delay": 3 * SECOND})
    assert not started(mission, state=(0, 0, 0, 2, 0, 0)).step(0).guaranteed


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"state": np.full(6, math.nan)}, "finite"),
        ({"frame": "body"}, "frame"),
        ({"position_bound": -1.0}, "negative"),
        ({"velocity_bound": 5.0}, "limits"),
        ({"time": 0}, "duplicate"),
        ({"time": -SECOND}, "out of order"),
        ({"time": 900 * SECOND}, "future"),
    ],
)
def test_a_bad_measurement_is_refused_and_the_guarantee_lapses_until_a_good_one(change, word):
    controller = started()
    steps(controller, 0, 19)
    controller.handle(replace(fix(20), **change))
    overdue = controller.step(20 * SECOND)
    assert word in overdue.warnings[0]
    assert reasons(overdue) == {Reason.MEASUREMENT_OVERDUE}
    controller.handle(fix(21))
    assert controller.step(21 * SECOND).guaranteed


def test_the_filter_goes_on_protecting_while_a_measurement_is_overdue():
    decisions = steps(started(state=(0, 0, 0, 0.25, 0, 0)), 0, 60)
    assert any(decision.command for decision in decisions[21:])
    assert max(d.estimate.state[0] + d.estimate.position_bound for d in decisions) <= 10.0


def test_a_disjoint_measurement_is_a_fault_until_a_consistent_one():
    controller = started()
    steps(controller, 0, 19)
    controller.handle(fix(20, (3, 0, 0, 0, 0, 0)))
    assert all(reasons(d) == {Reason.MEASUREMENT_INCONSISTENT} for d in steps(controller, 20, 39))
    controller.handle(fix(40, (3, 0, 0, 0, 0, 0)))
    assert controller.step(40 * SECOND).guaranteed


@pytest.mark.parametrize("impulsive", [True, False])
def test_a_late_measurement_is_carried_through_the_commands_since(impulsive):
    mission = table(impulsive=impulsive, timers={"measurement_latency": 9 * SECOND})
    controller = started(mission, Constant(0.004, 0, 0))
    decisions = steps(controller, 0, 27)
    measured = decisions[19].estimate.state + 0.05 * np.eye(6)[0]
    controller.handle(replace(fix(19), state=measured))
    expected = measured.copy()
    for decision in decisions[19:]:
        change = decision.command.vector if decision.command else np.zeros(3)
        expected[:3] += expected[3:] + change * (1.0 if impulsive else 0.5)
        expected[3:] += change
    last = controller.step(28 * SECOND)
    assert any(decision.command for decision in decisions[19:])
    assert all(decision.guaranteed for decision in [*decisions, last])
    np.testing.assert_allclose(last.estimate.state, expected, atol=1e-12)


def test_the_tube_follows_what_the_actuator_reports():
    controller = started(table(timers=REPORTS), Constant(0.2, 0, 0))
    command = controller.step(0).command
    controller.handle(Execution(command.id, command.time, 0.5 * command.vector))
    differs, after = steps(controller, 1, 2)
    assert reasons(differs) == {Reason.EXECUTION_DIFFERS}
    assert after.guaranteed
    assert (after.estimate.state[3], after.delta_v) == pytest.approx((0.1, 0.1))


def test_a_refused_command_is_taken_out_of_the_tube():
    controller = started(table(timers=REPORTS), Constant(0.2, 0, 0))
    command = controller.step(0).command
    controller.handle(Execution(command.id, command.time, command.vector, False, "valve stuck"))
    decision = controller.step(SECOND)
    assert "valve stuck" in decision.lapses[0].detail
    assert decision.estimate.state[3] == 0.0


def test_a_repeated_report_or_a_refused_copy_changes_nothing():
    controller = started(table(timers=REPORTS), Constant(0.2, 0, 0))
    command = controller.step(0).command
    for executed in (True, True, False):
        controller.handle(Execution(command.id, command.time, command.vector, executed))
    decision = controller.step(SECOND)
    assert decision.guaranteed
    assert decision.estimate.state[3] == pytest.approx(0.2)


def test_without_a_report_the_tube_holds_both_outcomes_until_the_next_fix():
    guidance = Constant(0.2, 0, 0)
    controller = started(table(timers=REPORTS), guidance)
    controller.step(0)
    guidance.vector = np.zeros(3)
    decisions = steps(controller, 1, 19)
    assert all(reasons(decision) == {Reason.EXECUTION_UNKNOWN} for decision in decisions)
    estimate = decisions[0].estimate
    assert max(abs(estimate.state[3]), abs(estimate.state[3] - 0.21)) <= estimate.velocity_bound
    controller.handle(fix(20))
    assert controller.step(20 * SECOND).guaranteed


def test_a_missing_report_lapses_even_if_a_fix_comes_with_it():
    controller = started(table(impulsive=False, timers=REPORTS), Constant(1e-3, 0, 0))
    controller.step(0)
    controller.handle(fix(1))
    assert reasons(controller.step(SECOND)) == {Reason.EXECUTION_UNKNOWN}


def test_a_restarted_controller_waits_for_a_new_fix_and_for_the_dwell():
    controller = Controller(table(), Constant(0.1, 0, 0), restarted=True)
    controller.handle(fix(20))
    assert "unknown" in controller.step(30 * SECOND).warnings[0]
    controller.handle(fix(31))
    assert [d.time // SECOND for d in steps(controller, 31, 38) if d.command] == [36]


def test_after_a_jump_back_no_fix_counts_until_the_commands_have_ended():
    controller = started(guidance=Constant(0.1, 0, 0))
    before = [d.command for d in steps(controller, 0, 8) if d.command]
    assert before[-1].time == 6 * SECOND
    controller.handle(fix(0))
    controller.handle(fix(6))
    controller.handle(fix(7))
    decisions = steps(controller, 0, 13)
    assert reasons(decisions[0]) == {Reason.CLOCK_JUMP, Reason.NO_MEASUREMENT}
    assert [d.guaranteed for d in decisions] == [False] * 7 + [True] * 7
    assert [d.time // SECOND for d in decisions if d.command] == [12]


def test_a_missed_sample_lapses_unless_a_proof_covers_it():
    for impulsive, expected in ((True, set()), (False, {Reason.MISSED_SAMPLE})):
        controller = started(table(impulsive=impulsive))
        controller.step(0)
        assert reasons(controller.step(3 * SECOND)) == expected


def test_nan_guidance_is_taken_as_zero_and_the_filter_still_acts():
    decisions = steps(started(guidance=Constant(math.nan, 0, 0), state=(5, 0, 0, 1, 0, 0)), 0, 9)
    assert "finite" in decisions[0].warnings[0]
    assert all(decision.guaranteed for decision in decisions)
    assert next(d for d in decisions if d.command).binding == "+x"


def test_external_guidance_goes_stale():
    mission = table(impulsive=False)
    controller = started(mission, External(mission, GuidanceSettings(timeout=2.0)))
    controller.handle(Proposal(0, np.array([0.01, 0, 0])))
    decisions = steps(controller, 0, 4)
    assert [bool(decision.command) for decision in decisions] == [True] * 3 + [False] * 2
    assert "stale" in decisions[3].warnings[0]


@pytest.mark.parametrize("impulsive", [True, False])
def test_the_budget_warns_and_then_binds(impulsive):
    mission = table(impulsive=impulsive, actuator={"budget": 0.1})
    decisions = steps(started(mission, Constant(0.03, 0, 0)), 0, 19)
    warned = [decision.delta_v for decision in decisions if decision.warnings]
    assert warned == pytest.approx([0.09, 0.1])
    assert decisions[-1].delta_v <= 0.1
    assert len([decision for decision in decisions if decision.command]) == 4


def test_with_the_filter_off_nothing_is_certified():
    decision = started(table(filtered=False), Constant(9, 0, 0)).step(0)
    assert (decision.status, decision.command.vector[0]) == (Status.UNFILTERED, 9.0)
    assert reasons(decision) == {Reason.FILTER_OFF}


def test_guidance_leaves_the_reserve_of_the_budget_to_the_filter():
    mission = table(actuator={"budget": 3.0, "budget_reserve": 0.7})
    decisions = steps(started(mission, Constant(2.0, 0, 0)), 0, 19)
    asked, braked, *_ = (decision.command.vector[0] for decision in decisions if decision.command)
    assert asked == pytest.approx(0.9)
    assert braked < 0.0
    assert all(decision.guaranteed for decision in decisions)


def test_guidance_cannot_move_the_estimate():
    class Careless:
        def propose(self, situation):
            situation.belief.state[:3] -= 5.0
            return np.zeros(3)

    decisions = steps(started(table(impulsive=False), Careless()), 0, 3)
    assert not decisions[-1].estimate.state.any()


def test_no_array_is_shared_with_the_caller():
    controller, buffer = Controller(table(), Constant(0.1, 0, 0)), np.zeros(6)
    controller.handle(replace(fix(0), state=buffer))
    buffer += 5.0
    decision = controller.step(0)
    assert not decision.estimate.state.any()
    for array in (decision.command.vector, decision.estimate.state):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2.0


def test_seconds_in_place_of_nanoseconds_and_other_slips_are_named():
    with pytest.raises(TypeError, match="integer nanoseconds"):
        started().step(0.0)
    with pytest.raises(TypeError, match="next_time"):
        replace(fix(0), next_time=20.0)
    with pytest.raises(ValueError, match="10 ns"):
        started().step(10)
    with pytest.raises(TypeError, match="not a Measurement"):
        started().handle(np.zeros(3))
