"""The ROS 2 node that runs the safety filter."""
