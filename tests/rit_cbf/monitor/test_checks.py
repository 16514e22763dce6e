"""Each check of the monitor, against a candidate or a history that only it refuses."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from monitor_rig import THRUST, TRACKED, VARYING, ZERO, Rig, X, body_fix, fix, plan_from, reasons
from rit_cbf import SECOND, Command, Execution, Measurement, Status, load_scenario
from rit_cbf.monitor import Basis, Candidate, Monitor
from rit_cbf.monitor.examination import MOST_REVIEWS
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.verdict import verify

ACTUATORS = pytest.mark.parametrize("keys", [{}, THRUST], ids=["impulses", "thrust"])
DELAYED, DWELL = {"timers.input_delay": 2}, {"timers.dwell_time": 2.5}
ZONE = {"name": "zone", "kind": "keep_out_sphere", "radius": 1, "lookahead": 100}
OPENS_LATE = {"constraints": [ZONE | {"window": {"start": 100, "onset_rate": 0.001}}]}
SMALL_ZONE = {"constraints": [ZONE | {"lookahead": 0}]}


def sent(ruling):
    return ruling.command.vector[0] if ruling.command else 0.0


def certified(ruling):
    return ruling.status is Status.CERTIFIED


# The premises.


def test_nothing_is_sent_or_certified_before_the_first_fix():
    for keys in ({}, {"filter.enabled": False}):
        ruling = Rig(keys).step(0)
        assert (ruling.command, ruling.proof, reasons(ruling)) == (None, None, {"no_measurement"})


def test_with_the_filter_off_any_command_is_sent_and_none_certified():
    ruling = Rig({"filter.enabled": False}).step(0, fix(0, 9.9), command=0.9)
    assert (sent(ruling), ruling.status, reasons(ruling)) == (0.9, "unfiltered", {"filter_off"})


def test_with_the_filter_off_the_dwell_time_is_still_kept():
    rig = Rig(DWELL | {"filter.enabled": False})
    assert [sent(rig.step(0, fix(0), command=0.1)), sent(rig.step(1, command=0.1))] == [0.1, 0.0]


def test_a_command_that_is_flown_anyway_is_sent_as_it_is_and_ends_a_proof_that_differs():
    rig = Rig()
    rig.hold(0, [fix(0)])
    rig.update(1)
    same = rig.monitor.decide(flown=ZERO)
    assert (same.status, same.assured, reasons(same)) == ("unfiltered", False, {"filter_off"})
    assert rig.update(2).held is not None
    other = rig.monitor.decide(flown=2.0 * X)
    assert (sent(other), other.proof.verdict.command.any()) == (pytest.approx(1.0), False)
    assert rig.update(3).held is None


def test_only_a_restarted_monitor_distrusts_a_fix_from_before_its_first_sample():
    assert certified(Rig().step(5, fix(4)))
    assert reasons(Rig(restarted=True).step(5, fix(4))) == {"no_measurement"}


def test_a_clock_that_goes_back_drops_every_proof_and_every_body_fix():
    rig = Rig(TRACKED)
    rig.hold(3, [fix(3), body_fix(3, 0.2)])
    assert reasons(rig.step(3)) == {"clock_jump", "no_measurement", "body_overdue"}
    assert not rig.monitor.mission.target.states(np.zeros(1)).any()


def test_a_skipped_sample_is_a_lapse_unless_a_proof_reaches_over_it():
    for keys, lapses in (({}, set()), (THRUST, {"missed_sample"})):
        rig = Rig(keys)
        rig.step(0, fix(0))
        assert reasons(rig.step(3)) == lapses


def test_a_proof_that_has_run_out_does_not_spare_the_next_its_entry():
    """The ship coasts into the zone unseen, and is then leaving it."""
    rig = Rig(THRUST | {"constraints": [ZONE | {"radius": 100, "lookahead": 1}]})
    assert certified(rig.step(0, fix(0, -180, 30)))
    assert rig.update(9).certifies(ZERO)
    assert reasons(rig.decide()) == {"missed_sample", "no_safe_command"}


def test_the_sample_after_a_lapse_is_not_a_missed_one():
    rig = Rig()
    rig.step(0)
    assert certified(rig.step(1, fix(1)))


def test_a_proof_is_about_the_newest_fix_of_a_body():
    rig = Rig(TRACKED | THRUST)
    first = rig.step(0, fix(0), body_fix(0))
    second = rig.step(1, body_fix(1, 0.4))
    assert second.proof.verdict.bounds.max() == pytest.approx(
        first.proof.verdict.bounds.max() + 0.4, abs=0.01
    )
    assert rig.problem.mission.target.states(np.ones(1))[0, 0, 0] == 0.4


def test_a_command_that_was_not_the_rulings_ends_its_proof():
    rig = Rig()
    own = rig.hold(0, [fix(0)], burns={0: 0.01}).command
    rig.monitor.substitute(own, Command(own.id, 0, 0.02 * X, own.status))
    assert rig.update(1).held is None
    assert rig.problem.examiner(Basis.ESTIMATE).initial.belief.state[3] == 0.02
    rig.decide()
    rig.monitor.substitute(None, None)
    assert rig.monitor.knowledge.ledger.spent == pytest.approx(0.02)


def test_a_tube_beyond_the_region_is_named():
    scenario = load_scenario("rendezvous")
    monitor, low = Monitor(scenario.mission), scenario.initial_state * 0.85
    monitor.update(0, [Measurement(0, low, 1.0, 0.01, 60 * SECOND)])
    with np.errstate(all="ignore"):
        ruling = monitor.decide()
    assert reasons(ruling) == {"left_region"}
    assert "its radius is" in ruling.premises.failures["left_region"]


# Commands with no escape.


@ACTUATORS
def test_a_safe_command_is_sent_and_an_unsafe_one_gives_way_to_a_coast(keys):
    assert sent(Rig(keys).step(0, fix(0, 9), command=0.1)) == 0.1
    ruling = Rig(keys).step(0, fix(0, 9), command=0.9)
    assert (sent(ruling), certified(ruling), ruling.assured) == (0.0, True, False)


@ACTUATORS
def test_with_no_safe_command_only_what_beats_a_coast_is_sent(keys):
    helps, harms = (Rig(keys).step(0, fix(0, 9, 2), command=size) for size in (-1.0, 1.0))
    assert reasons(helps) == reasons(harms) == {"no_safe_command"}
    assert (sent(helps), sent(harms)) == (-1.0, 0.0)


def test_a_coast_that_is_proved_goes_before_what_merely_looks_better():
    ruling = Rig({"actuator.limit": 9}).step(0, fix(0, 0, 0.5), command=-9.0 + 0.1)
    assert (sent(ruling), certified(ruling)) == (0.0, True)


def test_under_thrust_a_coast_is_proved_for_its_own_sample_alone():
    assert Rig(THRUST).step(0, fix(0, 9), command=0.9).proof.until == SECOND


def test_thrust_has_no_blackout():
    assert sent(Rig(THRUST | DELAYED).step(9, fix(9, due=10), command=0.1)) == 0.1


def test_a_coast_is_proved_through_a_blackout_of_any_length():
    keys = {"timers.measurement_interval": 100, "timers.measurement_duration": 50}
    assert not certified(Rig(keys).step(0, fix(0, 6, 0.1, due=51)))


def test_a_burn_that_takes_time_is_proved_while_it_lasts():
    """As an impulse it would stop the ship at once."""
    burns = {"actuator.acceleration": 0.5}
    assert Rig(DWELL).update(0, fix(0, 9.5, 0.9)).certifies(-0.9 * X)
    assert not Rig(DWELL | burns).update(0, fix(0, 9.5, 0.9)).certifies(-0.9 * X)


def test_a_burn_that_takes_time_is_passively_safe_wherever_it_is_cut_short():
    """The whole of it swings the drift from one side of the zone to the other."""
    drift = {"name": "drift", "kind": "passive_safety", "of": "zone", "time": 30}
    keys = DWELL | {"constraints": [ZONE | {"lookahead": 0}, drift]}
    passing = Measurement(0, [0, -20, 0, -0.4, 1, 0], 0.01, 1e-4, 10 * SECOND)
    assert Rig(keys).update(0, passing).certifies(0.8 * X)
    assert not Rig(keys | {"actuator.acceleration": 0.5}).update(0, passing).certifies(0.8 * X)


def test_a_condition_counts_only_within_its_region():
    def condition(in_region):
        safe = lambda command: -np.ones(1)  # noqa: E731
        return SimpleNamespace(bounds=safe, excess=safe, in_region=in_region)

    assert [verify(condition(each), ZERO, 1.0).certified for each in (True, False)] == [True, False]
    rig = Rig()
    rig.update(0, fix(0))
    conditions = Conditions(rig.monitor.knowledge.mission)
    for in_region, fault in ((True, None), (False, 0)):
        conditions.over = lambda *_, in_region=in_region: condition(in_region)
        assert conditions.entry_fault(rig.monitor.knowledge.observer, 0, SECOND) == fault


def test_a_lapse_names_the_wall_that_a_coast_would_break():
    faces = [{"normal": [way, 0, 0], "distance": 0.5} for way in (1, -1)]
    walls = [
        {"name": name, "kind": "polytope", "faces": [face]}
        for name, face in zip(("ahead", "behind"), faces, strict=True)
    ]
    for size in (-1.0, -0.9):
        ruling = Rig({"constraints": walls}).step(0, fix(0, 0.495, 0.4), command=size)
        assert "ahead" in ruling.premises.failures["no_safe_command"]
        assert sent(ruling)


def test_a_part_of_a_command_that_proves_safe_is_certified():
    ruling = Rig({"actuator.limit": 9}).step(0, fix(0, 8, 2), command=-9.0 + 0.1)
    assert certified(ruling)
    assert -8.9 < sent(ruling) < 0.0


def test_thrust_that_misses_only_the_decay_is_sent_uncertified():
    ruling = Rig(THRUST | {"filter.decay_rate": 0.01}).step(0, fix(0, 5, 0.5), command=0.01)
    assert (sent(ruling), reasons(ruling)) == (0.01, {"no_safe_command"})


@pytest.mark.parametrize("command", [[np.nan, 0, 0], [np.inf, 0, 0], [0.1, 0], [[0.1, 0, 0]]])
def test_a_command_must_be_three_finite_numbers(command):
    rig = Rig()
    rig.update(0, fix(0))
    with pytest.raises(ValueError, match="three finite numbers"):
        rig.monitor.offer(Candidate(command))


def test_a_command_is_kept_to_the_limit_the_budget_and_the_dwell_time():
    rig = Rig(DWELL | {"actuator.budget": 1.25})
    rig.update(0, fix(0, -9))
    assert not rig.problem.certifies(1.01 * X)
    rulings = [rig.decide(1.5), rig.step(1, command=0.1), rig.step(2, command=0.1)]
    assert not rig.problem.certifies(0.1 * X)
    rulings.append(rig.step(3, command=-1.0))
    assert list(map(sent, rulings)) == pytest.approx([1.0, 0.0, 0.0, -0.25])
    assert all(map(certified, rulings))


def test_a_command_under_the_minimum_is_not_certified():
    rig = Rig({"actuator.minimum": 0.1})
    assert not rig.update(0, fix(0)).certifies(0.05 * X)
    assert rig.problem.certifies(0.1 * X)


def test_an_impulse_is_proved_until_the_dwell_time_is_over():
    rig = Rig(DWELL)
    assert rig.update(0, fix(0, 5)).certifies(0.8 * X)
    assert not rig.problem.certifies(0.95 * X)
    assert rig.decide(0.8).proof.until == 3.5 * SECOND


def test_a_coast_is_proved_through_a_blackout():
    rig = Rig({"timers.measurement_duration": 4})
    assert certified(rig.step(0, fix(0, 6, 0.3, due=30)))
    assert not certified(Rig({"timers.measurement_duration": 4}).step(7, fix(7, 8.8, 0.3, due=10)))


def test_a_standing_proof_serves_only_as_far_as_it_reaches():
    rig = Rig()
    rulings = [rig.step(time, *[fix(0, 7, 0.5)] * (not time)) for time in range(4)]
    assert list(map(certified, rulings)) == [True, True, True, False]


def test_a_new_fix_is_tried_for_a_better_proof_of_a_coast():
    rig = Rig()
    rig.step(0, fix(0))
    assert rig.step(1).proof.until == 32 * SECOND
    assert rig.step(2, fix(2)).proof.until == 34 * SECOND


def test_an_earlier_tube_is_kept_for_as_long_as_the_newest_needs_it():
    rig = Rig(THRUST | {"station.position_limit": 3})
    rig.step(0, fix(0, 9))
    assert certified(rig.step(1, fix(1, 9, bounds=(3, 1e-4))))
    assert certified(rig.step(2))
    assert certified(rig.step(3, fix(3, 9)))
    assert len(rig.monitor.knowledge.observer.tracks) == 1


def test_one_impulse_for_each_fix_must_serve_until_the_next():
    rig = Rig({"timers.one_impulse_per_measurement": True})
    assert not rig.update(0, fix(0, 5)).certifies(0.5 * X)
    rig.decide()
    assert rig.update(1).certifies(0.5 * X)
    rig = Rig({"timers.one_impulse_per_measurement": True})
    assert not rig.update(0, fix(0, 5, 0.5)).certifies(ZERO)
    assert certified(rig.decide())


def test_a_fix_is_fresh_until_an_opportunity_has_been_open():
    rig = Rig(DWELL)
    rig.step(0, fix(0), command=0.01)
    events = {1: [fix(1, 0.01, 0.01)]}
    fresh = [rig.step(time, *events.get(time, ())).opportunity.fresh for time in range(1, 5)]
    assert fresh == [True, True, True, False]


def test_the_last_command_is_shown_only_since_the_newest_fix():
    rig = Rig(THRUST)
    rig.step(0, fix(0), command=0.01)
    assert rig.update(1).last_command().tolist() == [0.01, 0, 0]
    rig.decide(0.01)
    assert rig.update(2, fix(2, 0.02, 0.02)).last_command() is None


# The hand-over.


@ACTUATORS
def test_a_chain_begins_only_inside_the_constraints(keys):
    """The barrier is negative, since the ship is on its way back."""
    assert reasons(Rig(keys).step(0, fix(0, 10.1, -0.5))) == {"no_safe_command"}


@ACTUATORS
@pytest.mark.parametrize("escape", [False, True])
def test_a_chain_answers_for_the_time_until_its_first_command(keys, escape):
    """The ship crosses a zone within the input delay."""
    rig = Rig(keys | DELAYED | SMALL_ZONE)
    rig.update(0, fix(0, -2, 2))
    assert reasons(rig.decide(plan=rig.plan() if escape else None)) == {"no_safe_command"}
    rig.update(1)
    assert not certified(rig.decide(plan=rig.plan() if escape else None))
    rig.update(2)
    assert certified(rig.decide(plan=rig.plan() if escape else None))


def test_only_the_first_decision_answers_for_the_time_since_its_fix():
    rig = Rig(SMALL_ZONE)
    assert not certified(rig.step(3, fix(0, -2, 2)))
    assert certified(rig.step(4))


def test_a_chain_begins_only_if_a_late_impulse_would_leave_the_coast_safe():
    keys = {"actuator.timing_error": 0.4}
    assert certified(Rig().step(0, fix(0, 9.8, 0.5), command=-0.6))
    assert not certified(Rig(keys).step(0, fix(0, 9.0, 0.5), command=-0.6))


@ACTUATORS
def test_a_theorem_checks_its_entry_when_it_takes_over_from_an_escape(keys):
    """The ship is in a zone that opens later, and the barrier holds since it is leaving."""
    rig = Rig(keys | OPENS_LATE)
    rig.hold(0, [fix(0, -1.5, 0.1)], (22,))
    for time in range(1, 22):
        ruling = rig.step(time, *[fix(time, 0.1 * time - 1.5, 0.1)] * (time % 10 == 0))
        assert certified(ruling) == ruling.assured
    assert not ruling.assured
    assert rig.problem.certifies(ZERO)


def test_the_proof_of_a_lost_escape_does_not_serve_as_a_theorems():
    """The escape's coast keeps the wall, but not its barrier."""
    rig = Rig({"filter.lookahead": 100})
    rig.hold(0, [fix(0, 5, 0.1)], (40,), {20: 0.0}, {20: np.zeros((1, 3, 6))})
    assert not certified(rig.step(5, fix(5, 5.5, 0.1, due=13)))


