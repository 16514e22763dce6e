"""The time axis that the figures over time share."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf_recording.report.charts import RED, Axis, Mark, Panel, Range, joined
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.scales import fitted, time_unit
from rit_cbf_recording.report.thinning import curve

_BUCKETS = 1200
_LAPSE_CELLS = 400


class Timeline:
    """The span of some flights, in a unit that suits it."""

    def __init__(self, flights: Sequence[Flight]) -> None:
        self.flights = flights
        self.buckets = _BUCKETS // len(flights)
        self._end = max(float(flight.times[-1]) for flight in flights) or 1.0
        self._start = min(0.0, *(float(flight.times[0]) for flight in flights))
        name, self.seconds = time_unit(self._end)
        room = 0.008 * (self._end - self._start)
        limits = (self._start - room) / self.seconds, (self._end + room) / self.seconds
        self._axis = Axis(f"time ({name})", limits)

    def curve(self, times: Array, values: Array) -> Array:
        """The points of a thinned line."""
        return curve(self.buckets, times / self.seconds, values)

    def panel(
        self, title: str, label: str, marks: Sequence[Mark], smallest: float = math.inf
    ) -> Panel:
        """A panel whose y axis is `fitted` to the marks."""
        axis, placed = fitted(label, marks, smallest)
        return self.panel_on(title, axis, placed)

    def panel_on(self, title: str, axis: Axis, marks: Sequence[Mark]) -> Panel:
        """A panel with this y axis, shaded wherever a flight was not certified."""
        assert axis.range is not None
        return Panel(title, (self._axis, axis), (*self._lapses(axis.range), *marks), linked=True)

    def _lapses(self, heights: Range) -> Iterator[Mark]:
        """Lapses are widened to whole cells, so that one of a single sample still shows."""
        edges = np.linspace(self._start, max(self._end, self._start + 1e-9), _LAPSE_CELLS + 1)
        for flight in self.flights:
            lapsed = np.flatnonzero(flight.column("status") != "certified")
            if not len(lapsed):
                continue
            ends = flight.times[np.minimum(lapsed + 1, len(flight.times) - 1)]
            first = np.searchsorted(edges[1:-1], flight.times[lapsed], side="right")
            last = np.maximum(np.searchsorted(edges[:-1], ends), first + 1)
            opened, closed = (np.bincount(at, minlength=len(edges)) for at in (first, last))
            shaded = np.concatenate(([False], np.cumsum(opened - closed) > 0))
            spans = edges[np.flatnonzero(np.diff(shaded))].reshape(-1, 2) / self.seconds
            corners = np.broadcast_arrays(spans[:, [0, 1, 1, 0]], np.repeat(heights, 2))
            name = ", ".join(filter(None, (flight.label, "no guarantee")))
            yield Mark("area", name, joined(np.stack(corners, axis=-1)), flight.tint(RED), 0.0, 0.1)
