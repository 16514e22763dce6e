"""The check of on-times, and the error that every checked firing keeps (docs/vehicles.md)."""

from functools import partial

import numpy as np

from rit_cbf.model.arrays import Array, block_norms, sealed_array
from rit_cbf.model.valves import Valves


class Allocation:
    """Holds any on-times to the bounds that the fall-back is proved to keep.

    Attributes:
        bounds: (3, 2). A firing's mean misses a wrench by at most (1, |u|, |torque|) times this,
            while the body turns at up to `rate` (rad/s).
    """

    def __init__(self, valves: Valves, rate: float) -> None:
        self.valves, self.rate = valves, rate
        self._allowed = valves.of_fallback(partial(valves.misses, rate=rate))
        # Each proof knows its own command, and takes the other's at its largest.
        self._allowed[0] += self._allowed[2, 0] * valves.limits[1], 0.0
        self._allowed[0] += 0.0, self._allowed[1, 1] * valves.limits[0]
        self._allowed[2, 0] = self._allowed[1, 1] = 0.0
        spare = valves.spare * (1.0 + rate * valves.period, 1.0)
        self._allowed[0] += spare
        self._most_load = valves.most_load + valves.spare
        self.bounds = self._allowed + np.outer((1.0, 0.0, 0.0), spare)

    def accepts(self, on_times: Array, wrench: Array) -> bool:
        """Whether the valves take these on-times, and give the wrench within `bounds`."""
        valves, on_times = self.valves, np.array(on_times, dtype=float)
        if on_times.shape != valves.least.shape:
            return False
        possible = (on_times == 0.0) | ((valves.least <= on_times) & (on_times <= valves.period))
        duties, allowed = on_times / valves.period, np.append(1.0, block_norms(wrench))
        return bool(
            possible.all()
            and (valves.misses(duties, wrench, self.rate) <= allowed @ self._allowed).all()
            and (valves.load(duties, wrench) <= self._most_load).all()
        )

    def settle(self, offered: Array | None, wrench: Array) -> tuple[Array, bool]:
        """The on-times to send, and whether `bounds` hold. They do within the limits."""
        if offered is not None and self.accepts(own := sealed_array(offered, float), wrench):
            return own, True
        own = self.valves.fallback(wrench)
        return own, self.accepts(own, wrench)
