import numpy as np
import pytest

from rit_cbf.model.dynamics import EARTH_MU
from rit_cbf.model.frames import OrbitFrame


def target(scenario, time=0.0):
    return scenario.mission.target.states(np.array([time]))[0, 0]


def test_elements_give_the_orbit_that_they_describe(load):
    elements = {
        "semi_major_axis": 3e7,
        "eccentricity": 0.7,
        "inclination": 63.4,
        "ascending_node": 110,
        "argument_of_perigee": 270,
        "true_anomaly": 90,
    }
    position, velocity = target(load({"target.elements": elements})).reshape(2, 3)
    momentum, node, tilt = np.cross(position, velocity), np.radians(110), np.radians(63.4)
    pole = [np.sin(tilt) * np.sin(node), -np.sin(tilt) * np.cos(node), np.cos(tilt)]
    latus = 3e7 * (1 - 0.7**2)
    assert momentum == pytest.approx(np.sqrt(EARTH_MU * latus) * np.array(pole))
    assert position == pytest.approx(latus * np.array([np.cos(node), np.sin(node), 0]), abs=1e-6)
    assert position @ velocity / latus == pytest.approx(0.7 * np.sqrt(EARTH_MU / latus))


def test_the_mean_anomaly_grows_with_time_at_the_mean_motion(load):
    elements = {"semi_major_axis": 2e7, "eccentricity": 0.6, "inclination": 20}
    anomaly = f"{float(np.sqrt(EARTH_MU / 2e7**3)) * 3000} rad"
    later = load({"target.elements": {**elements, "mean_anomaly": anomaly}})
    first = load({"target.elements": elements})
    assert target(later) == pytest.approx(target(first, 3000.0), abs=1e-4)


def test_an_offset_in_the_orbit_frame_is_what_constraints_see_under_j2(load):
    offset = {"frame": "orbit", "position": [300, -2000, 700], "velocity": [0.1, 0.2, -0.3]}
    scenario = load(
        {"chaser.offset": offset, "dynamics.j2": 1e-3, "target.elements.mean_anomaly": 50}
    )
    transform = OrbitFrame().sample(scenario.mission.target.sample(np.zeros(1))).transforms[0]
    seen = transform @ (scenario.initial_state - target(scenario))
    assert seen == pytest.approx([*offset["position"], *offset["velocity"]], abs=1e-8)


def test_two_anomalies_are_refused(refused):
    both = {"target.elements.mean_anomaly": 1, "target.elements.true_anomaly": 1}
    assert "give one of them" in refused(both)
