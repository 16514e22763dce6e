"""Each check on a plan and on its flight, against a plan or a history that only it refuses."""

from dataclasses import replace

import numpy as np
import pytest

from monitor_rig import BRAKE, THRUST, TRACKED, VARYING, ZERO, Rig, X, body_fix, fix
from rit_cbf import SECOND, Measurement
from rit_cbf.monitor import Basis
from rit_cbf.tubes.curve import straightened
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.stages import Stages

NONE = 0.0 * BRAKE
BLACKOUT = {"timers.measurement_duration": 2}
BURNS = {"actuator.acceleration": 0.5, "timers.dwell_time": 2.5}
AXES = {"actuator.axis_limits": [0.1, 1, 1]}
GRAVITY = {
    "dynamics": {"disturbance_bound": 1e-6},
    "target": {"elements": {"semi_major_axis": 7e6}},
    "chaser": {"offset": {"frame": "inertial", "position": [0, 0, 0]}},
    "station.relative": True,
}


def stages(*times, gain=NONE):
    return {"burns": dict.fromkeys(times, 0.0), "gains": dict.fromkeys(times, gain)}


def waiting(first=10, last=38, gain=NONE):
    return stages(*range(first, last + 1, 2), gain=gain) | {"patience": 2 * SECOND}


def obstacle(keys=None, *parts, events=None, change=None, **settings):
    rig = Rig(keys)
    rig.update(0, *(events or [fix(0)]))
    plan = rig.plan(*parts, **settings)
    return rig.review(replace(plan, **change(plan)) if change else plan).obstacle


# What is proved.


@pytest.mark.parametrize(
    ("keys", "settings", "words"),
    [
        ({}, {"burns": {0: 1.1, 1: -1.1}}, "actuator's limit"),
        (AXES, {"burns": {0: 0.11}}, "actuator's limit"),
        (AXES | THRUST, {"burns": {0: 0.11, 1: -0.11}, "edges": (2, 40)}, "actuator's limit"),
        ({"actuator.budget": 0.1}, {"burns": {0: 0.11}}, "budget"),
        ({"actuator.budget": 0.1} | THRUST, {"burns": {0: 0.06}, "edges": (2, 40)}, "budget"),
        ({}, {"edges": (21,)}, "ends before"),
        (GRAVITY, {"edges": (400,)}, "too long"),
        ({}, {"burns": {0.5: 0.1}}, "off the samples"),
        ({}, {"burns": {0: 0.1}, "tolerance": 0.01}, "left open"),
        ({"timers.dwell_time": 2}, {"burns": {0: 0.1, 2: -0.1}}, "dwell time"),
        (BLACKOUT | {"timers.dwell_time": 2}, {"burns": {8: 0.1, 12: -0.1}}, "dwell time"),
        (BLACKOUT, {"burns": {9: 0.01}, "gains": {10: NONE}}, "held up"),
        (BURNS, {"burns": {9: 0.9, 12: -0.9}, "gains": {10: NONE}}, "within a burn"),
        (THRUST, {"gains": {10.5: NONE}}, "off the samples"),
        (THRUST, {"burns": {0: 0.01, 0.5: 0.01}, "edges": (1, 40)}, "within a sample"),
        ({}, stages(9), "not sure to come"),
        ({"timers.measurement_latency": 2}, stages(12, 13), "not sure to come"),
        (THRUST | {"actuator.timing_error": 0.1}, stages(10, 11, 20), "not sure to come"),
        (VARYING, waiting(first=8), "not sure to come"),
        (VARYING, waiting(first=14), "every schedule"),
        (VARYING, waiting(last=36), "every schedule"),
        (VARYING | {"timers.measurement_latency": 2}, waiting(first=12), "every schedule"),
    ],
)
def test_a_plan_is_refused_for(keys, settings, words):
    assert words in obstacle(keys, **settings)


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (AXES, {"burns": {0: 0.1}}),
        (THRUST, {"burns": {0: 0.01, 1: -0.01}, "edges": (2, 40), "tolerance": 0.001}),
        (BLACKOUT, {"burns": {5: 0.01, 9: -0.01}}),
        (BURNS, {"burns": {7: 0.9, 10: -0.9}, "gains": {10: NONE}}),
        (VARYING, waiting()),
        (VARYING, {"patience": 2 * SECOND}),
        ({"actuator.timing_error": 0.1}, stages(10, 20)),
        (THRUST | {"actuator.timing_error": 0.1}, stages(10)),
    ],
)
def test_a_plan_is_proved_with(keys, settings):
    assert obstacle(keys, **settings) is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda plan: {"edges": plan.edges + SECOND}, "from now"),
        (lambda plan: {"edges": plan.edges[[0, 2, 1]]}, "from now"),
        (lambda plan: {"burns": plan.burns * 0 + NO_BURN}, "no burn"),
        (lambda plan: {"gains": {20 * SECOND: NONE}}, "within a segment"),
        (lambda plan: {"gains": {10 * SECOND: np.zeros((3, 6))}}, "do not fit"),
        (lambda plan: {"states": plan.states[:1]}, "do not fit"),
        (lambda plan: {"steps": 0}, "do not fit"),
        (lambda plan: {"patience": -1}, "do not fit"),
        (lambda plan: {"tolerance": -1e-3}, "do not fit"),
    ],
)
def test_an_odd_plan_is_refused(change, words):
    assert words in obstacle(THRUST, (10, 40), {0: 0.001}, change=change)


