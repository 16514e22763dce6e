"""The controller: guidance proposes, the search corrects, and the monitor decides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rit_cbf.changes import Changes, Editing
from rit_cbf.events import (
    WITHHELD,
    Action,
    AttitudeFix,
    BodyFix,
    Change,
    Command,
    Decision,
    Event,
    Execution,
    Lapse,
    Measurement,
    Message,
    Order,
    Proposal,
    Reason,
    Status,
)
from rit_cbf.filters.escape.backup import fuel_ahead
from rit_cbf.filters.policy import Policy
from rit_cbf.guidance import Guidance, KeepRight, Planner, Situation
from rit_cbf.guidance.goal import Point, goal_states
from rit_cbf.guidance.selector import GuidanceSelector, Steering
from rit_cbf.member import Member
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import FOREVER, seconds, whole_nanoseconds
from rit_cbf.monitor import Candidate, Monitor, Problem, Ruling, Search
from rit_cbf.monitor.proof import Proof
from rit_cbf.monitor.separation import Membership
from rit_cbf.monitor.start import Start
from rit_cbf.observer.knowledge import Input, Knowledge
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.escape.review import obstacle_text

_IDS = 2**32
"""How many ids each incarnation has."""
_NOT_OF_INPUTS = {Reason.NO_SAFE_COMMAND, Reason.LEFT_REGION, Reason.FILTER_OFF}


class Controller:
    """Takes events at any time, and gives one decision for each sample.

    The same calls in the same order give the same decisions.

    Attributes:
        search: looks for commands and escapes. Nothing that it does can make a decision false.
        member: its part in a fleet, or None.
    """

    def __init__(
        self,
        mission: Mission,
        guidance: Guidance,
        *,
        restarted: bool = False,
        incarnation: int = 0,
        steering: Steering | None = None,
        standby: Start | None = None,
        goals: Sequence[Point] = (),
        editing: Editing | None = None,
        membership: Membership | None = None,
    ) -> None:
        """`restarted` says that an earlier controller may have sent commands.

        Each controller of a flight needs an `incarnation` of its own, which keeps their commands'
        ids apart. `steering` makes the guidance that an `Order` asks for. With a start on
        `standby`, a first decision that finds no escape takes the one that `certify` proves.
        An escape that would keep the flight from one of its `goals` is taken only as a last resort.
        `editing` reads a `Change`. With a `membership` of a fleet, each incarnation must be greater
        than the one before.
        """
        if not 0 <= incarnation < _IDS // 2:
            raise ValueError(f"incarnation is {incarnation}; give 0 to {_IDS // 2 - 1}")
        self.mission, self._selector = mission, GuidanceSelector(guidance, steering)
        self._monitor = Monitor(
            mission,
            restarted=restarted,
            first_id=incarnation * _IDS + 1,
            start=standby,
            fleet=(membership, incarnation) if membership else None,
        )
        self.member = membership and Member(membership, self._monitor)
        self._changes = Changes(self._monitor, editing)
        self._goals = [goal_states(mission, each, np.zeros(1))[0] for each in goals]
        self.search: Search = self._new_search()
        self._events: list[Input] = []
        self._sent: list[Command] = []
        self._room = 0.0, 0.0
        self._lapses: dict[Reason, Lapse] = {}
        self._budget_warnings = [mission.actuator.budget_warning, 0.999]
        self._obstacle, self._failure, self._unassured = obstacle_text(mission, None), "", False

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
        return self._monitor.mission

    @property
    def knowledge(self) -> Knowledge:
        """What it has learnt since its clock last went back. For tools; do not change it."""
        return self._monitor.knowledge

    def handle(self, event: Event) -> None:
        """Take a fix, a report, a proposal, an order, a change or a message, for the next step."""
        if isinstance(event, Execution) and not event.executed and event.reason == WITHHELD:
            self._withdraw(event)
        elif isinstance(event, Measurement | BodyFix | Execution) or (
            isinstance(event, AttitudeFix) and event.body is not None
        ):
            self._events.append(event)
        elif isinstance(event, Proposal):
            self._selector.offer(event)
        elif isinstance(event, Order):
            self._selector.follow(event)
        elif isinstance(event, Change):
            self._changes.waiting.append(event)
        elif isinstance(event, Message) and self.member:
            self.member.hear(event)
        else:
            raise TypeError(
                f"{event!r} is not a Measurement, a BodyFix, an Execution, a Proposal, an Order, "
                "a Change or, in a fleet, a Message"
            )

    def step(self, time: int) -> Decision:
        """Decide, at the sample `time` (ns), what to execute one input delay later.

        Call it at every multiple of the sample period. If the search for a correction fails, that
        is a warning, and the monitor decides without it.
        """
        timers, time = self.mission.timers, whole_nanoseconds("time", time)
        if time % timers.sample_period:
            raise ValueError(f"{time} ns is not a multiple of T_s = {timers.sample_period} ns")
        events, self._events, knowledge = self._events, [], self.knowledge
        # A lost tube is infinite, which the verifier reads as "not proved".
        with np.errstate(all="ignore"):
            problem, nominal, row = self._monitor.update(time, events), np.zeros(3), None
            if self.knowledge is not knowledge:
                self.search = self._new_search()
            if self._changes.waiting:
                problem = self._change(problem)
            if problem is not None and self.member:
                ahead = self.guidance.ahead if isinstance(self.guidance, KeepRight) else None
                problem = self.member.negotiate(problem, ahead, self._search_failed)
            if problem is not None:
                nominal, row = self._look(problem)
            flown = nominal if self.mission.watch else None
            ruling = self._monitor.decide(f"no escape was found: {self._obstacle}", flown)
            self._sent += [ruling.command] if ruling.command else []
            return self._decision(time, ruling, nominal, row)

    def withhold(self, decision: Decision) -> Decision:
        """Say that the last step's command was too late to send. Returns the decision, amended.

        A brake takes it for a coast or for a skipped sample, if it can. Otherwise it is a lapse.

        Call it before the next step. If a brake holds without the command, the decision is still
        assured, with that brake's `margins` and `escape`. The lapse is `missed_sample`.
        """
        if (command := decision.command) is None:
            return decision
        proof = self._withdraw(Execution(command.id, command.time, command.vector, False, WITHHELD))
        if proof is not None and (brake := proof.flight) is not None:
            margins, added = self._margins(proof.verdict.bounds)
            decision = replace(decision, added_margins=added)
            end = self._last_use(brake.end) if decision.assured else None
            return replace(decision, margins=margins, escape=brake.path, assured_until=end)
        detail = f"the command for {seconds(command.time):g} s missed its deadline and was not sent"
        lapses = (*decision.lapses, Lapse(decision.time, Reason.MISSED_SAMPLE, detail))
        status = Status.UNCERTIFIED if decision.guaranteed else decision.status
        return replace(decision, status=status, lapses=lapses, assured=False, assured_until=None)

    def substitute(self, decision: Decision, flown: Command | None, delta_v: float) -> None:
        """Book another command in place of a decision's own, as a replay does."""
        if not _same(decision.command, flown):
            self._monitor.substitute(decision.command, flown)
            self._sent = [
                each for each in (*self._sent, flown) if each not in (None, decision.command)
            ]
        self.knowledge.ledger.spent = delta_v

    def _withdraw(self, report: Execution) -> Proof | None:
        """The proof of a brake that holds without this command. With none, the report counts."""
        with np.errstate(all="ignore"):
            proof = self._monitor.withdraw(report.id)
        if proof is None:
            self._events.append(report)
        return proof

    def _change(self, problem: Problem | None) -> Problem | None:
        self._selector.warnings += self._changes.apply()
        if isinstance(self.search, Policy):
            self.search.reconsider(self.mission_now)
        return problem and self._monitor.problem()

    def _margins(self, bounds: Array) -> tuple[Array, dict[str, float]]:
        """Those of the constraints that the flight began with, and those of the added ones."""
        now, names = self.knowledge.mission, self.mission.constraint_names
        margins = -now.worst_by_name(bounds)
        if now.constraint_names == names:
            return margins, {}
        by_name = dict(zip(now.constraint_names, margins.tolist(), strict=True))
        return np.array([by_name.pop(name, np.inf) for name in names]), by_name

    def _new_search(self) -> Search:
        seeking = isinstance(self.guidance, Planner) and self.guidance.has_goal
        if self.member:  # A goal may lie beyond a plane that has yet to move.
            return Policy(self.mission, idle=False, shaped=False)
        return Policy(self.mission, idle=not seeking, goals=self._goals)

    def _ask(self, problem: Problem) -> Array:
        """What guidance asks for, if it is its turn."""
        now, knowledge = problem.opportunity, self.knowledge
        if not now.open or (self.mission.timers.one_impulse_per_measurement and not now.fresh):
            return np.zeros(3)
        reserve = self.mission.actuator.budget_reserve
        belief = knowledge.observer.tracks[0].belief(now.time)
        belief = Belief(belief.time, belief.state.copy(), belief.tube, belief.pending)
        limit = knowledge.ledger.limit(reserve)
        times = problem.fix_time, knowledge.fix_due, seconds(now.horizon)
        room = problem.brake.radii if problem.brake else (0.0, 0.0)
        # A brake's gears come and go, and a plan should not change with them.
        self._room = room = self._room if 0.0 < self._room[1] < room[1] else room
        sent, self._sent = tuple(self._sent), []
        assured, fuel = problem.held is not None or problem.brake is not None, np.inf
        if problem.held is not None and isinstance(self.search, Policy):
            fuel = fuel_ahead(problem, problem.held)
        situation = Situation(belief, *times, limit, problem.mission, room, assured, fuel, sent)
        nominal = (
            self.member.ask(self._selector, situation)
            if self.member
            else self._selector.ask(situation)
        )
        return now.admissible.nearest(nominal, limit) if reserve else nominal

    def _look(self, problem: Problem) -> tuple[Array, int | None]:
        """Offer the monitor an escape, guidance's command, and the search's answer to that.

        Returns that command, and the row that changed it.
        """
        row, failure, found, searching = None, "", None, self.mission.filtered
        try:
            if searching and (found := self.search.secure(problem)):
                problem = self._monitor.offer(found)
                self._obstacle = obstacle_text(self.knowledge.mission, found.obstacle)
        except Exception as error:
            failure, found, searching = self._search_failed(error), None, False
        nominal = self._ask(problem)
        if found is None or found.command is None:
            self._monitor.offer(Candidate(nominal))
        wish, aborted = problem.opportunity.sendable(nominal.copy()), self._selector.aborted
        aborted |= isinstance(self.guidance, Planner) and self.guidance.defers
        try:
            if searching and (found := self.search.correct(problem, wish, aborted=aborted)):
                self._monitor.offer(found)
                if isinstance(found.obstacle, int):
                    row = range(len(self.knowledge.mission.row_names))[found.obstacle]
        except Exception as error:
            failure = self._search_failed(error)
        self._failure = failure
        return nominal, row

    def _search_failed(self, error: Exception) -> str:
        """Say so, once while it lasts. The monitor decides without it."""
        text = f"the search failed, and was left out: {type(error).__name__}: {error}"
        if text != self._failure:
            self._selector.warnings.append(text)
        return text

    def _decision(self, time: int, ruling: Ruling, nominal: Array, row: int | None) -> Decision:
        now, proof, action = ruling.opportunity, ruling.proof, self._action(ruling, nominal)
        self._lapses = {
            reason: self._lapses.get(reason) or Lapse(time, reason, detail)
            for reason, detail in ruling.premises.failures.items()
        }
        flight = proof.flight if proof else None
        rows = len(self.knowledge.mission.row_names)
        margins, added = self._margins(proof.verdict.bounds if proof else np.full(rows, np.nan))
        return Decision(
            time=time,
            execution_time=now.time,
            status=ruling.status,
            action=action,
            command=ruling.command,
            nominal=nominal,
            estimate=self.knowledge.observer.tracks[0].estimate(time) if proof else None,
            margins=margins,
            binding=self._binding(ruling, action, nominal, row),
            lapses=tuple(self._lapses.values()),
            warnings=self._warnings(ruling),
            dwell_remaining=now.dwell,
            time_to_measurement=now.to_fix,
            delta_v=self.knowledge.ledger.spent,
            assured=ruling.assured,
            escape=flight.path if flight else None,
            assured_until=self._last_use(flight.end) if flight and ruling.assured else None,
            advice=proof.verdict.command.copy() if proof and self.mission.watch else None,
            answers=self._changes.answers(ruling, self._obstacle),
            added_margins=added,
            messages=self.member.take_messages() if self.member else (),
        )

    def _last_use(self, end: int) -> int:
        """The monitor gives an escape up once less than the longest horizon of it is left."""
        return end if end == FOREVER else end - self.mission.timers.longest_horizon

    def _warnings(self, ruling: Ruling) -> tuple[str, ...]:
        mission, spent = self.mission, self.knowledge.ledger.spent
        warnings, self._selector.warnings = ruling.premises.warnings + self._selector.warnings, []
        # A lapse of an input already says why there is no escape.
        fed = ruling.premises.failures.keys() <= _NOT_OF_INPUTS
        if ruling.proof and mission.filtered and mission.escape == "auto" and fed:
            was_unassured, self._unassured = self._unassured, ruling.proof.flight is None
            if self._unassured and not was_unassured:
                warnings.append(
                    f"no escape was found: {self._obstacle}; the guarantee reaches only to the "
                    "next chance to act"
                )
        budget, shares = mission.actuator.budget, self._budget_warnings
        while ruling.command and shares and spent >= shares[0] * budget:
            del shares[0]
            warnings.append(f"{spent:.4g} m/s of the delta-v budget of {budget:g} m/s is spent")
        return tuple(warnings)

    def _action(self, ruling: Ruling, nominal: Array) -> Action:
        if ruling.proof is None or not ruling.opportunity.open:
            return Action.WAIT
        if not self.mission.filtered:
            return Action.PASS
        if ruling.proof.verdict.command.tolist() != nominal.tolist():
            return Action.CORRECT
        return Action.PASS if length(nominal) else Action.COAST

    def _binding(self, ruling: Ruling, action: Action, nominal: Array, row: int | None) -> str:
        if ruling.proof is None or not self.mission.filtered:
            return ""
        verdict = ruling.proof.verdict
        if not verdict.certified or (row is None and ruling.command and not length(nominal)):
            row = verdict.worst_row
        if row is not None:
            return self.knowledge.mission.row_names[row]
        if action is not Action.CORRECT:
            return ""
        too_small = 0.0 < length(nominal) < self.mission.actuator.minimum
        return "actuator minimum" if too_small else "actuator limit"


def _same(own: Command | None, flown: Command | None) -> bool:
    if own is None or flown is None:
        return own is flown
    return (own.id, own.time, own.vector.tolist()) == (flown.id, flown.time, flown.vector.tolist())
