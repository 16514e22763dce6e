"""The thinner tubes of a braking's first pieces (docs/braking.md, "The error, soon")."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from rit_cbf.model.arrays import Array, norms
from rit_cbf.verifier.brake.errors import Errors
from rit_cbf.verifier.brake.path import BRAKED, PIECES
from rit_cbf.verifier.brake.response import SKIP_WINDOW, Response, gains, response_of

_SPANS = list(pairwise((0, *(1 + count for count in BRAKED))))
"""For each early piece, the fewest and the most decided samples from now."""

Loop = tuple[tuple[float, float], float, int]
"""The two rates, the sample period (s) and the declared skips."""


class EarlyTubes:
    """The error needs time to grow, from what is known of it at a sample."""

    def __init__(self, loop: Loop, errors: Errors, whole: Array, between: Array) -> None:
        """`whole` is the tube for all time, of which `between` is for the time between samples."""
        (rates, period, _), (estimate, kick, jump, field) = loop, errors
        self._middles, self._halves, sums, skipped = _early(*loop)
        noise, coasted = gains(rates, period) @ estimate, kick + field * period
        plain = np.array([*estimate, noise, kick, jump]) @ sums
        skip = period * (whole[1] + coasted) + jump, coasted
        self._whole, self._radii = whole, np.full((PIECES, 2), np.inf)
        self._radii[: len(_SPANS)] = plain.max(axis=-1) + skipped @ skip + between

    def about(self, offset: Array) -> tuple[Array, Array]:
        """Each piece's tube for xi (2, 3): its centre less the reference (6,), and its radii (2,).

        A ball that does not lie within that of the whole tube gives way to it.
        """
        centres = self._middles @ offset
        radii = self._radii + self._halves @ norms(offset)
        within = norms(centres) + radii <= self._whole
        return (centres * within[..., None]).reshape(-1, 6), np.where(within, radii, self._whole)


@lru_cache(maxsize=16)
def _early(rates: tuple[float, float], period: float, skips: int) -> tuple[Array, ...]:
    """By piece: the middle and the half of Phi^k's range, the sums, and what skips can add."""
    response = response_of(rates, period, skips)
    middles, halves = np.zeros((2, PIECES, 2, 2))
    longest = max(last - first for first, last in _SPANS)
    counts = np.array([np.minimum(first + np.arange(longest + 1), last) for first, last in _SPANS])
    powers = response.powers[:, :2, counts].transpose(2, 1, 0, 3)
    most, least = powers.max(axis=-1), powers.min(axis=-1)
    middles[: len(counts)], halves[: len(counts)] = 0.5 * (most + least), 0.5 * (most - least)
    sums = response.sums[:2, :, counts].transpose(2, 0, 1, 3)
    # The first piece is the command's own sample, which is not skipped.
    skipped = [np.zeros((2, 2)), *(_skipped(response, skips, last) for _, last in _SPANS[1:])]
    return middles, halves, sums, np.array(skipped)


def _skipped(response: Response, skips: int, decided: int) -> Array:
    """What unit jumps add to the position and the velocity, within so many decided samples."""
    windows = decided // ((SKIP_WINDOW - 1) * skips) + 1 if skips else 0
    total: Array = response.windows[:, :2, :windows].sum(axis=-1).T
    return total
