"""Play a recording to the controller node over DDS, compare the commands, and end (docs/bags.md).

ros2 launch rit_cbf_control replay.launch.py bag:=runs/rendezvous-001
"""

from launch import LaunchDescription

from rit_cbf_control.playback.launching import replayed_flight


def generate_launch_description() -> LaunchDescription:
    """The controller and the player, in the namespace /replay."""
    return replayed_flight()
