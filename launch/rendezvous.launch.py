"""Fly the rendezvous scenario with the simulator, write a run folder, and end.

ros2 launch rit_cbf_control rendezvous.launch.py --show-args
"""

from launch import LaunchDescription

from rit_cbf_control.graph.launching import simulated_flight


def generate_launch_description() -> LaunchDescription:
    """The graph that `rit-cbf run rendezvous` starts."""
    return simulated_flight("rendezvous")
