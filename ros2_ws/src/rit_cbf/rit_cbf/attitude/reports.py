"""Follows the actuator's reports, and tells the attitude filter of each torque that went amiss."""

from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.events import Command, Execution, Reason
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds

_REMEMBERED = 1024


class Reports:
    """A command counts as executed until a report says otherwise, or is overdue."""

    def __init__(self, attitude: AttitudeFilter, tolerance: float) -> None:
        """A report's vector may differ from the command's by this share of its norm."""
        self._tolerance = tolerance
        self._attitude, self._timers = attitude, attitude.mission.timers
        self._sent: dict[int, Command] = {}
        self._awaited: dict[int, int] = {}
        self._refused: set[int] = set()

    def issue(self, command: Command) -> None:
        """Record a command that is being sent."""
        self._sent[command.id] = command
        if self._timers.report_timeout is not None:
            self._awaited[command.id] = command.time
        if (
            len(self._sent) > _REMEMBERED
            and (oldest := next(iter(self._sent))) not in self._awaited
        ):
            del self._sent[oldest]
            self._refused.discard(oldest)

    def take(self, report: Execution, now: int) -> str:
        """Follow a report that has come by the sample `now`. Tells of what was done unasked."""
        sent, miss = self._sent.get(report.id), self._attitude.miss
        time = None if sent is None else sent.time
        self._awaited.pop(report.id, None)
        if not report.executed:
            if time is not None and report.id not in self._refused:
                self._refused.add(report.id)
                detail = f"the torque for t = {seconds(time):g} s was not given: {report.reason}"
                miss(time, Reason.EXECUTION_DIFFERS, detail, refused=True)
        elif sent is None or not self._agrees(sent, report) or report.id in self._refused:
            detail = f"command {report.id} was executed at t = {seconds(report.time):g} s, unasked"
            period, at = self._timers.sample_period, min(max(report.time, 0), now)
            for each in {at // period * period, self._timers.next_sample(at), time} - {None}:
                miss(each or 0, Reason.EXECUTION_DIFFERS, detail, refused=False)
            return detail
        return ""

    def _agrees(self, sent: Command, report: Execution) -> bool:
        """Valves that give another force give another torque too."""
        if sent.time != report.time or sent.on_times is None:
            return sent.time == report.time
        allowed = self._tolerance * length(sent.vector)
        return report.vector.shape == (3,) and length(report.vector - sent.vector) <= allowed

    def expire(self, now: int) -> None:
        """Give up on the reports that are overdue at this sample."""
        wait = max(self._timers.report_timeout or 0, 1)
        for number, time in list(self._awaited.items()):
            if now >= time + wait:
                del self._awaited[number]
                detail = f"no report has come on the torque for t = {seconds(time):g} s"
                self._attitude.miss(time, Reason.EXECUTION_UNKNOWN, detail, refused=False)
