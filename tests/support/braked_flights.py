"""Drawn flights under a brake, with the errors that take the truth furthest from its reference.

The truth is integrated here, and judged here between samples too. Guidance rams a constraint.
Each error of a fix, a thruster, an edge and the model has its full size, and the sign of the
closed loop's costate for one instant near the end. Times are integer nanoseconds.
"""

import math
import runpy
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from rit_cbf import FOREVER, SECOND, BodyFix, Controller, Execution, Measurement, Mission, Order
from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.filters.brake.search import BrakeSearch
from rit_cbf.filters.qp import Solver
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.dynamics import DoubleIntegrator, Gravity
from rit_cbf.model.frames import INERTIAL, OrbitFrame
from rit_cbf.model.slot import Slot
from rit_cbf.model.splines import Spline
from rit_cbf.model.station import Station
from rit_cbf.model.timers import Timers
from rit_cbf.model.tracking import Tracking
from rit_cbf.monitor import Candidate
from rit_cbf.verifier.brake.errors import errors_within
from rit_cbf.verifier.brake.tube import Tuning

Hill = runpy.run_path(str(Path(__file__).parents[2] / "examples/own_parts/parts.py"))["Hill"]

MU, EARTH, J2, EARTH_RATE = 3.986004418e14, 6378137.0, 1.08262668e-3, 7.292115e-5
PARTS = 4
"""Each sample is cut into so many parts, at whose ends fixes are taken and the truth is judged."""
FULL = 0.9999
"""The share of its bound that each error has. The rest is for this integrator's own."""
WORLDS = ("table", "Hill", "orbit", "J2", "asteroid", "slot")
SHAPES = ("wall", "sphere", "ellipsoid", "keep-in", "cone", "speed")
LAPSES = ("too many skips", "refused burn", "missing fix", "wild fix")
SOURCES = ("fix position", "fix velocity", "disturbance", "thruster", "edges", "minimum")
"""A flight with one of these alone, and a fix at each sample, comes nearest to the bounds."""
SHARES = ("position", "velocity", "early", "feedback", "estimate", "kick", "field", "clearance")
"""Of each bound, a flight notes the most that the truth takes. The last is of the tube's radius,
less what is left to the constraint."""
X, Y, Z = np.eye(3)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def norm(vector):
    return math.sqrt(vector @ vector)


def unit(vector):
    return vector / (norm(vector) or 1.0)


def cross(a, b):
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


