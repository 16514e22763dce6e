"""Readers of the files that users bring: YAML, CSV, TLE and CCSDS messages."""
