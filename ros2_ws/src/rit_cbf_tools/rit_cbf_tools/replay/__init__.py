"""Feeds a recording to a fresh controller, in this process or over DDS (docs/bags.md)."""
