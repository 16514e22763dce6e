"""A bag as a run folder: it is guaranteed only if the bag holds the whole flight."""

import numpy as np
import pytest

from bag_files import edited, entries, fly_into_bag, moved, on, write_bag
from rit_cbf_recording.bags.conversion import bag_to_run_folder
from rit_cbf_recording.bags.values import BagError
from rit_cbf_recording.report.flight import flights_of, scenario_of
from rit_cbf_recording.report.run_report import run_report
from rit_cbf_recording.run_folder import read_run
from ros_flights import NEEDS_ROS, TABLE, differing_tables, simulated

pytestmark = NEEDS_ROS


@pytest.fixture(scope="module")
def testbed(tmp_path_factory):
    return entries(fly_into_bag(tmp_path_factory.mktemp("testbed") / "bag", truth=False))


def test_a_simulated_flight_gives_the_tables_of_simulate(tmp_path):
    summary = bag_to_run_folder(fly_into_bag(tmp_path / "bag"), tmp_path / "run")
    assert summary["safe"]
    assert summary["guaranteed"]
    expected = simulated(tmp_path / "simulated", TABLE, "duration=6")
    assert not differing_tables(tmp_path / "run", expected)


def test_with_no_truth_safety_is_not_judged(tmp_path, testbed):
    summary = bag_to_run_folder(write_bag(tmp_path / "bag", testbed), tmp_path / "run")
    assert (summary["safe"], summary["guaranteed"]) == (None, True)
    trajectory = read_run(tmp_path / "run").trajectory
    assert np.isnan(trajectory["rx"]).all()
    assert np.isfinite(trajectory["est_rx"]).all()


def without(found, topic, index):
    return [entry for entry in found if entry is not on(found, topic)[index]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda found: found[:2] + found[40:], "the bag lacks"),
        (lambda found: found[:-40], "before the scenario does"),
        (lambda found: without(found, "/status", 20), "lacks 1 decision before t = 2.1 s"),
        (lambda found: without(found, "/measurement", 2), "lacks the measurement of t = 2 s"),
        (
            lambda found: edited(found, "/thrust", 5, lambda m: setattr(m.acceleration, "z", 1.0)),
            "not the one in its status",
        ),
    ],
    ids=["late start", "early end", "lost status", "lost fix", "other command"],
)
def test_a_bag_that_is_not_whole_guarantees_nothing(tmp_path, testbed, change, words):
    summary = bag_to_run_folder(write_bag(tmp_path / "bag", change(testbed)), tmp_path / "run")
    assert not summary["guaranteed"]
    assert words in summary["problem"]


def test_a_bag_that_was_never_closed_guarantees_nothing(tmp_path, testbed):
    (write_bag(tmp_path / "bag", testbed) / "metadata.yaml").unlink()
    assert not bag_to_run_folder(tmp_path / "bag", tmp_path / "run")["guaranteed"]


def test_a_guarantee_is_not_carried_over_to_another_scenario(tmp_path, testbed):
    bag = write_bag(tmp_path / "bag", testbed)
    summary = bag_to_run_folder(bag, tmp_path / "run", scenario=str(TABLE))
    assert not summary["guaranteed"]
    assert "another scenario" in summary["problem"]


def test_of_two_spacecraft_one_must_be_named(tmp_path, testbed):
    bag = write_bag(tmp_path / "bag", moved(testbed, "/a") + moved(testbed[:-40], "/b"))
    with pytest.raises(BagError, match=r"several spacecraft.*/a.*/b"):
        bag_to_run_folder(bag, tmp_path / "run")
    assert not (tmp_path / "run").exists()
    assert bag_to_run_folder(bag, tmp_path / "run", namespace="a")["samples"] == 61


@pytest.mark.parametrize("truth", [True, False])
def test_a_bag_of_relative_fixes_is_drawn_about_the_real_target(tmp_path, truth):
    sets = (
        "station.relative=true",
        "tracking=[{body: target, interval: 1, position_limit: 0.001, velocity_limit: 0.002}]",
        "plant.bodies=[{body: target, burns: "
        "[{time: 0, duration: 6, frame: inertial, delta_v: [0.002, 0, 0]}]}]",
    )
    bag = fly_into_bag(tmp_path / "bag", *sets, truth=truth)
    summary = bag_to_run_folder(bag, tmp_path / "run")
    run = read_run(tmp_path / "run")
    (flight,) = flights_of([run], [scenario_of(run)], ["run"])
    origins, _ = flight.scene.view(flight.times)
    assert origins[-1, 0] - origins[0, 0] == pytest.approx(0.006, abs=0.002)
    offset = flight.path[-1, :3] - origins[-1]
    assert np.linalg.norm(offset) == pytest.approx(summary["final_distance"])
    assert "timers" in run_report([flight]).charts
