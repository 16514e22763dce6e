"""The true spacecraft and the ground station."""
