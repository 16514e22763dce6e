"""The tube along one stage, under its feedback (docs/escapes.md, "A stage")."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import LEEWAY
from rit_cbf.model.arrays import Array, Indices, block_norms, length
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.burns import Parting, Radii
from rit_cbf.tubes.ellipsoids import semi_axes
from rit_cbf.tubes.growth import grow
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.entries import Entry, PairSum
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan
from rit_cbf.verifier.escape.segments import SegmentErrors, Segments

_BINS = 6
"""The errors of a stage are kept apart in so many stretches of time."""


class ReachSets(NamedTuple):
    """The tube in some segments, with a reach set for each stage that can be under way in one.

    Attributes:
        segments: the segment of each reach set.
        shapes: (sets, groups, 9, 9), of the error after any impulse, and the feedback's thrust.
        radii: (reach sets, 2): of all the error, anywhere in the segment.
        unknown: the acceleration that the maps leave out.
        balls: (reach sets, 2): the radii that add to the maps and to that, anywhere in the segment.
        bends: (reach sets, 2): the radii that add to the shapes too, where those are straightened.
        feedback: the most that feedback and input tolerance add to the command.
        sizes: the largest command.
    """

    segments: Indices
    shapes: Array
    radii: Array
    unknown: Array
    balls: Array
    bends: Array
    feedback: Array
    sizes: Array


class Stage(NamedTuple):
    """A stage's tube, its ellipsoids at each exit, and whether it begins `straightened`."""

    reach_sets: ReachSets
    leaving: list[Array]
    straightened: bool


class _HeldUp(NamedTuple):
    """Until when (ns), and by what radii, the truth may lag behind the on-time trajectory."""

    until: int = 0
    radii: Radii = (0.0, 0.0)


class _Drive(NamedTuple):
    """What a segment's thrust adds to the error.

    Attributes:
        forcing: a bound on what no map carries.
        steering: a bound on the feedback, which the maps carry.
        edges: the radii at the segment's start that stand for edges off their time.
    """

    forcing: float = 0.0
    steering: float = 0.0
    edges: Radii = (0.0, 0.0)


def burn_ends(actuator: Actuator, times: Indices, sizes: Array) -> Indices:
    """By when (ns) burns of these sizes have ended, that are commanded for these times."""
    durations = np.array([actuator.duration(size) for size in sizes.tolist()], dtype=np.int64)
    return times + durations + actuator.timing_error


def burn_parting(segments: Segments, size: float, delay: int) -> Radii:
    """Q, for a burn of at most this size that may be held up for `delay` (ns)."""
    actuator, parting = (
        segments.mission.actuator,
        Parting(segments.pull + segments.steepest, segments.damping),
    )
    pending, wait = size + actuator.error(size), delay + actuator.timing_error
    return parting.by_burn(pending, actuator.duration(size), wait)


