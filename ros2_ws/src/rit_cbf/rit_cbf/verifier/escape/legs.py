"""The tube along one leg, under its feedback (docs/escapes.md, "A leg")."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, Indices, block_norms, length
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.ellipsoids import POSITION, VELOCITY, semi_axes
from rit_cbf.tubes.growth import grow
from rit_cbf.verifier.escape.cells import Cells
from rit_cbf.verifier.escape.plan import NO_BURN, Outset, Plan
from rit_cbf.verifier.escape.schedule import Schedule

_BINS = 6
"""The errors of a leg are kept apart in so many stretches of time."""


@dataclass(frozen=True, eq=False)
class Entry:
    """What a leg may begin with.

    Attributes:
        shapes: the ellipsoids whose sum holds the truth less the reference.
        error: the radii of the estimate's error, if the newest fix is no older than `age` (ns).
    """

    shapes: Array
    error: tuple[float, float] = (0.0, 0.0)
    age: int = 0

    def holds(self, other: "Entry") -> bool:
        """Whether a proof from this entry covers the other."""
        smaller = all(map(float.__le__, other.error, self.error)) and other.age <= self.age
        return smaller and ellipsoids.holds(self.shapes, other.shapes)


class Pieces(NamedTuple):
    """The tube in some cells. A cell has a piece for each leg that can be under way in it.

    Attributes:
        cells: the cell of each piece.
        shapes: (pieces, groups, 9, 9), of the error after any impulse, and the feedback's thrust.
        radii: (pieces, 2): of all the error, anywhere in the cell.
        unknown: the acceleration that the maps leave out.
        balls: (pieces, 2): the radii that add to the maps and to that, anywhere in the cell.
        feedback: the most that feedback and freedom add to the command.
        sizes: the largest command.
    """

    cells: Indices
    shapes: Array
    radii: Array
    unknown: Array
    balls: Array
    feedback: Array
    sizes: Array


class Legs:
    """Carries the tube along the legs of one plan, as far as `cells` reach."""

    def __init__(
        self, outset: Outset, schedule: Schedule, plan: Plan, cells: Cells, gaps: Array
    ) -> None:
        """`gaps` is how far each cell ends from the start of the next, (cells, 6)."""
        self._mission, self._plan, self._cells = outset.mission, plan, cells
        count = len(cells.spans)
        self._constants, self._gaps = cells.constants.tolist(), block_norms(gaps).tolist()
        self._nominal = np.array([length(command) for command in plan.commands[:count]])
        self._edges = plan.edges[: count + 1].tolist()
        self._delays = schedule.delays(plan.edges[:count])
        self._lag = seconds(self._mission.actuator.timing_error)
        self._period = seconds(self._mission.timers.sample_period)
        self._stake = outset.belief.stake
        leg = float(np.diff(plan.starts).max(initial=0)) / 1e9 or float(plan.spans.sum())
        self.time_scale = 1.0 / math.sqrt(cells.bounds[1] / 2.0 + 1.0 / leg**2)

    def carry(self, entry: Entry, first: int, exits: list[int]) -> tuple[Pieces, list[Array]]:
        """The leg from the cell `first` to the last of `exits`, and its ellipsoids at each."""
        count, impulsive = exits[-1] - first, self._mission.actuator.impulsive
        gains, bins, old = self._gains(first, count), min(count, _BINS), len(entry.shapes)
        # The state is the error, and the estimate's offset at the start of the leg.
        shapes = np.zeros((old + 2 + bins * (1 + impulsive), 12, 12))
        shapes[:old] = np.tile(entry.shapes, (1, 2, 2))
        shapes[old : old + 2, 6:, 6:] = (
            entry.error[0] ** 2 * POSITION,
            entry.error[1] ** 2 * VELOCITY,
        )
        feedback, sizes = self._commands(gains, shapes[: old + 2, 6:, 6:], first)
        maps = self._cells.maps[-1, first : first + count]
        steps = np.tile(np.eye(12), (count, 1, 1))
        steps[:, :6, :6] = maps[..., :6]
        if not impulsive:
            steps[:, :6, 6:] = maps[..., 6:] @ gains

        kept, rows, leaving = np.empty((count + 1, *shapes.shape)), [], []
        weights, held_up = [0.0] * len(shapes), (0, (0.0, 0.0))
        stake = self._stake if first == 0 else 0.0
        for index, (steering, size) in enumerate(
            zip(feedback.tolist(), sizes.tolist(), strict=True)
        ):
            cell, slot = first + index, old + 2 + index * bins // count
            forcing, extra = 0.0, (0.0, 0.0)
            if not impulsive:
                forcing, steering, extra = self._thrust(cell, size, steering, stake)
                stake = 0.0
            elif size:
                jump = np.eye(12)
                jump[3:6, 6:] = gains[index]
                shapes, steering = jump @ shapes @ jump.T, 0.0
                balls, held_up = self._impulse(cell, size)
                self._add(shapes, weights, slot + bins, balls)
            kept[index] = shapes
            shapes = kept[index + 1] = steps[index] @ shapes @ steps[index].T
            (position, velocity), (carried, _) = (
                semi_axes(kept[index : index + 2]).sum(axis=1).tolist()
            )
            a, b, _, d, e = self._constants[cell][:5]
            edges = a * extra[0] + b * extra[1], d * extra[0] + e * extra[1]
            radii = position + extra[0], velocity + extra[1]
            found = self._cells.errors(
                self._constants[cell], radii, forcing, steering, carried + edges[0]
            )
            balls = found.slip + edges[0], found.kick + edges[1]
            late = held_up[1] if self._edges[cell] < held_up[0] else (0.0, 0.0)
            reach = found.position + late[0], found.velocity + late[1]
            rows.append((*reach, found.unknown, balls[0] + late[0], balls[1] + late[1]))

            gap = self._gaps[cell]
            push = found.unknown * (self._edges[cell + 1] - self._edges[cell]) / 1e9
            self._add(shapes, weights, slot, (balls[0] + gap[0], balls[1] + gap[1]), push, cell)
            if cell + 1 in exits:
                leaving.append(self._leaving(shapes[:, :6, :6], old if first else 0))

        views = np.zeros((count, 1, 9, 12))
        views[:, 0, :6, :6], views[:, 0, 6:, 6:] = np.eye(6), gains * (not impulsive)
        table = np.array(rows)
        pieces = Pieces(
            np.arange(
                first,
                first + count,
            ),
            views @ kept[:-1] @ views.swapaxes(-1, -2),
            table[:, :2],
            table[:, 2],
            table[:, 3:],
            feedback,
            sizes,
        )
        return pieces, leaving

    def estimate_error(self, pieces: Pieces, end: int, age: int) -> tuple[float, float]:
        """The radii of the estimate's error at the cell `end`, after the leg of these `pieces`.

        It is the ball that grows from a fix no older than `age`, with every thruster's error since.
        """
        mission, cells, first = self._mission, self._cells, int(pieces.cells[0])
        actuator, station = mission.actuator, mission.station
        since = self._edges[end] - age - actuator.timing_error
        position, velocity, farthest = station.position_limit, station.velocity_limit, 0.0
        for cell in range(end - 1, first - 1, -1):
            overlap = self._edges[cell + 1] - max(self._edges[cell], since)
            size = pieces.sizes.item(cell - first)
            if overlap >= 0:
                farthest = max(farthest, cells.ranges[cell] + pieces.radii.item(cell - first, 0))
            if not actuator.impulsive and overlap > 0:
                edges = 2.0 * (seconds(overlap) / self._period + 2.0)
                velocity += actuator.error(size) * seconds(overlap) + edges * actuator.stake(size)
            elif actuator.impulsive and self._edges[cell] + self._delays[cell] >= since:
                velocity += actuator.error(size) + actuator.stake(size)
        # The observer's own rounding and defect, and that of the target that it flies about.
        steps = (
            2.0
            + seconds(age) / self._period
            + 60.0 * seconds(age) * math.sqrt(cells.pull + cells.damping**2)
        )
        position, velocity = (position, velocity) + steps * cells.rounding[end - 1]
        forcing = cells.disturbance + cells.defect + self._fresh_slope() * farthest
        grown = grow(
            (position, velocity), seconds(age) + 2.0 * self._lag, cells.pull, cells.damping, forcing
        )
        return grown.item(2), grown.item(3)

    def _fresh_slope(self) -> float:
        """What each metre of range adds about a fix of the target that is not overdue."""
        mission, cells = self._mission, self._cells
        slope, timers = mission.disturbance_gradient, mission.timers
        for each in mission.tracking if mission.station.relative else ():
            if each.body == TARGET:
                wait = timers.measurement_latency + timers.sample_period + timers.input_delay
                jumps = 2.0 * -(-wait // each.interval)
                radii = jumps * each.position_limit, jumps * each.velocity_limit
                stray = grow(radii, seconds(wait), cells.pull, cells.damping, 0.0).item(2)
                slope += cells.bounds[2] * (stray + each.position_limit)
        return slope

    def _gains(self, first: int, count: int) -> Array:
        """A cell with no burn has no gain. One that begins within a sample has the last one's."""
        given = self._plan.gains.get(self._edges[first], np.zeros((0, 3, 6)))[:count]
        gains = np.zeros((count, 3, 6))
        gains[: len(given)] = given
        burns = self._plan.burns[first : first + count]
        gains[(burns == NO_BURN) | (burns == self._edges[0])] = 0.0
        period = self._mission.timers.sample_period
        for index in range(1, count) if not self._mission.actuator.impulsive else ():
            if self._edges[first + index] % period:
                gains[index] = gains[index - 1]
        return gains

    def _commands(self, gains: Array, offsets: Array, first: int) -> tuple[Array, Array]:
        """The most that feedback and freedom add in each cell, and the largest command."""
        cells = slice(first, first + len(gains))
        spread = gains[:, None] @ offsets @ gains[:, None].swapaxes(-1, -2)
        feedback = semi_axes(spread).sum(axis=(1, 2))
        sizes = self._nominal[cells] + feedback
        if self._plan.freedom:
            lead = self._plan.burns[cells] == self._edges[0]
            feedback[lead] = self._plan.freedom
            # A thrust that guidance chooses is checked against the limit when it is chosen.
            widest = np.minimum(sizes + self._plan.freedom, self._mission.actuator.limit)
            sizes = np.where(lead, np.maximum(widest, sizes), sizes)
        return feedback, sizes

    def _thrust(
        self, cell: int, size: float, steering: float, stake: float
    ) -> tuple[float, float, tuple[float, float]]:
        """The forcing and the steering of a cell, and the radii that stand for its edges."""
        actuator = self._mission.actuator
        forcing = actuator.error(size)
        if self._plan.burns[cell] == self._edges[0]:
            forcing, steering = forcing + steering, 0.0
        if not self._lag:
            return forcing, steering, (0.0, 0.0)
        samples = (self._edges[cell + 1] - self._edges[cell]) / 1e9 / self._period
        stake = 2.0 * stake + 2.0 * (samples + 2.0) * actuator.stake(size)
        return forcing, steering, self._parting(stake, 2.0 * self._lag)

    def _impulse(
        self, cell: int, size: float
    ) -> tuple[tuple[float, float], tuple[int, tuple[float, float]]]:
        """The twin's jump at an impulse; and until when, and how far, the truth may lag behind."""
        error, delay = self._mission.actuator.error(size), int(self._delays[cell])
        if not (delay or self._lag):
            return (0.0, error), (0, (0.0, 0.0))
        parted = self._parting(size + error, seconds(delay) + self._lag)
        until = self._edges[cell] + delay + self._mission.actuator.timing_error if delay else 0
        return (parted[0], parted[1] - size), (until, parted)

    def _parting(self, stake: float, duration: float) -> tuple[float, float]:
        grown = grow((0.0, stake), duration, self._cells.pull, self._cells.damping, 0.0)
        return grown.item(2), grown.item(3)

    def _add(
        self,
        shapes: Array,
        weights: list[float],
        slot: int,
        balls: tuple[float, float],
        push: float = 0.0,
        cell: int = 0,
    ) -> None:
        """Merge two balls and a push into one ellipsoid, each weighted by its size as a speed."""
        added = balls[0] / self.time_scale + balls[1] + push
        if added == 0.0:
            return
        moment = balls[0] * self.time_scale * POSITION + balls[1] * VELOCITY
        if push:
            moment += push * self._cells.gramians[cell]
        if weights[slot]:
            moment += shapes[slot, :6, :6] / weights[slot]
        weights[slot] += added
        shapes[slot, :6, :6] = weights[slot] * moment

    def _leaving(self, shapes: Array, old: int) -> Array:
        """What feedback has left of the `old` ellipsoids is small, so it becomes one."""
        if not old:
            return shapes[shapes.any(axis=(1, 2))]
        return np.concatenate(
            (ellipsoids.merged(shapes[:old], self.time_scale)[None], shapes[old:])
        )
