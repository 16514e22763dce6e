"""Takes in measurements and reports, and keeps account of the premises of the guarantee."""

from rit_cbf.events import Execution, Measurement, Reason
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.observer.fixes import fix_problem, next_fix_time
from rit_cbf.observer.ledger import Ledger
from rit_cbf.observer.tracks import Observer
from rit_cbf.tubes.prediction import Predictor


class Knowledge:
    """All that the controller has learnt on one unbroken clock.

    Attributes:
        fix: the newest measurement in use.
        fix_due: when the next one is due.
        known_from: commands before this time are unknown; None if there were none.
        revised: set when something that earlier proofs rested on has turned out false.
    """

    def __init__(self, mission: Mission, predictor: Predictor, spent: float = 0.0) -> None:
        self._mission = mission
        self.observer = Observer(mission, predictor)
        self.ledger = Ledger(mission, self.observer, spent)
        self.fix: Measurement | None = None
        self.fix_due = 0
        self.known_from: int | None = None
        self.revised = False
        self._inconsistent = ""

    def update(
        self, time: int, events: list[Measurement | Execution], warnings: list[str]
    ) -> dict[Reason, str]:
        """Apply the events that have happened by `time`, and return the premises that fail.

        Those events are taken out of `events`, and refusals are added to `warnings`.
        """
        failures: dict[Reason, str] = {}
        timers = self._mission.timers
        for report in (event for event in events if isinstance(event, Execution)):
            difference = self.ledger.report(report)
            if difference:
                failures[Reason.EXECUTION_DIFFERS], self.revised = difference, True
        fixes = [event for event in events if isinstance(event, Measurement)]
        events.clear()
        # Widen the tube for missing reports first, so that a fix is compared with the true tube.
        expired = self.ledger.expire(time)
        for fix in fixes:
            if time < fix.time <= time + timers.max_measurement_interval:
                events.append(fix)
            elif problem := self._take(fix, time, failures):
                warnings.append(
                    f"refused the measurement of t = {seconds(fix.time):g} s: {problem}"
                )
        if self.fix is None:
            return {**failures, Reason.NO_MEASUREMENT: "there is no usable measurement yet"}

        self.revised |= expired is not None
        if unknown := expired or self.ledger.unknown_since(self.fix.time):
            failures[Reason.EXECUTION_UNKNOWN] = (
                f"no report on the command for t = {seconds(unknown.time):g} s"
            )
        if self._inconsistent:
            failures[Reason.MEASUREMENT_INCONSISTENT] = self._inconsistent
        if time >= self.fix_due + timers.measurement_latency:
            failures[Reason.MEASUREMENT_OVERDUE] = (
                f"the measurement due at t = {seconds(self.fix_due):g} s has not arrived"
            )
        self.observer.forget_before(time - timers.sample_period - timers.measurement_latency)
        return failures

    def time_to_measurement(self, time: int) -> int:
        """sigma_m. Once a fix is late, the later ones are taken to come as early as they may."""
        if time < self.fix_due:
            return self.fix_due - time
        interval = self._mission.timers.min_measurement_interval
        return interval - (time - self.fix_due) % interval

    def dwell_remaining(self, time: int) -> int:
        """sigma_a at the execution time `time`, kept from falling below minus one sample."""
        timers, firings = self._mission.timers, self.observer.firings
        remaining = -timers.sample_period
        if firings:
            remaining = max(remaining, firings[-1].time + timers.dwell_time - time)
        if self.known_from is not None:
            remaining = max(remaining, self.known_from + timers.dwell_time - 1 - time)
        return remaining

    def _take(self, fix: Measurement, time: int, failures: dict[Reason, str]) -> str | None:
        if fix.time > time:
            return "it lies in the future"
        if self.known_from is not None and fix.time < self.known_from:
            return "the commands since then are unknown"
        if problem := fix_problem(self._mission, fix, self.fix):
            return problem
        self._inconsistent = ""
        if not self.observer.add_fix(fix):
            self.revised = True
            self._inconsistent = failures[Reason.MEASUREMENT_INCONSISTENT] = (
                f"the measurement of t = {seconds(fix.time):g} s is disjoint from the tube"
            )
        self.fix, self.fix_due = fix, next_fix_time(self._mission, fix)
        return None