class Stages:
    """Carries the tube along the stages of one plan, as far as `segments` reach."""

    def __init__(self, initial: InitialSet, plan: Plan, segments: Segments, gaps: Array) -> None:
        """`gaps` is how far each segment ends from the start of the next, (segments, 6)."""
        self._mission, self._plan, self._segments = initial.mission, plan, segments
        count = len(segments.spans)
        self._constants, self._gaps = segments.constants.tolist(), block_norms(gaps).tolist()
        self._nominal = np.array([length(command) for command in plan.commands[:count]])
        self._edges, self._spans = plan.edges[: count + 1].tolist(), segments.spans.tolist()
        self._delays = initial.schedule.delays(plan.edges[:count])
        self._impulsive = self._mission.actuator.impulsive
        self._lag = seconds(self._mission.actuator.timing_error)
        self._period = seconds(self._mission.timers.sample_period)
        self._pending = initial.belief.pending
        stage = float(np.diff(plan.starts).max(initial=0)) / 1e9 or float(plan.spans.sum())
        self.time_scale = 1.0 / math.sqrt(segments.bounds[1] / 2.0 + 1.0 / stage**2)

    def carry(self, entry: Entry, first: int, exits: list[int]) -> Stage:
        """The stage from the segment `first` to the last of `exits`."""
        count, curving = exits[-1] - first, Curving(self._segments)
        straightened = self._straightened(entry, first, curving) if first else None
        gains, bins = self._gains(first, count), min(count, _BINS)
        tube = PairSum(straightened or entry, bins * (1 + self._impulsive), self.time_scale)
        feedback, sizes, roundings = self._commands(gains, tube.offsets, first)
        steps, kept = self._steps(gains, first), np.empty((count + 1, *tube.shapes.shape))
        rows, leaving, held_up, drive = [], [], _HeldUp(), _Drive()
        for index, (most, size) in enumerate(zip(feedback.tolist(), sizes.tolist(), strict=True)):
            segment, slot = first + index, index * bins // count
            if not self._impulsive:
                drive = self._thrust(segment, size, most, roundings[index])
            elif size:
                jump, held_up = self._impulse(segment, size)
                tube.transform(_fired(gains[index]))
                jump = jump[0], jump[1] + roundings[index]
                tube.add(bins + slot, jump)
                if curving.on:
                    own = np.array([0.0, self._nominal[segment]])
                    curving.jump(own, np.array([jump[0], jump[1] + most]), most)
            kept[index] = tube.shapes
            tube.transform(steps[index])
            kept[index + 1] = tube.shapes
            found = self._errors(segment, kept[index : index + 2], drive, curving)
            rows.append(_lagging(found, held_up) if self._edges[segment] < held_up.until else found)
            balls = (
                found.position_remainder + self._gaps[segment][0],
                found.velocity_remainder + self._gaps[segment][1],
            )
            tube.add(
                slot, balls, found.unknown * self._spans[segment], self._segments.gramians[segment]
            )
            beyond = curving.past(segment, np.array(self._gaps[segment])) if curving.on else None
            if segment + 1 in exits:
                leaving.append(tube.leaving(beyond, steered=first > 0))
        segments = np.arange(first, first + count)
        table: Array = np.array(rows)
        shapes = _with_thrust(kept[:-1], gains * (not self._impulsive))
        errors = table[:, :2], table[:, 2], table[:, 3:5], table[:, 6:]
        reach_sets = ReachSets(segments, shapes, *errors, feedback, sizes)
        return Stage(reach_sets, leaving, straightened is not None)

    def _straightened(self, entry: Entry, first: int, curving: Curving) -> Entry | None:
        """The entry of z, if the stage is to begin with the turn that its estimate shows."""
        reference = self._segments.path[0, first].copy()
        reference[3:] -= self._plan.commands[first] * self._impulsive
        moved = curving.seen(reference, entry.shapes, np.array(entry.error))
        if moved is None:
            return None
        return replace(entry, shapes=ellipsoids.with_balls(entry.shapes, *moved.tolist()))

    def estimate_error(self, reach_sets: ReachSets, end: int, age: int) -> Radii:
        """The radii of the estimate's error at the segment `end`, after these `reach_sets`.

        It is the ball that grows from a fix no older than `age`, with every thruster's error since.
        """
        segments, station = self._segments, self._mission.station
        actuator, span = self._mission.actuator, seconds(age) + 2.0 * self._lag
        since = self._edges[end] - age - actuator.timing_error
        missed, farthest = self._window(reach_sets, since, end)
        # The observer's own rounding and defect, and that of the target that it flies about.
        rate = 1.0 / self._period + 60.0 * math.sqrt(segments.pull + segments.damping**2)
        defect = segments.defect
        if actuator.takes_time:
            rate, defect = rate + 2.0 / self._period, max(defect, segments.burn_defect)
            span += seconds(actuator.longest_burn) + 3.0 * self._lag if self._lag else 0.0
        coarse, slow = ((2.0 + rate * seconds(age)) * segments.rounding[end - 1]).tolist()
        radii = station.position_limit + coarse, station.velocity_limit + missed + slow
        forcing = segments.disturbance + defect + _fresh_slope(segments) * farthest
        grown = grow(radii, span, segments.pull, segments.damping, forcing)
        return grown.item(2), grown.item(3)

    def _window(self, reach_sets: ReachSets, since: int, end: int) -> tuple[float, float]:
        """From `since` to the segment `end`: the velocity that thrusters may miss; the range."""
        actuator, first = self._mission.actuator, int(reach_sets.segments[0])
        missed, farthest = self._pending if since < self._edges[0] else 0.0, 0.0
        for segment in range(first, end):
            overlap = seconds(self._edges[segment + 1] - max(self._edges[segment], since))
            size, reach = (
                reach_sets.sizes.item(segment - first),
                reach_sets.radii.item(segment - first, 0),
            )
            over = self._edges[segment] + self._delays[segment] + actuator.duration(size)
            if overlap < 0.0 and over < since:
                continue
            farthest = max(farthest, self._segments.ranges.item(segment) + reach)
            if not self._impulsive:
                missed += actuator.error(size) * overlap + self._at_edges(size, overlap)
            elif over >= since:
                missed += actuator.error(size) + actuator.pending(size)
        return missed, farthest

    def _gains(self, first: int, count: int) -> Array:
        """A segment with no burn has no gain. One that begins within a sample keeps the last."""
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
        """For each segment: the most that feedback and tolerance add, the largest command, r."""
        segments = slice(first, first + len(gains))
        spread = gains[:, None] @ offsets @ gains[:, None].swapaxes(-1, -2)
        feedback = semi_axes(spread).sum(axis=(1, 2))
        sizes, roundings = self._nominal[segments] + feedback, [0.0] * len(gains)
        if minimum := self._mission.actuator.minimum:
            least = (self._nominal[segments] - feedback).tolist()
            roundings = list(map(self._mission.actuator.rounding, least, sizes.tolist()))
            sizes = np.where(sizes * LEEWAY < 0.5 * minimum, sizes, np.maximum(sizes, minimum))
        if self._plan.tolerance:
            commitment = self._plan.burns[segments] == self._edges[0]
            feedback[commitment] = self._plan.tolerance
            # A thrust that guidance chooses is checked against the limit when it is chosen.
            widest = np.minimum(sizes + self._plan.tolerance, self._mission.actuator.limit)
            sizes = np.where(commitment, np.maximum(widest, sizes), sizes)
        return feedback, sizes, roundings

    def _steps(self, gains: Array, first: int) -> Array:
        """The map of the pair over each segment, after any impulse."""
        maps = self._segments.maps[-1, first : first + len(gains)]
        steps = np.tile(np.eye(12), (len(gains), 1, 1))
        steps[:, :6, :6] = maps[..., :6]
        if not self._impulsive:
            steps[:, :6, 6:] = maps[..., 6:] @ gains
        return steps

    def _errors(self, segment: int, ends: Array, drive: _Drive, curving: Curving) -> SegmentErrors:
        """The errors of a segment, whose maps take the first of `ends` to the second."""
        (position, velocity), (carried, _) = semi_axes(ends).sum(axis=1).tolist()
        constants, (far, fast) = self._constants[segment], drive.edges
        a, b, _, d, e = constants[:5]
        farther, faster = a * far + b * fast, d * far + e * fast
        radii = position + far, velocity + fast
        if curving.on:
            radii, carried = tuple((curving.beyond(segment) + radii).tolist()), math.inf
        found = self._segments.errors(
            constants, radii, drive.forcing, drive.steering, carried + farther
        )
        if curving.pays(found):
            start = ends[0, :, :6, :6], np.array([position, velocity]), np.array(drive.edges)
            if curved := curving.errors(segment, found, start, drive.steering):
                return SegmentErrors(*map(float, curved))
        return found._replace(
            position_remainder=found.position_remainder + farther,
            velocity_remainder=found.velocity_remainder + faster,
        )

    def _thrust(self, segment: int, size: float, feedback: float, rounding: float) -> _Drive:
        """In the first burn the input tolerance is added to the thrust, and no map carries it."""
        forcing, steering = self._mission.actuator.error(size) + rounding, feedback
        if self._plan.burns[segment] == self._edges[0]:
            forcing, steering = forcing + feedback, 0.0
        if not self._lag:
            return _Drive(forcing, steering)
        pending = 2.0 * self._pending * (segment == 0) + self._at_edges(size, self._spans[segment])
        return _Drive(forcing, steering, self._parting(pending, 2.0 * self._lag))

    def _at_edges(self, size: float, span: float) -> float:
        """The delta-v pending at both edges of each sample in `span` seconds, and of two more."""
        return 2.0 * (span / self._period + 2.0) * self._mission.actuator.pending(size)

    def _impulse(self, segment: int, size: float) -> tuple[Radii, _HeldUp]:
        """The radii of the on-time trajectory's jump, beyond the command itself."""
        error, delay = self._mission.actuator.error(size), int(self._delays[segment])
        if duration := self._mission.actuator.duration(size):
            parted = burn_parting(self._segments, size, delay)
            until = self._edges[segment] + delay + duration + self._mission.actuator.timing_error
            return (parted[0], max(parted[1] - size, error)), _HeldUp(until, parted)
        if not (delay or self._lag):
            return (0.0, error), _HeldUp()
        parted = self._parting(size + error, seconds(delay) + self._lag)
        until = self._edges[segment] + delay + self._mission.actuator.timing_error if delay else 0
        return (parted[0], parted[1] - size), _HeldUp(until, parted)

    def _parting(self, pending: float, duration: float) -> Radii:
        """How far truth and on-time trajectory part. Ranges differ, so disturbances may."""
        segments = self._segments
        grown = grow(
            (0.0, pending), duration, segments.pull + segments.steepest, segments.damping, 0.0
        )
        return grown.item(2), grown.item(3)


