"""So many fixes and burns in a row may be missed with no lapse, and each proof covers that."""

from dataclasses import replace

import numpy as np
import pytest

from monitor_rig import BRAKE, THRUST, VARYING, Rig, fix, reasons
from rit_cbf import SECOND, Execution, ScenarioError
from rit_cbf.monitor import Candidate
from rit_cbf.verifier.brake.tube import Tuning
from rit_cbf.verifier.escape.review import LIMIT, obstacle_text

FIXES = {"timers.missed_fixes": 1}
BURNS = {"actuator.missed_burns": 1, "timers.report_timeout": 2}
QUICK = BURNS | {"timers.report_timeout": 1}
LONG = {"duration": 30}
SILENCE = FIXES | VARYING | {"timers.measurement_duration": 1}
IDLE = np.zeros((0, 3, 6))


def report(command, *, fired):
    return Execution(command.id, command.time, command.vector, fired)


def fly(rig, times, fates=(), fixes=(), wait=1):
    """What the escape sends, by time, and when it is lost. A fate of None is no report."""
    fates, sent, post = iter(fates), {}, {each.time // SECOND: [each] for each in fixes}
    for time in times:
        ruling = rig.step(time, *post.get(time, ()))
        if not ruling.assured:
            return sent, time
        if command := ruling.command:
            sent[time] = round(command.vector[0], 9)
            if (fired := next(fates, True)) is not None:
                post.setdefault(time + wait, []).append(report(command, fired=fired))
    return sent, None


@pytest.mark.parametrize("keys", [{}, VARYING, THRUST])
@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_a_fix_is_overdue_only_after_those_that_may_be_missed(keys, allowed):
    rig = Rig(keys | {"timers.missed_fixes": allowed, "timers.measurement_latency": 2})
    rulings = [rig.step(0, fix(0))] + [rig.step(time) for time in range(1, 34)]
    lapsed = [time for time, each in enumerate(rulings) if reasons(each)]
    assert lapsed == list(range(12 + 10 * allowed, 34))
    assert reasons(rulings[-1]) == {"measurement_overdue"}
    warned = [time for time, each in enumerate(rulings) if each.premises.warnings]
    assert warned == [12, 22][:allowed]


def test_a_fix_that_overtakes_the_latency_still_shows_the_one_that_was_missed():
    rig = Rig(FIXES | {"timers.measurement_latency": 15})
    rig.step(0, fix(0))
    (warning,) = rig.step(20, fix(20)).premises.warnings
    assert warning == "missed a fix: the one due at t = 10 s has not come"


def test_no_impulse_is_decided_while_an_unannounced_fix_may_be_under_way():
    rig = Rig(SILENCE)
    rulings = [rig.step(0, fix(0))] + [rig.step(time) for time in range(1, 21)]
    closed = [time for time, each in enumerate(rulings) if not each.opportunity.open]
    assert closed == [9, 15, 16, 17, 18, 19]
    assert (rulings[14].opportunity.wait, rulings[14].opportunity.rest) == (6 * SECOND,) * 2
    assert rulings[17].opportunity.wait == 3 * SECOND


def test_missed_burns_need_reports():
    with pytest.raises(ScenarioError, match="report_timeout is none, but missed_burns is 1"):
        Rig({"actuator.missed_burns": 1})


@pytest.mark.parametrize("allowed", [1, 2])
@pytest.mark.parametrize(("fired", "lapse"), [(False, "differs"), (None, "unknown")])
def test_one_burn_more_than_declared_is_a_lapse(allowed, fired, lapse):
    rig, found = Rig(QUICK | {"actuator.missed_burns": allowed}), []
    ruling = rig.step(0, fix(0), command=0.01)
    for time in range(1, allowed + 2):
        reports = [] if fired is None else [report(ruling.command, fired=fired)]
        ruling = rig.step(time, *reports, command=0.01)
        found.append((reasons(ruling), len(ruling.premises.warnings)))
    assert found == [(set(), 1)] * allowed + [({f"execution_{lapse}"}, 0)]


def test_a_burn_that_fires_ends_the_row_in_whatever_order_that_is_learnt():
    rig = Rig(BURNS | THRUST | {"timers.report_timeout": 4})
    sent = [rig.step(time, *[fix(0)] * (not time), command=0.01).command for time in range(4)]
    fates = {0: False, 2: False, 1: True}
    assert not reasons(rig.step(4, *(report(sent[n], fired=fired) for n, fired in fates.items())))
    assert reasons(rig.step(5, report(sent[3], fired=False))) == {"execution_differs"}


def test_a_command_in_doubt_widens_the_tube_and_bars_the_next_impulse():
    rig = Rig(BURNS)
    command = rig.step(0, fix(0), command=0.5).command
    assert not rig.step(1).opportunity.open
    track = rig.monitor.knowledge.observer.tracks[0]
    assert track.estimate(SECOND).velocity_bound > 0.5
    assert rig.step(2, report(command, fired=True)).opportunity.open
    assert track.estimate(2 * SECOND).velocity_bound < 1e-3


def test_an_impulse_is_not_certified_unless_a_miss_is_safe_too_or_cannot_be():
    def certified(keys, missed):
        rig = Rig(keys | {"filter.escape": "off"})
        first = rig.step(0, fix(0), command=0.01 * missed).command
        reports = [report(first, fired=False)] if missed else []
        rig.monitor._standing = None
        rig.update(1, *reports, fix(1, 8.3, 0.5, bounds=(0.01, 1e-4)))
        return rig.problem.certifies(np.array([-0.5, 0.0, 0.0]))

    assert certified({}, missed=False)
    assert not certified(BURNS, missed=False)
    assert certified(BURNS, missed=True)


def test_a_coast_leaves_room_for_each_miss_and_is_still_certified_without_it():
    def coast(keys, x):
        rig = Rig(keys)
        rig.update(0, fix(0, x, 0.5))
        return rig.problem.certifies(np.zeros(3)), not reasons(rig.decide())

    assert coast({}, 8.0) == (True, True)
    assert coast(BURNS, 8.0) == (False, True)
    assert coast(BURNS, 7.0) == (True, True)
    assert coast(BURNS | {"actuator.missed_burns": 2}, 7.0) == (False, True)


def test_an_impulse_leaves_room_for_the_next_one_to_be_missed():
    for keys, certified in ({}, True), (BURNS, False):
        rig = Rig(keys)
        rig.update(0, fix(0, 8.0))
        assert rig.problem.certifies(np.array([0.5, 0.0, 0.0])) is certified


@pytest.mark.parametrize("fired", [True, False])
def test_a_proof_reaches_only_as_far_as_its_coast_once_the_impulse_is_missed(fired):
    rig = Rig(BURNS | {"timers.dwell_time": 4})
    command = rig.step(0, fix(0, 7.0, 0.5), command=-0.5).command
    assert not reasons(rig.step(1))
    assert ("missed_sample" in reasons(rig.step(3, report(command, fired=fired)))) is not fired


def test_a_chain_does_not_begin_on_an_impulse_that_may_be_missed():
    for keys, begins in ({}, True), (QUICK, False):
        rig = Rig(keys | {"timers.input_delay": 1, "filter.lookahead": 0})
        rig.step(0, fix(0), command=-0.5)
        knowledge = rig.monitor.knowledge
        knowledge.observer.add_fix(fix(1, 9.6, 0.5))
        fault = rig.monitor._conditions.entry_fault(knowledge.observer, SECOND, 2 * SECOND)
        assert (fault is None) is begins


def test_thrust_is_not_certified_unless_the_hold_is_safe_without_it():
    for keys, certified in ({}, True), (QUICK, False):
        rig = Rig(THRUST | keys)
        rig.update(0, fix(0, 9.5, 0.2))
        assert rig.problem.certifies(np.array([-0.9, 0.0, 0.0])) is certified


def test_thrust_makes_up_for_the_holds_that_may_be_missed():
    for keys, certified in ({}, True), (QUICK, False):
        rig = Rig(THRUST | keys)
        rig.update(0, fix(0, 8.0, 0.4))
        assert rig.problem.certifies(np.zeros(3)) is certified
        assert rig.problem.certifies(np.array([-0.6, 0.0, 0.0]))


@pytest.mark.parametrize(("keys", "begins"), [({}, True), (FIXES, True), (QUICK, False)])
def test_a_brake_covers_missed_fixes_and_no_missed_burns(keys, begins):
    rig = Rig(THRUST | keys)
    rig.update(0, fix(0))
    tuning = Tuning(0.1, 0.3, 1.0, 100.0, 10.0, 100 * SECOND)
    if begins:
        rig.monitor.offer(Candidate(tuning=tuning))
        assert rig.decide().assured
        assert fly(rig, range(1, 25))[1] == (20 if keys else 10)
    else:
        with pytest.raises(ValueError, match="a brake does not cover missed burns"):
            rig.monitor.offer(Candidate(tuning=tuning))
        assert "no brake covers actuator.missed_burns" in obstacle_text(rig.scenario.mission, 0)


@pytest.mark.parametrize(
    ("fates", "wait", "sent", "lost"),
    [
        ([True], 2, {3: 0.1}, None),
        ([False], 2, {3: 0.1, 5: 0.1}, None),
        ([False], 1, {3: 0.1, 4: 0.1}, None),
        ([False, False], 2, {3: 0.1, 5: 0.1}, 7),
        ([None], 2, {3: 0.1}, 5),
    ],
)
def test_an_escape_fires_again_what_is_reported_as_missed(fates, wait, sent, lost):
    rig = Rig(BURNS)
    rig.hold(0, [fix(0)], burns={3: 0.1})
    assert fly(rig, range(1, 9), fates, wait=wait) == (sent, lost)


def test_an_unreported_impulse_is_no_lapse_if_an_escape_holds_both_outcomes():
    rig = Rig(BURNS)
    rig.hold(0, [fix(0)], burns={0: 0.1})
    assert rig.step(1).assured
    assert rig.hold(2, []).command is None
    assert fly(rig, range(3, 9)) == ({}, None)


def test_otherwise_it_is_a_lapse_and_the_last_escape_fires_again():
    rig = Rig(BURNS | {"timers.dwell_time": 4})
    rig.hold(0, [fix(0)], burns={1: 0.1, 8: -0.1})
    rulings = [rig.step(time) for time in range(1, 4)]
    rulings.append(rig.step(4, report(rulings[-1].command, fired=True)))
    rulings += [rig.step(time) for time in range(5, 9)]
    assert [each.command.time // SECOND for each in rulings if each.command] == [1, 3, 8]
    assert [reasons(each) for each in rulings] == [set()] * 2 + [{"execution_unknown"}] * 6
    assert not reasons(rig.step(9, report(rulings[-1].command, fired=True), fix(9, 0.5)))


def test_an_escape_that_is_lost_anyway_is_not_flown_on_for_an_unreported_impulse():
    rig = Rig(BURNS)
    rig.hold(0, [fix(0)], burns={0: 0.1})
    ruling = rig.step(2)
    assert (reasons(ruling), ruling.command) == ({"missed_sample"}, None)


def test_an_escape_that_cannot_go_on_is_not_resumed():
    rig = Rig(BURNS | {"timers.measurement_duration": 2})
    rig.hold(0, [fix(0)], burns={1: 0.1, 15: 0.1})
    assert rig.fly((1, 2))[0] is None
    assert rig.step(3, fix(3)).proof.flight is None


def test_an_escape_needs_every_sample_while_its_impulse_is_in_doubt():
    for keys, lapses in ({}, set()), (BURNS, {"missed_sample"}):
        rig = Rig(keys)
        command = rig.hold(0, [fix(0)], burns={0: 0.1}).command
        assert reasons(rig.step(3, report(command, fired=True))) == lapses


def test_an_impulse_that_is_missed_into_a_blackout_waits_for_its_end():
    rig = Rig(BURNS | {"timers.measurement_duration": 2})
    rig.hold(0, [fix(0)], burns={6: 0.1})
    assert fly(rig, range(1, 13), [False], [fix(10)], wait=2) == ({6: 0.1, 10: 0.1}, None)


@pytest.mark.parametrize(
    ("fates", "sent"),
    [
        ([], {3: 0.01, 5: 0.02, 7: 0.01}),
        ([True, False], {3: 0.01, 5: 0.02, 7: 0.03}),
        ([False, True, False], {3: 0.01, 5: 0.03, 6: 0.01, 8: 0.01}),
    ],
)
def test_an_escape_owes_its_thrust_until_that_is_reported(fates, sent):
    rig = Rig(THRUST | BURNS)
    rig.hold(0, [fix(0)], (7, 40), burns={3: 0.01})
    assert fly(rig, range(1, 10), fates, wait=2) == (sent, None)


def test_the_first_burn_passes_unchanged_and_is_not_sent_again():
    rig = Rig(THRUST | BURNS)
    first = rig.hold(0, [fix(0)], (3, 40), burns={0: 0.01}).command
    assert rig.step(1, report(first, fired=False)).command.vector[0] == 0.01
    assert fly(rig, range(2, 3)) == ({2: 0.01}, None)


def test_owed_thrust_is_rounded_as_a_sum():
    rig = Rig(THRUST | BURNS | {"actuator.minimum": 0.015})
    rig.hold(0, [fix(0)], (6, 30), burns={3: 0.01})
    assert fly(rig, range(1, 9), wait=2) == ({3: 0.015, 5: 0.02}, None)


def test_thrust_that_is_rounded_to_nothing_is_not_owed_after_a_miss():
    rig = Rig(THRUST | BURNS | {"actuator.minimum": 0.015, "actuator.missed_burns": 2})
    first = rig.hold(0, [fix(0)], (1, 6, 30), burns={0: 0.015, 3: 0.005}).command
    assert rig.step(1, report(first, fired=False)).assured
    assert fly(rig, range(2, 9)) == ({}, None)


@pytest.mark.parametrize("keys", [{}, BURNS, THRUST, THRUST | BURNS])
def test_a_first_burn_is_rounded_as_it_is(keys):
    rig = Rig(keys | {"actuator.minimum": 0.015})
    assert rig.hold(0, [fix(0)], (1, 30), burns={0: 0.01}).command.vector[0] == pytest.approx(0.015)


@pytest.mark.parametrize(
    ("keys", "edges", "burns", "starts", "obstacle"),
    [
        ({}, (40,), {3: 0.1, 5: 0.1}, (), "its impulses are within the dwell time"),
        ({}, (40,), {8: 0.1}, (10,), "a stage begins while an impulse is held up"),
        (THRUST, (7, 40), {6: 0.1}, (10,), "a stage begins while thrust that was missed may be"),
        (THRUST, (5, 40), {3: 0.26, 4: -0.26}, (), LIMIT),
    ],
)
def test_a_plan_must_leave_time_and_thrust_to_fire_again(keys, edges, burns, starts, obstacle):
    found = []
    for misses in {}, BURNS:
        rig = Rig(keys | misses)
        rig.update(0, fix(0))
        found.append(rig.review(rig.plan(edges, burns, dict.fromkeys(starts, IDLE))).obstacle)
    assert found[0] is None
    assert found[1].startswith(obstacle)


def test_the_first_burn_may_take_the_whole_limit_but_must_come_first():
    rig = Rig(THRUST | QUICK | {"actuator.limit": 0.1})
    rig.update(0, fix(0))
    assert rig.review(rig.plan((1, 30), {0: 0.1})).obstacle is None
    plan = rig.plan((2, 4, 30), {1: 0.01, 3: 0.01})
    burns = np.where(plan.burns == 3 * SECOND, 0, plan.burns)
    assert rig.review(replace(plan, burns=burns)).obstacle == "its first burn does not come first"
    rig = Rig(THRUST)
    rig.update(0, fix(0))
    assert rig.review(replace(plan, burns=burns)).obstacle is None


def test_an_impulse_may_take_the_whole_limit():
    rig = Rig(BURNS | {"actuator.limit": 0.1})
    rig.hold(0, [fix(0)], burns={3: 0.1})
    assert fly(rig, range(1, 7), [False]) == ({3: 0.1, 4: 0.1}, None)


def test_passive_safety_counts_the_drift_without_a_plans_first_impulse():
    room = {"name": "room", "kind": "box", "half_widths": [10, 10, 10]}
    drift = {"name": "drift", "kind": "passive_safety", "of": "room", "time": 10}
    for keys, speed, safe in ({}, 0.9, True), (BURNS, 0.5, True), (BURNS, 0.9, False):
        rig = Rig(keys | {"constraints": [room, drift]})
        rig.update(0, fix(0, 0.0, speed))
        assert (rig.review(rig.plan(burns={0: -speed})).obstacle is None) is safe


def test_a_first_impulse_may_meet_a_blackout_that_a_missed_fix_has_left_unknown():
    keys = VARYING | {"timers.input_delay": 1}
    for misses, obstacle in ({}, "its first impulse is not allowed"), (FIXES, None):
        rig = Rig(keys | misses)
        rig.step(0, fix(0))
        rig.update(17)
        assert rig.review(rig.plan(burns={18: 0.1})).obstacle == obstacle


def test_a_stage_at_a_fixed_time_allows_for_an_older_fix():
    rig = Rig(FIXES | LONG)
    rig.update(0, fix(0))
    early = rig.plan(gains={10: BRAKE})
    assert rig.review(early).obstacle == "a stage needs a fix that is not sure to come"
    assert rig.decide(plan=rig.plan(burns={20: 0.0}, gains={20: BRAKE})).assured
    assert fly(rig, range(1, 22), fixes=[fix(10, speed=1e-4)]) == ({20: -1e-4}, None)


def test_a_stage_at_a_fixed_time_does_not_wait():
    rig = Rig(FIXES | LONG)
    rig.hold(0, [fix(0)], gains={20: BRAKE})
    assert rig.fly(range(1, 32))[0] == 20


@pytest.mark.parametrize(
    ("come", "sent", "lost"),
    [((10, 20, 30), [10, 20, 30], None), ((20, 30), [20, 30], None), ((10, 30), [10, 30], None)],
)
def test_a_stage_whose_regular_fix_is_missed_does_not_begin(come, sent, lost):
    rig, starts = Rig(FIXES | LONG), (10, 20, 30)
    gains = dict.fromkeys(starts, 0.1 * BRAKE)
    rig.hold(0, [fix(0)], (50,), dict.fromkeys(starts, 0.0), gains, patience=1)
    commands, end = fly(rig, range(1, 32), fixes=[fix(time, speed=1e-4) for time in come])
    assert (list(commands), end) == (sent, lost)


@pytest.mark.parametrize("starts", [(10, 30), (10, 21), (10, 19)])
def test_stages_that_wait_for_regular_fixes_need_a_start_at_each(starts):
    rig = Rig(FIXES | LONG)
    rig.update(0, fix(0))
    plan = rig.plan((50,), gains=dict.fromkeys(starts, IDLE), patience=1)
    assert rig.review(plan).obstacle == "its stages cannot follow every schedule of fixes"


def test_only_regular_fixes_have_a_start_each():
    rig = Rig(FIXES | LONG | VARYING)
    rig.update(0, fix(0))
    plan = rig.plan((50,), gains=dict.fromkeys((10, 20, 30), IDLE), patience=1)
    assert rig.review(plan).obstacle == "its stages cannot follow every schedule of fixes"


@pytest.mark.parametrize(
    ("starts", "patience", "speed", "proved"),
    [
        ((20, 30), 0, 0.4, True),
        ((10, 20, 30, 40), 1, 0.4, True),
        ((10, 20, 30, 40), 1, 0.6, False),
        ((10,), 1, 0.4, False),
        ((10,), 1, 0.1, True),
        ((), 1, 0.1, True),
    ],
)
def test_the_first_stage_is_proved_until_a_fix_is_sure(starts, patience, speed, proved):
    """It drifts towards a wall 10 m away, and the first feedback stops it."""
    rig = Rig(FIXES | LONG)
    rig.update(0, fix(0, speed=speed))
    burns, gains = dict.fromkeys(starts, 0.0), dict.fromkeys(starts, BRAKE)
    plan = rig.plan((45,), burns, gains, patience=patience)
    assert (rig.review(replace(plan, states=0.0 * plan.states)).obstacle is None) is proved


def test_only_the_first_start_may_count_on_a_fix_that_is_younger_than_the_patience():
    rig = Rig(FIXES | VARYING | LONG)
    rig.step(0, fix(0))
    rig.update(17)
    plan = rig.plan((40,), gains=dict.fromkeys(range(18, 40), IDLE), patience=3 * SECOND)
    assert rig.review(plan).obstacle == "a stage needs a fix that is not sure to come"


def _waiting(rig, time, first):
    gains = dict.fromkeys(range(first, 50, 2), IDLE)
    plan = rig.plan((50,), gains=gains, patience=2 * SECOND)
    assert rig.decide(plan=plan).assured, rig.review(plan).obstacle
    return range(time + 1, 42)


@pytest.mark.parametrize(
    ("come", "lost"), [((10, 30), None), ((20, 40), None), ((16, 22, 40), None), ((10,), 30)]
)
def test_stages_wait_through_a_missed_fix_of_varying_intervals(come, lost):
    rig = Rig(FIXES | VARYING | {"duration": 45})
    rig.update(0, fix(0))
    assert fly(rig, _waiting(rig, 0, 10), fixes=[fix(time) for time in come])[1] == lost


def test_a_plan_that_begins_after_a_missed_fix_waits_for_one_from_its_own_time():
    rig = Rig(FIXES | VARYING | {"duration": 45, "timers.measurement_latency": 1})
    rig.step(0, fix(0))
    rig.update(17)
    _waiting(rig, 17, 20)
    # This one was on its way, so it is too old. The next is missed.
    assert rig.step(18, fix(16.5)).assured
    assert fly(rig, range(19, 42), fixes=[fix(36)])[1] is None
