"""The one place where an escape is accepted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.admissible import Turning
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.tubes import TightTube
from rit_cbf.verifier.escape.axes import keeps_axes, turning_of
from rit_cbf.verifier.escape.cells import Cells
from rit_cbf.verifier.escape.entries import Entry, joined, roomier
from rit_cbf.verifier.escape.findings import Finding, Judge
from rit_cbf.verifier.escape.legs import Legs, Pieces, burn_ends
from rit_cbf.verifier.escape.plan import Outset, Plan
from rit_cbf.verifier.escape.schedule import Schedule, foreseen
from rit_cbf.verifier.escape.sweeps import Sleeve

LIMIT, BUDGET, REGION = "the actuator's limit", "the delta-v budget", "the model's region"


@dataclass(frozen=True, eq=False)
class Escape:
    """A plan that is proved. Only `Prover` makes one.

    Attributes:
        mission: the mission of the proof, with the body fixes of its time.
        entries: by its time, what each leg that can occur is proved to cope with.
        bounds: on kappa in each cell, (cells, rows).
        sizes: the largest command of each cell.
        reaches: how far the truth can be from the reference in each cell (m).
        delays: how long each cell's impulse may be held up (ns).
        fix_due: the next fix (ns), from which follow all schedules that the proof covers.
    """

    plan: Plan
    mission: Mission
    entries: Mapping[int, Entry]
    bounds: Array
    sizes: Array
    reaches: Array
    delays: Indices
    fix_due: int

    @property
    def fuel(self) -> float:
        """The delta-v of the worst case (m/s)."""
        return self.plan.delta_v(self.sizes, impulsive=self.mission.actuator.impulsive)


@dataclass(eq=False)
class Review:
    """What the verifier found in a plan. All but `escape` is for the search.

    Attributes:
        obstacle: the row, or in words what else, that stands in the way.
        time: from when that row is broken (ns).
        feedback: for each cell that was looked at, the most that feedback adds to its command.
        fuel: the delta-v of the worst case, to the end of the plan.
        bounds: on kappa in each cell, (cells, rows).
        turning: the frame of the axes' limits in those cells, if there are any.
    """

    escape: Escape | None = None
    obstacle: int | str | None = None
    time: int | None = None
    cells: Cells | None = None
    gaps: Array = field(default_factory=lambda: np.zeros((0, 6)))
    findings: list[Finding] = field(default_factory=list)
    feedback: Array = field(default_factory=lambda: np.zeros(0))
    fuel: float = math.inf
    turning: Turning | None = None
    bounds: Array = field(default_factory=lambda: np.zeros((0, 0)))


class _Carried(NamedTuple):
    """The legs that were carried anew, and the time from which the earlier proof serves too.

    `entries` has those of the legs that these lead to, as well as their own.
    """

    pieces: list[Pieces]
    entries: dict[int, Entry]
    inherited: int | None


class Prover:
    """Proves plans from one outset. An `earlier` escape serves where a plan joins it."""

    def __init__(self, outset: Outset, earlier: Escape | None = None) -> None:
        self.outset, self.schedule = outset, Schedule(outset)
        self._earlier = earlier if earlier and _still_serves(earlier, outset) else None
        self._constraints = Judge(outset.mission, self.schedule)

    def review(self, plan: Plan) -> Review:
        """Prove the plan, or find what stands in its way."""
        if fault := self.schedule.fault(plan):
            return Review(obstacle=fault)
        if self.outset.mission.actuator.takes_time and self.outset.belief.stake:
            return Review(obstacle="a burn is under way")
        same_from = plan.same_from(self._earlier.plan) if self._earlier else int(plan.edges[-1])
        ahead = 3 * self.outset.mission.timers.max_measurement_interval
        ahead = max(ahead, 3 * int(np.diff(plan.starts[:9]).max(initial=0)))
        while True:
            count = min(plan.cell_at(same_from + ahead) + 1, len(plan))
            cells, gaps = self.cells(plan, count)
            carried = self._carry(
                plan, Legs(self.outset, self.schedule, plan, cells, gaps), count, same_from
            )
            if isinstance(carried, str):
                return Review(obstacle=carried)
            if carried is not None:
                return replace(self._judge(plan, cells, carried), gaps=gaps)
            ahead *= 4

    def cells(self, plan: Plan, count: int) -> tuple[Cells, Array]:
        """The first cells of a plan, and how far each ends from the start of the next."""
        starts = plan.states[: count + 1] + self.outset.origins(
            plan.edges[: min(count + 1, len(plan))]
        )
        commands, fired = plan.commands[:count], starts[:count].copy()
        if self.outset.mission.actuator.impulsive:
            fired[:, 3:], commands = fired[:, 3:] + commands, np.zeros_like(commands)
        edges = plan.edges[:count], plan.edges[1 : count + 1]
        cells = Cells(self.outset.mission, edges, fired, commands, (plan.steps, plan.fine))
        gaps = np.zeros((count, 6))
        gaps[: len(starts) - 1] = cells.path[-1, : len(starts) - 1] - starts[1:]
        return cells, gaps

    def _first_entry(self, plan: Plan) -> Entry:
        belief = self.outset.belief
        offset = belief.state - self.outset.origins(plan.edges[:1])[0] - plan.states[0]
        tube = belief.tube if isinstance(belief.tube, TightTube) else TightTube(*belief.tube.radii)
        return Entry(np.concatenate((tube.shapes, [np.outer(offset, offset)])))

    def _carry(self, plan: Plan, legs: Legs, count: int, same_from: int) -> _Carried | str | None:
        """Carry each leg that can occur, in order. None if that takes more than `count` cells."""
        known = self._earlier.entries if self._earlier else {}
        waiting = {int(plan.edges[0]): [self._first_entry(plan)]}
        carried, inherited = _Carried([], {}, None), None
        while waiting:
            time = min(waiting)
            arrivals, proved = waiting.pop(time), known.get(time) if time >= same_from else None
            entry = arrivals[0]
            if carried.pieces:
                if plan.patience:
                    entry = joined(arrivals, legs.time_scale)
                if proved is not None and proved.holds(entry):
                    # The estimate's error has been bounded anew only for fixes of this age.
                    carried.entries[time] = replace(proved, age=entry.age)
                    inherited = time if inherited is None else inherited
                    continue
                if proved is not None and inherited is not None:
                    entry = joined([entry, proved], legs.time_scale)
                entry = carried.entries[time] = roomier(entry, legs.time_scale)
            exits, last = self._exits(plan, time)
            if last > count:
                return None
            ends = [plan.cell_at(each) for each in exits]
            pieces, leaving, straightened = legs.carry(
                entry, plan.cell_at(time), sorted({*ends, last})
            )
            if straightened:
                carried.entries[time] = replace(entry, straightened=True)
            carried.pieces.append(pieces)
            if not np.isfinite(pieces.radii[-1]).all():
                return REGION
            for each, end, shapes in zip(exits, ends, leaving, strict=False):
                if (age := self._age(plan, time, each)) is None:
                    return "a leg needs a fix that is not sure to come"
                error = legs.estimate_error(pieces, end, age)
                waiting.setdefault(each, []).append(Entry(shapes, error, age))
        return carried._replace(inherited=inherited)

    def _age(self, plan: Plan, before: int, time: int) -> int | None:
        """How old the fix of the leg at `time` can be; None if older than the leg at `before`."""
        age, actuator = self.schedule.age(time), self.outset.mission.actuator
        if before > plan.edges[0]:
            age = self.schedule.waiting_age(plan.patience) if plan.patience else age
            # A hold from before that leg may end late. Only the outset knows its stake.
            before += 0 if actuator.impulsive else actuator.timing_error
        return None if age is None or time - age < before else age

    def _exits(self, plan: Plan, time: int) -> tuple[list[int], int]:
        """The times at which the next leg can begin, and the cell before which this one ends."""
        starts = plan.starts
        if not plan.patience or time == plan.edges[0]:
            exits = starts[starts.searchsorted(time, side="right") :][:1].tolist()
            return exits, plan.cell_at(exits[0]) if exits else len(plan)
        shortest, longest = self.schedule.gaps(plan.patience)
        exits = starts[(starts >= time + shortest) & (starts <= time + longest)].tolist()
        if not exits or time + longest >= starts[-1]:
            return exits, len(plan)
        return exits, plan.cell_at(exits[-1])

    def _judge(self, plan: Plan, cells: Cells, carried: _Carried) -> Review:
        mission = self.outset.mission
        sleeve, feedback, largest = _sleeve(mission, cells, carried)
        bounds, findings = self._constraints.bounds(plan, sleeve, largest)
        sizes, reaches = np.zeros((2, len(plan)))
        sizes[: len(largest)], reaches[: len(largest)] = largest, sleeve.radii[:, 0]
        delays, due = self.schedule.delays(plan.edges[:-1]), self.outset.fix_due
        escape = Escape(plan, mission, carried.entries, bounds, sizes, reaches, delays, due)
        if self._earlier is not None and carried.inherited is not None:
            escape = _continued(escape, self._earlier, carried.inherited)
        review = Review(cells=cells, findings=findings, feedback=feedback, fuel=escape.fuel)
        review.bounds = escape.bounds
        if sleeve.field == math.inf:
            return replace(review, obstacle=REGION)
        review.obstacle, review.time = self._obstacle(escape, review.fuel)
        if (axes := mission.actuator.axes) is not None:
            review.turning = turning_of(axes, mission, plan, delays[: len(feedback)])
            if review.obstacle is None and not keeps_axes(axes, review.turning, plan, feedback):
                review.obstacle = LIMIT
        if review.obstacle is None and _leg_within_burn(mission, plan, largest, delays):
            review.obstacle = "a leg begins within a burn"
        if review.obstacle is None:
            plan.freeze(carried.entries)
            review.escape = escape
        return review

    def _obstacle(self, escape: Escape, fuel: float) -> tuple[int | str | None, int | None]:
        """What an escape's own bounds break, if anything; and for a row, from when."""
        mission, edges = self.outset.mission, escape.plan.edges
        if len(broken := np.flatnonzero(~(escape.bounds <= 0.0).all(axis=1))):
            return int(escape.bounds[broken[0]].argmax()), int(edges[broken[0]])
        if not escape.sizes.max() <= mission.actuator.limit:
            return LIMIT, None
        if not fuel <= self.outset.budget:
            return BUDGET, None
        if (
            edges[-1]
            < mission.duration + mission.timers.input_delay + mission.timers.longest_horizon
        ):
            return "it ends before the flight does", None
        return None, None