def test_a_theorem_takes_over_from_the_execution_time_alone():
    """The escape brakes so late that the barrier is positive until then."""
    rig = Rig(DELAYED | {"filter.lookahead": 20})
    rig.hold(0, [fix(0, 5, 0.5)], (40,), {4: -0.5, 12: 0.0}, {12: np.zeros((1, 3, 6))})
    rig.step(1)
    assert sent(rig.step(2)) == -0.5
    ruling = rig.step(3, fix(3, 6.5, 0.5, due=7))
    assert (certified(ruling), ruling.assured) == (True, False)


@ACTUATORS
def test_an_escape_does_not_check_what_the_proof_before_has_shown(keys):
    """The newest tube alone is in the zone's relaxed part, which no escape needs to keep."""
    rig = Rig(keys | OPENS_LATE)
    rig.hold(0, [fix(0, -1.5, 0.1)], (60,))
    rig.fly(range(1, 15), fix(10, -0.5, 0.1))
    rig.hold(15, [], (70,))


def test_no_proof_stands_while_a_premise_fails():
    rig = Rig()
    rig.step(0, fix(0))
    assert reasons(rig.step(1, fix(1, 10.1, -0.5))) == {"measurement_inconsistent"}
    assert reasons(rig.step(2, fix(2, 9.6, -0.5))) == set()
    rig = Rig()
    rig.step(0, fix(0))
    assert reasons(rig.step(1, fix(1, 10.9, -0.5))) == {"measurement_inconsistent"}
    assert reasons(rig.step(2, fix(2, 10.4, -0.5))) == {"no_safe_command"}


