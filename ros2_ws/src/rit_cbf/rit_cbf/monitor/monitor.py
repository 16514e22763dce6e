"""The monitor: events in, a search's candidates checked, and one ruling for each sample."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.edits import NEW, Edit, edited
from rit_cbf.events import Command, Measurement, Message, Plane, Reason, Status
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import within_limit
from rit_cbf.model.arrays import Array, Flags, Indices, length, sealed_array
from rit_cbf.model.timers import seconds
from rit_cbf.monitor.brakes import Brakes
from rit_cbf.monitor.escapes import Escapes
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.monitor.problem import Candidate, Problem, private_copy, private_edit, with_own_axes
from rit_cbf.monitor.proof import Invariant, Proof
from rit_cbf.monitor.separation import SEPARATION, Membership, Separation
from rit_cbf.monitor.start import Start
from rit_cbf.monitor.theorems import Theorems
from rit_cbf.observer.bodies import Bodies
from rit_cbf.observer.knowledge import Input, Knowledge, Premises
from rit_cbf.verifier.brake.flight import Brake
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.verdict import Verdict

_LARGEST = 1e9
"""No thruster gives this much, and the bounds on a command of this norm do not overflow."""


class Ruling(NamedTuple):
    """What is to be sent, with the `proof` that was tried for it and the state of the premises.

    `unproved` names the constraints that were added in flight, and still lack an escape.
    """

    opportunity: Opportunity
    command: Command | None
    status: Status
    proof: Proof | None
    premises: Premises
    unproved: tuple[str, ...] = ()

    @property
    def assured(self) -> bool:
        """Whether it is certified by an escape."""
        return self.status is Status.CERTIFIED and bool(self.proof and self.proof.flight)


class Monitor:
    """At each sample: one `update`, any `change`s or `negotiate`, any `offer`s, and one `decide`.

    Attributes:
        knowledge: what it has learnt since its clock last went back, on a mission of its own.
    """

    def __init__(
        self,
        mission: Mission,
        *,
        restarted: bool = False,
        first_id: int = 1,
        start: Start | None = None,
        fleet: tuple[Membership, int] | None = None,
    ) -> None:
        """`restarted` says that an earlier monitor may have sent commands.

        One of a `fleet` has a membership, and an incarnation that is greater than its forerunner's.
        """
        if mission.vehicle is not None and mission.vehicle.thrusters:
            raise ValueError("a mission with thrusters needs the controller of its scenario")
        self._separation = fleet and Separation(fleet[0], mission, fleet[1], restarted=restarted)
        if self._separation:
            planes = self._separation.constraint(mission)
            mission = replace(mission, constraints=(planes, *mission.constraints))
        self._restarted, self._first_id, self._last_id = restarted, first_id, 0
        self._sample: int | None = None
        self._given = mission
        self._unproved: tuple[str, ...] = ()
        self._shown = Bodies(private_copy(mission))
        self._begin(Knowledge(private_copy(mission)), start)

    def _begin(self, knowledge: Knowledge, start: Start | None = None) -> None:
        self.knowledge, self._conditions = knowledge, Conditions(knowledge.mission)
        self._theorems, self._escapes = Theorems(knowledge.observer), Escapes(knowledge, start)
        self._brakes = Brakes(knowledge)
        self._standing: Proof | None = None
        self._issued: Command | None = None
        self._answered: Measurement | None = None

    @property
    def mission(self) -> Mission:
        """A copy of the mission that no proof uses, on the newest body fixes."""
        return self._shown.mission

    @property
    def braking(self) -> bool:
        """Whether the escape in hand is a brake."""
        return self._brakes.flight is not None

    @property
    def separation(self) -> Separation:
        """Its planes with the rest of its fleet. For the controller; do not change it."""
        assert self._separation is not None
        return self._separation

    def update(self, time: int, events: Sequence[Input]) -> Problem | None:
        """Take in the events up to the sample `time`. None as long as there is no fix."""
        first = self._sample is None
        self._premises = premises = self._learn(time, events)
        knowledge, fix = self.knowledge, self.knowledge.fix
        self._now = now = Opportunity.at(time, knowledge, fresh=fix is not self._answered)
        self._offered: Array | None = None
        self._issued = None
        if fix is None:
            return None
        self._answered = fix if now.open else self._answered
        # The first decision answers for the time since its fix too.
        since = max(fix.time, knowledge.bodies.latest) if first else time
        self._since = knowledge.mission.timers.next_sample(since)
        if premises.revised or not self._reaches(now.time):
            self._standing = None
        if self._conditions.mission is not knowledge.mission:
            self._conditions = Conditions(knowledge.mission)
        self._theorems.begin(self._conditions, now, self._standing)
        self._escapes.begin(now, premises, self._standing, self.mission)
        self._brakes.begin(now, premises, self._standing)
        return self.problem()

    def change(self, edit: Edit) -> str:
        """Keep other constraints from this execution time on. Raises ValueError if it cannot.

        A new one is in force whether or not an escape is proved with it, and nothing is certified
        until one is. Returns why the brake in hand was lost, if it was.
        """
        if self._separation and SEPARATION in edit.removed:
            raise ValueError("it is the fleet's, and only their messages change it")
        own, shown = self.knowledge.bodies.given, self._shown.given
        constraints, origins = edited(own.constraints, private_edit(edit, self._given, own))
        bodies = self.knowledge.bodies.constrained(constraints)
        brake = self._brakes.under(bodies, origins)
        copies = edited(shown.constraints, private_edit(edit, self._given, shown))[0]
        self._constrain(bodies, copies, origins, brake)
        self._unproved = tuple(name for name in self._unproved if name not in edit.removed)
        self._unproved += edit.added.names[:1] if edit.added else ()
        if brake is None or brake.holds or edit.added is None:
            return ""
        excess = f"{brake.bounds.max():.3g} {edit.added.barrier.unit}"
        return f"the brake's tube would break it by {excess}"

    def negotiate(self, messages: Sequence[Message], wanted: Mapping[str, Plane]) -> None:
        """Hear the fleet, and offer the planes that are wanted if the brake in hand keeps them."""
        time = self._now.time
        # A plane that the sender keeps only from a later time frees no room yet.
        latest = time - self.knowledge.mission.actuator.timing_error
        due = [each for each in messages if each.time <= latest]
        self.separation.step(time, due, wanted, self._keeps, self._enforce)

    def offer(self, candidate: Candidate) -> Problem:
        """Hold the candidate's escape if that is proved, and note its command. It may raise."""
        escapes, brakes = self._escapes, self._brakes
        if candidate.tuning is not None:
            least = self.knowledge.mission.least_end(self._now.time)
            brakes.adopt(candidate.tuning, max(least, escapes.flight.end if escapes.flight else 0))
        if brakes.flight is not None:
            escapes.drop()
        elif candidate.plan is not None:
            escapes.adopt(candidate.plan)
        if candidate.command is not None:
            self._offered = self._sendable(candidate.command)
        return self.problem()

    def decide(self, no_escape: str = "no escape was found", flown: Array | None = None) -> Ruling:
        """Send the last command offered if it is proved; else the escape's, or what does no harm.

        `no_escape` is the text of the lapse, if an escape is required and none is in hand.
        What is `flown` is sent whatever the ruling, which then only watches and certifies nothing.
        """
        mission, premises, proof = self.knowledge.mission, self._premises, None
        offered = np.zeros(3) if self._offered is None else self._offered
        if self.knowledge.fix is not None and not mission.filtered:
            unknown = np.full(len(mission.row_names), np.nan)
            proof = Proof(Verdict(offered, False, unknown, 0, True), 0)
            premises.fail(Reason.FILTER_OFF, "the filter is switched off")
        elif self.knowledge.fix is not None:
            self._keep_an_escape()
            if self._separation and (peers := self._separation.unsettled):
                text = f"it cannot show what room is its own beside {', '.join(peers)}"
                premises.fail(Reason.NO_SEPARATION, text, sound=True)
                self._offered = None
            proof = self._brakes.prove(self._offered) or self._escapes.prove(self._offered)
            if proof is None and (recovery := self._brakes.recovery):
                proof = self._theorems.prove(recovery.command(self._now))
            proof = proof or self._theorems.settle(offered)
            if self._unproved and proof.flight is None:
                text = f"no escape is proved with {', '.join(map(repr, self._unproved))}"
                premises.fail(Reason.NO_ESCAPE, text, sound=True)
            if mission.escape == "required" and proof.flight is None:
                premises.fail(Reason.NO_ESCAPE, no_escape, sound=True)
            self._hand_over(proof)
            if self._standing is not None and self._standing.flight is not None:
                self._unproved = ()
        vector = np.zeros(3) if proof is None else proof.verdict.command
        if flown is not None:
            premises.fail(Reason.FILTER_OFF, "the filter only watches")
            advice, vector = vector, self._sendable(flown)
            self._standing = self._standing if advice.tolist() == vector.tolist() else None
        status = Status.UNCERTIFIED if premises.failures else Status.CERTIFIED
        status = status if mission.filtered and flown is None else Status.UNFILTERED
        self._issued = command = self._issue(vector, status) if length(vector) else None
        return Ruling(self._now, command, status, proof, premises, self._unproved)

    def substitute(self, own: Command | None, flown: Command | None) -> None:
        """Book another command in place of the last ruling's. Only a brake can cover that one."""
        if own is not None:
            self.knowledge.ledger.withdraw(own)
        if flown is not None:
            self.knowledge.ledger.issue(flown)
        vector, brake = np.zeros(3) if flown is None else flown.vector, self._brakes.flight
        covered = self._standing is not None and brake is not None and brake.admits(vector)
        self._standing, self._issued = self._brakes.prove(vector) if covered else None, flown

    def withdraw(self, command_id: int) -> Proof | None:
        """Take back the last ruling's command, which was not sent, if a brake holds without it.

        Returns that brake's proof. With None nothing has changed, and a report has to say so.
        """
        issued = self._issued
        if issued is None or issued.id != command_id or self._standing is None:
            return None
        if (proof := self._brakes.without_command()) is None:
            return None
        self.knowledge.ledger.withdraw(issued)
        self._standing, self._issued = proof, None
        return proof

    def doubt(self, until: int, detail: str) -> None:
        """No bound covers the thrust before `until`. Every proof ends, and needs a later fix."""
        self.knowledge.ledger.doubt(until, detail)
        self._standing = None

    def new_id(self, time: int) -> int:
        """For a command at this execution time. None is given twice."""
        period = self.knowledge.mission.timers.sample_period
        self._last_id = max(self._first_id + time // period, self._last_id + 1)
        return self._last_id

    def _learn(self, time: int, events: Sequence[Input]) -> Premises:
        """Follow the clock, and take in the events."""
        timers, last, self._sample = self.knowledge.mission.timers, self._sample, time
        execution, clock = time + timers.input_delay, {}
        if last is None:
            if self._restarted:
                # An earlier process may have decided this very sample too.
                self.knowledge.known_from = self.knowledge.observer.firings.end_of(execution)
        elif time <= last:
            clock[Reason.CLOCK_JUMP] = f"the clock went back from t = {seconds(last):g} s"
            # On the false clock it may have dropped a plane that a peer has yet to leave.
            heard = self._separation.heard if self._separation else 0
            self._begin(self.knowledge.successor(time, heard))
            self._shown = Bodies(self._shown.given)
        premises = self.knowledge.update(time, events)
        if premises.missed and self._standing is not None:
            self._standing = self._standing.missed()
        if last is not None and time > last + timers.sample_period and not self._reaches(execution):
            clock[Reason.MISSED_SAMPLE] = f"no decision since t = {seconds(last):g} s"
        premises.failures = clock | premises.failures
        self._shown.follow(self.knowledge.bodies)
        return premises

    def _with_faces(self, faces: Array, origins: Indices) -> tuple[Bodies, Indices, Brake | None]:
        """As it would be with other planes, which are the first of the constraints."""
        given, count = self.knowledge.bodies.given, len(self.separation.sides)
        planes = self.separation.constraint(given, faces)
        bodies = self.knowledge.bodies.constrained((planes, *given.constraints[1:]))
        origins = np.append(origins, np.arange(count, len(given.row_names)))
        return bodies, origins, self._brakes.under(bodies, origins)

    def _keeps(self, faces: Array) -> Flags:
        brake = self._with_faces(faces, np.full(len(faces), NEW))[2] if len(faces) else None
        return np.zeros(len(faces), bool) if brake is None else brake.bounds[: len(faces)] <= 0.0

    def _enforce(self, faces: Array, origins: Indices) -> bool:
        bodies, origins, brake = self._with_faces(faces, origins)
        if (self.braking or (origins == NEW).any()) and not (brake and brake.holds):
            return False
        shown = self._shown.given
        planes = self.separation.constraint(shown, faces)
        self._constrain(bodies, (planes, *shown.constraints[1:]), origins, brake)
        return True

    def _constrain(
        self, bodies: Bodies, shown: tuple[Constraint, ...], origins: Indices, brake: Brake | None
    ) -> None:
        """Take the mission of `bodies`. Of all proofs, only `brake` knows of its new rows."""
        self.knowledge.bodies, self._shown = bodies, self._shown.constrained(shown)
        if self.knowledge.fix is None:
            return
        if (standing := self._standing) is not None and standing.flight is None:
            self._standing = None if (origins == NEW).any() else standing.of_rows(origins)
        self._conditions = Conditions(bodies.mission)
        self._theorems.begin(self._conditions, self._now, self._standing)
        self._escapes.constrain(origins, self.mission)
        self._brakes.constrain(brake)

    def _keep_an_escape(self) -> None:
        """If none holds both outcomes of an unreported command, fly the last as for a miss."""
        escapes, knowledge, premises = self._escapes, self.knowledge, self._premises
        if escapes.set_aside is None or escapes.flight is not None:
            return
        premises.fail(Reason.EXECUTION_UNKNOWN, knowledge.ledger.presume_missed())
        sample = self._now.time - knowledge.mission.timers.input_delay
        self._now = Opportunity.at(sample, knowledge, fresh=self._now.fresh)
        self._theorems.begin(self._conditions, self._now, None)
        escapes.resume(escapes.set_aside, self._now, premises)

    def _sendable(self, command: Array) -> Array:
        return self._now.sendable(within_limit(_vector(command), _LARGEST))

    def _reaches(self, time: int) -> bool:
        return self._standing is not None and self._standing.until >= time

    def problem(self) -> Problem:
        """This sample as it stands now, once there is a fix."""
        escapes, brakes, theorems, now = self._escapes, self._brakes, self._theorems, self._now
        track, brake = self.knowledge.observer.tracks[0], brakes.flight
        return Problem(
            self.mission,
            now._replace(admissible=with_own_axes(now.admissible)),
            track.origin.time,
            escapes.plan,
            (brake or escapes).command.copy(),
            lambda command: (brake or escapes).admits(_vector(command)),
            escapes.examiner,
            lambda command: theorems.prove(_vector(command)).verdict.certified,
            theorems.conditions,
            self._last_command,
            lambda: track.estimate(now.time).state.copy(),
            brakes.shown(),
            lambda tuning, u: brakes.allows(tuning, None if u is None else _vector(u)),
            brakes.recovery is not None,
        )

    def _last_command(self) -> Array | None:
        """It looks no further back than the newest fix, from which a replay may have to begin."""
        observer, before = self.knowledge.observer, self._now.time - self._now.wait
        last = observer.firings.between(max(before, observer.tracks[0].origin.time), before)
        return last[0].vector.copy() if last else None

    def _hand_over(self, proof: Proof) -> None:
        """Let a proof stand, or note why it cannot.

        It checks its own entry condition, unless the proof before has established that. With no
        proof before, it also answers for the time until its command is executed.
        """
        before, self._standing = self._standing, None
        observer, time, premises = self.knowledge.observer, self._now.time, self._premises
        verdict, conditions = proof.verdict, self._conditions
        if not verdict.in_region:
            text = conditions.region_fault(observer.beliefs(time)[0], verdict.command)
            premises.fail(Reason.LEFT_REGION, text)
            return
        if proof.alone:
            observer.drop_earlier_tracks()
        row = None if verdict.certified else verdict.worst_row
        if row is None and premises.sound and (not before or before.invariant < proof.invariant):
            entry = conditions if proof.invariant is Invariant.RELAXED else conditions.of_kappa
            row = entry.entry_fault(observer, self._entry_time(before), time)
        if row is not None:
            name = conditions.mission.row_names[row]
            premises.fail(Reason.NO_SAFE_COMMAND, f"no command could be certified for {name!r}")
        elif premises.sound:
            self._standing = proof

    def _entry_time(self, before: Proof | None) -> int:
        """The sample at which an invariant must hold: no later than the command can begin."""
        if before is None:
            return self._since
        mission = self.knowledge.mission
        early = mission.timers.sample_period if mission.actuator.timing_error else 0
        return max(self._now.time - early, self._since)

    def _issue(self, vector: Array, status: Status) -> Command:
        command = Command(self.new_id(self._now.time), self._now.time, vector, status)
        self.knowledge.ledger.issue(command)
        return command


def _vector(given: Array) -> Array:
    """A search's command, as a copy that no one can change."""
    vector = sealed_array(given, float)
    if not (vector.shape == (3,) and length(vector) < np.inf):
        raise ValueError("its command is not three finite numbers")
    return vector
