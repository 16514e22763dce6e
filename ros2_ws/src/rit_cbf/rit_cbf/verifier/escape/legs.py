"""The tube along one leg, under its feedback (docs/escapes.md, "A leg")."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import LEEWAY
from rit_cbf.model.arrays import Array, Indices, block_norms, length
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.burns import Parting, Radii
from rit_cbf.tubes.ellipsoids import semi_axes
from rit_cbf.tubes.growth import grow
from rit_cbf.verifier.escape.cells import CellErrors, Cells
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.entries import Entry, PairSum
from rit_cbf.verifier.escape.plan import NO_BURN, Outset, Plan
from rit_cbf.verifier.escape.schedule import Schedule

_BINS = 6
"""The errors of a leg are kept apart in so many stretches of time."""


class Pieces(NamedTuple):
    """The tube in some cells. A cell has a piece for each leg that can be under way in it.

    Attributes:
        cells: the cell of each piece.
        shapes: (pieces, groups, 9, 9), of the error after any impulse, and the feedback's thrust.
        radii: (pieces, 2): of all the error, anywhere in the cell.
        unknown: the acceleration that the maps leave out.
        balls: (pieces, 2): the radii that add to the maps and to that, anywhere in the cell.
        bends: (pieces, 2): the radii that add to the shapes too, where those are straightened.
        feedback: the most that feedback and freedom add to the command.
        sizes: the largest command.
    """

    cells: Indices
    shapes: Array
    radii: Array
    unknown: Array
    balls: Array
    bends: Array
    feedback: Array
    sizes: Array


class Leg(NamedTuple):
    """A leg's tube, its ellipsoids at each exit, and whether it begins `straightened`."""

    pieces: Pieces
    leaving: list[Array]
    straightened: bool


class _HeldUp(NamedTuple):
    """Until when (ns), and by what radii, the truth may lag behind its twin after an impulse."""

    until: int = 0
    radii: Radii = (0.0, 0.0)


class _Drive(NamedTuple):
    """What a cell's thrust adds to the error.

    Attributes:
        forcing: a bound on what no map carries.
        steering: a bound on the feedback, which the maps carry.
        edges: the radii at the cell's start that stand for edges off their time.
    """

    forcing: float = 0.0
    steering: float = 0.0
    edges: Radii = (0.0, 0.0)


def burn_ends(actuator: Actuator, times: Indices, sizes: Array) -> Indices:
    """By when (ns) burns of these sizes have ended, that are commanded for these times."""
    durations = np.array([actuator.duration(size) for size in sizes.tolist()], dtype=np.int64)
    return times + durations + actuator.timing_error