def test_a_burn_that_failed_ends_the_proof_that_counted_on_it():
    rig = Rig()
    command = rig.step(0, fix(0, 9, 0.6), command=-0.6).command
    assert certified(rig.step(1))
    ruling = rig.step(2, Execution(command.id, 0, command.vector, executed=False))
    assert reasons(ruling) == {"execution_differs", "no_safe_command"}
    assert not certified(rig.step(3))


# Escapes.


@ACTUATORS
def test_with_an_escape_in_hand_no_other_command_is_sent(keys):
    rig = Rig(keys)
    assert sent(rig.hold(0, [fix(0)], (1, 40), {0: 0.1})) == 0.1
    assert not rig.update(1).admits(0.01 * X)
    assert rig.problem.admits(ZERO)
    assert rig.problem.certifies(0.01 * X)
    ruling = rig.decide(0.01)
    assert (sent(ruling), ruling.assured) == (0.0, True)


def test_a_thrust_within_the_input_tolerance_is_sent_as_it_is():
    rig = Rig(THRUST)
    rig.hold(0, [fix(0)], (3, 40), {0: 0.01}, tolerance=0.005)
    rulings = [rig.step(time, command=size) for time, size in ((1, 0.014), (2, 0.016), (3, 0.001))]
    assert list(map(sent, rulings)) == [0.014, 0.01, 0.0]


