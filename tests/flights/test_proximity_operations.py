"""The two bundled scenarios that use the constraints of proximity operations."""

import math

import numpy as np
import pytest

from rit_cbf import load_scenario
from rit_cbf.guidance.goal import goal_states
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

EARTH_ROTATION = 7.292115e-5
DISTURBANCES = pytest.mark.parametrize(
    "disturbance",
    [pytest.param(each, marks=pytest.mark.slow) for each in ("random", "adversarial")],
)


def fly(name, overrides, folder=None):
    summary = simulate(load_scenario(name, overrides), folder)
    assert (summary["safe"], summary["guaranteed"], summary["assured"]) == (True, True, True)
    return summary


@DISTURBANCES
def test_the_final_approach_ends_at_its_hold_point(disturbance, tmp_path):
    summary = fly("final_approach", {"plant.disturbance": disturbance}, tmp_path)
    scenario, flown = load_scenario("final_approach"), read_run(tmp_path).trajectory
    hold = goal_states(scenario.mission, scenario.guidance_settings.goal, flown["t"][-1:])[0]
    miss = np.array([flown[axis][-1] for axis in ("rx", "ry", "rz", "vx", "vy", "vz")]) - hold
    assert np.linalg.norm(miss[:3]) < 10.0
    assert np.linalg.norm(miss[3:]) < 0.03
    assert summary["delta_v"] < 1.0


@DISTURBANCES
def test_the_longitude_box_is_kept(disturbance):
    fly("longitude_box", {"plant.disturbance": disturbance})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "duration"), [("final_approach", "30 min"), ("longitude_box", "8 h")]
)
def test_only_the_filter_keeps_hostile_guidance_safe(name, duration):
    hostile = {"guidance.law": "hostile", "duration": duration}
    fly(name, hostile)
    assert not simulate(load_scenario(name, {**hostile, "filter.enabled": False}))["safe"]


def test_left_alone_the_satellite_drifts_out_of_its_box():
    idle = {"guidance.law": "none", "filter.enabled": False, "plant.disturbance": "none"}
    summary = simulate(load_scenario("longitude_box", idle))
    assert summary["margins"]["face_5"]["margin"] < 0.0


def test_the_slot_keeps_its_longitude_under_j2():
    times = np.linspace(0.0, 30 * 86400.0, 500)
    x, y, z = load_scenario("longitude_box").mission.target.states(times)[:, 0, :3].T
    longitude = np.unwrap(np.arctan2(y, x)) - EARTH_ROTATION * times
    assert np.abs(longitude).max() < math.radians(0.001)
    assert not z.any()