class World:
    """The forces as the test knows them, beside the filter's `dynamics` and `target`."""

    def __init__(self, rng, kind, period):
        self.kind, self.start, self.rate = kind, np.zeros(6), 0.0
        self.mu, self.j2, self.radius, self.drag = 0.0, 0.0, EARTH, 0.0
        self.dynamics, self.target = DoubleIntegrator(), FixedPoints(np.zeros(3))
        if kind == "Hill":
            self.rate = pick(rng, 3e-4, 1e-3, 3e-3) / period
            self.dynamics = Hill(self.rate, 1e5)
        elif kind == "slot":
            self.mu, self.j2, self.rate = MU, J2, EARTH_RATE
            self.dynamics, far = Gravity(min_radius=4e7, j2=J2), 42164.7e3 + pick(rng, 0.0, 1e3)
            equator = Spline(lambda t: np.tile([*X, *Y], (len(t), 1)), 86400.0, 2e-11, 1.0)
            self.target = Slot(self.dynamics, equator, far, 0.0, EARTH_RATE)
            self.start = far * np.append(X, EARTH_RATE * Y)
        elif kind != "table":
            self._orbit(rng, period)

    def _orbit(self, rng, period):
        self.mu, self.j2, low = MU, J2 * (self.kind == "J2"), 7e6
        if self.kind == "asteroid":
            self.radius, low, self.j2 = 500.0, 1e3, pick(rng, 0.0, 0.05)
            self.mu = (pick(rng, 1e-3, 2e-3) / period) ** 2 * low**3
            self.drag = pick(rng, 0.0, 2e-5) / period
        eccentricity, anomaly, tilt = (
            pick(rng, 0.0, 0.1, 0.6),
            rng.uniform(-1, 1),
            rng.uniform(0, 2),
        )
        across, latus = math.cos(tilt) * Y + math.sin(tilt) * Z, low * (1.0 + eccentricity)
        cos, sin = math.cos(anomaly), math.sin(anomaly)
        self.start = np.append(
            latus / (1.0 + eccentricity * cos) * (cos * X + sin * across),
            math.sqrt(self.mu / latus) * ((eccentricity + cos) * across - sin * X),
        )
        self.rate = math.sqrt(self.mu / low**3)
        self.dynamics = Gravity(self.mu, 0.85 * low, self.j2, self.radius, drag_rate=self.drag)
        self.target = Ephemeris(self.dynamics, self.start)

    def accelerations(self, pairs):
        """Of the chaser and the target, (..., 2, 3), with no push."""
        place, n = pairs[..., :3], self.rate
        if self.kind == "Hill":
            coriolis = pairs[..., [4, 3, 5]] * (2.0 * n, -2.0 * n, 0.0)
            return place * (3.0 * n * n, 0.0, -n * n) + coriolis
        if not self.mu:
            return 0.0 * place
        square = (place * place).sum(axis=-1, keepdims=True)
        oblate = (1.0, 1.0, 3.0) - 5.0 * place[..., 2:] ** 2 / square
        pull = -self.mu * place / square**1.5
        pull *= 1.0 + 1.5 * self.j2 * self.radius**2 / square * oblate
        if self.kind == "slot":
            pull[..., 1, :] = -n * n * place[..., 1, :]
        return pull - self.drag * pairs[..., 3:]

    def step(self, pair, push, span):
        """The classical Runge-Kutta rule, while the chaser is pushed."""
        pushes = np.array([push, np.zeros(3)])

        def rate(states):
            return np.concatenate((states[:, 3:], self.accelerations(states) + pushes), axis=1)

        a = rate(pair)
        b = rate(pair + 0.5 * span * a)
        c = rate(pair + 0.5 * span * b)
        return pair + span / 6.0 * (a + 2.0 * b + 2.0 * c + rate(pair + span * c))

    def frame(self, pairs, turning):
        """The axes (N, 3, 3) of the target's orbit frame, and its inertial spin (N, 3)."""
        if not turning:
            return np.tile(np.eye(3), (len(pairs), 1, 1)), np.zeros((len(pairs), 3))
        place = pairs[:, 1, :3]
        momentum = cross(place, pairs[:, 1, 3:])
        far, size = (np.linalg.norm(each, axis=1, keepdims=True) for each in (place, momentum))
        radial, normal = place / far, momentum / size
        aside = (self.accelerations(pairs)[:, 1] * normal).sum(axis=1, keepdims=True)
        axes = np.stack((radial, cross(normal, radial), normal), axis=1)
        return axes, momentum / far**2 + place * aside / size

    def seen(self, pairs, turning):
        """The chaser's states (N, 6) in that frame."""
        (axes, spin), offset = self.frame(pairs, turning), pairs[:, 0] - pairs[:, 1]
        parts = offset[:, :3], offset[:, 3:] - cross(spin, offset[:, :3])
        return np.hstack([np.einsum("nij,nj->ni", axes, each) for each in parts])


