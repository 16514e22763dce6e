"""What the nodes share. `decode`, `inbox`, `probes`, `process` and `topics` import no ROS."""
