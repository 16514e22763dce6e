"""The constraints as rows that are linear in the burns, each tightened by the tube to come."""

from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import DIRECTIONS, NORM_ERROR, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.model.anchors import FixedPoints
from rit_cbf.model.arrays import Array, Indices, block_norms, dot, norms
from rit_cbf.verifier.hold import Hold

_QUADRATURE = (np.arange(6) + 0.5) / 6.0
_ZONES = 16
"""Of many zones, only so many of the nearest are planned around at a time."""
_CAUTION = 1.05
"""The plan's tubes are this much larger than the filter's, so that the filter seldom corrects."""


class Margins:
    """Predicts tubes: the one in hand until the next fix, and then a fresh one in each cycle."""

    def __init__(self, hold: Hold, table: Timetable, response: Response) -> None:
        mission = self._mission = hold.mission
        self._hold, self._table, self._response = hold, table, response
        self._tube = hold.belief.tube
        # Each constraint over the horizon, and over one hold for the bounds on its motion.
        grids = response.times, response.times[0] + np.array([0.0, hold.period])
        self._placements = [[each.place(grid) for grid in grids] for each in mission.constraints]
        # New body fixes will come, so the doubt is at most that of a horizon past the next ones.
        ahead = max((each.interval for each in mission.tracking), default=0)
        ahead += mission.timers.longest_horizon
        doubted = min(int(table.times.searchsorted(table.times[0] + ahead)), len(table.times) - 1)
        self._doubted = slice(doubted, doubted + 1)
        self.columns = sum(map(_columns, mission.constraints))
        starts, count = table.cycle_starts, len(table.times)
        self._age = response.times - response.times[starts]
        self._in_cycle = response.felt & (table.nodes >= starts[:, None])
        places = starts[:, None] + (np.arange(count) - starts)[:, None] * _QUADRATURE
        pushes = response.backward[np.rint(places * response.fine).astype(int)][..., 3:]
        self._pushes = pushes.transpose(0, 2, 1, 3).reshape(count, 6, -1)
        self._effects = response.effects.transpose(1, 0, 2).reshape(6, -1)
        self._rate = np.sqrt((*mission.dynamics.region_bounds, 0.0)[1]) + 1e-12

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
        rows = self.tightened(constants, gradients, reference)
        columns, clearance = np.concatenate(picked), shift - rows.constants
        return (
            rows if self._mission.actuator.impulsive else self._decaying(rows),
            columns,
            clearance,
        )

    def _barrier(self, placement: Placement, now: Placement, states: Array) -> tuple[Array, Array]:
        """h and its gradient. Under thrust, h is raised by the room that the filter keeps."""
        values, gradients = placement.barrier(states)
        if self._mission.escape != "off" and isinstance(placement.constraint.barrier, KeepOut):
            values, gradients = _passes(placement, states, values, gradients)
        if isinstance(placement.constraint.barrier, SpeedLimit):
            values, gradients = _speed_rows(placement, states, values)
        hold, sizes = self._hold, block_norms(states[:, None] - placement.anchors.states)
        if placement.blur is not None:
            blur = placement.blur.radii(self._doubted, sizes[..., 0], sizes[..., 1], 0.0)
            values = values + _CAUTION * dot(
                block_norms(gradients), np.nan_to_num(blur, posinf=1e9)
            )
        if self._mission.actuator.impulsive:
            return values, gradients
        distance, speed, rest, slip, kick = hold.limits(
            sizes[..., 0], sizes[..., 1], now.anchors.free, now.anchors.speed, 0.0
        )
        gain, turn, swerve = now.frame.gains if now.frame else (1.0, 0.0, 0.0)
        bend, weights = gain * rest + 2.0 * turn * speed + swerve * distance, block_norms(gradients)
        room = hold.sag(weights[..., 0], weights[..., 1], bend)
        lag = -np.expm1(-self._mission.decay_rate * hold.period)
        return values + room + (weights[..., 0] * slip + weights[..., 1] * kick) / lag, gradients

    def tightened(
        self, constants: Array, gradients: Array, reference: Array, span: slice = slice(None)
    ) -> PlanRows:
        """Rows constants + gradients . (change of state) at the times of `span`, plus the tube."""
        response, starts = self._response, self._table.cycle_starts[span]
        pulled = gradients @ response.forward[span]
        levers = (pulled.reshape(-1, 6) @ self._effects).reshape(*constants.shape, -1)
        levers *= np.repeat(response.felt[span], 3, axis=1)[:, None]
        levers = levers.reshape(*constants.shape, -1, 3)
        radii = np.array(self._mission.station.bounds(reference[starts]))
        radii[starts == 0] = self._tube.radii
        mission, ranges = self._mission, norms(reference[span, :3])
        push = mission.disturbance_bound + mission.disturbance_gradient * ranges
        if self._tube.shaped:
            reach, spreads = self._shaped_reach(pulled, radii, push, span), norms(levers)
        else:
            reach, spreads = self._ball_reach(block_norms(gradients), radii, push, span)
        spreads *= _CAUTION * self._mission.actuator.relative_error * self._in_cycle[span, None]
        return PlanRows(constants + _CAUTION * reach, levers, spreads)

    def _shaped_reach(self, pulled: Array, radii: Array, push: Array, span: slice) -> Array:
        """The support of the fix's error and of the disturbance since."""
        response, starts = self._response, self._table.cycle_starts[span]
        reach = dot(block_norms(pulled @ response.backward[starts * response.fine]), radii[:, None])
        now = pulled[starts == 0]
        reach[starts == 0] = self._tube.support(now.reshape(-1, 6)).reshape(now.shape[:2])
        pushed = norms((pulled @ self._pushes[span]).reshape(*reach.shape, -1, 3))
        share = push[:, None] * self._age[span, None] / len(_QUADRATURE)
        return reach + share * dot(pushed, np.ones(1))

    def _ball_reach(
        self, sizes: Array, radii: Array, push: Array, span: slice
    ) -> tuple[Array, Array]:
        """The same for a ball, and the reach of a unit error in each burn."""
        rate, times = self._rate, self._response.times
        angle = rate * self._age[span]
        sinh, cosh = np.sinh(angle), np.cosh(angle)
        drift = 2.0 * push * (np.sinh(0.5 * angle) / rate) ** 2
        position = radii[:, 0] * cosh + radii[:, 1] * sinh / rate + drift
        velocity = (radii[:, 0] * rate + push / rate) * sinh + radii[:, 1] * cosh
        since = rate * self._in_cycle[span] * (times[span, None] - times[self._table.nodes])
        return (
            dot(sizes, np.stack((position, velocity), axis=1)[:, None]),
            sizes @ np.stack((np.sinh(since) / rate, np.cosh(since)), axis=1),
        )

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
    return len(DIRECTIONS if isinstance(constraint.barrier, SpeedLimit) else constraint.names)


def _speed_rows(placement: Placement, states: Array, values: Array) -> tuple[Array, Array]:
    """A speed limit as a row for each direction. A plan would zigzag round a single tangent."""
    relative, barrier = placement.relative(states), placement.constraint.barrier
    gradients = barrier.majorant(relative, np.zeros(2), 0.0).gradient.repeat(
        len(DIRECTIONS), axis=1
    )
    gradients[..., 3:] = NORM_ERROR * DIRECTIONS
    speeds = dot(gradients[..., 3:], relative[..., 3:])
    return values - norms(relative[..., 3:]) + speeds, placement.inertial(gradients)


def _passes(
    placement: Placement, states: Array, values: Array, gradients: Array
) -> tuple[Array, Array]:
    """A zone that passes between two checks counts where it comes nearest."""
    zones, relative = placement.constraint.barrier, placement.relative(states)
    assert isinstance(zones, KeepOut)
    half, velocity = 0.5 * np.diff(placement.times).max(), relative[..., 3:]
    when = -dot(relative[..., :3] - zones.centres, velocity) / (dot(velocity, velocity) + 1e-300)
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
