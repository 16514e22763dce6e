"""OSQP makes every correction, and starts each from the last."""

import signal

import numpy as np
import osqp
import pytest

from orbit_sim.plant import Plant
from rit_cbf import Action, load_scenario
from rit_cbf.filters.qp import Solver

ROW, BOUND, COLD = np.array([[1.0, 0.0, 0.0]]), np.array([-1.0]), np.zeros(1)


@pytest.fixture
def solves(monkeypatch):
    """The result of each of OSQP's solves."""
    own, results = osqp.OSQP.solve, []

    def noted(solver, **options):
        results.append(own(solver, **options))
        return results[-1]

    monkeypatch.setattr(osqp.OSQP, "solve", noted)
    return results


@pytest.mark.parametrize("escape", [None, "off"], ids=["default", "no escape"])
@pytest.mark.parametrize("name", ["rendezvous", "docking"], ids=["impulses", "thrust"])
def test_a_flight_corrects_its_commands_with_osqp(solves, name, escape):
    changes = {"guidance.law": "hostile"} | ({"filter.escape": escape} if escape else {})
    scenario = load_scenario(name, changes)
    plant, controller, counts = Plant(scenario), scenario.controller(), []
    for time in range(0, plant.last_sample, scenario.timers.sample_period):
        for event in plant.advance(time):
            controller.handle(event)
        before, decision = len(solves), controller.step(time)
        assert decision.guaranteed
        assert decision.assured == (escape is None)
        if decision.command:
            plant.submit(decision.command)
        if decision.action is Action.CORRECT and decision.binding in scenario.mission.row_names:
            counts.append(len(solves) - before)
        if sum(map(bool, counts)) == 3:
            break
    # With an escape a correction stands for some samples, which need no solve of their own.
    assert sum(map(bool, counts)) == 3
    assert all(counts) or escape is None


def test_the_last_multipliers_save_iterations(solves):
    rng, solver = np.random.default_rng(0), Solver()
    rows = rng.normal(size=(10, 15))
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    step, prices = solver.shortest(rows, -np.ones(10), np.zeros(10))
    assert solver.shortest(rows, -np.ones(10), prices)[0] == pytest.approx(step, abs=1e-2)
    assert solves[1].info.iter < solves[0].info.iter


@pytest.mark.parametrize(
    ("entry", "bound"),
    [(np.nan, -2), (np.inf, -2), (1e200, -2), (1, np.nan), (1, -np.inf), (1, -1e31), (0, -1)],
)
def test_a_program_that_osqp_cannot_solve_has_no_answer_and_spoils_no_other(entry, bound, capfd):
    solver = Solver()
    first = solver.shortest(ROW, BOUND, COLD)
    assert solver.shortest(np.array([[0.0, entry, 0.0]]), np.array([float(bound)]), COLD) is None
    assert np.array_equal(solver.shortest(ROW, BOUND, COLD)[0], first[0])
    assert capfd.readouterr() == ("", "")


def test_an_infinite_bound_leaves_its_row_free():
    step, _ = Solver().shortest(np.eye(3)[:2], np.array([-1.0, np.inf]), np.zeros(2))
    assert step == pytest.approx([-1, 0, 0], abs=1e-3)


def test_an_interrupt_that_osqp_caught_is_handed_on(monkeypatch):
    own, statuses, received = osqp.OSQP.solve, [osqp.SolverStatus.OSQP_SIGINT], []

    def interrupted_once(solver, **options):
        result = own(solver, **options)
        result.info.status_val = statuses.pop() if statuses else result.info.status_val
        return result

    monkeypatch.setattr(osqp.OSQP, "solve", interrupted_once)
    monkeypatch.setattr(signal, "raise_signal", received.append)
    step, _ = Solver().shortest(ROW, BOUND, COLD)
    assert received == [signal.SIGINT]
    assert step == pytest.approx([-1, 0, 0], abs=1e-3)
