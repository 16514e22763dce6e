"""The linear response of a plan's reference: its gains, and how to close its gaps."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.escape.layout import MISSING
from rit_cbf.model.arrays import Array, Indices, unit
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan


class Response:
    """The first segments of a plan, as x' = A x + B u."""

    def __init__(self, initial: InitialSet, plan: Plan, maps: Array) -> None:
        """`maps` (segments, 6, 9) give each one's end by its start and its thrust."""
        self._plan, self._schedule, self.count = plan, initial.schedule, len(maps)
        impulsive, self._rate = initial.mission.actuator.impulsive, initial.mission.natural_rate
        self.forward = maps[..., :6].copy()
        self.effects = maps[..., 3:6] if impulsive else maps[..., 6:]
        self.durations = np.ones(self.count) if impulsive else plan.spans[: self.count]
        self._steering: dict[tuple[float, ...], tuple[Array, Array]] = {}
        self._target = initial.mission.target

    def with_gains(self, plan: Plan) -> Plan:
        """Give each new stage the burns of least energy that undo its offset.

        The plan's `tuning` says over how many stages, how much an offset on the way costs, and how
        much more the first burns do; and perhaps what share of that cost holds along the track.
        """
        gains, starts, (stretch, *weights) = dict(plan.gains), plan.starts.tolist(), plan.tuning
        for index, start in enumerate(starts):
            if gains[start] is MISSING:
                end = starts[index + 1] if index + 1 < len(starts) else int(plan.edges[-1])
                if plan.patience and not self._schedule.regular:
                    end = start + self._schedule.gaps(plan.patience)[0]
                first = plan.segment_at(start)
                last = min(plan.segment_at(start + round(stretch * (end - start))), self.count)
                gains[start] = self._steer(first, last, *weights)[0] if last > first else MISSING[:]
        return replace(plan, gains=gains)

    def closed(self, plan: Plan, gaps: Array, count: int, pins: list[int] | None = None) -> Plan:
        """Close the gaps of the first `count` segments, but leave each stage's end where it is.

        With `pins`, the starts of those segments are left in place of the stages'.
        """
        states, commands, shift = plan.states.copy(), plan.commands.copy(), np.zeros(6)
        pins = [segment for segment in pins or self._pins(plan) if segment < count]
        for first, last in pairwise([0, *pins, count]):
            pushes = gaps[first:last]
            if first and (last < len(plan)):
                miss = shift
                for segment in range(first, last):
                    miss = self.forward[segment] @ miss + gaps[segment]
                change = self._steer(first, last)[1] @ miss
                commands[first:last] += change
                pushes = pushes + (self.effects[first:last] @ change[..., None])[..., 0]
            for segment in range(first, last):
                states[segment] += shift
                shift = self.forward[segment] @ shift + pushes[segment - first]
        return replace(plan, states=states, commands=commands)

    def sensitivities(self, groups: Indices, gaps: Array, count: int) -> Array:
        """(count + 1, 6, 3 n + 1): each segment's start by each group's command, and by gaps."""
        size = 3 * (int(groups.max(initial=-1)) + 1)
        found = np.zeros((count + 1, 6, size + 1))
        found[1:, :, -1] = gaps[:count]
        for segment in np.flatnonzero(groups[:count] >= 0).tolist():
            found[segment + 1, :, 3 * groups[segment] : 3 * groups[segment] + 3] = self.effects[
                segment
            ]
        for segment in range(1, count):
            found[segment + 1] += self.forward[segment] @ found[segment]
        return found

    def _pins(self, plan: Plan) -> list[int]:
        grid = plan.patience and not self._schedule.regular
        stride = max(self._schedule.gaps(plan.patience)[0] // plan.patience, 1) if grid else 1
        return [plan.segment_at(start) for start in plan.starts[::stride].tolist()]

    def _steer(
        self, first: int, last: int, care: float = 0.0, ease: float = 0.0, along: float = 1.0
    ) -> tuple[Array, Array]:
        """Each segment's command (n, 3, 6) against an offset at `first`, and one at `last`."""
        if (key := (first, last, care, ease, along)) not in self._steering:
            plan, durations = self._plan, self.durations[first:last]
            burns = plan.burns[first:last]
            free = np.unique(burns[(burns != NO_BURN) & (burns != plan.edges[0])])
            members = (burns[:, None] == free).astype(float)
            # Each segment's end, by the offset at the start and by the command of each burn.
            blocks = np.zeros((last - first, 6, len(free) + 2, 3))
            blocks[:, :, 2:] = self.effects[first:last, :, None] * members[:, None, :, None]
            ends, state = blocks.reshape(last - first, 6, -1), np.eye(6, 3 * len(free) + 6)
            for index in range(last - first):
                state = ends[index] = ends[index] + self.forward[first + index] @ state
            span = float(plan.edges[last] - plan.edges[first]) / 1e9
            rate, energies = math.hypot(self._rate, 1.0 / span), np.repeat(durations @ members, 3)
            metric = np.repeat([rate, 1.0], 3)[:, None] / math.sqrt(energies.sum() / 3.0 + 1e-30)
            final = metric * state / math.sqrt(tuning.SOFTNESS)
            way = (
                metric[:3] * ends[:, :3] * np.sqrt(care * plan.spans[first:last, None, None] / span)
            )
            if along != 1.0:
                track = unit(self._target.states(plan.edges[first + 1 : last + 1] / 1e9)[:, 0, 3:])
                way -= (1.0 - math.sqrt(along)) * track[..., None] * (track[:, None] @ way)
            costs = np.nan_to_num(np.vstack((final, way.reshape(-1, state.shape[1]))))
            normal = costs[:, 6:].T @ costs[:, 6:] + np.diag(
                energies
                * np.repeat(1.0 + ease * (1.0 - (free - plan.edges[first]) / 1e9 / span) ** 4, 3)
            )
            pulls = np.hstack(
                (
                    costs[:, 6:].T @ costs[:, :6],
                    costs[:6, 6:].T * metric.T / math.sqrt(tuning.SOFTNESS),
                )
            )
            commands = -members @ np.linalg.solve(normal, pulls).reshape(len(free), 36)
            commands = commands.reshape(-1, 3, 12)
            self._steering[key] = commands[..., :6].copy(), commands[..., 6:]
        return self._steering[key]
