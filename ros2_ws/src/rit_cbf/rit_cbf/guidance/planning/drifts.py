"""Passive safety as rows: the free drift after each of a plan's burns, with its own tube."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rit_cbf.guidance.planning.pushes import DriftPushes
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import PlanRows, peaks
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.guidance.planning.tubes import PlanTubes, least_certain, placement_room
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, dot, norms
from rit_cbf.model.timers import nanoseconds
from rit_cbf.verifier.hold import Hold

_LEAST_CHECKS, _MOST_CHECKS = 48, 1500
"""The times past the plan's end at which the drifts are checked."""
_PASSES = 32
"""Of a drift's passes by a constraint, so many of the nearest are given a tube."""
_FRESH = 2
"""The rows that each drift may gain in a round."""
_PIECES = 17
"""The instants over which a drift's disturbance is summed."""
_SLACK = 0.01
"""The share of its tube by which a row may be broken without calling for another round."""
_SPLIT_ANGLE, _SPLIT_COSINE = 0.8, 0.3
"""Two burns are parts of one within this arc of orbit (rad), if they point so nearly one way."""


class _Checks(NamedTuple):
    """Some instants of the drifts, each for one row of one constraint."""

    keys: Indices
    nodes: Indices
    points: Indices
    values: Array
    gradients: Array
    pushes: Array


