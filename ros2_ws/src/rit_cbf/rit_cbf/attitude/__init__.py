"""The attitude filter: pointing cones, a rate limit and the wheels' momentum (docs/attitude.md)."""
