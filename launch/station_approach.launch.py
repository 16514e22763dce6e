"""Fly the station_approach scenario with the simulator, write a run folder, and end.

ros2 launch rit_cbf_control station_approach.launch.py --show-args
"""

from launch import LaunchDescription

from rit_cbf_control.graph.launching import simulated_flight


def generate_launch_description() -> LaunchDescription:
    """The graph that `rit-cbf run station_approach` starts."""
    return simulated_flight("station_approach")