def test_an_unproved_plan_does_not_replace_the_escape():
    rig = Rig()
    first = rig.hold(0, [fix(0)]).proof.flight
    rig.update(1)
    assert rig.decide(0.5, rig.plan((40,), {1: 0.5})).proof.flight is first


def test_a_plan_that_was_not_reviewed_is_proved_when_it_is_offered():
    rig = Rig()
    assert not rig.update(0, fix(0)).admits(ZERO)
    assert rig.decide(plan=rig.plan()).assured


def test_a_plan_is_flown_as_it_was_reviewed():
    rig = Rig()
    rig.update(0, fix(0))
    plan = rig.plan((40,), {0: 0.1})
    rig.review(plan)
    plan.commands[0] = 0.9 * X
    assert sent(rig.decide(plan=plan)) == 0.1


def test_a_plan_that_was_proved_for_another_sample_is_refused():
    rig = Rig()
    rig.update(0, fix(0))
    old, plan = rig.problem.examiner(Basis.ESTIMATE), rig.plan()
    assert old.review(plan).obstacle is None
    rig.decide(0.1)
    rig.update(1)
    assert not rig.decide(plan=plan).assured


def test_an_escape_is_not_traded_for_a_shorter_one():
    rig = Rig()
    first = rig.hold(0, [fix(0)], (40,)).proof.flight
    rig.update(1)
    assert rig.decide(plan=rig.plan((39,))).proof.flight is first


