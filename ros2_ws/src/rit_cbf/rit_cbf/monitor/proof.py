"""A proof of any kind, as a hand-over sees it (docs/safety.md, "The chain of proofs")."""

from enum import IntEnum
from typing import NamedTuple

from rit_cbf.model.arrays import Indices
from rit_cbf.verifier.brake.flight import Brake
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.verdict import Verdict


class Invariant(IntEnum):
    """What a proof needs at its start, and then keeps. A greater one implies a lesser."""

    CONSTRAINTS = 1  # kappa <= 0 within each window.
    RELAXED = 2  # Before each window too, for kappa as lowered by the onset rate.


class Proof(NamedTuple):
    """A verdict that, if certified, covers the time up to `until` (ns).

    Attributes:
        flight: the escape that it rests on, which is next needed at `until`. Otherwise it rests on
            Theorem 1 or 2.
        alone: whether it shows that the newest tube needs no earlier one beside it.
        if_missed: how far it reaches if the impulse in doubt is missed; None if just as far.
    """

    verdict: Verdict
    until: int
    flight: Flight | Brake | None = None
    alone: bool = False
    if_missed: int | None = None

    def missed(self) -> "Proof":
        """What is left of it once that impulse is not known to have fired."""
        if self.if_missed is None:
            return self
        return self._replace(until=min(self.until, self.if_missed), if_missed=None)

    def of_rows(self, kept: Indices) -> "Proof":
        """The same, once the other rows have been removed from the mission."""
        bounds = self.verdict.bounds[kept]
        verdict = self.verdict._replace(bounds=bounds, worst_row=int(bounds.argmax()))
        return self._replace(verdict=verdict)

    @property
    def invariant(self) -> Invariant:
        """An escape may cross a zone before its window. The theorems may not."""
        return Invariant.RELAXED if self.flight is None else Invariant.CONSTRAINTS
