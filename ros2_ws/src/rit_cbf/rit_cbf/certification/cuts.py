"""Inequalities that every admissible command must meet, and proofs that none meets them all.

Each is a + b . u + c w_g(|u|) <= 0: the tube's own rates for thrust, or for an impulse, h just
after it at points of the tube. w_g is concave, so it lies above its chord from zero, which is all
that a refutation needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from rit_cbf.certification.keep_in import polar_radius
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.arrays import COMPASS, Array, length, norms, unit


class Attempt(NamedTuple):
    """The `rows` that together exclude every command, or else some `candidates` (N, 3) to try."""

    rows: tuple[int, ...]
    candidates: Array


class Cuts(NamedTuple):
    """values + levers . u + spreads w_g(|u|) - doubts |u| <= 0, each from one of `rows`."""

    values: Array
    levers: Array
    spreads: Array
    doubts: Array
    rows: Array

    def reach(self, limit: float) -> float:
        """A bound on the norm of every command that meets the cuts and the limit."""
        sizes = norms(self.levers)
        useful = sizes > 0.0
        if useful.sum() < 4:
            return limit
        # Loosening a cut keeps it valid, so each is made to pass well clear of the origin.
        gaps = -self.values[useful] / sizes[useful]
        gaps = np.maximum(gaps, 1e-2 * np.median(np.abs(gaps)) + 1e-30) * sizes[useful]
        grip = 1.0 / polar_radius(self.levers[useful] / gaps[:, None])
        grip -= float((self.doubts[useful] / gaps).max())
        return min(limit, 1.001 / grip) if grip > 0.0 else limit

    def least(self, actuator: Actuator, centres: Array, radius: float) -> Array:
        """A lower bound (N, cuts) on each cut, within `radius` of each of the commands (N, 3)."""
        sizes = norms(centres)[:, None]
        errors = thruster_errors(actuator, np.maximum(sizes - radius, 0.0))
        values = self.values + centres @ self.levers.T - norms(self.levers) * radius
        lowest: Array = values + self.spreads * errors - self.doubts * (sizes + radius)
        return lowest


def thruster_errors(actuator: Actuator, sizes: Array) -> Array:
    """w_g of many norms."""
    growing = np.minimum(actuator.relative_error * sizes, actuator.error_cap)
    return np.where(sizes > 0.0, growing + actuator.fixed_error, 0.0)


def exclude_by_duality(cuts: Cuts, actuator: Actuator) -> Attempt:
    """Look for weights under which the cuts sum to something positive for every command.

    A linear program suggests the weights. The sum is then bounded here, without trusting it.
    """
    if not cuts.values.max(initial=0.0) > 0.0:
        return Attempt((), np.zeros((1, 3)))
    reach = cuts.reach(actuator.limit)
    # w_g is concave, with a fixed error too, so it lies above its chord.
    slope = actuator.relative_error if math.isinf(actuator.error_cap) else 0.0
    if 0.0 < reach < math.inf:
        slope = actuator.error(reach) / reach
    growth, sizes = slope * cuts.spreads - cuts.doubts, norms(cuts.levers)
    sizes = np.where(sizes > 0.0, sizes, sizes.max() or 1.0)
    scale = float((cuts.values / sizes).max())
    # The unknowns are u and a bound on its norm, over `scale`, and the largest cut.
    matrix = np.column_stack((cuts.levers, growth, -sizes)) / sizes[:, None]
    bounds = [*[(None, None)] * 3, (0.0, min(actuator.limit / scale, 1e7)), (-1.0, None)]
    tangents, command = COMPASS, np.zeros(3)
    for _ in range(30):
        cone = np.column_stack((tangents, -np.ones(len(tangents)), np.zeros(len(tangents))))
        ceilings = np.append(np.minimum(-cuts.values / sizes / scale, 1e12), np.zeros(len(cone)))
        program = linprog(np.eye(5)[4], np.vstack((matrix, cone)), ceilings, bounds=bounds)
        if program.status != 0 or program.x is None:
            break
        weights = np.maximum(-program.ineqlin.marginals[: len(sizes)], 0.0) / sizes
        fall = max(length(weights @ cuts.levers) - float(weights @ growth), 0.0)
        if weights @ cuts.values > (fall * reach if fall else 0.0) + 1e-9 * scale:
            rows = cuts.rows[weights * sizes > 1e-6].astype(int)
            return Attempt(tuple(np.unique(rows).tolist()), np.zeros((0, 3)))
        command = scale * program.x[:3]
        if length(command) <= scale * program.x[3] * (1.0 + 1e-6):
            break
        tangents = np.vstack((tangents, unit(command)))
    return Attempt((), command[None])
