"""The ROS 2 graph of a flight: one description, started by `rit-cbf run` or by a launch file."""