def burn_parting(cells: Cells, size: float, delay: int) -> Radii:
    """Q, for a burn of at most this size that may be held up for `delay` (ns)."""
    actuator, parting = cells.mission.actuator, Parting(cells.pull + cells.steepest, cells.damping)
    stake, wait = size + actuator.error(size), delay + actuator.timing_error
    return parting.by_burn(stake, actuator.duration(size), wait)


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
        self._edges, self._spans = plan.edges[: count + 1].tolist(), cells.spans.tolist()
        self._delays = schedule.delays(plan.edges[:count])
        self._impulsive = self._mission.actuator.impulsive
        self._lag = seconds(self._mission.actuator.timing_error)
        self._period = seconds(self._mission.timers.sample_period)
        self._stake = outset.belief.stake
        leg = float(np.diff(plan.starts).max(initial=0)) / 1e9 or float(plan.spans.sum())
        self.time_scale = 1.0 / math.sqrt(cells.bounds[1] / 2.0 + 1.0 / leg**2)

    def carry(self, entry: Entry, first: int, exits: list[int]) -> Leg:
        """The leg from the cell `first` to the last of `exits`."""
        count, curving = exits[-1] - first, Curving(self._cells)
        straightened = self._straightened(entry, first, curving) if first else None
        gains, bins = self._gains(first, count), min(count, _BINS)
        tube = PairSum(straightened or entry, bins * (1 + self._impulsive), self.time_scale)
        feedback, sizes, roundings = self._commands(gains, tube.offsets, first)
        steps, kept = self._steps(gains, first), np.empty((count + 1, *tube.shapes.shape))
        rows, leaving, held_up, drive = [], [], _HeldUp(), _Drive()
        for index, (most, size) in enumerate(zip(feedback.tolist(), sizes.tolist(), strict=True)):
            cell, slot = first + index, index * bins // count
            if not self._impulsive:
                drive = self._thrust(cell, size, most, roundings[index])
            elif size:
                jump, held_up = self._impulse(cell, size)
                tube.transform(_fired(gains[index]))
                jump = jump[0], jump[1] + roundings[index]
                tube.add(bins + slot, jump)
                if curving.on:
                    own = np.array([0.0, self._nominal[cell]])
                    curving.jump(own, np.array([jump[0], jump[1] + most]), most)
            kept[index] = tube.shapes
            tube.transform(steps[index])
            kept[index + 1] = tube.shapes
            found = self._errors(cell, kept[index : index + 2], drive, curving)
            rows.append(_lagging(found, held_up) if self._edges[cell] < held_up.until else found)
            balls = found.slip + self._gaps[cell][0], found.kick + self._gaps[cell][1]
            tube.add(slot, balls, found.unknown * self._spans[cell], self._cells.gramians[cell])
            beyond = curving.past(cell, np.array(self._gaps[cell])) if curving.on else None
            if cell + 1 in exits:
                leaving.append(tube.leaving(beyond, steered=first > 0))
        cells = np.arange(first, first + count)
        table: Array = np.array(rows)
        shapes = _with_thrust(kept[:-1], gains * (not self._impulsive))
        errors = table[:, :2], table[:, 2], table[:, 3:5], table[:, 6:]
        pieces = Pieces(cells, shapes, *errors, feedback, sizes)
        return Leg(pieces, leaving, straightened is not None)

    def _straightened(self, entry: Entry, first: int, curving: Curving) -> Entry | None:
        """The entry of z, if the leg is to begin with the turn that its estimate shows."""
        reference = self._cells.path[0, first].copy()
        reference[3:] -= self._plan.commands[first] * self._impulsive
        moved = curving.seen(reference, entry.shapes, np.array(entry.error))
        if moved is None:
            return None
        return replace(entry, shapes=ellipsoids.with_balls(entry.shapes, *moved.tolist()))

    def estimate_error(self, pieces: Pieces, end: int, age: int) -> Radii:
        """The radii of the estimate's error at the cell `end`, after the leg of these `pieces`.

        It is the ball that grows from a fix no older than `age`, with every thruster's error since.
        """
        cells, station = self._cells, self._mission.station
        actuator, span = self._mission.actuator, seconds(age) + 2.0 * self._lag
        since = self._edges[end] - age - actuator.timing_error
        missed, farthest = self._window(pieces, since, end)
        # The observer's own rounding and defect, and that of the target that it flies about.
        rate = 1.0 / self._period + 60.0 * math.sqrt(cells.pull + cells.damping**2)
        defect = cells.defect
        if actuator.takes_time:
            rate, defect = rate + 2.0 / self._period, max(defect, cells.burn_defect)
            span += seconds(actuator.longest_burn) + 3.0 * self._lag if self._lag else 0.0
        coarse, slow = ((2.0 + rate * seconds(age)) * cells.rounding[end - 1]).tolist()
        radii = station.position_limit + coarse, station.velocity_limit + missed + slow
        forcing = cells.disturbance + defect + _fresh_slope(cells) * farthest
        grown = grow(radii, span, cells.pull, cells.damping, forcing)
        return grown.item(2), grown.item(3)

    def _window(self, pieces: Pieces, since: int, end: int) -> tuple[float, float]:
        """From `since` to the cell `end`: the velocity that thrusters may miss, and the range."""
        actuator, first = self._mission.actuator, int(pieces.cells[0])
        missed, farthest = self._stake if since < self._edges[0] else 0.0, 0.0
        for cell in range(first, end):
            overlap = seconds(self._edges[cell + 1] - max(self._edges[cell], since))
            size, reach = pieces.sizes.item(cell - first), pieces.radii.item(cell - first, 0)
            over = self._edges[cell] + self._delays[cell] + actuator.duration(size)
            if overlap < 0.0 and over < since:
                continue
            farthest = max(farthest, self._cells.ranges.item(cell) + reach)
            if not self._impulsive:
                missed += actuator.error(size) * overlap + self._stakes(size, overlap)
            elif over >= since:
                missed += actuator.error(size) + actuator.stake(size)
        return missed, farthest

    def _gains(self, first: int, count: int) -> Array:
        """A cell with no burn has no gain. One that begins within a sample has the last one's."""
        given = self._plan.gains.get(self._edges[first], np.zeros((0, 3, 6)))[:count]
        gains = np.zeros((count, 3, 6))
        gains[: len(given)] = given
        burns = self._plan.burns[first : first + count]
        gains[(burns == NO_BURN) | (burns == self._edges[0])] = 0.0
        period = self._mission.timers.sample_period
        for index in range(1, count) if not self._impulsive else ():
            if self._edges[first + index] % period:
                gains[index] = gains[index - 1]
        return gains

    def _commands(
        self, gains: Array, offsets: Array, first: int
    ) -> tuple[Array, Array, list[float]]:
        """For each cell: the most that feedback and freedom add, the largest command, and r."""
        cells = slice(first, first + len(gains))
        spread = gains[:, None] @ offsets @ gains[:, None].swapaxes(-1, -2)
        feedback = semi_axes(spread).sum(axis=(1, 2))
        sizes, roundings = self._nominal[cells] + feedback, [0.0] * len(gains)
        if minimum := self._mission.actuator.minimum:
            least = (self._nominal[cells] - feedback).tolist()
            roundings = list(map(self._mission.actuator.rounding, least, sizes.tolist()))
            sizes = np.where(sizes * LEEWAY < 0.5 * minimum, sizes, np.maximum(sizes, minimum))
        if self._plan.freedom:
            lead = self._plan.burns[cells] == self._edges[0]
            feedback[lead] = self._plan.freedom
            # A thrust that guidance chooses is checked against the limit when it is chosen.
            widest = np.minimum(sizes + self._plan.freedom, self._mission.actuator.limit)
            sizes = np.where(lead, np.maximum(widest, sizes), sizes)
        return feedback, sizes, roundings

    def _steps(self, gains: Array, first: int) -> Array:
        """The map of the pair over each cell, after any impulse."""
        maps = self._cells.maps[-1, first : first + len(gains)]
        steps = np.tile(np.eye(12), (len(gains), 1, 1))
        steps[:, :6, :6] = maps[..., :6]
        if not self._impulsive:
            steps[:, :6, 6:] = maps[..., 6:] @ gains
        return steps

    def _errors(self, cell: int, ends: Array, drive: _Drive, curving: Curving) -> CellErrors:
        """The errors of a cell, whose maps take the first of `ends` to the second."""
        (position, velocity), (carried, _) = semi_axes(ends).sum(axis=1).tolist()
        constants, (far, fast) = self._constants[cell], drive.edges
        a, b, _, d, e = constants[:5]
        farther, faster = a * far + b * fast, d * far + e * fast
        radii = position + far, velocity + fast
        if curving.on:
            radii, carried = tuple((curving.beyond(cell) + radii).tolist()), math.inf
        found = self._cells.errors(
            constants, radii, drive.forcing, drive.steering, carried + farther
        )
        if curving.pays(found):
            start = ends[0, :, :6, :6], np.array([position, velocity]), np.array(drive.edges)
            if curved := curving.errors(cell, found, start, drive.steering):
                return CellErrors(*map(float, curved))
        return found._replace(slip=found.slip + farther, kick=found.kick + faster)

    def _thrust(self, cell: int, size: float, feedback: float, rounding: float) -> _Drive:
        """In the first burn, what is added to the thrust is freedom, which no map carries."""
        forcing, steering = self._mission.actuator.error(size) + rounding, feedback
        if self._plan.burns[cell] == self._edges[0]:
            forcing, steering = forcing + feedback, 0.0
        if not self._lag:
            return _Drive(forcing, steering)
        stake = 2.0 * self._stake * (cell == 0) + self._stakes(size, self._spans[cell])
        return _Drive(forcing, steering, self._parting(stake, 2.0 * self._lag))

    def _stakes(self, size: float, span: float) -> float:
        """The velocity in doubt at both edges of each sample in `span` seconds, and of two more."""
        return 2.0 * (span / self._period + 2.0) * self._mission.actuator.stake(size)

    def _impulse(self, cell: int, size: float) -> tuple[Radii, _HeldUp]:
        """The radii of the twin's jump, beyond the command itself."""
        error, delay = self._mission.actuator.error(size), int(self._delays[cell])
        if duration := self._mission.actuator.duration(size):
            parted = burn_parting(self._cells, size, delay)
            until = self._edges[cell] + delay + duration + self._mission.actuator.timing_error
            return (parted[0], max(parted[1] - size, error)), _HeldUp(until, parted)
        if not (delay or self._lag):
            return (0.0, error), _HeldUp()
        parted = self._parting(size + error, seconds(delay) + self._lag)
        until = self._edges[cell] + delay + self._mission.actuator.timing_error if delay else 0
        return (parted[0], parted[1] - size), _HeldUp(until, parted)

    def _parting(self, stake: float, duration: float) -> Radii:
        """How far the truth and its twin part. Their ranges differ, so their disturbances may."""
        cells = self._cells
        grown = grow((0.0, stake), duration, cells.pull + cells.steepest, cells.damping, 0.0)
        return grown.item(2), grown.item(3)


