"""What the nodes share. `decode`, `inbox`, `process` and `topics` import no ROS."""