def _fresh_slope(segments: Segments) -> float:
    """What each metre of range adds about a fix of the target that is not overdue."""
    mission = segments.mission
    slope, timers = mission.disturbance_gradient, mission.timers
    for each in mission.tracking if mission.station.relative else ():
        if each.body == TARGET:
            wait = Schedule(timers).waiting_age(timers.sample_period)
            jumps = 2.0 * -(-wait // each.interval)
            radii = jumps * each.position_limit, jumps * each.velocity_limit
            ephemeris_error = grow(radii, seconds(wait), segments.pull, segments.damping, 0.0).item(
                2
            )
            slope += segments.bounds[2] * (ephemeris_error + each.position_limit)
    return slope


def _fired(gain: Array) -> Array:
    """The map of the pair at an impulse."""
    jump = np.eye(12)
    jump[3:6, 6:] = gain
    return jump


def _lagging(on_time: SegmentErrors, held_up: _HeldUp) -> SegmentErrors:
    """The truth's errors, from those of its on-time trajectory."""
    far, fast = held_up.radii
    return on_time._replace(
        position=on_time.position + far,
        velocity=on_time.velocity + fast,
        position_remainder=on_time.position_remainder + far,
        velocity_remainder=on_time.velocity_remainder + fast,
    )


def _with_thrust(pairs: Array, gains: Array) -> Array:
    """Turn each segment's ellipsoids of the pair into those of the error and the feedback."""
    views = np.zeros((len(gains), 1, 9, 12))
    views[:, 0, :6, :6], views[:, 0, 6:, 6:] = np.eye(6), gains
    shapes: Array = views @ pairs @ views.swapaxes(-1, -2)
    return shapes
