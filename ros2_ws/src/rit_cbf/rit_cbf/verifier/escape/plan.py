"""An escape as the search proposes it, and the instant from which it must hold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import index

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices, sealed_array
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import FOREVER
from rit_cbf.tubes.prediction import Belief

NO_BURN = -1
_LATEST = 2**62
"""No time of a plan is this far from zero (ns), so that no sum or difference of two overflows."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A reference path on a row of segments, with feedback about it. Nothing in it is trusted.

    Attributes:
        edges: the times (ns) between which the segments lie, (segments + 1,).
        burns: for each segment, the time at which its burn begins, or `NO_BURN`. An impulse acts at
            the start of its segment. Thrust lasts through it.
        commands: the reference's impulse or thrust in each segment, (segments, 3).
        states: the reference as each segment begins, before its impulse, in the coordinates of
            the fixes. A segment need not end exactly where the next begins.
        gains: by the time at which a stage may begin, (n, 3, 6): what its first n segments each add
            to their command for each unit of the estimate's offset from the reference at that time.
        patience: zero if a stage begins at each of those times. Otherwise it begins at the first of
            them after each fix, which is at most this long after the fix must arrive (ns).
        tolerance: how far each thrust of the first burn may be from the reference's.
        steps: the steps of a segment, at whose ends the constraints are evaluated.
        fine: the steps of the Verlet rule in each of those.
        tuning: how the search chose the gains; the verifier has no use for it.
        cycle: the start of the stage that is flown again and again, and until when (ns).
    """

    edges: Indices
    burns: Indices
    commands: Array
    states: Array
    gains: Mapping[int, Array]
    patience: int = 0
    tolerance: float = 0.0
    steps: int = 5
    fine: int = 4
    tuning: tuple[float, float, float] = (1.0, 0.0, 0.0)
    cycle: tuple[int, int] | None = None

    def __len__(self) -> int:
        return len(self.burns)

    @cached_property
    def starts(self) -> Indices:
        """The times at which a stage with feedback may begin, in order."""
        return np.array(sorted(self.gains), dtype=np.int64)

    @cached_property
    def spans(self) -> Array:
        """The length of each segment (s)."""
        return np.diff(self.edges) / 1e9

    @property
    def end(self) -> int:
        """The time that it reaches (ns)."""
        return self.cycle[1] if self.cycle else int(self.edges[-1])

    @property
    def well_formed(self) -> bool:
        """Whether the arrays fit one another, and each setting is in its range."""
        count = len(self)
        shapes = self.edges.shape, self.burns.shape, self.commands.shape, self.states.shape
        return (
            shapes == ((count + 1,), (count,), (count, 3), (count, 6))
            and self.edges.dtype == self.burns.dtype == np.int64
            and all(each.shape[1:] == (3, 6) for each in self.gains.values())
            and min(count, self.steps, self.fine) > 0
            and -_LATEST < self.edges.min() <= self.edges.max() < _LATEST
            and self.patience >= 0
            and 0.0 <= self.tolerance < math.inf
            and (self.cycle is None or (self.cycle[0] in self.gains and self.end <= FOREVER))
        )

    @property
    def planar(self) -> bool:
        """Whether it commands nothing along z for any estimate in the xy plane."""
        lifts = (each[:, 2, [0, 1, 3, 4]] for each in self.gains.values())
        return not any(each.any() for each in (self.commands[:, 2], self.states[:, 2::3], *lifts))

    def delta_v(self, sizes: Array, *, impulsive: bool) -> float:
        """What commands of these sizes, one for each segment, use together (m/s)."""
        return float(sizes.sum() if impulsive else sizes @ self.spans)

    def segment_at(self, time: int) -> int:
        """The segment that holds `time`; one past the last from the end on."""
        return int(self.edges.searchsorted(time, side="right")) - 1

    def moved(self, by: int) -> "Plan":
        """The same so much later (ns)."""
        return replace(
            self,
            edges=self.edges + by,
            burns=np.where(self.burns == NO_BURN, NO_BURN, self.burns + by),
            gains={time + by: gains for time, gains in self.gains.items()},
        )

    def same_from(self, other: "Plan") -> int:
        """The time from which both plans are the same in every respect."""
        count = min(len(self), len(other))
        own, others = ((each.edges[-1], each.patience, each.cycle) for each in (self, other))
        if own != others:
            return int(self.edges[-1])
        same = self.edges[-count - 1 : -1] == other.edges[-count - 1 : -1]
        same &= self.burns[-count:] == other.burns[-count:]
        same &= (self.commands[-count:] == other.commands[-count:]).all(axis=1)
        same &= (self.states[-count:] == other.states[-count:]).all(axis=1)
        first = int(self.edges[-1 - int(np.argmin(np.append(same[::-1], False)))])
        changed = (
            time + 1
            for time in self.gains.keys() | other.gains.keys()
            if not _identical(self.gains.get(time), other.gains.get(time))
        )
        # No feedback or input tolerance of the first burn may reach into what is taken over.
        commitments = (
            int(plan.edges[1:][plan.burns == plan.edges[0]].max(initial=0))
            for plan in (self, other)
        )
        return max(first, *changed, *commitments)


def _identical(own: Array | None, other: Array | None) -> bool:
    return own is not None and other is not None and own.tobytes() == other.tobytes()


def sealed(plan: Plan) -> Plan:
    """A read-only copy of plain numbers. It shares no array, whose shape could still be set."""
    return Plan(
        sealed_array(plan.edges, np.int64),
        sealed_array(plan.burns, np.int64),
        sealed_array(plan.commands, float),
        sealed_array(plan.states, float),
        {index(time): sealed_array(gains, float) for time, gains in plan.gains.items()},
        index(plan.patience),
        float(plan.tolerance),
        index(plan.steps),
        index(plan.fine),
        plan.tuning,
        None if plan.cycle is None else (index(plan.cycle[0]), index(plan.cycle[1])),
    )


@dataclass(frozen=True, eq=False)
class InitialSet:
    """All that is known at the execution time at which an escape begins.

    Attributes:
        belief: about the mission's own target, if fixes are relative.
        fix_due: when the next fix is due (ns).
        rested: the first time at which the dwell time allows an impulse (ns).
        budget: the delta-v that is left (m/s).
        axes: what turns a command into the mission's axes now, if those are aligned.
    """

    mission: Mission
    belief: Belief
    fix_due: int
    rested: int
    budget: float
    axes: Array | None = None

    @property
    def least_end(self) -> int:
        """How far an escape from here must reach (ns)."""
        return self.mission.least_end(self.belief.time)

    @cached_property
    def schedule(self) -> Schedule:
        """When fixes and burns can come from here on."""
        return Schedule(self.mission.timers, self.fix_due, self.mission.actuator.impulsive)

    def origins(self, times: Indices) -> Array:
        """The inertial states (N, 6) that the fixes are relative to."""
        if not self.mission.station.relative:
            return np.zeros((len(times), 6))
        return self.mission.target.states(times / 1e9)[:, 0]
