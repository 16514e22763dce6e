"""The command nearest to guidance's that the brake in hand admits (docs/braking.md)."""

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.program import Model, Program
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, norms
from rit_cbf.monitor import Candidate, Problem

_STEP = 1e-4
"""The share of the largest thrust by which a command is varied for the rows' slopes."""
_PROBES = np.vstack((np.zeros(3), _STEP * np.eye(3)))
_ONES = np.ones(3)


def nearest_admitted(problem: Problem, nominal: Array, solver: Solver) -> Candidate:
    """OSQP's answer to the linearised rows, moved towards the braking as far as is needed."""
    assert problem.brake is not None
    rows_of, admissible = problem.brake.rows, problem.opportunity.admissible
    limit = min(problem.brake.tuning.thrust, problem.opportunity.limit)
    command = wish = admissible.nearest(nominal, limit)
    if problem.admits(wish):
        return Candidate(wish)
    normals, offsets = admissible.faces
    levers, constants, binding = np.reshape(normals, (-1, 3)), np.negative(offsets), None
    for _ in range(tuning.BRAKE_ROUNDS):
        rows = rows_of(command + limit * _PROBES)
        values, slopes = rows[0].ravel(), (rows[1:] - rows[0]).reshape(3, -1).T / (_STEP * limit)
        if binding is None:
            binding = int(values.argmax()) % rows.shape[-1]
        elif values.max() <= 0.0:
            break
        # A row that no command moves, or that none can break, is left out.
        reach = 2.0 * limit * norms(slopes)
        kept = reach > np.abs(values) * np.where(values > 0.0, 1e-3, 1.0)
        levers = np.vstack((levers, slopes[kept]))
        constants = np.append(constants, values[kept] - slopes[kept] @ command)
        found = Program(solver, _model(constants, levers, limit)).solve(nominal, _ONES)
        if found is None:
            break
        command = admissible.clipped(found, limit)
    row = binding if binding is not None and binding < len(problem.mission.row_names) else None
    tried = command + np.outer(tuning.BRAKE_SHARES, problem.fallback - command)
    for each in tried[rows_of(tried).max(axis=(1, 2)) <= 0.0]:
        if problem.admits(each := admissible.nearest(each, limit)):
            return Candidate(each, None, row)
    return Candidate(problem.fallback, None, row)


def _model(constants: Array, levers: Array, limit: float) -> Model:
    """These rows, and the limit on the norm."""
    margins = tuning.BRAKE_GAP * limit * np.append(norms(levers), 1.0)
    levers, spreads = np.vstack((levers, np.zeros(3))), np.zeros((len(margins), 1))
    constants = np.append(constants, -limit)
    return Model(constants, levers, spreads, np.zeros((1, 3)), np.eye(3)[None], margins)
