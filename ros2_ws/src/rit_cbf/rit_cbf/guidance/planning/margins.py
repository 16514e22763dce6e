"""The constraints as rows that are linear in the burns, each tightened by the tube to come."""

from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.constraints.hulls import WithinRange
from rit_cbf.guidance.planning.corridors import Corridors
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import NORM_ERROR, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.guidance.planning.tubes import PlanTubes, least_certain, placement_room
from rit_cbf.model.anchors import FixedPoints
from rit_cbf.model.arrays import COMPASS, Array, Indices, block_norms, dot, norms
from rit_cbf.tubes.growth import Radii
from rit_cbf.verifier.hold import Hold

_ZONES = 16
"""Of many zones, only so many of the nearest are planned around at a time."""


class Margins:
    """The rows of the planned path.

    Attributes:
        tubes: at each time: the one in hand until the next fix, then a fresh one in each cycle.
        columns: how many rows each time has.
        corridors: when those that bind near the target are entered; plans to one goal share it.
    """

    def __init__(
        self, hold: Hold, table: Timetable, response: Response, room: Radii, *, decays: bool
    ) -> None:
        """Rows keep `room` beside the tube. Under thrust, they are Theorem 2's if it `decays`."""
        self._room, self.corridors = np.array(room), Corridors()
        mission = self._mission = hold.mission
        self._decays = decays and not mission.actuator.impulsive
        self._hold, self._table, self._response = hold, table, response
        # Each constraint over the horizon, and over one hold for the bounds on its motion.
        grids = response.times, response.times[0] + np.array([0.0, hold.period])
        self._placements = [[each.place(grid) for grid in grids] for each in mission.constraints]
        latest = least_certain(mission, table.times, 0).start
        self._least_certain = np.minimum(np.arange(len(table.times)), latest)
        self.columns = sum(map(_columns, mission.constraints))
        points = np.arange(len(table.times))
        self.tubes = PlanTubes(hold, response, points, table.cycle_starts, response.felt)

    def rows(
        self, free: Array, reference: Array, always: Indices
    ) -> tuple[PlanRows, Indices, Array]:
        """Rows (times, columns) about `reference`, their constraint rows, and its clearance.

        `free` is the motion without burns. Zones that stay far away are left out, unless
        they are among `always`.
        """
        states = self._response.target + reference
        found, picked, first = [], [], 0
        for placement, now in self._placements:
            count = _columns(placement.constraint)
            kept = np.arange(count)
            if count > _ZONES and isinstance(placement.constraint.barrier, KeepOut):
                nearest = np.argsort(-placement.violation(states).max(axis=0), kind="stable")
                kept = np.union1d(nearest[:_ZONES], np.intersect1d(kept, always - first))
                placement = _some_zones(placement, kept)
            found.append(self._barrier(placement, now, states))
            picked.append(first + kept)
            first += count
        values, gradients = (np.concatenate(part, axis=1) for part in zip(*found, strict=True))
        shift = dot(gradients, (free - reference)[:, None])
        constants = np.maximum(values, -1e9) + shift
        rows = self.tubes.tightened(constants, gradients, reference)
        columns, clearance = np.concatenate(picked), shift - rows.constants
        return self._decaying(rows) if self._decays else rows, columns, clearance

    def _barrier(self, placement: Placement, now: Placement, states: Array) -> tuple[Array, Array]:
        """h and its gradient. Under thrust, h is raised by the room that the filter keeps."""
        values, gradients = placement.barrier(states)
        if isinstance(placement.constraint.barrier, WithinRange):
            values, gradients = self.corridors.rows(placement, states, self._table)
        if self._mission.escape != "off" and isinstance(placement.constraint.barrier, KeepOut):
            values, gradients = _passes(placement, states, values, gradients)
        if isinstance(placement.constraint.barrier, SpeedLimit):
            values, gradients = _speed_rows(placement, states, values)
        hold, sizes = self._hold, block_norms(states[:, None] - placement.anchors.states)
        values = values + placement_room(placement, self._least_certain, sizes, gradients)
        if self._room.any():
            values = values + block_norms(gradients) @ self._room
        if not self._decays:
            return values, gradients
        distance, speed, rest, position_remainder, velocity_remainder = hold.limits(
            sizes[..., 0], sizes[..., 1], now.anchors.free, now.anchors.speed, 0.0
        )
        bend, weights = now.frame.bend(distance, speed, rest), block_norms(gradients)
        room = hold.sag(weights[..., 0], weights[..., 1], bend)
        lag = -np.expm1(-self._mission.decay_rate * hold.period)
        return values + room + (
            weights[..., 0] * position_remainder + weights[..., 1] * velocity_remainder
        ) / lag, gradients

    def _decaying(self, rows: PlanRows) -> PlanRows:
        """Theorem 2 within each cycle: h_i <= exp(-alpha dt) h_(i-1), in the units of h."""
        starts = self._table.cycle_starts
        decay = np.exp(-self._mission.decay_rate * np.diff(self._response.times))
        decay = np.where(starts[1:] == starts[:-1], decay, 0.0)
        parts = []
        for part in rows:
            weight = decay.reshape(-1, *[1] * (part.ndim - 1))
            parts.append(np.concatenate((part[:1], (part[1:] - weight * part[:-1]) / (1 - weight))))
        in_force = rows.constants > -1e8
        in_force[1:] &= in_force[:-1].copy()
        constants = np.where(in_force, parts[0], rows.constants)
        return PlanRows(constants, parts[1], np.maximum(parts[2], 0.0))


