"""Drawn vehicles under the attitude filter, on the plant's integrator, against an adversary."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from orbit_sim.propagation.rigid_body import Load, RigidBody, Spin, to_body, turned
from rit_cbf.attitude.constraints import Cone, RateLimit, Sightline
from rit_cbf.attitude.contract import Torquer
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.guidance import Hostile
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.events import AttitudeFix
from rit_cbf.model.arrays import cross, length, unit
from rit_cbf.model.timers import Timers, nanoseconds
from rit_cbf.model.vehicle import StarTracker, Thruster, Vehicle, Wheel

WITHIN = 1 - 1e-9
PULSE = 2.0
"""The torque of an open valve, over the largest that may be commanded."""


def angle(first, second):
    return math.atan2(length(cross(first, second)), first @ second)


def apart(first, second):
    """The angle between two attitudes."""
    first, second = np.asarray(first), np.asarray(second)
    return 4 * math.asin(min(length(first - second), length(first + second)) / 2)


def drawn(seed, samples=300):
    """A mission, and a true start that is clear of its cones."""
    draw = np.random.default_rng(seed)

    def spread(least, most):
        return float(np.exp(draw.uniform(np.log(least), np.log(most))))

    def maybe(most):
        return float(draw.uniform(0, most) * (draw.random() < 0.6))

    planar, period = draw.random() < 0.15, float(draw.choice([0.1, 0.2, 1.0]))
    axes = np.eye(3) if planar else Rotation.random(rng=draw).as_matrix()
    size, parts = spread(0.02, 200), draw.uniform(0.15, 1, 3)
    inertia = size * axes * (parts.sum() - parts) @ axes.T
    speed = spread(0.002, 0.02) / period
    torque = size * speed / period / spread(5, 40)
    gap, step = int(draw.choice([1, 1, 4, 15, 40])), nanoseconds(period)
    shortest = int(draw.integers(1, gap + 1)) if draw.random() < 0.3 else gap
    gyro = speed * spread(1e-4, 1e-2) if draw.random() < 0.4 else None
    noise = spread(1e-5, 3e-3), speed * spread(1e-4, 5e-3)
    tracker = StarTracker(gap * step, *noise, gyro, shortest * step)
    quiet = 1 / gap if gyro is None else 1.0
    wheels, capacity = (), size * speed * spread(5, 30)
    if draw.random() < 0.6:
        spins = [*np.eye(3), *draw.normal(size=(draw.integers(3), 3))] + 0.2 * draw.normal(size=3)
        loads = capacity * draw.uniform(-0.1, 0.1, len(spins))
        wheels = tuple(
            Wheel(tuple(a), torque, capacity, m) for a, m in zip(spins, loads, strict=True)
        )
    vehicle = Vehicle(
        1.0,
        inertia,
        tracker,
        thrusters=() if wheels else (Thruster((1, 0, 0), (0, 1, 0), 1.0),),
        wheels=wheels,
        inertia_error=maybe(0.05 * quiet),
        wheel_error=maybe(0.02 * quiet),
        disturbance_torque=torque * quiet * spread(1e-3, 0.05),
        planar=planar,
    )
    pulses = maybe(0.05 * quiet), maybe(0.02 * quiet * torque), PULSE * torque * period / 4
    torquer = Wheels(vehicle).torquer() if wheels else Torquer(torque, *pulses)
    late = {"input_delay": int(draw.choice([0, 0, 1, 3])) * step}
    late["measurement_latency"] = int(draw.choice([0, 0, 1, 2])) * step
    free = np.eye(3)[vehicle.turning_axes].sum(axis=0)
    start = Rotation.from_rotvec(draw.normal(size=3) * 2 * free)
    cones = []
    for index in range(draw.integers(1, 4)):
        boresight, direction = unit(draw.normal(size=(2, 3)))
        away, room = angle(start.apply(boresight), direction), draw.uniform(0.1, 0.5)
        keep_in = away < 0.7 or (away < 2 and draw.random() < 0.3)
        line = Sightline.fixed(direction)
        if draw.random() < 0.3:
            times = np.arange(0, samples + 20, 5)
            turns = np.outer(times * 0.1 / samples, unit(draw.normal(size=3)))
            line = Sightline(
                (times * step).tolist(), Rotation.from_rotvec(turns).apply(direction), "sun"
            )
        cones.append(
            Cone(f"cone {index}", boresight, line, away + room * (2 * keep_in - 1), keep_in)
        )
    limit = RateLimit("rate", speed, vehicle.inertia if draw.random() < 0.5 else np.eye(3))
    timers = Timers(step, step, step, **late)
    mission = AttitudeMission(vehicle, torquer, timers, samples * step, tuple(cones), (limit,))
    rate = 0.1 * speed * unit(draw.normal(size=3) * free) * draw.integers(2)
    return mission, Spin(start.as_quat().tolist(), rate.tolist(), [w.momentum for w in wheels])


@dataclass
class Record:
    """Each ruling, the least true margins, and the largest share of each bound that was used."""

    rulings: list = field(default_factory=list)
    margins: dict = field(default_factory=dict)
    shares: dict = field(default_factory=dict)
    spin: Spin | None = None

    @property
    def assured(self):
        """Whether it was assured from its first fix on."""
        return all(each.assured for each in self.rulings if each.promise)

    @property
    def starts_assured(self):
        return next(each.assured for each in self.rulings if each.promise)

    def use(self, name, value, bound):
        self.shares[name] = max(self.shares.get(name, 0.0), value / bound if value else 0.0)


class World:
    """Every error is at its bound, along one aim that the readings hide."""

    def __init__(self, mission, spin, seed):
        self.mission, self.spin, self.draw = mission, spin, np.random.default_rng([seed, 1])
        vehicle = mission.vehicle
        axes = np.eye(3) if vehicle.planar else Rotation.random(rng=self.draw).as_matrix()
        root = np.linalg.cholesky(vehicle.inertia) @ axes
        stretch = 1 + WITHIN * vehicle.inertia_error * self.draw.choice([-1, 1], 3)
        self.body = RigidBody(vehicle, root * stretch @ root.T)
        self.wheels = Wheels(vehicle) if vehicle.wheels else None
        self.due, self.mail, self.mode, self.aim = 0, [], 0, np.zeros(3)
        self.whim, self.pulsed = self.draw.normal(size=3), True

    def margins(self, time):
        mission, spin, found = self.mission, self.spin, {}
        for cone in mission.cones:
            seen = np.array(to_body(spin.quaternion, cone.sightline.at(time)))
            beyond = angle(cone.boresight, seen) - cone.half_angle
            found[cone.name] = -beyond if cone.keep_in else beyond
        for each in mission.rate_limits:
            found[each.name] = each.limit - each.size(np.array(spin.rate))
        for index, wheel in enumerate(mission.vehicle.wheels):
            found[f"wheel {index}"] = wheel.momentum_limit - abs(spin.momenta[index])
        return found

    def readings(self, time):
        """Choose the aim, take what is due, and deliver what has arrived."""
        mission, draw, spin = self.mission, self.draw, self.spin
        tracker, step = mission.vehicle.star_tracker, mission.timers.sample_period
        if draw.random() < 0.02:
            self.mode, self.whim = draw.integers(3), draw.normal(size=3)
        way = np.array(spin.rate) if self.mode == 1 else self.whim
        if self.mode == 0 and mission.cones:
            margins = self.margins(time)
            cone = min(mission.cones, key=lambda each: margins[each.name])
            way = cross(cone.shunned, np.array(to_body(spin.quaternion, cone.sightline.at(time))))
        self.aim = WITHIN * unit((way + 1e-12 * self.whim) * mission.axes)
        turn, bound = math.inf, tracker.gyro
        if time >= self.due:
            turn, bound = tracker.angle_limit, min(tracker.rate_limit, bound or math.inf)
            self.due = time + int(
                draw.choice([tracker.min_interval or tracker.interval, tracker.interval])
            )
        if bound is not None:
            seen = turned(spin.quaternion, (-tracker.angle_limit * self.aim).tolist())
            fix = AttitudeFix(time, seen, spin.rate - bound * self.aim, turn, bound, self.due)
            late = int(draw.integers(mission.timers.measurement_latency // step + 1)) * step
            self.mail.append((time + late, fix))
        arrived = [fix for at, fix in self.mail if at <= time]
        self.mail = [each for each in self.mail if each[0] > time]
        return arrived

    def fly(self, torque):
        """Yields the share of the sample that is gone, after each step."""
        mission, aim = self.mission, self.aim
        vehicle, torquer, size = mission.vehicle, mission.torquer, length(torque)
        outer, motors = (vehicle.disturbance_torque + torquer.fixed) * aim, np.zeros(0)
        spans = [(0.5, 0.0), (0.5, 0.0)]
        if self.wheels:
            motors = self.wheels.torques(torque)
            assert (np.abs(motors) <= [w.torque_limit * (1 + 1e-11) for w in vehicle.wheels]).all()
            motors -= (
                WITHIN * vehicle.wheel_error * np.abs(motors) * np.sign(aim @ vehicle.wheel_axes)
            )
        elif not self.pulsed:
            spans = [(1.0, 1.0)]
        elif size:
            assert size <= torquer.limit
            duty, outer = size / (PULSE * torquer.limit), outer + torquer.share * size * aim
            spans = [(duty, 1 / duty), (1 - duty, 0.0)]
        gone = 0.0
        for share, gain in spans:
            load = Load((0, 0, 0), tuple(outer + gain * torque), motors.tolist())
            self.spin, gone = (
                self.body.step(self.spin, load, share * mission.period)[0],
                gone + share,
            )
            yield gone


def fly(mission, spin, seed=0, guidance=None, search=None, meddle=None, pulsed=True):
    """`meddle(time, fixes, filter)` returns the fixes to deliver."""
    attitude = AttitudeFilter(mission, guidance or Hostile(mission, seed))
    attitude.search = search or attitude.search
    world, record, step = World(mission, spin, seed), Record(), mission.timers.sample_period
    sent, world.pulsed = {}, pulsed
    for time in range(0, mission.duration, step):
        fixes = world.readings(time)
        for fix in meddle(time, fixes, attitude) if meddle else fixes:
            attitude.handle(fix)
        record.rulings.append(ruling := attitude.step(time))
        sent[time + mission.timers.input_delay] = ruling, attitude._monitor._held
        ruling, held = sent.pop(time, (None, None))
        promise = ruling.promise if ruling and ruling.certified else None
        for gone in world.fly(ruling.torque if ruling else np.zeros(3)):
            for name, margin in world.margins(time + int(gone * step)).items():
                record.margins[name] = min(record.margins.get(name, math.inf), margin)
                assert margin >= 0 or not promise, f"{name} is broken in a certified sample"
            if promise:
                turn = apart(world.spin.quaternion, promise.quaternion)
                record.use("promised angle", turn, promise.angle_bound)
                record.use("promised rate", length(np.array(world.spin.rate)), promise.rate_bound)
        if promise:
            reference = held.path.after
            record.use("angle", apart(world.spin.quaternion, reference.quaternion), held.tube.angle)
            record.use("rate", length(world.spin.rate - reference.rate), held.tube.rate)
            record.use("torque", length(ruling.torque), held.tube.tuning.torque)
            record.use("angle limit", promise.angle_bound, promise.limits.angle_bound)
            record.use("rate limit", promise.rate_bound, promise.limits.rate_bound)
    record.spin = world.spin
    return record