class Shape:
    """A constraint that is `gap` from the `start`, with a `violation` of the test's own."""

    def __init__(self, rng, kind, gap, speed):
        self.kind, self.way = kind, unit(rng.normal(size=3))
        self.size, self.start = gap * rng.uniform(0.5, 2.0), np.zeros(3)
        if kind == "wall":
            self.barrier = HalfSpaces(self.way, gap)
        elif kind in ("sphere", "ellipsoid"):
            self.axes = self.size * (np.ones(3) if kind == "sphere" else rng.uniform(0.6, 1.2, 3))
            self.barrier, self.start = KeepOut(self.axes), self.way * (gap + self.axes.max())
        elif kind == "keep-in":
            self.size += gap
            self.barrier, self.start = KeepInSphere(self.size), self.way * (self.size - gap)
        elif kind == "cone":
            self.barrier = ApproachCone(self.way, 0.6, faces=pick(rng, 4, 16))
            self.start = 2.5 * gap * self.way
        else:
            self.size, self.slope = speed, pick(rng, 0.0, 0.1) * speed / gap
            self.barrier, self.start = SpeedLimit(speed, self.slope), gap * self.way

    def violation(self, states):
        place, far = states[:, :3], np.linalg.norm(states[:, :3], axis=1)
        if self.kind == "wall":
            return place @ self.way - self.barrier.offsets[0]
        if self.kind in ("sphere", "ellipsoid"):
            return self.axes.min() * (1.0 - np.linalg.norm(place / self.axes, axis=1))
        if self.kind == "keep-in":
            return far - self.size
        if self.kind == "cone":
            return far * np.sin(np.arccos(np.clip(place @ self.way / far, -1.0, 1.0)) - 0.6)
        return np.linalg.norm(states[:, 3:], axis=1) - self.size - self.slope * far

    def harmful(self, state):
        """The direction in which the violation grows."""
        if self.kind == "speed":
            return unit(state[3:] - 0.01 * self.size * self.way)
        values = self.violation(state + 1e-4 * self.size * np.eye(4, 6, -1))
        return unit(values[1:] - values[0])


