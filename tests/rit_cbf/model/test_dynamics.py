"""The model's derivatives and their bounds, the integrator, and q."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from rit_cbf.model import collocation
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.dynamics import Gravity, free_acceleration
from rit_cbf.model.frames import OrbitFrame, VelocityAxis
from rit_cbf.model.transition import inverses, transitions
from rit_cbf.tubes.growth import grow
from worlds import ECCENTRIC_STATE, LOW_ORBIT, Spring, directions, fly

VERY_OBLATE = Gravity(min_radius=6.7e6, j2=0.05)


def test_the_gradient_is_the_derivative_of_the_acceleration():
    point = ECCENTRIC_STATE[:3] + np.array([0, 2e6, 3e6])
    slopes = VERY_OBLATE.acceleration(point + np.eye(3)) - VERY_OBLATE.acceleration(
        point - np.eye(3)
    )
    np.testing.assert_allclose(VERY_OBLATE.gradient(point), slopes.T / 2.0, atol=1e-14)


@pytest.mark.parametrize("order", range(5))
def test_the_derivative_bounds_hold_and_are_reached(order):
    rng = np.random.default_rng(order)
    points, aims = 7e6 * directions(rng, 4000), directions(rng, 4000)
    points[0], aims[0] = (0, 0, 7e6), (0, 0, 1)
    flattened = Gravity(j2=-0.05)
    differences = sum(
        (-1) ** k * math.comb(order, k) * flattened.acceleration(points + 2e4 * k * aims)
        for k in range(order + 1)
    )
    largest = np.linalg.norm(differences, axis=1).max() / 2e4**order
    assert largest <= flattened.bounds_beyond(7e6 - 2e4 * order, order)[order] * (1 + 1e-12)
    assert largest > 0.95 * flattened.bounds_beyond(7e6, order)[order]


def test_local_bounds_cover_the_dip_of_a_chord():
    path = np.array([[7e6, -1e6, 0], [7e6, 1e6, 0]])
    assert LOW_ORBIT.local_bounds(path, 10.0, 1) == pytest.approx(
        LOW_ORBIT.bounds_beyond(7e6 - 10, 1)
    )


@pytest.mark.parametrize("dynamics", [LOW_ORBIT, Spring()])
def test_the_integrators_defect_is_under_its_bound(dynamics):
    start = ECCENTRIC_STATE if dynamics is LOW_ORBIT else np.array([900.0, 0, 0, 0, 2, 1])
    span, thrust = collocation.longest_segment(dynamics), np.array([0.0, 1e-2, 0.0])
    segment = collocation.solve(dynamics, start[None], thrust, span)
    fractions = np.linspace(0.0, 1.0, 101)
    states = segment.evaluate(collocation.dense_weights(fractions))[:, 0]
    nodes = -np.cos(np.pi * np.arange(collocation.NODES) / (collocation.NODES - 1))
    series = np.polynomial.chebyshev.chebfit(nodes, segment.terms[1:] / span, collocation.NODES - 1)
    curve = np.polynomial.chebyshev.chebval(2.0 * fractions - 1.0, series).T
    found = np.linalg.norm(curve - free_acceleration(dynamics, states) - thrust, axis=1).max()
    damping, speed = 2e-3 * (dynamics is not LOW_ORBIT), np.linalg.norm(states[:, 3:], axis=1).max()
    bound = collocation.defect(dynamics.region_bounds, damping, speed, 0.01, span, segment.residual)
    assert found <= bound + 1e-13
    assert bound < 1e-10


def test_an_ephemeris_follows_an_independent_integrator_for_an_orbit():
    times = np.linspace(0.0, 6000.0, 37)
    expected = solve_ivp(
        lambda t, x: np.append(x[3:], LOW_ORBIT.acceleration(x[:3])),
        (0.0, 6000.0),
        ECCENTRIC_STATE,
        "DOP853",
        times,
        rtol=3e-14,
        atol=1e-9,
    ).y.T
    assert np.abs(Ephemeris(LOW_ORBIT, ECCENTRIC_STATE).states(times)[:, 0] - expected).max() < 1e-4


def test_an_ephemeris_does_not_depend_on_earlier_questions():
    asked, fresh = (Ephemeris(LOW_ORBIT, ECCENTRIC_STATE) for _ in range(2))
    asked.states(np.array([5000.0]))
    assert (asked.states(np.array([777.0])) == fresh.states(np.array([777.0]))).all()


@pytest.mark.parametrize("frame", [OrbitFrame(), VelocityAxis(7500.0)])
def test_a_frames_rate_is_its_derivative_and_its_gains_bound_it(frame):
    body = Ephemeris(VERY_OBLATE, ECCENTRIC_STATE + np.array([4e5, 0, 0, 0, 0, 0]))
    dense = frame.sample(body.sample(np.arange(0.0, 1500.0, 0.5))).transforms
    axes, rates = dense[:, :3, :3], dense[:, 3:, :3]
    np.testing.assert_allclose(axes[2:] - axes[:-2], rates[1:-1], atol=1e-9)
    gains = frame.sample(body.sample(np.arange(0.0, 1501.0, 10.0))).gains
    for gain, series in zip(gains, (axes, rates, rates[2:] - rates[:-2]), strict=True):
        assert np.linalg.norm(series, 2, axis=(1, 2)).max() <= gain * (1 + 1e-12)


@pytest.mark.parametrize("dynamics", [LOW_ORBIT, Spring()])
def test_transition_matrices_follow_neighbouring_paths(dynamics):
    starts = ECCENTRIC_STATE + np.vstack((np.zeros(6), np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3])))
    paths = fly(dynamics, starts, 1.0, 500, lambda k: 0.0)
    forward = transitions(dynamics, paths[:, 0, :3], 1.0)
    moved = (starts[1:] - starts[0]) @ forward[-1].T
    np.testing.assert_allclose(moved, paths[-1, 1:] - paths[-1, 0], atol=1e-4)
    np.testing.assert_allclose(inverses(dynamics, forward)[-1] @ forward[-1], np.eye(6), atol=1e-9)


@pytest.mark.parametrize(("position", "velocity"), [(0.0, 0.0), (2.35e-6, 0.0), (1e-6, 2e-3)])
@pytest.mark.parametrize("duration", [3.0, 390.0, 6000.0])
def test_q_is_the_matrix_exponential_even_with_no_lipschitz_constant(position, velocity, duration):
    system = np.array([[0, 1, 0], [position, velocity, 9.2e-6], [0, 0, 0]])
    expected = (expm(system * duration) @ [64.0, 1.3, 1.0])[:2]
    found = grow((64.0, 1.3), duration, position, velocity, 9.2e-6)[-1]
    np.testing.assert_allclose(found, expected, rtol=1e-12)
