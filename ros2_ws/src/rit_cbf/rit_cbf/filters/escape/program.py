"""The commands nearest to some wanted ones that satisfy a `Model`, by cutting planes."""

import numpy as np
from scipy.optimize import nnls

from rit_cbf.filters.escape.model import Model
from rit_cbf.model.arrays import Array, norms

_ROUNDS = 30
_CUTS = 10
"""The cuts that each round adds."""


class Program:
    """Each cut is valid for any objective, so they are kept from one `solve` to the next."""

    def __init__(self, model: Model, equations: tuple[Array, Array] | None) -> None:
        """`equations` (E, e) ask for E x = e, as nearly as can be."""
        self._model, self._equations = model, equations
        self._rows, self._bounds = np.zeros((0, model.levers.shape[1])), np.zeros(0)
        strengths = norms(model.levers) + model.spreads.sum(axis=1) + 1e-300
        strengths[len(strengths) - len(model.turns) :] += norms(model.turns).max(axis=1)
        self._strengths = strengths

    def solve(self, wanted: Array, weights: Array) -> Array | None:
        """The x of least sum(weights (x - wanted)²), or None if the model allows none."""
        model = self._model
        origin, basis = nearest_on(self._equations, wanted, weights)
        if not np.isfinite(model.constants).all():
            return None
        for _ in range(_ROUNDS):
            rows = self._rows @ basis
            step = _least_distance(rows, self._bounds - self._rows @ origin)
            if step is None:
                return None
            commands: Array = origin + basis @ step
            excess = model.at(commands) + model.margins
            broken = np.flatnonzero(excess > 0.5 * model.margins)
            if not len(broken):
                break
            broken = broken[np.argsort(-excess[broken] / self._strengths[broken], kind="stable")]
            # Neighbours in that order are much alike, so most cuts are taken from further down.
            broken = broken[np.unique(np.geomspace(1, len(broken), _CUTS).astype(int)) - 1]
            gradients = model.gradients(commands, broken)
            self._rows = np.vstack((self._rows, gradients))
            self._bounds = np.append(self._bounds, gradients @ commands - excess[broken])
        return commands

    def least_fuel(self, solved: Array, durations: Array, prices: Array) -> Array:
        """From one solution towards the least sum of norms, by reweighted least squares.

        At the end, the burns that have nearly died away are left out.
        """
        zero = np.zeros_like(solved)
        for floor in (1e-2, 1e-2, 1e-3, 1e-3, 1e-3, 1e-4, 1e-4):
            if not (sizes := _sizes(solved)).any():
                return solved
            again = self.solve(zero, prices * durations / (sizes / sizes.max() + floor))
            solved = solved if again is None else again
        sizes = _sizes(solved)
        kept = sizes * durations > 0.03 * (sizes * durations).max()
        again = self.solve(
            zero, prices * durations / (kept * sizes / (sizes.max() + 1e-300) + 1e-7)
        )
        return solved if again is None else again * (_sizes(again) > 1e-3 * sizes.max())


def _sizes(commands: Array) -> Array:
    return np.repeat(norms(commands.reshape(-1, 3)), 3)


def nearest_on(
    equations: tuple[Array, Array] | None, wanted: Array, weights: Array
) -> tuple[Array, Array]:
    """The nearest x that solves the equations, and a basis along them that is unit in `weights`."""
    scale = weights**-0.5
    if equations is None:
        return wanted, np.diag(scale)
    matrix, sizes = equations[0] * scale, norms(equations[0] * scale)[:, None] + 1e-300
    left, values, right = np.linalg.svd(np.nan_to_num(matrix / sizes))
    rank = int((values > 1e-4).sum())
    miss = (equations[1] - equations[0] @ wanted) / sizes[:, 0]
    step = right[:rank].T @ (left[:, :rank].T @ miss / values[:rank])
    return wanted + scale * step, scale[:, None] * right[rank:].T


def _least_distance(rows: Array, bounds: Array) -> Array | None:
    """The shortest x with rows @ x <= bounds, as Lawson and Hanson reduce it to least squares."""
    if not (bounds < 0.0).any():
        return np.zeros(rows.shape[1])
    sizes = norms(rows) + 1e-300 if rows.shape[1] else np.full(len(rows), 1e-300)
    scale = float((-bounds / sizes).max())
    if not scale < 1e12:
        return None
    matrix = np.vstack((rows.T / sizes, np.minimum(bounds / sizes / scale, 1e6)))
    target = -np.eye(len(matrix))[-1]
    try:
        residual = matrix @ nnls(matrix, target, maxiter=20 * len(bounds))[0] - target
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    step: Array = -scale * residual[:-1] / residual[-1]
    return step if residual[-1] > 1e-9 else None
