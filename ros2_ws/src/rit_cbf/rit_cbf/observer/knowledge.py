"""Takes in fixes and reports, and keeps account of the premises of the guarantee."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rit_cbf.events import MISSED_FIX, AttitudeFix, BodyFix, Execution, Measurement, Reason
from rit_cbf.mission import Mission
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.observer.bodies import Bodies
from rit_cbf.observer.fixes import fix_problem, on_the_plane, order_problem
from rit_cbf.observer.ledger import Ledger
from rit_cbf.observer.tracks import Observer

Input = Measurement | BodyFix | AttitudeFix | Execution


@dataclass
class Premises:
    """What one sample has shown.

    Attributes:
        failures: the premises that fail now.
        revised: something that earlier proofs rested on may be false.
        sound: the tubes hold the truth, and every command that can still act, so a proof counts.
        missed: a command that was in doubt is not known to have fired.
        unreported: nor is it known not to have.
    """

    failures: dict[Reason, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    revised: bool = False
    sound: bool = True
    missed: bool = False
    unreported: bool = False

    def fail(self, reason: Reason, detail: str | None, *, sound: bool = False) -> None:
        """Note a failure, if there is a `detail`. Most also end the chain of proofs."""
        if detail:
            self.failures.setdefault(reason, detail)
            self.revised |= not sound
            self.sound &= sound


class Knowledge:
    """All that the controller has learnt on one unbroken clock.

    Attributes:
        fix: the newest measurement in use.
        schedule: when the next ones can come.
        known_from: commands that end before this time are unknown; None if there were none.
    """

    def __init__(self, mission: Mission, spent: float = 0.0, known_from: int | None = None) -> None:
        self.bodies = Bodies(mission)
        self.observer = Observer(mission, self.mission.predictor())
        self.ledger = Ledger(mission, self.observer, spent)
        self.fix: Measurement | None = None
        self.schedule = Schedule(mission.timers, 0, mission.actuator.impulsive)
        self.known_from = known_from
        self._early: list[Measurement | BodyFix | AttitudeFix] = []
        self._inconsistent, self._refused, self._missed = "", "", 0
        # With relative fixes: from when the target's fixes are trusted, and why they were not.
        self._target_known: tuple[int, Reason] | None = None

    @property
    def mission(self) -> Mission:
        """The mission on the newest body fixes."""
        return self.bodies.mission

    @property
    def fix_due(self) -> int:
        """When the next fix is due."""
        return self.schedule.fix_due

    def successor(self, time: int, earliest: int = 0) -> "Knowledge":
        """What is left when the clock has gone back to `time`: the fuel, and that commands act.

        It takes no fix from before `earliest` either.
        """
        execution = time + self.mission.timers.input_delay
        ends = execution, earliest, self.known_from, self.ledger.busy_until
        fresh = Knowledge(
            self.bodies.given, self.ledger.spent, max(t for t in ends if t is not None)
        )
        fresh._early = self._early
        return fresh

    def update(self, time: int, events: Sequence[Input]) -> Premises:
        """Apply the events that have happened by `time`, and keep those that are early."""
        premises, timers, ledger = Premises(), self.mission.timers, self.ledger
        for report in (event for event in events if isinstance(event, Execution)):
            if difference := ledger.report(report, time):
                premises.fail(Reason.EXECUTION_DIFFERS, difference, sound=True)
                premises.revised = True
        # Widen the tube for missing reports first, so that a fix is compared with the true tube.
        expired, premises.unreported = ledger.expire(time)
        premises.warnings += (excuses := ledger.excuses())
        premises.missed = bool(excuses)
        fixes = self._early + [event for event in events if not isinstance(event, Execution)]
        self._early = []
        for fix in sorted(fixes, key=lambda fix: isinstance(fix, Measurement)):
            if time < fix.time <= time + timers.max_measurement_interval:
                self._early.append(fix)
            elif (
                problem := "it lies in the future" if fix.time > time else self._take(fix, premises)
            ):
                name = "measurement" if isinstance(fix, Measurement) else f"fix of {fix.body!r}"
                premises.warnings.append(
                    f"refused the {name} of t = {seconds(fix.time):g} s: {problem}"
                )
                if isinstance(fix, Measurement) and not order_problem(fix, self.fix):
                    self._refused = f"; {premises.warnings[-1]}"
        for reason, detail in self.bodies.failures(time).items():
            premises.fail(reason, detail, sound=self.bodies.sound)
        if self.fix is None:
            premises.fail(
                Reason.NO_MEASUREMENT, f"there is no usable measurement yet{self._refused}"
            )
            return premises

        premises.fail(Reason.EXECUTION_DIFFERS, ledger.irregular_at(time))
        premises.fail(Reason.EXECUTION_UNKNOWN, ledger.unreadable_since(self.fix.time))
        premises.revised |= expired is not None
        if unknown := expired or ledger.unknown_since(self.fix.time):
            detail = f"no report on the command for t = {seconds(unknown.time):g} s"
            premises.fail(Reason.EXECUTION_UNKNOWN, detail, sound=True)
        premises.fail(Reason.MEASUREMENT_INCONSISTENT, self._inconsistent)
        if self._target_known and self.fix.time < self._target_known[0]:
            detail = "the newest measurement is older than the target's first trusted fix"
            premises.fail(self._target_known[1], detail)
        self._note_missed(time - timers.measurement_latency + 1, premises)
        if self.schedule.overdue(time):
            detail = f"the measurement due at t = {seconds(self.fix_due):g} s has not arrived"
            if timers.missed_fixes:
                detail += f", nor any after it, and missed_fixes is {timers.missed_fixes}"
            premises.fail(Reason.MEASUREMENT_OVERDUE, detail + self._refused, sound=True)
        # Each report on a command in doubt takes the tubes back to that command.
        late = max(timers.measurement_latency, timers.report_wait * bool(timers.missed_burns))
        self.observer.forget_before(time - timers.sample_period - late)
        return premises

    def dwell_remaining(self, time: int) -> int:
        """sigma_a at the execution time `time`, kept from falling below minus one sample.

        It also runs for as long as an impulse is in doubt.
        """
        timers, last = self.mission.timers, self.observer.firings.last
        remaining = -timers.sample_period
        if last is not None:
            remaining = max(remaining, last.time + timers.dwell_time - time)
        if self.known_from is not None:
            remaining = max(remaining, self.known_from + timers.dwell_time - 1 - time)
        if self.schedule.impulsive and (command := self.ledger.in_doubt):
            remaining = max(remaining, command.time + timers.report_wait - 1 - time)
        return remaining

    def _note_missed(self, before: int, premises: Premises) -> None:
        """Warn once of each fix from before this time that was missed, and may be."""
        schedule = self.schedule
        while self._missed < min(schedule.missed_before(before), schedule.timers.missed_fixes):
            due = seconds(schedule.fix_due + self._missed * schedule.intervals[1])
            when = "by" if self._missed and not schedule.regular else "at"
            premises.warnings.append(
                f"{MISSED_FIX}the one due {when} t = {due:.12g} s has not come"
            )
            self._missed += 1

    def _take(self, fix: Measurement | BodyFix | AttitudeFix, premises: Premises) -> str | None:
        """Use a fix, or say why not."""
        if isinstance(fix, AttitudeFix):
            if not (problem := self.bodies.attitude.problem(fix)):
                premises.fail(Reason.BODY_INCONSISTENT, self.bodies.turn(fix))
            return problem
        if isinstance(fix, BodyFix):
            if not (problem := self.bodies.problem(fix)):
                self._take_body(fix, premises)
            return problem
        if self.known_from is not None and fix.time < self.known_from:
            return "the commands since then are unknown"
        if problem := fix_problem(self.mission, fix, self.fix):
            return problem
        fix = on_the_plane(fix) if self.mission.actuator.planar else fix
        doubted = self.fix is not None and (
            self._inconsistent
            or self.ledger.unreadable_since(self.fix.time)
            or (self._target_known and self.fix.time < self._target_known[0])
        )
        self._inconsistent = ""
        self.ledger.note_fix(fix.time)
        if not self.observer.add_fix(fix):
            self._inconsistent = (
                f"the measurement of t = {seconds(fix.time):g} s is disjoint from the tube"
            )
            premises.fail(Reason.MEASUREMENT_INCONSISTENT, self._inconsistent)
        if doubted:
            self.observer.drop_earlier_tracks()
        if self.fix is not None and fix.time >= self.fix_due + self.schedule.intervals[0]:
            self._note_missed(fix.time - self.schedule.intervals[0] + 1, premises)
        self.fix, self.schedule = fix, self.schedule.after(fix.time, fix.next_time)
        self._refused, self._missed = "", 0
        return None

    def _take_body(self, fix: BodyFix, premises: Premises) -> None:
        bodies = self.bodies
        first, trusted = not bodies.known(fix.body), bodies.trusted(fix.body)
        bodies.add(fix)
        if not bodies.trusted(fix.body):
            premises.fail(
                Reason.BODY_INCONSISTENT, bodies.failures(fix.time)[Reason.BODY_INCONSISTENT]
            )
        if fix.body == TARGET and self.mission.station.relative:
            self.observer.move_target(fix.time, self.mission.predictor())
            if not trusted:
                self._target_known = (
                    fix.time,
                    Reason.BODY_OVERDUE if first else Reason.BODY_INCONSISTENT,
                )
                self.observer.drop_earlier_tracks()
