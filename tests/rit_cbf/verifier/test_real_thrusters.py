"""The verifier itself holds commands to what the thrusters take, and covers a whole burn."""

from dataclasses import replace

import numpy as np
import pytest

from escape_bench import Bench, Case
from rit_cbf import SECOND, Command, Controller, Status
from rit_cbf.filters import SafetyFilter
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.arrays import block_norms
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import Ball, TightTube
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.review import LIMIT
from rit_cbf.verifier.verdict import Condition, Rows, verify
from worlds import KINDS, Constant, directions, fix, fly, mission_with, table

FENCED = {"minimum": 0.02, "axes": AxisLimits((0.1, 0.2, 0.3))}
SLOW = {"limit": 0.5, "acceleration": 0.1}


def condition_at(mission, state):
    safety, beliefs = SafetyFilter(mission), [Belief(0, np.array(state, float), Ball(0.1, 0.01))]
    if mission.actuator.impulsive:
        return safety, safety.impulse_condition(beliefs, 6 * SECOND)
    return safety, safety.thrust_condition(beliefs)


@pytest.mark.parametrize("impulsive", [True, False])
@pytest.mark.parametrize(
    ("command", "taken"),
    [
        ([0, 0, 0], True),
        ([0, 0.02, 0], True),
        ([0.1, 0.2, -0.3], True),
        ([0, 0.019, 0], False),
        ([-0.11, 0, 0], False),
    ],
)
def test_a_safe_command_is_certified_only_if_the_thrusters_take_it(impulsive, command, taken):
    _, condition = condition_at(table(impulsive=impulsive, actuator=FENCED), [0] * 6)
    verdict = verify(condition, np.array(command, float), np.inf)
    assert verdict.bounds.max() < 0.0
    assert verdict.certified == taken


def test_a_correction_under_the_minimum_is_raised_to_it():
    state, found = [8.0, 0, 0, 0.23, 0, 0], []
    for actuator in {}, FENCED:
        safety, condition = condition_at(table(actuator=actuator), state)
        found.append(safety.correct(condition, np.zeros(3), np.inf).verdict)
    assert [each.certified for each in found] == [True, True]
    assert -0.01 < found[0].command[0] < 0.0
    assert found[1].command == pytest.approx([-0.02, 0, 0])


def test_a_correction_uses_the_other_axes_once_one_is_at_its_limit():
    mission = mission_with("plane", "spring", impulsive=True, tube=Ball)
    mission = replace(mission, actuator=replace(mission.actuator, axes=AxisLimits((0.05, 2, 2))))
    safety, condition = condition_at(mission, [60, 35, 0, 0.5, 0.5, 0])
    verdict = safety.correct(condition, np.zeros(3), 2.0).verdict
    assert verdict.certified
    assert verdict.command[0] == pytest.approx(-0.05, rel=0.05)
    assert verdict.command[1] < -0.2


@pytest.mark.parametrize("filtered", [True, False])
@pytest.mark.parametrize("impulsive", [True, False])
def test_a_command_without_a_certificate_is_one_that_the_thrusters_take(impulsive, filtered):
    mission = table(impulsive=impulsive, actuator=FENCED, filtered=filtered)
    controller = Controller(mission, Constant(-3.0, 0.0, 0.0))
    controller.handle(fix(0, (9.0, 0, 0, 0.8, 0, 0)))
    decision = controller.step(0)
    assert decision.status is not Status.CERTIFIED
    assert decision.command.vector == pytest.approx([-0.1, 0, 0], abs=1e-3)
    assert decision.command.vector[0] >= -0.1 * (1.0 + 1e-12)


