"""Start the controller alone, for a testbed or a simulator of your own (docs/testbed.md).

ros2 launch rit_cbf_control hil.launch.py --show-args
"""

from launch import LaunchDescription

from rit_cbf_control.graph.launching import controller_alone


def generate_launch_description() -> LaunchDescription:
    """The controller on the wall clock, until it is stopped."""
    return controller_alone()