def test_thrust_keeps_its_size_within_a_sample():
    def same_burn(plan):
        return {"burns": np.array([0, 0, NO_BURN])}

    assert obstacle(THRUST, (1, 40), {0: 0.01, 0.5: 0.01}, change=same_burn) is None
    assert "within a sample" in obstacle(THRUST, (1, 40), {0: 0.01, 0.5: 0.02}, change=same_burn)


def test_a_wall_a_blackout_and_a_lost_tube_stand_in_the_way():
    assert obstacle({}, (40,), {0: 0.3}) == 0
    assert "not allowed" in obstacle(BLACKOUT, (40,), {0: 0.1}, events=[fix(0, due=2)])
    assert obstacle(BLACKOUT, (40,), {1: 0.1}, events=[fix(0, due=2)]) is None
    late = VARYING | BLACKOUT | {"timers.measurement_latency": 10}
    assert "for ever" in obstacle(late, (40,), {20: 0.01})
    assert obstacle(late, (40,), {1: 0.01}) is None
    wild = {"gains": {10: 1e200 * BRAKE}, "burns": {10: 0.0}}
    assert "region" in obstacle({}, **wild)


def test_a_path_through_the_earth_leaves_the_region():
    far = GRAVITY | {"constraints": [{"name": "far", "kind": "keep_out_sphere", "radius": 1}]}
    assert "region" in obstacle(far, events=[fix(0, -1e6)])


def test_no_escape_begins_within_a_burn():
    rig = Rig(BURNS)
    rig.step(0, fix(0, -9), command=0.9)
    rig.update(1)
    assert "under way" in rig.review(rig.plan((40,), {3: -0.9})).obstacle
    rig = Rig({"actuator.timing_error": 0.1} | THRUST)
    rig.step(0, fix(0), command=0.01)
    rig.hold(1, [])


def test_the_feedback_counts_against_an_axis_but_the_input_tolerance_does_not():
    assert obstacle(AXES, **stages(10, gain=100.0 * BRAKE), edges=(22,)) is None
    assert "limit" in obstacle(AXES, **stages(10, gain=500.0 * BRAKE), edges=(22,))
    assert obstacle(AXES | THRUST, (1, 22), {0: 0.1}, tolerance=0.01) is None


