"""Always holds one verified escape, and trades it only for another (docs/escapes.md)."""

from dataclasses import replace

import numpy as np

from rit_cbf.events import Measurement, Reason
from rit_cbf.filters.backoff import Backoff
from rit_cbf.filters.escape.pacing import Allowance, Requests
from rit_cbf.filters.escape.repair import Aim
from rit_cbf.filters.escape.search import Search
from rit_cbf.filters.opportunity import Opportunity
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.chain import Chain, Proof
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.escape.standby import Standby

FIRST_REVIEWS, _REVIEWS = 40, 8
"""The plans that a search may put to the verifier: for the first escape, and for a later one."""
_SHORT = 100
"""A plan of so few segments is proved whole each time. A longer one is joined where it can be."""


def least_end(mission: Mission, time: int) -> int:
    """How far an escape from this execution time must reach: past the flight's last command."""
    timers = mission.timers
    return max(mission.duration + timers.input_delay, time) + timers.longest_horizon


class Pilot:
    """Chooses each command so that an escape starts with it.

    Attributes:
        obstacle: what stood in the way when no escape was found: a row, or words.
    """

    def __init__(
        self, knowledge: Knowledge, chain: Chain, standby: Standby | None, *, idle: bool
    ) -> None:
        """Unless guidance starts `idle`, even its first coast is one that it means."""
        self._knowledge, self._chain, self._standby = knowledge, chain, standby
        timers = knowledge.mission.timers
        self._flight: Flight | None = None
        self._command = np.zeros(3)
        self._lost: Plan | None = None
        self._seen: tuple[Measurement | None, int] = None, 0
        self._requests = Requests(impulsive=knowledge.mission.actuator.impulsive, idle=idle)
        interval, eighth = timers.max_measurement_interval, knowledge.mission.duration // 8
        self._ahead = max(3 * interval, eighth)
        self._finding, self._extending, self._renewing, self._moving = (
            Backoff(interval, self._ahead) for _ in range(4)
        )
        self._planned: tuple[Measurement | None, int] = None, 0
        self._binding: int | None = None
        self.obstacle: int | str | None = None

    def choose(
        self, opportunity: Opportunity, nominal: Array, premises: Premises, *, aborted: bool
    ) -> Proof | None:
        """The command with its verdict, or None if there is no escape."""
        nominal = opportunity.sendable(nominal)
        if opportunity.open:
            self._requests.note(nominal, aborted=aborted)
        self._follow(opportunity, premises)
        if self._flight is None:
            self._find(opportunity)
        if self._flight is not None and opportunity.open:
            self._extend(opportunity, self._flight)
        command, binding = self._command, None
        if self._flight is not None and opportunity.open and not self._flight.admits(nominal):
            if not self._requests.idle:
                self._serve(opportunity, nominal, self._flight)
            if self._requests.idle:
                self._economise(opportunity, self._flight)
            command, binding = self._command, self._binding
        if (flight := self._flight) is None:
            return None
        if opportunity.open and flight.admits(nominal):
            command, binding = nominal, None
        verdict = flight.verdict(command, self._wait(opportunity, command))
        if command is not nominal and binding is None and not nominal.any() and command.any():
            binding = verdict.worst_row
        return Proof(verdict, flight.until(), binding, flight)

    def _wait(self, opportunity: Opportunity, command: Array) -> int:
        """The time to the next opportunity to act."""
        mission = self._knowledge.mission
        if not mission.actuator.impulsive:
            return mission.timers.sample_period
        if not opportunity.open:
            return mission.timers.wait_for_opportunity(opportunity.dwell, opportunity.to_fix)
        horizon = mission.timers.impulse_horizon if command.any() else mission.timers.coast_horizon
        return horizon(opportunity.to_fix)

    def _follow(self, opportunity: Opportunity, premises: Premises) -> None:
        """Fly the escape in hand on, for as long as its proof stands.

        While no proof can count, it still protects, until there is something new to go by.
        """
        flight, knowledge = self._flight, self._knowledge
        seen, self._seen = self._seen, (knowledge.fix, len(premises.failures))
        if flight is None:
            return
        standing = self._chain.reaching(opportunity.time)
        stands = standing is not None and standing.flight is flight
        quiet = seen[0] is knowledge.fix and seen[1] == len(premises.failures)
        quiet &= not premises.sound and Reason.EXECUTION_DIFFERS not in premises.failures
        reaches = (
            flight.escape.plan.edges[-1]
            >= opportunity.time + knowledge.mission.timers.longest_horizon
        )
        command = None
        if reaches and (stands or quiet):
            command = flight.advance(opportunity.time, knowledge, allowed=opportunity.open)
        if command is None:
            self._flight, self._lost = None, flight.escape.plan
            self._finding.succeeded()
        else:
            self._command = command

    def _find(self, opportunity: Opportunity) -> None:
        """Look for an escape, with none in hand."""
        mission, lost = self._knowledge.mission, self._lost
        burning = mission.actuator.takes_time and self._knowledge.observer.firings.pending_ending(
            opportunity.time
        )
        if burning or not self._finding.due(opportunity.time):
            return
        reviews = FIRST_REVIEWS if self._finding.fresh and lost is None else 2 * _REVIEWS
        search = self._search(opportunity, None, reviews, Allowance())
        aim, commitment = Aim(thrifty=self._requests.idle), mission.timers.sample_period
        end, found = least_end(mission, opportunity.time), None
        if lost is not None and lost.edges[-1] >= end:
            found = search.changed(lost, aim, commitment, rejoin=False)
        found = found or search.fresh(aim, commitment, end, like=lost)
        if found is None and self._standby is not None:
            found = self._standby.for_start(self._knowledge, opportunity.time)
        self._standby, self.obstacle = None, search.repair.obstacle
        self._finding.note(opportunity.time, bool(found))
        self._planned = self._knowledge.fix if aim.thrifty else None, opportunity.time
        self._adopt(found, opportunity)

    def _extend(self, opportunity: Opportunity, flight: Flight) -> None:
        """A flight may go on past its duration, so the escape reaches well ahead if it can."""
        plan, period = flight.escape.plan, self._knowledge.mission.timers.sample_period
        if plan.edges[-1] < opportunity.time + self._ahead and self._extending.due(
            opportunity.time
        ):
            end, aim = opportunity.time + 2 * self._ahead, Aim(thrifty=self._requests.idle)
            search = self._search(opportunity, None, _REVIEWS, Allowance())
            found = search.fresh(aim, period, end, like=plan, holds=1)
            self._extending.note(opportunity.time, bool(found))
            self._adopt(found, opportunity)

    def _serve(self, opportunity: Opportunity, nominal: Array, flight: Flight) -> None:
        """Find an escape that starts with what guidance asks, or with the nearest command."""
        requests, plan = self._requests, flight.escape.plan
        if requests.answered(opportunity.time, nominal, self._knowledge.fix):
            return
        allowance = Allowance(self._knowledge.mission.ration)
        search, rejoin = self._first_resort(opportunity, flight, allowance)
        commitments, period = (
            search.layout.commitments(plan),
            self._knowledge.mission.timers.sample_period,
        )
        aim, found, hopeless = Aim(nominal), None, False
        for commitment in requests.ladder(commitments, nominal):
            if commitment > commitments[-1] and not allowance.covers(
                4, len(search.repair.last.feedback)
            ):
                continue
            tolerance = requests.tolerance(commitment // period)
            search.repair.obstacle, search.repair.reviews = None, _REVIEWS // 2
            if found := search.changed(plan, aim, commitment, rejoin=rejoin, tolerance=tolerance):
                requests.served(commitment, nominal)
                break
            hopeless = search.repair.last.time == opportunity.time
        obstacle = search.repair.obstacle
        if not (found or hopeless):
            found = self._last_resorts(opportunity, plan, aim, allowance, move=rejoin)
        if found:
            self._adopt(found, opportunity)
            return
        self._binding = obstacle if isinstance(obstacle, int) else None
        if not nominal.any():
            requests.overruled()
            return
        commitment = requests.correction_commitment(commitments, nominal)
        search.repair.reviews = _REVIEWS // 2
        found = search.changed(plan, Aim(nominal, nearest=True), commitment, rejoin=rejoin)
        if found and length(found.plan.commands[0] - nominal) < length(self._command - nominal):
            self._adopt(found, opportunity)
        requests.answer(opportunity.time + commitment, nominal, self._knowledge.fix)

    def _economise(self, opportunity: Opportunity, flight: Flight) -> None:
        """With no wish of guidance's to serve, plan the least fuel again before spending any."""
        fix, earliest = self._planned
        if fix is self._knowledge.fix and not self._requests.just_idle():
            return
        if opportunity.time < earliest:
            return
        search, rejoin = self._first_resort(opportunity, flight, Allowance())
        commitments = search.layout.commitments(flight.escape.plan)
        commitment = self._knowledge.mission.timers.sample_period
        commitment = (
            commitment
            if self._knowledge.mission.actuator.impulsive
            else commitments[min(2, len(commitments) - 1)]
        )
        self._planned = (
            self._knowledge.fix,
            opportunity.time + commitments[min(1, len(commitments) - 1)],
        )
        self._adopt(
            search.changed(flight.escape.plan, Aim(thrifty=True), commitment, rejoin=rejoin),
            opportunity,
        )

    def _first_resort(
        self, opportunity: Opportunity, flight: Flight, allowance: Allowance
    ) -> tuple[Search, bool]:
        """The search for a small change, and whether that is to join the escape in hand."""
        plan = flight.escape.plan
        segments = (len(plan) - plan.segment_at(opportunity.time)) * (4 if plan.patience else 1)
        short = segments <= _SHORT and Allowance(self._knowledge.mission.ration).covers(3, segments)
        rejoin = bool(plan.gains) and not short
        return self._search(
            opportunity, flight.escape if rejoin else None, _REVIEWS, allowance
        ), rejoin

    def _last_resorts(
        self, opportunity: Opportunity, plan: Plan, aim: Aim, allowance: Allowance, *, move: bool
    ) -> Escape | None:
        """Prove a whole flight again: on a path like the one in hand, or on a new one."""
        found, commitment = None, self._knowledge.mission.timers.sample_period
        if moved := move and self._moving.due(opportunity.time):
            search = self._search(opportunity, None, _REVIEWS // 2, allowance)
            found = search.changed(plan, aim, commitment, rejoin=False)
            self._moving.note(opportunity.time, bool(found))
        if moved and not allowance.covers(1, len(plan)):
            return found  # The other stays due, for the next request.
        if found is None and self._renewing.due(opportunity.time):
            search = self._search(opportunity, None, _REVIEWS, allowance)
            found = search.fresh(aim, commitment, int(plan.edges[-1]), like=plan, holds=1)
            self._renewing.note(opportunity.time, bool(found))
        return found

    def _search(
        self, opportunity: Opportunity, earlier: Escape | None, reviews: int, allowance: Allowance
    ) -> Search:
        """To join an `earlier` escape, the search keeps to the body fixes of that one's time."""
        knowledge = self._knowledge
        mission, belief = knowledge.mission, knowledge.observer.tracks[0].belief(opportunity.time)
        if earlier is not None and mission.station.relative:
            now = np.array([opportunity.time / 1e9])
            moved = earlier.mission.target.states(now) - mission.target.states(now)
            belief = replace(belief, state=belief.state + moved[0, 0])
        budget = mission.actuator.budget - knowledge.ledger.spent
        initial = InitialSet(
            earlier.mission if earlier else mission,
            belief,
            knowledge.fix_due,
            opportunity.time + opportunity.dwell + 1,
            budget,
        )
        return Search(initial, earlier, reviews, allowance, allowed=opportunity.open)

    def _adopt(self, escape: Escape | None, opportunity: Opportunity) -> None:
        if escape is not None:
            flight = Flight(escape)
            command = flight.advance(opportunity.time, self._knowledge, allowed=opportunity.open)
            if command is not None:
                self._flight, self._command, self._lost = flight, command, None
