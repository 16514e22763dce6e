"""Odometry becomes a fix that holds the truth as often as the node says."""

from itertools import pairwise
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario
from rit_cbf_control.navigation import Navigation, probability_left_out
from ros_flights import TABLE

ORIGIN = 1000 * SECOND
TENTH, MILLISECOND = SECOND // 10, SECOND // 1000
SMALL = np.diag([1e-7] * 3 + [0.0] * 3)


@pytest.fixture(scope="module")
def mission():
    return load_scenario(str(TABLE)).mission


def xyz(values):
    return Fields(**dict(zip("xyzw", values, strict=False)))


def odometry(time=0, state=(0,) * 6, turn=(0, 0, 0, 1), pose=SMALL, twist=SMALL, **frames):
    sec, nanosec = divmod(ORIGIN + time, SECOND)
    header = Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frames.get("frame", "table"))
    placed = Fields(position=xyz(state[:3]), orientation=xyz(turn))
    return Fields(
        header=header,
        child_frame_id=frames.get("child", "puck"),
        pose=Fields(pose=placed, covariance=pose.ravel()),
        twist=Fields(twist=Fields(linear=xyz(state[3:])), covariance=twist.ravel()),
    )


def fix_from(mission, message, sigmas=6.0):
    navigation = Navigation(mission, sigmas)
    navigation.add(message)
    return navigation.fix(0, ORIGIN)


def test_the_twist_and_its_covariance_are_turned_out_of_the_child_frame(mission):
    left = Rotation.from_euler("z", 90, degrees=True).as_quat()
    forward = {"state": (1, 2, 3, 0.5, 0, 0), "turn": left, "twist": np.diag([4e-7, *[1e-8] * 5])}
    fix = fix_from(mission, odometry(**forward, pose=np.diag([1e-7] * 3 + [1e-30] * 3)))
    assert fix.state == pytest.approx([1, 2, 3, 0, 0.5, 0])
    assert np.diag(fix.shape)[3:] == pytest.approx(72 * np.array([1e-8, 4e-7, 1e-8]))
    assert fix.velocity_bound == pytest.approx(6 * 4e-7**0.5)
    assert fix_from(mission, odometry(**forward, child="table")).state[3] == 0.5


@pytest.mark.parametrize("seed", range(4))
def test_correlated_errors_leave_the_fix_no_more_often_than_is_said(mission, seed):
    """Three numbers drive the errors of position, attitude and twist alike."""
    random, sigmas = np.random.default_rng(seed), 2.5
    position, attitude, twist = 2e-4 * random.normal(size=(3, 3, 3))
    turn, speed = Rotation.random(random_state=seed), random.normal(size=3)
    pose, spread = np.zeros((2, 6, 6))
    pose[:3, :3], pose[3:, 3:] = position @ position.T, attitude @ attitude.T
    spread[:3, :3] = twist @ twist.T
    message = odometry(0, (0, 0, 0, *speed), turn.as_quat(), pose, spread)
    fix = fix_from(mission, message, sigmas)

    draws = random.normal(size=(20_000, 3))
    velocities = (Rotation.from_rotvec(draws @ attitude.T) * turn).apply(speed + draws @ twist.T)
    errors = np.hstack((draws @ position.T, velocities)) - fix.state
    outside = np.einsum("ni,ij,nj->n", errors, np.linalg.inv(fix.shape), errors) > 1.0
    outside |= np.linalg.norm(errors[:, :3], axis=1) > fix.position_bound
    outside |= np.linalg.norm(errors[:, 3:], axis=1) > fix.velocity_bound
    assert 0.0 < outside.mean() <= probability_left_out(sigmas)


def fixes_of(mission, period, jitter, skipped=()):
    """From a stream whose messages take 20 ms to come; times are in ms. None may be overdue."""
    random, navigation, fixes = np.random.default_rng(0), Navigation(mission, None), []
    times = np.arange(-20 - jitter, 22_000, period)
    stamps = ((times + random.uniform(0, jitter, len(times))) * MILLISECOND).astype(int).tolist()
    for sample in range(0, 20 * SECOND, TENTH):
        while stamps[0] + 20 * MILLISECOND <= sample:
            navigation.add(odometry(stamps.pop(0)))
        if sample // TENTH in skipped:
            continue
        if fix := navigation.fix(sample, ORIGIN):
            assert fix.time <= sample
            assert fix.time < fix.next_time <= fix.time + SECOND
            fixes.append(fix)
        assert sample < fixes[-1].next_time + mission.timers.measurement_latency
    return fixes


