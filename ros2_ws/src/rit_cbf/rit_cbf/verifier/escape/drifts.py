"""Passive safety: the free drift from every instant of an escape (docs/escapes.md)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, norms
from rit_cbf.model.dynamics import model_of
from rit_cbf.model.timers import nanoseconds
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.ellipsoids import POSITION, VELOCITY, EllipsoidSum
from rit_cbf.verifier.escape.carrier import Drive, carry
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.plan import NO_BURN, Plan
from rit_cbf.verifier.escape.segments import Segments
from rit_cbf.verifier.escape.sweeps import Flowpipe

_GROUPS = 3
"""The errors along a drift are kept apart in so many stretches of time."""


class Drifts(NamedTuple):
    """Drifts of `length` segments each, one after the other in a flowpipe.

    Attributes:
        origins: the segment of the plan at which each begins.
        lasts: the last instant at which the thrusters may die onto it (s).
        levers: (drifts x length, 6, 9): the start of each segment by the origin's state and thrust.
        share: how much of the origin's command they have. A half stands for any share of it.
    """

    flowpipe: Flowpipe
    origins: Indices
    length: int
    lasts: Array
    levers: Array
    share: float

    def beyond(self, duration: int) -> Flags:
        """The steps (steps, segments) that begin over `duration` (ns) after their last instant."""
        over: Flags = (
            self.flowpipe.segments.times[:-1] > self.lasts.repeat(self.length) + duration / 1e9
        )
        return over


class Origins(NamedTuple):
    """Where some drifts begin.

    Attributes:
        segments: the segment of each.
        lasts: the last time that each serves (ns).
        extra: what thrust that may die adds to the forcing in that segment.
        balls: for drifts from within burns, the radii (N, 2) that add to the on-time error.
        share: how much of each one's impulse is given.
    """

    segments: Indices
    lasts: Indices
    extra: Array
    balls: Array | None = None
    share: float = 1.0

    def until(self, plan: Plan, last: float) -> "Origins":
        """Those that begin by `last` (s), each serving no instant after it."""
        if last >= plan.edges[-1] / 1e9:
            return self
        end = math.ceil(last * 1e9) + 1
        kept = plan.edges[self.segments] < end
        balls = None if self.balls is None else self.balls[kept]
        lasts = np.minimum(self.lasts[kept], end)
        return Origins(self.segments[kept], lasts, self.extra[kept], balls, self.share)

    def batches(self, size: int) -> Iterator["Origins"]:
        """So many at a time."""
        for first in range(0, len(self.segments), size):
            part = slice(first, first + size)
            balls = None if self.balls is None else self.balls[part]
            yield Origins(
                self.segments[part], self.lasts[part], self.extra[part], balls, self.share
            )


def drift_origins(plan: Plan, flowpipe: Flowpipe, sizes: Array, delay: int) -> Origins:
    """The segments at which a new drift begins. `sizes` are their largest commands."""
    count, impulsive = len(sizes), flowpipe.segments.mission.actuator.impulsive
    firing = plan.burns != NO_BURN
    firing &= plan.commands.any(axis=1) | (
        plan.edges[:-1] >= plan.starts.min(initial=plan.edges[-1])
    )
    firing |= (plan.burns == plan.edges[0]) & bool(plan.tolerance)
    if delay and not impulsive:
        firing |= plan.edges[:-1] < np.maximum.accumulate(firing * (plan.edges[1:] + delay))
    fresh = firing | np.isin(plan.edges[:-1], plan.starts)
    fresh[0] = True
    if not impulsive:
        fresh[1:] |= firing[:-1]
    origins = np.flatnonzero(fresh)
    lasts = np.append(plan.edges[origins[1:]], plan.edges[-1]) + delay * impulsive
    origins, lasts = origins[origins < count], lasts[origins < count]
    return Origins(origins, lasts, _dying_thrust(flowpipe, sizes)[origins])


def burn_origins(plan: Plan, flowpipe: Flowpipe, sizes: Array, delays: Indices) -> Origins:
    """The drifts from within burns, about the on-time trajectory less half the reference's burn."""
    execution, origins = flowpipe.segments.execution, np.flatnonzero(sizes > 0.0)
    balls, lasts = np.zeros((len(origins), 2)), (plan.edges[:-1] + delays)[origins]
    for row, segment in enumerate(origins.tolist()):
        size, half = sizes.item(segment), 0.5 * norms(plan.commands[segment])
        balls[row] = execution.during(size, delays.item(segment))
        balls[row, 1] += execution.actuator.rounding(0.0, size) - half
        lasts[row] = execution.ends(lasts[row], size)
    return Origins(origins, lasts, np.zeros(len(origins)), balls, 0.5)


def missed_origin(plan: Plan, delay: int) -> Origins:
    """The drift without the impulse with which a plan begins, for as long as that is held up."""
    return Origins(np.zeros(1, dtype=np.int64), plan.edges[:1] + delay, np.zeros(1), None, 0.0)


def _dying_thrust(flowpipe: Flowpipe, sizes: Array) -> Array:
    """For each segment, how far a thrust from none to the largest is from half the reference's."""
    actuator = flowpipe.segments.mission.actuator
    if actuator.impulsive:
        return np.zeros(len(sizes))
    errors = np.array([actuator.error(s) + actuator.rounding(0.0, s) for s in sizes.tolist()])
    extra: Array = (
        flowpipe.push - flowpipe.unknown - 0.5 * flowpipe.segments.thrusts[: len(sizes)] + errors
    )
    return extra