@pytest.mark.parametrize("world", ["orbit", "spring"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_covers_a_burn_and_the_drift_from_each_of_its_instants(kind, world):
    mission = mission_with(kind, world, impulsive=True, tube=TightTube)
    actuator = replace(mission.actuator, limit=1.0, acceleration=0.05, fixed_error=0.01)
    plain = replace(mission.constraints[0], lookahead=0.0)
    mission = replace(mission, actuator=actuator, constraints=(plain,))
    safety, rng, step, count = SafetyFilter(mission), np.random.default_rng(3), 0.5, 30
    for _ in range(2):
        start = mission.target.states(np.zeros(1))[0, 0]
        start = start + np.append(90.0 * directions(rng, 1), 0.4 * rng.normal(size=3))
        impulse, aims = 0.799999 * directions(rng, 1)[0], directions(rng, count)
        burn = (impulse + actuator.error(0.799999) * aims) / 16.0
        ends = rng.integers(33, size=(count, 1)) if plain.drift_time else 32
        path = fly(
            mission.dynamics,
            np.tile(start, (count, 1)),
            step,
            round((plain.drift_time or 24.0) / step),
            lambda k, burn=burn, ends=ends: burn * (k < ends),
        )
        placement = plain.place(step * np.arange(len(path)))
        worst = np.max([placement.violation(path[:, k]).max(axis=0) for k in range(count)], axis=0)
        condition = safety.impulse_condition([Belief(0, start, TightTube(0.0, 0.0))], 24 * SECOND)
        bounds = condition.bounds(impulse)
        # A cone is judged as a whole, and bounded face by face.
        assert (worst <= (bounds.max() if kind == "cone" else bounds)).all()


def test_a_burn_that_would_stop_too_late_is_refused_though_an_impulse_would_do():
    state, stop = [9.0, 0, 0, 0.45, 0, 0], np.array([-0.5, 0, 0])
    verdicts = [verify(condition_at(table(actuator=a), state)[1], stop, 0.5) for a in ({}, SLOW)]
    assert [each.certified for each in verdicts] == [True, False]


def test_a_burn_whose_length_a_report_may_change_is_refused():
    with pytest.raises(ValueError, match="report_tolerance is 1e-06"):
        table(actuator=SLOW | {"report_tolerance": 1e-6})


def test_a_condition_that_names_no_admissible_commands_takes_all():
    class Wall(Condition):
        in_region = True

        def bounds(self, command):
            return command[:1] - 0.1

        excess = bounds

        def linearise(self, command):
            return Rows(self.bounds(command), np.eye(3)[:1], np.zeros(1))

    assert verify(Wall(), np.array([1e-9, 0, 0]), 1.0).certified
    verdict = SafetyFilter(table()).correct(Wall(), np.array([0.3, 0.2, 0]), 1.0).verdict
    assert verdict.certified
    assert verdict.command == pytest.approx([0.1, 0.2, 0], abs=1e-3)


def knowing_a_burn(lag, fixed_at, state):
    """After a burn of 4 s that was commanded for t = 2 s, and a fix."""
    actuator = SLOW | {"timing_error": round(lag * SECOND), "relative_error": 0.0}
    knowledge = Knowledge(table(actuator=actuator, timers={"input_delay": SECOND}))
    knowledge.update(0, [fix(0, bounds=(0.0, 0.0))])
    knowledge.ledger.issue(Command(1, 2 * SECOND, np.array([0.4, 0, 0]), Status.CERTIFIED))
    if fixed_at:
        assert not knowledge.update(7 * SECOND, [fix(fixed_at, state, (0.0, 0.0))]).failures
    return knowledge


@pytest.mark.parametrize("late", [0.0, 0.2, -0.2])
@pytest.mark.parametrize("fixed_at", [0, 1.9, 2, 3.5, 6, 6.1])
def test_the_tube_holds_the_truth_with_a_fix_before_within_or_after_a_burn(fixed_at, late):
    def truth(time):
        burnt = np.clip(time - 2.0 - late, 0.0, 4.0)
        return np.array([0.1 * burnt * (time - 2.0 - late - 0.5 * burnt), 0, 0, 0.1 * burnt, 0, 0])

    track = knowing_a_burn(abs(late), fixed_at, truth(fixed_at)).observer.tracks[0]
    for time in range(int(np.ceil(fixed_at)), 12):
        estimate = track.estimate(time * SECOND)
        miss = block_norms(estimate.state - truth(time))
        assert (miss <= (estimate.position_bound, estimate.velocity_bound)).all()
        assert late or estimate.position_bound < 0.01
        # The fix and the estimate each add what the burn gives in its timing error.
        assert estimate.velocity_bound <= 2 * 0.1 * abs(late) + 1e-4 * (time + 1)


def test_a_proof_from_within_a_burn_covers_the_rest_of_it():
    knowledge = knowing_a_burn(0.0, 0, None)
    safety = SafetyFilter(as_tracked(knowledge.mission))
    condition = safety.impulse_condition(knowledge.observer.beliefs(3 * SECOND), 20 * SECOND)
    # It ends at 0.8 m + 17 s x 0.4 m/s, and the barrier looks 2 s further.
    assert condition.bounds(np.zeros(3))[0] >= 0.8 + 19 * 0.4 - 10.0


def reviewed(case, **actuator):
    bench = Bench(case)
    initial = bench.initial()
    mission = replace(initial.mission, actuator=replace(initial.mission.actuator, **actuator))
    return bench, *Prover(replace(initial, mission=mission)).prove(bench.plan)


@pytest.mark.parametrize("impulsive", [True, False])
def test_an_escape_keeps_each_axis_with_its_feedback(impulsive):
    burn = 0.2 if impulsive else 5e-3
    case = Case(impulsive, orbit=False, burn=burn, fix=(0.1, 1e-3))
    roomy, tight = (AxisLimits((3.0 * burn, 3.0 * burn, share * burn)) for share in (1.2, 1.0))
    assert reviewed(case, axes=roomy)[1]
    assert reviewed(case, axes=tight)[2].obstacle == LIMIT
    assert reviewed(replace(case, stage=0), axes=tight)[1]


def test_a_thrust_within_the_tolerance_must_be_one_that_the_thrusters_take():
    case = Case(False, orbit=False, tolerance=1e-3, stage=0)
    bench, escape, _ = reviewed(case, minimum=2e-4, axes=AxisLimits((5e-4, 1.0, 1.0)))
    flight = Flight(escape)
    flight.advance(0, bench.knowledge(escape.mission), allowed=True)
    sizes = 0.0, 1e-4, 4e-4, 6e-4
    verdicts = [flight.verdict(np.array([size, 0, 0]), SECOND).certified for size in sizes]
    assert verdicts == [True, False, True, False]


def test_no_escape_and_no_stage_begins_within_a_burn():
    bench = Bench(Case(orbit=False, burn=0.2, only_at=160, acceleration=0.01))
    initial, plan = bench.initial(), bench.plan
    burning = replace(initial, belief=replace(initial.belief, pending=0.1))
    assert Prover(burning).prove(plan)[1].obstacle == "a burn is under way"
    edges = np.where(plan.edges == 160 * SECOND, 190 * SECOND, plan.edges)
    burns = np.where(edges[:-1] == 200 * SECOND, -1, edges[:-1])
    late = replace(
        plan, edges=edges, burns=burns, gains=dict.fromkeys(plan.gains, np.zeros((0, 3, 6)))
    )
    assert Prover(initial).prove(late)[1].obstacle == "a stage begins within a burn"
