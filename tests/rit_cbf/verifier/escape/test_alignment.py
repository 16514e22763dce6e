"""Escapes in a real target's own axes (docs/alignment.md), on a plant of the test's own."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from escape_bench import END, SAMPLE, SEGMENT, Bench, Case, direction, fronted, schedule
from rit_cbf import SECOND, BodyFix, load_scenario
from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import block_norms, length
from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.dynamics import EARTH_MU, Gravity, free_acceleration
from rit_cbf.model.frames import INERTIAL
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.monitor.start import Start
from rit_cbf.observer.bodies import BodyPath, as_tracked
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import Ball, TightTube
from rit_cbf.tubes.ellipsoids import EllipsoidSum, semi_axes, support
from rit_cbf.verifier.escape.alignment import aligned, carried_over, frame_error
from rit_cbf.verifier.escape.carrier import Drive, carry
from rit_cbf.verifier.escape.curving import Curving
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.review import LIMIT
from rit_cbf.verifier.escape.segments import Segments
from rit_cbf_tools.simulation import simulate

FORMATION = Path(__file__).parents[3] / "flights/missions/formation.yaml"
INTERVAL = 100
"""Between two fixes of the target (s)."""


@dataclass(frozen=True)
class Stray:
    """How the real target leaves the path of the proof. Vectors are in its own orbit frame.

    Attributes:
        turn: of its whole orbit, about the centre (rad).
        offset: of its start, after that turn.
        push: on both spacecraft alike, so that it is no disturbance.
        error: of each of its fixes.
    """

    turn: tuple = (0.01, -0.015, 0.02)
    offset: tuple = (0.0,) * 6
    push: tuple = (0.0,) * 3
    error: tuple = (0.0,) * 6


def axes_of(state):
    radial, normal = (v / np.linalg.norm(v) for v in (state[:3], np.cross(state[:3], state[3:])))
    return np.array([radial, np.cross(normal, radial), normal])


def turned(matrix, state):
    return (np.reshape(state, (2, 3)) @ matrix.T).ravel()


class Beside(Bench):
    """The plan is about `model`, a path from a fix of long ago. Every bound is as tight as true."""

    def __init__(self, case, stray):
        self.model, self.stray = Bench(case := replace(case, relative=True)), stray
        vars(self).update(vars(self.model))
        target = self.target + turned(axes_of(self.target).T, stray.offset)
        turn = Rotation.from_rotvec(stray.turn @ axes_of(self.target)).as_matrix()
        self.target, self.path = turned(turn, target), [turned(turn, target)]
        for _ in self.model.path[1:]:
            self.path.append(self.step(self.path[-1], np.zeros(3), SAMPLE))
        self.start = self.target + turned(self.turn(0).T, self.model.start - self.model.target)
        self.target_fixes, self.tracking = self._track(np.array(self.path))

    def turn(self, time):
        """Q."""
        index = time // SAMPLE
        return axes_of(self.model.path[index]).T @ axes_of(self.path[index])

    def step(self, states, push, span):
        if not any(self.stray.push):
            return super().step(states, push, span)
        middle = super().step(states, push, 0.5 * span).reshape(-1, 6)[-1]
        return super().step(states, push + self.stray.push @ axes_of(middle), span)

    def _track(self, real):
        """The first fix holds for one sample only, so that the initial set stays small."""
        starts = [0, 1, *range(INTERVAL // SAMPLE, END // SAMPLE + 1, INTERVAL // SAMPLE)]
        states = [real[k] + turned(axes_of(real[k]).T, self.stray.error) for k in starts[:-1]]
        paths, fixes = [np.array(states)], {}
        for _ in real[1:]:
            paths.append(self.model.step(paths[-1], np.zeros(3), SAMPLE))
        drift = block_norms(real - self.model.path).max(axis=0)
        for first, last, path in zip(starts, starts[1:], np.swapaxes(paths, 0, 1), strict=False):
            gaps = 1.001 * block_norms(path[: len(real) - first] - real[first:]) + (1e-3, 1e-6)
            bounds, drift = gaps[: last - first + 1].max(axis=0), np.maximum(drift, gaps.max(0))
            times = first * SAMPLE * SECOND, last * SAMPLE * SECOND
            fixes[first * SAMPLE] = BodyFix(times[0], TARGET, path[0], *bounds.tolist(), times[1])
        limits = np.max([(f.position_bound, f.velocity_bound) for f in fixes.values()], axis=0)
        radii, rates = [], []
        for path, push in (real, self.stray.push[2]), (np.array(self.model.path), 0.0):
            radii.append(radius := np.linalg.norm(path[:, :3], axis=1))
            momentum = np.linalg.norm(np.cross(path[:, :3], path[:, 3:]), axis=1)
            rates.append(np.column_stack((momentum / radius**2, radius * push / momentum)))
        rates[1][:, 0] *= 3.0 - 2.0 * radii[0] / radii[1]
        band = np.abs(np.subtract(*radii)).max(), np.linalg.norm(np.subtract(*rates), axis=1).max()
        band, drift = 1.001 * np.array(band) + (1e-3, 1e-13), 1.001 * drift
        numbers = *limits.tolist(), tuple(drift.tolist()), tuple(band.tolist())
        return fixes, Tracking(TARGET, INTERVAL * SECOND, *numbers)

    def mission(self, **actuator):
        self.model.sizes = self.sizes
        mission = self.model.mission()
        actuator = replace(mission.actuator, **actuator)
        return replace(mission, actuator=actuator, tracking=(self.tracking,))

    def body_fixes(self, time):
        return [self.target_fixes[time]] if time in self.target_fixes else []

    def knowledge(self, mission=None):
        return super().knowledge(self.mission())

    def initial(self, knowledge=None, time=0, **actuator):
        old = on_an_old_fix(self.mission(**actuator))
        return carried_over(super().initial(knowledge, time), aligned(old, 0))

    def proved(self):
        initial = self.initial()
        escape, review = Prover(initial).prove(as_sent(self.plan, initial))
        assert escape, review.obstacle
        return escape


def on_an_old_fix(mission):
    """The mission about its own target's path, from which the real one has all its drift."""
    drift = mission.tracking[0].drift
    anchor = Ephemeris(mission.dynamics, mission.target.initial_states)
    path = BodyPath(None, anchor, lambda times: np.tile(drift, (len(times), 1)))
    return as_tracked(mission, {TARGET: path})


