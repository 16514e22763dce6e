"""Theorem 1's condition for burns that take time (docs/safety.md, "Real thrusters")."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.tubes.burns import Parting
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.impulsive import ImpulseCondition
from rit_cbf.verifier.verdict import Rows


class _OnTime(ImpulseCondition):
    """The coast on which the burn ends, traced back to the command's time."""

    share = 1.0
    """How much of the command the middle of the tube takes."""

    def _fired(self, belief: Belief, command: Array) -> Belief:
        actuator, size = self._mission.actuator, length(command)
        lag, span = actuator.timing_error, actuator.longest_burn + actuator.timing_error
        if not (size or belief.pending):
            return belief
        parting = Parting.until(self._predictor, belief.time + span)
        belief = belief.widened(*parting.by_impulse(belief.pending, span))
        if not size:
            return belief
        pending = size + actuator.error(size)
        position, velocity = parting.by_burn(pending, actuator.duration(size), lag)
        missed = max(velocity - self.share * size, 0.0)
        return belief.after_impulse(self.share * command, missed).widened(position, 0.0)


class _WithinBurn(_OnTime):
    """The coasts that any share of the burn leads to."""

    share = 0.5

    def linearise(self, command: Array) -> Rows:
        values, levers, slopes = super().linearise(command)
        return Rows(values, 0.5 * levers, slopes + 0.5 * np.linalg.norm(levers, axis=1))


class BurnCondition(_OnTime):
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
