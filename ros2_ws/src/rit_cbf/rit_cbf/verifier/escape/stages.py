"""The tube along one stage, under its feedback (docs/escapes.md, "A stage").

The details of Lemmas E5 and E6.

A stage that begins with a long tube steers by xi as straightened, at the angle that xi itself
shows; the truth is given the same angle. The step from none to that angle moves xi by at most j,
and the two z differ by R⁻¹ epsilon. So the entry gains the balls j + Theta epsilon, which the
feedback sees and undoes.

The observer's defect is for the largest whole command: with its feedback, and under missed burns a
sum of D/T_s parts. It also needs the estimate's speed, which is within epsilon_v of the truth's.
The truth's is at most the reference's plus the tube's radius, and with relative fixes twice the
target's error more, since the observer flies about a later path. So a speed is assumed, 1 % above
what no defect would give, and the epsilon that follows must keep to it.

Feedback can cancel an ellipsoid, and rounding then leaves a tiny matrix of either sign. A merge
divides each matrix by its weight, so no weight is less than a millionth of the largest.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.admissible import LEEWAY
from rit_cbf.model.arrays import Array, Indices, block_norms, length
from rit_cbf.model.dynamics import model_of
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.tubes import ellipsoids
from rit_cbf.tubes.ellipsoids import VELOCITY, EllipsoidSum, semi_axes
from rit_cbf.tubes.growth import Radii, grown
from rit_cbf.verifier.escape.carrier import Drive, carry
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.entries import Entry, paired
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan
from rit_cbf.verifier.escape.segments import Segments, observer_defect

_BINS = 6
"""The errors of a stage are kept apart in so many stretches of time."""
_ROOM = 1.01
"""The estimate is first assumed so much faster than it could be with no defect."""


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


class Stages:
    """Carries the tube along the stages of one plan, as far as `segments` reach."""

    def __init__(self, initial: InitialSet, plan: Plan, segments: Segments, gaps: Array) -> None:
        """`gaps` is how far each segment ends from the start of the next, (segments, 6)."""
        self._mission, self._plan, self._segments = initial.mission, plan, segments
        count = len(segments.spans)
        self._gaps = block_norms(gaps).tolist()
        self._nominal = np.array([length(command) for command in plan.commands[:count]])
        self._edges, self._spans = plan.edges[: count + 1].tolist(), segments.spans.tolist()
        self._delays = initial.schedule.delays(plan.edges[:count]).tolist()
        self._impulsive = self._mission.actuator.impulsive
        self._centred = bool(self._mission.timers.missed_burns)
        self._owing = 0 if self._impulsive else initial.schedule.delay
        self._parts = initial.schedule.parts
        self._lag = seconds(self._mission.actuator.timing_error)
        self._period = seconds(self._mission.timers.sample_period)
        self._pending = initial.belief.pending
        self.time_scale = time_scale_of(self._mission, plan)

    def carry(self, entry: Entry, first: int, exits: list[int]) -> Stage:
        """The stage from the segment `first` to the last of `exits`."""
        count, curving = exits[-1] - first, Curving(self._segments)
        straightened = self._straightened(entry, first, curving) if first else None
        gains, bins = self._gains(first, count), min(count, _BINS)
        start = paired(straightened or entry)
        slots = bins * (1 + self._impulsive) + (self._mission.alignment is not None)
        tube = EllipsoidSum(start, slots, self.time_scale)
        feedback, sizes, roundings = self._commands(gains, start[:, 6:, 6:], first)
        steps, kept = self._steps(gains, first), np.empty((count, *tube.shapes.shape))
        table, leaving, drive = np.empty((count, 8)), [], Drive()
        execution, apart, until = self._segments.execution, np.zeros(8), 0
        owed = self._owed(first, sizes, feedback)
        for index, (most, size) in enumerate(zip(feedback.tolist(), sizes.tolist(), strict=True)):
            segment, slot = first + index, index * bins // count
            time, delay, gaps = self._edges[segment], self._delays[segment], self._gaps[segment]
            if not self._impulsive:
                drive = self._thrust(segment, size, most, roundings[index])
                if owed:
                    drive, apart[[0, 1]] = self._behind(segment, drive, *owed[index])
                    apart[[3, 4]], until = apart[[0, 1]], time + 1
                    self._shift(tube, curving, -gains[index], most)
            elif size:
                far, fast = execution.jump(size, delay)
                middle = 0.5 * seconds(delay) * (self._centred and not curving.on)
                if middle:
                    far += far * roundings[index] / size - middle * most
                tube.map(_fired(gains[index], middle))
                tube.add(bins + slot, (far, fast + roundings[index]), 0.0, VELOCITY)
                if curving.on:
                    own = np.array([0.0, self._nominal[segment]])
                    curving.jump(own, np.array([far, fast + roundings[index] + most]), most)
                if delay or execution.actuator.takes_time:
                    # Until the impulse has ended, the truth lags behind the on-time trajectory.
                    apart[[0, 1, 3, 4]] = execution.during(size, delay) * 2
                    until = execution.ends(time + delay, size)
            kept[index] = tube.shapes
            where = self._segments, segment, slot
            table[index] = carry(tube, curving, where, steps[index], drive, gaps)
            if owed:
                self._shift(tube, curving, gains[index], most)
            if time < until:
                table[index] += apart
            if segment + 1 in exits:
                beyond = curving.beyond(segment, np.array(gaps)).tolist()
                leaving.append(self._leaving(tube, beyond, (len(start) - 2) * bool(first)))
        shapes = _with_thrust(kept, gains * (not self._impulsive))
        errors = table[:, :2], table[:, 2], table[:, 3:5], table[:, 6:]
        reach_sets = ReachSets(np.arange(first, first + count), shapes, *errors, feedback, sizes)
        return Stage(reach_sets, leaving, straightened is not None)

    def _leaving(self, tube: EllipsoidSum, beyond: Radii, steered: int) -> Array:
        """The error's ellipsoids, with two balls `beyond` them.

        Feedback has left little of the first few, which are `steered`, so they become one.
        """
        shapes = ellipsoids.with_balls(tube.shapes[:, :6, :6], *beyond)
        if not steered:
            return shapes[shapes.any(axis=(1, 2))]
        left = ellipsoids.merged(shapes[:steered], self.time_scale)
        return np.concatenate((left[None], shapes[steered:]))

    def _straightened(self, entry: Entry, first: int, curving: Curving) -> Entry | None:
        """The entry of z, if the stage is to begin with the turn that its estimate shows."""
        reference = self._segments.path[0, first].copy()
        reference[3:] -= self._plan.commands[first] * self._impulsive
        moved = curving.seen(reference, entry.shapes, np.array(entry.error))
        if moved is None:
            return None
        return replace(entry, shapes=ellipsoids.with_balls(entry.shapes, *moved.tolist()))

    def estimate_error(self, reach_sets: ReachSets, end: int, age: int) -> Radii:
        """The radii of the estimate's error at the segment `end`, after these `reach_sets`."""
        segments, count = self._segments, end - int(reach_sets.segments[0])
        ball = self._since_fix(reach_sets, end, age)
        # The observer's defect depends on its speed, which is assumed and then checked.
        speed = segments.top_speed + float(reach_sets.radii[:count, 1].max())
        assumed = _ROOM * (speed + ball(0.0)[1])
        command = self._parts * float(reach_sets.sizes[:count].max())
        position, velocity = ball(observer_defect(self._mission, assumed, command))
        if not speed + velocity <= assumed:
            return math.inf, math.inf
        if (alignment := self._mission.alignment) is None:
            return position, velocity
        sizes = self._segments.offsets[end - 1] + reach_sets.radii[end - 1 - reach_sets.segments[0]]
        far, fast = (alignment.estimate_angle * sizes).tolist()
        return position + far, velocity + fast

    def _since_fix(self, reach_sets: ReachSets, end: int, age: int) -> Callable[[float], Radii]:
        """By the observer's defect: the ball from a fix no older than `age`, and errors since."""
        segments, station = self._segments, self._mission.station
        actuator, span = self._mission.actuator, seconds(age) + 2.0 * self._lag
        since = self._edges[end] - age - actuator.timing_error - self._owing
        missed, farthest, fastest = self._window(reach_sets, since, end)
        # The observer's own rounding, and that of the target that it flies about.
        stored = stored_states(self._mission, seconds(age), segments.pull, segments.damping)
        if actuator.takes_time:
            span += seconds(actuator.longest_burn) + 3.0 * self._lag if self._lag else 0.0
        coarse, slow = (stored * segments.rounding[end - 1]).tolist()
        far, fast = station.limits_within(farthest + self._lag * fastest, fastest)
        radii = far + coarse, fast + missed + slow
        stale = fresh_errors(self._mission, segments.pull, segments.damping)[0]
        slope = self._mission.disturbance_gradient + segments.bounds[2] * stale
        forcing, rates = segments.disturbance + slope * farthest, (segments.pull, segments.damping)
        if not segments.uneven:
            return lambda defect: grown(radii, span, *rates, forcing + defect)
        # Only the window itself is known to lie in this stage's neighbourhoods.
        window = slice(min(self._plan.segment_at(self._edges[end] - age), end - 1), end)
        second = float(segments.local[window, 2].max())
        slope = self._mission.disturbance_gradient + second * stale
        within = segments.disturbance + slope * farthest

        def ball(defect: float) -> Radii:
            around = span - seconds(age), *rates, forcing + defect
            inner = segments.grown_within(grown(radii, *around), window, age, within + defect)
            return grown(inner, *around)

        return ball

    def _window(self, reach_sets: ReachSets, since: int, end: int) -> tuple[float, float, float]:
        """From `since` to the segment `end`: the velocity that thrusters may miss, and the truth's
        range and speed about the target."""
        actuator, first = self._mission.actuator, int(reach_sets.segments[0])
        missed, farthest = self._pending if since < self._edges[0] else 0.0, 0.0
        fastest = 0.0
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
            # A fix may be from just before an edge of this segment's command.
            speed = self._segments.offsets[segment, 1] + reach_sets.radii[segment - first, 1]
            speed += (size + actuator.error(size)) * (1.0 if self._impulsive else self._lag)
            fastest = max(fastest, float(speed) + self._pending * (since < self._edges[0]))
            if not self._impulsive:
                missed += actuator.error(size) * overlap + self._at_edges(size, overlap)
            elif over >= since:
                missed += actuator.error(size) + actuator.pending(size)
        return missed, farthest, fastest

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
            parts = sizes
            sizes = np.where(sizes * LEEWAY < 0.5 * minimum, sizes, np.maximum(sizes, minimum))
            if self._owing:
                # A sum of parts is rounded, and those may cancel.
                own = self._plan.burns[segments] == self._edges[0]
                summed = np.minimum(parts, 0.5 * minimum)
                roundings = np.where(own, roundings, summed).tolist()
                sizes = np.where(own, sizes, parts + summed)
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

    def _thrust(self, segment: int, size: float, feedback: float, rounding: float) -> Drive:
        """In the first burn the input tolerance is added to the thrust, and no map carries it."""
        forcing, steering = self._mission.actuator.error(size) + rounding, feedback
        if self._plan.burns[segment] == self._edges[0]:
            missed = self._nominal.item(segment) if self._owing else 0.0
            forcing, steering = forcing + feedback + missed, 0.0
        if not self._lag:
            return Drive(forcing, steering)
        pending = 2.0 * self._pending * (segment == 0) + self._at_edges(size, self._spans[segment])
        execution = self._segments.execution
        return Drive(
            forcing, steering, execution.parting(pending, 2 * execution.actuator.timing_error)
        )

    def _owed(self, first: int, sizes: Array, feedback: Array) -> list[tuple[float, float]]:
        """For each segment, the bounds on delta and on its integral; none if nothing is owed."""
        if not self._owing:
            return []
        error, delay, found = self._mission.actuator.error, seconds(self._owing) - self._period, []
        recent: list[tuple[int, float]] = []
        for segment, (size, most) in enumerate(np.column_stack((sizes, feedback)).tolist(), first):
            later = bool(self._plan.burns[segment] != self._edges[0])
            part, own = (size + error(size)) * later, (size + error(size) - 0.5 * most) * later
            recent = [each for each in recent if each[0] > self._edges[segment]]
            earlier, span = max((each[1] for each in recent), default=0.0), self._spans[segment]
            left = min(span, delay) * (delay - 0.5 * min(span, delay))
            found.append((delay * (own + earlier), delay * own * span + earlier * left))
            recent.append((self._edges[segment + 1] + self._owing, part))
        return found

    def _shift(self, tube: EllipsoidSum, curving: Curving, gain: Array, feedback: float) -> None:
        """Give or take back half the feedback that may be owed."""
        half = 0.5 * (seconds(self._owing) - self._period)
        if gain.any():
            tube.map(_fired(half * gain, 0.0))
            curving.jump(np.zeros(2), np.array([0.0, half * feedback]), half * feedback)

    def _behind(
        self, segment: int, drive: Drive, owed: float, distance: float
    ) -> tuple[Drive, Radii]:
        """The drive with thrust that is owed, and how far the truth is from that tube."""
        execution, span = self._segments.execution, self._edges[segment + 1] - self._edges[segment]
        jump, (far, fast) = execution.behind(distance, span)
        pending = 6.0 * execution.actuator.pending(4.0 * owed / self._period)
        edges = execution.parting(pending, 2 * execution.actuator.timing_error)
        position, velocity = (np.add(drive.outside, jump) + edges).tolist()
        return drive._replace(outside=(position, velocity)), (far, fast + owed)

    def _at_edges(self, size: float, span: float) -> float:
        """The delta-v pending at both edges of each sample in `span` seconds, and of two more."""
        return 2.0 * (span / self._period + 2.0) * self._mission.actuator.pending(size)