def _fresh_slope(cells: Cells) -> float:
    """What each metre of range adds about a fix of the target that is not overdue."""
    mission = cells.mission
    slope, timers = mission.disturbance_gradient, mission.timers
    for each in mission.tracking if mission.station.relative else ():
        if each.body == TARGET:
            wait = timers.measurement_latency + timers.sample_period + timers.input_delay
            jumps = 2.0 * -(-wait // each.interval)
            radii = jumps * each.position_limit, jumps * each.velocity_limit
            stray = grow(radii, seconds(wait), cells.pull, cells.damping, 0.0).item(2)
            slope += cells.bounds[2] * (stray + each.position_limit)
    return slope


def _fired(gain: Array) -> Array:
    """The map of the pair at an impulse."""
    jump = np.eye(12)
    jump[3:6, 6:] = gain
    return jump


def _lagging(twin: CellErrors, held_up: _HeldUp) -> CellErrors:
    """The truth's errors, from those of its twin."""
    far, fast = held_up.radii
    return twin._replace(
        position=twin.position + far,
        velocity=twin.velocity + fast,
        slip=twin.slip + far,
        kick=twin.kick + fast,
    )


def _with_thrust(pairs: Array, gains: Array) -> Array:
    """Turn each cell's ellipsoids of the pair into those of the error and the feedback's thrust."""
    views = np.zeros((len(gains), 1, 9, 12))
    views[:, 0, :6, :6], views[:, 0, 6:, 6:] = np.eye(6), gains
    shapes: Array = views @ pairs @ views.swapaxes(-1, -2)
    return shapes
