"""The controller: timers, observer, guidance, filter, verifier, decision."""

import math

import numpy as np

from rit_cbf.events import (
    Action,
    Command,
    Decision,
    Event,
    Execution,
    Lapse,
    Measurement,
    Proposal,
    Reason,
    Status,
)
from rit_cbf.filters import SafetyFilter, Verdict
from rit_cbf.filters.policy import Policy, Proof
from rit_cbf.guidance import External, Guidance, Situation
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds, whole_nanoseconds
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes.prediction import Belief


class Controller:
    """Takes events at any time, and gives one decision for each sample.

    The same calls in the same order give the same decisions.
    """

    def __init__(self, mission: Mission, guidance: Guidance, *, restarted: bool = False) -> None:
        """`restarted` says that an earlier controller may have sent commands."""
        self.mission, self.guidance = mission, guidance
        self._filter = SafetyFilter(mission)
        self._events: list[Measurement | Execution] = []
        self._warnings: list[str] = []
        self._lapses: dict[Reason, Lapse] = {}
        self._last_sample: int | None = None
        self._restarted = restarted
        self._proof: Proof | None = None
        self._budget_warnings = [mission.actuator.budget_warning, 0.999]
        self._begin(0.0)

    def handle(self, event: Event) -> None:
        """Take a measurement, an actuator's report or a proposal. It counts from the next step."""
        if isinstance(event, Measurement | Execution):
            self._events.append(event)
        elif not isinstance(event, Proposal):
            raise TypeError(f"{event!r} is not a Measurement, an Execution or a Proposal")
        elif isinstance(self.guidance, External):
            self.guidance.offer(event)
        elif not self._warnings:
            self._warnings.append("ignored a proposal: the scenario's guidance is not 'external'")

    def step(self, time: int) -> Decision:
        """Decide, at the sample `time` (ns), what to execute one input delay later."""
        timers, time = self.mission.timers, whole_nanoseconds("time", time)
        if time % timers.sample_period:
            raise ValueError(f"{time} ns is not a multiple of T_s = {timers.sample_period} ns")
        execution = time + timers.input_delay
        first, failures = self._last_sample is None, self._follow_clock(time)
        knowledge = self._knowledge
        failures |= knowledge.update(time, self._events, self._warnings)
        if knowledge.revised:
            self._proof, knowledge.revised = None, False
        dwell, to_fix = knowledge.dwell_remaining(execution), knowledge.time_to_measurement(time)

        nominal, action, proof = np.zeros(3), Action.WAIT, None
        if knowledge.fix is not None:
            start = timers.next_sample(knowledge.fix.time) if first else time
            nominal, action, proof = self._choose(knowledge.fix, time, dwell, to_fix)
            failures |= self._judge(proof, start, execution)

        status = Status.UNCERTIFIED if failures else Status.CERTIFIED
        if not self.mission.filtered:
            status = Status.UNFILTERED
        command = None
        if proof and action in (Action.PASS, Action.CORRECT) and proof.verdict.command.any():
            identity = execution // timers.sample_period + 1
            command = Command(identity, execution, proof.verdict.command, status)
            knowledge.ledger.issue(command)
            self._warn_of_budget()
        self._lapses = {
            reason: self._lapses.get(reason) or Lapse(time, reason, detail)
            for reason, detail in failures.items()
        }
        warnings, self._warnings = tuple(self._warnings), []
        return Decision(
            time=time,
            execution_time=execution,
            status=status,
            action=action,
            command=command,
            nominal=nominal,
            estimate=knowledge.observer.tracks[0].estimate(time) if proof else None,
            margins=self._margins(proof),
            binding=self._binding(proof, action),
            lapses=tuple(self._lapses.values()),
            warnings=warnings,
            dwell_remaining=dwell,
            time_to_measurement=to_fix,
            delta_v=knowledge.ledger.spent,
        )

    def _begin(self, spent: float) -> None:
        self._knowledge = Knowledge(self.mission, self._filter.predictor, spent)
        self._policy = Policy(self._filter, self._knowledge.observer)
        self._proof = None
        self._answered_fix: Measurement | None = None

    def _follow_clock(self, time: int) -> dict[Reason, str]:
        last, self._last_sample = self._last_sample, time
        failures = {}
        if last is not None and time <= last:
            failures[Reason.CLOCK_JUMP] = f"the clock went back from t = {seconds(last):g} s"
            self._begin(self._knowledge.ledger.spent)
            self._restarted = True
        elif last is not None and time > last + self.mission.timers.sample_period:
            proved_until = self._proof.until if self._proof else 0
            if proved_until < time + self.mission.timers.input_delay:
                failures[Reason.MISSED_SAMPLE] = f"no decision since t = {seconds(last):g} s"
        if self._restarted:
            # An earlier process may have decided this very sample too.
            self._knowledge.known_from = time + self.mission.timers.input_delay + (last is None)
            self._restarted = False
        return failures

    def _choose(
        self, fix: Measurement, time: int, dwell: int, to_fix: int
    ) -> tuple[Array, Action, Proof]:
        """What guidance asks for, what is done, and the verdict on that."""
        timers, execution = self.mission.timers, time + self.mission.timers.input_delay
        limit = self._knowledge.ledger.limit()
        fresh, nominal = fix is not self._answered_fix, np.zeros(3)

        if not self.mission.actuator.impulsive:
            nominal = self._ask(fix, execution, timers.sample_period)
            if not self.mission.filtered:
                return nominal, Action.PASS, self._unchecked(within_limit(nominal, limit))
            proof = self._policy.thrust(execution, nominal, limit)
            return nominal, _action(nominal, proof), proof

        if not timers.is_opportunity(dwell, to_fix):
            wait = timers.wait_for_opportunity(dwell, to_fix)
            return nominal, Action.WAIT, self._coast(execution, wait, reuse=True)

        least, cycle = timers.coast_horizon(to_fix), 0
        if timers.one_impulse_per_measurement and fresh:
            cycle = to_fix + timers.measurement_latency + timers.sample_period
        horizon = max(timers.impulse_horizon(to_fix), cycle)
        if fresh or not timers.one_impulse_per_measurement:
            nominal, self._answered_fix = self._ask(fix, execution, horizon), fix
        if not self.mission.filtered:
            return nominal, Action.PASS, self._unchecked(within_limit(nominal, limit))
        if not nominal.any():
            proof = self._coast(execution, max(least, cycle), reuse=not fresh)
            if proof.verdict.certified:
                return nominal, Action.COAST, proof
        proof = self._policy.impulse(execution, nominal, limit, horizon)
        if not proof.verdict.certified and (cycle or nominal.any()):
            coast = self._coast(execution, least, reuse=True)
            if coast.verdict.certified:
                proof = Proof(coast.verdict, coast.until, proof.binding_row)
        return nominal, _action(nominal, proof), proof

    def _coast(self, execution: int, horizon: int, *, reuse: bool) -> Proof:
        """The standing proof if it reaches far enough, or a new one."""
        if not self.mission.filtered:
            return self._unchecked(np.zeros(3))
        standing = self._proof
        if standing is not None and standing.until < execution + horizon:
            standing = None
        if standing is None or not reuse:
            proof = self._policy.coast(execution, horizon)
            if proof.verdict.certified or standing is None:
                return proof
        return Proof(standing.verdict._replace(command=np.zeros(3)), standing.until)

    def _ask(self, fix: Measurement, execution: int, horizon: int) -> Array:
        reserve = self.mission.actuator.budget_reserve
        limit = self._knowledge.ledger.limit(reserve)
        belief = self._knowledge.observer.tracks[0].belief(execution)
        belief = Belief(execution, belief.state.copy(), belief.tube)
        situation = Situation(belief, fix.time, self._knowledge.fix_due, seconds(horizon), limit)
        nominal = np.array(self.guidance.propose(situation), dtype=float)
        if isinstance(self.guidance, External):
            self._warnings += self.guidance.take_warnings()
        if nominal.shape == (3,) and length(nominal) < math.inf:
            return within_limit(nominal, limit) if reserve else nominal
        self._warnings.append("guidance asked for other than three finite numbers; taken as zero")
        return np.zeros(3)

    def _unchecked(self, command: Array) -> Proof:
        return Proof(
            Verdict(command, False, np.full(len(self.mission.row_names), np.nan), 0, True), 0
        )

    def _judge(self, proof: Proof, start: int, execution: int) -> dict[Reason, str]:
        """Add `proof` to the chain, or say why the chain is broken."""
        standing, self._proof = self._proof, None
        verdict = proof.verdict
        if not self.mission.filtered:
            return {Reason.FILTER_OFF: "the filter is switched off"}
        if not verdict.in_region:
            return {Reason.LEFT_REGION: "the tube leaves the region where the constants hold"}
        row = None if verdict.certified else verdict.worst_row
        if row is None and (standing is None or standing.until < execution):
            row = self._policy.entry_fault(start, execution)
        if row is not None:
            name = self.mission.row_names[row]
            return {Reason.NO_SAFE_COMMAND: f"no command could be certified for {name!r}"}
        self._proof = proof
        return {}

    def _margins(self, proof: Proof | None) -> Array:
        if proof is None:
            return np.full(len(self.mission.constraint_names), np.nan)
        return -self.mission.worst_by_name(proof.verdict.bounds)

    def _binding(self, proof: Proof | None, action: Action) -> str:
        if proof is None or not self.mission.filtered:
            return ""
        row = proof.binding_row if proof.verdict.certified else proof.verdict.worst_row
        if row is not None:
            return self.mission.row_names[row]
        return "actuator limit" if action is Action.CORRECT else ""

    def _warn_of_budget(self) -> None:
        spent, budget = self._knowledge.ledger.spent, self.mission.actuator.budget
        while self._budget_warnings and spent >= self._budget_warnings[0] * budget:
            del self._budget_warnings[0]
            self._warnings.append(
                f"{spent:.4g} m/s of the delta-v budget of {budget:g} m/s is spent"
            )


def _action(nominal: Array, proof: Proof) -> Action:
    if proof.verdict.command.tolist() != nominal.tolist():
        return Action.CORRECT
    return Action.PASS if nominal.any() else Action.COAST
