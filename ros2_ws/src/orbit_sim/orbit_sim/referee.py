"""Judges the true path against the true constraints, a chunk of it at a time."""

import math

import numpy as np

from orbit_sim.arcs import Arcs
from orbit_sim.closest_approach import ClosestApproach
from orbit_sim.drift import drift_arcs
from orbit_sim.motion import Motion, State
from orbit_sim.verdict import Approach
from rit_cbf.mission import Mission

_CHUNK_VALUES = 16_384
"""About how many values of kappa one chunk holds: its arrays then stay in the cache."""


class Referee:
    """Takes the state after every substep and impulse, and keeps only the worst of what it saw."""

    def __init__(self, mission: Mission, motion: Motion, start: State) -> None:
        self._motion = motion
        self._searches = [ClosestApproach(constraint) for constraint in mission.constraints]
        self._passive = [search for search in self._searches if search.constraint.drift_time]
        self._chunk = min(max(_CHUNK_VALUES // len(mission.row_names), 64), 1024)
        self._times, self._states = [0.0], [start]
        self._origins = [0]

    def visit(self, time: float, state: State) -> None:
        """The path has reached `state` at `time` (s). An impulse repeats the time."""
        if len(self._times) > self._chunk:
            self._judge()
        self._times.append(time)
        self._states.append(state)

    def drift_from_here(self) -> None:
        """Judge passive safety from the last state, where the push or the velocity changes."""
        self._origins.append(len(self._times) - 1)

    def approaches(self) -> tuple[Approach, ...]:
        """The closest approach so far under each constraint's name."""
        self._judge()
        rows: dict[str, list[tuple[float, float, str, float]]] = {}
        for search in self._searches:
            unit = search.constraint.barrier.unit
            columns = search.violations.tolist(), search.times.tolist(), search.barriers.tolist()
            for name, value, time, barrier in zip(search.constraint.names, *columns, strict=True):
                rows.setdefault(name, []).append((value, time, unit, barrier))
        return tuple(_worst(name, entries) for name, entries in rows.items())

    def _judge(self) -> None:
        times, states = np.array(self._times), np.array(self._states)
        origins, self._origins = self._origins, []
        self._times, self._states = self._times[-1:], self._states[-1:]
        spans = np.diff(times)
        moving = np.flatnonzero(spans)
        for search in self._searches if len(moving) else ():
            relative = search.constraint.place(times).relative(states)
            arcs = Arcs.between(
                relative[moving], relative[moving + 1], times[moving], spans[moving]
            )
            if search.constraint.windowed:
                arcs = arcs.within(*search.constraint.window)[0]
            if len(arcs):
                search.note_barrier(arcs)
                search.search(arcs)
        for search in self._passive if origins else ():
            drifts = drift_arcs(self._motion, search.constraint, times[origins], states[origins])
            for arcs in filter(len, drifts):
                search.search(arcs)


def _worst(name: str, rows: list[tuple[float, float, str, float]]) -> Approach:
    violation, time, unit, _ = max(rows)
    if violation == -math.inf:
        return Approach(name, None, None, unit, None)
    barrier = max(row[3] for row in rows)
    return Approach(name, -violation, time, unit, barrier if barrier > -math.inf else None)
