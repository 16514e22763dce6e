import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import Measurement
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import ScenarioError

ROOT = np.repeat([0.05, 2e-5], 3)[:, None] * np.random.default_rng(0).normal(size=(6, 6))
COVARIANCE = ROOT @ ROOT.T


def shaped(frame, matrix=COVARIANCE):
    return {
        "station.covariance": {"frame": frame, "matrix": matrix.tolist()},
        "station.sigmas": 3,
        "station.velocity_limit": 0.01,
    }


def errors_of(flight, period):
    states, events, _ = flight
    fixes = [event for _, event in events if isinstance(event, Measurement)]
    return [(fix, fix.state - states[fix.time // (period * SECOND)]) for fix in fixes]


@pytest.mark.parametrize("frame", ["inertial", "orbit"])
@pytest.mark.parametrize(("errors", "least"), [("random", 0.3), ("adversarial", 0.999)])
def test_errors_fill_the_ellipsoid_and_keep_within_it(orbit, fly, frame, errors, least):
    for fix, error in errors_of(fly(orbit(shaped(frame) | {"plant.disturbance": errors})), 30):
        assert least < np.sqrt(error @ np.linalg.solve(fix.shape, error)) <= 1
        assert np.linalg.norm(error[:3]) <= fix.position_bound < 1
        assert np.linalg.norm(error[3:]) <= fix.velocity_bound < 0.01


def test_a_covariance_in_orbit_axes_turns_with_the_target(orbit, fly):
    scenario = orbit(shaped("orbit") | {"constraints.range.frame": "orbit"})
    for fix, _ in errors_of(fly(scenario), 30):
        turn = (
            scenario.mission.constraints[0].place(np.array([fix.time / SECOND])).frame.transforms[0]
        )
        assert turn @ fix.shape @ turn.T == pytest.approx(9 * COVARIANCE, rel=1e-6)


def test_the_adversary_takes_the_point_that_hides_the_wall_most(table, fly):
    changes = shaped("inertial") | {"plant.disturbance": "adversarial", "filter.lookahead": 0}
    fix, error = errors_of(fly(table(changes)), 1)[0]
    lever = np.array([1.0, 0, 0, 10, 0, 0])
    assert lever @ error == pytest.approx(-np.sqrt(lever @ fix.shape @ lever), rel=1e-4)


def test_limits_that_equal_the_ellipsoid_admit_it(table, fly):
    matrix = np.diag([0.01, 0.01, 0.0, 1e-6, 1e-6, 0.0])
    limits = {"station.position_limit": 0.3, "station.velocity_limit": 0.003}
    for fix, error in errors_of(fly(table(shaped("inertial", matrix) | limits)), 1):
        assert fix.position_bound <= 0.3
        assert error[2] == 0 != error[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (shaped("inertial", -COVARIANCE), r"station\.covariance\.matrix: the variance"),
        (shaped("inertial", np.eye(3)), r"station\.covariance\.matrix"),
        (shaped("inertial", 100 * COVARIANCE), "every fix would be refused"),
        (shaped("orbit"), "not on an orbit"),
        (
            shaped("inertial") | {"station.range_model": {"position_gain": 1, "velocity_gain": 1}},
            "station has covariance and range_model",
        ),
    ],
)
def test_a_covariance_that_cannot_be_flown_is_refused(table, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        Plant(table(changes))