def as_sent(plan, initial):
    first = (plan.burns == plan.edges[0])[:, None]
    return sealed(
        replace(plan, commands=np.where(first, plan.commands @ initial.axes, plan.commands))
    )


def share_of_the_bounds(bench, escape, log, since=0, dies=END):
    """Check a flight against its proof, in the real target's frame."""
    share = 0.0
    for time, reference in bench.reference.items():
        if time % SAMPLE or not since < time < len(log.offsets) * SAMPLE:
            continue
        offset, target = log.offsets[time // SAMPLE], log.targets[time // SAMPLE]
        segment = escape.plan.segment_at(min(time, dies) * SECOND - 1)
        segments = slice(segment, segment + 1 + bool(bench.case.timing))
        kappa, bounds = bench.kappa(offset, target), escape.bounds[segments].max(axis=0)
        assert (kappa <= bounds).all(), f"at {time} s, kappa is {kappa} and its bound {bounds}"
        if time <= dies:
            assert np.linalg.norm((offset - reference)[:3]) <= escape.reaches[segments].max()
        if time <= dies or not bench.case.burn:
            middle = bench.kappa(reference, bench.model.path[time // SAMPLE])
            share = max(share, ((kappa - middle) / (bounds - middle)).max())
    for time, command in log.commands.items():
        size = escape.sizes[escape.plan.segment_at(time * SECOND)]
        assert time < since or bench.case.blackout or np.linalg.norm(command) <= size * 1.000001
    return share


def attack(case, stray, rng):
    bench = Beside(case, stray)
    escape, fixes, row = bench.escape, schedule(case, rng), rng.integers(len(bench.sizes))
    dies = 800 if case.drift else END
    until = 800 + case.drift
    log = bench.fly(escape, fixes, bench.random_errors(rng), until, dies)
    share = share_of_the_bounds(bench, escape, log, dies=dies)
    if case.disturbance or any(case.fix) or case.thruster:
        log = bench.fly(escape, fixes, bench.worst_errors(log, row, until), until, dies)
    return max(share, share_of_the_bounds(bench, escape, log, dies=dies))


FIX, THRUST = (1.0, 2e-3), {"impulsive": False}
FAR, COAST = {"range": 2000.0}, {"range": 2000.0, "stage": 0}
TURNED = Stray()
HIGHER = Stray(offset=(2e4, 0, 0, 0, 22.56, 0), push=(-0.0759, 0, 0))
"""It keeps the rate of the path, 20 km above it."""
ROLLING = Stray(push=(0, 0, 0.05))
ECCENTRIC = Stray(offset=(0, 0, 0, 3.0, 0, 0), error=(20.0, 50.0, 0, 0, 0, 0.1))
RISING = Stray(offset=(0, 0, 0, 10.0, 0, 0))
SUNK = Stray(offset=(-5e3, 0, 0, 0, 5.645, 0))
"""These two have the path's angular momentum, so their radius explains their rate."""
ASKEW = Stray(error=(0, 0, 0, 0, 0, 8.0))
"""Each fix has the plane wrong."""

# With each case goes the least share of its bounds that the flight must come to.
CASES = {
    "a turn alone costs nothing": (Case(disturbance=1e-4, **FAR), TURNED, 0.98),
    "feedback is turned": (Case(fix=FIX, burn=0.2, **FAR), TURNED, 0.98),
    "radius": (Case(**COAST), HIGHER, 0.08),
    "a radius that explains the rate": (Case(**COAST), SUNK, 0.65),
    "the same, on a drift": (Case(drift=400, **COAST), RISING, 0.001),
    "the same, with a gradient": (Case(gradient=1e-8, **COAST), SUNK, 0.3),
    "the same, on the tube alone": (Case(fix=(0.0, 0.3), stage=0), SUNK, 0.99),
    "rate": (Case(**COAST), ROLLING, 0.5),
    "rate, on a drift": (Case(drift=400, **COAST), ROLLING, 0.1),
    "the estimate's axes": (Case(**FAR), ASKEW, 0.4),
    "a command's axes": (Case(burn=2.0, only_at=80, stage=0), ASKEW, 0.13),
    "tolerance": (Case(tolerance=1e-3, burn=5e-3, thruster=0.02, **THRUST), ECCENTRIC, 0.8),
    "held up": (Case(burn=0.2, blackout=30, latency=10, kind="speed", **FAR), ECCENTRIC, 0.15),
    "slow and late": (
        Case(acceleration=0.01, burn=0.2, timing=2.0, delay=10, minimum=0.01, stage=0),
        ECCENTRIC,
        0.2,
    ),
    "waiting": (
        Case(fix=FIX, intervals=(200, 280), stage=160, patient=True, latency=10, **FAR),
        ECCENTRIC,
        0.48,
    ),
    "a long tube": (Case(fix=(0.0, 5.0), **COAST), ECCENTRIC, 0.99),
}


@pytest.mark.parametrize(("case", "stray", "least"), CASES.values(), ids=CASES)
def test_the_truth_keeps_its_bounds_in_the_real_frame(case, stray, least):
    assert attack(case, stray, np.random.default_rng(0)) >= least


@pytest.mark.parametrize("impulsive", [True, False])
def test_a_proof_joins_one_from_before_several_fixes_of_the_target(impulsive):
    case = Case(impulsive, disturbance=1e-4, fix=FIX, intervals=(120, 120), stage=120, **FAR)
    bench, rng, traded = Beside(case, ECCENTRIC), np.random.default_rng(0), []
    held = bench.escape

    def trade(flight, knowledge, opportunity):
        if opportunity.time != 280 * SECOND:
            return flight
        initial = carried_over(Bench.initial(bench, knowledge, 280), held.mission)
        traded.append(Prover(initial, held).prove(as_sent(fronted(held.plan, initial), initial))[0])
        return Flight(traded[-1])

    log = bench.fly(held, schedule(case, rng), bench.random_errors(rng), 900, change=trade)
    last = int(held.plan.starts[-1])
    assert traded[0].entries[last].shapes is held.entries[last].shapes
    assert share_of_the_bounds(bench, traded[0], log, since=280) > 0.0


# The terms that no flight sets apart.


def formation(*changes):
    """On an old fix, with next to no band unless that is changed."""
    band = {"tracking.0.drift.radius": 1e-3, "tracking.0.drift.rate": 1e-15}
    plain = {"dynamics": {"disturbance_bound": 0}, "plant": {}, "duration": 3600}
    return on_an_old_fix(load_scenario(FORMATION, plain | band | dict(changes)).mission)


def segment_of(mission, offset=(100.0, 0, 0, 0, 0, 0), time=0):
    start = mission.target.states(np.array([float(time)]))[0] + offset
    edges = np.array([time * SECOND]), np.array([(time + SEGMENT) * SECOND])
    return Segments(mission, edges, start, np.zeros((1, 3)), (4, 2))


@pytest.mark.parametrize(
    ("key", "value", "least"),
    [
        ("tracking.0.drift.radius", 5000.0, 0.9),
        ("tracking.0.drift.rate", 1e-5, 0.4),
        ("dynamics.j2", 1.08e-3, 0.4),
        ("dynamics.moon", True, 0.01),
    ],
)
def test_the_slope_holds_what_a_turn_leaves_of_the_forces(key, value, least):
    mission, rng = aligned(formation((key, value)), 0), np.random.default_rng(0)
    alignment, path = mission.alignment, mission.target.states(np.zeros(1))[0, 0]
    turn, since = (
        Rotation.from_rotvec([angle * direction(each) for each in rng.normal(size=(400, 3))])
        for angle in (alignment.angle, alignment.turn * SEGMENT)
    )
    seen = since.apply(path[:3] + alignment.radius * direction(path[:3]))
    offsets = np.array([100.0 * direction(each) for each in rng.normal(size=(400, 3))])

    def pull(places, offsets):
        states = np.concatenate(
            ([places + offsets, places + 0 * offsets], np.zeros((2, 400, 3))), 2
        )
        return np.subtract(*free_acceleration(mission.dynamics, states, 0.0))

    real = turn.apply(pull(turn.inv().apply(seen), turn.inv().apply(offsets)))
    found = np.linalg.norm(real - pull(path[:3], offsets), axis=1).max() / 100.0
    slope = segment_of(mission).constants[0, 12]
    assert least * slope < found <= slope


def test_the_offset_jumps_between_two_segments_by_the_turn_within_one():
    mission = aligned(formation(("tracking.0.drift.rate", 1e-6)), 0)
    segments = segment_of(mission, (1000.0, 0, 0, 0, 5.0, 0))
    tube = EllipsoidSum(np.zeros((1, 6, 6)), 2, 200.0)
    carry(tube, Curving(segments), (segments, 0, 0), segments.maps[-1, 0, :, :6], Drive(), [0, 0])
    jumps = 1e-6 * SEGMENT * np.array([1000.0, 5.0])
    assert (jumps <= semi_axes(tube.shapes).sum(axis=0)).all()


@dataclass(frozen=True)
class Swing:
    """One segment beside a target that swings through its band at will.

    The reference's `offset` and the `error` at the start are in the orbit frame. A `push` acts on
    the chaser as a disturbance, and a `thrust` on the reference too.
    """

    radius: float = 2000.0
    rate: float = 0.0
    offset: tuple = (100.0, -200.0, 50.0, 0.1, 0.05, 0.1)
    error: tuple = (0.0,) * 6
    push: float = 0.0
    thrust: float = 0.0
    steps: int = 5
    eccentricity: float = 0.001
    j2: float = 0.0


SPAN, PARTS = 180, 60
AT_THE_TARGET = (0.0,) * 6


def swung(swing, target, start, signals):
    """The aligned offsets at the end, for `signals` (runs, PARTS, 3): radius, roll and pitch."""

    def gravity(place):
        radius = np.linalg.norm(place, axis=-1, keepdims=True)
        oblate = (1.0, 1.0, 3.0) - 5.0 * (place[..., 2:] / radius) ** 2
        oblate = 1.5 * swing.j2 * (6378137.0 / radius) ** 2 * oblate
        return -EARTH_MU * place / radius**3 * (1.0 + oblate)

    def rate(states, signal):
        path, (offset, speed) = states[0, :6], np.split(states[:, 6:], 2, axis=1)
        radius, (radial, _, normal) = np.linalg.norm(path[:3]), axes_of(path)
        higher, pitch = signal[:, :1] / radius, np.cross(path[:3], path[3:]) / radius**2
        faster = signal[:, 1:] @ (radial, normal) - 2.0 * higher * pitch
        real = (1.0 + higher) * path[:3]
        pull = gravity(real + offset) - gravity(real) + (swing.push + swing.thrust, 0.0, 0.0)
        own = np.tile(np.append(path[3:], gravity(path[:3])), (len(states), 1))
        return np.hstack((own, speed - np.cross(faster, offset), pull - np.cross(faster, speed)))

    states, step = np.tile(np.append(target, start), (len(signals), 1)), SPAN / PARTS
    for signal in signals.swapaxes(0, 1):
        slopes = [rate(states, signal)]
        for share in 0.5, 0.5, 1.0:
            slopes.append(rate(states + share * step * slopes[-1], signal))
        states = states + step / 6.0 * np.tensordot((1, 2, 2, 1), slopes, 1)
    return states[:, 6:]


# With each goes the least share of the bound that it must reach.
SWINGS = {
    "the reference": (Swing(), 0.9),
    "the tube": (Swing(offset=AT_THE_TARGET, error=(30.0, 200.0, -20.0, -0.2, 0, 0.03)), 0.85),
    "the rate": (Swing(radius=1e-3, rate=1e-7), 0.75),
    "one long step": (Swing(steps=1), 0.65),
    "a disturbance": (Swing(offset=AT_THE_TARGET, push=1e-3), 0.25),
    "a thrust": (Swing(offset=AT_THE_TARGET, thrust=1e-2, steps=1), 0.3),
    "a wide band": (Swing(radius=6e4, steps=60), 0.9),
    "a long range": (Swing(offset=(-6e4, 3e4, 0, 0, 0, 0), steps=60), 0.95),
    "a flat planet": (Swing(j2=0.02, steps=60), 0.75),
    "a climbing orbit": (Swing(eccentricity=0.3, steps=2), 0.75),
}


@pytest.mark.parametrize(("swing", "least"), SWINGS.values(), ids=SWINGS)
def test_a_target_that_swings_through_its_band_parts_the_truth_from_its_twin(swing, least):
    elements = {"semi_major_axis": 7e6 / (1.0 - swing.eccentricity), "inclination": 60.0}
    elements |= {"eccentricity": swing.eccentricity, "mean_anomaly": 30.0}
    band = ("tracking.0.drift.radius", swing.radius), ("tracking.0.drift.rate", swing.rate + 1e-15)
    model = ("dynamics.j2", swing.j2), ("dynamics.disturbance_bound", swing.push)
    mission = aligned(formation(("target.elements", elements), *band, *model), 0)
    assumed = mission.alignment  # Long steps leave the path's own bounds wider.
    assumed = replace(assumed, turn=1.5 * assumed.turn, angles=1.5 * assumed.angles)
    mission = replace(mission, alignment=assumed)
    target = mission.target.states(np.zeros(1))[0, 0]
    offset, error = (turned(axes_of(target).T, each) for each in (swing.offset, swing.error))
    edges, thrust = (np.array([0]), np.array([SPAN * SECOND])), np.array([[swing.thrust, 0, 0]])
    grid = swing.steps, PARTS // swing.steps
    segments = Segments(mission, edges, (target + offset)[None], thrust, grid)
    found = segments.errors(segments.constants[0].tolist(), block_norms(error).tolist(), 0.0, 0.0)
    jump = segments.band.jump(0, np.outer(error, error), found, 0.0)

    # Each direction gets the signals that are worst for it, by the response to one part at a time.
    sizes, scale = np.array([swing.radius, swing.rate, swing.rate]), np.repeat([1e-3, 1.0], 3)
    pulses = np.eye(3 * PARTS + 1, 3 * PARTS, -1).reshape(-1, PARTS, 3) * sizes
    twin, *pulsed = swung(swing, target, offset + error, pulses)
    # Half of them are those in which the ellipsoids are thinnest, so that the balls must hold.
    thinnest = np.linalg.eigh(jump.shapes.sum(axis=0) * np.outer(scale, scale))[1].T[:3]
    rng = np.random.default_rng(0)
    aims = scale * np.vstack((rng.normal(size=(60, 3)) @ thinnest, rng.normal(size=(60, 6))))
    gains = (aims @ (pulsed - twin).T).reshape(-1, PARTS, 3)
    spins = gains[..., 1:] / (np.linalg.norm(gains[..., 1:], axis=-1, keepdims=True) + 1e-300)
    signals = np.concatenate((np.sign(gains[..., :1]), spins), axis=-1) * sizes
    apart = swung(swing, target, offset + error, signals) - twin
    shares = (aims * apart).sum(axis=1)
    shares /= support(jump.shapes, aims) + block_norms(aims) @ jump.balls
    assert (block_norms(apart) <= jump.radii).all()
    assert least <= shares.max() <= 1.0


def flown_inertially(gravity, path, start, signals, step):
    """As `swung`, but in inertial axes and aligned only at the end, so Lemma A2 is not used.

    The real target is its radial and normal axes, which turn as the band's premise says.
    """

    def frames(states):
        radial, normal = states[:, 6:9], states[:, 9:12]
        return axes_of(states[0, :6]), np.stack((radial, np.cross(normal, radial), normal), axis=1)

    def rate(states, signal):
        (modelled, real), (higher, roll, pitch) = frames(states), signal.T[..., None]
        place, pull = states[0, :3], gravity.acceleration(states[:, :3])
        radius, momentum = length(place), length(np.cross(place, states[0, 3:6]))
        pitch = pitch + momentum / radius**2 * (1.0 - 2.0 * higher / radius)
        roll = roll + radius * (pull[0] @ modelled[2]) / momentum
        target = (radius + higher) * real[:, 0]
        apart = gravity.acceleration(target + states[:, 12:15]) - gravity.acceleration(target)
        turning = pitch * real[:, 1], -roll * real[:, 1]
        return np.hstack((states[:, 3:6], pull, *turning, states[:, 15:], apart))

    states = np.tile(np.concatenate((path, *axes_of(path)[::2], start)), (len(signals), 1))
    for signal in signals.swapaxes(0, 1):
        slopes = [rate(states, signal)]
        for share in 0.5, 0.5, 1.0:
            slopes.append(rate(states + share * step * slopes[-1], signal))
        states = states + step / 6.0 * np.tensordot((1, 2, 2, 1), slopes, 1)
    modelled, real = frames(states)
    return (states[:, 12:].reshape(-1, 2, 3) @ real.swapaxes(1, 2) @ modelled).reshape(-1, 6)


# With each go the number of segments, and the least share of the tube that it must reach.
COASTS = {
    "an orbit": (Swing(), 32, 0.75),
    "the tube": (Swing(offset=AT_THE_TARGET, error=(30.0, 200.0, -20.0, -0.2, 0, 0.03)), 8, 0.6),
    "the rate too": (Swing(rate=6e-8, j2=1.08e-3, eccentricity=0.2), 8, 0.5),
    "a straightened tube": (Swing(radius=3e4, error=(0, 2e4, 0, -21.6, 0, 0)), 6, 0.3),
}


@pytest.mark.parametrize(("swing", "count", "least"), COASTS.values(), ids=COASTS)
def test_a_coasts_tube_holds_an_inertial_flight_beside_the_worst_target(swing, count, least):
    elements = {"semi_major_axis": 7e6 / (1.0 - swing.eccentricity), "inclination": 60.0}
    elements |= {"eccentricity": swing.eccentricity}
    drift = {"position": swing.radius, "velocity": 3.0, "radius": swing.radius}
    drift = "tracking.0.drift", drift | {"rate": swing.rate + 1e-15}
    mission = aligned(formation(("target.elements", elements), drift, ("dynamics.j2", swing.j2)), 0)
    gravity, edges = mission.dynamics, np.arange(count + 1) * SPAN * SECOND
    target = mission.target.states(np.zeros(1))[0, 0]
    offset, error = (turned(axes_of(target).T, each) for each in (swing.offset, swing.error))
    starts = Ephemeris(gravity, target + offset).states(edges / SECOND)[:, 0]
    segments = Segments(
        mission, (edges[:-1], edges[1:]), starts[:-1], np.zeros((count, 3)), (10, 6)
    )
    tube, curving = EllipsoidSum(np.outer(error, error)[None], 2, 900.0), Curving(segments)
    for index, gap in enumerate(block_norms(segments.path[-1] - starts[1:]).tolist()):
        carry(tube, curving, (segments, index, 0), segments.maps[-1, index, :, :6], Drive(), gap)
    assert curving.on == (swing.error[1] > 1e4)

    def ends(signals):
        found = flown_inertially(gravity, target, offset + error, signals, SPAN / 5)
        return found - (starts[-1] - segments.centres[-1, -1])

    sizes, scale = np.array([swing.radius, swing.rate, swing.rate]), np.repeat([1e-3, 1.0], 3)
    calm, *pulsed = ends(np.eye(15 * count + 1, 15 * count, -1).reshape(-1, 5 * count, 3) * sizes)
    # Across the error that the maps carry, only what the band adds is left.
    aims, across = np.random.default_rng(0).normal(size=(100, 6)), direction(scale * calm)
    aims = scale * (aims - any(swing.error) * np.outer(aims @ across, across))
    gains = (aims @ (pulsed - calm).T).reshape(len(aims), -1, 3)
    spins = gains[..., 1:] / (np.linalg.norm(gains[..., 1:], axis=-1, keepdims=True) + 1e-300)
    reached = (aims * ends(np.concatenate((np.sign(gains[..., :1]), spins), -1) * sizes)).sum(
        axis=1
    )
    bounds = support(tube.shapes, aims) + block_norms(aims) @ curving.beyond(count - 1)
    assert least <= (reached / bounds).max() <= 1.0


def test_feedback_that_is_owed_has_room_for_the_turn_while_it_waits():
    """The carried velocity lacks D'/2 of the feedback, but the axes' turn acts on that too."""
    real = formation(("tracking.0.drift.rate", 1e-5), ("timers.dwell_time", 0))
    real = replace(real, actuator=replace(real.actuator, impulsive=False))
    owing = replace(real, timers=replace(real.timers, missed_burns=9, report_timeout=60 * SECOND))
    late = (Schedule(owing.timers, impulsive=False).delay - real.timers.sample_period) / SECOND
    sure, unsure = (aligned(each, 0).actuator.error(0.01) for each in (real, owing))
    assert unsure - sure >= 1e-5 * 0.5 * late * 0.01 > 0.0


def test_a_straightened_tube_takes_the_bands_jump_turned():
    mission = aligned(formation(("tracking.0.drift.radius", 2000.0)), 0)
    segments, curving = segment_of(mission), Curving(segment_of(mission))
    state = segments.path[0, 0]
    along = 1e-3 * np.cross(axes_of(state)[2], state.reshape(2, 3)).ravel()
    assert curving.seen(state, np.outer(along, along)[None], np.zeros(2)) is not None
    before = curving.beyond(0)
    curving.shaped(np.array([5.0, 0.1]))
    assert curving.beyond(0) - before == pytest.approx([5e-3, 1e-4], rel=1e-3)


@pytest.mark.parametrize("cap", [1.0, 1e-4])
def test_a_command_that_is_admitted_arrives_within_the_thrusters_error(cap):
    keys = ("tracking.0.drift.rate", 1e-5), ("actuator.timing_error", 10.0)
    real = formation(*keys, ("actuator.error_cap", cap))
    mission, size = aligned(real, 0), real.actuator.limit
    moved = 1e-5 * (longest_segment(real.dynamics) + 2 * 10.0 + 60.0)
    known = admitted = mission.alignment.estimate_angle
    worst = real.actuator.error(size) + (known + admitted + moved) * size
    assert worst <= mission.actuator.error(size) * (1.0 + 1e-12)


def test_the_real_axes_and_their_rate_are_placed_within_the_turn_of_a_segment():
    real, times = formation(("tracking.0.drift.rate", 1e-5)), np.array([0.0, 10.0])
    own, plain = (m.constraints[1].place(times).misplacement for m in (aligned(real, 0), real))
    moved = 1e-5 * longest_segment(real.dynamics)
    assert own.tilt[:, 0] == pytest.approx(moved)
    assert own.tilt[:, 1] == pytest.approx(plain.tilt[:, 1] + own.frame.gains[1] * moved)


def test_the_estimates_angle_holds_for_a_target_that_is_slow_by_all_its_drift():
    real = formation(("tracking.0.drift.velocity", 560.0), ("tracking.0.drift.position", 1000.0))
    alignment, path = aligned(real, 0).alignment, real.target.states(np.zeros(1))[0, 0]
    slow = Ephemeris(real.dynamics, path - np.append(np.zeros(3), 560.0 * direction(path[3:])))
    newest = replace(real, target=slow, target_error=lambda times: alignment.errors[1:])
    assert alignment.angles[1] / 1.1 < frame_error(newest, 0) <= alignment.estimate_angle


def test_the_observer_must_have_room_in_the_region_too():
    real = formation(("tracking.0.position_limit", 1000.0))
    lowest = block_norms(real.target.states(np.array([0.0, SEGMENT]))).reshape(2, 2)[:, 0].min()
    for room, fits in (2e4, True), (2e3, False):
        dynamics = replace(real.dynamics, min_radius=lowest - room)
        target = Ephemeris(dynamics, real.target.initial_states)
        near = replace(aligned(real, 0), dynamics=dynamics, target=target)
        assert (segment_of(near).field(np.ones(1)) < np.inf) == fits


# Where it applies.


def test_a_path_that_breaks_the_assumed_angles_has_no_bound():
    mission = aligned(formation(), 0)
    assert np.isfinite(segment_of(mission).constants).all()
    for shrunk in (0.8, 1.0), (1.0, 0.8):
        less = replace(mission.alignment, angles=mission.alignment.angles * shrunk)
        assert np.isnan(segment_of(replace(mission, alignment=less)).constants).any()


def test_a_path_that_breaks_the_assumed_rate_has_no_bound():
    mission = aligned(formation(("tracking.0.drift.radius", 2000.0)), 0)
    assert np.isfinite(segment_of(mission).constants).all()
    less = replace(mission.alignment, turn=0.85 * mission.alignment.turn)
    assert np.isnan(segment_of(replace(mission, alignment=less)).constants).any()


@pytest.mark.parametrize("late", [None, "timers.measurement_latency", "timers.input_delay"])
def test_the_newest_fix_is_within_its_limits_unless_a_command_can_come_after_them(late):
    alignment = aligned(formation(*[(late, 60.0)] * bool(late)), 0).alignment
    assert alignment.stale >= 3 * 400.0
    assert (alignment.errors[1] >= (3 * 400.0, 3 * 0.45)).all() == bool(late)
    assert (alignment.errors[1] >= (400.0, 0.45)).all()


def test_the_angles_hold_all_round_an_eccentric_orbit():
    elements = {"semi_major_axis": 26.6e6, "eccentricity": 0.7, "inclination": 63.4}
    drift = ("tracking.0.drift.position", 3e4), ("tracking.0.drift.velocity", 1.0)
    mission = aligned(formation(("target.elements", elements | {"mean_anomaly": 90.0}), *drift), 0)
    period = 2.0 * np.pi * np.sqrt(26.6e6**3 / EARTH_MU)
    for share in 0.25, 0.75:
        assert np.isfinite(segment_of(mission, time=int(share * period)).constants).all()


def test_only_what_turns_with_the_target_is_aligned():
    real = formation()
    zone, box = real.constraints
    beside = replace(zone, barrier=KeepOut.spheres(np.array([50.0]), np.array([500.0, 0, 0])))
    elsewhere = replace(zone, anchor=Ephemeris(real.dynamics, real.target.initial_states + 1.0))
    others = [replace(real, constraints=(c,)) for c in (replace(box, frame=INERTIAL), beside)]
    others.append(replace(real, constraints=(elsewhere,)))
    others.append(replace(real, station=replace(real.station, relative=False)))
    others.append(formation(("tracking.0.drift.position", 7e5)))
    others.append(replace(real, dynamics=type("Lumpy", (Gravity,), {})(min_radius=6.7e6)))
    for unstated in "band", "drift":
        others.append(replace(real, tracking=(replace(real.tracking[0], **{unstated: None}),)))
    assert aligned(real, 0).alignment is not None
    assert [aligned(each, 0).alignment for each in others] == [None] * len(others)


def test_only_a_frame_that_is_placed_with_an_error_gains_the_turn():
    zone, box = (real := formation()).constraints
    exact = replace(box, placement_error=None)
    own = aligned(replace(real, constraints=(zone, exact)), 0).constraints
    assert [each.placement_error for each in own] == [zone.placement_error, None]


def test_the_start_is_aligned_and_holds_the_first_fixs_turn():
    scenario = load_scenario(FORMATION)
    mission = as_tracked(scenario.mission)
    start = Start(scenario.initial_state, mission.target.initial_states[0])
    initial = start.initial_set(mission, 1800 * SECOND)
    assert initial.mission.alignment is not None
    assert initial.belief.tube.radii[0] >= 2 * 0.5 + 150.0 * 400.0 / 6928e3


@pytest.mark.parametrize(
    ("time", "load", "obstacle"), [(0, 1.0, None), (0, 1.001, LIMIT), (80, 0.99, LIMIT)]
)
def test_only_an_impulse_that_is_sent_at_once_may_fill_an_axis(time, load, obstacle):
    bench = Beside(Case(burn=0.2, only_at=80, stage=0), TURNED)
    limits = AxisLimits((0.2, 0.2, 0.2))
    initial, commands = bench.initial(axes=limits), np.zeros_like(bench.plan.commands)
    commands[time // SEGMENT] = load * np.array([0.2, 0.2, 0.0])
    escape, review = Prover(initial).prove(sealed(replace(bench.plan, commands=commands)))
    assert review.obstacle == obstacle
    # The search is shown that room, or its corrections would be refused too.
    assert review.turning.sags[0] == 0.0
    assert review.turning.sags[1] == initial.mission.alignment.command_angle
    if escape:
        sent = Flight(escape).advance(0, bench.knowledge(), allowed=True)
        assert sent == pytest.approx(commands[0], abs=1e-12)


@pytest.mark.parametrize(("room", "obstacle"), [(1.001, None), (0.999, LIMIT)])
def test_a_first_thrust_keeps_the_axes_as_it_is_in_the_proofs_own(room, obstacle):
    bench = Beside(Case(stage=0, **THRUST), TURNED)
    plan, command = bench.plan, np.full(3, 1e-3)
    plan = replace(plan, commands=np.outer(plan.burns == 0, command))
    sag = bench.initial().mission.alignment.command_angle * length(command)
    initial = bench.initial(axes=AxisLimits(tuple(room * (command + sag))))
    assert Prover(initial).prove(as_sent(plan, initial))[1].obstacle == obstacle


# The checks in flight.


@cache
def held():
    bench = Beside(Case(burn=0.2, only_at=160, fix=FIX, **FAR), ECCENTRIC)
    return bench, bench.proved()


def flown(until, body_fixes=None, escape=None):
    """The flight and what is known at `until`, or None if the escape is lost by then."""
    bench = held()[0]
    flight, knowledge = Flight(escape or held()[1]), Knowledge(bench.mission())
    for time in range(0, until + 1, SAMPLE):
        events = (body_fixes or bench.body_fixes)(time)
        if not time % 200:
            offset = bench.reference[time] if time else bench.model.start - bench.model.target
            events = [*events, bench.fix(time, turned(bench.turn(time).T, offset), time + 200)]
        knowledge.update(time * SECOND, events)
        if flight.advance(time * SECOND, knowledge, allowed=True) is None:
            return None
    return flight, knowledge


def test_an_initial_set_holds_the_truth_in_the_real_axes():
    bench = Beside(Case(**COAST), ASKEW)
    knowledge, known = bench.knowledge(), bench.initial().mission
    for time in range(SAMPLE, 200, SAMPLE):
        knowledge.update(time * SECOND, bench.body_fixes(time))
    initial = carried_over(Bench.initial(bench, knowledge, 190), known)
    bodies = bench.step(np.array([bench.start, bench.target]), np.zeros(3), 190)
    truth = turned(bench.turn(190), bodies[0] - bodies[1])
    error = truth + initial.origins(np.array([190 * SECOND]))[0] - initial.belief.state
    shares = block_norms(error) / initial.belief.tube.radii
    assert ((shares > 0.04) & (shares <= 1.0)).all()


def test_the_shape_of_an_initial_set_is_turned_with_it():
    bench = Beside(Case(fix=(0.0, 1.0), stage=0), TURNED)
    plain = Bench.initial(bench)
    needle = np.outer(*[np.array([1.0, 0, 0, 0, 0, 0])] * 2)[None]
    plain = replace(plain, belief=replace(plain.belief, tube=TightTube(1.0, 0.0, needle)))
    tube = carried_over(plain, bench.initial().mission).belief.tube
    across = turned(bench.turn(0), np.eye(6)[1:3].sum(axis=0))
    assert support(tube.shapes, across[None]).item() < 1e-4


def test_a_ball_is_carried_over_too():
    bench = Beside(Case(stage=0), TURNED)
    plain = Bench.initial(bench)
    plain = replace(plain, belief=replace(plain.belief, tube=Ball(2.0, 0.1)))
    tube = carried_over(plain, bench.initial().mission).belief.tube
    assert (semi_axes(tube.shapes).sum(axis=0) >= (2.0, 0.1)).all()


def test_the_estimates_error_holds_the_turn_of_the_whole_offset():
    bench = Beside(Case(**FAR), ASKEW)
    escape = bench.proved()
    turn = escape.mission.alignment.estimate_angle * block_norms(bench.reference[600])
    assert (turn <= escape.entries[600 * SECOND].error).all()


def test_a_command_is_admitted_if_it_is_near_and_no_larger():
    flight, knowledge = flown(150)
    knowledge.update(160 * SECOND, [])
    own = flight.advance(160 * SECOND, knowledge, allowed=True)
    angle = flight.escape.mission.alignment.estimate_angle
    assert flight.admits(own * (1.0 - 0.9 * angle))
    assert not flight.admits(own * (1.0 - 1.1 * angle))
    assert not flight.admits(own * (1.0 + 0.1 * angle))


def test_a_command_that_is_near_is_not_admitted_under_the_minimum():
    escape = held()[1]
    size, angle = (
        length(escape.plan.commands[160 // SEGMENT]),
        escape.mission.alignment.estimate_angle,
    )
    actuator = replace(escape.mission.actuator, minimum=size * (1.0 - 0.5 * angle))
    flight, knowledge = flown(
        150, escape=replace(escape, mission=replace(escape.mission, actuator=actuator))
    )
    knowledge.update(160 * SECOND, [])
    own = flight.advance(160 * SECOND, knowledge, allowed=True)
    assert [flight.admits(own * (1.0 - share * angle)) for share in (0.4, 0.6)] == [True, False]


def test_an_escape_that_is_not_aligned_turns_neither_its_estimate_nor_its_commands():
    escape, time = held()[1], 200 * SECOND
    plan, mission = escape.plan, replace(escape.mission, alignment=None)
    flight, knowledge = flown(
        200, escape=replace(escape, mission=mission, sizes=escape.sizes + 9.0)
    )
    offset = knowledge.observer.tracks[0].estimate(time).state - plan.states[plan.segment_at(time)]
    assert flight.admits(plan.gains[time][0] @ offset)


def test_a_command_that_rounding_takes_beyond_the_limit_is_shortened():
    (bench, escape), command = held(), np.array([0.1, 0.2, 0.3])
    actuator = replace(escape.mission.actuator, limit=length(command) * (1.0 - 1e-14))
    saturated = replace(
        escape,
        mission=replace(escape.mission, actuator=actuator),
        plan=replace(escape.plan, commands=np.tile(command, (len(escape.plan), 1))),
        sizes=np.full(len(escape.plan), actuator.limit),
    )
    assert Flight(saturated).advance(0, bench.knowledge(), allowed=True) is not None


@pytest.mark.parametrize(("time", "until"), [(100, 160), (200, 200)], ids=["command", "stage"])
def test_a_fix_of_the_target_beyond_the_band_ends_the_escape(time, until):
    bench, escape = held()
    idle = replace(escape.plan, gains={k: 0.0 * g for k, g in escape.plan.gains.items()})
    escape = replace(escape, plan=idle)

    def raised(now):
        scale = 1.0 + 2.0 * bench.tracking.band[0] / 6.8e6 * (now == time)
        return [replace(fix, state=fix.state * scale) for fix in bench.body_fixes(now)]

    assert flown(until, escape=escape)
    assert flown(until - SAMPLE, raised, escape)
    assert not flown(until, raised, escape)


def until_then(last):
    return lambda time: held()[0].body_fixes(time) * (time <= last)


def test_an_overdue_target_gives_no_axes_for_long():
    escape = held()[1]
    entries = {time: replace(each, error=(1e9, 1e9)) for time, each in escape.entries.items()}
    assert flown(230, until_then(100), replace(escape, entries=entries))
    assert not flown(800, until_then(100), replace(escape, entries=entries))


@pytest.mark.parametrize("part", [0, 1], ids=["position", "velocity"])
def test_beside_an_overdue_target_the_observers_radii_leave_room_for_the_turn(part):
    escape, (_, knowledge) = held()[1], flown(200)
    estimate = knowledge.observer.tracks[0].estimate(200 * SECOND)
    radii = estimate.position_bound, estimate.velocity_bound
    turn = frame_error(flown(190)[1].mission, 200 * SECOND) * block_norms(estimate.state)
    for share, begins in (1.01, True), (0.5, False):
        error = np.full(2, 1e9)
        error[part] = radii[part] + share * turn[part]
        entry = replace(escape.entries[200 * SECOND], error=tuple(error))
        tight = replace(escape, entries={200 * SECOND: entry})
        assert bool(flown(200, until_then(100), tight)) == begins


@pytest.mark.slow
def test_a_formation_stays_assured_under_hostile_guidance():
    pytest.importorskip("brahe")
    changes = {"duration": "6 h", "guidance.law": "hostile", "plant.disturbance": "adversarial"}
    changes |= {"tracking.0.drift.radius": 2500, "tracking.0.drift.rate": 9e-7}
    summary = simulate(load_scenario(FORMATION, changes | {"actuator.axis_limits": [0.04] * 3}))
    assert (summary["safe"], summary["assured"], summary["broken_premise"]) == (True, True, None)
    assert summary["delta_v"] > 0.3, "guidance was hardly let through"
