"""The forces that depend on time, the true pole and the slot, against ERFA and their bounds."""

import math
from dataclasses import replace
from datetime import datetime, timezone

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from rit_cbf.model import collocation
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import norms
from rit_cbf.model.dynamics import Gravity, free_acceleration
from rit_cbf.model.forces.tides import Tides
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.splines import Spline
from rit_cbf.scenario.schema.mission import DynamicsKeys
from rit_cbf.scenario.sky import Sky
from worlds import ECCENTRIC_STATE, LOW_ORBIT, NEAR_MOON, circling, directions

EPOCH, UTC_DAY, TT_AHEAD = datetime(2026, 3, 14, tzinfo=timezone.utc), 2461113.5, 69.184
KEYS = DynamicsKeys(sun=True, moon=True, solar_pressure=0.03, disturbance_bound=0)
SKY, YEAR = Sky(EPOCH), 365 * 86400.0
REAL = Gravity(min_radius=4.1e7, j2=1.08e-3, pole=SKY.pole, tides=Tides(SKY.attractors(KEYS), 6e7))


def test_a_splines_derivatives_keep_their_bounds_on_the_roughest_table():
    spline = Spline(lambda times: 10.0 + times[:, None] / 7.0 % 2.0, 7.0, 1 / 7.0, 10.0)
    times = np.linspace(-3000.0, 3000.0, 5001)
    assert spline.at(times).min() >= spline.nearest
    for order in range(1, 15):
        assert np.abs(spline.at(times, order)).max() <= spline.bound(order) * (1 + 1e-9)


def test_a_spline_refuses_a_table_that_breaks_its_promise():
    with pytest.raises(ValueError, match="leaves its stated range"):
        Spline(lambda times: 5.0 + 2.0 * np.abs(times[:, None]), 1.0, 1.0, 1.0).at(np.zeros(1))


def test_a_spline_gives_the_same_for_times_in_any_order():
    path, times = circling(3e7, 1e-3, 10.0), np.random.default_rng(0).uniform(-9e3, 9e3, (5, 8))
    alone = [path.at(np.array(time)) for time in times.ravel()]
    assert (path.at(times).reshape(-1, 3) == alone).all()


def test_the_models_sun_and_moon_are_erfas():
    times = np.random.default_rng(0).uniform(0.0, YEAR / 6, 50)
    dates = UTC_DAY, (times + TT_AHEAD) / 86400.0
    real = -erfa.DAU * erfa.epv00(*dates)[0]["p"], erfa.DAU * erfa.moon98(*dates)["p"]
    for body, places in zip(REAL.tides.bodies, real, strict=True):
        assert (norms(body.path.at(times) - places) < 1e-4 * norms(places)).all()


@pytest.mark.parametrize("gravity", [REAL, NEAR_MOON])
def test_the_tides_keep_their_bounds(gravity):
    rng, tides = np.random.default_rng(1), gravity.tides
    times, step = rng.uniform(0.0, 3e6 if gravity is REAL else 1e4, 3000), 1e-3 * tides.max_radius
    points, aims = 0.995 * tides.max_radius * directions(rng, 3000), directions(rng, 3000)
    field = tides.at(times)
    for order in range(4):
        terms = (
            (-1) ** k * math.comb(order, k) * field(points + k * step * aims)
            for k in range(order + 1)
        )
        assert 0.1 < norms(sum(terms)).max() / step**order / tides.bound(order) <= 1.0
    assert 0.05 < norms(tides.at(times + 1.0)(points) - field(points)).max() / tides.rate <= 1.0


def test_the_region_ends_where_the_tides_bounds_do():
    path = np.array([[5.9e7, 0.0, 0.0]] * 2)
    assert REAL.local_bounds(path, 0.9e6, 0)[0] <= REAL.region_bounds[0]
    assert REAL.local_bounds(path, 1.1e6, 0)[0] == math.inf


def test_a_model_with_tides_must_be_told_the_time():
    with pytest.raises(ValueError, match="depend on the time"):
        collocation.solve(NEAR_MOON, ECCENTRIC_STATE[None], None, 10.0)


def test_j2_about_a_pole_is_the_turned_field():
    turn = Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix()
    upright = replace(LOW_ORBIT, j2=0.05)
    tilted = replace(upright, pole=tuple(turn[:, 2]))
    points = 7e6 * directions(np.random.default_rng(2), 20)
    expected = upright.acceleration(points @ turn) @ turn.T
    np.testing.assert_allclose(tilted.acceleration(points), expected, atol=1e-13)
    expected = turn @ upright.gradient(points @ turn) @ turn.T
    np.testing.assert_allclose(tilted.gradient(points), expected, atol=1e-19)


