"""Lower bounds on Definition 1's inequality, over all impulses at once.

Whatever psi_h and l_h are, their sum is at least h at any point of the tube. So one such point
with h > 0, a witness, excludes a command. The bounds here exclude whole cubes of commands.

The cuts or the limit confine the impulse to a first cube. A cube's bound follows from its centre's
path, the dynamics' Lipschitz constants and a lower bound on the barrier, which a user's own does
not give.

A witness in any tube but the ball is a true error: the one that comes when the fix, the disturbance
and every impulse err along one line. It lies on that line at the radii that a ball has with no l_fr
and no l_fv, to within what those two add. Any sound tube holds it.
"""

import itertools
import math
from collections import Counter

import numpy as np

from rit_cbf.certification.arising import TrueErrors
from rit_cbf.certification.cuts import Attempt, Cuts, exclude_by_duality, thruster_errors
from rit_cbf.certification.instant import Instant
from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Placement
from rit_cbf.mission import Mission
from rit_cbf.model import collocation
from rit_cbf.model.arrays import COMPASS, Array, block_norms, dot, norms, unit
from rit_cbf.model.dynamics import HIGHEST_DERIVATIVE
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.tubes import Ball
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.prediction import Belief, Predictor

_BUNDLED = (HalfSpaces, ApproachCone, KeepOut, KeepInSphere, SpeedLimit)
"""The barriers whose lower bounds are known. All are convex in the velocity."""

_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_CHECKS = 8
_MOST_CUTS = 400
_MOST_WORK = 200_000
"""The most cubes times rows that are bounded at once."""


