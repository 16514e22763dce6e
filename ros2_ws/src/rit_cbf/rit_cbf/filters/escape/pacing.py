"""How far ahead the backup search looks. All of it goes by counts, not by the clock."""

import math
from collections.abc import Iterator

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.model.arrays import Array, length


class Allowance:
    """The work that is left for one request, of a mission's `ration`. By default it has no end."""

    def __init__(self, ration: float = math.inf) -> None:
        self._segments = tuning.ALLOWANCE * ration

    def covers(self, reviews: int, segments: int) -> bool:
        """Whether there is room for so many reviews of this size."""
        return reviews * (segments + tuning.OVERHEAD) <= self._segments

    def spend(self, segments: int) -> None:
        """Count a review."""
        self._segments -= segments + tuning.OVERHEAD


class Requests:
    """What guidance has asked for so far, as a guess at what it will ask next.

    Attributes:
        idle: whether guidance has asked for nothing yet, or since its coast had to be overruled.
            Otherwise a request for nothing is a coast that it means.
    """

    def __init__(self, *, impulsive: bool, idle: bool) -> None:
        self._impulsive, self.idle, self._just_idle = impulsive, idle, False
        self._last, self._changes = np.zeros(3), (0.0, 0.0)
        self._commitments: dict[bool, int] = {}
        self._answer: tuple[int, Array, int] | None = None

    def note(self, nominal: Array, *, aborted: bool) -> None:
        """Take the request of a sample at which a command is allowed."""
        self._changes, self._last = (length(nominal - self._last), self._changes[0]), nominal
        if length(nominal):
            self.idle = False
        elif aborted and not self.idle:
            self.overruled()

    def overruled(self) -> None:
        """Guidance did not act in time, so the escape is in charge until it asks again."""
        self.idle = self._just_idle = True

    def just_idle(self) -> bool:
        """True once after each `overruled`."""
        just, self._just_idle = self._just_idle, False
        return just

    def ladder(self, commitments: list[int], nominal: Array) -> Iterator[int]:
        """Up to three `commitments`: from a little longer than what served last, to the shortest.

        A thrust like one that could not be served gets the shortest alone.
        """
        firing = bool(nominal.any()) and not self._impulsive
        longest = tuning.LADDER * self._commitments.get(
            firing, commitments[min(3, len(commitments) - 1)] if firing else commitments[0]
        )
        usable = [commitment for commitment in commitments if commitment <= longest] or commitments[
            -1:
        ]
        if self._impulsive and nominal.any():
            usable = commitments[:1]
        if firing and self._alike(nominal):
            usable = []
        yield from dict.fromkeys((*usable[:2], commitments[-1]))
        self._commitments[firing] = commitments[-1]

    def served(self, commitment: int, nominal: Array) -> None:
        """An escape was found with this commitment time."""
        self._commitments[bool(nominal.any()) and not self._impulsive] = commitment
        self._answer = None

    def tolerance(self, samples: int) -> float:
        """How far a thrust that changes at each sample may move in so many."""
        change = 0.0 if self._impulsive else min(self._changes)
        return min(
            tuning.TOLERANCE_ROOM * change * (samples - 1), 2.0 * (length(self._last) + change)
        )

    def correction_commitment(self, commitments: list[int], nominal: Array) -> int:
        """How long a correction is to stand. The last of `commitments` is one sample."""
        if self._impulsive:
            return commitments[-1]
        again = min(tuning.REPEATED_SAMPLES, commitments[0] // commitments[-1]) * self._alike(
            nominal
        )
        return max(commitments[min(2, len(commitments) - 1)], again * commitments[-1])

    def answer(self, until: int, nominal: Array, fix: int) -> None:
        """A request could not be served, and what was decided stands until that time."""
        self._answer = until, nominal, fix

    def answered(self, time: int, nominal: Array, fix: int) -> bool:
        """Whether that decision stands for this request too."""
        if self._answer is None or time >= self._answer[0] or fix != self._answer[2]:
            return False
        return self._alike(nominal)

    def _alike(self, nominal: Array) -> bool:
        """Whether the last request that could not be served was much like this one."""
        answer = self._answer
        return answer is not None and length(nominal - answer[1]) <= tuning.ALIKE * length(nominal)
