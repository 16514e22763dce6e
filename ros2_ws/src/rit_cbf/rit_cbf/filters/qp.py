"""The two small quadratic programs of the filter, solved by OSQP."""

import signal
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from rit_cbf.model.arrays import Array

ROWS = 12
"""The most rows that a program takes."""

_FREE = 1e30
_LARGEST_ENTRY = 1e6
"""Well below the size at which OSQP can no longer factorise its matrix."""
_RHO = 2.0


class QuadraticPrograms:
    """Programs in a step x of three entries. Rows have unit length and x is of order one."""

    def __init__(self) -> None:
        self._nearest = _solver([1.0, 1.0, 1.0])
        self._elastic = _solver([1e-3, 1e-3, 1e-3, 1.0])

    def nearest(self, rows: Array, bounds: Array) -> Array | None:
        """The shortest x with rows @ x <= bounds, or None if OSQP finds none."""
        step, solved = _solve(self._nearest, rows, bounds)
        return step if solved else None

    def least_violation(self, rows: Array, bounds: Array, soft: Array) -> Array:
        """The x that exceeds the `soft` rows (1, else 0) by least, and keeps the others."""
        step, _ = _solve(self._elastic, np.column_stack((rows, -soft)), bounds)
        return step[:3] if np.abs(step).max() < 1e8 else np.zeros(3)


def _solver(weights: list[float]) -> Any:
    size = len(weights)
    solver = osqp.OSQP()
    solver.setup(
        sparse.diags(weights, format="csc"),
        np.zeros(size),
        # Every entry is stored, so that one which is zero now can be updated later.
        sparse.csc_matrix(np.ones((ROWS, size))),
        np.full(ROWS, -np.inf),
        np.ones(ROWS),
        verbose=False,
        scaling=0,
        rho=_RHO,
        eps_abs=2e-5,
        eps_rel=2e-5,
        max_iter=1500,
        check_termination=5,
        check_dualgap=False,
        warm_starting=False,
        # Left to itself OSQP may pick this by elapsed time, and runs would not repeat.
        adaptive_rho_interval=50,
    )
    return solver


def _solve(solver: Any, rows: Array, bounds: Array) -> tuple[Array, bool]:
    # `update` only prints its errors, and `solve` then answers the problem before, or gives NaN.
    if not (np.abs(rows).max(initial=0.0) <= _LARGEST_ENTRY and (bounds > -_FREE).all()):
        return np.zeros(rows.shape[1]), False
    matrix, upper = np.zeros((rows.shape[1], ROWS)), np.full(ROWS, _FREE)
    matrix[:, : len(rows)], upper[: len(rows)] = rows.T, bounds
    solver.update(Ax=matrix.ravel(), u=upper)
    result = solver.solve(raise_error=False)
    while result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
        # OSQP catches Ctrl-C itself. Hand the signal on, and finish the solve if we live.
        signal.raise_signal(signal.SIGINT)
        solver.update_settings(rho=_RHO)
        result = solver.solve(raise_error=False)
    if result.info.rho_updates:
        solver.update_settings(rho=_RHO)
    step = np.array(result.x)
    solved = result.info.status_val == osqp.SolverStatus.OSQP_SOLVED
    return step, solved and bool(np.isfinite(step).all())
