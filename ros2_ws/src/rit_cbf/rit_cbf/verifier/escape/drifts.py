"""Passive safety: the free drift from every instant of an escape (docs/escapes.md)."""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.timers import nanoseconds
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.ellipsoids import POSITION, VELOCITY, semi_axes
from rit_cbf.verifier.escape.cells import Cells
from rit_cbf.verifier.escape.plan import NO_BURN, Plan
from rit_cbf.verifier.escape.sweeps import Sleeve

_GROUPS = 3
"""The errors along a drift are kept apart in so many stretches of time."""


class Drifts(NamedTuple):
    """Drifts of `length` cells each, one after the other in a sleeve.

    Attributes:
        origins: the cell of the plan at which each begins.
        lasts: the last instant at which the thrusters may die onto it (s).
        levers: (drifts x length, 6, 9): the start of each cell by the origin's state and thrust.
    """

    sleeve: Sleeve
    origins: Indices
    length: int
    lasts: Array
    levers: Array


def drift_origins(
    plan: Plan, count: int, delay: int, *, impulsive: bool
) -> tuple[Indices, Indices]:
    """The first `count` cells at which a new drift begins, and the last time that each serves."""
    firing = plan.burns != NO_BURN
    firing &= plan.commands.any(axis=1) | (
        plan.edges[:-1] >= plan.starts.min(initial=plan.edges[-1])
    )
    firing |= (plan.burns == plan.edges[0]) & bool(plan.freedom)
    fresh = firing | np.isin(plan.edges[:-1], plan.starts)
    fresh[0] = True
    if not impulsive:
        fresh[1:] |= firing[:-1]
    origins = np.flatnonzero(fresh)
    lasts = np.append(plan.edges[origins[1:]], plan.edges[-1]) + delay * impulsive
    return origins[origins < count], lasts[origins < count]


def drifts(
    plan: Plan,
    sleeve: Sleeve,
    extra: Array,
    origins: Indices,
    lasts: Indices,
    duration: int,
    grid: tuple[int, int],
) -> Drifts:
    """The drifts from `origins`, each until `duration` (ns) after its last instant.

    Thrust may die at any instant of its cell: that cell is flown with half the reference's thrust,
    and the `extra` forcing covers every thrust from none to the largest.
    """
    mission, count = sleeve.cells.mission, len(origins)
    edges = _edges(plan, origins, lasts + duration, collocation.longest_segment(mission.dynamics))
    length = edges.shape[1] - 1
    starts, thrusts = np.empty((count, length, 6)), np.zeros((count, length, 3))
    starts[:, 0] = sleeve.cells.path[0, origins]
    thrusts[:, 0] = 0.5 * plan.commands[origins] * (not mission.actuator.impulsive)
    for index in range(length - 1):
        spans = (edges[:, index + 1] - edges[:, index]) / 1e9
        path = collocation.solve_each(
            mission.dynamics, starts[:, index], thrusts[:, index], spans, 1
        )[0]
        starts[:, index + 1] = path[-1]
    spans_of = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    cells = Cells(mission, spans_of, starts.reshape(-1, 6), thrusts.reshape(-1, 3), grid)
    carried, levers = _carried(cells, sleeve, origins, extra[origins], length)
    return Drifts(carried, origins, length, lasts / 1e9, levers)


def _edges(plan: Plan, origins: Indices, ends: Indices, segment: float) -> Indices:
    """Each drift's own cell, and then a lattice that all share, so that few places are needed."""
    seconds_in = plan.edges[origins + 1]
    longest = int((ends - seconds_in).max())
    spacing = max(min(nanoseconds(min(segment, 1e9)) - 1, longest // 3), 1)
    lattice = seconds_in[:, None] // spacing + np.arange(1, math.ceil(longest / spacing) + 2)
    return np.column_stack((plan.edges[origins], seconds_in, lattice * spacing))


def _carried(
    cells: Cells, source: Sleeve, origins: Indices, extra: Array, length: int
) -> tuple[Sleeve, Array]:
    """The open-loop tube along all drifts at once."""
    count, scale = (
        len(origins),
        1.0 / math.sqrt(cells.bounds[1] / 2.0 + (length * cells.spans.max()) ** -2),
    )
    given = source.shapes[origins, ..., :6, :6]
    if given.shape[1] > 1:
        given = ellipsoids.united(ellipsoids.merged(given, scale).swapaxes(0, 1), scale)[
            :, None, None
        ]
    shapes = np.concatenate((given[:, 0], np.zeros((count, _GROUPS, 6, 6))), axis=1)
    kept, table = np.zeros((count, length, 1, shapes.shape[1], 9, 9)), np.empty((count, length, 6))
    levers, weights = np.empty((count, length, 6, 9)), np.full((_GROUPS, count), 1e-280)
    levers[:, 0] = np.eye(6, 9)
    ends = cells.path[-1].reshape(count, length, 6)
    gaps = np.linalg.norm(
        (ends - np.roll(cells.path[0].reshape(ends.shape), -1, 1)).reshape(count, length, 2, 3),
        axis=-1,
    )
    # The source's balls hold what its edges add, which the drift takes from its start.
    added = source.balls[origins] * (not cells.mission.actuator.impulsive)
    for index in range(length):
        part, slot = slice(index, None, length), index * _GROUPS // length
        kept[:, index, 0, :, :6, :6] = shapes
        radii = semi_axes(shapes).sum(axis=1) + added
        found = cells.errors(cells.constants[part].T, (radii[:, 0], radii[:, 1]), extra, 0.0)
        balls = (
            np.stack((found.slip, found.kick), axis=1)
            + (cells.growth[part, :, :2] @ added[..., None])[..., 0]
        )
        table[:, index] = np.column_stack((*found[:3], balls, found.unknown + cells.thrusts[part]))

        maps = cells.maps[-1, part]
        shapes = maps[:, None, :, :6] @ shapes @ maps[:, None, :, :6].swapaxes(-1, -2)
        (far, fast), push = (
            (balls + gaps[:, index]).T[..., None, None],
            (found.unknown * cells.spans[part])[:, None, None],
        )
        moment = far * scale * POSITION + fast * VELOCITY + push * cells.gramians[part]
        moment += shapes[:, slot - _GROUPS] / weights[slot, :, None, None]
        weights[slot] += (far / scale + fast + push)[:, 0, 0]
        shapes[:, slot - _GROUPS] = weights[slot, :, None, None] * moment
        if index + 1 < length:
            levers[:, index + 1] = maps[..., :6] @ levers[:, index] if index else maps
        extra, added = np.zeros(count), np.zeros((count, 2))
    rows = table.reshape(-1, 6)
    sleeve = Sleeve(
        cells,
        kept.reshape(-1, *kept.shape[2:]),
        rows[:, :2],
        rows[:, 2],
        rows[:, 3:5],
        rows[:, 5],
        cells.field(rows[:, 0], length),
    )
    return sleeve, levers.reshape(-1, 6, 9)
