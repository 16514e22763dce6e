"""Estimates about the real orbit before anything flies: for `check`, and for derived tracking."""
