"""A quick proof that the newest few steps broke nothing, for a loop that asks at every sample."""

from collections.abc import Sequence

import numpy as np

from orbit_sim.propagation.arcs import Arcs
from orbit_sim.propagation.motion import State
from orbit_sim.referee.closest_approach import ClosestApproach
from rit_cbf.constraints.constraint import Placement
from rit_cbf.model.timers import nanoseconds, seconds

_PAGE = 128


class Glance:
    """Places constraints about modelled bodies for many samples at once, since that is the cost."""

    def __init__(self, searches: Sequence[ClosestApproach], period: int) -> None:
        self._searches, self._period = searches, period
        self._rows: dict[float, int] = {}
        self._placed: list[Placement] = []

    def clears(self, times: list[float], states: list[State]) -> bool:
        """Whether the path over one sample is safe. False says only that it takes a closer look."""
        start, end = times[0], times[-1]
        if times != [start] * (len(times) - 1) + [end] or nanoseconds(start) % self._period:
            return False
        if start not in self._rows:
            self._turn_to(nanoseconds(start))
        row = self._rows.get(start)
        if row is None or self._placed[0].times[row + 1] != end:
            return False
        # An impulse repeats the time, and the path leaves from the last of those states.
        ends, begins, spans = np.array(states[-2:]), np.array([start]), np.array([end - start])
        for search, placed in zip(self._searches, self._placed, strict=True):
            relative = placed.relative(ends, slice(row, row + 2))
            if not search.clears(Arcs.between(relative[:1], relative[1:], begins, spans)):
                return False
        return True

    def _turn_to(self, first: int) -> None:
        times = [seconds(first + row * self._period) for row in range(_PAGE + 1)]
        self._rows = {time: row for row, time in enumerate(times[:-1])}
        self._placed = [search.constraint.place(np.array(times)) for search in self._searches]