def test_an_escape_is_not_traded_for_one_that_cannot_be_flown():
    """The second's stage is proved for fixes on a grid that the next one has left."""
    rig = Rig(VARYING)
    rig.update(0, fix(0, due=3))
    first = rig.monitor.offer(Candidate(None, rig.plan())).held
    plan = rig.plan((40,), {20: 0.0}, {20: np.zeros((1, 3, 6))}, basis=Basis.START_ANY_TIME)
    assert rig.review(plan, Basis.START_ANY_TIME).obstacle is None
    assert rig.monitor.offer(Candidate(None, plan)).held is first


def test_an_escape_is_dropped_before_it_runs_out():
    rig = Rig(DWELL)
    rig.hold(0, [fix(0)], (30,))
    assert rig.fly(range(1, 31), fix(10), fix(20))[0] == 26


def test_an_escape_that_is_switched_off_is_not_examined():
    rig = Rig({"filter.escape": "off"})
    assert rig.update(0, fix(0)).examiner(Basis.ESTIMATE) is None
    other = Rig()
    other.update(0, fix(0))
    assert not rig.decide(plan=other.plan()).assured


def test_an_escape_that_is_required_must_be_in_hand():
    rig = Rig({"filter.escape": "required"})
    assert reasons(rig.step(0, fix(0))) == {"no_escape"}
    rig.hold(1, [])


