"""What was commanded, and what the actuator says became of it."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.events import Command, Execution
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds
from rit_cbf.observer.tracks import Firing, Observer

_REMEMBERED = 1024


@dataclass(eq=False)
class _Entry:
    command: Command
    firing: Firing | None
    unknown: bool = False


class Ledger:
    """Keeps the observer's firings equal to what is known of their execution.

    A command counts as executed until its report is due. Without a report it counts as anything
    from nothing to all of it.

    Attributes:
        spent: the delta-v (m/s) of all firings, in full where the execution is unknown.
    """

    def __init__(self, mission: Mission, observer: Observer, spent: float = 0.0) -> None:
        self._actuator, self._observer = mission.actuator, observer
        self._timeout = mission.timers.report_timeout
        self._hold = 0 if mission.actuator.impulsive else mission.timers.sample_period
        self._delta_v_per_unit = seconds(self._hold) or 1.0
        self._open: dict[int, _Entry] = {}
        self._confirmed: dict[int, int] = {}
        self.spent = spent

    def limit(self, reserve: float = 0.0) -> float:
        """The largest command that the actuator allows, and that leaves `reserve` of the budget."""
        left = (1.0 - reserve) * self._actuator.budget - self.spent if reserve < 1.0 else 0.0
        if left <= 1e-12 * self.spent:
            return 0.0
        return min(self._actuator.limit, left / self._delta_v_per_unit)

    def issue(self, command: Command) -> None:
        """Record a command that is being sent."""
        firing = self._fire(None, command.time, command.vector)
        self._open[command.id] = _Entry(command, firing)
        oldest = next(iter(self._open.values()))
        if len(self._open) > _REMEMBERED and (oldest.unknown or self._timeout is None):
            del self._open[oldest.command.id]

    def report(self, report: Execution) -> str | None:
        """Follow a report. Returns how the execution differs from the command, if it does."""
        vector = np.asarray(report.vector, dtype=float)
        if report.executed and not (vector.shape == (3,) and np.isfinite(vector).all()):
            return f"the report on command {report.id} is not three finite numbers"
        if report.id in self._confirmed and (
            not report.executed or self._confirmed[report.id] == report.time
        ):
            return None
        entry = self._open.pop(report.id, None)
        if report.executed:
            self._confirmed[report.id] = report.time
            if len(self._confirmed) > _REMEMBERED:
                del self._confirmed[next(iter(self._confirmed))]
        if entry is None:
            if not (report.executed and vector.any()):
                return None
            self._fire(None, report.time, vector)
            return f"the actuator executed command {report.id}, which was not pending"

        command = entry.command
        same = report.executed and report.time == command.time and (vector == command.vector).all()
        if same and not entry.unknown:
            return None
        self.spent -= length(command.vector) * self._delta_v_per_unit
        if report.executed and vector.any():
            self._fire(entry.firing, report.time, vector)
        else:
            self._observer.replace_firing(entry.firing, None)
        if same:
            return None
        fate = "executed differently" if report.executed else "not executed"
        cause = f": {report.reason}" if report.reason else ""
        return f"the command for t = {seconds(command.time):g} s was {fate}{cause}"

    def expire(self, time: int) -> Command | None:
        """Widen the tube for the commands whose report has just become overdue; returns one."""
        expired = None
        for entry in self._open.values() if self._timeout is not None else ():
            command = entry.command
            if not entry.unknown and time >= command.time + max(self._timeout or 0, 1):
                size = length(command.vector)
                error = 0.5 * size + self._actuator.error(size)
                firing = Firing(command.time, 0.5 * command.vector, error)
                self._observer.replace_firing(entry.firing, firing)
                entry.firing, entry.unknown, expired = firing, True, expired or command
        return expired

    def unknown_since(self, time: int) -> Command | None:
        """The first command whose execution is unknown, and that a fix at `time` has not seen."""
        for entry in self._open.values() if self._timeout is not None else ():
            if entry.unknown and entry.command.time + max(self._hold, 1) > time:
                return entry.command
        return None

    def _fire(self, old: Firing | None, time: int, vector: Array) -> Firing:
        size = length(vector)
        firing = Firing(time, vector, self._actuator.error(size))
        self._observer.replace_firing(old, firing)
        self.spent += size * self._delta_v_per_unit
        return firing
