"""The one place where an escape is accepted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces, KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.timers import nanoseconds
from rit_cbf.tubes import TightTube, ellipsoids
from rit_cbf.verifier.escape.cells import Cells
from rit_cbf.verifier.escape.drifts import Drifts, drift_origins, drifts
from rit_cbf.verifier.escape.legs import Entry, Legs, Pieces
from rit_cbf.verifier.escape.plan import Outset, Plan
from rit_cbf.verifier.escape.schedule import Schedule
from rit_cbf.verifier.escape.sweeps import Sleeve, Swept, sweep

LIMIT, BUDGET, REGION = "the actuator's limit", "the delta-v budget", "the model's region"
_SLACK = 0.005
"""Each leg is proved for an entry this much larger, so that a later escape can fit into it."""
_DRIFT_CELLS = 4000
"""About how many cells of drifts are held at a time."""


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
    """

    plan: Plan
    mission: Mission
    entries: Mapping[int, Entry]
    bounds: Array
    sizes: Array
    reaches: Array
    delays: Indices


class Finding(NamedTuple):
    """One constraint over a sleeve, for the search."""

    first_row: int
    placement: Placement
    places: Indices
    swept: Swept
    sleeve: Sleeve
    drifts: Drifts | None


@dataclass(eq=False)
class Review:
    """What the verifier found in a plan. All but `escape` is for the search.

    Attributes:
        obstacle: the row, or in words what else, that stands in the way.
        time: from when that row is broken (ns).
        feedback: for each cell that was looked at, the most that feedback adds to its command.
        fuel: the delta-v of the worst case, to the end of the plan.
    """

    escape: Escape | None = None
    obstacle: int | str | None = None
    time: int | None = None
    cells: Cells | None = None
    gaps: Array = field(default_factory=lambda: np.zeros((0, 6)))
    findings: list[Finding] = field(default_factory=list)
    feedback: Array = field(default_factory=lambda: np.zeros(0))
    fuel: float = math.inf


class _Carried(NamedTuple):
    """The legs that were carried anew, and the time from which the earlier proof serves too."""

    pieces: list[Pieces]
    entries: dict[int, Entry]
    inherited: int | None


