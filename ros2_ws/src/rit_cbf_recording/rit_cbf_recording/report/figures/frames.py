"""The instants of the time slider, and the marks that follow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.model.arrays import Array
from rit_cbf_recording.report.charts import Mark, Motion
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import instant


@dataclass(frozen=True, eq=False)
class Frames:
    """Increasing times (s), and the index of the one that is shown first."""

    times: Array
    first: int

    @property
    def labels(self) -> tuple[str, ...]:
        """Each time in words."""
        return tuple(f"t = {instant(time)}" for time in self.times.tolist())

    def moving(
        self, mark: Mark, offsets: Array, outlines: Array | None = None, scales: Array | None = None
    ) -> Mark:
        """The mark with this `Motion`. With no `outlines`, its own points are shifted."""
        outlines = mark.points[None] if outlines is None else outlines
        if np.ptp(outlines, axis=0).max() <= 1e-6 * np.abs(outlines).max():
            outlines = outlines[:1]
        motion = Motion(outlines, offsets, np.ones(len(offsets)) if scales is None else scales)
        return replace(mark, points=motion.at(self.first), motion=motion)

    def of(self, flight: Flight, values: Array) -> Array:
        """A flight's values (N, k) at each frame; NaN before it began and after it ended."""
        flying = (self.times >= flight.times[0]) & (self.times <= flight.times[-1])
        return np.where(flying[:, None], values[flight.sample_at(self.times)], np.nan)


def frames_of(flights: Sequence[Flight], count: int, shown: float | None) -> Frames:
    """Even samples of the longest flight, and the one at `shown` or at the closest approach."""
    longest = max(flights, key=lambda flight: flight.times[-1])
    first = longest.times[longest.sample_at(_closest(flights) if shown is None else shown)]
    even = longest.times[:: -(-len(longest.times) // count)]
    times = np.unique(np.concatenate((even, [first, longest.times[-1]])))
    return Frames(times, int(np.searchsorted(times, first)))


def _closest(flights: Sequence[Flight]) -> float:
    """Zones come first, since only at that time does the picture show how near they were."""
    constraints = flights[0].scene.constraints
    zones = {
        name
        for each in constraints
        for name in each.names
        if isinstance(each.barrier, KeepOut) and not each.drift_time
    }
    approaches = [
        (entry["margin"] >= 0.0, name not in zones, entry["margin"], entry["time"])
        for flight in flights
        for name, entry in flight.run.summary["margins"].items()
        if entry["margin"] is not None
    ]
    return float(min(approaches)[3] if approaches else np.inf)
