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
        ripples: the same for Q: the integral, within a sample, of what it gives less that mean.
    """

    def __init__(self, valves: Valves, rate: float) -> None:
        self.valves, self.rate = valves, rate
        rows = np.hstack(
            (valves.of_fallback(partial(valves.misses, rate=rate)), valves.fallback_load())
        )
        # Each proof knows its own command, and takes the other's at its largest. The averaged
        # trajectory takes both so.
        folded = np.array([[0, 1, 1, 1], [1, 0, 1, 0]], bool)
        rows[0] += np.array(valves.limits) @ (rows[1:] * folded)
        rows[1:] *= ~folded
        # The search may round a pulse away. More room is always sound.
        rows[0, 3] += (valves.least * valves.loads[:, 1]).max() / valves.period
        spare = np.zeros_like(rows)
        spare[0] = np.tile(valves.spare * (1.0 + rate * valves.period, 1.0), 2)
        self._allowed = rows + spare
        self.bounds, loads = np.hsplit(rows + 2.0 * spare, 2)
        self.ripples = valves.period * loads
        self.ripples[0, 0] = min(self.ripples[0, 0], valves.period * valves.pulsed(rate))

    def accepts(self, on_times: Array, wrench: Array) -> bool:
        """Whether the valves take these on-times, and give the wrench within the bounds."""
        valves, on_times = self.valves, np.array(on_times, dtype=float)
        if on_times.shape != valves.least.shape:
            return False
        possible = (on_times == 0.0) | ((valves.least <= on_times) & (on_times <= valves.period))
        duties, sizes = on_times / valves.period, np.append(1.0, block_norms(wrench))
        found = np.append(valves.misses(duties, wrench, self.rate), valves.load(duties))
        return bool(possible.all() and (found <= sizes @ self._allowed).all())

    def settle(self, offered: Array | None, wrench: Array) -> tuple[Array, bool]:
        """The on-times to send, and whether `bounds` hold. They do within the limits."""
        if offered is not None and self.accepts(own := sealed_array(offered, float), wrench):
            return own, True
        own = self.valves.fallback(wrench)
        return own, self.accepts(own, wrench)
