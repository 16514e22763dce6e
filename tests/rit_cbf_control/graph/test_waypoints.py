"""Waypoints need no message of their own: every node reads them from the scenario."""

import pytest

from rit_cbf_tools.cli import main
from ros_flights import NEEDS_ROS, TABLE, Run, differing_tables, simulated

pytestmark = NEEDS_ROS

SETS = (
    "duration=12",
    "guidance={law: planner, goal: [-1.1, 0, 0], tolerance: 0.1,"
    " waypoints: [{position: [-1.1, 0.5, 0], arrival_time: 5, hold: 2}]}",
)


@pytest.mark.slow
def test_waypoints_are_flown_as_in_simulate_and_replay(tmp_path):
    with Run(tmp_path / "run", TABLE, *SETS) as run:
        expected = simulated(tmp_path / "simulated", TABLE, *SETS)
        assert run.finish() == 0
    assert not differing_tables(run.folder, expected)
    assert [goal["reached"] for goal in run.summary["goals"]] == [True, True]
    assert main(["replay", str(run.folder)]) == 0
