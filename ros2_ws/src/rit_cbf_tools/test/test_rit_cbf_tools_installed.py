"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

from rit_cbf_tools.cli import main


def test_a_short_flight_over_ros_replays(tmp_path):
    assert main(["run", "rendezvous", "--duration=60", f"--out={tmp_path}"]) == 0
    assert main(["replay", str(tmp_path)]) == 0
