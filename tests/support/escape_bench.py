"""Flies one escape alone against its worst errors, with a plant and constraints of its own."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from rit_cbf import SECOND, BodyFix, Command, Measurement, Status
from rit_cbf.constraints.barriers import HalfSpaces, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.dynamics import EARTH_MU, DoubleIntegrator, Gravity
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.station import Station
from rit_cbf.model.timers import Timers, nanoseconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import TightTube
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan, sealed
from rit_cbf.verifier.escape.proof import Prover

SAMPLE, SEGMENT, END = 10, 40, 1000
FACES = np.vstack((np.eye(3), -np.eye(3)))
ZONE = np.array([30.0, 400.0, -20.0])
BODY_LIMITS = 3900.0, 4.5
"""They hold a target that is half a second ahead of its fixes."""


@dataclass(frozen=True)
class Case:
    """Times are in seconds. Every error is zero unless it is named.

    The reference has `burn` in every segment, or `only_at` one time. A `stage` of 0 has no gains.
    """

    impulsive: bool = True
    orbit: bool = True
    kind: str = "box"
    disturbance: float = 0.0
    thruster: float = 0.0
    fix: tuple = (0.0, 0.0)
    intervals: tuple = (200, 200)
    stage: int = 200
    patient: bool = False
    blackout: int = 0
    delay: int = 0
    latency: int = 0
    timing: float = 0.0
    burn: float = 0.0
    only_at: int | None = None
    gap: float = 0.0
    tolerance: float = 0.0
    drift: int = 0
    range: float = 0.0
    relative: bool = False
    gradient: float = 0.0
    tracked: bool = False
    minimum: float = 0.0
    fixed: float = 0.0
    acceleration: float = np.inf


@dataclass
class Errors:
    """For each sample, the costate that every error follows."""

    truth: np.ndarray
    fixes: np.ndarray
    thrusters: np.ndarray


@dataclass
class Log:
    """By sample: the truth about the real target, each command, and the fix of each stage."""

    offsets: list = field(default_factory=list)
    targets: list = field(default_factory=list)
    commands: dict = field(default_factory=dict)
    stages: dict = field(default_factory=dict)


def direction(vector):
    size = np.linalg.norm(vector)
    return vector / size * (1.0 - 1e-12) if size > 1e-100 else np.zeros(3)


class Bench:
    """A mission, and a plan for it that owes nothing to the search."""

    def __init__(self, case):
        self.case, self.mu = case, EARTH_MU * case.orbit
        self.target = np.array([6.8e6, 0, 0, 0, 5400.0, 5450.0]) * case.orbit
        self.start = self.target + np.array([0, 0.7, 0.7, 0, 0, 0]) * case.range
        self.path = [self.target]
        for _ in range((END + case.drift) // SAMPLE):
            self.path.append(self.step(self.path[-1], np.zeros(3), SAMPLE))
        self.steps = [self._transition(0.5 * (a + b)[:3]) for a, b in pairwise(self.path)]
        self.sizes = np.array({"box": [3e4] * 6, "zone": [1.0], "speed": [50.0]}[case.kind])
        self.plan = self._plan()

    def step(self, states, push, span):
        """The classical Runge-Kutta rule, in steps of at most 2.5 s."""

        def rate(state):
            position = state[..., :3]
            cube = ((position * position).sum(axis=-1, keepdims=True) + 1e-9) ** 1.5
            return np.concatenate((state[..., 3:], push - self.mu * position / cube), axis=-1)

        count = int(np.ceil(span / 2.5)) if self.mu else 1
        for length in [span / count] * count:
            first = rate(states)
            second = rate(states + 0.5 * length * first)
            third = rate(states + 0.5 * length * second)
            fourth = rate(states + length * third)
            states = states + length / 6.0 * (first + 2.0 * (second + third) + fourth)
        return states

    def kappa(self, offset, target):
        place, speed = offset[:3], offset[3:]
        if self.case.orbit and not self.case.tracked:
            spin = np.cross(target[:3], target[3:]) / (target[:3] @ target[:3])
            radial, normal = direction(target[:3]), direction(spin)
            axes = np.array([radial, np.cross(normal, radial), normal])
            place, speed = axes @ place, axes @ (speed - np.cross(spin, place))
        if self.case.kind == "box":
            return FACES @ place - self.sizes
        if self.case.kind == "zone":
            return self.sizes - np.linalg.norm(place - ZONE)
        return np.linalg.norm(speed) - 1e-4 * np.linalg.norm(place) - self.sizes

    def mission(self):
        case = self.case
        dynamics = Gravity(min_radius=6.7e6) if case.orbit else DoubleIntegrator()
        target = Ephemeris(dynamics, self.target)
        if case.kind == "box":
            barrier = HalfSpaces(FACES, self.sizes)
        elif case.kind == "zone":
            barrier = KeepOut.spheres(self.sizes, ZONE)
        else:
            barrier = SpeedLimit(self.sizes.item(), 1e-4)
        frame = OrbitFrame() if case.orbit and not case.tracked else None
        names = tuple(map(str, range(len(self.sizes))))
        dwell = 35 * (case.acceleration < np.inf)
        timers = SAMPLE, *case.intervals, dwell, case.blackout, case.delay, case.latency
        tracking = Tracking(TARGET, 200 * SECOND, *BODY_LIMITS, BODY_LIMITS)
        return Mission(
            dynamics,
            case.disturbance + 1e-9 * case.orbit,  # for the error of the plant's own integrator
            Actuator(
                case.impulsive,
                case.thruster,
                limit=30.0 * case.acceleration,
                timing_error=nanoseconds(case.timing),
                minimum=case.minimum,
                fixed_error=case.fixed,
                acceleration=case.acceleration,
            ),
            Timers(*(time * SECOND for time in timers)),
            Station(*case.fix, relative=case.relative),
            (Constraint(names, barrier, target, frame, drift_time=case.drift),),
            target,
            TightTube,
            disturbance_gradient=case.gradient,
            tracking=(tracking,) * case.tracked,
            duration=END // 2 * SECOND,
        )

    def fix(self, time, state, due):
        return Measurement(time * SECOND, state, *self.case.fix, due * SECOND)

    def body_fixes(self, time):
        if not self.case.tracked or time % 200:
            return []
        state, due = self.path[time // SAMPLE], (time + 200) * SECOND
        return [BodyFix(time * SECOND, TARGET, state, *BODY_LIMITS, due)]

    def knowledge(self, mission=None):
        """After the first fix."""
        knowledge = Knowledge(mission or self.mission())
        first = self.fix(0, self.start - self.target * self.case.relative, self.case.intervals[0])
        assert not knowledge.update(0, [first, *self.body_fixes(0)]).failures
        return knowledge

    def initial(self, knowledge=None, time=0):
        knowledge, time = knowledge or self.knowledge(), (time + self.case.delay) * SECOND
        belief = knowledge.observer.tracks[0].belief(time)
        return InitialSet(knowledge.mission, belief, knowledge.fix_due, time, np.inf)

    def proved(self):
        escape, review = Prover(self.initial()).prove(sealed(self.plan))
        assert escape, review.obstacle
        return escape

    @cached_property
    def escape(self):
        """The constraint is first drawn close, since a far one is judged by the radii alone."""
        loose = self.proved()
        room = loose.bounds.max(axis=0) * (1.0 - 1e-9) + 1e-3 * loose.reaches.max()
        self.sizes = self.sizes + room * (-1.0 if self.case.kind == "zone" else 1.0)
        return self.proved()

    def fly(self, escape, fixes, errors, until, dies=END, change=None):
        """Fly to the time `until`, with fixes at these times. The thrusters stop at `dies`.

        `change` may trade the flight for another at any sample.
        """
        case, log, knowledge = self.case, Log(), self.knowledge(escape.mission)
        flight, arrivals, pushes = Flight(escape), {}, []
        ahead = self.step(self.target, np.zeros(3), 0.5) if case.tracked else self.target
        bodies = np.array([self.start - self.target + ahead, ahead])
        bodies[0] += self._fix_error(errors.truth[0])
        for index, time in enumerate(range(0, until + 1, SAMPLE)):
            log.offsets.append(bodies[0] - bodies[1])
            log.targets.append(bodies[1])
            if time in fixes[:-1]:
                seen = bodies[0] - bodies[1] * case.relative + self._fix_error(errors.fixes[index])
                late = case.latency * (fixes.index(time) % 2)
                arrivals[time + late] = [self.fix(time, seen, fixes[fixes.index(time) + 1])]
            if time + case.delay < min(dies, END):
                events = arrivals.get(time, []) + self.body_fixes(time) * bool(time)
                assert not knowledge.update(time * SECOND, events).failures
                opportunity = Opportunity.at(time * SECOND, knowledge, fresh=False)
                flight = change(flight, knowledge, opportunity) if change else flight
                pushes += self._decide(flight, knowledge, opportunity, errors, log)
            if time >= dies and case.acceleration < np.inf:
                pushes = []
            costate = errors.truth[index] + errors.truth[index + 1]
            bodies = self._move(bodies, time, pushes, direction(costate[3:]))
        return log

    def worst_errors(self, log, row, until):
        """The costate of the closed loop of this flight, for one row at the time `until`.

        With no row, it is for the distance from the reference.
        """
        offset, target = log.offsets[until // SAMPLE], log.targets[until // SAMPLE]
        nudges, estimate = np.diag([1e-2] * 3 + [1e-5] * 3), np.zeros(6)
        if row is None:
            truth = np.append(direction((offset - self.reference[until])[:3]), np.zeros(3))
        else:
            ends = [[self.kappa(offset + way * n, target)[row] for n in nudges] for way in (1, -1)]
            truth = np.subtract(*ends) / nudges.diagonal()
        errors, by_stage, aim = Errors(*np.zeros((3, len(self.path) + 1, 6))), {}, truth
        for index in reversed(range(until // SAMPLE)):
            time, (forward, held) = index * SAMPLE, self.steps[index]
            errors.truth[index + 1] = truth
            lever = forward[:, 3:] if self.case.impulsive else held
            errors.thrusters[index] = np.append(truth @ forward[:, :3], truth @ lever)
            stage = max((start for start in log.stages if start <= time), default=None)
            if stage is not None and time in log.commands:
                gain = self.gains[stage][(time - stage) // SEGMENT]
                by_stage[stage] = by_stage.get(stage, 0.0) + (truth + estimate) @ lever @ gain
            truth, estimate = truth @ forward, estimate @ forward
            if time in log.stages:
                estimate = estimate + by_stage.get(time, 0.0)
            if time in log.stages.values():
                errors.fixes[index], truth, estimate = estimate, truth + estimate, np.zeros(6)
                # Feedback may cancel it. Rounding would then aim, and each processor differently.
                truth = truth + 1e-9 * aim
        errors.truth[0] = truth
        return errors

    def random_errors(self, rng):
        return Errors(*rng.normal(size=(3, len(self.path) + 1, 6)))

    def _fix_error(self, costate):
        position, velocity = self.case.fix
        return np.append(position * direction(costate[:3]), velocity * direction(costate[3:]))

    def _decide(self, flight, knowledge, opportunity, errors, log):
        """Ask the flight for its command. Returns what the thrusters make of it, and when."""
        case, time, plan = self.case, opportunity.time // SECOND, flight.escape.plan
        command = flight.advance(opportunity.time, knowledge, allowed=opportunity.open)
        assert command is not None, f"the escape was lost at {time} s"
        fix = knowledge.fix.time // SECOND
        if opportunity.time in plan.gains and fix not in log.stages.values():
            log.stages[time] = fix
        costate = errors.thrusters[time // SAMPLE]
        if plan.burns[plan.segment_at(opportunity.time)] == plan.edges[0]:
            command = command + plan.tolerance * direction(costate[3:])
        assert flight.admits(command)
        if not command.any():
            return []
        assert opportunity.open
        log.commands[time] = command
        knowledge.ledger.issue(Command(time, opportunity.time, command, Status.CERTIFIED))
        size = np.linalg.norm(command)
        assert size >= case.minimum
        real = command + (case.thruster * size + case.fixed) * direction(costate[3:])
        if case.acceleration < np.inf:
            start = time - case.timing * np.sign(costate[:3] @ real)
            span = np.ceil(1e3 * size / case.acceleration) / 1e3
            return [(start, start + span, real / span)]
        if case.impulsive:
            return [(time - case.timing * np.sign(costate[:3] @ real), None, real)]
        longer = case.timing * np.sign(costate[3:] @ real)
        return [(time - longer, time + SAMPLE + longer, real)]

    def _move(self, bodies, time, pushes, disturbed):
        cuts = {edge for push in pushes for edge in push[:2] if edge and 0 < edge - time < SAMPLE}
        for first, last in pairwise(sorted({time, time + SAMPLE, *cuts})):
            bodies, thrust = bodies.copy(), np.zeros((2, 3))
            for start, end, real in pushes:
                if end is None:
                    bodies[0, 3:] += real * (start == first)
                else:
                    thrust[0] += real * (start <= first < end)
            offset = bodies[0] - bodies[1]
            reach = np.linalg.norm(offset[:3]) - (last - first) * np.linalg.norm(offset[3:])
            thrust[0] += (self.case.disturbance + self.case.gradient * max(reach, 0.0)) * disturbed
            bodies = self.step(bodies, thrust, last - first)
        return bodies

    def _transition(self, position):
        """Over one sample: the transition matrix, and the effect of a held thrust."""
        system, distance = np.eye(9, k=3), np.linalg.norm(position) + 1e-9
        radial = position / distance
        system[3:6, :3] = self.mu / distance**3 * (3.0 * np.outer(radial, radial) - np.eye(3))
        both = expm(SAMPLE * system)
        return both[:6, :6], both[:6, 6:]

    def _plan(self):
        case = self.case
        first = self.initial().schedule.usable(case.intervals[0] * SECOND) // SECOND
        grid = [
            time for time in range(first % SEGMENT, END, SEGMENT) if time >= case.delay + SEGMENT
        ]
        starts = range(first, END, SEGMENT if case.patient else case.stage or END)
        self.gains = {start: self._gains(start) for start in starts} if case.stage else {}
        # Under thrust, some segments begin within a sample.
        cuts = [] if case.impulsive else [time + 13 for time in grid[:-1:3]]
        edges = np.array(sorted([case.delay, *grid, *cuts, END]))
        owners = np.array([case.delay, *grid])[np.searchsorted(grid, edges[:-1], "right")]
        turn = 2.0 * np.pi * owners / 160.0
        commands = case.burn * np.column_stack((np.cos(turn), np.sin(turn), np.cos(2.0 * turn)))
        burns = np.where(owners + SEGMENT <= END, owners * SECOND, NO_BURN)
        commands[(burns == NO_BURN) | (owners != (case.only_at or owners))] = 0.0
        gains = {
            start * SECOND: gain[(owners[owners >= start] - start) // SEGMENT]
            for start, gain in self.gains.items()
        }
        states = self._reference(edges, commands)
        patience = SEGMENT * SECOND * case.patient
        return Plan(edges * SECOND, burns, commands, states, gains, patience, case.tolerance, 4, 2)

    def _reference(self, edges, commands):
        """The start of each segment. Notes the offset from the target at each sample on the way."""
        case, states, self.reference = self.case, [], {}
        bodies = np.array([self.start, self.target])
        bodies = self.step(bodies, np.zeros(3), case.delay) if case.delay else bodies
        for (first, last), command in zip(pairwise(edges.tolist()), commands, strict=True):
            bodies = bodies + case.gap * np.array([[1.0, 0, 0, 0, 0.01, 0], [0.0] * 6])
            states.append(bodies[0] - bodies[1] * case.relative)
            bodies[0, 3:] += command * case.impulsive
            thrust = np.array([command * (not case.impulsive), np.zeros(3)])
            samples = range(first - first % SAMPLE + SAMPLE, last, SAMPLE)
            for start, end in pairwise([first, *samples, last]):
                bodies = self.step(bodies, thrust, end - start)
                self.reference[end] = bodies[0] - bodies[1]
        return np.array(states)

    def _gains(self, start):
        """The least commands that undo an offset within the shortest stage, by whole segment."""
        segments = min(self.case.stage, END - start) // SEGMENT
        effects = np.eye(6, 6 + 3 * segments)
        for index in range(segments * SEGMENT // SAMPLE):
            forward, held = self.steps[start // SAMPLE + index]
            segment, within = divmod(index * SAMPLE, SEGMENT)
            effects = forward @ effects
            lever = forward[:, 3:] * (not within) if self.case.impulsive else held
            effects[:, 6 + 3 * segment : 9 + 3 * segment] += lever
        gains = np.zeros((END // SEGMENT + 1, 3, 6))
        if segments > 1:
            gains[:segments] = (-np.linalg.pinv(effects[:, 6:]) @ effects[:, :6]).reshape(-1, 3, 6)
        return gains


def schedule(case, rng):
    """The times of the fixes after the first: each interval is the shortest or the longest."""
    times = [case.intervals[0]]
    while times[-1] <= END + case.drift:
        times.append(times[-1] + int(rng.choice(case.intervals)))
    return times


def nearness(bench, escape, log, since=0, dies=END):
    """Check a flight against its proof. Returns its largest shares of three of the bounds."""
    plan, shares = escape.plan, np.zeros(3)
    for time in bench.reference:
        if time % SAMPLE or not since < time < len(log.offsets) * SAMPLE:
            continue
        offset, target = log.offsets[time // SAMPLE], log.targets[time // SAMPLE]
        segment = plan.segment_at(min(time, dies) * SECOND - 1)
        # Near an edge that is off its time, the bounds of either side may be the ones that hold.
        segments = slice(segment, segment + 1 + bool(bench.case.timing))
        kappa, bounds = bench.kappa(offset, target), escape.bounds[segments].max(axis=0)
        assert (kappa <= bounds).all(), f"at {time} s, kappa is {kappa} and its bound {bounds}"
        middle = bench.kappa(bench.reference[time], target)
        if time <= dies:
            distance = np.linalg.norm((offset - bench.reference[time])[:3])
            shares[1] = max(shares[1], distance / escape.reaches[segments].max())
        if time <= dies or not (bench.case.burn or bench.case.gap):
            shares[0] = max(shares[0], ((kappa - middle) / (bounds - middle + 1e-300)).max())
    for time, command in log.commands.items():
        if time >= since:
            size = escape.sizes[plan.segment_at(time * SECOND)]
            shares[2] = max(shares[2], np.linalg.norm(command) / size)
    assert shares[1] <= 1.0, f"the truth is at {shares[1]} of its reach"
    assert shares[2] <= 1.0 + 1e-9, f"a command is at {shares[2]} of its size"
    return shares


def attack(case, rng, rounds, wanted=(0.0, 0.0)):
    """The largest shares of `bounds`, `reaches` and `sizes` that the worst errors come to.

    While the first two are short of what is `wanted`, it goes on for some more rounds.
    """
    bench, found = Bench(case), []
    escape = bench.escape
    while len(found) < rounds or (len(found) < 12 and (np.max(found, axis=0)[:2] < wanted).any()):
        row, fixes = rng.integers(len(bench.sizes)), schedule(case, rng)
        ends = escape.plan.edges[1:] // SECOND
        aims = np.flatnonzero((ends % SAMPLE == 0) & (ends > 400))
        until = int(ends[aims[escape.bounds[aims, row].argmax()]])
        dies = until if case.drift else END
        until += case.drift
        log = bench.fly(escape, fixes, bench.random_errors(rng), until, dies)
        far = len(found) >= rounds and len(found) % 2 and not case.drift
        for aim in [None] * 3 if far else [row]:
            log = bench.fly(escape, fixes, bench.worst_errors(log, aim, until), until, dies)
        found.append(nearness(bench, escape, log, dies=dies))
    return np.max(found, axis=0)


def fronted(plan, initial):
    """The plan from an initial set at one of its edges, with the stages still to be fixed."""
    segment, first = plan.segment_at(initial.belief.time), initial.schedule.usable(initial.fix_due)
    return replace(
        plan,
        edges=plan.edges[segment:],
        burns=plan.burns[segment:],
        commands=plan.commands[segment:],
        states=plan.states[segment:],
        gains={start: gains for start, gains in plan.gains.items() if start >= first},
    )
