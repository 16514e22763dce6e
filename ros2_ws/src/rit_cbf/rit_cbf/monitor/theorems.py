"""Proofs by Theorem 1 or 2, which reach to the next opportunity (docs/safety.md)."""

from collections.abc import Iterator

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.monitor.harm import better_than_coasting
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.monitor.problem import with_own_axes
from rit_cbf.monitor.proof import Proof
from rit_cbf.observer import Observer
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.verdict import Condition, Rows, admissible_of, verify

_COAST_SAMPLES = 32
"""A coast is proved this far ahead if it can be, so that the next samples cost nothing."""


class Theorems:
    """Chooses the tubes and the horizon for a command, and evaluates the theorem there."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._look_far_from = observer, 0

    def begin(self, conditions: Conditions, now: Opportunity, standing: Proof | None) -> None:
        """Turn to a new sample. A `standing` proof by Theorem 1 may serve for a coast."""
        self._conditions, self._now, self._mission = conditions, now, conditions.mission
        self._standing = standing if standing and standing.flight is None else None
        self._made: dict[tuple[int, int], Condition] = {}
        self._proofs: dict[bytes, Proof] = {}

    def conditions(self) -> Iterator[Condition]:
        """For a search: the inequality on the newest tube, and then on all, if there are more."""
        return map(_Shown, self._each(self._now.horizon))

    def prove(self, command: Array) -> Proof:
        """The proof for a command. Where one impulse answers a fix, so must a coast."""
        now, key = self._now, command.tobytes()
        if key not in self._proofs:
            if command.any() or not self._mission.actuator.impulsive:
                self._proofs[key] = self._or_missed(self._over(now.horizon, command))
            else:
                horizon = max(now.wait, now.cycle) + now.coast_reserve
                self._proofs[key] = self._coast(horizon, reuse=not (now.open and now.fresh))
        return self._proofs[key]

    def settle(self, command: Array) -> Proof:
        """That proof; failing it, a coast's; failing that, as much of it as does no harm."""
        now, zero = self._now, np.zeros(3)
        if (proof := self.prove(command)).verdict.certified:
            return proof
        longer = now.cycle or now.coast_reserve
        coast = self._coast(now.wait, reuse=True) if longer else self.prove(zero)
        if coast.verdict.certified or not command.any():
            return coast
        # Thrust that keeps the whole tube safe for its hold, and misses only the decay, is sent.
        if not (proof.verdict.in_region and proof.verdict.bounds.max() <= 0.0):
            belief = self._observer.tracks[0].belief(now.time)
            proof = self.prove(better_than_coasting(self._mission, belief, command, now.limit))
        if proof.verdict.certified:
            return proof
        return proof._replace(verdict=proof.verdict._replace(worst_row=coast.verdict.worst_row))

    def _or_missed(self, proof: Proof) -> Proof:
        """An impulse that may be missed needs the coast too, up to the next try."""
        if not (self._now.retry and proof.verdict.certified):
            return proof
        fired, coast = proof.verdict, self._coast(self._now.retry, reuse=True)
        bounds = np.maximum(fired.bounds, coast.verdict.bounds)
        both = coast.verdict._replace(
            command=fired.command, bounds=bounds, worst_row=int(bounds.argmax())
        )
        return proof._replace(verdict=both, if_missed=coast.until)

    def _coast(self, horizon: int, *, reuse: bool) -> Proof:
        """Theorem 1, case A. The standing proof serves if it reaches far enough."""
        time, standing, zero = self._now.time, self._standing, np.zeros(3)
        if standing is None or standing.until < time + horizon:
            return self._new_coast(horizon)
        if not reuse and (proof := self._new_coast(horizon)).verdict.certified:
            return proof
        return standing._replace(verdict=standing.verdict._replace(command=zero), alone=False)

    def _new_coast(self, horizon: int) -> Proof:
        time, far = self._now.time, _COAST_SAMPLES * self._mission.timers.sample_period
        if horizon < far and time >= self._look_far_from:
            if (verdict := verify(next(self._each(far)), np.zeros(3), 0.0)).certified:
                return Proof(verdict, time + far, alone=True)
            self._look_far_from = time + far // 2
        return self._over(horizon, np.zeros(3))._replace(alone=False)

    def _over(self, horizon: int, command: Array) -> Proof:
        """With the newest tube alone, if that will do."""
        limit = self._now.limit if self._now.open else 0.0
        for index, condition in enumerate(self._each(horizon)):
            if (verdict := verify(condition, command, limit)).certified:
                return Proof(verdict, self._now.time + horizon, alone=not index)
        return Proof(verdict, self._now.time + horizon)

    def _each(self, horizon: int) -> Iterator[Condition]:
        """A search may read on at a later sample, so this keeps to the one at which it began."""
        tracks, time = self._observer.tracks, self._now.time
        made, conditions = self._made, self._conditions
        for count in sorted({1, len(tracks)}):
            if (horizon, count) not in made:
                beliefs = [track.belief(time) for track in tracks[:count]]
                made[horizon, count] = conditions.over(beliefs, horizon)
            yield made[horizon, count]


class _Shown:
    """A condition that takes and gives only copies."""

    def __init__(self, condition: Condition) -> None:
        self._condition, self.admissible = condition, with_own_axes(admissible_of(condition))

    @property
    def in_region(self) -> bool:
        return self._condition.in_region

    def bounds(self, command: Array) -> Array:
        return self._condition.bounds(_copy(command)).copy()

    def excess(self, command: Array) -> Array:
        return self._condition.excess(_copy(command)).copy()

    def linearise(self, command: Array) -> Rows:
        return Rows(*map(np.array, self._condition.linearise(_copy(command))))


def _copy(command: Array) -> Array:
    return np.array(command, dtype=float).reshape(3)
