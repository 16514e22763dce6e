"""Flies one cycle alone against its worst errors, with a plant and an orbit frame of its own."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm

from escape_bench import FACES, ZONE, Case, direction
from rit_cbf import SECOND, Command, Measurement, Status
from rit_cbf.constraints.barriers import HalfSpaces, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.dynamics import (
    EARTH_J2,
    EARTH_MU,
    EARTH_RADIUS,
    DoubleIntegrator,
    Gravity,
)
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.station import Station
from rit_cbf.model.timers import FOREVER, Timers, nanoseconds
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import TightTube
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan, sealed
from rit_cbf.verifier.escape.proof import Prover
from worlds import NEAR_MOON

SAMPLE, SEGMENT = 10, 40


@dataclass(frozen=True)
class Orbit:
    """A target that starts at its perigee, `latitude` radians past its node."""

    eccentricity: float = 0.0
    j2: float = 0.0
    moon: bool = False
    inclination: float = 0.9
    latitude: float = 0.4
    perigee: float = 6.9e6

    @cached_property
    def gravity(self):
        return Gravity(min_radius=6.7e6, j2=self.j2, tides=NEAR_MOON.tides if self.moon else None)

    @cached_property
    def state(self):
        plane = np.array([[1, 0, 0], [0, np.cos(self.inclination), np.sin(self.inclination)]])
        cosine, sine = np.cos(self.latitude), np.sin(self.latitude)
        outward, along = np.array([[cosine, sine], [-sine, cosine]]) @ plane
        speed = np.sqrt(EARTH_MU * (1.0 + self.eccentricity) / self.perigee)
        return np.append(self.perigee * outward, speed * along)

    def pull(self, time, places):
        """The acceleration at places (..., 3). Only the moon's is the product's own."""
        square = (places * places).sum(axis=-1, keepdims=True)
        pull = -EARTH_MU * places / square**1.5
        if self.j2:
            shape = (1.0, 1.0, 3.0) - 5.0 * places[..., 2:] ** 2 / square
            pull = pull * (1.0 + 1.5 * self.j2 * EARTH_RADIUS**2 / square * shape)
        if self.moon:
            pull = pull + self.gravity.tides.field(np.asarray(time, float))(places)
        return pull

    @cache  # noqa: B019
    def path(self, end):
        """The states (6, N) as a function of the times."""

        def rate(time, state):
            return np.append(state[3:], self.pull(time, state[:3]))

        keys = {"rtol": 1e-13, "atol": 1e-9, "dense_output": True}
        return solve_ivp(rate, (0.0, end), self.state, "DOP853", **keys).sol


OBLATE = Orbit(j2=EARTH_J2)


def axes_of(states):
    """The orbit frames (N, 3, 3) of states (N, 6)."""
    normal = np.cross(states[:, :3], states[:, 3:])
    axes = np.stack((states[:, :3], np.cross(normal, states[:, :3]), normal), axis=1)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def frames_of(path, times):
    """What turns an inertial offset into (y, y'), (N, 6, 6), with R' by differences."""
    times = np.asarray(times, float)
    near = [axes_of(path(times + 0.5 * step).T) for step in range(-2, 3)]
    frames = np.zeros((len(times), 6, 6))
    frames[:, :3, :3] = frames[:, 3:, 3:] = near[2]
    frames[:, 3:, :3] = (near[0] - 8.0 * near[1] + 8.0 * near[3] - near[4]) / 6.0
    return frames


@dataclass(frozen=True)
class Hold(Case):
    """A `Case` that rests `range` along the track, or swings there by its `burn`.

    With no `orbit` there are no forces. The kinds `faces` and `ball` are in inertial axes.
    """

    orbit: Orbit | None = Orbit()
    fix: tuple = (0.01, 1e-5)
    dwell: int = 0
    limit: float = np.inf
    axes: tuple | None = None
    budget: float = np.inf
    window: tuple = (-np.inf, np.inf)
    flight: int = 4000


@dataclass
class Log:
    """The truth's inertial offset at each sample, and the commands by their times."""

    offsets: list = field(default_factory=list)
    commands: dict = field(default_factory=dict)


class CycleBench:
    """A mission, and a plan with a cycle that owes nothing to the search. Times are in seconds."""

    def __init__(self, case):
        self.case, orbit = case, case.orbit
        times = np.arange(0, case.flight + case.drift + 1000, SAMPLE)
        self.targets, self.frames, self.rate = (
            np.zeros((len(times), 6)),
            np.tile(np.eye(6), (len(times), 1, 1)),
            0.0,
        )
        if orbit:
            path = orbit.path(times[-1] + 1.0)
            self.targets, self.frames = path(times).T, frames_of(path, times)
            self.rate = np.sqrt(EARTH_MU * ((1.0 - orbit.eccentricity) / orbit.perigee) ** 3)
        system, rate = np.eye(9, k=3), self.rate
        system[[3, 3, 4, 5], [0, 4, 3, 2]] = 3.0 * rate**2, 2.0 * rate, -2.0 * rate, -(rate**2)
        both = expm(SAMPLE * system)
        self.forward = both[:6, :6]
        self.lever = self.forward[:, 3:] if case.impulsive else both[:6, 6:]
        self.rest = np.array([0.0, case.range, 0.0, 0.0, 0.0, 0.0])
        sizes = {"box": [3e4] * 6, "faces": [3e4] * 6, "speed": [50.0]}
        self.sizes = np.array(sizes.get(case.kind, [1.0]))
        self.gains, self.swing, self.reference = self._stage()

    def kappa(self, offsets, index):
        """For inertial offsets (N, 6) at these samples."""
        kind, turned = self.case.kind, (self.frames[index] @ offsets[..., None])[..., 0]
        distance, speed = np.linalg.norm(turned.reshape(-1, 2, 3), axis=-1).T[..., None]
        if kind in ("box", "faces"):
            return (turned if kind == "box" else offsets)[:, :3] @ FACES.T - self.sizes
        if kind == "zone":
            return self.sizes - np.linalg.norm(turned[:, :3] - ZONE, axis=-1, keepdims=True)
        return self.sizes - distance if kind == "ball" else speed - 1e-4 * distance - self.sizes

    def mission(self):
        case, orbit = self.case, self.case.orbit
        dynamics = orbit.gravity if orbit else DoubleIntegrator()
        target = Ephemeris(dynamics, orbit.state) if orbit else FixedPoints(np.zeros(3))
        if case.kind in ("box", "faces"):
            barrier = HalfSpaces(FACES, self.sizes)
        elif case.kind == "speed":
            barrier = SpeedLimit(self.sizes.item(), 1e-4)
        else:
            barrier = KeepOut.spheres(self.sizes, ZONE * (case.kind == "zone"))
        frame = OrbitFrame() if orbit and case.kind not in ("faces", "ball") else None
        names = tuple(map(str, range(len(self.sizes))))
        timers = SAMPLE, *case.intervals, case.dwell, case.blackout, case.delay, case.latency
        return Mission(
            dynamics,
            case.disturbance + 1e-9,  # for the error of the plant's own integrator
            Actuator(
                case.impulsive,
                case.thruster,
                limit=min(case.limit, 30.0 * case.acceleration),
                budget=case.budget,
                timing_error=nanoseconds(case.timing),
                minimum=case.minimum,
                fixed_error=case.fixed,
                axes=case.axes and AxisLimits(case.axes, target if orbit else None),
                acceleration=case.acceleration,
            ),
            Timers(*(time * SECOND for time in timers)),
            Station(*case.fix, relative=case.relative),
            (Constraint(names, barrier, target, frame, window=case.window, drift_time=case.drift),),
            target,
            TightTube,
            disturbance_gradient=case.gradient,
            duration=500 * SECOND,
        )

    def knowledge(self, mission=None):
        """After the first fix."""
        knowledge, state = Knowledge(mission or self.mission()), self._inertial(self.rest, 0)
        assert not knowledge.update(0, [self._fix(0, state, self.case.intervals[0])]).failures
        return knowledge

    def initial(self, knowledge=None, time=0):
        knowledge, time = knowledge or self.knowledge(), (time + self.case.delay) * SECOND
        belief = knowledge.observer.tracks[0].belief(time)
        return InitialSet(knowledge.mission, belief, knowledge.fix_due, time, self.case.budget)

    @cached_property
    def plan(self):
        """A coast to the first fix, and then stages that are all alike in the orbit frame."""
        case, longest = self.case, self.mission().timers.longest_gap // SECOND
        first = case.intervals[0] + case.latency + case.delay
        spacing = SEGMENT if case.patient else case.stage
        start = first + -(-2 * longest // spacing) * spacing
        end = start + (longest + 200 if case.patient else case.stage + SEGMENT)
        edges = np.array([*range(first, case.delay, -SEGMENT)[:0:-1], *range(first, end, SEGMENT)])
        edges = np.unique([case.delay, *edges, edges[-1] + SEGMENT])
        commands, states = np.zeros((len(edges) - 1, 3)), np.zeros((len(edges) - 1, 6))
        for segment, time in enumerate(edges[:-1].tolist()):
            since = (time - first) % spacing * (time >= first)
            states[segment] = self._inertial(self.reference[since // SAMPLE], time // SAMPLE)
            states[segment] += self.targets[time // SAMPLE] * (not case.relative)
            if time >= first:
                commands[segment] = self.swing[since // SEGMENT] @ self._axes(time - since, since)
        gains = {}
        for time in range(first, edges[-1], spacing):
            turned = [self._axes(time, k * SEGMENT).T @ gain for k, gain in enumerate(self.gains)]
            gains[time * SECOND] = np.array(turned) @ self.frames[time // SAMPLE]
        burns = np.where(edges[:-1] >= first, edges[:-1] * SECOND, NO_BURN)
        lasts = case.budget < np.inf or (case.orbit and (case.orbit.j2 or case.orbit.moon))
        cycle = start * SECOND, (case.flight + 200) * SECOND if lasts else FOREVER
        patience = SEGMENT * SECOND * case.patient
        return Plan(
            edges * SECOND, burns, commands, states, gains, patience, 0.0, 4, 2, cycle=cycle
        )

    def prove(self, plan=None, initial=None):
        return Prover(initial or self.initial()).prove(sealed(plan or self.plan))

    def proved(self, plan=None):
        escape, review = self.prove(plan)
        assert escape, review.obstacle
        return escape

    @cached_property
    def escape(self):
        """The constraint is first drawn close, since a far one is judged by the radii alone."""
        loose, kind, far = self.proved(), self.case.kind, self.sizes
        if kind == "faces":
            self.sizes = np.full(6, self.case.range + 1.2 * loose.reaches.max())
        else:
            room = loose.bounds.max(axis=0) + 0.02 * (kind != "speed") * loose.reaches.max()
            self.sizes = self.sizes + 0.9999 * room * (-1.0 if kind in ("zone", "ball") else 1.0)
        close = self.prove()[0]
        self.sizes = self.sizes if close else far
        return close or loose

    def fixes(self, rng):
        """The times of those after the first: each interval is the shortest or the longest."""
        times = [self.case.intervals[0]]
        while times[-1] <= self.case.flight:
            times.append(times[-1] + int(rng.choice(self.case.intervals)))
        return times

    def fly(self, escape, fixes, errors, change=None):
        """`errors` are the costates of the truth, of a fix and of a command, in the orbit frame.

        `change` may trade the flight for another at any sample.
        """
        case, log, knowledge = self.case, Log(), self.knowledge(escape.mission)
        truths, seen, sent = (errors[:, :, None] @ self.frames)[:, :, 0]
        flight, arrivals, pushes = Flight(escape), {}, []
        offset = self._inertial(self.rest, 0) + self._fix_error(truths[0])
        for index, time in enumerate(range(0, case.flight, SAMPLE)):
            log.offsets.append(offset)
            if time in fixes:
                number, state = fixes.index(time), offset + self._fix_error(seen[index])
                arrival = time + case.latency * (number % 3 > 0)
                arrivals[arrival] = [self._fix(time, state, fixes[number + 1])]
            assert not knowledge.update(time * SECOND, arrivals.get(time, [])).failures
            now = Opportunity.at(time * SECOND, knowledge, fresh=False)
            flight = change(flight, knowledge, now) if change else flight
            pushes = pushes[-2:] + self._decide(flight, knowledge, now, sent, log)
            offset = self._move(
                offset, time, pushes, direction(truths[index : index + 2, 3:].sum(0))
            )
        return log

    def stages(self, plan, fixes):
        """By its time, the fix of each stage, as the timers alone decide it."""
        case, first = self.case, int(plan.starts[0]) // SECOND
        usable = [fix + case.delay + case.latency * (k % 3 > 0) for k, fix in enumerate(fixes)]
        times = range(first, case.flight, case.stage)
        if case.patient:
            times = [first + max(-(-(time - first) // SEGMENT), 0) * SEGMENT for time in usable]
        return {time: fixes[np.searchsorted(usable, time, "right") - 1] for time in times}

    def worst_errors(self, stages, rng):
        """The costates of the closed loop, for a row that is drawn anew every few stages."""
        case, errors = self.case, np.zeros((3, len(self.targets), 6))
        truth, estimate, steered = np.zeros((3, 6))
        starts, aimed = np.array(list(stages)), np.inf
        for index in reversed(range(case.flight // SAMPLE - 1)):
            time = index * SAMPLE
            if aimed - time > 3 * max(case.stage, case.intervals[1]) + 10:
                aimed, (estimate, steered) = time, np.zeros((2, 6))
                truth = aim = self._aim(rng)
            errors[0, index + 1] = truth
            errors[2, index] = np.append(truth @ self.forward[:, :3], truth @ self.lever)
            since = time - starts[starts <= time].max(initial=-(10**9))
            if since // SEGMENT < len(self.gains) and not (case.impulsive and since % SEGMENT):
                steered = steered + (truth + estimate) @ self.lever @ self.gains[since // SEGMENT]
            truth, estimate = truth @ self.forward, estimate @ self.forward
            if time in stages:
                estimate, steered = estimate + steered, np.zeros(6)
            if time in stages.values():
                # Feedback may cancel it. Rounding would then aim, and each processor differently.
                errors[1, index], truth = estimate, truth + estimate + 1e-9 * aim
                estimate = np.zeros(6)
        return errors

    def drifted(self, log, first, rng):
        """The largest kappa on drifts from some samples, each under a push along the track."""
        case, worst = self.case, -np.inf
        for index in rng.integers(first, len(log.offsets), 6).tolist():
            offset, way = log.offsets[index], rng.choice([-1.0, 1.0])
            for later in range(index, index + case.drift // SAMPLE):
                offset = self._move(offset, later * SAMPLE, [], way * self.frames[later, 1, :3])
                worst = np.maximum(worst, self.kappa(offset[None], [later + 1])[0])
        return worst

    def _aim(self, rng):
        """The gradient of a row at rest, in the orbit frame."""
        kind, place = self.case.kind, self.rest[:3]
        if kind == "speed":
            return np.append(np.zeros(3), rng.normal(size=3))
        ways = {"zone": ZONE - place, "ball": -place, "faces": place}
        return np.append(direction(ways.get(kind, FACES[rng.integers(6)])), np.zeros(3))

    def _stage(self):
        """In the orbit frame: the gains, a swing that returns, and the states along that."""
        case, count = self.case, self.case.stage // SEGMENT
        effects = [np.eye(6, 6 + 3 * count)]
        for index in range(case.stage // SAMPLE):
            segment, within = divmod(index * SAMPLE, SEGMENT)
            effects.append(self.forward @ effects[-1])
            if not (case.impulsive and within):
                effects[-1][:, 6 + 3 * segment : 9 + 3 * segment] += self.lever
        inverse, turn = np.linalg.pinv(effects[-1][:, 6:]), 2.0 * np.pi * np.arange(count) / count
        swing = case.burn * np.column_stack((np.cos(turn), np.sin(turn), np.cos(2 * turn))).ravel()
        swing -= inverse @ (effects[-1] @ np.append(self.rest, swing) - self.rest)
        gains = (-inverse @ effects[-1][:, :6]).reshape(-1, 3, 6)
        return gains, swing.reshape(-1, 3), np.array(effects) @ np.append(self.rest, swing)

    def _axes(self, start, since):
        """A circle's, for the command that is due so long after a stage begins."""
        angle = self.rate * (since + 0.5 * SEGMENT * (not self.case.impulsive))
        turn = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        return block_diag(turn, 1.0) @ self.frames[start // SAMPLE, :3, :3]

    def _inertial(self, state, index):
        return np.linalg.solve(self.frames[index], state)

    def _fix(self, time, offset, due):
        state = offset + self.targets[time // SAMPLE] * (not self.case.relative)
        return Measurement(time * SECOND, state, *self.case.fix, due * SECOND)

    def _fix_error(self, costate):
        """A little is left for the difference between this target's path and the model's."""
        position, velocity = np.subtract(self.case.fix, (1e-3, 1e-6))
        return np.append(position * direction(costate[:3]), velocity * direction(costate[3:]))

    def _decide(self, flight, knowledge, now, costates, log):
        """Ask the flight for its command. Returns what the thrusters make of it, and when."""
        case, time = self.case, now.time // SECOND
        command = flight.advance(now.time, knowledge, allowed=now.open)
        assert command is not None, f"the escape was lost at {time} s"
        assert flight.verdict(command, now.rest if command.any() else now.wait).certified
        if not command.any():
            return []
        assert now.open
        assert now.admissible.holds(command, now.limit)
        log.commands[time] = command
        knowledge.ledger.issue(Command(time, now.time, command, Status.CERTIFIED))
        size, costate = np.linalg.norm(command), costates[time // SAMPLE]
        real = command + (case.thruster * size + case.fixed) * direction(costate[3:])
        start = time - case.timing * np.sign(costate[:3] @ real)
        if case.acceleration < np.inf:
            span = np.ceil(1e3 * size / case.acceleration) / 1e3
            return [(start, start + span, real / span)]
        if case.impulsive:
            return [(start, None, real)]
        longer = case.timing * np.sign(costate[3:] @ real)
        return [(time - longer, time + SAMPLE + longer, real)]

    def _move(self, offset, time, pushes, disturbed):
        """Over one sample, by the classical Runge-Kutta rule. The target starts on its path."""
        case, target = self.case, self.targets[time // SAMPLE]
        bodies, orbit = np.array([target + offset, target]), case.orbit
        cuts = {edge for push in pushes for edge in push[:2] if edge and 0 < edge - time < SAMPLE}
        for first, last in pairwise(sorted({time, time + SAMPLE, *cuts})):
            thrust, span, offset = np.zeros((2, 3)), last - first, bodies[0] - bodies[1]
            for start, end, real in pushes:
                if end is None:
                    bodies[0, 3:] += real * (start == first)
                else:
                    thrust[0] += real * (start <= first < end)
            reach = np.linalg.norm(offset[:3]) - span * np.linalg.norm(offset[3:])
            thrust[0] += (case.disturbance + case.gradient * max(reach, 0.0)) * disturbed
            rates = [np.zeros((2, 6))]
            for share in (0.0, 0.5, 0.5, 1.0):
                state = bodies + share * span * rates[-1]
                pull = orbit.pull(first + share * span, state[:, :3]) if orbit else 0.0
                rates.append(np.hstack((state[:, 3:], thrust + pull)))
            bodies = bodies + span / 6.0 * (rates[1] + 2.0 * (rates[2] + rates[3]) + rates[4])
        return bodies[0] - bodies[1]


def nearness(bench, escape, log, stages):
    """Check the stages of a cycle against its proof. Returns their largest share of its reach."""
    case, cycle, start = bench.case, escape.cycle, escape.plan.cycle[0] // SECOND
    begins = np.array([time for time in stages if time >= start])
    assert len(begins) >= 8
    index = np.arange(begins[0] // SAMPLE, len(log.offsets))
    offsets = np.array(log.offsets)[index]
    kappa = bench.kappa(offsets, index).max(axis=0)
    assert (kappa <= cycle.bounds).all(), f"kappa is {kappa}, and its bound {cycle.bounds}"
    for time, command in log.commands.items():
        if time >= begins[0]:
            since = time - begins[begins <= time].max()
            size = cycle.sizes[cycle.plan.segment_at((start + since) * SECOND)]
            assert np.linalg.norm(command) <= size * (1.0 + 1e-9)
    assert not case.impulsive or (np.diff(list(log.commands)) > case.dwell).all()
    spent = sum(map(np.linalg.norm, log.commands.values())) * (1 if case.impulsive else SAMPLE)
    assert spent <= escape.fuel or escape.plan.end == FOREVER
    since = (index - begins[begins.searchsorted(index * SAMPLE, "right") - 1] // SAMPLE) * (
        not case.patient
    )
    # Within a segment the product's reference is another than this linear one.
    edges = since * SAMPLE % SEGMENT == 0
    apart = (bench.frames[index] @ offsets[..., None])[..., 0] - bench.reference[since]
    share = np.linalg.norm(apart[edges, :3], axis=1).max() / cycle.reach
    assert share <= 1.0, f"the truth is at {share} of its reach"
    return share


def attack(case, rng):
    """The largest share of a cycle's reach that the worst errors come to."""
    bench = CycleBench(case)
    escape, fixes = bench.escape, bench.fixes(rng)
    stages = bench.stages(escape.plan, fixes)
    log = bench.fly(escape, fixes, bench.worst_errors(stages, rng))
    if case.drift:
        first = (escape.plan.cycle[0] // SECOND + case.intervals[1]) // SAMPLE
        assert (bench.drifted(log, first, rng) <= escape.cycle.bounds).all()
    return nearness(bench, escape, log, stages)


def drawn(rng):
    """A hold with some of the errors at once."""

    def maybe(value):
        return value * bool(rng.random() < 0.35)

    impulsive, relative, timing = rng.random() < 0.6, rng.random() < 0.4, maybe(0.2)
    timers = [
        {"intervals": (200, 200)},
        {"intervals": (120, 120), "stage": 240},
        {"intervals": (130, 230), "stage": 280},
        {"intervals": (220, 300), "stage": 160, "patient": True},
    ][rng.integers(4)]
    angles = rng.uniform(0.0, 3.0, 2).tolist()
    orbit = Orbit(maybe(rng.uniform(0, 0.03)), maybe(EARTH_J2), maybe(True) > 0, *angles)
    kind, slow = str(rng.choice(["box", "zone", "speed", "faces", "ball"])), maybe(impulsive)
    return Hold(
        impulsive=impulsive,
        orbit=orbit if rng.random() < 0.8 else None,
        kind=kind,
        disturbance=maybe(1e-4),
        thruster=maybe(0.02),
        fix=(0.01 + maybe(1.0), 1e-5 + maybe(2e-3)),
        blackout=maybe(10) * (impulsive and not slow),
        delay=10 if timing else maybe(10),
        latency=maybe(10),
        timing=timing,
        burn=maybe(0.02 if impulsive else 5e-4) * (not timers.get("patient")),
        drift=maybe(400),
        range=1000.0 if kind == "ball" else maybe(1000.0),
        relative=relative,
        gradient=maybe(1e-7) * relative,
        minimum=maybe(1e-3 if impulsive else 2e-5),
        fixed=maybe(1e-4 if impulsive else 2e-6),
        acceleration=0.1 if slow else np.inf,
        dwell=35 * slow,
        budget=1e3 if maybe(1) else np.inf,
        **timers,
    )
