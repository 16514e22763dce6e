"""Searches for what the monitor will accept. Nothing here is trusted."""

from rit_cbf.filters.correction import Outcome
from rit_cbf.filters.safety_filter import SafetyFilter
from rit_cbf.verifier.verdict import Verdict

__all__ = ["Outcome", "SafetyFilter", "Verdict"]
