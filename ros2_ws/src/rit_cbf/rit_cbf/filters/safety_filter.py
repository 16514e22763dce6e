"""Theorem 1's or 2's condition with a search on it, for questions about one state."""

from rit_cbf.filters.correction import Corrector
from rit_cbf.filters.qp import Solver
from rit_cbf.mission import Mission
from rit_cbf.verifier.conditions import Conditions


class SafetyFilter(Conditions):
    """Its verdicts are on the beliefs that it is given. A flight's are the monitor's."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self.correct = Corrector(Solver(), restarts=mission.actuator.impulsive).correct
