"""A sample of the flights behind docs/results.md."""

import numpy as np
import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

HOUR = 3600.0
PAPER = {"guidance.law": "paper", "filter.tube": "ball", "filter.escape": "off"}
PLANNED = {"guidance.law": "planner", "filter.tube": "tight"}


def fly(name, interval=None, disturbance="random", **overrides):
    if interval:
        overrides["timers.measurement_interval"] = interval
    return simulate(load_scenario(name, {"plant.disturbance": disturbance, **overrides}))


def assert_guaranteed(summary):
    assert (summary["safe"], summary["guaranteed"], summary["left_tube"]) == (True, True, False)
    assert summary["refused_commands"] == 0


@pytest.mark.parametrize("disturbance", ["random", "adversarial"])
@pytest.mark.parametrize("interval", [60, 120, 240, 360, 390])
def test_the_papers_rendezvous_is_guaranteed(interval, disturbance):
    summary = fly("rendezvous", interval, disturbance, **PAPER)
    assert_guaranteed(summary)
    assert summary["final_distance"] < 10.0


@pytest.mark.parametrize("disturbance", ["random", "adversarial"])
@pytest.mark.parametrize(("interval", "distance"), [(120, 10.0), (360, 10.0), (780, 100.0)])
def test_the_planned_rendezvous_arrives_on_little_fuel(interval, distance, disturbance):
    summary = fly("rendezvous", interval, disturbance)
    assert_guaranteed(summary)
    assert summary["assured"]
    assert summary["final_distance"] < distance
    assert summary["delta_v"] < 20.0


@pytest.mark.slow
@pytest.mark.parametrize("law", ["paper", "planner", "approach"])
def test_several_impulses_fit_between_fixes_at_varying_intervals(law, tmp_path):
    timers = {
        "timers.one_impulse_per_measurement": False,
        "timers.dwell_time": 60,
        "timers.measurement_duration": 15,
        "timers.min_measurement_interval": 200,
    }
    keys = {"timers.measurement_interval": 300, "plant.disturbance": "adversarial"}
    summary = simulate(load_scenario("rendezvous", keys | timers | {"guidance.law": law}), tmp_path)
    assert_guaranteed(summary)
    run = read_run(tmp_path)
    after_fix = np.searchsorted(run.measurements["t"], run.commands["t"], side="right")
    assert np.bincount(after_fix).max() >= 3
    assert summary["final_distance"] < 10.0


@pytest.mark.parametrize("tube", ["ball", "local_ball", "tight"])
def test_hostile_guidance_stays_safe(tube):
    hostile = {"guidance.law": "hostile", "filter.tube": tube}
    hostile["filter.escape"] = "auto" if tube == "tight" else "off"
    assert_guaranteed(fly("rendezvous", None, "adversarial", **hostile))


def test_hostile_guidance_without_the_filter_is_unsafe_and_says_so():
    summary = fly("rendezvous", **{"guidance.law": "hostile", "filter.enabled": False})
    assert (summary["safe"], summary["guaranteed"]) == (False, False)
    assert summary["lapses"][0]["reason"] == "filter_off"


def test_a_start_too_fast_to_brake_is_uncertified():
    start = {"offset": {"frame": "orbit", "position": [0, -500, 0], "velocity": [0, 20, 0]}}
    summary = fly("rendezvous", chaser=start, duration=120, **{"actuator.limit": 1.0})
    assert (summary["safe"], summary["guaranteed"]) == (False, False)
    assert summary["lapses"][0]["start"] < 500 / 20
    assert "approach_plane" in summary["lapses"][0]["detail"]
    assert summary["peak_command"] <= 1.0


@pytest.mark.parametrize("hours", [8.18, 10.0])
def test_the_papers_stationkeeping_is_guaranteed(hours):
    summary = fly("stationkeeping", hours * HOUR, duration=48 * HOUR, **{"filter.escape": "off"})
    assert_guaranteed(summary)
    assert 4e-4 < summary["peak_command"] < 9e-4


def test_too_little_thrust_is_uncertified_and_the_limit_is_kept():
    summary = fly("stationkeeping", duration=5 * HOUR, **{"actuator.limit": 1e-5})
    assert (summary["guaranteed"], summary["false_guarantee"]) == (False, False)
    assert 0.99e-5 < summary["peak_command"] <= 1e-5


@pytest.mark.parametrize("axis", range(3))
def test_a_start_exactly_on_an_axis_is_filtered(axis):
    offset = {"position": [0.0] * 3, "velocity": [0.0] * 3, "frame": "inertial"}
    offset["position"][axis], offset["velocity"][axis] = 8000.0, 0.8
    summary = fly("stationkeeping", None, "none", chaser={"offset": offset}, duration=3 * HOUR)
    assert_guaranteed(summary)
    assert summary["delta_v"] > 0.3


@pytest.mark.parametrize(
    ("name", "hours"), [("stationkeeping", 16.0), ("stationkeeping_daily", 24.0)]
)
def test_planned_stationkeeping_outlasts_the_paper(name, hours):
    planned = PLANNED | {"filter.escape": "off"}
    summary = fly(name, hours * HOUR, "adversarial", duration=96 * HOUR, **planned)
    assert_guaranteed(summary)
    assert summary["delta_v"] < 3.0
    assert summary["peak_command"] <= 8e-4


def test_an_escape_does_not_fire_while_the_planner_coasts_towards_its_goal():
    without, with_escapes = (
        fly("rendezvous", seed=1, **{"filter.escape": mode})["delta_v"] for mode in ("off", "auto")
    )
    assert with_escapes <= 1.25 * without
