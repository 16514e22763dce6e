"""An escape as the search proposes it, and the instant from which it must hold."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.tubes.prediction import Belief

NO_BURN = -1


@dataclass(frozen=True, eq=False)
class Plan:
    """A reference path on a row of cells, with feedback about it. Nothing in it is trusted.

    Attributes:
        edges: the times (ns) between which the cells lie, (cells + 1,).
        burns: for each cell, the time at which its burn begins, or `NO_BURN`. An impulse acts at
            the start of its cell. Thrust lasts through it.
        commands: the reference's impulse or thrust in each cell, (cells, 3).
        states: the reference at the start of each cell, before its impulse, in the coordinates of
            the fixes. A cell need not end exactly where the next begins.
        gains: by the time at which a leg may begin, (n, 3, 6): what each of its first n cells adds
            to its command for each unit of the estimate's offset from the reference at that time.
        patience: zero if a leg begins at each of those times. Otherwise one begins at the first of
            them after each fix, and they are at most this far apart (ns).
        freedom: how far each thrust of the first burn may be from the reference's.
        steps: the steps of a cell, at whose ends the constraints are evaluated.
        fine: the steps of the Verlet rule in each of those.
        tuning: how the search chose the gains; the verifier has no use for it.
    """

    edges: Indices
    burns: Indices
    commands: Array
    states: Array
    gains: Mapping[int, Array]
    patience: int = 0
    freedom: float = 0.0
    steps: int = 5
    fine: int = 4
    tuning: tuple[float, float, float] = (1.0, 0.0, 0.0)

    def __len__(self) -> int:
        return len(self.burns)

    @cached_property
    def starts(self) -> Indices:
        """The times at which a leg with feedback may begin, in order."""
        return np.array(sorted(self.gains), dtype=np.int64)

    @cached_property
    def spans(self) -> Array:
        """The length of each cell (s)."""
        return np.diff(self.edges) / 1e9

    @property
    def well_formed(self) -> bool:
        """Whether the arrays fit one another, and each setting is in its range."""
        count = len(self)
        shapes = self.edges.shape, self.burns.shape, self.commands.shape, self.states.shape
        return (
            shapes == ((count + 1,), (count,), (count, 3), (count, 6))
            and self.edges.dtype == self.burns.dtype == np.int64
            and min(count, self.steps, self.fine) > 0
            and self.patience >= 0
            and 0.0 <= self.freedom < math.inf
        )

    def delta_v(self, sizes: Array, *, impulsive: bool) -> float:
        """What commands of these sizes, one for each cell, use together (m/s)."""
        return float(sizes.sum() if impulsive else sizes @ self.spans)

    def freeze(self, legs: Iterable[int]) -> None:
        """Refuse any later change to the reference, or to the gains of these legs."""
        for array in (self.edges, self.burns, self.commands, self.states):
            array.flags.writeable = False
        for time in legs:
            self.gains[time].flags.writeable = False

    def cell_at(self, time: int) -> int:
        """The cell that holds `time`; one past the last from the end on."""
        return int(self.edges.searchsorted(time, side="right")) - 1

    def same_from(self, other: "Plan") -> int:
        """The time from which both plans are the same in every respect."""
        count = min(len(self), len(other))
        if (self.edges[-1], self.patience) != (other.edges[-1], other.patience):
            return int(self.edges[-1])
        same = self.edges[-count - 1 : -1] == other.edges[-count - 1 : -1]
        same &= self.burns[-count:] == other.burns[-count:]
        same &= (self.commands[-count:] == other.commands[-count:]).all(axis=1)
        same &= (self.states[-count:] == other.states[-count:]).all(axis=1)
        first = int(self.edges[-1 - int(np.argmin(np.append(same[::-1], False)))])
        changed = (
            time + 1
            for time in self.gains.keys() | other.gains.keys()
            if self.gains.get(time) is not other.gains.get(time)
        )
        # No feedback or freedom of the first burn may reach into what is taken over.
        leads = (
            int(plan.edges[1:][plan.burns == plan.edges[0]].max(initial=0))
            for plan in (self, other)
        )
        return max(first, *changed, *leads)


@dataclass(frozen=True, eq=False)
class Outset:
    """All that is known at the execution time at which an escape begins.

    Attributes:
        belief: about the mission's own target, if fixes are relative.
        fix_due: when the next fix is due (ns).
        rested: the first time at which the dwell time allows an impulse (ns).
        budget: the delta-v that is left (m/s).
    """

    mission: Mission
    belief: Belief
    fix_due: int
    rested: int
    budget: float

    def origins(self, times: Indices) -> Array:
        """The inertial states (N, 6) that the fixes are relative to."""
        if not self.mission.station.relative:
            return np.zeros((len(times), 6))
        return self.mission.target.states(times / 1e9)[:, 0]
