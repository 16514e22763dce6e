"""The Earth-Moon model against numerical derivatives, and its orbit frame and tubes on a halo."""

from dataclasses import replace

import numpy as np
import pytest

from halo import APOLUNE, L1, L2, MODEL, MOON, PERIOD, before_perilune, flown, worst_truths
from rit_cbf.model import collocation
from rit_cbf.model.anchors import AnchorSamples, Ephemeris
from rit_cbf.model.arrays import block_norms, norms, unit
from rit_cbf.model.dynamics import free_acceleration, velocity_lipschitz
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import LocalBall, TightTube
from rit_cbf.tubes.prediction import Belief, Predictor
from worlds import directions

PLACES = {
    "perilune": before_perilune(0.0)[:3],
    "apolune": APOLUNE[:3],
    "L1": np.array([L1, 0.0, 0.0]),
    "near the Earth": np.array([-3e7, 1.2e8, 2e7]),
    "far out": np.array([-6e8, 3e8, 1e7]),
}


def derivatives(points, ways, step):
    """The norms of F and of its first three derivatives along `ways`, by central differences."""
    a, b, c, d, e = (MODEL.acceleration(points + k * step * ways) for k in range(-2, 3))
    found = c, (d - b) / 2.0, d - 2.0 * c + b, (e - 2.0 * d + 2.0 * b - a) / 2.0
    return np.array([norms(each).max() / step**k for k, each in enumerate(found)])


@pytest.mark.parametrize("place", PLACES)
def test_the_gradient_is_the_derivative_of_the_field(place):
    point = PLACES[place]
    columns = MODEL.acceleration(point + 50.0 * np.eye(3)) - MODEL.acceleration(
        point - 50.0 * np.eye(3)
    )
    gradient = MODEL.gradient(point)
    assert np.abs(gradient - columns.T / 100.0).max() < 1e-6 * np.abs(gradient).max()


@pytest.mark.parametrize("place", PLACES)
def test_each_bound_holds_about_a_path(place):
    rng, centre = np.random.default_rng(1), PLACES[place]
    size = 0.04 * norms(centre - MODEL.bodies).min()
    path = centre + size * np.array([[0.0, -1.0, 0.0], [0.0, 1.0, 0.0]])
    ways = directions(rng, 4000)
    points = path[0] + rng.random((4000, 1)) * (path[1] - path[0]) + size * directions(rng, 4000)
    found = derivatives(points, ways, 0.02 * size)
    local = np.array(MODEL.local_bounds(path, 1.05 * size, 3))
    about = MODEL.bounds_about(path[:, None], np.array([2.05 * size]))[0]
    assert (found <= local).all()
    assert (found <= about).all()
    assert (local <= MODEL.region_bounds[:4]).all()
    assert (local[1:] < 2.0 * found[1:]).all()


def test_the_bounds_are_reached_on_the_line_between_the_bodies():
    point, way = MOON - [MODEL.min_radius, 0.0, 0.0], np.array([1.0, 0.0, 0.0])
    found = derivatives(point[None], way, 2e3)
    assert found[1:] == pytest.approx(MODEL.region_bounds[1:4], rel=3e-3)


@pytest.mark.parametrize("x", [L1, L2])
def test_the_field_and_its_bound_vanish_at_a_libration_point(x):
    assert MODEL.local_bounds(np.array([[x, 0.0, 0.0]] * 2), 1e3, 0)[0] < 1e-7


@pytest.mark.parametrize(
    "path",
    [
        MOON + np.array([[-4e6, 2.8e6, 0.0], [4e6, 2.8e6, 0.0]]),
        MOON + np.array([[-4e6, 0.0, 0.0], [4e6, 0.0, 0.0]]),
        np.array([[0.0, 9e7, 0.0]] * 2),
        np.array([[0.0, 0.0, 8.1e8]] * 2),
    ],
    ids=["past the Moon", "through it", "near the Earth", "too far"],
)
def test_a_path_that_leaves_the_region_is_flagged(path):
    assert MODEL.local_bounds(path, 0.0, 0)[0] > MODEL.region_bounds[0]


@pytest.mark.parametrize("change", [{"earth_radius": 3.83e8}, {"max_radius": 3.81e8}])
def test_a_region_that_would_lose_its_detour_is_refused(change):
    with pytest.raises(ValueError, match="must be apart, and within max_radius"):
        replace(MODEL, **change)


def test_the_halo_orbit_closes_and_keeps_jacobis_constant():
    states = Ephemeris(MODEL, APOLUNE).states(np.linspace(0.0, PERIOD, 41))[:, 0]
    assert (block_norms(states[-1] - APOLUNE) < [0.01, 1e-7]).all()
    assert norms(states[20, :3] - MOON) == pytest.approx(3229.47e3, abs=10.0)
    gravity = (MODEL.earth_mu, MODEL.moon_mu) / norms(states[:, None, :3] - MODEL.bodies)
    jacobi = (MODEL.rate * norms(states[:, :2])) ** 2 + 2.0 * gravity.sum(axis=1)
    assert np.ptp(jacobi - norms(states[:, 3:]) ** 2) < 1e-11 * jacobi.min()


