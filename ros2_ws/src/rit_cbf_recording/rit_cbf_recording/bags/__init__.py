"""Writes and reads rosbag2 recordings (docs/bags.md). Only the recorder node needs ROS."""
