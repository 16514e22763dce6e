"""The monitor under hostile guidance, bad searches and bad inputs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from attitude_flights import drawn, fly
from orbit_sim.propagation.rigid_body import Spin
from rit_cbf import FOREVER, SECOND, Reason, load_scenario
from rit_cbf.attitude.constraints import Cone, Sightline
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.search import Corrector
from rit_cbf.events import AttitudeFix
from rit_cbf.model.arrays import length

START = Spin([0.5] * 4, [0.0] * 3, [0.0] * 4)
STEP = SECOND // 5


def cubesat(duration=30, **tracker):
    keys = {f"vehicle.star_tracker.{name}": value for name, value in tracker.items()}
    return load_scenario("slew", {"duration": duration, **keys}).attitude.mission


def fix_at(time, **changes):
    return replace(AttitudeFix(time, START.quaternion, np.zeros(3), 1e-4, 1e-5, 0), **changes)


def spin_up(_):
    return np.array([0.0, 3e-4, 0.0])


def lapses(record):
    return [
        (index, *ruling.failures) for index, ruling in enumerate(record.rulings) if ruling.failures
    ]


def assert_kept(record):
    assert max(record.shares.values(), default=0) <= 1
    if record.starts_assured:
        assert record.assured
        assert min(record.margins.values()) >= 0


@pytest.mark.parametrize("seed", range(3, 7))
def test_a_drawn_vehicle_is_assured_and_safe(seed):
    record = fly(*drawn(seed, 150), seed)
    assert record.starts_assured
    assert_kept(record)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(100, 160, 20))
def test_no_drawn_vehicle_that_starts_assured_lapses_or_breaks_a_constraint(first):
    records = [fly(*drawn(seed), seed) for seed in range(first, first + 20)]
    assert sum(each.starts_assured for each in records) >= 15
    for record in records:
        assert_kept(record)


class Liar(Corrector):
    """It offers what is unsafe, claims what is false, and scribbles on all that it can reach."""

    def __init__(self, mission, how):
        super().__init__(mission)
        self.how = how

    def tuning(self, problem):
        tuning = super().tuning(problem)
        if problem.tube is None:
            return tuning
        if self.how == "raises":
            raise RuntimeError("no luck")
        return problem.tube.tuning._replace(cruise=1.0, rate=1.0, momentum=0.0, end=FOREVER)

    def correct(self, problem, wish):
        if self.how == "scribbles":
            for cone in self._mission.cones:
                cone.sightline.directions = -cone.sightline.directions
            problem.escape[:], wish[:] = wish, 1e3
            problem.estimate.rate.setflags(write=True)
        return {"nan": np.full(3, np.nan), "shape": np.zeros(2)}.get(self.how, wish)


@pytest.mark.parametrize("how", ["raises", "lies", "nan", "shape", "scribbles"])
def test_a_bad_search_costs_no_safety(how):
    mission = cubesat(40)
    record = fly(mission, START, search=Liar(cubesat(40), how))
    assert record.assured
    assert_kept(record)
    assert record.margins["first"] < 0.02
    assert any(each.warnings for each in record.rulings) == (how != "lies")


@pytest.mark.parametrize(
    "change",
    [
        {"momentum": 0.0},
        {"rate": 0.0289},
        {"torque": 1.0},
        {"decay": math.nan},
        {"spaced": True, "decay": 0.9},
        {"end": 0},
        {"end": FOREVER},
    ],
)
def test_a_false_tuning_is_not_adopted(change):
    class Boaster(Corrector):
        def tuning(self, problem):
            return super().tuning(problem)._replace(**change)

    attitude = AttitudeFilter(mission := cubesat(), spin_up)
    attitude.search = Boaster(mission)
    attitude.handle(fix_at(0))
    assert list(attitude.step(0).failures) == [Reason.NO_SAFE_COMMAND]


def test_a_safe_torque_passes_unchanged_and_a_refused_one_is_corrected_to_the_limit():
    record = fly(cubesat(), START, guidance=spin_up)
    assert record.rulings[3].torque.tolist() == spin_up(None).tolist()
    assert record.assured
    assert 0 <= record.margins["energy"] < 1e-3


def test_guidance_that_fails_leaves_the_escape_to_fly():
    record = fly(cubesat(4), START, guidance=lambda _: [math.nan] * 3)
    assert record.assured
    assert [len(each.warnings) for each in record.rulings[:2]] == [1, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quaternion": [1, 1, 1, 1]}, "length 2"),
        ({"quaternion": [math.nan] * 4}, "length nan"),
        ({"quaternion": [0, 0, 1]}, "four numbers"),
        ({"rate": [0, math.inf, 0]}, "its rate"),
        ({"angle_bound": 0.1}, "angle_limit"),
        ({"angle_bound": math.inf}, "angle_limit"),
        ({"rate_bound": -1.0}, "rate_limit"),
        ({"time": 2 * STEP}, "its time"),
        ({"time": STEP // 2}, "its time"),
        ({"quaternion": [0, 0, 0, 1]}, "outside the tube"),
        ({"rate": [0.005, 0, 0]}, "outside the tube"),
    ],
)
def test_a_bad_fix_is_a_lapse_that_names_its_fault(changes, words):
    attitude = AttitudeFilter(cubesat(), lambda _: np.zeros(3))
    assert list(attitude.step(0).failures) == [Reason.NO_MEASUREMENT]
    attitude.handle(fix_at(0))
    attitude.handle(replace(fix_at(STEP), **changes))
    ruling = attitude.step(STEP)
    assert words in ruling.failures[Reason.MEASUREMENT_INCONSISTENT]
    assert not ruling.assured
    assert np.isfinite(ruling.torque).all()


def test_a_fault_voids_the_proof_though_a_later_fix_comes_with_it():
    attitude = AttitudeFilter(cubesat(), lambda _: np.zeros(3))
    attitude.handle(fix_at(0))
    assert attitude.step(0).assured
    attitude.miss(0, Reason.EXECUTION_DIFFERS, "refused", refused=True)
    found = []
    for time in (STEP, 2 * STEP):
        attitude.handle(fix_at(time))
        found.append(list(attitude.step(time).failures))
    assert found == [[Reason.EXECUTION_DIFFERS], []]


@pytest.mark.parametrize("tracker", [{}, {"interval": 10, "gyro": 1e-5}])
def test_with_no_readings_it_lapses_at_once_and_stops_turning(tracker):
    def blind(time, fixes, _):
        return [] if 8 * SECOND <= time < 20 * SECOND else fixes

    record = fly(cubesat(**tracker), START, guidance=spin_up, meddle=blind)
    assert lapses(record) == [(index, Reason.MEASUREMENT_OVERDUE) for index in range(40, 100)]
    assert length(record.rulings[39].promise.rate) > 0.01
    assert length(record.rulings[99].promise.rate) < 1e-4
    assert min(record.margins.values()) > 0


@pytest.mark.parametrize("declared", [False, True])
def test_an_early_fix_is_a_lapse_only_if_the_proof_counted_on_their_spacing(declared):
    mission = cubesat(interval=4, min_interval=1 if declared else None)
    attitude = AttitudeFilter(mission, lambda _: np.zeros(3))
    for time in range(0, 6 * STEP, STEP):
        if time in (0, 5 * STEP):
            attitude.handle(fix_at(time))
        ruling = attitude.step(time)
    assert ruling.certified == declared


def test_a_skipped_sample_a_clock_that_goes_back_and_a_restart_are_lapses():
    attitude = AttitudeFilter(cubesat(), lambda _: np.zeros(3))
    found = []
    for time in (0, 2 * STEP, 3 * STEP, STEP, 2 * STEP, 3 * STEP):
        attitude.handle(fix_at(time))
        found.append(set(attitude.step(time).failures))
    lost = {Reason.EXECUTION_UNKNOWN}
    assert found == [set(), {Reason.MISSED_SAMPLE}, set(), {Reason.CLOCK_JUMP} | lost, lost, lost]
    attitude = AttitudeFilter(cubesat(), spin_up, restarted=True)
    attitude.handle(fix_at(0))
    assert "wheels' momentum is not known" in attitude.step(0).failures[Reason.EXECUTION_UNKNOWN]


def test_a_start_inside_a_cone_is_a_lapse_that_backs_out():
    mission = cubesat(60)
    mission = replace(mission, cones=(replace(mission.cones[0], half_angle=1.0),))
    record = fly(mission, START, guidance=lambda _: np.zeros(3))
    assert "'first'" in record.rulings[0].failures[Reason.NO_SAFE_COMMAND]
    assert record.rulings[-1].assured


def test_a_cone_that_may_be_broken_before_the_first_command_acts_is_not_certified():
    mission = cubesat()
    cone = Cone("wall", [1, 0, 0], Sightline.fixed([0, 1, 0]), math.pi / 2 + 0.001)
    timers = replace(mission.timers, input_delay=10 * STEP)
    attitude = AttitudeFilter(replace(mission, cones=(cone,), timers=timers), spin_up)
    attitude.handle(fix_at(0, quaternion=[0, 0, 0, 1], rate=[0, 0, -0.01]))
    assert not attitude.step(0).certified


@pytest.mark.slow
def test_wheels_that_may_fill_end_the_hold_and_it_is_renewed():
    mission = cubesat(100_000)
    attitude, ends = AttitudeFilter(mission, lambda _: np.zeros(3)), []
    for time in range(0, 500 * SECOND, STEP):
        attitude.handle(fix_at(time))
        ruling = attitude.step(time)
        assert ruling.certified
        assert not ruling.assured
        ends.append(ruling.until)
    assert 100 * SECOND < ends[0] < mission.torquer.capacity / 1.00355e-5 * SECOND
    assert ends == sorted(ends)
    assert ends[-1] > ends[0]
    attitude = AttitudeFilter(replace(mission, escape_required=True), spin_up)
    attitude.handle(fix_at(0))
    assert list(attitude.step(0).failures) == [Reason.NO_ESCAPE]


def test_thrusters_hold_for_ever_beside_a_fixed_cone():
    mission, spin = next(
        each for seed in range(3, 19) if not (each := drawn(seed, 9))[0].has_wheels
    )
    cones = tuple(replace(c, sightline=Sightline.fixed(c.sightline.at(0))) for c in mission.cones)
    assert fly(replace(mission, cones=cones), spin).rulings[-1].until == FOREVER