def test_an_axis_is_kept_whenever_the_command_may_be_sent():
    """The orbit frame turns, so that a fixed command comes to lie along its weak axis."""
    keys = GRAVITY | {"actuator.axis_limits": [1, 1e-5, 1], "actuator.frame": "orbit"}
    assert obstacle(keys, (22,), {0: 1e-3}) is None
    assert obstacle(keys | THRUST, (2, 22), {0: 1e-3}) is None
    assert "limit" in obstacle(keys | THRUST, (20, 22), {0: 1e-3})


def test_a_shaped_tube_and_a_ball_both_begin_a_proof():
    for tube in ("tight", "ball"):
        assert obstacle({"filter.tube": tube}, events=[fix(0, 9.98)]) is None
        assert obstacle({"filter.tube": tube}, events=[fix(0, 9.988)]) == 0


# Joining the proof in hand.


def joining(keys, change=None, events=(), settings=None):
    """The escape that is in hand, and the proof at the next sample of its plan, as changed."""
    rig, settings = Rig(keys), settings or stages(10, 20, 30, 40, 50, 60, 70, gain=BRAKE)
    held = rig.hold(0, [fix(0)], (80,), **settings).proof.flight.escape
    rig.update(1, *events)
    plan = replace(rig.problem.held, edges=np.append(SECOND, held.plan.edges[1:]))
    plan = sealed(replace(plan, **change(plan)) if change else plan)
    initial = rig.monitor._escapes._examination(Basis.HELD)._prover.initial
    with np.errstate(all="ignore"):
        return held, initial, plan, Prover(initial, held).prove(plan)[0]


def shares_the_last_stage(held, found):
    return found.entries[70 * SECOND] is held.entries[70 * SECOND]


def test_a_plan_that_is_the_same_takes_over_the_rest_of_the_proof():
    held, _, _, found = joining({})
    assert shares_the_last_stage(held, found)
    assert (found.bounds[-1] == held.bounds[-1]).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: {"commands": plan.commands + np.eye(8)[7][:, None] * X * 1.01},
        lambda plan: {"states": plan.states + np.eye(8)[7][:, None] * 20.0},
        lambda plan: {"gains": plan.gains | {70 * SECOND: 1e6 * BRAKE}},
        lambda plan: {"edges": np.append(plan.edges[:-1], 10**6 * SECOND)},
    ],
)
def test_a_plan_that_differs_late_is_proved_there_too(change):
    assert joining({}, change)[3] is None


def test_plans_differ_until_the_last_stage_that_only_one_has():
    plan = joining({})[2]
    other = replace(plan, gains={t: gain for t, gain in plan.gains.items() if t != 50 * SECOND})
    assert plan.same_from(other) == other.same_from(plan) == 50 * SECOND + 1


def test_a_wider_tube_does_not_fit_into_the_proof_in_hand():
    held, initial, plan, _ = joining({})
    wider = replace(initial, belief=initial.belief.widened(9.99, 0.0))
    assert Prover(wider, held).prove(plan)[0] is None
    wider = replace(initial, belief=initial.belief.widened(5.0, 0.0))
    assert Prover(wider, held).prove(plan)[0].reaches[-1] > 5.0


def test_a_proof_is_not_joined_for_other_body_fixes_or_other_schedules():
    held, initial, plan, _ = joining({})
    other = replace(initial, mission=replace(initial.mission))
    assert not shares_the_last_stage(held, Prover(other, held).prove(plan)[0])
    earlier = replace(held, schedule=replace(held.schedule, fix_due=5 * SECOND))
    assert not shares_the_last_stage(held, Prover(initial, earlier).prove(plan)[0])


def test_stages_that_wait_are_proved_from_every_forerunner():
    rig = Rig(VARYING)
    escape = rig.hold(0, [fix(0)], **waiting()).proof.flight.escape
    assert sorted(escape.entries) == [time * SECOND for time in (10, *range(14, 39, 2))]
    assert {each.age for time, each in escape.entries.items() if time > 10 * SECOND} == {2 * SECOND}
    assert escape.reaches[-1] > 0.01 + 38 * 1e-4


