"""Inputs that are odd but allowed keep the proof, and those that are not leave no false one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rit_cbf import FOREVER, SECOND, Command, Execution, Reason, Status, load_scenario
from rit_cbf.attitude.constraints import Cone, Sightline
from rit_cbf.attitude.contract import Torquer
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.monitor import AttitudeMonitor
from rit_cbf.attitude.observer import Observer
from rit_cbf.attitude.recovery import recovery
from rit_cbf.attitude.reports import Reports
from rit_cbf.attitude.tube import Tuning, tube_of
from rit_cbf.events import AttitudeFix
from rit_cbf.model.arrays import length

STEP = SECOND // 5
TORQUE = np.array([0.0, 3e-4, 0.0])


def cubesat(*, valves=False, delay=0, latency=0, **tracker):
    keys = {f"vehicle.star_tracker.{name}": value for name, value in tracker.items()}
    mission = load_scenario("slew", {"duration": 60, **keys}).attitude.mission
    timers = replace(mission.timers, input_delay=delay * STEP, measurement_latency=latency * STEP)
    return replace(mission, timers=timers, torquer=Torquer(7e-4) if valves else mission.torquer)


def still(mission):
    return AttitudeFilter(mission, lambda _: np.zeros(3))


def star(sample, rate=(0, 0, 0)):
    return AttitudeFix(sample * STEP, [0.5] * 4, rate, 1e-4, 3e-5, 0)


def step(attitude, sample, *fixes):
    for fix in fixes:
        attitude.handle(fix)
    return attitude.step(sample * STEP)


def first_estimate(mission):
    return AttitudeMonitor(mission).update(0, [star(0)]).estimate


@pytest.mark.parametrize("ripple", [{"ripple": 1e-5}, {"pulse": 1e-5 / 7e-4}])
def test_pulses_with_no_mean_still_fill_the_wheels_of_a_body_that_turns(ripple):
    mission = cubesat()
    mission = replace(
        mission,
        vehicle=replace(mission.vehicle, disturbance_torque=0.0),
        torquer=replace(mission.torquer, stored=(1e-3, 0, 0), **ripple),
    )
    tuning, rate = Tuning(0.3, 7e-4, 0.02, 0.025, 0.01, 2000 * SECOND), np.array([0, 0, 0.02])

    def slope(_, momentum):
        """Each sample begins with a kick across the momentum, which its end takes back."""
        across = np.cross(rate, momentum)
        return -np.cross(rate, momentum + 1e-5 * across / length(across))

    reached = length(solve_ivp(slope, (0, 2000), [1e-3, 0, 0], rtol=1e-6, atol=1e-12).y[:, -1])
    margin = tube_of(mission, tuning, first_estimate(mission)).wheel_margin
    bound = mission.torquer.capacity - margin - mission.true_moments[1] * tuning.rate
    assert 1.39e-3 < reached <= bound < 1.6e-3


def test_the_refusal_of_a_copy_does_not_undo_an_execution():
    attitude = AttitudeFilter(cubesat(interval=4), lambda _: TORQUE)
    reports, twin = Reports(attitude, 0.0), AttitudeFilter(attitude.mission, attitude.guidance)
    assert step(attitude, 0, star(0)).torque.any()
    step(twin, 0, star(0))
    reports.issue(Command(1, 0, np.zeros(3), Status.CERTIFIED))
    for executed in (True, False):
        reports.take(Execution(1, 0, np.zeros(3), executed))
    ruling = step(attitude, 1)
    assert ruling.promise.rate.tolist() == step(twin, 1).promise.rate.tolist()
    assert ruling.assured


def test_an_unasked_command_that_is_still_to_act_is_a_lapse_until_a_fix_has_seen_it():
    attitude = still(cubesat(valves=True))
    Reports(attitude, 0.0).take(Execution(9, 3 * STEP, np.zeros(3)))
    assert [step(attitude, k, star(k)).certified for k in range(5)] == [False] * 4 + [True]


def test_after_the_clock_goes_back_no_fix_counts_until_every_sent_torque_has_ended():
    attitude = still(cubesat(valves=True, delay=3))
    assert all(step(attitude, k, star(k)).certified for k in range(6))
    assert [k for k in range(2, 11) if step(attitude, k, star(k)).certified] == [9, 10]


def test_a_leap_of_the_clock_costs_no_work_for_each_skipped_sample(monkeypatch):
    mission, paid, calls = cubesat(), Observer._paid, iter(range(100))
    mission = replace(mission, torquer=replace(mission.torquer, fixed=1e-9))
    attitude = AttitudeFilter(mission, lambda _: TORQUE)
    monkeypatch.setattr(Observer, "_paid", lambda *given: (next(calls), paid(*given))[1])
    torque = step(attitude, 0, star(0)).torque
    assert Reason.MISSED_SAMPLE in step(attitude, 10**6, star(10**6)).failures
    account = attitude._monitor._now.account
    assert account.stored == pytest.approx(-0.2 * torque)
    assert account.error == pytest.approx(2e-4)


def test_no_proof_outlives_a_leap_of_the_clock():
    attitude, turned = still(replace(cubesat(valves=True), cones=())), [0, 0, 0, 1]
    assert step(attitude, 0, star(0)).until == FOREVER
    assert Reason.NO_MEASUREMENT in step(attitude, 10**6).failures
    ruling = step(attitude, 10**6 + 1, replace(star(10**6 + 1), quaternion=turned))
    assert ruling.assured
    assert attitude._monitor._held.path.after.quaternion == pytest.approx(turned)


def test_a_star_fix_may_overtake_the_gyros_reading_of_its_sample():
    attitude, rulings = still(cubesat(latency=2, interval=1, gyro=1e-5)), []
    for k in range(16):
        gyro = [replace(star(k - 2), angle_bound=np.inf, rate_bound=1e-5)] * (k >= 2)
        rulings.append(step(attitude, k, *[star(k)] * (k % 5 == 0), *gyro))
    assert all(each.assured for each in rulings[2:])


def test_a_star_fix_is_used_though_the_gyro_is_silent():
    attitude = still(cubesat(latency=2, interval=1, gyro=1e-5))
    step(attitude, 0, star(0))
    assert step(attitude, 2).promise is not None


def test_a_late_fix_from_before_the_proof_does_not_make_the_next_one_early():
    attitude = still(cubesat(interval=4))
    rulings = [step(attitude, k, *{5: [star(0)], 20: [star(20)]}.get(k, [])) for k in range(5, 22)]
    assert attitude._monitor._held.tube.tuning.spaced
    assert all(each.assured for each in rulings)


def test_torques_that_a_fix_denies_count_in_the_wheels_error():
    attitude = AttitudeFilter(cubesat(interval=4), lambda _: TORQUE)
    for k in range(21):  # Nothing is executed, and nothing is reported.
        ruling = step(attitude, k, *[star(k)] * (k % 20 == 0))
    assert Reason.MEASUREMENT_INCONSISTENT in ruling.failures
    account = attitude._monitor._now.account
    assert 1e-4 < length(account.stored) <= account.error * (1 + 1e-12)


def test_nothing_is_certified_once_a_wheel_may_have_met_its_limit():
    mission = cubesat()
    mission = replace(mission, cones=(), torquer=replace(mission.torquer, capacity=1e-3))
    monitor = AttitudeMonitor(mission)
    for k in range(40):  # Out past the capacity and back, with no fix between.
        monitor.update(k * STEP, [star(k)] * (k == 0))
        monitor._observer.command(k * STEP, TORQUE * (1 if k < 20 else -1))
    seen = monitor._observer.at(40 * STEP)
    problem = monitor.update(40 * STEP, [replace(star(40), quaternion=seen.quaternion)])
    assert problem.sound
    tuning = Tuning(0.3, 7e-4, 1e-3, 3e-3, 1e-3, 10 * SECOND)
    assert problem.reach(tuning) == "a wheel may have met its limit, so its momentum is not known"


def test_backing_out_of_a_cone_stays_within_the_wheels_capacity():
    mission, cone = cubesat(), Cone("wall", [1, 0, 0], Sightline.fixed([0.1, 1, 0]), 1.0)
    torquer = replace(mission.torquer, capacity=5e-4)
    mission = replace(mission, cones=(cone,), rate_limits=(), torquer=torquer)
    observer = Observer(mission)
    observer.update(0, [star(0)])
    for time in range(0, 30 * STEP, STEP):
        observer.command(time, recovery(mission, observer.at(time), trusted=True))
    assert 5e-5 < length(observer.at(30 * STEP).account.stored) < 5e-4


def test_no_search_can_make_an_escape_end_after_forever():
    mission = replace(cubesat(valves=True), cones=())
    problem = AttitudeMonitor(mission).update(0, [star(0)])
    assert problem.reach(Tuning(0.3, 7e-4, 1e-3, 3e-3, 1e-3, 10**30)) == FOREVER


@pytest.mark.parametrize("times", [(5, 9), (0, 0), (0, 4, 9)])
def test_a_sightline_needs_rising_knots_from_the_start(times):
    with pytest.raises(ValueError, match="knots"):
        Sightline(times, [[1, 0, 0], [0, 1, 0]], None)
