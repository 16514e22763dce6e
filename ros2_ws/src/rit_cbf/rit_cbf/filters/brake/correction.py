"""The command nearest to guidance's that the brake in hand admits (docs/braking.md)."""

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.program import Model, Program
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.monitor import Candidate, Problem

_STEP = 1e-4
"""The share of the largest thrust by which a command is varied for the rows' slopes."""
_PROBES = np.vstack((np.zeros(3), _STEP * np.eye(3)))[:, None]
_ONES = np.ones(3)


def nearest_admitted(problem: Problem, nominal: Array, solver: Solver) -> Candidate:
    """The request within the limits, if that will do; else there is an `obstacle`.

    The rows are then linearised about it and about a coast, and OSQP's answer is moved towards the
    braking as far as is needed.
    """
    assert problem.brake is not None
    rows_of, admissible = problem.brake.rows, problem.opportunity.admissible
    limit = min(problem.brake.tuning.thrust, problem.opportunity.limit)
    about = np.array([wish := admissible.nearest(nominal, limit), (0.0, 0.0, 0.0)])
    rows = rows_of((about + limit * _PROBES).reshape(-1, 3))
    if problem.admits(wish):
        return Candidate(wish)
    row, names = int(rows[0].argmax()) % rows.shape[-1], problem.mission.row_names
    obstacle = row if row < len(names) else "the brake's reach, or the budget"
    rows = rows.reshape(4, 2, -1)
    slopes = (rows[1:] - rows[0]).transpose(1, 2, 0) / (_STEP * limit)
    # A row that no command moves, or that none can break, is left out.
    kept = limit * norms(slopes) > np.maximum(-0.5 * rows[0], 1e-3 * rows[0])
    normals, offsets = admissible.faces
    constants = (rows[0] - dot(slopes, about[:, None]))[kept], np.negative(offsets)
    model = _model(np.concatenate(constants), np.vstack((slopes[kept], *normals)), limit)
    if (found := Program(solver, model).solve(nominal, _ONES)) is not None:
        found = admissible.clipped(found, limit)
        tried = found + np.outer(tuning.BRAKE_SHARES, problem.fallback - found)
        for each in tried[rows_of(tried).max(axis=(1, 2)) <= 0.0]:
            if problem.admits(each := admissible.nearest(each, limit)):
                return Candidate(each, None, obstacle)
    return Candidate(problem.fallback, None, obstacle)


def _model(constants: Array, levers: Array, limit: float) -> Model:
    """These rows, and the limit on the norm."""
    margins = tuning.BRAKE_GAP * limit * np.append(norms(levers), 1.0)
    levers, spreads = np.vstack((levers, np.zeros(3))), np.zeros((len(margins), 1))
    constants = np.append(constants, -limit)
    return Model(constants, levers, spreads, np.zeros((1, 3)), np.eye(3)[None], margins)
