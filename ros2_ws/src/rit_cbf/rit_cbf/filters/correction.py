"""The command nearest to guidance's that meets Theorem 1's or 2's condition."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.program import Model, Program
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, largest, length, norms
from rit_cbf.verifier.verdict import Condition, Rows, Verdict, admissible_of, verify

_AXES = np.vstack((np.eye(3), -np.eye(3)))[[2, 5, 0, 3, 1, 4]]


class Outcome(NamedTuple):
    """The condition at the command that was found, and the row that changed guidance's."""

    verdict: Verdict
    binding_row: int | None


class Corrector:
    """Solves the correction about one answer after another, since a condition need not be convex.

    With `restarts`, a search that fails tries the other ways round an obstacle.
    """

    def __init__(self, solver: Solver, *, restarts: bool) -> None:
        self._solver, self._restarts = solver, restarts

    def correct(
        self, condition: Condition, nominal: Array, limit: float, guess: Array | None = None
    ) -> Outcome:
        """`nominal` if that meets the condition; else the nearest that does, or that fails least.

        A `guess` is the answer to a like condition. Without restarts it is the first start. With
        them, its own search has tried the other ways round, so it takes their place.
        """
        nominal = admissible_of(condition).nearest(nominal, limit)
        verdict, failed = verify(condition, nominal, limit), []
        if verdict.certified:
            return Outcome(verdict, None)
        for command in self._candidates(_Task(condition, nominal, limit), guess):
            if (found := verify(condition, command, limit)).certified:
                return Outcome(found, verdict.worst_row)
            failed.append(found)
        return Outcome(min(failed, key=lambda each: each.bounds.max()), verdict.worst_row)

    def _candidates(self, task: "_Task", guess: Array | None) -> Iterator[Array]:
        """Commands that the thrusters take, the likeliest first."""
        admissible, found = admissible_of(task.condition), self._nearest(task, guess)
        if not 0.0 < length(found) < admissible.minimum <= task.limit:
            yield found
            return
        both = admissible.raised(found, task.limit), np.zeros(3)
        yield from sorted(both, key=lambda each: length(each - task.nominal))
        # Beyond the minimum's tangent plane, every command is large enough.
        beyond = self._nearest(task._replace(heading=found / length(found)), None)
        yield admissible.nearest(beyond, task.limit)

    def _nearest(self, task: "_Task", guess: Array | None) -> Array:
        """The best answer from the first start that leads to a safe one."""
        best, least = task.nominal, math.inf

        def starts() -> Iterator[Array]:
            guesses = [] if guess is None else [task.within(guess)]
            yield from [] if self._restarts else guesses
            yield from [task.nominal, np.zeros(3)][: 1 + bool(task.nominal.any())]
            if self._restarts and (size := max(length(best), length(task.nominal))):
                yield from guesses or map(task.within, size * _AXES)

        for start in starts():
            command, excess = self._descend(task, start)
            if excess < least:
                best, least = command, excess
            if least <= 0.0:
                return best
        if task.nominal.any() and not self._restarts:
            # The safe thrusts may be so few that a gap in proportion to the request leaves none.
            command, excess = self._descend(task._replace(nominal=np.zeros(3)), np.zeros(3))
            return command if excess <= 0.0 else best
        return best

    def _descend(self, task: "_Task", command: Array) -> tuple[Array, float]:
        """The best command met on the way from `command`, and its excess (zero if it is safe)."""
        excess, gap, stuck = task.excess(command), tuning.COMMAND_GAP, 0
        best, rank = command, (max(excess, 0.0), length(command - task.nominal))
        for _ in range(tuning.LINEARISATIONS):
            if not (excess < math.inf and len((rows := task.condition.linearise(command)).values)):
                break
            found = self._solve(task, rows, command, gap, soft=False)
            if found is None:
                stuck, found = stuck + 1, self._solve(task, rows, command, gap, soft=True)
            if found is None:
                break
            moved, distance = length(found - command), length(found - task.nominal)
            if excess <= 0.0 and distance >= (1.0 - tuning.COMMAND_SETTLED) * rank[1]:
                break
            command, excess = found, task.excess(found)
            if (max(excess, 0.0), distance) < rank:
                best, rank = command, (max(excess, 0.0), distance)
            crept = moved <= tuning.CREEP * distance
            if stuck > 1 or (crept and excess <= 0.0):
                break
            gap *= tuning.WIDER_GAP if crept else 1.0
        return best, rank[0]

    def _solve(
        self, task: "_Task", rows: Rows, about: Array, gap: float, *, soft: bool
    ) -> Array | None:
        """The answer to the model about one command. Soft rows are broken as little as can be."""
        model, size = task.model(rows, about, gap, soft=soft), 3 + 3 * soft
        weights = np.repeat([1.0, tuning.VIOLATION_WEIGHT], 3)[:size]
        found = Program(self._solver, model).solve(
            np.append(task.nominal, np.zeros(3))[:size], weights
        )
        return None if found is None else task.within(found[:3])


class _Task(NamedTuple):
    """With a `heading`, a command must reach the thrusters' minimum along that."""

    condition: Condition
    nominal: Array
    limit: float
    heading: Array | None = None

    def within(self, command: Array) -> Array:
        """The command, clipped to every limit but the minimum."""
        return admissible_of(self.condition).clipped(command, self.limit)

    def excess(self, command: Array) -> float:
        """The most by which a command fails."""
        least = admissible_of(self.condition).minimum
        short = self.heading is not None and self.heading @ command < least
        return max(largest(self.condition.excess(command)), least if short else -math.inf)

    def model(self, rows: Rows, about: Array, gap: float, *, soft: bool) -> Model:
        """An answer stays inside each row by `gap` times the size of the correction.

        Soft rows may be exceeded by a fourth entry of x, in units of the command.
        """
        (values, levers, slopes), admissible = rows, admissible_of(self.condition)
        levers = admissible.flat(levers)
        constants, sizes = values - levers @ about - slopes * length(about), norms(levers) + 1e-300
        need = largest((constants + levers @ self.nominal + slopes * length(self.nominal)) / sizes)
        spare = gap * max(need, 0.0) + 1e-12 * length(self.nominal)
        # The limits of the axes and the minimum are planes too. The last row is that on the norm.
        normals, offsets = admissible.faces
        if self.heading is not None:
            normals, offsets = [*normals, -self.heading], [*offsets, -admissible.minimum]
        count, size, limit = len(values), 3 + 3 * soft, min(self.limit, 1e100)
        constants = np.concatenate((constants, np.negative(offsets), [-limit]))
        wide, spreads = np.zeros((len(constants), size)), np.zeros((len(constants), size // 3))
        wide[:-1, :3], spreads[:count, 0] = np.vstack((levers, *normals)), slopes
        wide[:count, 3:4] = -sizes[:, None]
        margins = np.full(len(constants), min(spare, gap * min(limit, *admissible.limits)))
        margins[:count] = spare * sizes
        return Model(constants, wide, spreads, np.zeros((1, 3)), np.eye(3, size)[None], margins)