def test_a_stage_that_waits_is_proved_for_the_widest_of_its_forerunners():
    """The last to arrive at a start has had a feedback that doubles the error."""
    calm, wild = waiting(), waiting()
    wild["gains"] = wild["gains"] | {16: -100.0 * BRAKE}
    reaches = [
        Rig(VARYING).hold(0, [fix(0)], **each).proof.flight.escape.entries[24 * SECOND].shapes
        for each in (calm, wild)
    ]
    assert reaches[1][0, 3, 3] > 100 * reaches[0][0, 3, 3]


def test_a_stage_that_no_later_start_need_end_is_proved_to_the_end():
    """That of t = 30 s may run on, and only then does its last gain act."""
    settings = waiting()
    settings["gains"] = settings["gains"] | {30: np.concatenate([NONE] * 4 + [1e5 * BRAKE])}
    assert obstacle(VARYING, **settings) is not None


def joining_stages_that_wait():
    """The escape in hand, and a prover of its plan that must carry the first two stages anew."""
    rig = Rig(VARYING)
    held = rig.hold(0, [fix(0)], **waiting()).proof.flight.escape
    rig.update(1)
    plan = sealed(replace(rig.problem.held, edges=np.append(SECOND, held.plan.edges[1:])))
    initial = rig.monitor._escapes._examination(Basis.HELD)._prover.initial
    for time in (10 * SECOND, 14 * SECOND):
        held.entries[time] = replace(held.entries[time], error=(0.0, 0.0))
    return held, lambda: Prover(initial, held).prove(plan)[0]


def test_the_bounds_in_hand_count_from_the_first_stage_that_is_inherited():
    held, prove = joining_stages_that_wait()
    held.reaches[:] = 7.0
    found = prove()
    assert found.plan.edges[np.argmax(found.reaches == 7.0)] == 16 * SECOND


def test_a_stage_that_the_proof_in_hand_lacks_is_carried_anew():
    held, prove = joining_stages_that_wait()
    del held.entries[24 * SECOND]
    assert 24 * SECOND in prove().entries


def test_a_stage_that_is_carried_anew_beside_an_inherited_one_holds_its_old_entry_too():
    """An earlier stage is that of the proof in hand, so what it leaves may arrive as well."""
    held, prove = joining_stages_that_wait()
    odd = held.entries[24 * SECOND]
    held.entries[24 * SECOND] = replace(odd, shapes=9.0 * odd.shapes, error=(0.0, 0.0))
    assert prove().entries[24 * SECOND].shapes[0, 0, 0] >= 9.0 * odd.shapes[0, 0, 0]


# How it is flown.


def flown(keys, times, *events, first=(), **settings):
    rig = Rig(keys)
    rig.hold(0, [fix(0), *first], **settings)
    return rig.fly(times, *events)


def test_an_impulse_is_sent_once_and_thrust_through_its_segment():
    burns = {"burns": {2: 0.01}, "edges": (4, 40)}
    assert flown({}, range(1, 8), **burns) == (None, {2: 0.01})
    assert flown(THRUST, range(1, 8), **burns) == (None, {2: 0.01, 3: 0.01})


def test_feedback_acts_on_the_estimate_as_its_stage_begins():
    events = fix(10, 0.0, 1e-4), fix(11, 0.0, 0.0, due=20)
    assert flown({}, range(1, 13), *events, **stages(10, gain=BRAKE)) == (None, {10: -1e-4})
    settings = stages(10, gain=0.5 * BRAKE) | {"edges": (12, 40)}
    assert flown(THRUST, range(1, 14), *events, **settings) == (None, {10: -5e-5, 11: -5e-5})


