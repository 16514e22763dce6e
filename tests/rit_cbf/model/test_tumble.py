"""The motion of a turning target, and the bounds on its error (docs/tumbling.md)."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from rit_cbf.model.anchors import FixedPoints
from rit_cbf.model.arrays import norms, unit
from rit_cbf.model.tumble import AttitudePath, BodyFrame, Tumble, body_transforms

TIMES = np.linspace(0.0, 200.0, 201)


def drawn(seed, push=0.0):
    """A path, of a spin for every fourth seed."""
    draw = np.random.default_rng(seed)
    squares, turn = draw.uniform(0.05, 1.0, 3) ** 2, Rotation.random(random_state=draw).as_matrix()
    inertia = turn * (squares.sum() - squares) @ turn.T if seed % 4 else None
    quaternion, rate = Rotation.random(random_state=draw).as_quat(), draw.normal(0.0, 0.02, 3)
    return Tumble(quaternion, rate, 0.01, 2e-4, 10**10, inertia, push).stated


def flown(tumble, attitude, rate, times, push=lambda time, rate: 0.0):
    inertia = np.eye(3) if tumble.inertia is None else tumble.inertia
    inverse = np.linalg.inv(inertia)

    def change(time, state):
        x, y, z = rate = state[9:]
        skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        euler = push(time, rate) - inverse @ skew @ inertia @ rate
        return np.append(state[:9].reshape(3, 3) @ skew, euler)

    start = np.append(attitude.as_matrix(), rate)
    states = solve_ivp(change, times[[0, -1]], start, "DOP853", times, rtol=1e-11, atol=1e-13).y.T
    return Rotation.from_matrix(states[:, :9].reshape(-1, 3, 3)), states[:, 9:]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("way", [1.0, -1.0])
def test_the_path_solves_eulers_equations_before_and_after_its_fix(seed, way):
    path = drawn(seed)
    start = Rotation.from_quat(path.tumble.quaternion)
    attitudes, rates = flown(path.tumble, start, path.tumble.rate, way * TIMES)
    own, own_rates = path.at(way * TIMES)
    assert (own.inv() * attitudes).magnitude().max() < 1e-8
    assert norms(own_rates - rates).max() < 1e-10


@pytest.mark.parametrize("seed", range(16))
def test_a_truth_at_the_edge_of_its_fix_keeps_every_bound(seed):
    path = drawn(seed, push=2e-6)
    tumble, (own, own_rates) = path.tumble, path.at(TIMES)
    way = unit(np.random.default_rng(seed).normal(size=3) if seed % 8 else tumble.rate)

    def push(time, rate):
        model = np.array([np.interp(time, TIMES, each) for each in own_rates.T])
        return tumble.acceleration_limit * unit(rate - model)

    start = own[0] * Rotation.from_rotvec(tumble.angle_limit * way)
    attitudes, rates = flown(tumble, start, tumble.rate + tumble.rate_limit * way, TIMES, push)
    found = np.stack(((own.inv() * attitudes).magnitude(), norms(rates - own_rates)), axis=1)
    shares = found / path.errors(TIMES)
    assert shares.max() <= 1.0 + 1e-7
    assert seed % 8 or shares.min() > 0.999  # A spin that errs along its axis reaches them.

    frame, anchor = BodyFrame(path), FixedPoints(np.zeros(3)).sample(TIMES)
    samples, true = frame.sample(anchor), body_transforms(attitudes, rates)
    apart = samples.transforms - true
    sizes = [np.linalg.norm(apart[:, i : i + 3, :3], 2, axis=(1, 2)) for i in (0, 3)]
    assert (np.transpose(sizes) <= frame.errors(anchor, path.errors(TIMES), TIMES) + 1e-9).all()
    for order in (1, 2):
        changes = np.diff(true[:, :3, :3], order, axis=0)
        assert np.linalg.norm(changes, 2, axis=(1, 2)).max() <= samples.gains[order] + 1e-9
    middles = 0.5 * (true[1:, 3:, :3] + true[:-1, 3:, :3])
    assert np.diff(true[:, :3, :3], axis=0) == pytest.approx(middles, abs=1e-4)


def test_the_bounds_hold_a_flip_about_the_middle_axis_and_stay_finite():
    inertia, rate = np.diag([1.0, 4.0, 4.9]), np.array([0.0, 0.1, 0.0])
    tumble = Tumble(np.array([0.0, 0.0, 0.0, 1.0]), rate, 0.0, 1e-4, 10**10, inertia)
    path = AttitudePath(tumble, 0, tumble.quaternion, rate, 0.0, 1e-4)
    _, rates = flown(tumble, Rotation.identity(), rate + np.array([7e-5, 0.0, -7e-5]), TIMES)
    assert rates[:, 1].min() < -0.09
    assert (norms(rates - rate) <= path.errors(TIMES)[:, 1]).all()
    assert (norms(rates) <= path.fastest(TIMES)).all()
    assert np.isfinite(path.errors(np.array([1e9]))).all()


def test_a_tumble_is_followed_for_a_limited_angle_and_is_unknown_beyond():
    inertia, rate = np.diag([1.0, 1.01, 1.02]), np.array([0.3, 0.4, 0.5])
    path = Tumble(np.array([0.0, 0.0, 0.0, 1.0]), rate, 0.0, 0.0, 10**10, inertia).stated
    times = np.linspace(550.0, 580.0, 3001)
    angles, misses = path.errors(times).T
    assert (angles[0] < 1e-6, angles[-1]) == (True, np.pi)
    assert misses[-1] == 2.0 * path.fastest(times)[-1]
    # The axes pass that time with no jump, and within their gains.
    samples = BodyFrame(path).sample(FixedPoints(np.zeros(3)).sample(times))
    for order in (1, 2):
        changes = np.diff(samples.axes, order, axis=0) / 0.01**order
        assert np.linalg.norm(changes, 2, axis=(1, 2)).max() <= samples.gains[order]
    assert path.at(np.array([1e9]))[1][0] == pytest.approx(path.at(times[-1:])[1][0])