def test_the_defect_covers_a_body_that_moves_faster_than_the_nodes_can_follow():
    (moon,) = NEAR_MOON.tides.bodies
    fast = replace(moon, path=circling(3e7, 0.05, 0.5), mu=1e10)
    gravity = replace(NEAR_MOON, tides=replace(NEAR_MOON.tides, bodies=(fast,)))
    span, fractions = 150.0, np.linspace(0.0, 1.0, 101)
    segment = collocation.solve(gravity, ECCENTRIC_STATE[None], None, span, 500.0)
    states = segment.evaluate(collocation.dense_weights(fractions))[:, 0]
    nodes = -np.cos(np.pi * np.arange(collocation.NODES) / (collocation.NODES - 1))
    series = np.polynomial.chebyshev.chebfit(nodes, segment.terms[1:] / span, collocation.NODES - 1)
    curve = np.polynomial.chebyshev.chebval(2.0 * fractions - 1.0, series).T
    found = norms(curve - free_acceleration(gravity, states, 500.0 + span * fractions)).max()
    given = gravity.region_bounds, 0.0, 8e3, 0.0, span, segment.residual
    assert collocation.defect(*given) < found <= collocation.defect(*given, gravity.tides)


@pytest.mark.parametrize("end", [-2000.0, 4000.0])
def test_an_ephemeris_feels_the_tides_of_its_own_dates(end):
    times = np.linspace(1000.0, end, 13)
    expected = solve_ivp(
        lambda t, x: np.append(x[3:], free_acceleration(NEAR_MOON, x, t)),
        (1000.0, end),
        ECCENTRIC_STATE,
        "DOP853",
        times,
        rtol=3e-14,
        atol=1e-9,
    ).y.T
    alone = Ephemeris(NEAR_MOON, ECCENTRIC_STATE, 1000.0).states(times)[:, 0]
    both = Ephemeris(NEAR_MOON, [ECCENTRIC_STATE] * 2, dates=np.array([0.0, 1000.0]))
    early, late = both.states(times - 1000.0).swapaxes(0, 1)
    assert np.abs([alone - expected, late - expected]).max() < 1e-4
    assert np.abs(early - expected).max() > 100.0


@pytest.mark.parametrize("longitude", [-101.0, 19.2])
def test_a_slot_stays_over_its_longitude_on_the_true_equator(longitude):
    times = np.sort(np.random.default_rng(3).uniform(0.0, YEAR, 40))
    days = times / 86400.0
    to_earth = erfa.c2t06a(UTC_DAY, days + TT_AHEAD / 86400.0, UTC_DAY, days, 0.0, 0.0)
    fixed = (to_earth @ SKY.slot(REAL, longitude).states(times)[:, 0, :3, None])[..., 0]
    angle = math.radians(longitude)
    assert norms(fixed - 42164695.0 * np.array([math.cos(angle), math.sin(angle), 0])).max() < 10.0


def test_a_slots_motion_and_frame_keep_their_bounds():
    slot, times = SKY.slot(REAL, 75.0), np.arange(0.0, 2e5, 10.0)
    dense, sparse = slot.sample(times), slot.sample(times[::180])
    motion = np.hstack((dense.states[:, 0], dense.accelerations[:, 0]))
    slopes = (motion[2:] - motion[:-2]) / 20.0
    np.testing.assert_allclose(slopes[:, :3], motion[1:-1, 3:6], atol=1e-3)
    np.testing.assert_allclose(slopes[:, 3:6], motion[1:-1, 6:], atol=1e-7)
    sizes = norms(np.hstack((motion[1:-1, 3:], slopes[:, 6:])).reshape(-1, 3, 3)).max(axis=0)
    assert (sizes <= (sparse.speed, sparse.acceleration, sparse.jerk)).all()
    beyond = motion[:, 6:] - free_acceleration(REAL, motion[:, :6], times)
    assert 1e-6 < norms(beyond).max() <= 0.5 * sparse.wander
    turns = OrbitFrame().sample(dense).transforms
    axes, rates = turns[:, :3, :3], turns[:, 3:, :3]
    np.testing.assert_allclose((axes[2:] - axes[:-2]) / 20.0, rates[1:-1], atol=2e-11)
    series = axes, rates, (rates[2:] - rates[:-2]) / 20.0
    for gain, each in zip(OrbitFrame().sample(sparse).gains, series, strict=True):
        assert np.linalg.norm(each, 2, axis=(1, 2)).max() <= gain * (1 + 1e-12)
