"""Every constraint over the tube of an escape (docs/escapes.md, "The constraints")."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces, KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.constraints.steps import StepBounds
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import nanoseconds
from rit_cbf.verifier.escape.drifts import (
    Drifts,
    burn_origins,
    drift_origins,
    drifts,
    missed_origin,
)
from rit_cbf.verifier.escape.plan import Plan
from rit_cbf.verifier.escape.segments import Segments, verlet_count
from rit_cbf.verifier.escape.sweeps import Flowpipe, sweep

_DRIFT_SEGMENTS = 4000
"""About how many segments of drifts are held at a time."""


class Finding(NamedTuple):
    """One constraint over a flowpipe, for the search."""

    placement: Placement
    places: Indices
    swept: StepBounds
    flowpipe: Flowpipe
    drifts: Drifts | None


class Judge:
    """Bounds the constraints of one mission, for plans on one schedule."""

    def __init__(self, mission: Mission, schedule: Schedule) -> None:
        self._mission, self._schedule = mission, schedule
        self._placements: dict[tuple[int, bytes], tuple[Placement, Indices]] = {}

    def bounds(self, plan: Plan, flowpipe: Flowpipe, sizes: Array) -> tuple[Array, list[Finding]]:
        """Bounds on kappa, (segments, rows), for the stages of the flowpipe; -inf beyond those."""
        mission, findings, first_row = self._mission, [], 0
        bounds = np.full((len(plan), len(mission.row_names)), -np.inf)
        for number, constraint in enumerate(mission.constraints):
            rows = bounds[:, first_row : first_row + len(constraint.names)]
            found = (
                self._passive(plan, flowpipe, sizes, number, rows)
                if constraint.drift_time
                else [self._active(flowpipe, number, rows)]
            )
            findings += found
            first_row += len(constraint.names)
        return bounds, findings

    def _active(self, flowpipe: Flowpipe, number: int, bounds: Array) -> Finding:
        placement, places = self._placed(number, flowpipe.segments)
        places = places[:, : len(flowpipe.push)]
        swept = sweep(placement, places, flowpipe)
        bounds[: len(flowpipe.push)] = swept.values.max(axis=0)
        return Finding(placement, places, swept, flowpipe, None)

    def _passive(
        self, plan: Plan, flowpipe: Flowpipe, sizes: Array, number: int, bounds: Array
    ) -> list[Finding]:
        mission = self._mission
        constraint, actuator = mission.constraints[number], mission.actuator
        kinds = [drift_origins(plan, flowpipe, sizes, self._schedule.delay)]
        if actuator.takes_time:
            kinds.append(
                burn_origins(plan, flowpipe, sizes, self._schedule.delays(plan.edges[:-1]))
            )
        if plan.commands[0].any() and (delay := self._schedule.delay_at(int(plan.edges[0]))):
            kinds.append(missed_origin(plan, delay))
        kinds = [kind.until(plan, constraint.last_drift) for kind in kinds]
        grid = _drift_grid(plan, mission, constraint)
        duration = nanoseconds(constraint.drift_time) + actuator.timing_error
        segments_each = 3.0 + 3.2 * constraint.drift_time * math.sqrt(flowpipe.segments.bounds[1])
        batch, findings = max(int(_DRIFT_SEGMENTS / segments_each), 1), []
        for part in (part for kind in kinds for part in kind.batches(batch)):
            found = drifts(plan, flowpipe, part, duration, grid)
            placement, places = self._placed(number, found.flowpipe.segments)
            swept = sweep(placement, places, found.flowpipe)
            swept.values[found.beyond(duration)] = -np.inf
            peaks = swept.values.max(axis=0).reshape(-1, found.length, bounds.shape[1]).max(axis=1)
            for origin, last, peak in zip(part.segments, part.lasts.tolist(), peaks, strict=True):
                served = slice(origin, plan.segment_at(last - 1) + 1)
                bounds[served] = np.maximum(bounds[served], peak)
            findings.append(Finding(placement, places, swept, found.flowpipe, found))
        return findings

    def _placed(self, number: int, segments: Segments) -> tuple[Placement, Indices]:
        """Constraints about one body in one frame share a placement, as do plans on one grid."""
        constraints = self._mission.constraints
        own = constraints[number]
        key = (
            [_setting(each) for each in constraints].index(_setting(own)),
            segments.times.tobytes(),
        )
        if key not in self._placements:
            times, places = np.unique(segments.times, return_inverse=True)
            self._placements[key] = own.place(times), places.reshape(segments.times.shape)
        placement, places = self._placements[key]
        return replace(placement, constraint=own.on_drifts), places


def needs_short_steps(mission: Mission, constraint: Constraint) -> bool:
    """Whether the sag of a long step would matter: for a speed, or about another body."""
    shape = isinstance(constraint.barrier, HalfSpaces | KeepOut | KeepInSphere)
    return not (shape and constraint.anchor is mission.target)


def _drift_grid(plan: Plan, mission: Mission, constraint: Constraint) -> tuple[int, int]:
    """The steps of a drift's segment, and those of the Verlet rule in each."""
    count = max(plan.steps * plan.fine, verlet_count(mission, constraint.drift_time))
    steps = plan.steps if needs_short_steps(mission, constraint) else 5
    return steps, -(-count // steps)


def _setting(constraint: Constraint) -> tuple[object, ...]:
    """All that a constraint's placement depends on."""
    return (
        constraint.anchor,
        constraint.frame,
        constraint.placement_error and vars(constraint.placement_error),
    )