def _columns(constraint: Constraint) -> int:
    return len(COMPASS if isinstance(constraint.barrier, SpeedLimit) else constraint.names)


def _speed_rows(placement: Placement, states: Array, values: Array) -> tuple[Array, Array]:
    """A speed limit as a row for each direction. A plan would zigzag round a single tangent."""
    relative, barrier = placement.relative(states), placement.constraint.barrier
    gradients = barrier.majorant(relative, np.zeros(2), 0.0).gradient.repeat(len(COMPASS), axis=1)
    gradients[..., 3:] = NORM_ERROR * COMPASS
    speeds = dot(gradients[..., 3:], relative[..., 3:])
    return values - norms(relative[..., 3:]) + speeds, placement.inertial(gradients)


def _passes(
    placement: Placement, states: Array, values: Array, gradients: Array
) -> tuple[Array, Array]:
    """A zone that passes between two checks counts where it comes nearest."""
    zones, relative = placement.constraint.barrier, placement.relative(states)
    assert isinstance(zones, KeepOut)
    half, velocity = 0.5 * np.diff(placement.times).max(), relative[..., 3:]
    along = velocity * (zones.semi_axes.min(axis=1, keepdims=True) / zones.semi_axes) ** 2
    when = -dot(relative[..., :3] - zones.centres, along) / (dot(velocity, along) + 1e-300)
    fast = (np.abs(when) <= half) & (half * norms(velocity) > zones.semi_axes.min(axis=1))
    if not fast.any():
        return values, gradients
    nearest = relative[..., :3] + when[..., None] * velocity
    points = np.concatenate((nearest, np.zeros_like(nearest)), axis=-1)
    value, gradient, _ = zones.majorant(points, np.zeros(2), 0.0)
    fast &= values > -np.inf
    return np.where(fast, value, values), np.where(
        fast[..., None], placement.inertial(gradient), gradients
    )


def _some_zones(placement: Placement, rows: Indices) -> Placement:
    """Some rows of a placed keep-out constraint. It cannot be placed again."""
    zones, anchors = placement.constraint.barrier, placement.anchors
    assert isinstance(zones, KeepOut)
    constraint = replace(
        placement.constraint,
        names=tuple(placement.constraint.names[row] for row in rows),
        barrier=KeepOut(zones.semi_axes[rows], zones.centres[rows], zones.uncertainty[rows]),
        anchor=FixedPoints(np.zeros(3)),
        bodies=(),
    )
    if anchors.states.shape[1] > 1:
        anchors = replace(anchors, states=anchors.states[:, rows])
    return replace(placement, constraint=constraint, anchors=anchors)
