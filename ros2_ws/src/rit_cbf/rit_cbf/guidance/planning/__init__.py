"""Guidance that plans: least fuel over a receding horizon (docs/guidance.md)."""

from rit_cbf.guidance.planning.planner import Planner

__all__ = ["Planner"]
