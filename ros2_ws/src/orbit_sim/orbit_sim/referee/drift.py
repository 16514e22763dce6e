"""Passive safety: where the truth would go if the thrusters died, at any instant.

The drifts from a hold's start, middle and end span a surface, which is bounded and subdivided as
a path is. Each drift's grid is refined until a cubic follows it to 1e-7 of the range, so a pass
through perigee is seen. Beside a modelled body the drift follows the scenario's dynamics. Beside a
real one it feels the plant's forces too: one drift is flown in full, and those within 2 km of it
(in low orbit) to first order in those forces.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orbit_sim.propagation.arcs import Arcs, cubic_part
from orbit_sim.propagation.coasts import Coast, Drifts
from orbit_sim.propagation.motion import Motion
from orbit_sim.referee.sheets import Sheets
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.arrays import Array, norms

_ARC_ANGLE = 0.04
"""The arc of orbit between two nodes (rad). A cubic follows it to 1e-7 of the range."""
_ACCURACY, _FLOOR = 1e-7, 1e-5
"""A segment of a drift is halved until its cubic errs by this share of the range, or this (m)."""
_HALVINGS = 16
_GROUP_VALUES = 30_000


class PassiveDrifts:
    """The drifts that one constraint must keep, in its frame.

    A hold is a stretch of the flown path with one push. The drifts from its first, middle and last
    instants span a surface that holds the drifts from all its instants.
    """

    def __init__(
        self, constraint: Constraint, motion: Motion, coast: Coast, breaks: Sequence[float]
    ) -> None:
        """`breaks` are the times (s) at which the acceleration of the constraint's body jumps."""
        self._constraint, self._motion, self._coast = constraint.on_drifts, motion, coast
        self._length, self._last = constraint.drift_time, constraint.window[1]
        if constraint.drifts_outlast:
            self._last += 1e-9  # The drift after an impulse of that very instant counts.
        edges = *self._constraint.window, self._last
        self._edges = np.array([*breaks, *filter(math.isfinite, edges)])

    def sheets(self, times: Array, states: Array, origins: Array) -> Iterator[Sheets]:
        """The drifts from the path `states` (N, 6) at `times`, whose holds meet at `origins`."""
        moving = np.flatnonzero(np.diff(times))
        if not len(moving):
            flown = Arcs.between(states[-1:, None], states[-1:, None], times[-1:], np.ones(1))
            holds = np.full((1, 3), times[-1])
        else:
            first, last = states[moving, None], states[moving + 1, None]
            flown = Arcs.between(first, last, times[moving], np.diff(times)[moving])
            holds = self._holds(times, states, origins)
        opens = self._constraint.window[0]
        holds = holds[(holds[:, 1] + self._length >= opens) & (holds[:, 1] <= self._last)]
        while len(holds):
            sheets, done = self._group(flown, holds)
            yield from filter(len, sheets)
            holds = holds[done:]

    def _holds(self, times: Array, states: Array, origins: Array) -> Array:
        """The first, middle and last time (holds, 3) of short holds that no edge falls within."""
        cuts = np.concatenate((origins, times[[0, -1]], self._edges, self._edges - self._length))
        cuts = np.unique(cuts[(cuts >= times[0]) & (cuts <= times[-1])])
        rate = max(map(self._motion.rate, states[:: max(len(states) // 16, 1)].tolist()))
        parts = np.maximum(np.ceil(np.diff(cuts) * rate / (2.0 * _ARC_ANGLE)), 1.0)
        counts = np.concatenate(([0.0], np.cumsum(parts)))
        cuts = np.interp(np.arange(counts[-1] + 1.0), counts, cuts)
        return np.stack((cuts[:-1], 0.5 * (cuts[:-1] + cuts[1:]), cuts[1:]), axis=1)

    def _group(self, flown: Arcs, holds: Array) -> tuple[list[Sheets], int]:
        """The sheets of the first few holds, which share one grid of times; and how many."""
        rate = self._motion.rate(_on(flown, holds[:1])[0, 0].tolist())
        nodes = 2.0 * rate * self._length / _ARC_ANGLE + 2.0
        most = int(_GROUP_VALUES / (nodes * len(self._constraint.names)))
        reach = 1.0 / rate if rate else math.inf
        holds = holds[: max(min(int(np.searchsorted(holds[:, 0], holds[0, 0] + reach)), most), 1)]
        starts = _on(flown, holds).reshape(-1, 6)
        drifts, accurate = self._coast(holds.ravel(), starts, holds[-1, 2] + self._length)
        holds = holds[: accurate // 3]
        grid, relative = self._sampled(drifts, holds, rate)
        spans = np.diff(grid)[:, None]
        arcs = Arcs.between(
            relative[:-1].reshape(-1, *relative.shape[2:]),
            relative[1:].reshape(-1, *relative.shape[2:]),
            np.zeros(holds.size * len(spans)),
            np.repeat(spans, holds.size),
        )
        # Control point, segment, hold, drift of the hold, body, state.
        points = arcs.points.reshape(4, len(spans), *holds.shape, *relative.shape[2:])
        return [self._middles(grid, points, holds), *self._ends(grid, points, holds)], len(holds)

    def _sampled(self, drifts: Drifts, holds: Array, rate: float) -> tuple[Array, Array]:
        """Times, and the relative states (T, drifts, bodies, 6), between which cubics will do."""

        def relative(times: Array) -> Array:
            placement = self._constraint.place(times)
            paths = drifts(times)[:, : holds.size]
            offsets = paths[:, :, None] - placement.anchors.states[:, None]
            turned = placement.rotate(offsets.reshape(len(times), -1, 6))
            return turned.reshape(offsets.shape)

        start, end = holds[0, 0], holds[-1, 2] + self._length
        even = np.linspace(start, end, math.ceil(0.5 * rate * (end - start) / _ARC_ANGLE) + 2)
        grid = np.union1d(even, self._edges[(self._edges > start) & (self._edges < end)])
        states, rough = relative(grid), np.arange(len(grid) - 1)
        for _ in range(_HALVINGS):
            spans = grid[rough + 1] - grid[rough]
            middles = grid[rough] + 0.5 * spans
            first, middle, last = states[rough], relative(middles), states[rough + 1]
            bulge = spans[:, None, None, None] / 8.0 * (first - last)[..., 3:]
            errors = norms((0.5 * (first + last) - middle)[..., :3] + bulge)
            # Both halves are kept, and a half errs by a sixteenth of the whole.
            allowed = 16.0 * (_ACCURACY * norms(middle[..., :3]) + _FLOOR)
            grid = np.insert(grid, rough + 1, middles)
            states = np.insert(states, rough + 1, middle, axis=0)
            halves = (rough + np.arange(len(rough)))[(errors > allowed).any(axis=(1, 2))]
            rough = np.union1d(halves, halves + 1)
            if not len(rough):
                break
        distinct = np.diff(grid, prepend=-math.inf) > 0.0
        return grid[distinct], states[distinct]

    def _middles(self, grid: Array, points: Array, holds: Array) -> Sheets:
        """From the end of each hold until its first drift is over, all its drifts are under way."""
        opens, closes = self._constraint.window
        spans = np.diff(grid)[:, None]
        begin = (np.maximum(holds[:, 2], opens) - grid[:-1, None]) / spans
        end = (np.minimum(holds[:, 0] + self._length, closes) - grid[:-1, None]) / spans
        begin, end = np.maximum(begin, 0.0), np.minimum(end, 1.0)
        segment, hold = np.nonzero(begin < end)
        begin, end = begin[segment, hold], end[segment, hold]
        arcs = np.moveaxis(points[:, segment, hold], 2, 1)
        cut = (begin > 0.0) | (end < 1.0)
        arcs[:, :, cut] = cubic_part(arcs[:, :, cut], begin[cut], end[cut])
        return Sheets.through(arcs.swapaxes(0, 1), holds[hold, 0], holds[hold, 2] - holds[hold, 0])

    def _ends(self, grid: Array, points: Array, holds: Array) -> Iterator[Sheets]:
        """Before and after that, each drift has a stretch of its own, no longer than the hold."""
        opens, closes = self._constraint.window
        first, last, over = holds[:, :1], holds[:, 2:], holds + self._length
        brief = last - first > self._length
        heads = holds, np.where(brief, over, last)
        tails = np.where(brief, over, first + self._length), over
        hold, drift = np.indices(holds.shape)

        def at(times: Array) -> Array:
            segment = np.clip(np.searchsorted(grid, times, "right") - 1, 0, len(grid) - 2)
            share = ((times - grid[segment]) / np.diff(grid)[segment]).ravel()
            arcs = points[:, segment.ravel(), hold.ravel(), drift.ravel()]
            state: Array = cubic_part(arcs, share, share)[0]
            return state

        for early, late in heads, tails:
            kept = (late[:, 1] >= opens) & (early[:, 1] <= closes)
            early, late = early.clip(opens, closes), late.clip(opens, closes)
            arcs = Arcs.between(at(early), at(late), early.ravel(), (late - early).ravel()).points
            arcs = np.moveaxis(arcs.reshape(4, *holds.shape, *arcs.shape[2:]), 2, 0)
            yield Sheets.through(arcs, holds[:, 0], holds[:, 2] - holds[:, 0])[kept]


def _on(flown: Arcs, holds: Array) -> Array:
    """The states (holds, 3, 6) on the flown path: after an impulse, but at a hold's end before."""
    segment = np.searchsorted(flown.start, holds, "right") - 1
    segment[:, 2] = np.maximum(np.searchsorted(flown.start, holds[:, 2], "left") - 1, segment[:, 1])
    share = ((holds - flown.start[segment]) / flown.span[segment]).ravel()
    states: Array = cubic_part(flown.points[:, segment.ravel()], share, share)[0]
    return states.reshape(*holds.shape, 6)