def time_scale_of(mission: Mission, plan: Plan) -> float:
    """In a merge of ellipsoids, a distance weighs as the speed that covers it in this time (s)."""
    stage = float(np.diff(plan.starts).max(initial=0)) / 1e9 or float(plan.spans.sum())
    return 1.0 / math.sqrt(model_of(mission.dynamics).typical_gradient / 2.0 + 1.0 / stage**2)


def stored_states(mission: Mission, age: float, pull: float, damping: float) -> float:
    """How often the observer rounds its state, from a fix until it is `age` seconds old."""
    period = seconds(mission.timers.sample_period)
    rate = 1.0 / period + 60.0 * math.sqrt(pull + damping**2)
    return 2.0 + (rate + 2.0 / period if mission.actuator.takes_time else rate) * age


def fresh_errors(
    mission: Mission, pull: float, damping: float, *, at_samples: bool = False
) -> Radii:
    """With relative fixes, how far the target is from the path of a fix that is not overdue.

    That holds until the next execution time, or only `at_samples`.
    """
    for each in mission.tracking if mission.station.relative else ():
        if each.body == TARGET:
            wait = Schedule(mission.timers).waiting_age(
                mission.timers.sample_period * (not at_samples)
            )
            jumps = 2.0 * -(-wait // each.interval)
            radii = jumps * each.position_limit, jumps * each.velocity_limit
            position, velocity = grown(radii, seconds(wait), pull, damping, 0.0)
            return position + each.position_limit, velocity + each.velocity_limit
    return 0.0, 0.0


def _fired(gain: Array, late: float) -> Array:
    """The map of the pair at an impulse whose feedback is so many seconds late."""
    jump = np.eye(12)
    jump[:3, 6:] -= late * gain
    jump[3:6, 6:] = gain
    return jump


def _with_thrust(pairs: Array, gains: Array) -> Array:
    """Turn each segment's ellipsoids of the pair into those of the error and the feedback."""
    views = np.zeros((len(gains), 1, 9, 12))
    views[:, 0, :6, :6], views[:, 0, 6:, 6:] = np.eye(6), gains
    shapes: Array = views @ pairs @ views.swapaxes(-1, -2)
    return shapes
