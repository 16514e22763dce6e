"""Guidance proposes a torque, the search corrects it, and the attitude monitor decides."""

from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.contract import Ruling
from rit_cbf.attitude.guidance import AttitudeGuidance, AttitudeSituation
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.monitor import AttitudeMonitor, Problem
from rit_cbf.attitude.search import AttitudeSearch, Corrector
from rit_cbf.events import AttitudeFix, Reason
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds, whole_nanoseconds


class Request(NamedTuple):
    """What guidance asked for at the last sample, and the name of what changed it, if any did."""

    torque: Array
    binding: str


class AttitudeFilter:
    """Takes readings at any time, and gives one ruling for each sample."""

    def __init__(
        self, mission: AttitudeMission, guidance: AttitudeGuidance, *, restarted: bool = False
    ) -> None:
        """`restarted` says that an earlier filter may have sent commands."""
        self.mission, self.guidance = mission, guidance
        self.search: AttitudeSearch = Corrector(mission)
        self.request = Request(np.zeros(3), "")
        self._monitor = AttitudeMonitor(mission, restarted=restarted)
        self._fixes: list[AttitudeFix] = []
        self._notes: dict[str, str] = {}
        self._said: set[str] = set()

    def handle(self, fix: AttitudeFix) -> None:
        """Take a star fix or a gyro reading of the chaser. It counts from the next step."""
        self._fixes.append(fix)

    def miss(self, time: int, reason: Reason, detail: str, *, refused: bool) -> None:
        """The torque for `time` was `refused`, or it is not known what became of it."""
        self._monitor.miss(time, reason, detail, refused=refused)

    def step(self, time: int, *, aborted: bool = False) -> Ruling:
        """Decide, at the sample `time` (ns), the torque to hold one input delay later.

        If `aborted`, guidance is not asked, and the escape is flown.
        """
        time, period = whole_nanoseconds("time", time), self.mission.timers.sample_period
        if time % period or time < 0:
            raise ValueError(f"{time} ns is not a multiple of T_s = {period} ns, from 0 on")
        fixes, self._fixes, self._notes = self._fixes, [], {}
        self.request, obstacle = Request(np.zeros(3), ""), "the search failed"
        # A lost tube is infinite, which the monitor reads as "not proved".
        with np.errstate(all="ignore"):
            if (problem := self._monitor.update(time, fixes)) is not None:
                try:
                    if self.mission.filtered and (tuning := self.search.tuning(problem)):
                        problem = self._monitor.adopt(tuning)
                    obstacle = str(self.search.obstacle)
                except Exception as error:
                    self._failed("the attitude search", error)
                self.request = self.request if aborted else self._look(problem)
            ruling = self._monitor.decide(obstacle, self.request.torque)
        if ruling.until is not None and ruling.certified and not ruling.assured:
            end = f"t = {seconds(ruling.until):g} s"
            self._notes["short"] = f"the attitude's hold is proved only until {end}"
        warnings = [text for key, text in self._notes.items() if key not in self._said]
        self._said = set(self._notes)
        return ruling._replace(warnings=warnings)

    def _look(self, problem: Problem) -> Request:
        """Offer guidance's torque, and if that is refused, the search's."""
        mission, monitor = self.mission, self._monitor
        try:
            wish = np.array(self.guidance(AttitudeSituation(problem.estimate, problem.tube)), float)
            if wish.shape != (3,) or not length(wish) < np.inf:
                raise ValueError("its torque is not three finite numbers")
        except Exception as error:
            self._failed("attitude guidance", error)
            return Request(np.zeros(3), "")
        if problem.tube is None or monitor.offer(wish):
            return Request(wish, "")
        names = mission.names[: len(mission.cones) + len(mission.rate_limits)]
        broken = problem.rows(wish) < 0.0
        try:
            if (found := self.search.correct(problem, wish.copy())) is not None:
                monitor.offer(found)
        except Exception as error:
            self._failed("the attitude search", error)
        return Request(wish, [*names, "top speed", "torque limit"][int(broken.argmax())])

    def _failed(self, who: str, error: Exception) -> None:
        self._notes[who] = f"{who} failed, and was left out: {type(error).__name__}: {error}"