def obstacle_text(mission: Mission, obstacle: int | str | None) -> str:
    """What stood in the way of an escape, in words."""
    if isinstance(obstacle, int):
        return f"the constraint {mission.row_names[obstacle]!r} stands in the way"
    if obstacle in (LIMIT, BUDGET):
        return f"{obstacle} stands in the way"
    return (
        "the tube grows beyond the model's region"
        if obstacle == REGION
        else obstacle or "no plan fits the timers"
    )


def _leg_within_burn(mission: Mission, plan: Plan, sizes: Array, delays: Indices) -> bool:
    """Whether a leg may begin before a burn of the first cells has ended."""
    if not mission.actuator.takes_time:
        return False
    begins, starts = plan.edges[: len(sizes)], plan.starts
    ends = burn_ends(mission.actuator, begins + delays[: len(sizes)], sizes)
    return bool(
        (starts.searchsorted(begins, "right") < starts.searchsorted(ends))[sizes > 0.0].any()
    )


def _still_serves(earlier: Escape, outset: Outset) -> bool:
    """Whether a proof was made for these body fixes, and for every schedule that can now come."""
    timers = outset.mission.timers
    return earlier.mission is outset.mission and foreseen(timers, earlier.fix_due, outset.fix_due)


def _continued(escape: Escape, earlier: Escape, time: int) -> Escape:
    """An escape whose legs from `time` on may also be those of the earlier one."""
    rest = escape.plan.cell_at(time) - len(escape.plan)
    escape.bounds[rest:] = np.maximum(escape.bounds[rest:], earlier.bounds[rest:])
    escape.sizes[rest:] = np.maximum(escape.sizes[rest:], earlier.sizes[rest:])
    escape.reaches[rest:] = np.maximum(escape.reaches[rest:], earlier.reaches[rest:])
    escape.delays[rest:] = np.minimum(escape.delays[rest:], earlier.delays[rest:])
    later = {start: entry for start, entry in earlier.entries.items() if start >= time}
    return replace(escape, entries={**later, **escape.entries})


