"""Quantiles of many durations, in bounded memory."""

import math
from collections import Counter

_RATIO = 1.01
_SHORTEST = 1e-9


class Durations:
    """A histogram whose bins are 1 % wide. A quantile is its bin's upper edge; `worst` is exact."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self.worst: float | None = None

    def add(self, duration: float) -> None:
        """Count one duration (s). One that was not measured, NaN, is left out."""
        if math.isfinite(duration):
            self._bins[math.ceil(math.log(max(duration, _SHORTEST), _RATIO))] += 1
            self.worst = max(self.worst or 0.0, duration)

    def quantile(self, share: float) -> float | None:
        """The duration that this share of them does not exceed, or None if there were none."""
        remaining = share * self._bins.total()
        for index in sorted(self._bins):
            remaining -= self._bins[index]
            if remaining <= 0.0:
                return min(_RATIO**index, self.worst or 0.0)
        return None
