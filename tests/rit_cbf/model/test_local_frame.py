"""Conversions to and from the orbit frame agree with the scenario's, and with each other."""

import numpy as np
import pytest

from rit_cbf import SECOND, load_scenario
from ros_flights import TABLE


@pytest.fixture(scope="module")
def docking():
    return load_scenario("docking")


def test_a_start_in_the_orbit_frame_is_the_one_that_the_scenario_states(docking):
    frame = docking.mission.orbit_frame(0)
    stated = [80, -90, 30, 0, 0, 0]
    assert frame.from_inertial(docking.initial_state) == pytest.approx(stated, abs=1e-8)
    assert frame.to_inertial(stated) == pytest.approx(docking.initial_state, abs=1e-8)


def test_the_velocity_is_the_rate_of_the_position_on_an_eccentric_orbit():
    mission = load_scenario("rendezvous").mission
    start, drift = mission.orbit_frame(900 * SECOND).origin[:3] + 1e4, np.array([3.0, -7e3, 1e3])
    before, now, after = (
        mission.orbit_frame(900 * SECOND + k * SECOND // 100).from_inertial(
            [*start + 0.01 * k * drift, *drift]
        )
        for k in (-1, 0, 1)
    )
    assert (after - before)[:3] / 0.02 == pytest.approx(now[3:], abs=1e-4)


def test_arrays_convert_there_and_back_about_a_given_target(docking):
    later = docking.mission.orbit_frame(500 * SECOND)
    frame = docking.mission.orbit_frame(0, later.origin)
    states = np.random.default_rng(0).normal(size=(4, 6))
    assert frame.from_inertial(later.to_inertial(states)) == pytest.approx(states, abs=1e-8)
    radial = frame.origin[:3] / np.linalg.norm(frame.origin[:3])
    assert frame.vector_to_inertial([1, 0, 0]) == pytest.approx(radial)
    assert frame.vector_from_inertial([radial]) == pytest.approx(np.eye(3)[:1])


def test_a_target_with_no_orbit_has_the_inertial_axes():
    frame = load_scenario(TABLE).mission.orbit_frame(SECOND)
    assert frame.from_inertial(range(6)).tolist() == [0, 1, 2, 3, 4, 5]


def test_bad_input_is_named(docking):
    with pytest.raises(TypeError, match="integer nanoseconds"):
        docking.mission.orbit_frame(1.5)
    with pytest.raises(ValueError, match="six finite numbers"):
        docking.mission.orbit_frame(0, [1, 2, 3])
    with pytest.raises(ValueError, match=r"shape \(3,\); give 6 numbers"):
        docking.mission.orbit_frame(0).to_inertial([1, 2, 3])
