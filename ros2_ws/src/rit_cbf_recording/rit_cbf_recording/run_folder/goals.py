"""How near a flight came to each of its goals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rit_cbf.guidance.goal import Place, Point
from rit_cbf.guidance.route import Route, Stage
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario

_MOST_LISTED = 200


@dataclass
class _Record:
    """A goal's largest distance (m) at the samples that count for it, and when that was (ns)."""

    stage: Stage
    distance: float | None = None
    time: int = 0

    @property
    def reached(self) -> bool:
        return self.distance is not None and self.distance <= self.stage.tolerance

    def counts(self, time: int) -> bool:
        """Whether a sample is in its hold, or is the first since it was due."""
        stage = self.stage
        if stage.departure is None or time < stage.arrival:
            return False
        return time <= stage.departure or self.distance is None


class Goals:
    """Judges a goal all through its hold, and at the end or when an order replaces it."""

    def __init__(self, scenario: Scenario, measure: Callable[[Place], float]) -> None:
        """`measure` gives the newest sample's distance from a place."""
        self._measure, self._tolerance = measure, scenario.settings.guidance.tolerance
        route = Route(scenario.guidance_settings, scenario.timers)
        self._standing = [_Record(stage) for stage in route.stages]
        self._replaced: list[_Record] = []
        self._replaced_met = True
        self._newest: int | None = None
        self._stood = False

    def sample(self, time: int) -> None:
        """Judge the goals that should be kept at this sample."""
        self._newest, self._stood = time, True
        for index, record in enumerate(self._standing):
            if record.counts(time):
                self._standing[index] = self._judged(record)

    def replace(self, goal: Point, time: int) -> None:
        """Follow an order. The goal in force is judged as it stood, and later ones are dropped."""
        stages = [record.stage for record in self._standing]
        if [(stage.place, stage.departure) for stage in stages] == [(tuple(goal), None)]:
            return
        if self._stood and (now := self._newest) is not None:
            done = [each for each in self._standing if _is_over(each.stage, now)]
            done += map(self._judged, self._standing[len(done) :][:1])
            self._replaced_met &= all(record.reached for record in done)
            self._replaced = (self._replaced + done)[:_MOST_LISTED]
        name = f"the goal ordered at {seconds(time):.10g} s"
        self._standing = [_Record(Stage(name, (*goal,), self._tolerance, time, None))]
        self._stood = False

    def summary(self) -> dict[str, Any]:
        """The summary's keys on goals."""
        if not self._standing or self._newest is None:
            return dict.fromkeys(("goal_distance", "goal_reached", "goal_tolerance")) | {
                "goals": []
            }
        *earlier, last = self._standing
        records = [*self._replaced, *earlier, self._judged(last)]
        return {
            "goal_distance": self._distance(last.stage),
            "goal_reached": self._replaced_met and all(record.reached for record in records),
            "goal_tolerance": last.stage.tolerance,
            "goals": [
                {
                    "name": record.stage.name,
                    "reached": record.reached,
                    "distance": record.distance,
                    "time": None if record.distance is None else seconds(record.time),
                    "tolerance": record.stage.tolerance,
                }
                for record in records
            ],
        }

    def _judged(self, record: _Record) -> _Record:
        """The record with the newest sample in it."""
        distance = self._distance(record.stage)
        if record.distance is not None and distance <= record.distance:
            return record
        return _Record(record.stage, distance, self._newest or 0)

    def _distance(self, stage: Stage) -> float:
        distance = self._measure(stage.place)
        return math.inf if math.isnan(distance) else distance


def _is_over(stage: Stage, time: int) -> bool:
    return stage.departure is not None and stage.departure <= time