@pytest.mark.parametrize("relative", [True, False])
def test_feedback_is_straightened_where_the_proof_took_it_so(relative, monkeypatch):
    carry = Stages.carry
    monkeypatch.setattr(Stages, "carry", lambda *parts: (*carry(*parts)[:2], True))
    far = {"name": "far", "kind": "keep_in_sphere", "radius": 1e5}
    keys = GRAVITY | {"station.relative": relative, "constraints": [far], "actuator.limit": 1e3}
    rig = Rig(keys | {"station.position_limit": 1e3})
    target = rig.scenario.mission.target.states(np.array([0.0, 10.0, 22.0]))[:, 0]
    origins, offset = target * (not relative), np.array([0, 900.0, 0, 0, 0, 0])
    rig.update(0, Measurement(0, origins[0], 1e3, 1e-4, 10 * SECOND))
    plan = rig.plan((22,), **stages(10, gain=1e-3 * np.eye(3, 6)[None]))
    assert rig.decide(plan=replace(plan, states=origins[:2])).assured
    command = rig.step(10, Measurement(10 * SECOND, origins[1] + offset, 1e3, 1e-4, 20 * SECOND))
    wanted = 1e-3 * straightened(offset, target[1])[:3]
    assert np.abs(wanted - 1e-3 * offset[:3]).max() > 1e-5
    assert command.command.vector == pytest.approx(wanted, abs=1e-9)


def test_a_first_burn_has_no_feedback_though_a_stage_begins_within_it():
    rig = Rig(THRUST)
    rig.update(0, fix(0))
    plan = rig.plan((11, 40), {0: 1e-4, 10: 1e-4}, {10: BRAKE})
    assert rig.decide(plan=replace(plan, burns=np.array([0, 0, NO_BURN]))).assured
    assert rig.fly(range(1, 11), fix(10, 0.005, 1.1e-3))[1][10] == 1e-4


def test_a_segment_beyond_its_stages_gains_or_with_no_burn_has_no_feedback():
    settings = {"burns": {10: 0.0, 12: 0.0}, "gains": {10: BRAKE}}
    assert flown({}, range(1, 14), fix(10, 0.0, 1e-4), **settings) == (None, {10: -1e-4})
    assert flown({}, range(1, 14), fix(10, 0.0, 1e-4), gains={10: BRAKE}) == (None, {})


def test_only_samples_that_the_escape_does_not_need_may_be_skipped():
    assert flown({}, [4, 5, 9], burns={5: 0.01}) == (None, {5: 0.01})
    assert flown({}, [4, 6], burns={5: 0.01})[0] == 6
    assert flown({}, [4, 11], (11, fix(10)), gains={10: NONE})[0] == 11
    assert flown(THRUST, [4, 5, 7], burns={5: 0.001}, edges=(9, 40))[0] == 7
    assert flown(THRUST, [2, 4, 5], burns={5: 0.001}, edges=(9, 40))[0] is None
    assert flown({}, [5, 8], burns={5: 0.001}, edges=(9, 40))[0] is None


def test_a_flight_by_itself_refuses_a_missed_sample_and_any_time_beyond_its_plan():
    rig = Rig()
    escape = rig.hold(0, [fix(0)], (40,), {5: 0.01}).proof.flight.escape
    for times in ([0, 6], [-1], [0, 5, 40]):
        flight = Flight(escape)
        found = [flight.advance(t * SECOND, rig.monitor.knowledge, allowed=True) for t in times]
        assert found[-1] is None


def test_a_verdict_is_only_for_the_escapes_command_and_within_its_plan():
    flight = Rig().hold(0, [fix(0)]).proof.flight
    assert flight.verdict(ZERO, 40 * SECOND).certified
    assert not flight.verdict(ZERO, 41 * SECOND).certified
    assert not flight.verdict(0.1 * X, SECOND).certified


