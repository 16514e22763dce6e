"""Theorem 1's condition for burns that take time (docs/safety.md, "Real thrusters")."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.impulsive import ImpulseCondition
from rit_cbf.verifier.verdict import Rows


class _WithinBurn(ImpulseCondition):
    """The coasts that any share of the burn leads to."""

    share = 0.5

    def linearise(self, command: Array) -> Rows:
        values, levers, slopes = super().linearise(command)
        return Rows(values, 0.5 * levers, slopes + 0.5 * np.linalg.norm(levers, axis=1))


class BurnCondition(ImpulseCondition):
    """h on the on-time coast over `horizon` (ns), and kappa within the burn and on its drifts."""

    def __init__(
        self,
        mission: Mission,
        of_kappa: Mission,
        predictor: Predictor,
        beliefs: Sequence[Belief],
        horizon: int,
    ) -> None:
        """`of_kappa` is the mission with no lookahead."""
        super().__init__(mission, predictor, beliefs, horizon)
        span = mission.actuator.longest_burn + mission.actuator.timing_error
        self._within = _WithinBurn(of_kappa, predictor, beliefs, span)

    def linearise(self, command: Array) -> Rows:
        """The rows of both."""
        rows = super().linearise(command)
        if not command.any():
            return rows
        both = zip(rows, self._within.linearise(command), strict=True)
        return Rows(*map(np.concatenate, both))

    def _evaluate(self, command: Array) -> None:
        super()._evaluate(command)
        if command.any():
            self._bounds = np.maximum(self._bounds, self._within.bounds(command))
            self.in_region &= self._within.in_region
