"""However a run is cut short, it keeps its data, claims nothing and leaves no process."""

import os
import resource
import signal

import pytest

from rit_cbf_control.graph.description import CONTROLLER, RECORDER
from ros_flights import NEEDS_ROS, TABLE, Run, endless_guidance, rows, wait_until

pytestmark = [*NEEDS_ROS, pytest.mark.slow]

# Hostile guidance keeps the filter solving at every sample.
ENDLESS = TABLE, "duration=1 d", "guidance.law=hostile"


def assert_kept(run, problem):
    assert problem in run.summary["problem"]
    assert not run.summary["guaranteed"]
    assert len(rows(run.folder / "trajectory.csv")) >= 20


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["ctrl_c", "sigterm"],
)
def test_a_signal_in_flight_closes_the_folder_with_a_verdict(tmp_path, send, number):
    with Run(tmp_path / "run", *ENDLESS) as run:
        run.wait_for_rows()
        send(run.process.pid, number)
        assert run.finish() == 1
    assert_kept(run, f"interrupted by {number.name}")
    assert len(rows(run.folder / "trajectory.csv")) == run.summary["samples"]
    assert run.summary["safe"]


def test_repeated_ctrl_c_while_the_nodes_start_ends_them_all(tmp_path):
    with Run(tmp_path / "run", *ENDLESS) as run:
        wait_until(lambda: run.pid_of(CONTROLLER), "the first node")
        os.killpg(run.process.pid, signal.SIGINT)
        os.killpg(run.process.pid, signal.SIGINT)
        assert run.finish() == 1
    # On a busy machine the recorder is still starting when its time is up.
    assert not (run.folder / "summary.json").exists() or not run.summary["guaranteed"]


def test_a_first_decision_that_never_ends_is_given_up(tmp_path):
    with Run(tmp_path / "run", TABLE, endless_guidance(tmp_path)) as run:
        wait_until((tmp_path / "deciding").exists, "the first decision")
        run.process.terminate()
        assert run.finish() == 1
    assert run.summary["problem"] == "interrupted by SIGTERM"
    assert (run.summary["samples"], run.summary["guaranteed"]) == (0, False)


def test_the_nodes_end_when_their_supervisor_is_killed(tmp_path):
    with Run(tmp_path / "run", *ENDLESS) as run:
        run.wait_for_rows()
        run.process.kill()
        wait_until(lambda: not run.group(), "the nodes to end")
        run.finish()
    assert_kept(run, "the process that started the flight is gone")


def test_a_killed_recorder_ends_the_run_and_leaves_its_rows(tmp_path):
    with Run(tmp_path / "run", *ENDLESS) as run:
        run.wait_for_rows()
        os.kill(run.pid_of(RECORDER), signal.SIGKILL)
        assert run.finish() == 1
    assert "the recorder was killed" in run.output
    assert_kept(run, "has not finished")


def test_a_full_disk_ends_the_run_and_names_the_file(tmp_path):
    """A limit on the size of files fails a write as a full disk does, and needs no mount."""
    with Run(tmp_path / "run", *ENDLESS) as run:
        run.wait_for_rows()
        resource.prlimit(run.pid_of(RECORDER), resource.RLIMIT_FSIZE, (300_000, 300_000))
        assert run.finish() == 1
    assert_kept(run, f"cannot write {run.folder / 'trajectory.csv'}")