def test_an_impulse_is_held_up_by_a_blackout_but_no_longer_than_was_proved():
    assert flown(BLACKOUT, range(1, 13), fix(10), burns={9: 0.01}) == (None, {10: 0.01})
    assert flown(BLACKOUT, [8, 9, 11], (11, fix(10)), burns={9: 0.01})[0] == 11
    rig = Rig()
    flight = Flight(rig.hold(0, [fix(0)], (40,), {0: 0.01}).proof.flight.escape)
    assert flight.advance(0, rig.monitor.knowledge, allowed=False) is None


def test_a_command_beyond_its_proved_size_ends_the_escape():
    """The first fix was false, in a way that the second does not show."""
    rig = Rig()
    flight = Flight(rig.hold(0, [fix(0)], **stages(10, gain=BRAKE)).proof.flight.escape)
    other = Rig()
    other.update(0, fix(0, 0.0, 0.01))
    assert flight.advance(0, other.monitor.knowledge, allowed=True) is not None
    other.update(10, fix(10, 0.1, 0.01))
    assert flight.advance(10 * SECOND, other.monitor.knowledge, allowed=True) is None


def test_a_thrust_within_the_input_tolerance_must_be_one_that_the_thrusters_take():
    rig = Rig(THRUST | AXES)
    flight = rig.hold(0, [fix(0)], (1, 22), {0: 0.1}, tolerance=0.01).proof.flight
    assert [flight.admits(size * X) for size in (0.095, 0.105, 0.085)] == [True, False, False]


def test_a_command_that_the_thrusters_do_not_take_ends_the_escape():
    """As if the axes had been misjudged."""
    rig = Rig(THRUST | AXES)
    escape = rig.hold(0, [fix(0)], (1, 22), {0: 0.1}).proof.flight.escape
    plan = replace(escape.plan, commands=2.0 * escape.plan.commands)
    flight = Flight(replace(escape, plan=plan, sizes=2.0 * escape.sizes))
    assert flight.advance(0, rig.monitor.knowledge, allowed=True) is None
    assert not flight.verdict(0.2 * X, SECOND).certified


def test_a_stage_needs_a_fix_as_fresh_as_was_proved():
    assert flown({}, range(1, 12), fix(10), **stages(10))[0] is None
    assert flown({}, range(1, 12), **stages(10))[0] == 10


def test_an_escape_ends_when_fixes_leave_its_schedule_and_it_still_needs_them():
    off_grid = fix(5, due=13)
    assert flown({}, range(1, 9), off_grid, **stages(20))[0] == 5
    assert flown({}, range(1, 9), off_grid)[0] is None
    assert flown({}, range(1, 9), off_grid, burns={15: 0.01})[0] is None
    assert flown(BLACKOUT, range(1, 9), off_grid, burns={15: 0.01})[0] == 5
    assert flown(BLACKOUT, range(1, 9), off_grid, burns={3: 1e-4})[0] is None
    assert flown(BLACKOUT, range(1, 11), (10, fix(9.5, due=13)), burns={9: 0.01})[0] == 10
    delayed = THRUST | {"timers.input_delay": 1}
    assert flown(delayed, range(1, 9), off_grid, burns={15: 0.001}, edges=(16, 40))[0] is None
    assert flown({}, range(1, 9), fix(5, due=10), **stages(20))[0] is None


def test_varying_fixes_must_keep_the_least_interval():
    assert flown(VARYING, range(1, 13), fix(10, due=16), **stages(30))[0] is None
    assert flown(VARYING, range(1, 13), fix(9, due=16), **stages(30))[0] == 9
    assert flown(VARYING, range(1, 13), fix(11, due=16), **stages(30))[0] == 11
    assert flown(VARYING, range(1, 15), fix(10, due=16), fix(13, due=20), **stages(30))[0] is None


def test_a_stage_that_waits_begins_after_each_fix():
    events = fix(10, 0.0, 1e-4, due=17), fix(17, 0.0, -5e-5, due=27), fix(27)
    lost, commands = flown(VARYING, range(1, 30), *events, **waiting(gain=BRAKE))
    assert (lost, commands) == (None, {10: -1e-4, 18: 5e-5})


