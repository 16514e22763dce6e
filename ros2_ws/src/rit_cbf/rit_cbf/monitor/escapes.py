"""The escape in hand, which is traded only for another that is proved (docs/escapes.md)."""

import numpy as np

from rit_cbf.constraints.edits import NEW
from rit_cbf.events import Measurement, Reason
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices, length
from rit_cbf.monitor.examination import Examination
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.monitor.problem import Basis, Examiner
from rit_cbf.monitor.proof import Proof
from rit_cbf.monitor.start import ANY_TIME, Start
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.escape.alignment import aligned, carried_over
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import InitialSet, Plan, sealed


class Escapes:
    """Follows one escape from sample to sample, and examines the plans that would replace it.

    Attributes:
        flight: the escape in hand, or None.
        command: what it commands at this sample.
        plan: a copy of its plan.
        set_aside: the one that was in hand, if at this sample a command has gone unreported.
    """

    def __init__(self, knowledge: Knowledge, start: Start | None) -> None:
        self._knowledge, self._start = knowledge, start
        self._seen: tuple[Measurement | None, int] = None, 0
        self._kept: Indices | None = None  # Of the rows of the proof in hand, after a removal.
        self.flight: Flight | None = None
        self.plan: Plan | None = None
        self.command = np.zeros(3)
        self.set_aside: Flight | None = None

    def begin(
        self, now: Opportunity, premises: Premises, standing: Proof | None, shown: Mission
    ) -> None:
        """Turn to a new sample, and fly the escape on for as long as its proof stands.

        While no proof can count, it still protects, until there is something new to go by.
        """
        self._now, self._shown = now, shown
        self._examinations: dict[Basis, Examination | None] = {}
        seen, self._seen = self._seen, (self._knowledge.fix, len(premises.failures))
        self.set_aside = None
        if self.flight is not None:
            stands = standing is not None and standing.flight is self.flight
            quiet = seen == self._seen and Reason.EXECUTION_DIFFERS not in premises.failures
            flown = stands or (quiet and not premises.sound)
            self.set_aside = self.flight if flown and premises.unreported else None
            if self.set_aside or not (flown and self._advance(self.flight)):
                self.drop()

    def resume(self, flight: Flight, now: Opportunity, premises: Premises) -> None:
        """Fly on with the escape that was set aside, while no proof can count."""
        self._now, self._seen = now, (self._knowledge.fix, len(premises.failures))
        if self._advance(flight):
            self.flight, self.plan = flight, sealed(flight.escape.plan)

    def drop(self) -> None:
        """Give up the escape in hand."""
        self.flight, self.plan, self.command = None, None, np.zeros(3)

    def constrain(self, origins: Indices, shown: Mission) -> None:
        """The constraints have changed. An escape outlives the loss of a row, but no new one."""
        self._shown, self._examinations = shown, {}
        if (origins == NEW).any():
            self.set_aside = None
            self.drop()
        elif self.flight or self.set_aside:
            self._kept = origins if self._kept is None else self._kept[origins]

    def admits(self, command: Array) -> bool:
        """Whether the proof of the escape in hand covers this command now."""
        return self.flight is not None and self.flight.admits(command)

    def examiner(self, basis: Basis) -> Examiner | None:
        """For plans from this sample; None if there is no such basis."""
        if basis not in self._examinations:
            self._examinations[basis] = self._examination(basis)
        examination = self._examinations[basis]
        return examination.examiner if examination else None

    def adopt(self, plan: Plan) -> None:
        """Hold this plan in place of the last, if it is proved, can be flown and ends no sooner."""
        if not self._accepting(plan) and (examiner := self.examiner(Basis.ESTIMATE)):
            examiner.review(plan)
        examination = self._accepting(plan)
        if examination is None or (escape := examination.accepted(plan)) is None:
            return
        if self.flight is not None and escape.plan.end < self.flight.end:
            return
        if self._advance(flight := Flight(escape)):
            self.flight, self.plan, self._held_on = flight, sealed(escape.plan), examination.shown
            self._kept = None
            self._examinations.pop(Basis.HELD, None)

    def prove(self, command: Array | None) -> Proof | None:
        """The proof for this command if the escape admits it, or else for the escape's own."""
        now, flight = self._now, self.flight
        if flight is None:
            return None
        if command is None or not flight.admits(command):
            command = self.command
        verdict = flight.verdict(command, now.rest if length(command) else now.wait)
        proof = Proof(verdict, flight.until(), flight)
        return proof if self._kept is None else proof.of_rows(self._kept)

    def _advance(self, flight: Flight) -> bool:
        """Take a flight's command for this sample. False if a premise of its proof has failed."""
        now, knowledge = self._now, self._knowledge
        if flight.end < now.time + knowledge.mission.timers.longest_horizon:
            return False
        command = flight.advance(now.time, knowledge, allowed=now.open)
        if command is not None:
            self.command = command
        return command is not None

    def _accepting(self, plan: Plan) -> Examination | None:
        examinations = filter(None, self._examinations.values())
        return next((each for each in examinations if each.accepted(plan)), None)

    def _examination(self, basis: Basis) -> Examination | None:
        knowledge, now = self._knowledge, self._now
        mission, belief = knowledge.mission, knowledge.observer.tracks[0].belief(now.time)
        if mission.escape == "off":
            return None
        if basis in (Basis.START, Basis.START_ANY_TIME):
            due = knowledge.fix_due if basis is Basis.START else ANY_TIME
            if self._start is None or not self._start.covers(knowledge, now.time):
                return None
            return Examination(self._start.initial_set(mission, due), self._shown)
        budget = mission.actuator.budget - knowledge.ledger.spent
        if basis is Basis.HELD and self.flight is None:
            return None
        # A proof that joins another keeps to the body fixes and constraints of that one's time.
        joins = basis is Basis.HELD and self._kept is None
        held = self.flight.escape if self.flight and joins else None
        initial = InitialSet(mission, belief, knowledge.fix_due, now.time + now.dwell + 1, budget)
        initial = carried_over(initial, held.mission if held else aligned(mission, now.time))
        return Examination(initial, self._held_on if held else self._shown, held)
