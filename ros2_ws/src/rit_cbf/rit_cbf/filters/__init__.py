"""The safety filter: the conditions of Theorems 1 and 2, a search on them, and the verifier."""

from rit_cbf.filters.safety_filter import Outcome, SafetyFilter
from rit_cbf.filters.verifier import Verdict

__all__ = ["Outcome", "SafetyFilter", "Verdict"]
