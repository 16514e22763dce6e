"""What was commanded, and what the actuator says became of it."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.events import MISSED_BURN, Command, Execution
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds
from rit_cbf.observer.firings import Firing
from rit_cbf.observer.misses import MissedBurns
from rit_cbf.observer.tracks import Observer

_REMEMBERED = 1024


@dataclass(eq=False)
class _Entry:
    """A command that awaits its report.

    Attributes:
        seen: the time of the fix in hand at its decision, which it is known to follow.
        follows: the time of the newest fix that it is taken to follow.
        number: its place among all commands.
        in_doubt: whether it may be missed, so that the tube holds both outcomes.
        excused: whether it was missed, as one of those that may be.
    """

    command: Command
    firing: Firing
    seen: int
    follows: int
    number: int
    in_doubt: bool
    unknown: bool = False
    excused: bool = False


class Ledger:
    """Keeps the observer's firings equal to what is known of their execution.

    A command counts as executed until its report is due, unless it may be missed. Without a report
    it counts as anything from nothing to all of it.

    Attributes:
        spent: the delta-v (m/s) of all firings, in full where the execution is unknown.
        busy_until: by when all that was sent or reported has ended (ns), if anything was.
        misses: which commands were missed.
    """

    def __init__(self, mission: Mission, observer: Observer, spent: float = 0.0) -> None:
        self._actuator, self._observer = mission.actuator, observer
        self._timeout = mission.timers.report_timeout
        self._delay, self._end_of = mission.timers.input_delay, observer.firings.end_of
        self._delta_v_per_unit = seconds(observer.firings.hold) or 1.0
        self._open: dict[int, _Entry] = {}
        self._reported: dict[int, Execution] = {}
        self._irregular: list[tuple[int, str]] = []
        self._unreadable: tuple[int, str] | None = None
        self._excuses: list[str] = []
        self.misses = MissedBurns(mission.timers.missed_burns)
        self.spent = spent
        self.busy_until: int | None = None

    def limit(self, reserve: float = 0.0) -> float:
        """The largest command that the actuator allows, and that leaves `reserve` of the budget."""
        left = (1.0 - reserve) * self._actuator.budget - self.spent if reserve < 1.0 else 0.0
        if left <= 1e-12 * self.spent:
            return 0.0
        return min(self._actuator.limit, left / self._delta_v_per_unit)

    @property
    def in_doubt(self) -> Command | None:
        """The last command, if it may be missed and its report is still to come."""
        last = next(reversed(self._open.values()), None)
        waiting = last and last.number == self.misses.sent and last.in_doubt and not last.unknown
        return last.command if last and waiting else None

    def excuses(self) -> list[str]:
        """In words, each miss since the last call that was one of those that may be."""
        excuses, self._excuses = self._excuses, []
        return excuses

    def issue(self, command: Command) -> None:
        """Record a command that is being sent."""
        doubt, decided = self.misses.spare > 0, command.time - self._delay
        firing = self._fire(None, command.time, command.vector, decided, in_doubt=doubt)
        tracks = self._observer.tracks
        seen = tracks[0].origin.time if tracks else decided
        self._open[command.id] = _Entry(command, firing, seen, seen, self.misses.send(), doubt)
        oldest = next(iter(self._open.values()))
        if len(self._open) > _REMEMBERED and (oldest.unknown or self._timeout is None):
            del self._open[oldest.command.id]

    def report(self, report: Execution, now: int) -> str | None:
        """Follow a report. Returns how the execution differs from the command, if it does."""
        if report.executed and not (report.vector.shape == (3,) and length(report.vector) < np.inf):
            detail = f"the report on command {report.id} is not three finite numbers"
            sent = self._open[report.id].command.time if report.id in self._open else now
            return self.doubt(self._end_of(max(report.time, sent)), detail)
        first = self._reported.get(report.id)
        if first is not None and first.executed and self._repeats(first, report):
            return None
        self._reported[report.id] = report
        if len(self._reported) > _REMEMBERED:
            del self._reported[next(iter(self._reported))]
        entry, doubt = self._open.pop(report.id, None), None
        if first is not None and (_fired(first) or _fired(report)):
            detail = f"the reports on command {report.id} contradict each other"
            doubt = self.doubt(max(map(self._latest_end, (first, report))), detail)
        if entry is not None:
            if not (report.executed or entry.unknown):
                self._miss(entry, "not executed" + f": {report.reason}" * bool(report.reason))
            difference = self._settle(entry, report)
            return doubt if entry.excused and not report.executed else difference or doubt
        if not _fired(report) or (first and first.executed and not self._difference(first, report)):
            return doubt
        # It may be a second execution, so its fuel and its dwell time count.
        unasked = f"the actuator executed command {report.id}, which was not pending"
        return self._follow(None, report, doubt or unasked)

    def note_fix(self, time: int) -> None:
        """Remember which commands a fix is taken to precede, since a report may deny that."""
        for entry in self._open.values() if self._actuator.timing_error else ():
            if time <= entry.command.time - self._delay:
                entry.follows = time

    def withdraw(self, command: Command) -> None:
        """Forget a command that was issued, but never sent."""
        if (entry := self._open.pop(command.id, None)) is not None:
            self._settle(entry, Execution(command.id, command.time, command.vector, False))
            self.misses.withdraw()

    def expire(self, time: int) -> tuple[Command | None, bool]:
        """Widen the tube for the commands whose report has just become overdue.

        Returns one of them that is not excused, and whether any is.
        """
        expired, excused = None, False
        for entry in self._open.values() if self._timeout is not None else ():
            command = entry.command
            if not entry.unknown and time >= command.time + max(self._timeout or 0, 1):
                firing, size = entry.firing, length(command.vector)
                error = 0.5 * size + self._actuator.error(size)
                entry.firing = replace(firing, vector=0.5 * command.vector, error=error)
                self._observer.replace_firing(firing, entry.firing)
                entry.unknown = True
                self._miss(entry, "not reported")
                expired = expired or (None if entry.excused else command)
                excused |= entry.excused
        return expired, excused

    def presume_missed(self) -> str:
        """Take the excused commands with no report as not fired. Returns that doubt, in words."""
        detail = ""
        for entry in [each for each in self._open.values() if each.excused]:
            command = self._open.pop(entry.command.id).command
            self._observer.replace_firing(entry.firing, None)  # Its fuel still counts.
            detail = self.doubt(
                self._end_of(command.time),
                f"no report on the command for t = {seconds(command.time):g} s, and no escape "
                "holds both outcomes; it is taken as not fired",
            )
        return detail

    def unknown_since(self, time: int) -> Command | None:
        """The first unknown command that is not excused, and that a fix at `time` has not seen."""
        for entry in self._open.values() if self._timeout is not None else ():
            lapsed = entry.unknown and not entry.excused
            if lapsed and self._end_of(entry.command.time, entry.firing.duration) > time:
                return entry.command
        return None

    def unreadable_since(self, time: int) -> str | None:
        """Reports that were unusable or at odds, on a burn that a fix at `time` has not seen."""
        return self._unreadable[1] if self._unreadable and self._unreadable[0] > time else None

    def irregular_at(self, time: int) -> str | None:
        """A burn that no proof knew of, and that has not ended by `time`."""
        self._irregular = [each for each in self._irregular if each[0] > time]
        return self._irregular[0][1] if self._irregular else None

    def _miss(self, entry: _Entry, fate: str) -> None:
        entry.excused = self.misses.note(entry.number) and entry.in_doubt
        if entry.excused:
            time = seconds(entry.command.time)
            self._excuses.append(f"{MISSED_BURN}the command for t = {time:.12g} s was {fate}")

    def _repeats(self, first: Execution, report: Execution) -> bool:
        """Whether a report adds nothing to one of an execution.

        A refusal is taken to be of a copy, unless burns take time: one may have been broken off.
        """
        if not report.executed:
            return not self._actuator.takes_time
        return first.time == report.time and np.array_equal(first.vector, report.vector)

    def _latest_end(self, report: Execution) -> int:
        """From when a fix has seen the burn, whether that was as commanded or as reported."""
        duration = self._actuator.duration(length(report.vector)) if report.executed else 0
        return self._end_of(report.time, max(duration, self._actuator.longest_burn))

    def doubt(self, until: int, detail: str) -> str:
        """Trust no tube but that of a fix from `until` or later."""
        self._unreadable = max(self._unreadable or (until, detail), (until, detail))
        self._note_busy(until)
        # The newest fix may have seen that burn, but no earlier tube is known to hold it.
        self._observer.drop_earlier_tracks()
        return detail

    def _settle(self, entry: _Entry, report: Execution) -> str | None:
        command = entry.command
        difference = self._difference(command, report) if report.executed else "not executed"
        # The actuator's clock may put an execution before the sample that decided it.
        decided = min(command.time - self._delay, max(report.time, entry.seen))
        if not (difference or entry.unknown or entry.in_doubt or decided != entry.firing.decided):
            return None
        self.spent -= length(command.vector) * self._delta_v_per_unit
        if not difference:
            self._fire(entry.firing, command.time, command.vector, decided)
            if entry.follows <= decided:
                return None
            difference = f"executed before the fix of t = {seconds(entry.follows):g} s"
            return f"the command for t = {seconds(command.time):g} s was {difference}"
        cause = f": {report.reason}" if report.reason else ""
        detail = f"the command for t = {seconds(command.time):g} s was {difference}{cause}"
        if _fired(report):
            return self._follow(entry.firing, report, detail)
        self._observer.replace_firing(entry.firing, None)
        return detail

    def _difference(self, sent: Command | Execution, report: Execution) -> str | None:
        """By how much an execution exceeds the actuator's tolerances, in words."""
        late, miss = report.time - sent.time, length(report.vector - sent.vector)
        allowed = self._actuator.report_tolerance * length(sent.vector)
        faults = []
        if abs(late) > self._actuator.timing_error:
            faults.append(
                f"{seconds(abs(late)):.3g} s {'late' if late > 0 else 'early'}, where timing_error "
                f"allows {seconds(self._actuator.timing_error):.3g} s"
            )
        if miss > allowed:
            faults.append(f"off by {miss:.3g}, where report_tolerance allows {allowed:.3g}")
        return f"executed differently ({'; '.join(faults)})" if faults else None

    def _follow(self, old: Firing | None, report: Execution, detail: str) -> str:
        firing = self._fire(old, report.time, report.vector, None)
        self._irregular.append((self._end_of(report.time, firing.duration), detail))
        return detail

    def _fire(
        self,
        old: Firing | None,
        time: int,
        vector: Array,
        decided: int | None,
        *,
        in_doubt: bool = False,
    ) -> Firing:
        size, actuator = length(vector), self._actuator
        duration, error = actuator.duration(size), actuator.error(size) + size * in_doubt
        firing = Firing(time, vector, error, actuator.pending(size), decided, duration)
        self._observer.replace_firing(old, firing)
        self.spent += size * self._delta_v_per_unit
        self._note_busy(self._end_of(time, duration))
        return firing

    def _note_busy(self, until: int) -> None:
        self.busy_until = until if self.busy_until is None else max(self.busy_until, until)


def _fired(report: Execution) -> bool:
    return report.executed and bool(report.vector.any())
