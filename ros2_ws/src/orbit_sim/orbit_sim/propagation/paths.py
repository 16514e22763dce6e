"""The path of a body that nobody steers, worked out as far ahead as is asked."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from orbit_sim.propagation.motion import SUBSTEP_ANGLE, Motion, State, Vector, accumulate
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.timers import SECOND, nanoseconds, seconds
from rit_cbf.scenario.ephemerides import RecordedPath

Forces = Callable[[float, float, State], Vector]
"""The push to hold for a substep, from its start (s), its length (s) and its first state."""

_BLOCK = 64
"""About how many substeps share one length."""
_JUMP = 1_000_000
"""A recorded impulse is flown as a burn of this length (ns)."""


def substeps(start: int, length: int, rate: float, angle: float = SUBSTEP_ANGLE) -> list[int]:
    """The end (ns) of each of the equal steps, of at most `angle`, that fill `length`."""
    steps = max(math.ceil(rate * seconds(length) / angle), 1)
    return [start + length * step // steps for step in range(1, steps + 1)]


@dataclass(frozen=True)
class Grid:
    """Nodes at each multiple of `period` and each of `breaks` (ns), and at most `angle` apart."""

    period: int
    breaks: tuple[int, ...] = ()
    angle: float = SUBSTEP_ANGLE


class FlownPath:
    """States at nodes, and between two nodes a constant push on top of the model's field.

    It is integrated just as the chaser is, so that the integrator's error is common to both. The
    result at a time does not depend on what was asked before.
    """

    def __init__(
        self, motion: Motion, forces: Forces, start: tuple[int, State], grid: Grid
    ) -> None:
        self._motion, self._forces = motion, forces
        self._period, self._breaks, self._angle = grid.period, sorted(set(grid.breaks)), grid.angle
        self._carry: State = (0.0,) * 6
        self._nodes: Indices = np.array([start[0]])
        self._times: Array = self._nodes / SECOND
        self._states = np.array([start[1]], dtype=float)
        self._fields = motion.accelerations(self._states)
        self._pushes = np.empty((0, 3))
        self._forgotten = 0

    def states(self, times: Array) -> Array:
        """Inertial states (N, 6) at `times` (s). Between nodes, each component is a cubic."""
        self._extend(float(times.max()))
        index = np.maximum(np.searchsorted(self._times, times, "right") - 1, 0)
        span = (self._times[index + 1] - self._times[index])[:, None]
        first, last, push = self._states[index], self._states[index + 1], self._pushes[index]
        near = np.hstack((first[:, 3:], self._fields[index] + push))
        far = np.hstack((last[:, 3:], self._fields[index + 1] + push))
        share = (times - self._times[index])[:, None] / np.maximum(span, 1e-12)
        return cubic(first, last, span * near, span * far, share)

    def steps(self, start: int, end: int) -> tuple[list[int], list[State], list[Vector]]:
        """The substeps between two nodes (ns): the end of each, its first state and its push."""
        self._extend(seconds(end))
        first, last = np.searchsorted(self._nodes, (start, end)).tolist()
        ends = self._nodes[first + 1 : last + 1].tolist()
        return ends, self._states[first:last].tolist(), self._pushes[first:last].tolist()

    def grid(self, start: float, end: float, stride: int = 1) -> Array:
        """Increasing times (s): both ends, the breaks between them, and every `stride`th node."""
        self._extend(end)
        first, last = np.searchsorted(self._times, (start, end)).tolist()
        first += -(self._forgotten + first) % stride
        breaks = [time for time in map(seconds, self._breaks) if start < time < end]
        return np.unique(np.concatenate((self._times[first:last:stride], breaks, (start, end))))

    def forget(self, time: float) -> None:
        """Nothing before `time` (s) will be asked for again."""
        first = max(int(np.searchsorted(self._times, time, "right")) - 2, 0)
        self._forgotten += first
        self._nodes, self._times = self._nodes[first:], self._times[first:]
        self._states, self._fields = self._states[first:], self._fields[first:]
        self._pushes = self._pushes[first:]

    def _follow(self, nodes: list[int], state: State) -> tuple[list[State], list[Vector]]:
        """From `state` at the first node: the state at each later one, and the push up to it."""
        states, pushes = [], []
        for before, after in pairwise(nodes):
            span = seconds(after - before)
            push = self._forces(seconds(before), span, state)
            change = self._motion.change(state, push, span)
            state, self._carry = accumulate(state, self._carry, change)
            states.append(state)
            pushes.append(push)
        return states, pushes

    def _extend(self, time: float) -> None:
        if self._times[-1] > time:
            return
        nodes, states = [int(self._nodes[-1])], [self._states[-1].tolist()]
        pushes: list[Vector] = []
        while seconds(nodes[-1]) <= time:
            block = self._block(nodes[-1], self._motion.rate(states[-1]))
            reached, held = self._follow(block, states[-1])
            nodes, pushes = nodes + block[1:], pushes + held
            states += reached
        added = np.array(states[1:])
        self._nodes = np.concatenate((self._nodes, nodes[1:]))
        self._times = self._nodes / SECOND
        self._states = np.concatenate((self._states, added))
        self._fields = np.concatenate((self._fields, self._motion.accelerations(added)))
        self._pushes = np.concatenate((self._pushes, pushes))

    def _block(self, start: int, rate: float) -> list[int]:
        nodes = [start]
        while len(nodes) <= _BLOCK:
            length = self._period - nodes[-1] % self._period
            nodes += substeps(nodes[-1], length, rate if rate > 0.0 else 0.0, self._angle)
        breaks = self._breaks[
            bisect_right(self._breaks, start) : bisect_right(self._breaks, nodes[-1])
        ]
        return sorted({*nodes, *breaks})


class EphemerisPath(FlownPath):
    """Follows a record, with the pushes that explain it, and flies on from its end."""

    def __init__(self, record: RecordedPath, motion: Motion, forces: Forces, grid: Grid) -> None:
        self._record, self._end = record, math.floor(record.end * SECOND)
        jumps = [time for time in map(nanoseconds, record.jumps) if time > _JUMP]
        self.burns = [edge for time in jumps for edge in (time - _JUMP, time + 1)]
        grid = replace(grid, breaks=(*grid.breaks, *self.burns))
        super().__init__(motion, forces, (0, record.states(np.zeros(1))[0].tolist()), grid)

    def _follow(self, nodes: list[int], state: State) -> tuple[list[State], list[Vector]]:
        count = bisect_right(nodes, self._end)
        if count < 2:
            return super()._follow(nodes, state)
        states: list[State] = self._record.states(np.array(nodes[1:count]) / SECOND).tolist()
        pushes = []
        for (before, first), (after, last) in pairwise(zip(nodes, [state, *states], strict=False)):
            span = seconds(after - before)
            free = self._motion.change(first, (0.0, 0.0, 0.0), span)
            x, y, z = ((last[axis] - first[axis] - free[axis]) / span for axis in (3, 4, 5))
            pushes.append((x, y, z))
        beyond, held = super()._follow(nodes[count - 1 :], states[-1])
        return states + beyond, pushes + held


def cubic(first: Array, last: Array, near: Array, far: Array, share: Array) -> Array:
    """Hermite's interpolant at `share` of the way, with the slopes by `share` at both ends."""
    gain = last - first
    bend = 3.0 * gain - 2.0 * near - far + share * (near + far - 2.0 * gain)
    return first + share * (near + share * bend)
