"""The plant's integrators, and the true paths that they give."""
