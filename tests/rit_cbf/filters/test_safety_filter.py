"""The search finds the nearest command, and only the verifier certifies it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.filters import SafetyFilter
from rit_cbf.filters.correction import Corrector
from rit_cbf.filters.qp import Solver
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import Ball, TightTube
from rit_cbf.tubes.prediction import Belief
from worlds import directions, mission_with, table


def condition_at(safety, *state, tube=None):
    beliefs = [Belief(0, np.array(state, dtype=float), tube or Ball(0.1, 0.01))]
    if safety.mission.actuator.impulsive:
        return safety.impulse_condition(beliefs, 6 * SECOND)
    return safety.thrust_condition(beliefs)


@pytest.mark.parametrize("impulsive", [True, False])
def test_a_safe_command_passes_unchanged(impulsive):
    safety, nominal = SafetyFilter(table(impulsive=impulsive)), np.array([0.1, 0.0, 0.0])
    verdict, row = safety.correct(condition_at(safety, 0, 0, 0, 0, 0, 0), nominal, math.inf)
    assert (verdict.certified, row, verdict.command.tolist()) == (True, None, nominal.tolist())


@pytest.mark.parametrize("limit", [math.inf, 1.2])
@pytest.mark.parametrize("impulsive", [True, False])
def test_the_correction_is_as_small_as_a_general_solvers(impulsive, limit):
    safety, rng = SafetyFilter(table(impulsive=impulsive)), np.random.default_rng(0)
    for _ in range(15):
        condition = condition_at(safety, *rng.uniform(-7, 7, 3), *rng.uniform(-0.4, 0.4, 3))
        nominal = rng.normal(size=3) * 2.0
        nominal *= min(1.0, 0.999 * limit / np.linalg.norm(nominal))
        verdict = safety.correct(condition, nominal, limit).verdict
        best = minimize(
            lambda u, nominal=nominal: ((u - nominal) ** 2).sum(),
            verdict.command,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda u, c=condition: np.append(-c.excess(u), min(limit, 99) ** 2 - u @ u),
            },
        )
        assert verdict.certified
        assert np.linalg.norm(verdict.command - nominal) <= 1.01 * math.sqrt(best.fun) + 1e-9


@pytest.mark.parametrize("wrong", [(9.0, 0, 0), (math.nan, 0, 0), (math.inf, 0, 0), (-0.9, 0, 0)])
@pytest.mark.parametrize("impulsive", [True, False])
def test_the_verifier_rejects_a_wrong_answer_from_the_solver(monkeypatch, impulsive, wrong):
    monkeypatch.setattr(Corrector, "_nearest", lambda *arguments: np.array(wrong, dtype=float))
    safety = SafetyFilter(table(impulsive=impulsive))
    condition = condition_at(safety, 7, 0, 0, 0.5, 0, 0)
    assert not safety.correct(condition, np.array([0.5, 0, 0]), 0.8).verdict.certified


def test_a_solved_status_from_osqp_certifies_nothing(monkeypatch):
    monkeypatch.setattr(
        Solver, "shortest", lambda self, rows, *_: (0.0 * rows[0], 0.0 * rows[:, 0])
    )
    safety = SafetyFilter(table(impulsive=False))
    outcome = safety.correct(condition_at(safety, 8, 8, 8, 0.5, 0.5, 0.5), np.ones(3), math.inf)
    assert not outcome.verdict.certified


@pytest.mark.parametrize("impulsive", [True, False])
def test_with_no_safe_command_it_brakes_as_hard_as_it_may_and_names_the_wall(impulsive):
    safety = SafetyFilter(table(impulsive=impulsive))
    verdict = safety.correct(condition_at(safety, 4, 0, 0, 2.5, 0, 0), np.ones(3), 0.2).verdict
    assert not verdict.certified
    assert safety.mission.row_names[verdict.worst_row] == "+x"
    assert verdict.command[0] < -0.19
    assert np.linalg.norm(verdict.command) <= 0.2


def test_thrust_under_passive_safety_is_corrected_from_any_direction():
    mission = mission_with("passive", "orbit", impulsive=False, tube=TightTube)
    safety, rng = SafetyFilter(mission), np.random.default_rng(1)
    state = mission.target.states(np.zeros(1))[0, 0] + np.array([0, -60, 60, 0, 0, 0])
    condition = condition_at(safety, *state, tube=TightTube(1.0, 0.01))
    outcomes = [safety.correct(condition, 0.1 * aim, 0.1) for aim in directions(rng, 8)]
    assert sum(outcome.binding_row is not None for outcome in outcomes) >= 4
    assert all(outcome.verdict.certified for outcome in outcomes)


def test_an_impulse_through_the_very_centre_of_a_zone_is_corrected():
    zone = Constraint(("zone",), KeepOut.spheres([2.0], [6.0, 0, 0]))
    safety = SafetyFilter(table(constraints=(zone,)))
    nominal = np.array([2.0, 0.0, 0.0])
    verdict = safety.correct(condition_at(safety, 0, 0, 0, 0, 0, 0), nominal, math.inf).verdict
    assert verdict.certified
    assert np.linalg.norm(verdict.command - nominal) < 1.6


@pytest.mark.parametrize("impulsive", [True, False])
def test_an_earlier_tube_serves_while_the_new_one_pokes_out(impulsive):
    safety = SafetyFilter(table(impulsive=impulsive))
    new = Belief(0, np.array([9.95, 0, 0, 0, 0, 0]), Ball(0.1, 0.0))
    old = Belief(0, np.array([9.0, 0, 0, 0, 0, 0]), Ball(0.9, 0.0))
    assert safety.inside([new]).max() > 0.0 >= safety.inside([new, old]).max()
    both = safety.thrust_condition([new, old])
    if impulsive:
        both = safety.impulse_condition([new, old], 6 * SECOND)
    assert safety.correct(both, np.zeros(3), math.inf).verdict.certified


def test_a_barrier_that_returns_nan_certifies_nothing():
    class Broken(KeepOut):
        def majorant(self, states, radii, lookahead):
            return super().majorant(states * math.nan, radii, lookahead)

    zone = Constraint(("zone",), Broken([1.0, 1.0, 1.0], [6.0, 0, 0]))
    for impulsive in (True, False):
        safety = SafetyFilter(replace(table(impulsive=impulsive), constraints=(zone,)))
        verdict = safety.correct(condition_at(safety, 0, 0, 0, 0, 0, 0), np.ones(3), 9.0).verdict
        assert not verdict.certified
        assert np.isfinite(verdict.command).all()


def test_a_small_thrust_against_guidance_is_found():
    safety = SafetyFilter(table(impulsive=False, actuator={"relative_error": 0.0}))
    condition = condition_at(safety, 9.828520936013321, 0, 0, 0, 0, 0)
    assert safety.correct(condition, np.array([1.5, -0.3, 0.0]), math.inf).verdict.certified


@pytest.mark.parametrize("kind", [np.float32, np.int64])
def test_a_model_may_answer_in_any_type_of_number(kind):
    class Coarse(DoubleIntegrator):
        def acceleration(self, positions):
            return np.zeros(positions.shape, dtype=kind)

        def gradient(self, positions):
            return np.zeros((*positions.shape, 3), dtype=kind)

    safety = SafetyFilter(table(impulsive=False, dynamics=Coarse(), tube=TightTube))
    start = Belief(0, np.zeros(6, dtype=kind), TightTube(1, 0))
    later = safety.predictor.forecast(start, SECOND, 1, np.full(3, 0.1), 0.01).belief(1)
    for belief in (start, later):
        condition = safety.thrust_condition([belief])
        assert safety.correct(condition, np.zeros(3, dtype=kind), 1.0).verdict.certified


@pytest.mark.parametrize(("guess", "descents"), [(None, 8), (np.array([0.0, 0.01, 0.0]), 3)])
def test_a_guess_takes_the_place_of_an_impulses_restarts(monkeypatch, guess, descents):
    own, starts = Corrector._descend, []

    def counted(corrector, task, command):
        starts.append(command)
        return own(corrector, task, command)

    monkeypatch.setattr(Corrector, "_descend", counted)
    safety, nominal = SafetyFilter(table(impulsive=True)), np.array([0.01, 0.0, 0.0])
    verdict = safety.correct(condition_at(safety, 9, 0, 0, 5, 0, 0), nominal, 0.02, guess).verdict
    assert not verdict.certified
    assert len(starts) == descents
    assert starts[0].tolist() == nominal.tolist()