def drifts(
    plan: Plan, flowpipe: Flowpipe, begun: Origins, duration: int, grid: tuple[int, int]
) -> Drifts:
    """The drifts from some origins, each until `duration` (ns) after its last instant.

    Thrust may die at any instant of its segment. That is flown with half the reference's thrust,
    and the `extra` forcing covers every thrust from none to the largest.
    """
    mission, origins, count = flowpipe.segments.mission, begun.segments, len(begun.segments)
    ends = np.maximum(begun.lasts, plan.edges[origins + 1]) + duration
    edges = _edges(plan, origins, ends, collocation.longest_segment(mission.dynamics))
    length = edges.shape[1] - 1
    starts, thrusts = np.empty((count, length, 6)), np.zeros((count, length, 3))
    starts[:, 0] = flowpipe.segments.path[0, origins]
    thrusts[:, 0] = 0.5 * plan.commands[origins] * (not mission.actuator.impulsive)
    if begun.share < 1.0:
        starts[:, 0, 3:] -= (1.0 - begun.share) * plan.commands[origins]
    for index in range(length - 1):
        spans = (edges[:, index + 1] - edges[:, index]) / 1e9
        path = collocation.solve_each(
            mission.dynamics, starts[:, index], thrusts[:, index], spans, 1, edges[:, index] / 1e9
        )[0]
        starts[:, index + 1] = path[-1]
    spans_of = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    segments = Segments(mission, spans_of, starts.reshape(-1, 6), thrusts.reshape(-1, 3), grid)
    carried = _carried(segments, flowpipe, begun, length)
    share = begun.share if mission.actuator.impulsive else 0.5
    return Drifts(carried, origins, length, begun.lasts / 1e9, _levers(segments, length), share)


def _edges(plan: Plan, origins: Indices, ends: Indices, segment: float) -> Indices:
    """Each drift's own segment, and then a lattice that all share, so that few places are needed.

    Past its end, a drift's segments have no length.
    """
    seconds_in = plan.edges[origins + 1]
    longest = int((ends - seconds_in).max())
    spacing = max(min(nanoseconds(min(segment, 1e9)) - 1, longest // 3), 1)
    lattice = seconds_in[:, None] // spacing + np.arange(1, math.ceil(longest / spacing) + 2)
    lattice = np.minimum(lattice, ends[:, None] // spacing + 1)
    return np.column_stack((plan.edges[origins], seconds_in, lattice * spacing))


def _carried(segments: Segments, source: Flowpipe, begun: Origins, length: int) -> Flowpipe:
    """The open-loop tube along all drifts at once."""
    origins = begun.segments
    count, longest = len(origins), length * segments.spans.max()
    gradient = model_of(segments.mission.dynamics).typical_gradient
    scale = 1.0 / math.sqrt(gradient / 2.0 + longest**-2)
    given, gaps = _first_shapes(source, origins, scale), _gaps(segments, length)
    if begun.balls is not None:
        given = np.hstack((given, begun.balls[..., None, None] ** 2 * (POSITION, VELOCITY)))
    slots = _GROUPS + (segments.mission.alignment is not None)
    tube, curving = EllipsoidSum(given, slots, scale), Curving(segments)
    kept, table = (
        np.zeros((count, length, 1, tube.shapes.shape[1], 9, 9)),
        np.empty((count, length, 8)),
    )
    # The source's balls hold what its edges add, which the drift takes from its start.
    outside = source.balls[origins] * (not segments.mission.actuator.impulsive)
    drive, zeros = Drive(begun.extra, 0.0, (outside + source.bends[origins]).T), np.zeros(count)
    for index in range(length):
        part, kept[:, index, 0, :, :6, :6] = slice(index, None, length), tube.shapes
        where, maps = (
            (segments, part, index * _GROUPS // length),
            segments.maps[-1, part, None, :, :6],
        )
        found = carry(tube, curving, where, maps, drive, gaps[:, index].T)
        table[:, index] = np.column_stack(np.broadcast_arrays(*found))
        drive = Drive(zeros, 0.0, (zeros, zeros))
    rows = table.reshape(-1, 8)
    radii, unknown, balls, bends = rows[:, :2], rows[:, 2], rows[:, 3:5], rows[:, 6:]
    shapes, field = kept.reshape(-1, *kept.shape[2:]), segments.field(radii[:, 0], length)
    return Flowpipe(
        segments, shapes, radii, unknown, balls, bends, unknown + segments.thrusts, field
    )


def _first_shapes(source: Flowpipe, origins: Indices, time_scale: float) -> Array:
    """For each drift, ellipsoids whose sum holds the error under any stage that is under way."""
    given = source.shapes[origins, ..., :6, :6]
    if given.shape[1] == 1:
        return given[:, 0]
    each = ellipsoids.merged(given, time_scale).swapaxes(0, 1)
    return ellipsoids.united(each, time_scale)[:, None]


def _gaps(segments: Segments, length: int) -> Array:
    """How far each segment but the last ends from the start of the next, (drifts, length, 2)."""
    starts, ends = segments.path[[0, -1]].reshape(2, -1, length, 6)
    return block_norms(ends - np.roll(starts, -1, axis=1))


def _levers(segments: Segments, length: int) -> Array:
    maps = segments.maps[-1].reshape(-1, length, 6, 9)
    levers = np.empty_like(maps)
    levers[:, 0], levers[:, 1] = np.eye(6, 9), maps[:, 0]
    for index in range(1, length - 1):
        levers[:, index + 1] = maps[:, index, :, :6] @ levers[:, index]
    by_segment: Array = levers.reshape(-1, 6, 9)
    return by_segment
