"""Plans that the bundled search would never make, and odd uses of what a search is handed."""

from contextlib import suppress

import numpy as np
import pytest

from rit_cbf import SECOND, Measurement, Proposal, parse_scenario
from rit_cbf.monitor import Candidate
from rit_cbf.verifier.escape.plan import NO_BURN, Plan

WALL = """
duration: 20 s
dynamics: {model: double_integrator, disturbance_bound: 0}
chaser: {point: [0, 0, 0]}
actuator: {kind: impulsive, limit: 2}
timers: {sample_period: 1 s, measurement_interval: 10 s}
station: {position_limit: 0.1, velocity_limit: 1.0e-4}
guidance: {law: external}
constraints: [{name: wall, kind: polytope, faces: [{normal: [1, 0, 0], distance: 1}], lookahead: 1}]
"""
X = np.array([1.0, 0.0, 0.0])


class Scripted:
    """Answers each sample with `answer(problem, second)`, at its execution time."""

    def __init__(self, answer):
        self._answer = answer

    def secure(self, problem):
        return self._answer(problem, problem.opportunity.time // SECOND)

    def correct(self, problem, nominal, *, aborted):
        return None


def plan_of(edges, impulses=None, start=(0.0,) * 6):
    """The exact path of a double integrator. `edges` are in ns, and `impulses` are by segment."""
    commands, states = np.zeros((len(edges) - 1, 3)), [np.array(start)]
    for segment, impulse in (impulses or {}).items():
        commands[segment] = impulse
    edges = np.array(edges, dtype=np.int64)
    for command, span in zip(commands[:-1], np.diff(edges) / SECOND, strict=False):
        velocity = states[-1][3:] + command
        states.append(np.append(states[-1][:3] + span * velocity, velocity))
    burns = np.where(commands.any(axis=1), edges[:-1], NO_BURN)
    return Plan(edges, burns, commands, np.array(states), {})


def fly(answer, overrides=None, seconds=20, wishes=None):
    """The decisions, and by how much the wall is crossed at the end of any certified sample."""
    scenario = parse_scenario(WALL, overrides)
    controller, state = scenario.controller(), scenario.initial_state.copy()
    controller.search, decisions, crossed = Scripted(answer), [], 0.0
    for second in range(seconds):
        time = second * SECOND
        if second % 10 == 0:
            controller.handle(Measurement(time, state, 0.1, 1e-4, time + 10 * SECOND))
        controller.handle(Proposal(time, (wishes or {}).get(second, np.zeros(3))))
        decisions.append(decision := controller.step(time))
        state[3:] += decision.command.vector if decision.command else 0.0
        state[:3] += state[3:]
        crossed = max(crossed, (state[0] - 1.0) * decision.guaranteed)
    return decisions, crossed


def retreat():
    """It leaves the wall at t = 5 s."""
    return plan_of(np.arange(61) * SECOND, {5: -0.5 * X})


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("part", ["edges", "burns", "commands", "states"])
def test_reshaping_the_held_plan_leaves_the_escape_as_it_was(part):
    def answer(problem, second):
        if second == 1:
            getattr(problem.held, part).shape = 1, -1
        return Candidate(None, retreat()) if second == 0 else None

    decisions, _ = fly(answer)
    assert all(each.assured for each in decisions)
    assert decisions[5].command.vector.tolist() == [-0.5, 0.0, 0.0]
    assert decisions[5].escape.states.shape == (60, 6)


def test_edges_that_run_backwards_by_an_overflow_are_refused():
    """By its spans, the ship has drifted away for centuries when it turns back at t = 5 s."""
    far = 9 * 10**18
    plan = plan_of([0, far, -far, 5 * SECOND, 60 * SECOND], {3: X}, (0, 0, 0, -0.01, 0, 0))
    moving = {"chaser": {"state": {"position": [0, 0, 0], "velocity": [-0.01, 0, 0]}}}
    decisions, crossed = fly(lambda _, second: None if second else Candidate(None, plan), moving)
    assert crossed == 0.0
    assert not any(each.assured for each in decisions)


def test_conditions_that_are_read_on_at_a_later_sample_prove_nothing_there():
    """Both samples have a new fix, and so two tubes. By the second, the wall is much nearer."""
    kept = []

    def answer(problem, second):
        if second == 10:
            kept.append(problem.conditions())
            next(kept[0])
        if second == 20:
            kept.append(next(kept[0]))

    overrides = {"filter.escape": "off", "chaser.point": [-9.5, 0, 0]}
    wishes = {10: 1.0 * X, 19: -0.9 * X, 20: 1.8 * X}
    decisions, crossed = fly(answer, overrides, 21, wishes)
    assert len(kept) == 2
    assert decisions[19].action.value == "pass"
    assert crossed == 0.0


@pytest.mark.parametrize("source", ["opportunity", "condition"])
def test_writing_into_the_axes_of_the_limits_does_not_lift_them(source):
    def answer(problem, second):
        holder = problem.opportunity if source == "opportunity" else next(problem.conditions())
        axes = holder.admissible.axes
        with suppress(ValueError):
            axes.setflags(write=True)
            axes *= 0.5
        return Candidate(-0.2 * X)

    overrides = {"filter.escape": "off", "actuator.axis_limits": [0.1, 1, 1]}
    (decision,), _ = fly(answer, overrides, 1)
    assert decision.guaranteed
    assert decision.command.vector.tolist() == [-0.1, 0.0, 0.0]


def test_a_theorem_that_takes_over_allows_for_an_impulse_that_comes_early():
    """The escape runs out at t = 8 s, as the ship comes back from behind a wall not yet in force.

    The impulse that all but stops it there comes 0.4 s early, and so stops it behind the wall.
    """
    overrides = {
        "duration": 3,
        "actuator.timing_error": 0.4,
        "timers.input_delay": 1,
        "timers.measurement_interval": 7,
        "constraints.wall.lookahead": 100,
        "constraints.wall.window": {"start": 12, "onset_rate": 1e-6},
    }
    plan = plan_of(np.array([1, 2, 5, 10]) * SECOND, {1: 0.75 * X, 2: -1.17 * X})
    controller = parse_scenario(WALL, overrides).controller()
    controller.search = Scripted(lambda _, second: Candidate(None, plan) if second == 1 else None)
    impulses, decisions = [], []

    def truth(second):
        state = np.zeros(6)
        for when, impulse in impulses:
            state += np.append((second - when) * impulse, impulse) * (when < second)
        return state

    for second in range(13):
        time = second * SECOND
        if second % 7 == 0:
            controller.handle(Measurement(time, truth(second), 1e-3, 1e-4, time + 7 * SECOND))
        controller.handle(Proposal(time, 0.4 * X * (second == 7)))
        decisions.append(decision := controller.step(time))
        if decision.command:
            impulses.append((second + 1 - 0.4 * (second == 7), decision.command.vector))
    assert [each.assured for each in decisions[:8]] == [True] * 7 + [False]
    assert not decisions[12].guaranteed or truth(12)[0] <= 1.0


@pytest.mark.parametrize("kind", ["impulsive", "continuous"])
@pytest.mark.parametrize("size", [1e160, 1e300])
@pytest.mark.parametrize("source", ["search", "guidance"])
def test_with_no_limit_a_command_too_large_to_square_is_still_decided(source, size, kind):
    overrides = {"actuator": {"kind": kind, "relative_error": 0.1}, "filter.escape": "off"}
    found, wishes = (Candidate(size * X), {}) if source == "search" else (None, {0: size * X})
    decisions, crossed = fly(lambda *_: found, overrides, 2, wishes)
    assert all(each.guaranteed for each in decisions)
    assert crossed == 0.0


def test_writing_into_the_mission_does_not_reach_the_next_controller_of_the_scenario():
    def answer(problem, second):
        problem.mission.constraints[0].barrier.offsets[...] += 100.0

    scenario = parse_scenario(WALL, {"filter.escape": "off"})
    for _ in range(2):
        controller = scenario.controller()
        controller.search = Scripted(answer)
        controller.handle(Measurement(0, np.zeros(6), 0.1, 1e-4, 10 * SECOND))
        controller.handle(Proposal(0, 2.0 * X))
        decision = controller.step(0)
        assert (decision.guaranteed, decision.command) == (True, None)
