"""The fixes of the chaser and of the tracked bodies."""
