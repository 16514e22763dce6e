"""What to change so that a mission is assured, and where its room goes (docs/simulator.md)."""

from rit_cbf_tools.advice.budget import Budget
from rit_cbf_tools.advice.search import Advice, Remedy, advise

__all__ = ["Advice", "Budget", "Remedy", "advise"]
