"""Searches for a command that the verifier will accept. Nothing here is trusted."""

from rit_cbf.filters.safety_filter import Outcome, SafetyFilter
from rit_cbf.verifier.verdict import Verdict

__all__ = ["Outcome", "SafetyFilter", "Verdict"]