def _sleeve(mission: Mission, cells: Cells, carried: _Carried) -> tuple[Sleeve, Array, Array]:
    """The pieces of all legs, by cell; with the most feedback and the largest command in each."""
    legs = carried.pieces
    count = max(int(leg.cells[-1]) for leg in legs) + 1
    cases = np.bincount(np.concatenate([leg.cells for leg in legs]), minlength=count)
    shapes = np.zeros((count, cases.max(), max(leg.shapes.shape[1] for leg in legs), 9, 9))
    radii, balls, bends = np.zeros((3, count, 2))
    unknown, feedback, sizes, filled = *np.zeros((3, count)), np.zeros(count, dtype=int)
    for leg in legs:
        part = slice(leg.cells[0], leg.cells[-1] + 1)
        shapes[leg.cells, filled[part], : leg.shapes.shape[1]] = leg.shapes
        filled[part] += 1
        for most, own in zip((radii, unknown, balls, bends, feedback, sizes), leg[2:], strict=True):
            most[part] = np.maximum(most[part], own)
    push = unknown + (cells.thrusts[:count] + feedback) * (not mission.actuator.impulsive)
    # The estimate's own path must keep to the region too.
    error = max((entry.error[0] for entry in carried.entries.values()), default=0.0)
    sleeve = Sleeve(
        cells, shapes, radii, unknown, balls, bends, push, cells.field(radii[:, 0] + error)
    )
    return sleeve, feedback, sizes
