"""Theorem 2's condition, integrated over a hold: h(t + T_s) <= exp(-alpha T_s) h(t), robustly."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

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
    further inside. Where a command may be missed, the sign must hold with no thrust too.
    """

    def __init__(
        self,
        mission: Mission,
        predictor: Predictor,
        models: Sequence[HoldModel],
        beliefs: Sequence[Belief],
    ) -> None:
        self._actuator, self._timers = mission.actuator, mission.timers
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
        self._key = b""
        coast = self._coast if self._timers.missed_burns else None
        found = self._held(command)
        if coast is not None:
            found = found._replace(buffer=found.buffer + coast.room)
        both = compiled_rows().decayed(*found[:4], self._decay)
        self._bounds = both[0] if coast is None else np.maximum(both[0], coast.bounds)
        self._excess, self._key, self._found = both[1], key, found

    @cached_property
    def _coast(self) -> "_Coast":
        found, timers = self._held(np.zeros(3)), self._timers
        bounds = compiled_rows().decayed(*found[:4], self._decay)[0]
        rise = np.maximum(np.nan_to_num(found.end - found.start, posinf=0.0), 0.0)
        coasts = timers.missed_burns / max(1.0 - self._decay, 1e-12)
        coasts += timers.report_wait // timers.sample_period + 1
        return _Coast(bounds if self.in_region else np.full_like(bounds, np.inf), coasts * rise)

    def _held(self, command: Array) -> HoldBounds:
        thrust = length(command)
        found = _joined(self._rows[0], command, thrust)
        self.in_region = self._holds[0].field(thrust) < math.inf
        for hold, rows in zip(self._holds[1:], self._rows[1:], strict=True):
            if hold.field(thrust) < math.inf:
                found = _sounder(found, _joined(rows, command, thrust))
        return found


class _Coast(NamedTuple):
    """For each row: the bound through a hold that is missed, and what misses add to the buffer."""

    bounds: Array
    room: Array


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
