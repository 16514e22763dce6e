"""Always holds one verified escape, and trades it only for another (docs/escapes.md)."""

from dataclasses import replace

import numpy as np

from rit_cbf.events import Measurement, Reason
from rit_cbf.filters.backoff import Backoff
from rit_cbf.filters.chance import Chance
from rit_cbf.filters.escape.pacing import Allowance, Requests
from rit_cbf.filters.escape.repair import Aim
from rit_cbf.filters.escape.search import Search
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.chain import Chain, Proof
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import Outset, Plan
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.escape.standby import Standby

FIRST_REVIEWS, _REVIEWS = 40, 8
"""The plans that a search may put to the verifier: for the first escape, and for a later one."""
_SHORT = 100
"""A plan of so few cells is proved whole each time. A longer one is joined where it can be."""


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
        self, chance: Chance, nominal: Array, premises: Premises, *, aborted: bool
    ) -> Proof | None:
        """The command with its verdict, or None if there is no escape."""
        nominal = chance.sendable(nominal)
        if chance.open:
            self._requests.note(nominal, aborted=aborted)
        self._follow(chance, premises)
        if self._flight is None:
            self._find(chance)
        if self._flight is not None and chance.open:
            self._extend(chance, self._flight)
        command, binding = self._command, None
        if self._flight is not None and chance.open and not self._flight.admits(nominal):
            if not self._requests.idle:
                self._serve(chance, nominal, self._flight)
            if self._requests.idle:
                self._economise(chance, self._flight)
            command, binding = self._command, self._binding
        if (flight := self._flight) is None:
            return None
        if chance.open and flight.admits(nominal):
            command, binding = nominal, None
        verdict = flight.verdict(command, self._wait(chance, command))
        if command is not nominal and binding is None and not nominal.any() and command.any():
            binding = verdict.worst_row
        return Proof(verdict, flight.until(), binding, flight)

    def _wait(self, chance: Chance, command: Array) -> int:
        """The time to the next chance to act."""
        mission = self._knowledge.mission
        if not mission.actuator.impulsive:
            return mission.timers.sample_period
        if not chance.open:
            return mission.timers.wait_for_opportunity(chance.dwell, chance.to_fix)
        horizon = mission.timers.impulse_horizon if command.any() else mission.timers.coast_horizon
        return horizon(chance.to_fix)

    def _follow(self, chance: Chance, premises: Premises) -> None:
        """Fly the escape in hand on, for as long as its proof stands.

        While no proof can count, it still protects, until there is something new to go by.
        """
        flight, knowledge = self._flight, self._knowledge
        seen, self._seen = self._seen, (knowledge.fix, len(premises.failures))
        if flight is None:
            return
        standing = self._chain.reaching(chance.time)
        stands = standing is not None and standing.flight is flight
        quiet = seen[0] is knowledge.fix and seen[1] == len(premises.failures)
        quiet &= not premises.sound and Reason.EXECUTION_DIFFERS not in premises.failures
        reaches = (
            flight.escape.plan.edges[-1] >= chance.time + knowledge.mission.timers.longest_horizon
        )
        command = None
        if reaches and (stands or quiet):
            command = flight.advance(chance.time, knowledge, allowed=chance.open)
        if command is None:
            self._flight, self._lost = None, flight.escape.plan
            self._finding.succeeded()
        else:
            self._command = command

    def _find(self, chance: Chance) -> None:
        """Look for an escape, with none in hand."""
        mission, lost = self._knowledge.mission, self._lost
        burning = mission.actuator.takes_time and self._knowledge.observer.firings.stake_ending(
            chance.time
        )
        if burning or not self._finding.due(chance.time):
            return
        reviews = FIRST_REVIEWS if self._finding.fresh and lost is None else 2 * _REVIEWS
        search = self._search(chance, None, reviews, Allowance())
        aim, lead = Aim(thrifty=self._requests.idle), mission.timers.sample_period
        end, found = least_end(mission, chance.time), None
        if lost is not None and lost.edges[-1] >= end:
            found = search.changed(lost, aim, lead, rejoin=False)
        found = found or search.fresh(aim, lead, end, like=lost)
        if found is None and self._standby is not None:
            found = self._standby.for_start(self._knowledge, chance.time)
        self._standby, self.obstacle = None, search.repair.obstacle
        self._finding.note(chance.time, bool(found))
        self._planned = self._knowledge.fix if aim.thrifty else None, chance.time
        self._adopt(found, chance)

    def _extend(self, chance: Chance, flight: Flight) -> None:
        """A flight may go on past its duration, so the escape reaches well ahead if it can."""
        plan, period = flight.escape.plan, self._knowledge.mission.timers.sample_period
        if plan.edges[-1] < chance.time + self._ahead and self._extending.due(chance.time):
            end, aim = chance.time + 2 * self._ahead, Aim(thrifty=self._requests.idle)
            search = self._search(chance, None, _REVIEWS, Allowance())
            found = search.fresh(aim, period, end, like=plan, holds=1)
            self._extending.note(chance.time, bool(found))
            self._adopt(found, chance)

    def _serve(self, chance: Chance, nominal: Array, flight: Flight) -> None:
        """Find an escape that starts with what guidance asks, or with the nearest command."""
        requests, plan = self._requests, flight.escape.plan
        if requests.answered(chance.time, nominal, self._knowledge.fix):
            return
        allowance = Allowance(self._knowledge.mission.ration)
        search, rejoin = self._first_resort(chance, flight, allowance)
        leads, period = search.layout.leads(plan), self._knowledge.mission.timers.sample_period
        aim, found, hopeless = Aim(nominal), None, False
        for lead in requests.ladder(leads, nominal):
            if lead > leads[-1] and not allowance.covers(4, len(search.repair.last.feedback)):
                continue
            freedom = requests.freedom(lead // period)
            search.repair.obstacle, search.repair.reviews = None, _REVIEWS // 2
            if found := search.changed(plan, aim, lead, rejoin=rejoin, freedom=freedom):
                requests.served(lead, nominal)
                break
            hopeless = search.repair.last.time == chance.time
        obstacle = search.repair.obstacle
        if not (found or hopeless):
            found = self._last_resorts(chance, plan, aim, allowance, move=rejoin)
        if found:
            self._adopt(found, chance)
            return
        self._binding = obstacle if isinstance(obstacle, int) else None
        if not nominal.any():
            requests.overruled()
            return
        lead = requests.correction_lead(leads, nominal)
        search.repair.reviews = _REVIEWS // 2
        found = search.changed(plan, Aim(nominal, nearest=True), lead, rejoin=rejoin)
        if found and length(found.plan.commands[0] - nominal) < length(self._command - nominal):
            self._adopt(found, chance)
        requests.answer(chance.time + lead, nominal, self._knowledge.fix)

    def _economise(self, chance: Chance, flight: Flight) -> None:
        """With no wish of guidance's to serve, plan the least fuel again before spending any."""
        fix, earliest = self._planned
        if fix is self._knowledge.fix and not self._requests.just_idle():
            return
        if chance.time < earliest:
            return
        search, rejoin = self._first_resort(chance, flight, Allowance())
        leads = search.layout.leads(flight.escape.plan)
        lead = self._knowledge.mission.timers.sample_period
        lead = lead if self._knowledge.mission.actuator.impulsive else leads[min(2, len(leads) - 1)]
        self._planned = self._knowledge.fix, chance.time + leads[min(1, len(leads) - 1)]
        self._adopt(
            search.changed(flight.escape.plan, Aim(thrifty=True), lead, rejoin=rejoin), chance
        )

    def _first_resort(
        self, chance: Chance, flight: Flight, allowance: Allowance
    ) -> tuple[Search, bool]:
        """The search for a small change, and whether that is to join the escape in hand."""
        plan = flight.escape.plan
        cells = (len(plan) - plan.cell_at(chance.time)) * (4 if plan.patience else 1)
        short = cells <= _SHORT and Allowance(self._knowledge.mission.ration).covers(3, cells)
        rejoin = bool(plan.gains) and not short
        return self._search(chance, flight.escape if rejoin else None, _REVIEWS, allowance), rejoin

    def _last_resorts(
        self, chance: Chance, plan: Plan, aim: Aim, allowance: Allowance, *, move: bool
    ) -> Escape | None:
        """Prove a whole flight again: on a path like the one in hand, or on a new one."""
        found, lead = None, self._knowledge.mission.timers.sample_period
        if moved := move and self._moving.due(chance.time):
            search = self._search(chance, None, _REVIEWS // 2, allowance)
            found = search.changed(plan, aim, lead, rejoin=False)
            self._moving.note(chance.time, bool(found))
        if moved and not allowance.covers(1, len(plan)):
            return found  # The other stays due, for the next request.
        if found is None and self._renewing.due(chance.time):
            search = self._search(chance, None, _REVIEWS, allowance)
            found = search.fresh(aim, lead, int(plan.edges[-1]), like=plan, holds=1)
            self._renewing.note(chance.time, bool(found))
        return found

    def _search(
        self, chance: Chance, earlier: Escape | None, reviews: int, allowance: Allowance
    ) -> Search:
        """To join an `earlier` escape, the search keeps to the body fixes of that one's time."""
        knowledge = self._knowledge
        mission, belief = knowledge.mission, knowledge.observer.tracks[0].belief(chance.time)
        if earlier is not None and mission.station.relative:
            now = np.array([chance.time / 1e9])
            moved = earlier.mission.target.states(now) - mission.target.states(now)
            belief = replace(belief, state=belief.state + moved[0, 0])
        budget = mission.actuator.budget - knowledge.ledger.spent
        outset = Outset(
            earlier.mission if earlier else mission,
            belief,
            knowledge.fix_due,
            chance.time + chance.dwell + 1,
            budget,
        )
        return Search(outset, earlier, reviews, allowance, allowed=chance.open)

    def _adopt(self, escape: Escape | None, chance: Chance) -> None:
        if escape is not None:
            flight = Flight(escape)
            command = flight.advance(chance.time, self._knowledge, allowed=chance.open)
            if command is not None:
                self._flight, self._command, self._lost = flight, command, None
