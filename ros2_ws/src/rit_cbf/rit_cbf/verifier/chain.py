"""The chain of proofs: its one owner, and the one rule for when it may begin (docs/safety.md)."""

from typing import NamedTuple

from rit_cbf.events import Reason
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.verdict import Verdict


class Proof(NamedTuple):
    """A verdict that, if certified, covers the time up to `until` (ns).

    With a `flight`, it covers all the time to the end of that escape, if that is flown.
    """

    verdict: Verdict
    until: int
    binding_row: int | None = None
    flight: Flight | None = None


class Chain:
    """The proof that stands, as the last link of an unbroken chain."""

    def __init__(self) -> None:
        self._standing: Proof | None = None

    def end(self) -> None:
        """Something that the standing proof rested on may be false."""
        self._standing = None

    def reaching(self, time: int) -> Proof | None:
        """The standing proof, if it covers all up to `time`."""
        standing = self._standing
        return standing if standing is not None and standing.until >= time else None

    def link(
        self,
        proof: Proof,
        conditions: Conditions,
        knowledge: Knowledge,
        premises: Premises,
        span: tuple[int, int],
    ) -> None:
        """Add a proof from the end of `span`, or note in `premises` why the chain is broken.

        A new chain answers for all of `span`: from now to the proof's execution time. A theorem
        also needs kappa <= 0 as relaxed before a window, which an escape has not shown.
        """
        continued, self._standing = self.reaching(span[1]), None
        verdict = proof.verdict
        if not verdict.in_region:
            text = conditions.region_fault(knowledge.observer.beliefs(span[1])[0], verdict.command)
            premises.fail(Reason.LEFT_REGION, text)
            return
        row = None if verdict.certified else verdict.worst_row
        if row is None and premises.sound and continued is None:
            conditions = conditions.of_kappa if proof.flight else conditions
            row = conditions.entry_fault(knowledge.observer, *span)
        elif row is None and premises.sound and continued and continued.flight and not proof.flight:
            row = conditions.entry_fault(knowledge.observer, span[1], span[1])
        if row is not None:
            name = conditions.mission.row_names[row]
            premises.fail(Reason.NO_SAFE_COMMAND, f"no command could be certified for {name!r}")
        elif premises.sound:
            self._standing = proof
