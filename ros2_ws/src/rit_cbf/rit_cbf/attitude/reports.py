"""Follows the actuator's reports, and tells the attitude filter of each torque that went amiss."""

from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.events import Command, Execution, Reason
from rit_cbf.model.timers import seconds

_REMEMBERED = 1024


class Reports:
    """A command counts as executed until a report says otherwise, or is overdue."""

    def __init__(self, attitude: AttitudeFilter) -> None:
        self._attitude, self._timers = attitude, attitude.mission.timers
        self._sent: dict[int, int] = {}
        self._awaited: dict[int, int] = {}
        self._refused: set[int] = set()

    def issue(self, command: Command) -> None:
        """Record a command that is being sent."""
        self._sent[command.id] = command.time
        if self._timers.report_timeout is not None:
            self._awaited[command.id] = command.time
        if (
            len(self._sent) > _REMEMBERED
            and (oldest := next(iter(self._sent))) not in self._awaited
        ):
            del self._sent[oldest]
            self._refused.discard(oldest)

    def take(self, report: Execution, now: int) -> None:
        """Follow a report that has come by the sample `now`."""
        time, miss = self._sent.get(report.id), self._attitude.miss
        self._awaited.pop(report.id, None)
        if not report.executed:
            if time is not None and report.id not in self._refused:
                self._refused.add(report.id)
                detail = f"the torque for t = {seconds(time):g} s was not given: {report.reason}"
                miss(time, Reason.EXECUTION_DIFFERS, detail, refused=True)
        elif time != report.time or report.id in self._refused:
            detail = f"command {report.id} was executed at t = {seconds(report.time):g} s, unasked"
            period, at = self._timers.sample_period, min(max(report.time, 0), now)
            for each in {at // period * period, self._timers.next_sample(at), time} - {None}:
                miss(each or 0, Reason.EXECUTION_DIFFERS, detail, refused=False)

    def expire(self, now: int) -> None:
        """Give up on the reports that are overdue at this sample."""
        wait = max(self._timers.report_timeout or 0, 1)
        for number, time in list(self._awaited.items()):
            if now >= time + wait:
                del self._awaited[number]
                detail = f"no report has come on the torque for t = {seconds(time):g} s"
                self._attitude.miss(time, Reason.EXECUTION_UNKNOWN, detail, refused=False)
