"""Each check on a brake, against a tuning, a command or a history that only it refuses."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from monitor_rig import THRUST, TRACKED, ZERO, Rig, X, body_fix, fix, reasons
from orbit_sim import Plant
from rit_cbf import FOREVER, SECOND, Execution, Measurement, Proposal, load_scenario
from rit_cbf.controller import Controller
from rit_cbf.model.frames import VelocityAxis
from rit_cbf.monitor import Candidate
from rit_cbf.verifier.brake.flight import Brake
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import Tuning, proved_tube
from worlds import Constant

TABLE = Path(__file__).parents[3] / "examples/testbed/table.yaml"
TUNING = Tuning(0.3, 0.3, 1.0, 100.0, 10.0, FOREVER)
SHORT = TUNING._replace(end=40 * SECOND)
ORBIT = {
    "dynamics": {"disturbance_bound": 1e-6},
    "target": {"elements": {"semi_major_axis": 7e6}},
    "chaser": {"offset": {"frame": "inertial", "position": [0, 0, 0]}},
    "station.relative": True,
}
ZONE = {"name": "zone", "kind": "keep_out_sphere", "radius": 1}
BOX = {"name": "room", "kind": "box", "half_widths": [10, 10, 10]}


class Braking(Rig):
    def __init__(self, keys=None):
        super().__init__(THRUST | (keys or {}))

    def offer(self, tuning=TUNING):
        with np.errstate(all="ignore"):
            self.problem = self.monitor.offer(Candidate(tuning=tuning))
        return self.problem.brake is not None

    def begin(self, *events, tuning=TUNING, command=None):
        self.update(0, *(events or [fix(0)]))
        assert self.offer(tuning)
        ruling = self.decide(command)
        assert ruling.assured
        return ruling

    def lost_at(self, times, *events):
        """The first of these samples without the brake. A fix comes at its own time."""
        for time in times:
            if not self.step(time, *(e for e in events if e.time == time * SECOND)).proof.flight:
                return time
        return None


def begins(keys=None, *events, tuning=TUNING):
    rig = Braking(keys)
    rig.update(0, *(events or [fix(0)]))
    return rig.offer(tuning)


def sent(ruling):
    return ruling.command.vector[0] if ruling.command else 0.0


def first_reach(brake):
    """Of the tube about the first sample of a brake that has just begun."""
    return brake.tube.early.about(np.zeros((2, 3)))[1][0, 0]


# The tuning and the mission.


@pytest.mark.parametrize(
    "change",
    [
        {"slow": 5e-4},
        {"slow": 0.4},
        {"fast": 1.0},
        {"fast": np.nan},
        {"thrust": 1.1},
        {"thrust": 1e-3},
        {"thrust": 0.0},
        {"reach": np.inf},
        {"reach": 0.01},
        {"speed": -1.0},
        {"speed": 1e-3},
        {"end": 0},
        {"end": 2**80},
        {"end": 21 * SECOND},
    ],
)
def test_a_tuning_is_refused_for(change):
    assert begins()
    assert not begins(tuning=TUNING._replace(**change))


@pytest.mark.parametrize(
    "keys",
    [
        {"filter.brake": False},
        {"filter.escape": "off"},
        {"timers.missed_samples": 1000},
        {"actuator.minimum": 0.9},
    ],
)
def test_there_is_no_brake_with(keys):
    assert not begins(keys)


def test_a_thrust_under_the_minimum_is_no_gear():
    keys = {"actuator.minimum": 0.01, "station.position_limit": 0.011}
    assert begins(keys, tuning=TUNING._replace(thrust=0.1))
    assert not begins(keys, tuning=TUNING._replace(thrust=0.009))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"actuator.kind": "impulsive"}, "needs thrust"),
        ({"actuator.budget": 100}, "for ever"),
        (TRACKED, "for ever"),
        (ORBIT | {"dynamics.j2": 1e-3}, "for ever"),
        (ORBIT | {"timers.sample_period": 400, "timers.measurement_interval": 400}, "too long"),
        (
            {
                "constraints": [
                    ZONE,
                    {"name": "d", "kind": "passive_safety", "of": "zone", "time": 9},
                ]
            },
            "passive safety",
        ),
        (
            ORBIT
            | {"constraints": [BOX | {"frame": "orbit"}, BOX | {"name": "b", "frame": "inertial"}]},
            "moves",
        ),
    ],
)
def test_a_mission_has_no_endless_rest_frame_with(keys, words):
    with pytest.raises(ValueError, match=words):
        RestFrame(Braking(keys).monitor.knowledge.mission, 0, FOREVER)


def test_a_sphere_about_the_anchor_stands_still_in_any_axes_and_a_point_anywhere():
    assert begins(ORBIT | {"constraints": [BOX | {"frame": "orbit"}, ZONE]}, fix(0, 5))
    aside = {"constraints": [BOX, ZONE | {"orbit": {"point": [3, 0, 0]}}]}
    assert [begins(aside, fix(0, x)) for x in (0, 3, 5)] == [True, False, True]


def test_a_sphere_in_axes_that_do_not_keep_lengths_does_not_stand_still():
    keys = ORBIT | {"constraints": [BOX | {"frame": "orbit"}, ZONE]}
    mission = Braking(keys).monitor.knowledge.mission
    box, zone = mission.constraints
    skewed = replace(mission, constraints=(box, replace(zone, frame=VelocityAxis(7500.0))))
    with pytest.raises(ValueError, match="moves"):
        RestFrame(skewed, 0, FOREVER)


def test_a_reach_that_leaves_the_models_region_is_refused():
    for lowest, expected in ((6.99e6, True), (6.9995e6, False)):
        keys = ORBIT | {"dynamics.min_radius": lowest}
        assert begins(keys, tuning=TUNING._replace(reach=1e3)) == expected


def test_a_window_counts_until_it_has_closed():
    rig = Braking({"constraints": [ZONE | {"radius": 50, "window": {"start": 3, "end": 5}}]})
    began = []
    for time in range(7):
        rig.update(time, *[fix(0)] * (not time))
        began.append(rig.problem.can_brake(TUNING, None))
        rig.decide()
    assert began == [False] * 6 + [True]


def test_a_tracked_bodys_error_widens_the_tube():
    events = fix(0, 9.5), body_fix(0)
    assert begins({}, events[0], tuning=SHORT)
    assert not begins(TRACKED, *events, tuning=SHORT)
    assert begins(TRACKED | {"station.relative": True}, *events, tuning=SHORT)


def test_a_new_body_fix_gets_a_new_rest_frame():
    rig = Braking(TRACKED)
    rig.begin(fix(0), body_fix(0), tuning=SHORT)
    assert not rig.update(1, body_fix(1, 0.1)).brake.current
    rig.offer(SHORT)
    assert rig.problem.brake.current


# The entry.


def test_a_brake_begins_only_where_it_can_stop():
    assert [begins({}, fix(0, 5, speed)) for speed in (1.0, 3.0)] == [True, False]


def test_a_brake_begins_only_on_a_fix_that_is_young_enough():
    for time, expected in ((10, True), (11, False)):
        rig = Braking({"station.position_limit": 0.1})
        rig.update(time, fix(0))
        assert rig.offer() == expected


def test_a_brake_begins_only_if_the_observers_radii_are_within_its_own():
    for position, velocity in ((1.0, 0.0), (0.0, 1.0)):
        rig = Braking()
        rig.update(0, fix(0))
        track = rig.monitor.knowledge.observer.tracks[0]
        track.origin = track.origin.widened(position, velocity)
        assert not rig.offer()


def test_a_brake_begins_only_after_commands_that_it_could_have_sent():
    def begins_after(size, *reports, **keys):
        rig = Braking({"timers.report_timeout": 1, "station.velocity_limit": 0.02} | keys)
        command = rig.step(0, fix(0), command=size).command
        rig.step(1, *(report(command) for report in reports))
        rig.update(2)
        return rig.offer(TUNING._replace(thrust=0.5))

    def done(command):
        return Execution(command.id, 0, command.vector)

    assert begins_after(0.4, done)
    assert not begins_after(0.6, done)
    capped = {"actuator.relative_error": 0.01, "actuator.error_cap": 1e-3}
    capped |= {"actuator.report_tolerance": 0}
    assert [begins_after(size, done, **capped) for size in (0.4, 0.6)] == [True, False]
    assert not begins_after(0.001)
    assert not begins_after(0.4, lambda each: Execution(each.id, 0, 0.5 * each.vector))


def test_a_brake_begins_only_if_its_first_command_may_come_early():
    """The ship has just left a zone."""
    lagging = {"constraints": [ZONE], "actuator.timing_error": 0.002}
    tuning = TUNING._replace(reach=1e3)
    rig = Braking(lagging)
    rig.update(0, fix(0, 50.0, 5.0))
    edge = 1.0 + first_reach(rig.monitor._brakes.begun(tuning))
    began = [begins(lagging, fix(0, edge + gap, 5.0), tuning=tuning) for gap in (0.005, 0.015)]
    assert began == [False, True]


def test_no_brake_begins_while_no_proof_counts():
    rig = Braking()
    rig.step(0, fix(0))
    rig.update(1, fix(1, 5))
    assert not rig.offer()


def test_no_escape_is_traded_for_one_that_ends_sooner():
    rig = Braking()
    rig.hold(0, [fix(0)], (50,))
    rig.update(1)
    assert not rig.offer(SHORT)
    assert rig.offer()
    assert rig.problem.held is None
    rig.offer(SHORT)
    assert rig.problem.brake.tuning == TUNING
    assert rig.decide(plan=rig.plan((60,))).proof.flight.end == FOREVER
    assert rig.update(2).held is None


# Commands.


def test_a_command_passes_only_if_the_braking_after_it_is_proved():
    rig = Braking()
    assert sent(rig.begin(fix(0, 8), command=0.3)) == 0.3
    assert not rig.update(1).admits(0.9 * X)
    assert rig.problem.admits(rig.problem.fallback)
    assert rig.problem.fallback == pytest.approx(-0.3 * X)
    assert sent(rig.decide(0.9)) == pytest.approx(-0.3)


def test_a_command_keeps_to_the_gear_the_reach_and_the_speed():
    def admitted(size, **change):
        rig = Braking()
        rig.update(0, fix(0))
        return rig.problem.can_brake(TUNING._replace(**change), size * X)

    assert admitted(0.6)
    for change in ({"thrust": 0.5}, {"reach": 1.0}, {"speed": 0.5}):
        assert admitted(0.1, **change)
        assert not admitted(0.6, **change)


def test_a_speed_limit_is_kept_by_less_than_the_whole_tube():
    """The speed falls faster than the error grows."""
    limit = {"name": "slow", "kind": "speed_limit", "base_speed": 0.8, "frame": "inertial"}
    rig = Braking({"constraints": [limit], "station.velocity_limit": 0.01})
    rig.update(0, fix(0))
    assert rig.offer(TUNING._replace(slow=0.03))
    whole = rig.monitor._brakes.flight.tube.radii[1]
    assert rig.problem.admits((0.8 - 0.7 * whole) * X)
    assert not rig.problem.admits((0.8 - 0.01) * X)


def test_the_first_pieces_follow_the_estimate_and_not_the_reference():
    def admitted(error):
        limit = {"name": "slow", "kind": "speed_limit", "base_speed": 0.8, "frame": "inertial"}
        rig = Braking({"constraints": [limit], "station.velocity_limit": 0.01})
        rig.begin(Measurement(0, np.zeros(6), 0.01, 0.01, 10 * SECOND), tuning=tuning, command=0.0)
        rig.update(1, Measurement(SECOND, [0, 0, 0, error, 0, 0], 0.01, 0.01, 11 * SECOND))
        return max(size for size in np.arange(0.7, 0.82, 1e-4) if rig.problem.admits(size * X))

    tuning = TUNING._replace(slow=0.03)
    assert admitted(0.0) - admitted(0.003) == pytest.approx(0.003, abs=1e-3)


def test_a_budget_must_pay_for_the_command_the_braking_and_the_hold():
    rig = Braking({"actuator.budget": 1.0})
    rig.update(0, fix(0))
    assert rig.offer(SHORT)
    hold = 40 * rig.monitor._brakes.flight.tube.feedback
    assert [rig.problem.admits(0.5 * (1.0 - hold + d) * X) for d in (-0.01, 0.01)] == [True, False]


def test_the_brakes_own_command_is_rounded_to_the_minimum():
    rig = Braking({"actuator.minimum": 0.01})
    assert sent(rig.begin(fix(0, 0, 0.007))) == pytest.approx(-0.01)


def test_the_brakes_own_command_cancels_the_tide():
    assert sent(Braking(ORBIT).begin(fix(0, 5))) == pytest.approx(-2 * 3.986e14 / 7e6**3 * 5, 1e-3)


def test_writing_into_the_rows_admits_nothing():
    rig = Braking()
    rig.update(0, fix(0, 9.5))
    rig.offer()
    rig.problem.brake.rows(np.array([0.9 * X]))[...] = -1.0
    assert sent(rig.decide(0.9)) == 0.0


def test_margins_are_those_of_the_next_sample():
    rig = Braking()
    ruling = rig.begin(fix(0, 0, 1.0), command=0.0)
    reach = first_reach(ruling.proof.flight)
    assert ruling.proof.verdict.bounds.max() == pytest.approx(1.0 + reach - 10.0)


def test_the_path_that_is_shown_ends_at_rest_where_the_braking_does():
    flight = Braking().begin(fix(0, 0, 1.0), command=0.0).proof.flight
    path = flight.path
    assert path.states[-1] == pytest.approx([1.0 + 0.5 / flight.tube.braking, 0, 0, 0, 0, 0])
    assert len(path.times) - 1 == len(path.states) == len(path.reaches)
    assert (np.diff(path.times) > 0).all()


# How it is lost.


@pytest.mark.parametrize(
    ("skips", "skipped", "lost"),
    [
        (0, [3], 4),
        (2, [3, 4], None),
        (2, [3, 4, 5], 6),
        (2, [3, 9, 22], 23),
        (2, [3, 9, 23, 29], None),
        (2, [3, 9, 23, 28], 29),
    ],
)
def test_only_the_declared_samples_may_be_skipped(skips, skipped, lost):
    rig = Braking({"timers.missed_samples": skips})
    rig.begin()
    times = [time for time in range(1, 32) if time not in skipped]
    assert rig.lost_at(times, *(fix(time) for time in (7, 14, 21, 27))) == lost


def test_the_reference_coasts_through_a_skipped_sample():
    rig = Braking()
    flight = rig.begin(fix(0, 0, 0.5), command=0.0).proof.flight
    assert rig.step(2, command=0.0).assured
    assert flight.reference[0] == 1.0


def must_brake(skips):
    """At the sample t = 1 s, the ship is too near the wall to coast."""
    rig = Braking({"timers.missed_samples": skips})
    rig.begin(fix(0, 7.0 - skips, 1.0), command=0.0)
    return rig


def withheld(rig, time):
    """Whether the brake holds without its own command of this sample."""
    assert not rig.update(time).admits(ZERO)
    return rig.monitor.withdraw(rig.decide(0.0).command.id) is not None


@pytest.mark.parametrize("skips", [0, 1, 2])
def test_a_withheld_command_counts_as_one_of_the_declared_skips(skips):
    rig = must_brake(skips)
    assert [withheld(rig, 1 + count) for count in range(skips + 1)] == [True] * skips + [False]


def test_withheld_commands_and_skipped_samples_count_together():
    rig = must_brake(2)
    assert withheld(rig, 1)
    assert not withheld(rig, 3)
    rig = must_brake(2)
    assert withheld(rig, 1)
    assert rig.update(4).brake is None


def test_after_a_withheld_command_all_is_as_after_a_skipped_sample():
    rig, other = must_brake(1), must_brake(1)
    rig.update(1)
    assert rig.offer(TUNING._replace(slow=0.31, fast=0.31))
    command = rig.decide(-1.0).command
    assert rig.monitor.withdraw(command.id + 1) is None
    assert rig.monitor.withdraw(command.id).flight.end == FOREVER
    assert rig.monitor.withdraw(command.id) is None
    ruling, expected = rig.step(2, command=0.0), other.step(2, command=0.0)
    assert ruling.assured
    assert ruling.proof.flight.tube.tuning == TUNING
    assert sent(ruling) == sent(expected)
    assert ruling.proof.verdict.bounds.tolist() == expected.proof.verdict.bounds.tolist()
    assert rig.monitor.knowledge.ledger.spent == pytest.approx(other.monitor.knowledge.ledger.spent)


def test_a_withheld_command_is_a_coast_where_that_is_proved():
    rig = Braking({"timers.missed_samples": 0})
    assert rig.monitor.withdraw(rig.begin(command=0.5).command.id).flight.end == FOREVER
    assert rig.step(1).assured


@pytest.mark.parametrize("start", [5.0, 6.0], ids=["coast", "skip"])
def test_the_margins_and_the_escape_of_a_withheld_command_hold_without_it(start):
    controller = Controller(
        Braking({"timers.missed_samples": 1}).scenario.mission, Constant(0, 0, 0)
    )
    controller.search = SimpleNamespace(
        secure=lambda problem: None if problem.brake else Candidate(tuning=TUNING),
        correct=lambda *_, **__: None,
    )
    controller.handle(fix(0, start, 1.0))
    assert controller.step(0).command is None
    controller.guidance = Constant(-0.9, 0, 0)
    sent = controller.step(SECOND)
    decision = controller.withhold(sent)
    assert decision.assured
    assert 0.0 < decision.margins[0] <= 10.0 - (start + 2.0) < sent.margins[0]
    assert decision.escape.states[1, ::3] == pytest.approx([start + 2.0, 1.0])


def test_the_first_command_of_a_brake_is_no_skip():
    rig = Braking({"timers.missed_samples": 1})
    command = rig.begin(fix(0, 7.0, 1.0), command=0.0).command
    assert rig.monitor.withdraw(command.id) is None
    assert rig.monitor.knowledge.ledger.spent == pytest.approx(np.linalg.norm(command.vector))
    assert rig.update(1).brake is not None


def test_no_command_is_taken_back_without_a_proof_or_after_the_next_sample():
    rig = Braking()
    rig.update(0, fix(0))
    rig.offer()
    assert rig.monitor.withdraw(rig.monitor.decide(flown=0.001 * X).command.id) is None
    rig = Braking()
    command = rig.begin(command=0.001).command
    rig.update(1)
    assert rig.monitor.withdraw(command.id) is None
    rig = Braking()
    assert rig.monitor.withdraw(rig.step(0, fix(0), command=0.001).command.id) is None


def test_an_overdue_fix_ends_a_brake_once_the_observers_radii_outgrow_its_own():
    rig = Braking({"dynamics.disturbance_bound": 1e-4, "station.position_limit": 0.02})
    rig.begin()
    assert rig.lost_at(range(1, 30)) == 11
    rig = Braking({"station.position_limit": 0.02, "station.velocity_limit": 1.105e-4})
    rig.begin()
    assert rig.lost_at(range(1, 30)) == 22


def test_a_late_fix_of_the_target_bars_a_brake_until_the_chaser_has_a_newer_one():
    def begins_at(time, *events):
        rig = Braking(TRACKED | {"station.relative": True})
        for sample in range(time):
            rig.step(sample, *(e for e in events if e.time == sample * SECOND))
        rig.update(time, *(e for e in events if e.time == time * SECOND))
        return rig.offer(SHORT)

    first = fix(0), body_fix(0), fix(8)
    assert begins_at(12, *first, body_fix(10))
    assert not begins_at(12, *first)
    assert not begins_at(12, *first, body_fix(11))
    assert begins_at(12, *first, body_fix(11), fix(12))


def test_a_feedback_beyond_its_bound_ends_the_brake():
    """The first fix was false, in a way that the second does not show."""
    flight = Braking().begin().proof.flight
    other = Braking()
    other.update(1, fix(1, 1.0))
    assert not flight.advance(SECOND, other.monitor.knowledge)


def test_a_sample_that_was_begun_but_not_decided_ends_the_brake():
    rig = Braking()
    rig.begin(fix(0, 0, 0.5), command=0.0)
    rig.update(1)
    assert rig.update(2).brake is None


def test_a_brake_is_dropped_before_its_end():
    rig = Braking()
    rig.begin(tuning=TUNING._replace(end=25 * SECOND))
    assert rig.lost_at(range(1, 30), fix(10), fix(20)) == 24


def test_a_brake_ends_with_a_burn_that_failed_and_with_a_substitute_that_it_refuses():
    rig = Braking()
    command = rig.begin(command=0.001).command
    assert rig.update(1, Execution(command.id, 0, ZERO, executed=False)).brake is None
    rig = Braking({"actuator.minimum": 0.01})
    own = rig.begin(command=0.02).command
    rig.monitor.substitute(own, replace(own, vector=1e-5 * X))
    assert rig.update(1).brake is None


def test_a_brake_follows_a_substitute_that_it_admits():
    rig, other = Braking(), Braking()
    own = rig.begin(command=0.001).command
    rig.monitor.substitute(own, replace(own, vector=0.002 * X))
    other.begin(command=0.002)
    assert (ruling := rig.step(1)).assured
    assert sent(ruling) == sent(other.step(1)) != 0.0


def test_a_substitute_revives_no_proof():
    rig = Braking()
    rig.update(0, fix(0))
    rig.offer()
    own = rig.monitor.decide(flown=0.001 * X).command
    rig.monitor.substitute(own, replace(own, vector=0.002 * X))
    assert rig.update(1).brake is None


def test_a_brake_checks_its_own_times():
    rig = Braking({"timers.missed_samples": 0})
    flight, knowledge = rig.begin().proof.flight, rig.monitor.knowledge
    assert not flight.advance(2 * SECOND, knowledge)
    for start, expected in ((1, True), (2, False)):
        tube = proved_tube(RestFrame(knowledge.mission, start * SECOND, FOREVER), TUNING)
        assert Brake(tube).begin(SECOND, knowledge) == expected


def test_a_brake_ends_with_the_fuel_for_its_own_command():
    rig = Braking({"actuator.budget": 10})
    rig.begin(fix(0, 0, 0.5), tuning=SHORT, command=0.0)
    rig.monitor.knowledge.ledger.spent = 9.9
    assert rig.update(1).brake is None


# After a lapse.


def test_after_a_lapse_guidance_is_set_aside_and_the_estimate_is_stopped():
    rig = Braking()
    rig.begin(fix(0, -9, 1.5), command=0.0)
    ruling = rig.step(5, command=0.5)
    assert (sent(ruling), reasons(ruling)) == (pytest.approx(-1.0), {"missed_sample"})
    assert sent(rig.step(6, command=0.5)) == pytest.approx(-0.5)
    rig.update(7)
    assert rig.offer()
    assert not rig.problem.recovering


def test_after_a_lapse_it_steers_round_what_it_cannot_stop_for():
    rig = Braking({"constraints": [ZONE], "timers.missed_samples": 0})
    rig.begin(Measurement(0, [-26, 0.5, 0, 4, 0, 0], 0.01, 1e-4, 10 * SECOND), command=0.0)
    assert rig.step(5).command.vector[1] > 0.5


def test_a_shaped_escape_takes_over_from_the_recovery():
    rig = Braking()
    rig.begin()
    rig.step(5)
    assert rig.update(6).recovering
    assert rig.decide(plan=rig.plan((50,))).assured


def test_an_absurd_fix_does_not_end_the_recovery():
    rig = Braking()
    rig.begin()
    with np.errstate(all="ignore"):
        rig.step(1, fix(1, 0, 1e12))
        assert rig.update(2, fix(2)).recovering


def test_guidance_returns_if_no_brake_begins_while_every_premise_holds():
    rig = Braking({"timers.measurement_interval": 2})
    rig.begin(fix(0, due=2))
    times = range(4, 40)
    waits = [
        rig.step(t, *[fix(t, due=t + 2)] * (t >= 10)) and rig.problem.recovering for t in times
    ]
    assert times[waits.index(False)] == 30


def test_guidance_does_not_return_while_the_estimate_is_outside():
    rig = Braking({"timers.measurement_interval": 2})
    rig.begin(fix(0, due=2))
    for time in range(4, 60):
        rig.step(time, fix(time, 1e3, due=time + 2))
    assert rig.problem.recovering


@pytest.mark.parametrize("position", [(-60.0, -40.0), (2.0, 25.0)])
def test_a_controller_that_starts_far_outside_comes_back_and_is_assured(position):
    keys = {"duration": 70, "guidance.law": "external", "chaser.state.position": [*position, 0]}
    scenario = load_scenario(TABLE).with_overrides(keys, check_start=False)
    plant, controller = Plant(scenario), scenario.controller()
    events, decision = plant.advance(0), None
    while not (plant.finished or (decision and decision.assured)):
        way = -plant.truth().state[:3]
        for event in *events, Proposal(plant.time, 0.3 * way / np.linalg.norm(way)):
            controller.handle(event)
        decision = controller.step(plant.time)
        events = plant.step(decision.command)
    assert decision.assured


def test_decisions_stay_assured_for_as_long_as_the_first_has_promised():
    scenario = load_scenario(TABLE, {"duration": 2, "actuator.budget": 1e3})
    plant, controller = Plant(scenario.with_overrides({"duration": 60})), scenario.controller()
    events, decisions = plant.advance(0), []
    while not decisions or decisions[-1].assured:
        for event in events:
            controller.handle(event)
        decisions.append(controller.step(plant.time))
        controller.search = SimpleNamespace(secure=lambda *_: None, correct=lambda *_, **__: None)
        events = plant.step(decisions[-1].command)
    assert decisions[-2].execution_time == decisions[0].assured_until > scenario.duration
