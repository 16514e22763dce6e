"""Makes a plan at each fix, and flies its first part."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.guidance.planning.arrival import Arrival
from rit_cbf.guidance.planning.margins import Margins
from rit_cbf.guidance.planning.program import least_fuel
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import PlanRows
from rit_cbf.guidance.planning.sides import burn_sides
from rit_cbf.guidance.planning.timetable import Timetable, timetable
from rit_cbf.guidance.protocol import GuidanceSettings, Situation
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Anchor
from rit_cbf.model.arrays import Array, Flags, length
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.prediction import Predictor
from rit_cbf.verifier.hold import Hold

_ROUNDS = 8
_NEGLIGIBLE = 1e-7
"""A smaller burn (m/s) is the solver's noise."""

# What a metre of excess costs, as a multiple of the fuel that would move a metre in one cycle.
_THIS_CYCLE, _LATER_CYCLES, _MISS = 30000.0, 2000.0, 100.0


@dataclass(frozen=True, eq=False)
class _Plan:
    measurement_time: int
    table: Timetable
    burns: Array
    fine_times: Array
    path: Array
    states: Array
    target: Anchor


class Planner:
    """Least fuel to the goal, or to stay inside the constraints if there is none."""

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        self._mission, self._settings = mission, settings or GuidanceSettings()
        self._predictor = Predictor(mission.dynamics, mission.disturbance_bound)
        self._cycle = seconds(mission.timers.max_measurement_interval)
        self._plan: _Plan | None = None

    @property
    def has_goal(self) -> bool:
        """Whether it is on its way somewhere, also while it coasts."""
        return self._settings.goal is not None

    def propose(self, situation: Situation) -> Array:
        """The plan's command for this instant."""
        plan, self._mission = self._plan, situation.mission or self._mission
        if plan is None or self._outdated(plan, situation):
            with np.errstate(all="ignore"):
                plan = self._plan = self._replan(situation)
        time, times, nodes = situation.belief.time, plan.table.times, plan.table.nodes
        step = int(times.searchsorted(time, side="right")) - 1
        node = int(nodes.searchsorted(step))
        if node == len(nodes) or nodes[node] != step or length(plan.burns[node]) < _NEGLIGIBLE:
            return np.zeros(3)
        if self._mission.actuator.impulsive:
            command = plan.burns[node] * (time == times[step])
        else:
            command = plan.burns[node] / seconds(int(times[step + 1] - times[step]))
        return self._mission.actuator.admissible(time).nearest(command, self._limit(situation))

    def _limit(self, situation: Situation) -> float:
        return min(self._settings.max_command, situation.limit)

    def _outdated(self, plan: _Plan, situation: Situation) -> bool:
        """A plan ends with a new fix, at its next impulse, or once the estimate has left it."""
        belief, times = situation.belief, plan.table.times
        step = int(times.searchsorted(belief.time))
        if situation.measurement_time != plan.measurement_time or not 0 < step < len(times) - 1:
            return True
        if plan.table.cycle_starts[step]:
            return bool(times[step] == belief.time)
        if times[step] != belief.time:
            return False
        if self._mission.actuator.impulsive and step in plan.table.nodes:
            return True
        planned = plan.states[step]
        if plan.target is not self._mission.target:
            now = np.array([seconds(belief.time)])
            planned = planned + (self._mission.target.states(now) - plan.target.states(now))[0, 0]
        return length((belief.state - planned)[3:]) > 0.5 * belief.tube.radii[1]

    def _replan(self, situation: Situation) -> _Plan:
        """Solve, linearise about the result, add the rows that it breaks, and solve again."""
        mission, settings, belief = self._mission, self._settings, situation.belief
        table = timetable(mission, situation, settings.goal and settings.arrival_time)
        response = Response(mission, table, 2.0 * self._predictor.longest_step)
        margins = Margins(Hold(mission, self._predictor, belief), table, response)
        start, fine = belief.state - response.target[0], response.fine
        burns = idle = np.zeros((len(table.nodes), 3))
        limits = np.full(len(table.nodes), self._limit(situation))
        if not mission.actuator.impulsive:
            limits *= np.diff(response.times)[table.nodes]
        # A later burn is aimed with a later fix, and may turn out not to be needed.
        prices = 1.0 + 0.1 * (table.cycle_starts[table.nodes + 1] == 0)
        penalties = np.where(table.cycle_starts == 0, _THIS_CYCLE, _LATER_CYCLES) / self._cycle
        goal = None
        if table.arrival is not None:
            goal = Arrival(mission, settings, table, response, margins)
            penalties = np.append(penalties, _MISS / self._cycle * goal.weights)

        path = self._earlier_path(response)
        joint = (table.cycle_starts == 0).sum() - 1
        active = np.zeros((len(table.times), margins.columns), dtype=bool)
        for attempt in range(_ROUNDS):
            free = response.path(start, idle, path)[::fine]
            reference = free if path is None else path[::fine]
            rows, columns, clearance = margins.rows(
                free, reference, np.flatnonzero(active.any(axis=0))
            )
            if attempt or goal is None:
                fresh = _peaks(rows.at(burns)) & ~active[:, columns]
            else:
                # Rows are chosen along the earlier plan, which keeps its way round each zone.
                fresh = _peaks(2.0 * self._cycle * belief.tube.radii[1] - clearance)
                fresh &= path is not None
            # The first plan needs a second pass for the nonlinear push. Later ones may leave
            # the far future to the next fix.
            urgent = fresh if attempt < 2 else fresh[table.cycle_starts <= joint]
            if attempt > (self._plan is None) and not (urgent if self._plan else fresh).any():
                break
            active[:, columns] |= fresh
            points, chosen = np.nonzero(active[:, columns])
            parts = [PlanRows(*(part[points, chosen] for part in rows))]
            groups = [table.cycle_starts[points] + 1]
            if goal is not None:
                parts.append(goal.rows(free, reference))
                groups.append(len(table.times) + goal.groups)
            program = PlanRows(*map(np.concatenate, zip(*parts, strict=True)))
            if len(program.constants) and np.isfinite(program.constants).all():
                sides = burn_sides(mission.actuator, table)
                found = least_fuel(
                    program, np.concatenate(groups), penalties, prices, limits, sides
                )
                burns = burns if found is None else found
            path = response.path(start, burns, path)
        assert path is not None
        states = response.target + path[::fine]
        return _Plan(
            situation.measurement_time,
            table,
            burns,
            response.fine_times,
            path,
            states,
            mission.target,
        )

    def _earlier_path(self, response: Response) -> Array | None:
        plan = self._plan
        if plan is None or not np.isfinite(plan.path).all():
            return None
        return np.stack(
            [np.interp(response.fine_times, plan.fine_times, x) for x in plan.path.T], 1
        )


def _peaks(values: Array) -> Flags:
    """Where each column is positive and at a peak in time. The first point cannot be changed."""
    peaks = values > 0.0
    peaks[0] = False
    peaks[2:] &= values[2:] >= values[1:-1]
    peaks[:-1] &= values[:-1] >= values[1:]
    return peaks