class ImpulseBounds:
    """Tries to exclude every impulse at one state."""

    def __init__(
        self, mission: Mission, belief: Belief, errors: TrueErrors | None, horizon: int
    ) -> None:
        """The bodies follow the model. With no `errors`, the tube is two balls."""
        predictor, self._errors = Predictor(mission.dynamics, mission.disturbance_bound), errors
        self._mission, self._predictor, self._belief = mission, predictor, belief
        ends = {horizon + nanoseconds(constraint.drift_time) for constraint in mission.constraints}
        checks = {end * part // _CHECKS for end in ends for part in range(1, _CHECKS + 1)}
        self._instants = {time: Instant(mission, belief.time + time) for time in sorted(checks)}
        self._horizon, self._cuts = horizon, _cuts_at_once(mission, belief, errors)
        self._blame: Counter[int] = Counter()

    def exclude(self) -> Attempt:
        """By duality at the instant of the impulse, or by branch and bound over the horizon."""
        actuator = self._mission.actuator
        attempt = exclude_by_duality(self._cuts, actuator)
        reach = self._cuts.reach(actuator.limit)
        if attempt.rows or math.isinf(reach) or not len(self._cuts.values):
            return attempt
        bounds = self._bounds_around(reach)
        centres, half = np.zeros((1, 3)), reach
        for _ in range(24):
            radius = math.sqrt(3.0) * half
            centres = self._unexcluded(centres, radius, reach, bounds)
            if not len(centres):
                total = sum(self._blame.values())
                rows = [row for row, count in self._blame.items() if count >= 0.01 * total]
                return Attempt(tuple(sorted(rows or self._blame)), centres)
            # A single command with no witness would survive any amount of splitting.
            blame = self._blame.copy()
            if len(free := self._unexcluded(_some(centres, 256), 0.0, reach, bounds)):
                return Attempt((), _some(free, 12))
            self._blame = blame
            if 8 * len(centres) * max(len(self._mission.row_names), 8) > _MOST_WORK:
                break
            half *= 0.5
            centres = (centres[:, None] + half * _CORNERS).reshape(-1, 3)
        return Attempt((), _some(centres, 12))

    def _unexcluded(
        self, centres: Array, radius: float, reach: float, bounds: tuple[float, ...]
    ) -> Array:
        """The cubes, within `radius` of `centres`, that may still hold an admissible impulse."""
        centres = centres[norms(centres) - radius <= reach]
        lowest = self._cuts.least(self._mission.actuator, centres, radius)
        return self._over_horizon(centres[self._survivors(lowest)], radius, bounds)

    def _survivors(self, lowest: Array, first: int | None = None) -> list[int]:
        """Which cubes no column excludes. Columns are cuts, or rows from `first` on."""
        excluded = lowest > 0.0
        gone = excluded.any(axis=1)
        columns = excluded[gone].argmax(axis=1)
        rows = self._cuts.rows[columns].astype(int) if first is None else first + columns
        self._blame.update(rows.tolist())
        kept: list[int] = np.flatnonzero(~gone).tolist()
        return kept

    def _bounds_around(self, reach: float) -> tuple[float, ...]:
        """Bounds on the dynamics over every path from every cube, and over their tubes."""
        belief, (position, velocity) = self._belief, self._belief.tube.radii
        velocity += 2.0 * reach + self._mission.actuator.error(reach)
        everything = Belief(belief.time, belief.state, Ball(position, velocity))
        bounds = np.zeros(HIGHEST_DERIVATIVE + 1)
        for forecast in self._predictor.coast(everything, max(self._instants)):
            arc = forecast.arc
            sag = (arc.bounds[0] + arc.damping * arc.speed) * arc.step**2 / 8.0
            radius = float(forecast.tubes.radii[-1, 0]) + sag
            local = arc.dynamics.local_bounds(arc.states[:, :3], radius, HIGHEST_DERIVATIVE)
            bounds[: len(local)] = np.maximum(bounds[: len(local)], local)
        return tuple(bounds.tolist())

    def _over_horizon(self, centres: Array, radius: float, bounds: tuple[float, ...]) -> Array:
        """The cubes that have no witness at any of the times checked."""
        mission, damping = self._mission, self._predictor.damping
        states = self._belief.state + np.hstack((np.zeros_like(centres), centres))
        errors = thruster_errors(mission.actuator, np.maximum(norms(centres) - radius, 0.0))
        position, velocity = (self._errors or self._belief.tube).radii
        done, defect = 0, 0.0
        for time, instant in self._instants.items():
            pieces = math.ceil(seconds(time - done) / collocation.longest_segment(mission.dynamics))
            span, done = seconds(time - done) / max(pieces, 1), time
            for _ in range(max(pieces, 1) if len(states) else 0):
                speed = 2.0 * (float(norms(states[:, 3:]).max()) + span * bounds[0])
                segment = collocation.solve(mission.dynamics, states, None, span)
                found = collocation.defect(bounds, damping, speed, 0.0, span, segment.residual)
                states, defect = segment.end(), max(defect, found)
            # Each path of a cube stays this near to its centre's.
            rounding = 1e3 * collocation.ROUNDING * block_norms(self._belief.state)
            start = float(rounding[0]), float(rounding[1]) + radius
            stray = grow(start, seconds(time), bounds[1], damping, defect)[1]
            sources = np.column_stack(np.broadcast_arrays(position, velocity + errors, 1.0))
            first = 0
            for placement in instant.placements:
                constraint = placement.constraint
                in_force = time <= self._horizon + nanoseconds(constraint.drift_time)
                if in_force and type(constraint.barrier) in _BUNDLED and len(states):
                    shifts, doubt = self._witnesses(placement, states, sources, time, bounds[1])
                    lowest = _least(placement, states[:, None] + shifts, stray + doubt)
                    kept = self._survivors(lowest, first)
                    centres, states, errors = centres[kept], states[kept], errors[kept]
                    sources = sources[kept]
                first += len(constraint.names)
        return centres

    def _witnesses(
        self, placement: Placement, states: Array, sources: Array, time: int, lipschitz: float
    ) -> tuple[Array, Array]:
        """Errors (N, rows, 6), each within radii (N, 2) of a point of the tube at `time`.

        `sources` (N, 3) weighs a unit position error, a unit velocity error and w_c.
        """
        predictor, elapsed = self._predictor, seconds(time)

        def radii(slope: float, damping: float) -> Array:
            units = (
                ((1.0, 0.0), 0.0),
                ((0.0, 1.0), 0.0),
                ((0.0, 0.0), predictor.disturbance_bound),
            )
            grown: Array = np.array([grow(r, elapsed, slope, damping, w)[1] for r, w in units])
            return np.asarray(sources @ grown, dtype=float)

        gradients = placement.barrier(states)[1]
        if self._errors is None:
            sizes = radii(predictor.region_bounds[1], predictor.damping)
            directions, doubt = unit(gradients.reshape(len(states), -1, 2, 3)), 0.0 * sizes
        else:
            # Any sound tube holds the true paths. Errors along one line fly almost straight.
            sizes = radii(0.0, 0.0)
            directions = unit(elapsed * gradients[..., :3] + gradients[..., 3:])[:, :, None]
            doubt = np.maximum(radii(lipschitz, predictor.damping) - sizes, 0.0)
            doubt += grow(self._errors.doubt, elapsed, lipschitz, predictor.damping, 0.0)[1]
        return (directions * sizes[:, None, :, None]).reshape(gradients.shape), doubt


def _some(commands: Array, count: int) -> Array:
    return commands[:: -(-len(commands) // count)]


def _least(placement: Placement, states: Array, radii: Array) -> Array:
    """A lower bound (N, rows) on h within `radii` (N, 2) of each row's own state (N, rows, 6)."""
    constraint, barrier = placement.constraint, placement.constraint.barrier
    relative = placement.rotate(states - placement.anchors.states)
    spread = placement.frame.radii(radii + placement.anchors.resolution)[:, None]
    position, velocity, lookahead = spread[..., 0], spread[..., 1], constraint.lookahead
    value, gradient, _ = barrier.majorant(relative, np.zeros((*relative.shape[:-1], 2)), lookahead)
    if isinstance(barrier, KeepOut):
        # kappa is 1-Lipschitz, and a shift e turns the normal by at most 2 |e| / distance.
        distance = barrier.semi_axes.min(axis=1) + barrier.uncertainty - barrier.violation(relative)
        turn = 2.0 * position / np.maximum(distance, position + 1e-300)
        fall = position + lookahead * (velocity + turn * norms(relative[..., 3:]))
    elif isinstance(barrier, SpeedLimit):
        fall = barrier.slope * position + velocity
    else:
        fall = dot(block_norms(gradient), spread)
        if isinstance(barrier, KeepInSphere):
            fall = fall + lookahead * position * velocity / barrier.radius
    in_force = constraint.window[0] <= placement.times[0] <= constraint.window[1]
    return np.where(in_force, value - fall, -np.inf)


def _exact_positions(belief: Belief, errors: TrueErrors | None) -> tuple[float, float, float]:
    """For each unit n the tube has a point at the first figure times n, with a known velocity.

    That is the second figure along n, and the third in the worst direction: a ball's radius, or
    less than nothing where the velocity is only known to within a doubt.
    """
    if errors is None:
        return belief.tube.radii[0], 0.0, belief.tube.radii[1]
    (position, velocity), (miss, doubt) = errors.radii, errors.doubt
    if not position > miss:
        return 0.0, 0.0, 0.0
    share = miss / position
    return position - miss, velocity * (1.0 - share), -doubt - velocity * share


def _cuts_at_once(mission: Mission, belief: Belief, errors: TrueErrors | None) -> Cuts:
    """Tangents in the velocity to h just after the impulse, at points around the position ball."""
    position, outward, velocity = _exact_positions(belief, errors)
    instant = Instant(mission, belief.time)
    parts, first = [np.zeros((0, 5))], 0
    for placement in instant.placements:
        barrier, count = placement.constraint.barrier, len(placement.constraint.names)
        if type(barrier) in _BUNDLED:
            (values,), (gradients,) = placement.barrier(belief.state[None])
            nearest = unit(gradients[np.argsort(-values)[:24], :3])
            ways = nearest if isinstance(barrier, HalfSpaces) else np.vstack((nearest, COMPASS))
            shifts = np.hstack((position * ways, np.zeros_like(ways)))
            if isinstance(barrier, SpeedLimit):
                speed = barrier.base_speed + block_norms(belief.state - instant.target)[1]
                turned = shifts[0] + np.hstack((0.0 * COMPASS, 10.0 * speed * COMPASS))
                shifts, ways = np.vstack((shifts[:1], turned)), ways[:1]
            values, gradients = placement.barrier(belief.state + shifts)
            levers, sizes = gradients[..., 3:], block_norms(gradients)
            values = values + dot(levers, (outward * ways - shifts[:, 3:])[:, None])
            values += velocity * sizes[..., 1]
            values -= 4.0 * collocation.ROUNDING * (sizes @ block_norms(belief.state))
            rows = np.broadcast_to(first + np.arange(count), values.shape)
            table = np.dstack((values, levers, rows))
            if isinstance(barrier, HalfSpaces):
                table = table[values.argmax(axis=0), np.arange(count)]
            parts.append(table.reshape(-1, 5).astype(float))
        first += count
    table = np.concatenate(parts)
    table = table[np.isfinite(table[:, 0])]
    table = table[np.argsort(-table[:, 0] / (norms(table[:, 1:4]) + 1e-30))[:_MOST_CUTS]]
    levers = table[:, 1:4]
    return Cuts(table[:, 0], levers, norms(levers), np.zeros(len(table)), table[:, 4])
