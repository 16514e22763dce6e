"""Makes a plan at each fix, and flies its first part."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.guidance.goal import Ellipse
from rit_cbf.guidance.planning.aims import Aims
from rit_cbf.guidance.planning.corridors import Corridors
from rit_cbf.guidance.planning.deferral import Deferral
from rit_cbf.guidance.planning.dodge import Dodge
from rit_cbf.guidance.planning.drifts import Drifts
from rit_cbf.guidance.planning.margins import Margins
from rit_cbf.guidance.planning.program import least_fuel
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import NORM_ERROR, PlanRows, peaks
from rit_cbf.guidance.planning.sides import burn_sides
from rit_cbf.guidance.planning.smoother import Smoother
from rit_cbf.guidance.planning.timetable import Timetable, timetable
from rit_cbf.guidance.protocol import GuidanceSettings, Situation
from rit_cbf.guidance.route import Route, Stage
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Anchor
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.forces.force import UnevenForce
from rit_cbf.model.timers import SECOND, seconds
from rit_cbf.tubes.prediction import Predictor
from rit_cbf.verifier.hold import Hold

_ROUNDS = 8
_DEARER = 1.5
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
    stage: Stage | None


class Planner:
    """Least fuel to each goal in turn, or to stay inside the constraints if there is none.

    Attributes:
        defers: whether its last request for nothing left the flight to the escape.
    """

    def __init__(self, mission: Mission, settings: GuidanceSettings | None = None) -> None:
        self._mission, self._settings = mission, settings or GuidanceSettings()
        self._predictor = Predictor(mission.dynamics, mission.disturbance_bound)
        self._cycle = seconds(mission.timers.max_measurement_interval)
        self._plan: _Plan | None = None
        self._weak = self.defers = False
        self._deferral = Deferral(impulsive=mission.actuator.impulsive)
        smoothing = self._settings.smoothing and mission.actuator.impulsive
        self._smoother = Smoother(mission) if smoothing else None
        self._entry: float | None = None
        self._corridors: dict[str, Corridors] = {}
        self.route = Route(self._settings, mission.timers)
        # With a goal, the program itself must find the way round a conjunction.
        free = mission.actuator.impulsive and not self.route.stages
        passing = sorted(filter(_passes, mission.constraints), key=lambda each: each.cuts)
        self._dodges, self._whole = [Dodge(each.names[0]) for each in passing if free], mission
        passive = any(each.drift_time for each in mission.constraints)
        self._refined = passive or _needs_refining(mission, self._settings)

    @property
    def has_goal(self) -> bool:
        """Whether it is on its way somewhere, also while it coasts."""
        return bool(self.route.stages or self._dodges)

    def propose(self, situation: Situation) -> Array:
        """The plan's command for this instant."""
        if self._smoother:
            self._smoother.note(situation)
        if self.has_goal:
            return self._planned(situation)
        self.defers = self._deferral.for_good(situation)
        if self.defers:
            return np.zeros(3)
        command = self._planned(situation)
        assert self._plan is not None
        self.defers = not self._deferral.lets(command, norms(self._plan.burns).sum(), situation)
        return np.zeros(3) if self.defers else command

    def _planned(self, situation: Situation) -> Array:
        plan, self._mission = self._plan, situation.mission or self._mission
        if self._dodges:
            mission, limit = situation.mission or self._whole, self._limit(situation)
            for dodge in self._dodges:
                if (burn := dodge.propose(mission, situation, limit)).any():
                    return mission.actuator.admissible(situation.belief.time).nearest(burn, limit)
            others = tuple(each for each in mission.constraints if not _passes(each))
            if not others:
                return np.zeros(3)
            self._mission = replace(mission, constraints=others)
        if plan is None or self._outdated(plan, situation):
            with np.errstate(all="ignore"):
                plan = self._replan(situation)
                if self._wants_longer_arcs(plan, situation):
                    self._weak, self._entry = True, None
                    plan = self._replan(situation)
                if self._plan is not None and self._outdoes(self._plan, plan, situation):
                    plan = self._plan
                self._plan = plan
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

    def _keeps(self, stage: Stage | None) -> bool:
        """Whether a goal is to be kept once it is met. A lone point is only aimed at again."""
        if stage is None or not (self._settings.waypoints or self._settings.ellipse):
            return False
        return stage is self.route.stages[-1] or stage.departure != stage.arrival

    def _wants_longer_arcs(self, plan: _Plan, situation: Situation) -> bool:
        """Whether an arc of full thrust has to end only because no further one was offered."""
        if self._weak or self._mission.actuator.impulsive or not self._refined:
            return False
        nodes = plan.table.nodes
        most = (
            min(self._limit(situation), self._mission.actuator.sure_limit)
            * np.diff(plan.table.times / SECOND)[nodes]
        )
        full = NORM_ERROR * norms(plan.burns) >= most
        return bool((full[:-1] & (np.diff(nodes) > 1)).any())

    def _outdated(self, plan: _Plan, situation: Situation) -> bool:
        """A plan ends with a new fix or goal, at its next impulse, or once the estimate left it."""
        belief, times = situation.belief, plan.table.times
        step = int(times.searchsorted(belief.time))
        if situation.measurement_time != plan.measurement_time or not 0 < step < len(times) - 1:
            return True
        if plan.stage is not self.route.at(belief.time):
            return True
        if plan.table.cycle_starts[step]:
            return bool(times[step] == belief.time)
        if times[step] != belief.time:
            return False
        if self._mission.actuator.impulsive and step in plan.table.nodes:
            # Where it coasts, a new plan from the same fix gains little, unless a close pass of the
            # Moon spoils the old one's linear model. Without escapes, commands stay as released.
            uneven = isinstance(self._mission.dynamics, UnevenForce)
            burn = plan.burns[plan.table.nodes.searchsorted(step)]
            if uneven or self._mission.escape == "off" or length(burn) >= _NEGLIGIBLE:
                return True
        return self._left(plan, step, situation)

    def _outdoes(self, old: _Plan, new: _Plan, situation: Situation) -> bool:
        """Whether to keep a plan: with no new fix, a far dearer one is a local optimum."""
        belief, times = situation.belief, old.table.times
        step = int(times.searchsorted(belief.time))
        same = old.measurement_time == new.measurement_time and old.stage is new.stage
        if not (same and situation.assured and self._mission.actuator.impulsive):
            return False
        if (
            step not in old.table.nodes
            or times[step] != belief.time
            or old.table.cycle_starts[step + 1]
        ):
            return False
        left = norms(old.burns[old.table.nodes >= step]).sum()
        dearer = norms(new.burns).sum() > _DEARER * left + belief.tube.radii[1]
        return bool(dearer) and not self._left(old, step, situation)

    def _left(self, plan: _Plan, step: int, situation: Situation) -> bool:
        """Whether the estimate has left the plan, at that step of its timetable."""
        belief, planned = situation.belief, plan.states[step]
        if plan.target is not self._mission.target:
            now = np.array([seconds(belief.time)])
            planned = planned + (self._mission.target.states(now) - plan.target.states(now))[0, 0]
        return length((belief.state - planned)[3:]) > 0.5 * belief.tube.radii[1]

    def _replan(self, situation: Situation) -> _Plan:
        """Solve, linearise about the result, add the rows that it breaks, and solve again."""
        mission, belief = self._mission, situation.belief
        stage = self.route.at(belief.time)
        table = timetable(mission, situation, stage, keep=self._keeps(stage), unbroken=self._weak)
        response = Response(
            mission, table, 2.0 * self._predictor.longest_step, refined=self._refined
        )
        # With no goal a plan grazes its rows for good, and those of Theorem 2 leave an escape room.
        escaping = (situation.assured and self.has_goal) or (
            self._refined and mission.escape != "off" and not mission.actuator.impulsive
        )
        # An escape asks for no lookahead, and that of weak thrust would bar most goals.
        hold = Hold(mission.without_lookahead if escaping else mission, self._predictor, belief)
        margins = Margins(hold, table, response, situation.room, decays=not escaping)
        margins.corridors = self._corridors.setdefault(
            stage.name if stage else "", margins.corridors
        )
        drifts = Drifts(hold, table) if mission.passive_at(belief.time) else None
        offset = self._smoother.offset(situation) if self._smoother else np.zeros(6)
        start, fine = belief.state + offset - response.target[0], response.fine
        # Until another fix is sure to have come, only the newest one bounds the truth.
        cycles = np.searchsorted(np.unique(table.cycle_starts), table.cycle_starts)
        seen = -(response.forward @ offset) * (cycles <= mission.timers.missed_fixes)[:, None]
        burns = idle = np.zeros((len(table.nodes), 3))
        limits = np.full(len(table.nodes), self._limit(situation))
        if not mission.actuator.impulsive:
            limits *= np.diff(response.times)[table.nodes]
        # A later burn is aimed with a later fix, and may turn out not to be needed.
        prices = 1.0 + 0.1 * (table.cycle_starts[table.nodes + 1] == 0)
        penalties = np.where(table.cycle_starts == 0, _THIS_CYCLE, _LATER_CYCLES) / self._cycle
        path = self._earlier_path(response, stage)
        first, aim = self._plan is None or self._plan.stage is not stage, None
        if stage is not None:
            aims = Aims(mission, stage, table, response, margins.tubes)
            along = (response.path(start, idle, None) if path is None else path)[::fine]
            if isinstance(stage.place, Ellipse) and table.arrival == table.kept is not None:
                # The entry is chosen once, since a plan that follows its own phase may run away.
                if self._entry is None:
                    free = response.path(start, idle, path)[::fine]
                    self._entry = aims.cheapest_phase(free, limits, _MISS / self._cycle)
                aim = aims.at(self._entry)
            else:
                aim = aims.at(aims.fitted_phase(along))
            penalties = np.append(penalties, _MISS / self._cycle * aim.weights)

        joint = (table.cycle_starts == 0).sum() - 1
        active = np.zeros((len(table.times), margins.columns), dtype=bool)
        sides = burn_sides(mission.actuator, table)
        for attempt in range(_ROUNDS if first else _later_rounds(mission)):
            free = response.path(start, idle, path)[::fine]
            reference = free if path is None else path[::fine]
            rows, columns, clearance = margins.rows(
                free + seen, reference, np.flatnonzero(active.any(axis=0))
            )
            near = 0.0
            if attempt or aim is None:
                fresh = peaks(rows.at(burns)) & ~active[:, columns]
            else:
                # Rows are chosen along the earlier plan, which keeps its way round each zone.
                near = -np.inf if path is None else 2.0 * self._cycle * belief.tube.radii[1]
                fresh = peaks(near - clearance)
            drifting = drifts is not None and drifts.follow(free + seen, reference, burns, near)
            # The first plan needs a second pass for the nonlinear push. Later ones may leave
            # the far future to the next fix.
            urgent = fresh if attempt < 2 else fresh[table.cycle_starts <= joint]
            if attempt > first and not (drifting or (fresh if first else urgent).any()):
                break
            active[:, columns] |= fresh
            points, chosen = np.nonzero(active[:, columns])
            parts = [PlanRows(*(part[points, chosen] for part in rows))]
            groups = [table.cycle_starts[points] + 1]
            if drifts is not None:
                parts.append(drifts.rows)
                groups.append(drifts.cycle_starts + 1)
                limits[drifts.barred] = 0.0
            if aim is not None:
                parts.append(aim.rows(free + seen, reference))
                groups.append(len(table.times) + aim.groups)
            program = PlanRows.joined(parts)
            if len(program.constants) and np.isfinite(program.constants).all():
                found = least_fuel(
                    program, np.concatenate(groups), penalties, prices, limits, sides
                )
                burns = burns if found is None else found
            path = response.path(start, burns, path)
        assert path is not None
        states = response.target + path[::fine] + seen
        return _Plan(
            situation.measurement_time,
            table,
            burns,
            response.fine_times,
            path,
            states,
            mission.target,
            stage,
        )

    def _earlier_path(self, response: Response, stage: Stage | None) -> Array | None:
        """The plan before, if it served the same goal, and a coast from where it ends."""
        plan, times = self._plan, response.fine_times
        if plan is None or plan.stage is not stage or not np.isfinite(plan.path).all():
            return None
        path = np.stack([np.interp(times, plan.fine_times, x) for x in plan.path.T], 1)
        if self._refined:
            # An offset that stood still in inertial axes would sweep through the zones.
            last = max(int(times.searchsorted(plan.fine_times[-1], side="right")) - 1, 0)
            path[last:] = response.coast(path[last], last)
        return path


def _passes(constraint: Constraint) -> bool:
    """Whether this is the zone of a conjunction."""
    return bool(constraint.cuts) and not constraint.drift_time


def _later_rounds(mission: Mission) -> int:
    """The programs for a plan that follows another. The next plan takes up what is left."""
    return round(min(2.0 * mission.ration, _ROUNDS))


def _needs_refining(mission: Mission, settings: GuidanceSettings) -> bool:
    """Whether plans reach far past their goal, or past the plan before and among zones.

    The others keep the plainer model, so that their recordings replay to the bit.
    """
    if settings.waypoints or settings.ellipse:
        return True
    zones = any(isinstance(each.barrier, KeepOut) for each in mission.constraints)
    return zones and settings.goal is None
