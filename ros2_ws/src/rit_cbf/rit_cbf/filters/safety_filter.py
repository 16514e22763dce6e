"""Guidance's command in, a verified command out."""

from typing import NamedTuple

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.filters.fitting import candidates
from rit_cbf.filters.search import Search
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.verdict import Condition, Verdict, admissible_of, verify


class Outcome(NamedTuple):
    """The verifier's verdict on the command to send, and the row that changed guidance's."""

    verdict: Verdict
    binding_row: int | None


class Corrector:
    """Finds the command nearest to guidance's that meets Theorem 1's or 2's condition."""

    def __init__(self, mission: Mission) -> None:
        impulsive = mission.actuator.impulsive
        convex = not impulsive and all(
            isinstance(each.barrier, HalfSpaces) and not each.drift_time
            for each in mission.constraints
        )
        self._search = Search(convex=convex, restarts=impulsive)

    def correct(
        self, condition: Condition, nominal: Array, limit: float, guess: Array | None = None
    ) -> Outcome:
        """Pass `nominal` if it is certified; otherwise search, and verify what is found.

        The search also starts from the `guess`.
        """
        nominal = admissible_of(condition).nearest(nominal, limit)
        verdict = verify(condition, nominal, limit)
        if verdict.certified:
            return Outcome(verdict, None)
        failed = []
        for command in candidates(self._search, condition, nominal, limit, guess):
            if (found := verify(condition, command, limit)).certified:
                return Outcome(found, verdict.worst_row)
            failed.append(found)
        return Outcome(min(failed, key=lambda each: each.bounds.max()), verdict.worst_row)


class SafetyFilter(Conditions, Corrector):
    """The conditions with a search on them, for questions about one state. It certifies nothing."""

    def __init__(self, mission: Mission) -> None:
        Conditions.__init__(self, mission)
        Corrector.__init__(self, mission)
