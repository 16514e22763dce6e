"""The one place where a decision is certified (docs/safety.md, "The monitor")."""

from rit_cbf.monitor.monitor import Monitor, Ruling
from rit_cbf.monitor.problem import Basis, Candidate, Examiner, Problem, Search

__all__ = ["Basis", "Candidate", "Examiner", "Monitor", "Problem", "Ruling", "Search"]