def test_an_escape_ends_with_a_burn_that_failed():
    rig = Rig()
    command = rig.hold(0, [fix(0)], (40,), {0: 0.1}).command
    assert rig.fly([1], (1, Execution(command.id, 0, ZERO, executed=False)))[0] == 1


def test_while_no_proof_counts_an_escape_is_flown_until_there_is_news():
    def lapsed():
        rig = Rig()
        rig.step(0, fix(0))
        rig.update(1, fix(1, 5))
        ruling = rig.decide(plan=rig.plan((40,), {3: 0.01}))
        assert (ruling.assured, reasons(ruling)) == (False, {"measurement_inconsistent"})
        return rig

    assert lapsed().fly(range(2, 6)) == (None, {3: 0.01})
    assert lapsed().fly(range(2, 6), fix(2, -5))[0] == 2
    assert lapsed().fly(range(2, 13))[0] == 11


def test_an_escape_is_not_flown_on_after_each_burn_that_differs():
    rig = Rig()
    command = rig.step(0, fix(0), command=0.01).command
    rig.update(1, Execution(command.id, 5 * SECOND, command.vector))
    assert rig.decide(plan=rig.plan()).proof.flight
    assert rig.fly([2])[0] == 2


def test_an_escape_whose_entry_failed_is_not_kept():
    rig = Rig(DELAYED | SMALL_ZONE)
    rig.update(0, fix(0, -2, 2))
    assert rig.decide(plan=rig.plan()).proof.flight
    assert rig.update(1).held is None


def test_an_escape_that_no_decision_has_let_stand_is_not_kept():
    rig = Rig()
    rig.step(0, fix(0))
    rig.update(1)
    assert rig.monitor.offer(Candidate(None, rig.plan())).held
    assert rig.update(2).held is None


def test_an_escapes_margins_reach_to_the_next_opportunity():
    rig = Rig(DWELL)
    coast = rig.hold(0, [fix(0, 0, 0.1)], range(1, 41), {1: 0.1})
    burn = rig.step(1)
    reached = [10 + each.proof.verdict.bounds.max() for each in (coast, burn)]
    assert reached == pytest.approx([0.1, 0.9], abs=0.02)


