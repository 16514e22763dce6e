"""The search for the nearest safe command, among those that the thrusters take."""

from collections.abc import Iterator

import numpy as np

from rit_cbf.filters.search import Search
from rit_cbf.model.arrays import Array, length
from rit_cbf.verifier.verdict import Condition, Rows, admissible_of


class _Fenced:
    """A condition, and the rows `normals` . u <= `offsets` beside it."""

    def __init__(self, condition: Condition, normals: Array, offsets: Array) -> None:
        self._condition, self.admissible = condition, admissible_of(condition)
        self._normals, self._offsets = normals, offsets

    @property
    def in_region(self) -> bool:
        return self._condition.in_region

    def bounds(self, command: Array) -> Array:
        return self._condition.bounds(command)

    def excess(self, command: Array) -> Array:
        # The fence is in units of the command, which may be tiny beside a row's own.
        beyond = (self._normals @ command - self._offsets) / np.abs(self._offsets)
        return np.append(self._condition.excess(command), beyond - 1e-13)

    def linearise(self, command: Array) -> Rows:
        fence = self._normals @ command - self._offsets, self._normals, 0.0 * self._offsets
        both = zip(self._condition.linearise(command), fence, strict=True)
        return Rows(*map(np.concatenate, both))


def candidates(
    search: Search, condition: Condition, nominal: Array, limit: float, guess: Array | None
) -> Iterator[Array]:
    """Admissible commands near `nominal` that may meet the condition, the likeliest first."""
    admissible, normals, offsets = admissible_of(condition), np.zeros((0, 3)), np.zeros(0)
    found = search.nearest(condition, nominal, limit, guess)
    if admissible.axes is not None and not admissible.holds(found, np.inf):
        normals, offsets = (
            np.vstack((admissible.axes, -admissible.axes)),
            np.tile(admissible.limits, 2),
        )
        found = search.nearest(_Fenced(condition, normals, offsets), nominal, limit, guess)
    if not 0.0 < length(found) < admissible.minimum <= limit:
        yield found if admissible.holds(found, np.inf) else admissible.nearest(found, limit)
        return
    raised = admissible.raised(found, limit)
    yield from sorted((raised, np.zeros(3)), key=lambda each: length(each - nominal))
    # Beyond the minimum's tangent plane, every command is large enough.
    normals = np.vstack((normals, -found / length(found)))
    fenced = _Fenced(condition, normals, np.append(offsets, -admissible.minimum))
    yield admissible.nearest(search.nearest(fenced, nominal, limit), limit)
