"""Whole flights beside bodies that fly under the real forces."""

import numpy as np
import pytest

from orbit_sim.forces.time_scales import utc_dates
from orbit_sim.plant import Plant
from rit_cbf import SECOND, load_scenario
from rit_cbf_tools.simulation import simulate

pytest.importorskip("brahe")


@pytest.mark.slow
def test_the_station_approach_ends_at_its_hold_point_against_the_adversary():
    summary = simulate(load_scenario("station_approach", {"plant.disturbance": "adversarial"}))
    assert (summary["safe"], summary["assured"]) == (True, True)
    assert summary["goal_distance"] < 5.0
    assert summary["delta_v"] < 0.6


@pytest.mark.slow
def test_the_station_rendezvous_holds_twice_and_enters_the_ellipsoid_against_the_adversary():
    summary = simulate(load_scenario("station_rendezvous", {"plant.disturbance": "adversarial"}))
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, True)
    assert summary["margins"]["long_drift"]["margin"] > 100.0
    assert summary["final_distance"] < 360.0
    assert summary["delta_v"] < 6.5


@pytest.mark.slow
def test_the_inspection_keeps_its_ellipse_for_three_days():
    summary = simulate(load_scenario("inspection"))
    assert (summary["safe"], summary["guaranteed"], summary["assured"]) == (True, True, True)
    assert summary["margins"]["free_drift"]["margin"] > 30.0
    assert summary["goal_reached"]
    assert summary["delta_v"] < 0.1


def test_the_station_approach_has_the_constraints_of_the_final_approach():
    real, modelled = (load_scenario(name) for name in ("station_approach", "final_approach"))
    assert real.document["constraints"] == modelled.document["constraints"]


SHORT = {"duration": 900, "guidance.law": "none", "constraints.free_drift.time": 300}


def from_ephemeris(folder, delta_v, changes):
    """The approach, with a station that follows an OEM of the real forces and one burn."""
    burn = {"time": 400, "duration": 200, "frame": "orbit", "delta_v": [0, delta_v, 0]}
    source = {"duration": 1500, "tracking": [], "plant.bodies.0.burns": [burn]}
    scenario = load_scenario("station_approach", SHORT | source)
    plant, times, rows = Plant(scenario), np.arange(0, 1501, 20), []
    for time, date in zip(times.tolist(), utc_dates(scenario.epoch, times * 1.0), strict=True):
        plant.advance(time * SECOND)
        rows.append(" ".join([date, *(f"{x / 1e3:.12f}" for x in plant.truth().bodies["target"])]))
    header = [
        "CCSDS_OEM_VERS = 2.0",
        "CREATION_DATE = 2026-03-14T00:00:00",
        "ORIGINATOR = TEST",
        "META_START",
        "OBJECT_NAME = STATION",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = EARTH",
        "REF_FRAME = GCRF",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {rows[0].split()[0]}",
        f"STOP_TIME = {rows[-1].split()[0]}",
        "META_STOP",
    ]
    path = folder / "station.oem"
    path.write_text("\n".join(header + rows) + "\n", encoding="utf-8")
    recorded = load_scenario("station_approach", SHORT | changes | {"target": {"oem": str(path)}})
    follower = Plant(recorded)
    follower.advance(900 * SECOND)
    row = 1e3 * np.array(rows[45].split()[1:], dtype=float)
    assert follower.truth().bodies["target"] == pytest.approx(row, abs=1e-4, rel=0)
    return simulate(recorded)


def test_a_small_burn_in_the_targets_ephemeris_is_within_the_bounds(tmp_path):
    summary = from_ephemeris(tmp_path, 0.004, {"dynamics.disturbance_bound": 3e-5})
    assert (summary["safe"], summary["guaranteed"]) == (True, True)
    assert summary["peak_disturbance"] > 2e-5


def test_a_large_burn_in_the_targets_ephemeris_lapses_before_it_begins(tmp_path):
    summary = from_ephemeris(tmp_path, 1.0, {"dynamics.disturbance_bound": 3e-5})
    first = summary["lapses"][0]
    assert (summary["guaranteed"], first["start"], first["reason"]) == (False, 300, "body_overdue")
    assert "target was beyond its" in summary["broken_premise"]
    assert 300 < summary["uncovered_time"] <= 401
    assert not summary["false_guarantee"]
