"""The correction, as one convex problem (docs/escapes.md, "The correction").

    minimise    sum(weights (x - wanted)²)
    subject to  constants + levers . x + spreads . |x_g| + |offsets + turns x| <= -margins
                E x = e

x is a row of commands x_g: one without an escape, and one for each group of burns with one. The
norms are taken by their tangent planes, which are added where they are broken.

- Without an escape, `wanted` is guidance's command, and the linear rows are the bounds of Theorem 1
  or 2 and the axes' limits. The norm is the command's limit, and there is no equation.
- With one, x has the plan's first burns. The first weighs most, and is wanted as guidance's
  command. The rest are wanted as zero, or in a correction of an impulse as they are. The linear
  rows are the escape's bounds, the axes' limits and the budget. Speed limits and keep-in spheres
  are norms too, and the equations return the path to the plan in hand.

The spreads are what the thruster's error adds. OSQP solves each round, warm-started from the
multipliers of the round before. Nothing but the last command is carried from one sample to the
next, so a replay can begin at any fix. Where the bounds are not convex, the problem is stated again
about each answer. With no safe command, one more unknown relaxes all bounds alike, and is made as
small as can be.
"""

from dataclasses import dataclass

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, Indices, length, norms, unit


@dataclass(frozen=True, eq=False)
class Model:
    """Rows constants + levers . x + spreads . |x_g| + |offsets + turns x| <= 0.

    Only the last rows have the last term. A solution aims at `margins` below zero.
    """

    constants: Array
    levers: Array
    spreads: Array
    offsets: Array
    turns: Array
    margins: Array

    def at(self, commands: Array) -> Array:
        """The value of every row."""
        values: Array = (
            self.constants + self.levers @ commands + self.spreads @ norms(commands.reshape(-1, 3))
        )
        values[len(values) - len(self.offsets) :] += norms(self.offsets + self.turns @ commands)
        return values

    def gradients(self, commands: Array, rows: Indices) -> Array:
        """The gradients of some rows."""
        parts = commands.reshape(-1, 3)
        headings = parts / (norms(parts)[:, None] + 1e-300)
        found: Array = self.levers[rows] + (self.spreads[rows, :, None] * headings).reshape(
            len(rows), -1
        )
        cones = rows - (len(self.constants) - len(self.offsets))
        turns = self.turns[cones[cones >= 0]]
        towards = unit(self.offsets[cones[cones >= 0]] + turns @ commands)
        found[cones >= 0] += (towards[:, None] @ turns)[:, 0]
        return found


class Program:
    """Each cut is valid for any objective, so they are kept from one `solve` to the next."""

    def __init__(
        self, solver: Solver, model: Model, equations: tuple[Array, Array] | None = None
    ) -> None:
        """`equations` (E, e) ask for E x = e, as nearly as can be."""
        self._solver, self._model, self._equations = solver, model, equations
        self._rows = np.zeros((0, model.levers.shape[1]))
        self._bounds, self._prices = np.zeros((2, 0))
        strengths = norms(model.levers) + model.spreads.sum(axis=1) + 1e-300
        strengths[len(strengths) - len(model.turns) :] += norms(model.turns).max(axis=1)
        self._strengths = strengths

    def solve(self, wanted: Array, weights: Array) -> Array | None:
        """The x of least sum(weights (x - wanted)²), or None if the model allows none."""
        model = self._model
        origin, basis = nearest_on(self._equations, wanted, weights)
        if not np.isfinite(model.constants).all():
            return None
        for _ in range(tuning.CUT_ROUNDS):
            cuts = self._rows @ basis, self._bounds - self._rows @ origin
            if (found := shortest_step(self._solver, *cuts, self._prices)) is None:
                return None
            step, self._prices = found
            commands: Array = origin + basis @ step
            excess = model.at(commands) + model.margins
            broken = np.flatnonzero(excess > 0.5 * model.margins)
            if not len(broken):
                break
            broken = broken[np.argsort(-excess[broken] / self._strengths[broken], kind="stable")]
            if len(broken) > tuning.CUTS:
                # Neighbours in that order are much alike, so most cuts are from further down.
                broken = broken[
                    np.unique(np.geomspace(1, len(broken), tuning.CUTS).astype(int)) - 1
                ]
            gradients = model.gradients(commands, broken)
            self._rows = np.vstack((self._rows, gradients))
            self._bounds = np.append(self._bounds, gradients @ commands - excess[broken])
            self._prices = np.append(self._prices, np.zeros(len(broken)))
        return commands

    def least_fuel(self, solved: Array, durations: Array, prices: Array) -> Array:
        """From one solution towards the least sum of norms, by reweighted least squares.

        At the end, the burns that have nearly died away are left out.
        """
        zero = np.zeros_like(solved)
        for floor in tuning.FUEL_FLOORS:
            if not (sizes := _sizes(solved)).any():
                return solved
            again = self.solve(zero, prices * durations / (sizes / sizes.max() + floor))
            solved = solved if again is None else again
        sizes = _sizes(solved)
        kept = sizes * durations > tuning.SMALL_BURN * (sizes * durations).max()
        again = self.solve(
            zero, prices * durations / (kept * sizes / (sizes.max() + 1e-300) + 1e-7)
        )
        return solved if again is None else again * (_sizes(again) > 1e-3 * sizes.max())


def shortest_step(
    solver: Solver, rows: Array, bounds: Array, earlier: Array | None = None
) -> tuple[Array, Array] | None:
    """The least |x| with rows @ x <= bounds, and its multipliers, from those of an `earlier`."""
    earlier = np.maximum(-bounds, 0.0) if earlier is None else earlier
    if not (bounds < 0.0).any():
        return np.zeros(rows.shape[1]), earlier
    sizes = norms(rows) + 1e-300
    rows, bounds, prices = rows / sizes[:, None], bounds / sizes, earlier * sizes
    # The last multipliers bound the step's length from below, and at their best size guess it.
    gain, pull = max(float(-prices @ bounds), 0.0), length(prices @ rows) + 1e-150
    scale, prices = max(float(-bounds.min()), gain / pull), prices * (gain / pull**2)
    if not scale < 1e12:
        return None
    slack = bounds + (prices @ rows) @ rows.T
    kept = np.argsort(np.where(prices > 0.0, -np.inf, slack), kind="stable")[: tuning.ROWS]
    found = solver.shortest(
        rows[kept],
        np.minimum(bounds[kept] / scale, 1e9) - 2.0 * tuning.ACCURACY,
        prices[kept] / scale,
    )
    if found is None:
        return None
    prices = np.zeros(len(rows))
    prices[kept] = found[1] * (found[1] > 1e-9) / sizes[kept]
    return scale * found[0], prices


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
