"""Judges the true path against the true constraints, a chunk of it at a time."""

import math
from dataclasses import replace

import numpy as np

from orbit_sim.forces.perturbations import perturbing
from orbit_sim.propagation.arcs import Arcs
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.coasts import Coast, ModelCoast, RealCoast
from orbit_sim.propagation.motion import Motion, State
from orbit_sim.referee.closest_approach import ClosestApproach
from orbit_sim.referee.drift import PassiveDrifts
from orbit_sim.referee.glance import Glance
from orbit_sim.referee.premises import Premises
from orbit_sim.referee.turning import search_for, turned_arcs
from orbit_sim.verdict import Approach
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.edits import Edit, edited
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario

_CHUNK_VALUES = 16_384
"""About how many values of kappa one chunk holds: its arrays then stay in the cache."""


class Referee:
    """Takes the state after every substep and impulse, and keeps only the worst of what it saw."""

    def __init__(
        self, scenario: Scenario, motion: Motion, bodies: Bodies, premises: Premises
    ) -> None:
        self._bodies, self._premises = bodies, premises
        self._modelled, self._target = scenario.mission.constraints, scenario.mission.target
        self._searches = [search_for(constraint) for constraint in bodies.constraints]
        self._retired: list[ClosestApproach] = []
        self._passive = [
            (search, _drifts(search.constraint, scenario, motion, bodies))
            for search in self._searches
            if search.constraint.drift_time
        ]
        self._chunk = min(max(_CHUNK_VALUES // (len(scenario.mission.row_names) or 1), 64), 1024)
        self._period = seconds(scenario.timers.sample_period)
        self._times = [0.0]
        self._states: list[State] = [scenario.initial_state.tolist()]
        self.trail: list[tuple[float, State]] | None = None  # For a fleet's referee.
        self._origins = [0]
        modelled = not (
            self._passive or bodies.tumble or any(map(bodies.any_real, bodies.constraints))
        )
        self._glance = Glance(self._searches, scenario.timers.sample_period) if modelled else None
        self._cleared, self._broken = 0, False  # Up to this state, the answer is known.

    def visit(self, time: float, state: State) -> None:
        """The path has reached `state` at `time` (s). An impulse repeats the time."""
        if len(self._times) > self._chunk:
            self._judge()
        self._times.append(time)
        self._states.append(state)
        if self.trail is not None:
            self.trail.append((time, state))

    def drift_from_here(self) -> None:
        """A hold ends at the last state: the push or the velocity changes there."""
        self._origins.append(len(self._times) - 1)

    def change(self, edit: Edit) -> None:
        """Judge by other constraints from the last state on. What was seen so far still counts."""
        self._judge()
        searches = dict(zip(self._modelled, self._searches, strict=True))
        self._modelled = edited(self._modelled, edit)[0]
        self._searches, self._glance = [], None
        for each in self._modelled:
            if (search := searches.pop(each, None)) is None:
                real = self._bodies.real(each) if each is not edit.added else self._added(each)
                search = search_for(real)
            self._searches.append(search)
        self._retired += searches.values()
        self._passive = [each for each in self._passive if each[0] in self._searches]
        self.drift_from_here()

    def safe(self) -> bool:
        """Whether no margin of `approaches` is negative. Asked at each sample, it is quicker."""
        times, states = self._times[self._cleared :], self._states[self._cleared :]
        if self._glance is not None and self._glance.clears(times, states):
            self._cleared = len(self._times) - 1
        else:
            self._judge()
        return not self._broken

    def approaches(self) -> tuple[Approach, ...]:
        """The closest approach so far under each constraint's name."""
        self._judge()
        rows: dict[str, list[tuple[float, float, str, float]]] = {}
        for search in self._retired + self._searches:
            unit = search.constraint.barrier.unit
            columns = search.violations.tolist(), search.times.tolist(), search.barriers.tolist()
            for name, value, time, barrier in zip(search.constraint.names, *columns, strict=True):
                rows.setdefault(name, []).append((value, time, unit, barrier))
        return tuple(_worst(name, entries) for name, entries in rows.items())

    def _added(self, constraint: Constraint) -> Constraint:
        """One about the target is about the real one. A body of its own follows the model."""
        if constraint.anchor is self._target:
            return self._bodies.real(constraint)
        return replace(constraint, bodies=())

    def _judge(self) -> None:
        times, states = np.array(self._times), np.array(self._states)
        origins, self._origins = self._origins, []
        self._times, self._states = self._times[-1:], self._states[-1:]
        spans = np.diff(times)
        moving = np.flatnonzero(spans)
        for search in self._searches if len(moving) else ():
            relative = search.constraint.place(times).relative(states)
            # A real body's frame turns at the model's rate, which is not quite that of its axes.
            bent = not (search.constraint.frame and self._bodies.any_real(search.constraint))
            arcs = Arcs.between(
                relative[moving], relative[moving + 1], times[moving], spans[moving], bent
            )
            if (tumble := self._bodies.tumble) and search.constraint.frame is tumble:
                arcs = turned_arcs(search.constraint, tumble, times, states, moving)
            if search.constraint.windowed:
                arcs = arcs.within(*search.constraint.window)[0]
            if len(arcs):
                search.note_barrier(arcs)
                search.search(arcs)
        for search, drifts in self._passive if origins or len(moving) else ():
            for sheets in drifts.sheets(times, states, times[origins]):
                search.search_sheets(sheets)
        self._cleared = 0
        self._broken |= any((search.violations > 0.0).any() for search in self._searches)
        self._premises.watch(times[0], times[-1])
        # The fixes of the current sample may still have to be taken.
        self._bodies.forget(times[-1] - self._period)


def _drifts(
    constraint: Constraint, scenario: Scenario, motion: Motion, bodies: Bodies
) -> PassiveDrifts:
    """The chaser drifts under the real forces beside a real body, or if the model has some."""
    coast: Coast = ModelCoast(motion)
    forces = perturbing(scenario.perturbations, scenario.mission.dynamics, scenario.epoch)
    if forces and (bodies.any_real(constraint) or scenario.settings.dynamics.forces):
        coast = RealCoast(motion, forces, scenario.timers.sample_period)
    return PassiveDrifts(constraint, motion, coast, list(map(seconds, bodies.breaks)))


def _worst(name: str, rows: list[tuple[float, float, str, float]]) -> Approach:
    violation, time, unit, _ = max(rows)
    if violation == -math.inf:
        return Approach(name, None, None, unit, None)
    barrier = max(row[3] for row in rows)
    return Approach(name, -violation, time, unit, barrier if barrier > -math.inf else None)
