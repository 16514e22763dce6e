"""The shortest step that keeps some rows, by warm-started OSQP."""

import signal
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from rit_cbf.filters import tuning
from rit_cbf.model.arrays import Array

_FREE = 1e30
"""A bound that OSQP takes for none."""
_PAGE = 12
"""Rows come in multiples of this, so that few sizes are needed."""
_ANSWERED = (
    osqp.SolverStatus.OSQP_SOLVED,
    osqp.SolverStatus.OSQP_SOLVED_INACCURATE,
)


class Solver:
    """Keeps an OSQP for each size. An answer depends on its own arguments alone."""

    def __init__(self) -> None:
        self._solvers: dict[tuple[int, int], Any] = {}

    def __reduce__(self) -> tuple[type["Solver"], tuple[()]]:
        return Solver, ()

    def shortest(self, rows: Array, bounds: Array, prices: Array) -> tuple[Array, Array] | None:
        """The least |x| with rows @ x <= bounds, and the rows' multipliers; None if there is none.

        Rows are of unit length, and x is of order one. OSQP starts from the multipliers `prices`.
        """
        # `update` only prints its errors, and `solve` then answers the problem before.
        if not (np.abs(rows).max() <= 2.0 and bounds.min() > -_FREE and prices.max() < _FREE):
            return None
        count, size = rows.shape
        room = -(-count // _PAGE) * _PAGE
        if (room, size) not in self._solvers:
            self._solvers[room, size] = _osqp(room, size)
        solver, matrix = self._solvers[room, size], np.zeros((size, room))
        upper, duals = np.full(room, _FREE), np.zeros(room)
        matrix[:, :count], upper[:count], duals[:count] = rows.T, bounds, prices
        solver.update(Ax=matrix.ravel(), u=upper)
        while True:
            solver.warm_start(-prices @ rows, duals)
            result = solver.solve(raise_error=False)
            if result.info.rho_updates:
                solver.update_settings(rho=tuning.RHO)
            if result.info.status_val != osqp.SolverStatus.OSQP_SIGINT:
                break
            # OSQP catches Ctrl-C itself. Hand the signal on, and finish the solve if we live.
            signal.raise_signal(signal.SIGINT)
        step = np.array(result.x)
        if result.info.status_val not in _ANSWERED or not np.isfinite(step).all():
            return None
        return step, np.maximum(result.y[:count], 0.0)


def _osqp(rows: int, size: int) -> Any:
    solver = osqp.OSQP()
    solver.setup(
        sparse.identity(size, format="csc"),
        np.zeros(size),
        # Every entry is stored, so that one which is zero now can be updated later.
        sparse.csc_matrix(np.ones((rows, size))),
        np.full(rows, -np.inf),
        np.full(rows, _FREE),
        verbose=False,
        scaling=0,
        rho=tuning.RHO,
        eps_abs=tuning.ACCURACY,
        eps_rel=tuning.ACCURACY,
        eps_prim_inf=tuning.INFEASIBILITY,
        max_iter=tuning.ITERATIONS,
        check_termination=5,
        check_dualgap=False,
        warm_starting=True,
        adaptive_rho_interval=tuning.RHO_INTERVAL,
    )
    return solver