def draw_timers(rng, period):
    quarter, longest = period // PARTS, pick(rng, 4, 4, 8, 10, 20, 41)
    return Timers(
        period,
        quarter * pick(rng, longest, longest, max(longest // 2, 3)),
        quarter * longest,
        input_delay=period * pick(rng, 0, 0, 1, 3),
        measurement_latency=quarter * pick(rng, 0, 0, 3, 8),
        report_timeout=pick(rng, None, 3 * period),
        missed_samples=pick(rng, 0, 0, 1, 1, 3),
    )


def draw_actuator(rng, limit, period, samples, world):
    def sometimes(*values):
        return pick(rng, *values) if rng.random() < 0.3 else 0.0

    body = world.target if world.mu and rng.random() < 0.5 else None
    axes = AxisLimits((0.7 * limit, 0.8 * limit, limit), body, period)
    return Actuator(
        False,
        sometimes(0.01, 0.04),
        limit=limit,
        budget=sometimes(0.5, 0.8) * limit * samples * period / SECOND or math.inf,
        timing_error=round(sometimes(0.002, 0.01) * period),
        minimum=sometimes(0.02, 0.1) * limit,
        fixed_error=sometimes(0.002, 0.02) * limit,
        axes=axes if rng.random() < 0.25 else None,
    )


def with_one_error(mission, source, limit):
    """The mission with a fix at each sample, and next to nothing unknown but this `source`."""
    period, sizes = mission.timers.sample_period, Counter({source: limit})
    span = period / SECOND
    station = Station(10.0 * sizes["fix position"] * span**2, 0.6 * sizes["fix velocity"] * span)
    actuator = Actuator(
        False,
        0.1 * (source == "thruster"),
        limit=limit,
        timing_error=period // 50 * (source == "edges"),
        minimum=0.3 * sizes["minimum"],
    )
    return replace(
        mission,
        disturbance_bound=0.15 * sizes["disturbance"] + 1e-4 * limit,
        disturbance_gradient=0.0,
        actuator=actuator,
        station=replace(station, relative=mission.station.relative),
        timers=Timers(period, period, period, missed_samples=mission.timers.missed_samples),
    )


class BrakesOnly:
    """The package's own search for a brake, without the slow one for a shaped escape."""

    def __init__(self, mission):
        self._search = BrakeSearch(mission, Solver(), ())

    def secure(self, problem):
        found = self._search.secure(problem)
        if found or problem.brake or problem.recovering:
            return found
        return self._search.last_resort(problem)

    def correct(self, problem, nominal, *, aborted):
        if problem.brake is None:
            return None
        return Candidate(problem.fallback) if aborted else self._search.correct(problem, nominal)


class HostileSearch:
    """Offers drawn tunings, some of them nonsense, and commands on the edge of what is admitted."""

    def __init__(self, rng, reach, speed):
        self._rng, self._region = rng, np.array([reach, speed])
        self._fickle = pick(rng, 0.0, 0.0, 0.02, 0.3)

    def secure(self, problem):
        rng = self._rng
        if problem.brake and rng.random() >= self._fickle:
            return None
        if problem.brake and rng.random() < 0.3:
            name = pick(rng, *Tuning._fields[:-1])
            junk = pick(rng, math.nan, math.inf, -1.0, 0.0, 1e-300, 1e-3, 1.0, 1e30)
            return Candidate(tuning=problem.brake.tuning._replace(**{name: junk}))
        tunings = (self._tuning(problem) for _ in range(2 if problem.brake else 12))
        found = next((each for each in tunings if problem.can_brake(each, None)), None)
        return Candidate(tuning=found)

    def _tuning(self, problem):
        rng, mission = self._rng, problem.mission
        fast = math.exp(rng.uniform(math.log(0.03), math.log(0.9)))
        thrust = mission.actuator.limit * pick(rng, 1.0, 1.0, 0.5, 0.2)
        endless = not (mission.tracking or mission.actuator.budget < math.inf)
        endless &= type(mission.target) is FixedPoints
        end = (
            FOREVER if endless else mission.least_end(mission.duration + mission.timers.oldest_fix)
        )
        region = self._region * rng.uniform(0.6, 1.5, 2)
        return Tuning(fast * pick(rng, 1.0, 1.0, 0.5, 0.2), fast, thrust, *region.tolist(), end)

    def correct(self, problem, nominal, *, aborted):
        if problem.brake is None:
            return None
        own, admissible = problem.fallback, problem.opportunity.admissible
        if aborted:
            return Candidate(own)
        most = min(problem.brake.tuning.thrust, problem.opportunity.limit)
        way = admissible.nearest(nominal, most) - own
        shares = np.linspace(1.0, 0.0, 12) ** 2
        tried = np.array([admissible.nearest(own + share * way, most) for share in shares])
        admitted = problem.brake.rows(tried).reshape(len(tried), -1).max(axis=1) <= 0.0
        return Candidate(tried[admitted.argmax()])


@dataclass
class Outcome:
    """What a flight counted, the `SHARES` that it reached, and each false thing that was said."""

    counts: Counter = field(default_factory=Counter)
    shares: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)


class BrakedFlight:
    """The flight of one seed. Lengths are drawn in units of the largest thrust times T_s²."""

    def __init__(
        self, seed, *, world=None, shape=None, hostile=None, lapse=None, source=None, samples=140
    ):
        """What is None is drawn. False means no `lapse`, or more than one `source` of error."""
        self.rng = rng = np.random.default_rng(seed)
        self.period, self.samples = pick(rng, 100, 500, 1000, 1000) * SECOND // 1000, samples
        self.span = span = self.period / SECOND
        self.world = World(rng, world or pick(rng, *WORLDS), span)
        self.length = 0.01 * min(span, 1.0) if self.world.kind != "slot" else 0.002
        limit, gap = self.length / span**2, self.length * rng.uniform(60, 150)
        self.shape = Shape(rng, shape or pick(rng, *SHAPES), gap, 8.0 * limit * span)
        self.turning = bool(self.world.mu) and rng.random() < 0.6
        self.lapse = pick(rng, False, False, False, pick(rng, *LAPSES)) if lapse is None else lapse
        self.samples += 100 * bool(self.lapse)
        self.source = pick(rng, False, False, pick(rng, *SOURCES)) if source is None else source
        self.mission = self._draw_mission(limit)
        if self.source:
            self.mission = with_one_error(self.mission, self.source, limit)
        self.timers, self.actuator = self.mission.timers, self.mission.actuator
        self.controller, self.outcome = Controller(self.mission, self), Outcome()
        self.hostile = rng.random() < 0.6 if hostile is None else hostile
        reach = (12.0 if self.shape.kind == "speed" else 6.0) * gap
        self.controller.search = (
            HostileSearch(rng, reach, 16.0 * limit * span)
            if self.hostile
            else BrakesOnly(self.mission)
        )
        self.output = pick(rng, "position", "position", "position", "velocity", "feedback")
        self.output = "velocity" if self.shape.kind == "speed" else self.output
        self.style = pick(rng, "ram", "ram", "shake", "dash", "abort")
        self._draw_schedule()
        self._draw_start()
        # Of the skips before any trouble, these are decided, and their commands withheld.
        self.late = self.skipped & (np.random.default_rng([seed, 1]).random(self.samples) < 0.4)
        self.late &= np.arange(self.samples) < self.trouble

    def _draw_mission(self, limit):
        rng, world, span = self.rng, self.world, self.span
        timers, duration = draw_timers(rng, self.period), self.samples * self.period
        relative = world.kind != "slot" and rng.random() < 0.4
        station = Station(
            self.length * pick(rng, 0.0, 0.2, 2.0),
            self.length / span * pick(rng, 0.0, 0.02, 0.15),
            relative=relative,
        )
        tracking = ()
        if world.kind not in ("slot", "Hill") and rng.random() < 0.3:
            interval, place = 40 * self.period, 0.5 * self.length
            speed = 4.0 * world.rate**2 * place * interval / SECOND + 1e-4 * place / span
            tracking = (Tracking("target", interval, place, speed),)
        end = duration / SECOND
        self.window = pick(rng, *[(-math.inf, math.inf)] * 6, (0.3 * end, end), (-1.0, 0.6 * end))
        rows = self.shape.barrier.violation(np.ones((1, 1, 6))).shape[-1]
        constraint = Constraint(
            (self.shape.kind,) * rows,
            self.shape.barrier,
            world.target,
            OrbitFrame() if self.turning else INERTIAL,
            lookahead=10.0 * span,
            window=self.window,
            bodies=("target",),
        )
        # A room that is never reached comes first, so that the rest frame may be another's.
        fixed = type(world.target) is FixedPoints and not tracking
        anchor = FixedPoints(30.0 * self.length * X) if fixed else world.target
        room = Constraint(("room",), KeepInSphere(1e5 * self.length), anchor)
        return Mission(
            world.dynamics,
            limit * pick(rng, 1e-4, 5e-3, 0.03),
            draw_actuator(rng, limit, self.period, self.samples, world),
            timers,
            station,
            pick(rng, (constraint,), (room, constraint)),
            world.target,
            decay_rate=0.2 / span,
            disturbance_gradient=pick(rng, 0.0, 1e-5 / span**2),
            tracking=tracking,
            escape="auto",
            duration=duration,
        )

    def _draw_schedule(self):
        """The fixes, and skips as dense as declared, of which the last end at or near the peak."""
        rng, timers, period = self.rng, self.timers, self.period
        self.delay, most = timers.input_delay // period, timers.missed_samples
        self.peak = self.samples - 4
        self.trouble = int(rng.integers(12, 60)) if self.lapse else math.inf
        before = self.peak - self.delay - 1 - pick(rng, 0, 0, 2, 5) - np.arange(self.samples)
        self.skipped = (before >= 0) & (before % max(10 * most, 1) < most)
        self.skipped[0] = False
        if self.lapse == "too many skips":
            self.skipped[self.trouble : self.trouble + 2 * most + pick(rng, 1, 3, 6)] = True
        stamps, intervals = [0], (timers.min_measurement_interval, timers.max_measurement_interval)
        while stamps[-1] <= self.samples * period:
            stamps.append(stamps[-1] + pick(rng, *intervals, intervals[1]))
        self.stamps = np.array(stamps)
        self.arrivals = self.stamps + timers.measurement_latency * (self.stamps > 0)
        newest = np.searchsorted(self.arrivals, period * np.arange(self.samples), "right") - 1
        self.used = self.stamps[newest] / SECOND

    def _draw_start(self):
        pair = np.array([self.world.start, self.world.start])
        axes, spin = (each[0] for each in self.world.frame(pair[None], self.turning))
        offset = self.shape.start @ axes
        pair[0] += np.append(offset, cross(spin, offset))
        self.pair, self.times, self.pairs, self.at = pair, [0], [pair], {0: pair}
        self.post, self.holds, self.decisions, self.references = [], [], [], []
        self.gain, self.refused, self.kicks, self.balls = None, None, {}, []
        if self.style == "abort":
            time = int(self.rng.integers(8, 30)) * self.period
            self.post.append((time, Order(time, abort=True)))
        self._aim()
        self._follow_costate(np.array([0.01 / self.span**2, 0.2 / self.span]))

    def _aim(self):
        axes = self.world.frame(self.pair[None], self.turning)[0][0]
        self.harm = self.shape.harmful(self.world.seen(self.pair[None], self.turning)[0]) @ axes

    def _follow_costate(self, gain):
        """What a push in each sample, and each fix's two errors, add to the output at the peak."""
        span, count = self.span, self.samples
        drift, push = np.array([[1.0, span], [0.0, 1.0]]), np.array([0.5 * span**2, span])
        costate = {"position": X[:2], "velocity": Y[:2], "feedback": gain}[self.output]
        direct, noise = np.ones(count + self.delay + 1), np.zeros(count)
        for hold in range(self.peak - 1, -1, -1):
            direct[hold], sample = costate @ push, hold - self.delay
            decided = sample >= 0 and not self.skipped[sample]
            noise[sample] -= direct[hold] * decided
            costate = costate @ drift - direct[hold] * gain * decided
        executed, middles = (np.arange(count) + self.delay) * span, np.arange(len(direct)) + 0.5
        since = executed[:, None] - middles * span
        unseen = (since > 0.0) & (middles * span > self.used[:, None])
        self.push_signs = np.sign(direct - span * noise @ (unseen * (gain[0] * since + gain[1])))
        weights = np.stack((0.0 * executed + gain[0], gain[0] * (executed - self.used) + gain[1]))
        uses = self.used[:, None] == self.stamps / SECOND
        self.gain, self.fix_signs = gain, np.where((weights * noise) @ uses > 0.0, 1.0, -1.0).T

    def propose(self, situation):
        """As guidance: into the constraint, shaking at full thrust, or after a run away from it."""
        sample, limit = situation.belief.time // self.period, self.actuator.limit
        if self.style == "shake":
            return limit * (
                0.3 * self.harm + (-1) ** sample * unit(cross(self.harm, X + 2 * Y + Z))
            )
        away = self.style == "dash" and 45 < self.peak - sample < 60
        return limit * self.harm * (-1.0 if away else 1.0)

    def fly(self):
        self._take_fixes(0)
        for sample in range(self.samples):
            now = sample * self.period
            if self.late[sample] or not self.skipped[sample]:
                self._decide(now)
                if not self.references:
                    self.outcome.counts["flights with no brake"] += 1
                    return self.outcome
            self._advance(sample, now)
            self._aim()
        self._judge()
        return self.outcome

    def _advance(self, sample, now):
        mission, end = self.mission, now + self.period
        self.holds = [each for each in self.holds if each[1] > now]
        edges = {time for each in self.holds for time in each[:2] if now < time < end}
        far = norm(self.pair[0, :3] - self.pair[1, :3]) - 8.0 * self.length
        wind = mission.disturbance_gradient * max(far, 0.0) * mission.station.relative
        wind = FULL * (mission.disturbance_bound + wind) * self.push_signs[sample] * self.harm
        for start, stop in pairwise(sorted({*range(now, end + 1, self.period // PARTS), *edges})):
            push = wind + sum(thrust for first, last, thrust in self.holds if first <= start < last)
            self.pair = self.world.step(self.pair, push, (stop - start) / SECOND)
            self.times.append(stop)
            self.pairs.append(self.pair)
            self._take_fixes(stop)
        self.at[end] = self.pair

    def _in_fix_coordinates(self, pair):
        return pair[0] - pair[1] * self.mission.station.relative

    def _take_fixes(self, now):
        for each in self.mission.tracking:
            if not now % each.interval:
                state = self.pair[1] + np.append(0.9 * each.position_limit * self.harm, 0.0 * X)
                bounds = each.position_limit, each.velocity_limit
                arrival = now + self.timers.measurement_latency * (now > 0)
                self.post.append(
                    (arrival, BodyFix(now, "target", state, *bounds, now + each.interval))
                )
        index, station = self.stamps.searchsorted(now), self.mission.station
        if self.stamps[index] != now:
            return
        bounds = np.array([station.position_limit, station.velocity_limit])
        error = np.outer(FULL * bounds * self.fix_signs[index], self.harm).ravel()
        since = now - self.trouble * self.period
        if self.lapse == "missing fix" and 0 <= since < 2 * self.timers.oldest_fix:
            return
        if self.lapse == "wild fix" and 0 <= since < self.timers.max_measurement_interval:
            error += self.length * pick(self.rng, 1e2, 1e5, 1e9, 1e100) * np.tile(self.harm, 2)
        state, due = self._in_fix_coordinates(self.pair) + error, int(self.stamps[index + 1])
        self.post.append((self.arrivals[index], Measurement(now, state, *bounds.tolist(), due)))

    def _decide(self, now):
        for arrival, event in self.post:
            if arrival <= now:
                self.controller.handle(event)
        self.post = [each for each in self.post if each[0] > now]
        decision = self.controller.step(now)
        if late := self.late[now // self.period]:
            self.outcome.counts["withheld"] += decision.command is not None
            decision = replace(self.controller.withhold(decision), command=None)
        self.decisions.append(decision)
        for warning in () if self.hostile or self.lapse == "wild fix" else decision.warnings:
            if warning.startswith("the search failed"):
                self._fault(now, warning)
        if decision.assured:
            brake = self.controller._monitor._brakes.flight
            track = self.controller.knowledge.observer.tracks[0]
            estimate = track.estimate(decision.execution_time).state.copy()
            self.references.append((decision, brake, brake.reference, estimate))
            ends = (0, brake.reference), (self.period, brake._following)
            for later, reference in () if late else ends:
                ball = reference + brake._centres[0], brake._radii[0]
                self.balls.append((decision, later, brake.tube.frame, *ball))
            if (brake.tube.gain != self.gain).any():
                self._follow_costate(brake.tube.gain)
        if decision.command is not None:
            self._check_command(decision)
            self._execute(decision.command, now)

    def _check_command(self, decision):
        actuator, command, slack = self.actuator, decision.command, 1.0 + 1e-9
        if not actuator.minimum / slack <= norm(command.vector) <= actuator.limit * slack:
            self._fault(decision.time, "a command is out of range")
        if decision.delta_v > actuator.budget * slack:
            self._fault(decision.time, "the budget is overdrawn")
        if actuator.axes:
            pair = self.world.step(self.pair, np.zeros(3), self.delay * self.span)
            axes = self.world.frame(pair[None], actuator.axes.body is not None)[0][0]
            if (np.abs(axes @ command.vector) > np.multiply(actuator.axes.limits, 1.00001)).any():
                self._fault(decision.time, "a command is beyond the limit of an axis")

    def _execute(self, command, now):
        actuator, vector, due = self.actuator, command.vector, command.time + self.period
        if self.lapse == "refused burn" and 0 <= now // self.period - self.trouble < 5:
            self.post.append((due, Execution(command.id, command.time, vector, executed=False)))
            self.refused = due + self.timers.input_delay + self.period
            return
        sign = self.push_signs[command.time // self.period]
        error = FULL * (actuator.fixed_error + actuator.relative_error * norm(vector))
        longer = actuator.timing_error * (1 if sign * (vector @ self.harm) > 0.0 else -1)
        start = max(command.time - longer, now)
        self.holds.append((start, due + longer, vector + sign * error * self.harm))
        self.post.append((due, Execution(command.id, start, vector)))

    def _judge(self):
        counts, times = self.outcome.counts, np.array(self.times)
        values = self.shape.violation(self.world.seen(np.array(self.pairs), self.turning))
        values[(times < self.window[0] * SECOND) | (times > self.window[1] * SECOND)] = -np.inf
        counts.update(flights=1, decisions=len(self.decisions), assured=len(self.references))
        counts.update((self.world.kind, self.shape.kind), skipped=int(self.skipped.sum()))
        counts["tunings"] += len({brake.tube.tuning for _, brake, _, _ in self.references})
        trouble = self.trouble * self.period
        for decision in self.decisions:
            held = (times >= decision.time) & (times <= decision.execution_time + self.period)
            if decision.time < trouble and not decision.assured:
                self._fault(decision.time, f"the brake was lost: {decision.lapses}")
            if decision.guaranteed and self._believed(decision) and values[held].max() > 0.0:
                self._fault(decision.time, f"certified, but broken by {values[held].max():.3g}")
        if (worst := values[times <= trouble].max()) > 0.0:
            self._fault(times[values.argmax()], f"assured, but broken by {worst:.3g}")
        for decision, brake, reference, estimate in self.references:
            if decision.execution_time + self.period in self.at and self._believed(decision):
                self._measure(decision, brake.tube, reference, estimate)
        for decision, later, frame, centre, radii in self.balls:
            if (time := decision.execution_time + later) in self.at and self._believed(decision):
                truth = frame.seen(time, self._in_fix_coordinates(self.at[time]))[0]
                share = (np.linalg.norm((truth - centre).reshape(2, 3), axis=1) / radii).max()
                self._note("early", share)
                if not share <= 1.0:
                    self._fault(time, f"the error is {share:.4g} times the first piece's tube")
        if self.lapse:
            counts[self.lapse] += 1
            counts["lapses seen"] += len(self.references) < len(self.decisions)
            counts["assured again"] += self.decisions[-1].assured
            counts["broken after a lapse"] += bool(values.max() > 0.0)
        else:
            radius = self.references[-1][1].tube.placed[-1, int(self.shape.kind == "speed")]
            self._note("clearance", 1.0 + values.max() / radius)

    def _believed(self, decision):
        """Whether the controller can know of all that goes wrong until its command has ended."""
        early = decision.execution_time + self.period < self.trouble * self.period
        if self.lapse == "refused burn":
            return early or decision.time >= (self.refused or 0)
        if self.lapse == "wild fix":
            return early or decision.time > self.trouble * self.period + 2 * self.timers.oldest_fix
        return True

    def _measure(self, decision, tube, reference, estimate):
        """The errors at one execution time, and the velocity's change to the next."""
        frame, tuning, time = tube.frame, tube.tuning, decision.execution_time
        (truth, axes), (after, _) = (
            frame.seen(each, self._in_fix_coordinates(self.at[each]))
            for each in (time, time + self.period)
        )
        coast = frame.coasting(time, estimate) if tube.errors.field else np.zeros(3)
        thrust = axes @ decision.command.vector if decision.command else np.zeros(3)
        kick = after[3:] - truth[3:] - self.span * (thrust + coast)
        if tube not in self.kicks:
            speed = tuning.speed + frame.turn * tuning.reach
            self.kicks[tube] = errors_within(frame, tuning.thrust, tuning.reach, speed).kick
        error = (truth - reference).reshape(2, 3)
        doubt = (truth - frame.seen(time, estimate)[0]).reshape(2, 3)
        shares = {
            "position": norm(error[0]) / tube.radii[0],
            "velocity": norm(error[1]) / tube.radii[1],
            "feedback": norm(tube.gain @ (error - doubt)) / (tube.feedback - tube.errors.field),
            "estimate": max(
                norm(doubt[0]) / tube.errors.estimate[0], norm(doubt[1]) / tube.errors.estimate[1]
            ),
            "kick": norm(kick) / self.kicks[tube],
            "field": norm(coast) / (tube.errors.field or 1.0),
        }
        for name, share in shares.items():
            self._note(name, share)
            if not share <= 1.0:
                self._fault(time, f"the {name} is {share:.4g} times its bound")

    def _note(self, name, share):
        self.outcome.shares[name] = max(self.outcome.shares.get(name, 0.0), float(share))

    def _fault(self, time, text):
        self.outcome.faults.append(f"t = {time / SECOND:g} s: {text}")


def fly(seed, **choices):
    """The `Outcome` of this seed's flight."""
    return BrakedFlight(seed, **choices).fly()
