"""The graph of replay.launch.py: the controller node against a recording played over DDS."""

import importlib.util
import subprocess

import pytest

from bag_files import edited, entries, fly_into_bag, moved, write_bag
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import supervise
from rit_cbf_control.playback.graph import replay_graph
from rit_cbf_recording.errors import InputError
from rit_cbf_tools.workspace import ensure_messages
from ros_flights import NEEDS_ROS, PATIENCE, ROOT, faults

pytestmark = NEEDS_ROS


def play(bag, scratch):
    with private_domain() as domain:
        environment = on_loopback(ensure_messages(), domain) | {"ROS_LOG_DIR": str(scratch)}
        return supervise(replay_graph([str(bag)], scratch), environment)


@pytest.mark.parametrize("escape", ["auto", "off"])
def test_the_node_repeats_a_flight_with_a_withheld_command_and_a_restart(tmp_path, capfd, escape):
    """The recorded death of the controller does not strike the one that replays."""
    death = faults({"kind": "node_dies", "time": 2.5, "node": "controller"})
    bag = fly_into_bag(tmp_path / "bag", death, f"filter.escape={escape}", late=1.2, restart=2.5)
    outcome = play(bag, tmp_path)
    output = capfd.readouterr().out
    assert (outcome.status, outcome.failure) == (0, "")
    assert "identical" in output
    assert "61 decisions" in output


def test_the_player_stops_at_the_first_difference(tmp_path, capfd):
    found = moved(entries(fly_into_bag(tmp_path / "flown")), "/chaser")
    found = edited(found, "/chaser/thrust", 10, lambda m: setattr(m.acceleration, "z", 0.01))
    assert play(write_bag(tmp_path / "bag", found), tmp_path).status == 1
    output = capfd.readouterr().out
    assert "DIFFERENT, first at t = 1 s" in output
    assert "11 decisions" in output


def test_a_recording_with_a_gap_is_left_to_the_command(tmp_path):
    found = entries(fly_into_bag(tmp_path / "flown"))
    bag = write_bag(tmp_path / "bag", found[:2] + found[50:])
    with pytest.raises(InputError, match=r"cannot be played over DDS.*rit-cbf replay"):
        replay_graph([str(bag)], tmp_path)


@pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None, reason="launch_ros is not installed"
)
def test_ros2_launch_ends_with_the_result(tmp_path):
    bag = fly_into_bag(tmp_path / "bag")
    command = ["ros2", "launch", str(ROOT / "launch/replay.launch.py"), f"bag:={bag}"]
    with private_domain() as domain:
        environment = on_loopback(ensure_messages(), domain)
        same, other = (
            subprocess.run(
                command + more, env=environment, capture_output=True, text=True, timeout=PATIENCE
            )
            for more in ([], ["set:=actuator.limit=0.01"])
        )
    assert (same.returncode, other.returncode) == (0, 1)
    assert "identical" in same.stdout
    assert "DIFFERENT" in other.stdout
