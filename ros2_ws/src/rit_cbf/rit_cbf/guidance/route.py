"""The goals in their order. The clock alone says which is in force, so a restart loses nothing."""

import math
from dataclasses import dataclass

from rit_cbf.guidance.goal import Place
from rit_cbf.guidance.protocol import GuidanceSettings
from rit_cbf.model.timers import Timers, nanoseconds


@dataclass(frozen=True)
class Stage:
    """One goal.

    Attributes:
        arrival: the sample (ns) at which it should be met.
        departure: until when (ns) it should be kept; None if it counts only at the flight's end.
    """

    name: str
    place: Place
    tolerance: float
    arrival: int
    departure: int | None


class Route:
    """The waypoints, and then the goal or the ellipse."""

    def __init__(self, settings: GuidanceSettings, timers: Timers) -> None:
        def stage(name: str, place: Place, within: float, time: float, hold: float | None) -> Stage:
            arrival = timers.next_sample(_capped(time))
            departure = None if hold is None else max(arrival, _capped(time + hold))
            return Stage(name, place, within, arrival, departure)

        stages = []
        for number, each in enumerate(settings.waypoints, 1):
            tolerance = settings.tolerance if each.tolerance is None else each.tolerance
            stages.append(
                stage(f"waypoint {number}", each.position, tolerance, each.arrival_time, each.hold)
            )
        last = settings.tolerance, settings.arrival_time
        if settings.ellipse is not None:
            stages.append(stage("the ellipse", settings.ellipse, *last, math.inf))
        elif settings.goal is not None:
            stages.append(stage("the goal", settings.goal, *last, None))
        self.stages = tuple(stages)

    def at(self, time: int) -> Stage | None:
        """The stage that a command at `time` (ns) serves. The last one stands for ever."""
        for stage in self.stages:
            if stage.departure is None or time < stage.departure:
                return stage
        return self.stages[-1] if self.stages else None


def _capped(time: float) -> int:
    """Seconds as nanoseconds. An endless time becomes one that no flight reaches."""
    return nanoseconds(min(time, 4e9))
