"""Theorem 2's condition, integrated over a hold: h(t + T_s) <= exp(-alpha T_s) h(t), robustly."""

import math
from collections.abc import Sequence

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.closed_rows import HoldBounds, compiled_rows
from rit_cbf.verifier.held_rows import HeldRows, HoldModel
from rit_cbf.verifier.hold import Hold
from rit_cbf.verifier.verdict import Rows


class ThrustCondition:
    """The decay of every robust barrier, and its sign through the whole hold.

    A row uses the newest tube, unless that one pokes out of the safe set and an earlier one is
    further inside.
    """

    def __init__(
        self,
        mission: Mission,
        predictor: Predictor,
        models: Sequence[HoldModel],
        beliefs: Sequence[Belief],
    ) -> None:
        self._actuator = mission.actuator
        self.admissible = mission.actuator.admissible(beliefs[0].time)
        self._holds = [Hold(mission, predictor, belief) for belief in beliefs]
        self._rows = [[model.prepare(hold) for model in models] for hold in self._holds]
        self._decay = math.exp(-mission.decay_rate * self._holds[0].period)
        self._key = b""
        self._found: HoldBounds
        self._bounds: Array
        self._excess: Array
        self.in_region = True

    def bounds(self, command: Array) -> Array:
        """For each row, the largest robust barrier during the hold."""
        self._evaluate(command)
        return self._bounds

    def excess(self, command: Array) -> Array:
        """How far each row ends above where it must. A row that starts outside need only decay."""
        self._evaluate(command)
        return self._excess

    def linearise(self, command: Array) -> Rows:
        """Every row in force. The thruster's error acts through the same lever as the thrust."""
        excess, found, thrust = self.excess(command), self._found, length(command)
        slope = self._actuator.error_slope(thrust)
        slopes = compiled_rows().slopes(excess, *found[1:], slope, thrust)
        rows = Rows(excess, found.lever, slopes)
        if excess.item(excess.argmin()) == -math.inf:
            return Rows(*(part[excess > -math.inf] for part in rows))
        return rows

    def _evaluate(self, command: Array) -> None:
        key = command.tobytes()
        if key == self._key:
            return
        self._key, thrust = b"", length(command)
        found = _joined(self._rows[0], command, thrust)
        self.in_region = self._holds[0].field(thrust) < math.inf
        for hold, rows in zip(self._holds[1:], self._rows[1:], strict=True):
            if hold.field(thrust) < math.inf:
                found = _sounder(found, _joined(rows, command, thrust))
        both = compiled_rows().decayed(*found[:4], self._decay)
        self._bounds, self._excess = both[0], both[1]
        self._key, self._found = key, found


def _joined(groups: Sequence[HeldRows], command: Array, thrust: float) -> HoldBounds:
    if len(groups) == 1:
        return groups[0](command, thrust)
    parts = [rows(command, thrust) for rows in groups]
    return HoldBounds(*map(np.concatenate, zip(*parts, strict=True)))


def _sounder(newer: HoldBounds, older: HoldBounds) -> HoldBounds:
    switch = (newer.start > 0.0) & (older.start < newer.start)
    start, end, sag, buffer = (
        np.where(switch, old, new) for old, new in zip(older[:4], newer[:4], strict=True)
    )
    return HoldBounds(start, end, sag, buffer, np.where(switch[:, None], older.lever, newer.lever))