class Prover:
    """Proves plans from one outset. An `earlier` escape serves where a plan joins it."""

    def __init__(self, outset: Outset, earlier: Escape | None = None) -> None:
        self.outset, self.schedule = outset, Schedule(outset)
        self._earlier = earlier if earlier and earlier.mission is outset.mission else None
        self._placements: dict[tuple[int, bytes], tuple[Placement, Indices]] = {}

    def review(self, plan: Plan) -> Review:
        """Prove the plan, or find what stands in its way."""
        if fault := self.schedule.fault(plan):
            return Review(obstacle=fault)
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
                    entry = _joined(arrivals, legs.time_scale)
                if proved is not None and proved.holds(entry):
                    inherited = time if inherited is None else inherited
                    continue
                if proved is not None and inherited is not None:
                    entry = _joined([entry, proved], legs.time_scale)
                entry = carried.entries[time] = _roomier(entry, legs.time_scale)
            exits, last = self._exits(plan, time)
            ends = [plan.cell_at(each) for each in exits]
            if last > count:
                return None
            pieces, leaving = legs.carry(
                entry, plan.cell_at(time), [*ends, *[last] * (last not in ends)]
            )
            carried.pieces.append(pieces)
            if not np.isfinite(pieces.radii[-1]).all():
                return REGION
            for each, end, shapes in zip(exits, ends, leaving, strict=False):
                age = self.schedule.age(each)
                if plan.patience and len(carried.pieces) > 1:
                    age = self.schedule.waiting_age(plan.patience)
                if age is None or each - age < time:
                    return "a leg needs a fix that is not sure to come"
                error = legs.estimate_error(pieces, end, age)
                waiting.setdefault(each, []).append(Entry(shapes, error, age))
        return carried._replace(inherited=inherited)

    def _exits(self, plan: Plan, time: int) -> tuple[list[int], int]:
        """The times at which the next leg can begin, and the cell before which this one ends."""
        starts = plan.starts
        if not plan.patience or time == plan.edges[0]:
            exits = starts[starts.searchsorted(time, side="right") :][:1].tolist()
            return exits, plan.cell_at(exits[0]) if exits else len(plan)
        shortest, longest = self.schedule.gaps(plan.patience)
        exits = starts[(starts >= time + shortest) & (starts <= time + longest)].tolist()
        if not exits or time + longest > starts[-1]:
            return exits, len(plan)
        return exits, plan.cell_at(exits[-1])

    def _judge(self, plan: Plan, cells: Cells, carried: _Carried) -> Review:
        mission, actuator = self.outset.mission, self.outset.mission.actuator
        sleeve, feedback, largest = _sleeve(mission, cells, carried)
        count = len(feedback)
        review = Review(cells=cells, feedback=feedback)
        bounds = np.full((len(plan), len(mission.row_names)), -np.inf)
        sizes, reaches = np.zeros((2, len(plan)))
        sizes[:count], reaches[:count], entries = largest, sleeve.radii[:, 0], carried.entries
        first_row, delays = 0, self.schedule.delays(plan.edges[:-1])
        for number, constraint in enumerate(mission.constraints):
            rows = bounds[:, first_row : first_row + len(constraint.names)]
            found = (
                self._passive(plan, sleeve, largest, number, rows)
                if constraint.drift_time
                else [self._active(sleeve, number, rows)]
            )
            review.findings += [finding._replace(first_row=first_row) for finding in found]
            first_row += len(constraint.names)

        if self._earlier is not None and carried.inherited is not None:
            rest, earlier = plan.cell_at(carried.inherited) - len(plan), self._earlier
            for own, other in (
                (bounds, earlier.bounds),
                (sizes, earlier.sizes),
                (reaches, earlier.reaches),
            ):
                own[rest:] = np.maximum(own[rest:], other[rest:])
            delays[rest:] = np.minimum(delays[rest:], earlier.delays[rest:])
            entries = {
                t: each for t, each in earlier.entries.items() if t >= carried.inherited
            } | entries
        review.fuel = float(sizes.sum() if actuator.impulsive else sizes @ plan.spans)
        broken = np.flatnonzero((bounds > 0.0).any(axis=1))
        if sleeve.field == math.inf:
            review.obstacle = REGION
        elif len(broken):
            review.obstacle, review.time = (
                int(bounds[broken[0]].argmax()),
                int(plan.edges[broken[0]]),
            )
        elif not sizes.max() <= actuator.limit:
            review.obstacle = LIMIT
        elif not review.fuel <= self.outset.budget:
            review.obstacle = BUDGET
        else:
            review.escape = Escape(plan, mission, entries, bounds, sizes, reaches, delays)
        return review

    def _active(self, sleeve: Sleeve, number: int, bounds: Array) -> Finding:
        placement, places = self._placed(number, sleeve.cells)
        places = places[:, : len(sleeve.push)]
        swept = sweep(placement, places, sleeve)
        bounds[: len(sleeve.push)] = swept.values.max(axis=0)
        return Finding(0, placement, places, swept, sleeve, None)

    def _passive(
        self, plan: Plan, sleeve: Sleeve, sizes: Array, number: int, bounds: Array
    ) -> list[Finding]:
        mission = self.outset.mission
        constraint, actuator, count = mission.constraints[number], mission.actuator, len(sizes)
        origins, lasts = drift_origins(
            plan, count, self.schedule.delay, impulsive=actuator.impulsive
        )
        extra = np.zeros(count)
        if not actuator.impulsive:
            errors = np.array([actuator.error(size) for size in sizes.tolist()])
            extra = sleeve.push - sleeve.unknown - 0.5 * sleeve.cells.thrusts[:count] + errors
        duration = nanoseconds(constraint.drift_time) + actuator.timing_error
        grid = (
            (plan.steps, plan.fine)
            if needs_short_steps(mission, constraint)
            else (5, -(-plan.steps * plan.fine // 5))
        )
        batch = max(
            int(
                _DRIFT_CELLS
                / (3.0 + 3.2 * constraint.drift_time * math.sqrt(sleeve.cells.bounds[1]))
            ),
            1,
        )
        findings = []
        for first in range(0, len(origins), batch):
            part = slice(first, first + batch)
            found = drifts(plan, sleeve, extra, origins[part], lasts[part], duration, grid)
            placement, places = self._placed(number, found.sleeve.cells)
            swept = sweep(placement, places, found.sleeve)
            over = (
                found.sleeve.cells.times[:-1]
                > np.repeat(found.lasts, found.length) + duration / 1e9
            )
            swept.values[over] = -np.inf
            peaks = (
                swept.values.max(axis=0).reshape(len(found.origins), found.length, -1).max(axis=1)
            )
            for origin, last, peak in zip(
                found.origins.tolist(), lasts[part].tolist(), peaks, strict=True
            ):
                served = slice(origin, plan.cell_at(last - 1) + 1)
                bounds[served] = np.maximum(bounds[served], peak)
            findings.append(Finding(0, placement, places, swept, found.sleeve, found))
        return findings

    def _placed(self, number: int, cells: Cells) -> tuple[Placement, Indices]:
        """Constraints about one body in one frame share a placement, as do plans on one grid."""
        constraints = self.outset.mission.constraints
        own = constraints[number]
        twin = next(
            i
            for i, each in enumerate(constraints)
            if (each.anchor, each.frame) == (own.anchor, own.frame)
        )
        key = twin, cells.times.tobytes()
        if key not in self._placements:
            times, places = np.unique(cells.times, return_inverse=True)
            self._placements[key] = own.place(times), places.reshape(cells.times.shape)
        placement, places = self._placements[key]
        return replace(placement, constraint=own), places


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


def needs_short_steps(mission: Mission, constraint: Constraint) -> bool:
    """Whether the sag of a long step would matter: for a speed, or about another body."""
    shape = isinstance(constraint.barrier, HalfSpaces | KeepOut | KeepInSphere)
    return not (shape and constraint.anchor is mission.target)


def _joined(entries: list[Entry], time_scale: float) -> Entry:
    """One entry that holds each of several."""
    each = np.array([ellipsoids.merged(entry.shapes, time_scale) for entry in entries])
    position, velocity = (max(entry.error[index] for entry in entries) for index in (0, 1))
    return Entry(
        ellipsoids.united(each, time_scale)[None],
        (position, velocity),
        max(entry.age for entry in entries),
    )


def _roomier(entry: Entry, time_scale: float) -> Entry:
    """The entry with `_SLACK`, and no flat ellipsoid, which nothing but itself would fit into."""
    sizes = ellipsoids.sizes(entry.shapes, time_scale)
    floor = (_SLACK * sizes) ** 2 + (0.05 * _SLACK * sizes.sum() + 1e-12) ** 2
    ball = time_scale**2 * ellipsoids.POSITION + ellipsoids.VELOCITY
    shapes = (1.0 + _SLACK) ** 2 * entry.shapes + floor[:, None, None] * ball
    return Entry(
        shapes, ((1.0 + _SLACK) * entry.error[0], (1.0 + _SLACK) * entry.error[1]), entry.age
    )


def _sleeve(mission: Mission, cells: Cells, carried: _Carried) -> tuple[Sleeve, Array, Array]:
    """The pieces of all legs, by cell; with the most feedback and the largest command in each."""
    legs = carried.pieces
    count = max(int(leg.cells[-1]) for leg in legs) + 1
    cases = np.bincount(np.concatenate([leg.cells for leg in legs]), minlength=count)
    shapes = np.zeros((count, cases.max(), max(leg.shapes.shape[1] for leg in legs), 9, 9))
    radii, balls = np.zeros((2, count, 2))
    unknown, feedback, sizes, filled = *np.zeros((3, count)), np.zeros(count, dtype=int)
    for leg in legs:
        part = slice(leg.cells[0], leg.cells[-1] + 1)
        shapes[leg.cells, filled[part], : leg.shapes.shape[1]] = leg.shapes
        filled[part] += 1
        for most, own in zip((radii, unknown, balls, feedback, sizes), leg[2:], strict=True):
            most[part] = np.maximum(most[part], own)
    push = unknown + (cells.thrusts[:count] + feedback) * (not mission.actuator.impulsive)
    # The estimate's own path must keep to the region too.
    error = max((entry.error[0] for entry in carried.entries.values()), default=0.0)
    sleeve = Sleeve(cells, shapes, radii, unknown, balls, push, cells.field(radii[:, 0] + error))
    return sleeve, feedback, sizes
