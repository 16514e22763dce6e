"""The command nearest to guidance's that the brake in hand admits (docs/braking.md)."""

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.program import shortest_step
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.monitor import Candidate, Problem

_STEP = 1e-4
"""The share of the largest thrust by which a command is varied for the rows' slopes."""
_PROBES = np.vstack((np.zeros(3), _STEP * np.eye(3)))[:, None]
_SHARES = np.array(tuning.BRAKE_SHARES)[:, None]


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
    slopes = admissible.flat((rows[1:] - rows[0]).transpose(1, 2, 0) / (_STEP * limit))
    # A row that no command moves, or that none can break, is left out.
    kept = limit * norms(slopes) > np.maximum(-0.5 * rows[0], 1e-3 * rows[0])
    levers, margin = slopes[kept], tuning.BRAKE_GAP * limit
    room = -(rows[0] + dot(slopes, wish - about[:, None]))[kept] - margin * norms(levers)
    normals, offsets = admissible.faces
    if normals:
        levers = np.vstack((levers, normals))
        room = np.append(room, offsets - np.dot(normals, wish))
    if (step := shortest_step(solver, levers, room)) is not None:
        found = admissible.clipped(wish + step[0], limit)
        tried = found + _SHARES * (problem.fallback - found)
        for each in tried[rows_of(tried).max(axis=(1, 2)) <= 0.0]:
            if problem.admits(each := admissible.nearest(each, limit)):
                return Candidate(each, None, obstacle)
    return Candidate(problem.fallback, None, obstacle)
