"""Reads a recording for a replay, and holds new decisions against it. No ROS here."""
