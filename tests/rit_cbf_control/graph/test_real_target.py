"""A flight beside a real target, on relative and shaped fixes, is the same over ROS."""

import pytest

from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import supervise
from rit_cbf_control.playback.graph import replay_graph
from rit_cbf_recording.bags.conversion import bag_to_run_folder
from rit_cbf_tools.cli import main
from rit_cbf_tools.workspace import ensure_messages
from ros_flights import NEEDS_ROS, Run, rows, simulated

pytestmark = [*NEEDS_ROS, pytest.mark.slow]

VARIANCES = [1e-3] * 3 + [1e-9] * 3
MATRIX = [[VARIANCES[row] * (row == column) for column in range(6)] for row in range(6)]
SHAPED = "duration=700", f"station.covariance={{frame: orbit, matrix: {MATRIX}}}"


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_it_is_written_as_by_simulate_and_replays_in_every_way(tmp_path, capfd):
    with Run(tmp_path / "run", "station_approach", *SHAPED) as run:
        expected = simulated(tmp_path / "simulated", "station_approach", *SHAPED)
        assert run.finish() == 0
    assert len(rows(run.folder / "body_fixes.csv")) > 1
    assert {"shapes.csv", "bodies.csv"} < tables(expected).keys()
    assert tables(run.folder) == tables(expected)
    assert bag_to_run_folder(run.folder, tmp_path / "converted")["guaranteed"]
    assert tables(tmp_path / "converted") == tables(expected)

    assert main(["replay", str(run.folder)]) == main(["replay", str(expected)]) == 0
    with private_domain() as domain:
        environment = on_loopback(ensure_messages(), domain)
        assert supervise(replay_graph([str(run.folder)], tmp_path), environment).status == 0
    assert capfd.readouterr().out.count(": identical\n") == 3
