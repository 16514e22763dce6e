"""When to coast, when to fire, and how far ahead safety is proved."""

from typing import NamedTuple

import numpy as np

from rit_cbf.filters.safety_filter import Outcome, SafetyFilter
from rit_cbf.model.arrays import Array
from rit_cbf.observer.tracks import Observer
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.verdict import Verdict, verify

_COAST_SAMPLES = 32
"""A coast is proved this far ahead if it can be, so that the next samples cost nothing."""


class Proof(NamedTuple):
    """A verdict that, if certified, covers the time up to `until` (ns)."""

    verdict: Verdict
    until: int
    binding_row: int | None = None


class Policy:
    """Applies Theorem 1 or 2 at an execution time, with the newest tube alone if that will do."""

    def __init__(self, safety_filter: SafetyFilter, observer: Observer) -> None:
        self._filter, self._observer = safety_filter, observer
        self._period = safety_filter.mission.timers.sample_period
        self._look_far_from = 0

    def thrust(self, time: int, nominal: Array, limit: float) -> Proof:
        """Theorem 2."""
        observer = self._observer
        condition = self._filter.thrust_condition([observer.tracks[0].belief(time)])
        if len(observer.tracks) > 1:
            if condition.starts_inside(nominal):
                observer.drop_earlier_tracks()
            else:
                condition = self._filter.thrust_condition(observer.beliefs(time))
        verdict, row = self._filter.correct(condition, nominal, limit)
        return Proof(verdict, time + self._period, row)

    def coast(self, time: int, horizon: int) -> Proof:
        """Theorem 1, case A: no impulse for `horizon` (ns)."""
        far, zero = _COAST_SAMPLES * self._period, np.zeros(3)
        newest = [self._observer.tracks[0].belief(time)]
        if horizon < far and time >= self._look_far_from:
            verdict = verify(self._filter.impulse_condition(newest, far), zero, 0.0)
            if verdict.certified:
                self._observer.drop_earlier_tracks()
                return Proof(verdict, time + far)
            self._look_far_from = time + far // 2
        verdict = verify(self._filter.impulse_condition(newest, horizon), zero, 0.0)
        if not verdict.certified and len(self._observer.tracks) > 1:
            condition = self._filter.impulse_condition(self._observer.beliefs(time), horizon)
            verdict = verify(condition, zero, 0.0)
        return Proof(verdict, time + horizon)

    def impulse(self, time: int, nominal: Array, limit: float, horizon: int) -> Proof:
        """Theorem 1, case B: the impulse nearest to `nominal` that is safe for `horizon` (ns)."""
        beliefs = [self._observer.tracks[0].belief(time)]
        outcome = self._correct(beliefs, nominal, limit, horizon)
        if outcome.verdict.certified:
            self._observer.drop_earlier_tracks()
        elif len(self._observer.tracks) > 1:
            outcome = self._correct(self._observer.beliefs(time), nominal, limit, horizon)
        return Proof(outcome.verdict, time + horizon, outcome.binding_row)

    def entry_fault(self, start: int, end: int) -> int | None:
        """The row that stops a chain of proofs from beginning at sample `start`, or None.

        The tube must be inside every constraint, and stay safe under the commands that are
        already on their way, up to `end`.
        """
        observer = self._observer
        bounds = self._filter.inside(observer.beliefs(start))
        for time in range(start, end, self._period):
            if not bounds.max() <= 0.0:
                break
            firings, beliefs = observer.firings_at(time), observer.beliefs(time)
            command = sum((firing.vector for firing in firings), np.zeros(3))
            condition = (
                self._filter.impulse_condition(beliefs, self._period)
                if self._filter.mission.actuator.impulsive
                else self._filter.thrust_condition(beliefs)
            )
            bounds = condition.bounds(command)
            if not condition.in_region:
                return int(bounds.argmax())
        return None if bounds.max() <= 0.0 else int(bounds.argmax())

    def _correct(
        self, beliefs: list[Belief], nominal: Array, limit: float, horizon: int
    ) -> Outcome:
        return self._filter.correct(
            self._filter.impulse_condition(beliefs, horizon), nominal, limit
        )
