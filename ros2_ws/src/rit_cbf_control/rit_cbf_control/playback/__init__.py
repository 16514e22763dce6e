"""The graph of replay.launch.py: a recording played to the controller node over DDS."""