@pytest.mark.parametrize("skipped", [(), range(48, 55), range(48, 75)])
@pytest.mark.parametrize(("period", "jitter"), [(7, 3), (100, 0), (100, 10), (130, 40)])
def test_regular_fixes_are_due_a_whole_interval_apart_whatever_the_stamps(
    mission, period, jitter, skipped
):
    fixes = fixes_of(mission, period, jitter, skipped)
    assert len({fix.next_time % SECOND for fix in fixes}) == 1
    assert all(earlier.next_time <= later.time for earlier, later in pairwise(fixes))
    assert len(fixes) >= 18


@pytest.mark.parametrize(("period", "jitter"), [(7, 3), (100, 10), (330, 40), (900, 50)])
def test_irregular_fixes_keep_to_the_declared_intervals(period, jitter):
    mission = load_scenario(TABLE, {"timers.min_measurement_interval": 0.5}).mission
    gaps = np.diff([fix.time for fix in fixes_of(mission, period, jitter)])
    assert SECOND // 2 <= gaps.min() <= gaps.max() <= SECOND


@pytest.mark.parametrize(("period", "jitter"), [(700, 0), (1000, 0), (1000, 10)])
def test_a_slow_stream_is_never_overdue(mission, period, jitter):
    assert len(fixes_of(mission, period, jitter)) >= 20


def test_a_bad_message_gives_way_to_the_next(mission):
    navigation = Navigation(mission, None)
    for time, x in (0, 0.0), (SECOND, np.nan), (SECOND + TENTH, 1.0):
        navigation.add(odometry(time, (x, 0, 0, 0, 0, 0)))
    navigation.fix(0, ORIGIN)
    with pytest.raises(ValueError, match="finite"):
        navigation.fix(SECOND, ORIGIN)
    fix = navigation.fix(SECOND + TENTH, ORIGIN)
    assert (fix.state[0], fix.next_time) == (1.0, 2 * SECOND)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"twist": 0 * SMALL}, "navigation_at_limits"),
        ({"state": (0, 0, 0, 0.25, 0, 0)}, "orientation, which turns its twist, is zero"),
        ({"pose": -SMALL}, "cannot be negative"),
        ({"pose": np.diag([1e-7] * 3 + [-1.0] * 3)}, "variance of its orientation"),
        ({"pose": 1e6 * SMALL}, "exceed the station's limits"),
        ({"twist": np.full((6, 6), np.nan)}, "finite"),
        ({"state": (0, 0, 0, np.inf, 0, 0)}, "finite"),
        ({"turn": (0, 0, 0, 0)}, "no unit quaternion"),
        ({"turn": (0, 0, 1, 0), "child": ""}, "child_frame_id is empty"),
        ({"frame": "map"}, "its frame is 'map'"),
        ({"time": -ORIGIN}, "the controller's clock"),
        ({"time": 60 * SECOND}, "the controller's clock"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_odometry_is_refused_with_its_cause(mission, fault, cause):
    with pytest.raises(ValueError, match=cause):
        fix_from(mission, odometry(**fault))


def test_at_rest_an_unknown_attitude_lets_the_error_of_the_twist_point_any_way(mission):
    fix = fix_from(mission, odometry(twist=np.diag([4e-7, *[1e-8] * 5])))
    assert fix.shape[3:, 3:] == pytest.approx(72 * 4e-7 * np.eye(3))


def test_without_a_covariance_the_limits_can_be_asked_for(mission):
    fix = fix_from(mission, odometry(pose=0 * SMALL, twist=0 * SMALL), sigmas=None)
    assert (fix.position_bound, fix.velocity_bound, fix.shape) == (0.005, 0.005, None)


def test_odometry_from_just_before_the_origin_guarantees_the_first_sample(mission):
    controller = load_scenario(str(TABLE)).controller()
    controller.handle(fix_from(mission, odometry(-TENTH // 20, (-1.1, 0.15, 0, 0, 0, 0))))
    assert controller.step(0).guaranteed