def test_the_plant_and_the_model_agree_through_perilune():
    start = before_perilune(1.0)
    truth = flown(start[None], 2.0, np.zeros((3600, 1, 3)))[-1, 0]
    model = Ephemeris(MODEL, start).states(np.array([7200.0]))[0, 0]
    assert (block_norms(truth - model) < [1e-4, 1e-7]).all()


@pytest.mark.parametrize("start", [before_perilune(0.05), np.array([L2, 0, 0, 0, 0, 0])])
def test_the_iteration_ends_and_the_defect_holds(start):
    span, rng = collocation.longest_segment(MODEL), np.random.default_rng(2)
    starts = start + rng.normal(size=(50, 6)) * np.repeat([100.0, 1e-3], 3)
    _, residual = collocation.solve_each(MODEL, starts, np.zeros((50, 3)), np.full(50, span), 1)
    defect = collocation.any_defect(MODEL, 2e3, 0.0)
    assert collocation.any_defect(MODEL, 2e3, 0.0, residual) == defect < 1e-10
    segment, shares = collocation.solve(MODEL, start[None], None, span), np.linspace(0.01, 0.99, 99)
    a, b, c, d, e = (
        segment.evaluate(collocation.dense_weights(shares + 0.004 * k))[:, 0] for k in range(-2, 3)
    )
    slopes = (a - 8.0 * b + 8.0 * d - e)[:, 3:] / (12.0 * 0.004 * span)
    assert norms(slopes - free_acceleration(MODEL, c)).max() < defect


@pytest.mark.parametrize(("hours", "span"), [(3.0, 6.0), (60.0, 120.0), (60.0, 12.0)])
def test_the_orbit_frame_is_about_the_moon_and_turns_within_its_bounds(hours, span):
    body, times = Ephemeris(MODEL, before_perilune(hours)), np.arange(0.0, 3600.0 * span, 100.0)
    frame, middle = (OrbitFrame().sample(body.sample(times + shift)) for shift in (0.0, 50.0))
    assert frame.axes[0, 0] == pytest.approx(unit(before_perilune(hours)[:3] - MOON))
    rates = frame.transforms[:, 3:, :3]
    assert np.diff(frame.axes, axis=0) / 100.0 == pytest.approx(
        middle.transforms[:-1, 3:, :3], abs=1e-3 * np.abs(rates).max()
    )
    turn, swerve = (
        np.linalg.norm(each, 2, axis=(1, 2)).max() for each in (rates, np.diff(rates, axis=0) / 100)
    )
    assert turn <= frame.gains[1] < 2.0 * turn
    assert swerve <= frame.gains[2] < 60.0 * swerve


@pytest.mark.parametrize("hours", [1.0, 40.0])
def test_the_frame_of_a_real_station_is_within_its_errors(hours):
    rng, times, limits = np.random.default_rng(3), np.arange(0.0, 7201.0, 120.0), (5e3, 1.0)
    body = Ephemeris(MODEL, before_perilune(hours))
    pull = MODEL.region_bounds[1] * limits[0] + velocity_lipschitz(MODEL) * limits[1]
    bounds = OrbitFrame().errors(body.sample(times), np.tile(limits, (61, 1)), np.full(61, pull))
    steps = rng.integers(1, 61, 5000)
    then = times[steps] - 120.0 * rng.random(5000)
    states = body.states(then)
    errors = np.hstack([limit * directions(rng, 5000) for limit in limits])
    modelled, real = (
        OrbitFrame().sample(AnchorSamples.of(MODEL, each, then)).transforms
        for each in (states, states + errors[:, None])
    )
    gaps = np.linalg.norm((real - modelled)[:, :, :3].reshape(-1, 2, 3, 3), 2, axis=(2, 3))
    shares = (gaps / bounds[steps]).max(axis=0)
    assert (shares <= 1.0).all()
    assert (shares > [0.3, 0.03]).all()


@pytest.mark.parametrize(
    ("kind", "radii", "looseness"),
    [(LocalBall, (1e3, 0.01), 60.0), (TightTube, (1e3, 0.01), 1.1), (TightTube, (1e4, 0.1), 1.6)],
)
def test_a_local_tube_holds_the_worst_truths_through_perilune(kind, radii, looseness):
    start, aims = before_perilune(4.0), np.random.default_rng(0).normal(size=(60, 6))
    aims[:20, 3:], aims[20:40, :3], aims[40:, 3:] = 0.0, 0.0, 1e4 * aims[40:, 3:]
    truths = worst_truths(start, 6 * 3600.0, aims, radii, 1e-7)[1][-1]
    last = Predictor(MODEL, 1e-7).coast(Belief(0, start, kind(*radii)), 6 * 3600 * SECOND)[-1]
    belief = last.belief(last.arc.steps)
    errors = truths - belief.state
    assert (block_norms(errors) <= belief.tube.radii).all()
    assert (errors @ aims.T <= belief.tube.support(aims)).all()
    assert belief.tube.radii[0] < looseness * norms(errors[:, :3]).max()
