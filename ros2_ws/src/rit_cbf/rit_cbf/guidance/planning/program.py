"""The linear program of least fuel."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rit_cbf.guidance.planning.rows import PlanRows
from rit_cbf.model.arrays import COMPASS, Array, Indices, norms

_PIVOTS = 4000
"""The most simplex iterations of one program. The bundled scenarios need a few hundred."""


def least_fuel(
    rows: PlanRows,
    groups: Indices,
    penalties: Array,
    prices: Array,
    limits: Array,
    sides: Array | None = None,
) -> Array | None:
    """The burns (nodes, 3) of least cost, or None if the solver fails.

    Each group of rows may be exceeded at its penalty (m/s for each unit of the rows), so the
    program always has a solution. `prices` and `limits` are for the size of each burn. Its
    product with each of its `sides` (nodes, n, 3) is at most one.
    """
    nodes, count = len(prices), len(rows.constants)
    effects = np.concatenate((rows.levers, rows.spreads[..., None]), axis=-1).reshape(count, -1)
    scale = 1.0 / np.maximum(norms(effects), 1e-6)
    used, groups = np.unique(groups, return_inverse=True)
    # Variables: each burn's vector and size, each group's excess, each burn's mix.
    excess = np.zeros((count, len(used)))
    excess[np.arange(count), groups] = -1.0 / penalties[used][groups]
    upper = sparse.csr_matrix(np.hstack((effects, excess)) * scale[:, None])
    ties = _ties(nodes, first := upper.shape[1])
    size = ties.shape[1]
    inequalities = sparse.csr_matrix((upper.data, upper.indices, upper.indptr), shape=(count, size))
    cost, least, most = np.zeros(size), np.zeros(size), np.full(size, np.inf)
    cost[3 : 4 * nodes : 4], cost[4 * nodes : first] = prices, 1.0
    least[: 4 * nodes], most[3 : 4 * nodes : 4] = -np.inf, limits
    bounds = -rows.constants * scale
    if not (np.isfinite(inequalities.data).all() and np.isfinite(bounds).all()):
        return None
    if sides is not None:
        fence = sparse.block_diag(list(np.pad(sides, ((0, 0), (0, 0), (0, 1)))), format="csr")
        fence.resize((fence.shape[0], size))
        inequalities = sparse.csr_matrix(sparse.vstack((inequalities, fence)))
        bounds = np.append(bounds, np.ones(fence.shape[0]))
    result = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse matrices.
        cost,
        inequalities,
        bounds,
        ties,
        np.zeros(4 * nodes),
        np.column_stack((least, most)),
        options={"presolve": False, "maxiter": _PIVOTS},
    )
    return np.array(result.x[: 4 * nodes]).reshape(nodes, 4)[:, :3] if result.success else None


def _ties(nodes: int, first: int) -> sparse.csr_matrix:
    """Each burn's vector and size, less those of its mix. The mixes begin at column `first`."""
    mix = np.column_stack((-np.ones(4), np.vstack((COMPASS.T, np.ones(len(COMPASS))))))
    rows = np.arange(4 * nodes)[:, None]
    columns = np.hstack((rows, first + rows // 4 * len(COMPASS) + np.arange(len(COMPASS))))
    starts = np.arange(4 * nodes + 1) * mix.shape[1]
    ties = sparse.csr_matrix((np.tile(mix.ravel(), nodes), columns.ravel(), starts))
    ties.eliminate_zeros()
    return ties
