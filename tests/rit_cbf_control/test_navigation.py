"""Odometry becomes a fix that holds the truth as often as the node says."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario
from rit_cbf_control.navigation import Navigation, probability_left_out
from ros_flights import TABLE

ORIGIN = 1000 * SECOND
TENTH = SECOND // 10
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
    fix = fix_from(mission, odometry(**forward))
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


@pytest.mark.parametrize(("period", "phase"), [(7, 3), (100, 0), (1000, 0), (1000, 4)])
def test_a_stream_of_any_rate_gives_each_fix_by_its_due_time(mission, period, phase):
    navigation, fixes, millisecond = Navigation(mission, 6.0), [], SECOND // 1000
    stamps = list(range(phase * millisecond, 9 * SECOND, period * millisecond))
    for sample in range(0, 8 * SECOND, TENTH):
        while stamps[0] <= sample + 20 * millisecond:  # The decision is a little late.
            navigation.add(odometry(stamps.pop(0)))
        if fix := navigation.fix(sample, ORIGIN):
            assert sample - period * millisecond < fix.time <= sample
            fixes.append(fix)
        assert not fixes or sample < fixes[-1].next_time
    assert len(fixes) == 8


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"twist": 0 * SMALL}, "navigation_at_limits"),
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


def test_without_a_covariance_the_limits_can_be_asked_for(mission):
    fix = fix_from(mission, odometry(pose=0 * SMALL, twist=0 * SMALL), sigmas=None)
    assert (fix.position_bound, fix.velocity_bound, fix.shape) == (0.005, 0.005, None)


def test_odometry_from_just_before_the_origin_guarantees_the_first_sample(mission):
    controller = load_scenario(str(TABLE)).controller()
    controller.handle(fix_from(mission, odometry(-TENTH // 20, (-1.1, 0.15, 0, 0, 0, 0))))
    assert controller.step(0).guaranteed
