"""The controller: timers, observer, guidance, filter, verifier, decision."""

import numpy as np

from rit_cbf.events import (
    Action,
    BodyFix,
    Command,
    Decision,
    Event,
    Execution,
    Lapse,
    Measurement,
    Order,
    Proposal,
    Reason,
    Status,
)
from rit_cbf.filters import SafetyFilter, Verdict
from rit_cbf.filters.escape.pilot import Pilot
from rit_cbf.filters.opportunity import Opportunity
from rit_cbf.filters.policy import Policy
from rit_cbf.guidance import Guidance, Planner, Situation
from rit_cbf.guidance.selector import GuidanceSelector, Steering
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds, whole_nanoseconds
from rit_cbf.observer.knowledge import Input, Knowledge, Premises
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.chain import Chain, Proof
from rit_cbf.verifier.escape.proof import obstacle_text
from rit_cbf.verifier.escape.standby import Standby

_IDS = 2**32
"""How many ids each incarnation has."""


class Controller:
    """Takes events at any time, and gives one decision for each sample.

    The same calls in the same order give the same decisions.

    Attributes:
        knowledge: what it has learnt since its clock last went back. For tools; do not change it.
    """

    def __init__(
        self,
        mission: Mission,
        guidance: Guidance,
        *,
        restarted: bool = False,
        incarnation: int = 0,
        steering: Steering | None = None,
        standby: Standby | None = None,
    ) -> None:
        """`restarted` says that an earlier controller may have sent commands.

        Each controller of a flight needs an `incarnation` of its own, which keeps their commands'
        ids apart. `steering` makes the guidance that an `Order` asks for, and `standby` is the
        escape that `certify` proves, for a first decision that finds none of its own.
        """
        if not 0 <= incarnation < _IDS // 2:
            raise ValueError(f"incarnation is {incarnation}; give 0 to {_IDS // 2 - 1}")
        self.mission, self._selector = mission, GuidanceSelector(guidance, steering)
        self._restarted, self._first_id, self._last_id = restarted, incarnation * _IDS + 1, 0
        self._events: list[Input] = []
        self._lapses: dict[Reason, Lapse] = {}
        self._last_sample: int | None = None
        self._budget_warnings = [mission.actuator.budget_warning, 0.999]
        self._unassured = False
        self._begin(Knowledge(mission), standby)

    @property
    def guidance(self) -> Guidance:
        """The law in force."""
        return self._selector.guidance

    @guidance.setter
    def guidance(self, guidance: Guidance) -> None:
        self._selector.guidance = guidance

    @property
    def mission_now(self) -> Mission:
        """The mission, with its target and zones on the paths of their newest fixes."""
        return self.knowledge.mission

    def handle(self, event: Event) -> None:
        """Take a fix, a report, a proposal or an order. It counts from the next step."""
        if isinstance(event, Measurement | BodyFix | Execution):
            self._events.append(event)
        elif isinstance(event, Proposal):
            self._selector.offer(event)
        elif isinstance(event, Order):
            self._selector.follow(event)
        else:
            raise TypeError(
                f"{event!r} is not a Measurement, a BodyFix, an Execution, a Proposal or an Order"
            )

    def step(self, time: int) -> Decision:
        """Decide, at the sample `time` (ns), what to execute one input delay later."""
        timers, time = self.mission.timers, whole_nanoseconds("time", time)
        if time % timers.sample_period:
            raise ValueError(f"{time} ns is not a multiple of T_s = {timers.sample_period} ns")
        # A lost tube is infinite, which the verifier reads as "not proved".
        with np.errstate(all="ignore"):
            return self._step(time)

    def substitute(self, decision: Decision, flown: Command | None, delta_v: float) -> None:
        """Book another command in place of a decision's own, as a replay does."""
        ledger, own = self.knowledge.ledger, decision.command
        if not _same(own, flown):
            if own is not None:
                ledger.withdraw(own)
            if flown is not None:
                ledger.issue(flown)
            self._chain.end()
        ledger.spent = delta_v

    def _step(self, time: int) -> Decision:
        first = self._last_sample is None
        premises = self._learn(time)
        knowledge = self.knowledge
        opportunity = Opportunity.at(time, knowledge, fresh=knowledge.fix is not self._answered_fix)
        nominal, action, proof = np.zeros(3), Action.WAIT, None
        if knowledge.fix is not None:
            nominal = self._ask(knowledge.fix, opportunity)
            if self.mission.filtered:
                proof = self._filtered(opportunity, nominal, premises)
                # The first decision answers for the time since its fix too.
                since = max(knowledge.fix.time, knowledge.bodies.latest) if first else time
                span = self.mission.timers.next_sample(since), opportunity.time
                self._chain.link(proof, self._policy.filter, knowledge, premises, span)
            else:
                proof = self._unchecked(opportunity.sendable(nominal))
                premises.fail(Reason.FILTER_OFF, "the filter is switched off")
            action = self._action(opportunity, nominal, proof)

        status = Status.UNCERTIFIED if premises.failures else Status.CERTIFIED
        if not self.mission.filtered:
            status = Status.UNFILTERED
        command, flight = None, proof.flight if proof else None
        if proof and proof.verdict.command.any():
            command = self._issue(opportunity.time, proof.verdict.command, status)
        self._lapses = {
            reason: self._lapses.get(reason) or Lapse(time, reason, detail)
            for reason, detail in premises.failures.items()
        }
        warnings, self._selector.warnings = tuple(self._selector.warnings), []
        return Decision(
            time=time,
            execution_time=opportunity.time,
            status=status,
            action=action,
            command=command,
            nominal=nominal,
            estimate=knowledge.observer.tracks[0].estimate(time) if proof else None,
            margins=self._margins(proof),
            binding=self._binding(proof, action, nominal),
            lapses=tuple(self._lapses.values()),
            warnings=warnings,
            dwell_remaining=opportunity.dwell,
            time_to_measurement=opportunity.to_fix,
            delta_v=knowledge.ledger.spent,
            assured=status is Status.CERTIFIED and flight is not None,
            escape=flight.path if flight else None,
        )

    def _begin(self, knowledge: Knowledge, standby: Standby | None = None) -> None:
        self.knowledge, self._chain = knowledge, Chain()
        self._policy = Policy(SafetyFilter(knowledge.mission), knowledge.observer, self._chain)
        seeking = isinstance(self.guidance, Planner) and self.guidance.has_goal
        self._pilot = Pilot(knowledge, self._chain, standby, idle=not seeking)
        self._answered_fix: Measurement | None = None

    def _learn(self, time: int) -> Premises:
        """Follow the clock, and take in the events."""
        timers, last, self._last_sample = self.mission.timers, self._last_sample, time
        execution, clock = time + timers.input_delay, {}
        if last is None and self._restarted:
            # An earlier process may have decided this very sample too.
            self.knowledge.known_from = self.knowledge.observer.firings.end_of(execution)
        elif last is not None and time <= last:
            clock[Reason.CLOCK_JUMP] = f"the clock went back from t = {seconds(last):g} s"
            self._begin(self.knowledge.successor(time))
        elif (
            last is not None
            and time > last + timers.sample_period
            and not self._chain.reaching(execution)
        ):
            clock[Reason.MISSED_SAMPLE] = f"no decision since t = {seconds(last):g} s"
        events, self._events = self._events, []
        premises = self.knowledge.update(time, events)
        premises.failures = clock | premises.failures
        self._selector.warnings += premises.warnings
        if premises.revised:
            self._chain.end()
        if self._policy.filter.mission is not self.mission_now:
            self._policy.filter = SafetyFilter(self.mission_now)
        return premises

    def _ask(self, fix: Measurement, opportunity: Opportunity) -> Array:
        """What guidance asks for, if it is its turn."""
        once = self.mission.timers.one_impulse_per_measurement
        if not opportunity.open or (once and not opportunity.fresh):
            return np.zeros(3)
        knowledge, reserve = self.knowledge, self.mission.actuator.budget_reserve
        limit, belief = (
            knowledge.ledger.limit(reserve),
            knowledge.observer.tracks[0].belief(opportunity.time),
        )
        belief = Belief(opportunity.time, belief.state.copy(), belief.tube)
        horizon, self._answered_fix = seconds(opportunity.horizon), fix
        nominal = self._selector.ask(
            Situation(belief, fix.time, knowledge.fix_due, horizon, limit, self.mission_now)
        )
        return opportunity.admissible.nearest(nominal, limit) if reserve else nominal

    def _filtered(self, opportunity: Opportunity, nominal: Array, premises: Premises) -> Proof:
        """A command with an escape; failing that, one by Theorem 1 or 2 that does no harm."""
        mission = self.mission
        if mission.escape != "off":
            proof = self._pilot.choose(
                opportunity, nominal, premises, aborted=self._selector.aborted
            )
            was_unassured, self._unassured = self._unassured, proof is None
            if proof is not None:
                return proof
            detail = f"no escape was found: {obstacle_text(mission, self._pilot.obstacle)}"
            if mission.escape == "required":
                premises.fail(Reason.NO_ESCAPE, detail, sound=True)
            elif not was_unassured:
                self._selector.warnings.append(
                    f"{detail}; the guarantee reaches only to the next opportunity to act"
                )
        return self._policy.decide(opportunity, nominal)

    def _unchecked(self, command: Array) -> Proof:
        unknown = np.full(len(self.mission.row_names), np.nan)
        return Proof(Verdict(command, False, unknown, 0, True), 0)

    def _issue(self, time: int, vector: Array, status: Status) -> Command:
        self._last_id = max(
            self._first_id + time // self.mission.timers.sample_period, self._last_id + 1
        )
        command, ledger = Command(self._last_id, time, vector, status), self.knowledge.ledger
        ledger.issue(command)
        budget = self.mission.actuator.budget
        while self._budget_warnings and ledger.spent >= self._budget_warnings[0] * budget:
            del self._budget_warnings[0]
            self._selector.warnings.append(
                f"{ledger.spent:.4g} m/s of the delta-v budget of {budget:g} m/s is spent"
            )
        return command

    def _action(self, opportunity: Opportunity, nominal: Array, proof: Proof) -> Action:
        if not opportunity.open:
            return Action.WAIT
        if not self.mission.filtered:
            return Action.PASS
        if proof.verdict.command.tolist() != nominal.tolist():
            return Action.CORRECT
        return Action.PASS if nominal.any() else Action.COAST

    def _margins(self, proof: Proof | None) -> Array:
        if proof is None:
            return np.full(len(self.mission.constraint_names), np.nan)
        return -self.mission.worst_by_name(proof.verdict.bounds)

    def _binding(self, proof: Proof | None, action: Action, nominal: Array) -> str:
        if proof is None or not self.mission.filtered:
            return ""
        row = proof.binding_row if proof.verdict.certified else proof.verdict.worst_row
        if row is not None:
            return self.mission.row_names[row]
        if action is not Action.CORRECT:
            return ""
        too_small = 0.0 < length(nominal) < self.mission.actuator.minimum
        return "actuator minimum" if too_small else "actuator limit"


def _same(own: Command | None, flown: Command | None) -> bool:
    if own is None or flown is None:
        return own is flown
    return (own.id, own.time, own.vector.tolist()) == (flown.id, flown.time, flown.vector.tolist())
