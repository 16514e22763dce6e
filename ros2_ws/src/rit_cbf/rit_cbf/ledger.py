"""What was commanded, and what the actuator says became of it."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.arrays import Array, length
from rit_cbf.events import Command, Execution
from rit_cbf.mission import Mission
from rit_cbf.observer import Firing, Observer
from rit_cbf.timers import seconds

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

    @property
    def limit(self) -> float:
        """The largest command that the actuator and the rest of the budget allow."""
        left = self._actuator.budget - self.spent
        if left <= 1e-12 * self.spent:
            return 0.0
        return min(self._actuator.limit, left / self._delta_v_per_unit)

    def issue(self, command: Command) -> None:
        """Record a command that is being sent."""
        firing = self._fire(None, command.time, command.vector)
        self._open[command.id] = _Entry(command, firing)
        if len(self._open) > _REMEMBERED and self._timeout is None:
            del self._open[next(iter(self._open))]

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

    def unknown(self, time: int, fix_time: int) -> Command | None:
        """The first command since the newest fix whose report is overdue at `time`."""
        if self._timeout is None:
            return None
        first = None
        for key, entry in list(self._open.items()):
            command = entry.command
            if time < command.time + max(self._timeout, 1):
                break
            if not entry.unknown:
                size = length(command.vector)
                error = 0.5 * size + self._actuator.error(size)
                firing = Firing(command.time, 0.5 * command.vector, error)
                self._observer.replace_firing(entry.firing, firing)
                entry.firing, entry.unknown = firing, True
            if command.time + max(self._hold, 1) > fix_time:
                first = first or command
            elif len(self._open) > _REMEMBERED:
                del self._open[key]
        return first

    def _fire(self, old: Firing | None, time: int, vector: Array) -> Firing:
        size = length(vector)
        firing = Firing(time, vector, self._actuator.error(size))
        self._observer.replace_firing(old, firing)
        self.spent += size * self._delta_v_per_unit
        return firing
