"""Guidance's command in, a verified command out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.robust import bound_instant
from rit_cbf.filters.projection import GAP
from rit_cbf.filters.search import Search
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, length
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.continuous import ThrustCondition
from rit_cbf.verifier.faces import FaceCondition, Faces
from rit_cbf.verifier.held_rows import HoldModel
from rit_cbf.verifier.hold import Hold
from rit_cbf.verifier.impulsive import ImpulseCondition
from rit_cbf.verifier.verdict import Condition, Verdict, verify


class Outcome(NamedTuple):
    """The verifier's verdict on the command to send, and the row that changed guidance's."""

    verdict: Verdict
    binding_row: int | None


class SafetyFilter:
    """Filters one command. `beliefs` are tubes at its execution time that all hold the truth.

    A certified command keeps h <= 0. That keeps kappa <= 0 from a start where `inside` held.
    """

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.predictor = Predictor(mission.dynamics, mission.disturbance_bound)
        period = mission.timers.sample_period
        self._models = [HoldModel(constraint, period) for constraint in mission.constraints]
        self._faces = Faces.of(mission)
        impulsive = mission.actuator.impulsive
        convex = not impulsive and all(model.affine for model in self._models)
        self._search = Search(convex=convex, restarts=impulsive)

    def impulse_condition(self, beliefs: Sequence[Belief], horizon: int) -> ImpulseCondition:
        """Theorem 1's condition over `horizon` (ns)."""
        return ImpulseCondition(self.mission, self.predictor, beliefs, horizon)

    def thrust_condition(self, beliefs: Sequence[Belief]) -> ThrustCondition | FaceCondition:
        """Theorem 2's condition over one sample."""
        if self._faces is not None and len(beliefs) == 1:
            return FaceCondition(self._faces, Hold(self.mission, self.predictor, beliefs[0]))
        return ThrustCondition(self.mission, self.predictor, self._models, beliefs)

    def correct(self, condition: Condition, nominal: Array, limit: float) -> Outcome:
        """Pass `nominal` if it is certified; otherwise search, and verify what is found."""
        nominal = within_limit(nominal, limit)
        verdict = verify(condition, nominal, limit)
        if verdict.certified:
            return Outcome(verdict, None)
        if isinstance(condition, FaceCondition) and not length(nominal):
            single = verify(condition, condition.away_from(verdict.worst_row, GAP), limit)
            if single.certified:
                return Outcome(single, verdict.worst_row)
        command = self._search.nearest(condition, nominal, limit)
        return Outcome(verify(condition, command, limit), verdict.worst_row)

    def inside(self, beliefs: Sequence[Belief]) -> Array:
        """For each row, a bound on kappa itself at this instant."""
        constraints = self.mission.constraints
        bounds = [
            np.concatenate([bound_instant(constraint, belief, 0.0) for constraint in constraints])
            for belief in beliefs
        ]
        least: Array = np.min(bounds, axis=0)
        return least