def test_a_stage_that_waits_ends_the_escape_when_no_fix_can_serve_it():
    assert flown(VARYING, range(1, 30), fix(10), **waiting())[0] == 22
    assert flown(VARYING, range(1, 30), fix(10), fix(13), **waiting())[0] == 13
    assert flown(VARYING, range(1, 30), fix(10), (21, fix(19)), **waiting())[0] == 21
    announced = fix(10, due=16), (19, fix(18))
    assert flown(VARYING, range(1, 24), *announced, **waiting())[0] is None


def test_a_fix_ends_the_escape_if_the_next_start_has_no_proof_but_not_if_none_is_left():
    rig = Rig(VARYING)
    del rig.hold(0, [fix(0)], **waiting()).proof.flight.escape.entries[18 * SECOND]
    assert rig.fly(range(1, 20), fix(10, due=17), fix(17))[0] == 17
    settings = {"burns": {15: 0.01}, "patience": 2 * SECOND}
    assert flown(VARYING | BLACKOUT, range(1, 17), fix(10), **settings) == (None, {15: 0.01})


def test_a_stage_that_waits_begins_once_for_each_fix_and_within_the_gaps_that_were_proved():
    def begun(stage, *, answered=False, age=2):
        rig = Rig(VARYING)
        flight = rig.hold(0, [fix(0)], **waiting()).proof.flight
        rig.fly(range(1, 20), fix(10))
        knowledge = rig.monitor.knowledge
        knowledge.update(20 * SECOND, [fix(20 - age)])
        flight._stage, flight._time = stage * SECOND, 20 * SECOND
        flight._fix = knowledge.fix if answered else flight._fix
        return flight._next_stage(knowledge), flight._stage == 20 * SECOND

    assert begun(10) == (True, True)
    assert begun(10, answered=True) == begun(10, age=3) == begun(18) == (True, False)
    assert begun(6) == (False, False)


def test_the_first_stage_that_waits_and_one_at_a_fixed_time_cannot_be_put_off():
    assert flown(VARYING, range(1, 13), **waiting())[0] == 10
    assert flown({}, range(1, 22), fix(10), **stages(10, 20))[0] == 20


def test_the_last_stage_that_waits_runs_to_the_end():
    events = fix(10), fix(20), fix(30)
    assert flown(VARYING, range(1, 39), *events, **waiting())[0] is None


@pytest.mark.parametrize(("relative", "fixed"), [(True, True), (True, False), (False, False)])
def test_a_stage_about_a_stale_target_needs_the_observers_own_radii(relative, fixed):
    keys = TRACKED | {"station.relative": relative, "timers.measurement_latency": 2}
    rig = Rig(keys)
    flight = rig.hold(0, [fix(0), body_fix(0)], **stages(22)).proof.flight
    entry = flight.escape.entries[22 * SECOND]
    for error in ((0.0, 1.0), (1.0, 0.0)):
        rig = Rig(keys)
        flight = rig.hold(0, [fix(0), body_fix(0)], **stages(22)).proof.flight
        flight.escape.entries[22 * SECOND] = replace(entry, error=error)
        events = fix(10), fix(20), *[body_fix(10), body_fix(20)] * fixed
        assert rig.fly(range(1, 24), *events)[0] == (22 if relative and not fixed else None)


def test_a_skipped_sample_may_have_hidden_a_stale_target():
    rig = Rig(TRACKED | {"station.relative": True, "timers.measurement_latency": 2})
    flight = rig.hold(0, [fix(0), body_fix(0)], **stages(12)).proof.flight
    entries = flight.escape.entries
    entries[12 * SECOND] = replace(entries[12 * SECOND], error=(0.0, 0.0))
    assert rig.fly([*range(1, 11), 12], fix(10), body_fix(10))[0] == 12
