"""Feeds a recording to a fresh controller in this process (docs/bags.md)."""