def test_an_escape_is_proved_with_what_is_left_of_the_budget_and_the_dwell_time():
    rig = Rig(DWELL | {"actuator.budget": 0.15})
    rig.step(0, fix(0), command=0.1)
    rig.update(1)
    obstacles = [rig.review(rig.plan((40,), {t: u})).obstacle for t, u in ((3, -0.04), (3, -0.06))]
    assert obstacles == [None, "the delta-v budget"]
    assert "not allowed" in rig.review(rig.plan((40,), {2: -0.04})).obstacle


def test_a_proof_joins_only_the_escape_that_is_in_hand_now():
    rig = Rig(TRACKED | {"station.relative": True})
    assert rig.update(0, fix(0, 3), body_fix(0)).examiner(Basis.HELD) is None
    rig.decide(plan=rig.plan())
    rig.update(1, body_fix(1, 0.4))
    now, held = (rig.problem.examiner(basis).initial for basis in (Basis.ESTIMATE, Basis.HELD))
    assert (now.belief.state[0], held.belief.state[0]) == pytest.approx((3.4, 3.0))
    assert [each.origins(np.array([SECOND]))[0, 0] for each in (now, held)] == [0.4, 0.0]
    assert rig.review(rig.plan(basis=Basis.HELD), Basis.HELD).obstacle is None
    problem = rig.monitor.offer(Candidate(None, rig.plan()))
    assert problem.examiner(Basis.HELD).initial.mission is problem.mission


def test_a_search_is_stopped_once_it_has_asked_too_often():
    rig = Rig()
    rig.update(0, fix(0))
    plan = rig.plan(steps=0)
    for _ in range(MOST_REVIEWS):
        rig.review(plan)
    with pytest.raises(RuntimeError, match="reviews"):
        rig.review(plan)


# The start.


@pytest.mark.parametrize("basis", [Basis.START, Basis.START_ANY_TIME])
def test_the_start_serves_a_first_decision_whose_fix_it_holds(basis):
    rig = Rig(VARYING | DELAYED)
    initial = rig.update(0, fix(0, 0.009)).examiner(basis).initial
    assert (initial.belief.time, initial.belief.state[0]) == (2 * SECOND, 0.0)
    assert initial.fix_due == 10 * SECOND * (basis is Basis.START)
    assert initial.belief.tube.radii[0] > 0.02


def test_the_start_serves_no_other():
    def offered(rig, time, *events):
        return rig.update(time, *events).examiner(Basis.START) is not None

    assert offered(Rig(), 0, fix(0))
    assert not offered(Rig(start=False), 0, fix(0))
    assert not offered(Rig(), 0, fix(0, 0.011))
    assert not offered(Rig(), 0, fix(0, 0.0, 1.1e-4))
    assert not offered(Rig(), 1, fix(0))
    assert not offered(Rig(), 0, fix(-1))
    assert not offered(Rig(), 0, fix(0), Execution(1, 0, 0.1 * X))
    unknown = Rig()
    unknown.monitor.knowledge.known_from = 0
    assert not offered(unknown, 0, fix(0))


def test_certify_believes_only_a_plan_that_was_proved():
    def proved(keys, search):
        rig = Rig(keys)
        with np.errstate(all="ignore"):
            return rig.start.prove(rig.scenario.mission, 10 * SECOND, search)

    def honest(examiner):
        plan = plan_from(examiner.initial)
        return Candidate(None, plan, examiner.review(plan).obstacle)

    assert isinstance(proved({}, honest), Escape)
    assert proved({}, lambda examiner: Candidate(None, plan_from(examiner.initial))) is None
    assert proved({}, lambda examiner: Candidate(obstacle="no luck")) == "no luck"
    crossing = {"chaser": {"state": {"position": [-2, 0, 0], "velocity": [2, 0, 0]}}}
    assert isinstance(proved(SMALL_ZONE | crossing | {"timers.input_delay": 0}, honest), int)
    assert proved(SMALL_ZONE | crossing | DELAYED, honest) == 0


def test_a_plan_is_sealed_with_plain_numbers():
    rig = Rig()
    rig.update(0, fix(0))
    with pytest.raises(TypeError):
        rig.review(replace(rig.plan(), steps=2.5))
    rig.decide(plan=rig.plan())
    with pytest.raises(ValueError, match="WRITEABLE"):
        rig.update(1).held.commands.setflags(write=True)
