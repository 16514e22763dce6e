import json

import numpy as np
import pytest

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import StopRun, simulate


def short(changes=None):
    return load_scenario(
        "rendezvous", {"duration": 400, "guidance.law": "approach"} | (changes or {})
    )


def without_times(summary):
    return {key: value for key, value in summary.items() if key != "decision_times"}


def test_a_run_without_a_folder_writes_nothing_and_gives_the_same_summary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_memory = simulate(short())
    assert not list(tmp_path.iterdir())
    on_disk = simulate(short(), tmp_path / "run")
    assert json.loads((tmp_path / "run" / "summary.json").read_text()) == on_disk
    assert without_times(in_memory) == without_times(on_disk)
    assert (on_disk["safe"], on_disk["guaranteed"], on_disk["left_tube"]) == (True, True, False)


def test_the_saved_scenario_reproduces_the_run(tmp_path):
    simulate(short({"seed": 5}), tmp_path / "first")
    simulate(load_scenario(tmp_path / "first" / "scenario.yaml"), tmp_path / "again")
    for name in "trajectory.csv", "commands.csv", "measurements.csv", "scenario.yaml":
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "again" / name).read_bytes()


def test_a_row_lies_after_its_fix_and_before_its_impulse(tmp_path):
    summary = simulate(short({"plant.disturbance": "none", "duration": 366}), tmp_path)
    run = read_run(tmp_path)
    assert run.trajectory["t"].tolist() == list(range(0, 367, 3))
    assert run.measurements["t"].tolist() == [0, 120, 240, 360]
    assert run.trajectory["est_rx"][40] == run.measurements["rx"][1]
    assert run.commands["t"].tolist() == [6, 126, 246]
    bends = np.diff(run.trajectory["vy"][1:4], 2)
    assert bends[0] == pytest.approx(run.commands["uy"][0], abs=0.2)
    sizes = np.linalg.norm([run.commands[name] for name in ("ux", "uy", "uz")], axis=0)
    assert (summary["delta_v"], summary["peak_command"]) == pytest.approx(
        (sizes.sum(), sizes.max())
    )


@pytest.mark.parametrize(
    ("fault", "guaranteed"),
    [
        ({"kind": "measurement_dropped"}, False),
        ({"kind": "measurement_late", "duration": 30}, False),
        ({"kind": "measurement_duplicated"}, True),
        ({"kind": "measurement_out_of_order"}, False),
        ({"kind": "measurement_nan"}, False),
        ({"kind": "measurement_wrong_frame"}, False),
        ({"kind": "measurement_negative_bounds"}, False),
        ({"kind": "measurement_over_limit"}, False),
        ({"kind": "measurement_disjoint", "offset": 5000}, False),
        ({"kind": "command_lost"}, False),
        ({"kind": "command_refused"}, False),
        ({"kind": "command_duplicated"}, True),
        ({"kind": "guidance_nan"}, True),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_a_fault_is_reported_and_gives_no_false_guarantee(fault, guaranteed):
    summary = simulate(short({"faults": [fault | {"time": 100}]}))
    assert summary["complete"]
    assert summary["guaranteed"] == guaranteed
    assert summary["warnings"] if guaranteed else summary["lapses"]
    assert not summary["false_guarantee"]


def test_a_fault_of_the_ros_graph_is_said_to_be_left_out():
    summary = simulate(short({"duration": 9, "faults": [{"kind": "node_dies"}]}))
    assert "node_dies" in summary["warnings"][0]["text"]


def test_a_run_whose_disturbance_was_not_covered_is_not_guaranteed():
    changes = {"duration": 600, "plant.perturbations.moon": True}
    summary = simulate(load_scenario("stationkeeping", changes))
    assert summary["uncertified_samples"] == 0
    assert (summary["disturbance_covered"], summary["guaranteed"]) == (False, False)


def raising(error):
    def progress(time):
        if time == 30 * SECOND:
            raise error

    return progress


def test_a_stopped_run_keeps_its_data_and_is_not_guaranteed(tmp_path):
    summary = simulate(short(), tmp_path, raising(StopRun("enough")))
    assert (summary["complete"], summary["guaranteed"], summary["safe"]) == (False, False, True)
    assert (summary["problem"], read_run(tmp_path).trajectory["t"][-1]) == ("enough", 30)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_closes_the_folder_and_goes_on(tmp_path, error):
    with pytest.raises(error):
        simulate(short(), tmp_path, raising(error))
    run = read_run(tmp_path)
    assert error.__name__ in run.summary["problem"]
    assert (run.summary["guaranteed"], run.trajectory["t"][-1]) == (False, 30)
