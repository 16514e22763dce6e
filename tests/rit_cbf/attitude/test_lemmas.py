"""Each piece of docs/attitude.md, against a computation that shares nothing with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_flights import World, apart, drawn, fly
from rit_cbf.attitude import rotations
from rit_cbf.attitude.constraints import Sightline
from rit_cbf.attitude.contract import Torquer
from rit_cbf.attitude.escape import _nearest
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.observer import Observer
from rit_cbf.attitude.tube import _STRETCH, _TWIST, _jumps, _loop, gains
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.model.arrays import length, unit
from rit_cbf.model.vehicle import Thruster

DRAW = np.random.default_rng


def test_the_rotations_agree_with_scipy():
    for first, second in (Rotation.random(2, rng=seed) for seed in range(20)):
        turn = (first.inv() * second).as_rotvec()
        assert rotations.turn_between(first.as_quat(), -second.as_quat()) == pytest.approx(turn)
        assert apart(rotations.turned(first.as_quat(), turn), second.as_quat()) < 1e-14
        assert rotations.matrix(first.as_quat()) == pytest.approx(first.as_matrix())


def test_the_logarithm_moves_as_lemma_2_says():
    draw, worst, step = DRAW(0), np.zeros(2), 1e-6
    for _ in range(300):
        error, reference, extra = unit(draw.normal(size=(3, 3)))
        turn = Rotation.from_rotvec
        alone = ((turn(error) * turn(step * extra)).as_rotvec() - error) / step
        both = turn(-step * reference) * turn(error) * turn(step * (reference + extra))
        slope = (both.as_rotvec() - error) / step
        assert slope == pytest.approx(alone + np.cross(error, reference), abs=1e-5)
        worst = np.maximum(worst, [length(alone) / _STRETCH, length(alone - extra) / _TWIST])
    assert ((worst > 0.98) & (worst <= 1)).all()


@pytest.mark.parametrize("decay", [0.02, 0.2, 0.9])
def test_the_sums_are_those_of_the_closed_loop(decay):
    gain, forcing, jump = gains(decay, 1.0), np.array([0.5, 1.0]), np.array([3.0, 0.2])
    rows, closed = (
        [np.vstack((np.eye(2), gain))],
        np.array([[1, 1], [0, 1]]) - np.outer(forcing, gain),
    )
    for _ in range(3000):
        rows.append(rows[-1] @ closed)
    loop, sizes = _loop(decay), np.abs(rows)
    assert loop.total == pytest.approx(sizes.sum(axis=0), rel=1e-8)
    assert loop.forced == pytest.approx(np.abs(rows @ forcing).sum(axis=0), rel=1e-8)
    later = np.array([(sizes[k:] @ jump).max(axis=0) for k in range(2000)])
    expected = np.array([later[phase::7].sum(axis=0) for phase in range(50)]).T
    assert _jumps(loop, jump, 7, 50) == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_the_nearest_point_of_an_arc_is_exact():
    draw = DRAW(1)
    for _ in range(100):
        moving, fixed, axis = unit(draw.normal(size=(3, 3)))
        turn = axis * draw.uniform(0, 8)
        along = Rotation.from_rotvec(np.outer(np.linspace(0, 1, 2000), turn)).apply(moving)
        assert -1e-9 < np.arccos((along @ fixed).max()) - _nearest(moving, fixed, turn) < 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_the_observers_tube_holds_a_tumbling_truth(seed):
    mission, spin = drawn(seed)
    tracker = replace(
        mission.vehicle.star_tracker, gyro=None, interval=40 * mission.timers.sample_period
    )
    timers = replace(mission.timers, input_delay=0, measurement_latency=0)
    mission = replace(
        mission, vehicle=replace(mission.vehicle, star_tracker=tracker), timers=timers
    )
    world, observer = World(mission, spin, seed), Observer(mission)
    observer.update(0, world.readings(0))
    torque = 0.99 * mission.torquer.limit * unit(world.whim * mission.axes)
    for time in range(0, tracker.interval, timers.sample_period):
        observer.command(time, torque)
        list(world.fly(torque))
        now = observer.at(time + timers.sample_period)
        assert apart(world.spin.quaternion, now.quaternion) <= now.angle_bound
        assert length(world.spin.rate - now.rate) <= now.rate_bound
        stored = mission.vehicle.wheel_axes @ world.spin.momenta * mission.axes
        assert length(stored - now.account.stored) <= now.account.error + 1e-12


def test_no_wheel_passes_its_limits_within_the_contract():
    draw = DRAW(2)
    for vehicle in (each for seed in range(30) if (each := drawn(seed)[0].vehicle).wheels):
        wheels, free = Wheels(vehicle), np.eye(3)[vehicle.turning_axes].sum(axis=0)
        torquer, momenta = wheels.torquer(), np.array([each.momentum for each in vehicle.wheels])
        axes, effort = free[:, None] * vehicle.wheel_axes, 0.0
        gains = 1 + vehicle.wheel_error * draw.choice([-1, 1], (2, len(momenta)))
        for _ in range(200):
            torque = torquer.limit * unit(draw.normal(size=3) * free)
            asked, span = wheels.torques(torque), 0.1 * torquer.capacity / torquer.limit
            given = asked * np.where(asked > 0, *gains)
            assert np.abs(asked).max() <= vehicle.wheels[0].torque_limit * (1 + 1e-12)
            assert length(axes @ given + torque) <= (torquer.share + 1e-12) * torquer.limit
            momenta, effort = momenta + span * given, effort + span * torquer.limit
            if length(axes @ momenta) <= torquer.capacity - torquer.leak * effort:
                assert np.abs(momenta).max() <= vehicle.wheels[0].momentum_limit


def test_the_escape_stops_where_its_path_was_checked():
    mission, spin = drawn(3)
    cone = replace(mission.cones[0], sightline=Sightline.fixed([1, 0, 0]))
    mission = replace(mission, cones=(replace(cone, half_angle=1e-3, keep_in=False),))
    world, attitude = World(mission, spin, 0), AttitudeFilter(mission, lambda _: np.zeros(3))
    for fix in world.readings(0):
        attitude.handle(fix)
    assert attitude.step(0).assured
    monitor = attitude._monitor
    towards = np.cross(cone.boresight, Rotation.from_quat(spin.quaternion).inv().apply([1, 0, 0]))
    reference = monitor._held.path.after._replace(
        rate=monitor._held.tube.tuning.cruise * unit(towards)
    )
    monitor._begin(monitor._held, reference)
    row = monitor._paths.after(monitor._paths.stop()[0]).rows[0]
    while length(reference.rate) > 1e-15:
        monitor._begin(monitor._held, reference := monitor._paths.stop()[1])
    at_rest = np.arccos(Rotation.from_quat(reference.quaternion).apply(cone.boresight.copy())[0])
    assert row == pytest.approx(at_rest - 1e-3 - monitor._held.tube.angle, abs=1e-9)


@pytest.mark.parametrize(("spaced", "share"), [(False, 0.2), (True, 1e-3)])
def test_a_steady_push_fills_much_of_the_tube(spaced, share):
    """On a table Lemmas R3 and R4 are about one double integrator, and give little away."""
    mission, spin = next(each for seed in range(99) if (each := drawn(seed, 200))[0].vehicle.planar)
    step = mission.timers.sample_period
    tracker = replace(mission.vehicle.star_tracker, gyro=None, min_interval=None)
    tracker = replace(
        tracker, interval=step * (40 if spaced else 1), angle_limit=1e-7, rate_limit=1e-9
    )
    vehicle = replace(mission.vehicle, star_tracker=tracker, inertia_error=0.0, wheel_error=0.0)
    vehicle = replace(
        vehicle,
        disturbance_torque=share * mission.torquer.limit,
        wheels=(),
        thrusters=(Thruster((1, 0, 0), (0, 1, 0), 1.0),),
    )
    torquer = Torquer(mission.torquer.limit)
    timers = replace(mission.timers, input_delay=0, measurement_latency=0)
    mission = replace(mission, vehicle=vehicle, torquer=torquer, timers=timers, cones=())
    record = fly(mission, spin._replace(momenta=[]), guidance=lambda _: None, pulsed=False)
    assert record.assured
    assert (0.5 if spaced else 0.35) < record.shares["angle"] <= 1
    assert 0.3 < record.shares["rate"] <= 1