class Drifts:
    """Gathers the rows that the plans of one decision break.

    Attributes:
        rows: all of them, about the plan that was followed last.
        cycle_starts: for each, where the fix behind its tube took effect.
        barred: the nodes at which no burn should be, since it would be part of a split one.
    """

    def __init__(self, hold: Hold, table: Timetable) -> None:
        mission, self._hold, self._table = hold.mission, hold, table
        passive = self._passive = mission.passive_at(int(table.times[0]))
        longest, step = max(each.drift_time for each in passive), 10.0 * hold.predictor.longest_step
        count = min(max(math.ceil(longest / step), _LEAST_CHECKS), _MOST_CHECKS)
        beyond = np.arange(1, count + 1) * -(-nanoseconds(longest) // count)
        times = self._times = np.append(table.times, table.times[-1] + beyond)
        self._response = Response(mission, replace(table, times=times), step, refined=True)
        self._placements = [each.on_drifts.place(self._response.times) for each in passive]
        self._columns = max(len(each.names) for each in passive)
        # The drift after a burn stands for every instant up to the next.
        self._superseded = np.append(table.times[table.nodes[1:]], table.times[-1])
        self._pushes = [DriftPushes(mission, self._response, each.drift_time) for each in passive]
        self._active = np.zeros(0, dtype=np.int64)
        self.barred = np.zeros(len(table.nodes), dtype=bool)
        self._keep_none()

    def follow(self, free: Array, reference: Array, burns: Array, near: float) -> bool:
        """Linearise about a plan, and take in the rows that it comes within `near` of breaking.

        `free` is the motion without its `burns`. The answer tells whether any row is broken.
        """
        checks = _Checks(*map(np.concatenate, zip(*self._checks(reference), strict=True)))
        if not len(checks.keys):
            self._keep_none()
            return False
        response, after = self._response, self._table.nodes[checks.nodes] + 1
        starts = self._table.cycle_starts[after]
        tubes = PlanTubes(
            self._hold, response, checks.points, starts, response.felt[after], _PIECES
        )
        gradients = checks.gradients[:, None]
        tightened = tubes.tightened(
            checks.values[:, None], gradients, reference, pushes=checks.pushes
        )
        constants, levers, spreads = (part[:, 0] for part in tightened)
        pulled = (
            gradients @ response.forward[checks.points] @ response.backward[after * response.fine]
        )
        rows = PlanRows(constants + dot(pulled[:, 0], (free - reference)[after]), levers, spreads)
        excess = constants + spreads @ norms(burns)
        kept = np.isin(checks.keys, self._active)
        broken = excess > _SLACK * (constants - checks.values)
        passed = self._bar_splits(burns, checks.nodes[broken])[checks.nodes]
        worth = np.where(kept | passed, -np.inf, excess + near)
        kept |= _worst_of_each(checks.nodes, worth, _FRESH)
        kept &= np.isfinite(rows.constants)
        self._active = np.union1d(self._active, checks.keys[kept])
        self.rows, self.cycle_starts = PlanRows(*(part[kept] for part in rows)), starts[kept]
        return bool(broken.any())

    def _bar_splits(self, burns: Array, broken: Indices) -> Flags:
        """Bar the lesser part of each burn that is unsafe half done; give the nodes in between.

        A whole burn can turn a drift that passes a zone into one that backs away from it. Those in
        between lead into the zone, and no tangent would show the way from one side to the other.
        """
        sizes, times = norms(burns), self._response.times[self._table.nodes]
        rate = math.sqrt(0.5 * (*self._hold.mission.dynamics.region_bounds, 0.0)[1])
        between = np.zeros(len(burns), dtype=bool)
        for first, last in pairwise(np.flatnonzero(sizes > 0.01 * sizes.max()).tolist()):
            alike = burns[first] @ burns[last] > _SPLIT_COSINE * sizes[first] * sizes[last]
            soon = 0.0 < rate * (times[last] - times[first]) < _SPLIT_ANGLE
            if alike and soon and first in broken and not np.isin([first - 1, last], broken).any():
                self.barred[first if sizes[first] < sizes[last] else last] = True
                between[first:last] = True
        return between

    def _keep_none(self) -> None:
        count = len(self._table.nodes)
        self.rows = PlanRows(np.zeros(0), np.zeros((0, count, 3)), np.zeros((0, count)))
        self.cycle_starts = np.zeros(0, dtype=np.int64)

    def _checks(self, reference: Array) -> Iterator[_Checks]:
        """Each drift's nearest passes, and the instants that already have a row."""
        response, times, fine = self._response, self._times, self._response.fine
        for index, placement in enumerate(self._placements):
            drift_time = nanoseconds(placement.constraint.drift_time)
            when = least_certain(self._hold.mission, times, drift_time)
            for node, first in enumerate((self._table.nodes + 1).tolist()):
                if response.times[first - 1] > self._passive[index].last_drift:
                    break
                last = int(times.searchsorted(self._superseded[node] + drift_time))
                span = slice(first, min(last, len(times) - 1) + 1)
                offsets = response.coast(reference[first], first * fine, last * fine + 1)[::fine]
                states = response.target[span] + offsets
                values, gradients = placement.barrier(states, span)
                sizes = block_norms(states[:, None] - placement.anchors.states[span])
                values = values + placement_room(placement, when, sizes, gradients)
                cells = (index * len(self._superseded) + node) * len(times) + np.arange(len(times))
                keys = cells[span, None] * self._columns + np.arange(values.shape[1])
                chosen = _nearest_passes(values) | np.isin(keys, self._active)
                steps, rows = np.nonzero(chosen & np.isfinite(values))
                fixed, taken = response.times[self._table.cycle_starts[first]], response.times[span]
                pushes = self._pushes[index].along(taken - fixed, offsets, steps, _PIECES)
                yield _Checks(
                    keys[steps, rows],
                    np.full(len(steps), node),
                    first + steps,
                    values[steps, rows],
                    gradients[steps, rows],
                    pushes,
                )


def _nearest_passes(values: Array) -> Flags:
    """The highest few peaks in time, and the end, where the tube is widest."""
    found = peaks(values, -np.inf)
    found[-1] = True
    least: float = np.sort(values[found])[-_PASSES:].item(0)
    return found & (values >= least)


def _worst_of_each(groups: Indices, values: Array, count: int) -> Flags:
    """The `count` largest values of each group, if they are positive."""
    order = np.lexsort((-values, groups))
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return (ranks < count) & (values > 0.0)
