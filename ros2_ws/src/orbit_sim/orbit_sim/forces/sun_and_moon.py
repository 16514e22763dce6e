"""Where the Sun and the Moon are, from ERFA's analytic series. Nothing is downloaded."""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache

from erfa import DAU, ufunc

from orbit_sim.forces.time_scales import DAY, terrestrial_time
from orbit_sim.propagation.motion import Vector

Places = tuple[float, ...]

_KNOT = 600.0
"""Seconds between two evaluations. A straight line between them errs by 3e-7 of the distance."""


class SunAndMoon:
    """Geocentric positions in the GCRF (m), at seconds from a UTC epoch."""

    def __init__(self, epoch: datetime, table: Callable[[float], Places] | None = None) -> None:
        """A `table` gives both positions at a time (s), in place of ERFA."""
        self._day, self._fraction = terrestrial_time(epoch)
        self._table = table
        self._knot: float | None = None
        self._start: tuple[float, ...] = ()
        self._change: list[float] = []

    def at(self, time: float) -> tuple[Vector, Vector]:
        """The Sun's position and the Moon's."""
        knot, share = divmod(time / _KNOT, 1.0)
        if knot != self._knot:
            self._knot, self._start = knot, self._evaluate(knot)
            end = self._evaluate(knot + 1.0)
            self._change = [last - first for first, last in zip(self._start, end, strict=True)]
        (a, b, c, d, e, f), (da, db, dc, dd, de, df) = self._start, self._change
        sun = a + share * da, b + share * db, c + share * dc
        return sun, (d + share * dd, e + share * de, f + share * df)

    def _evaluate(self, knot: float) -> tuple[float, ...]:
        if self._table is not None:
            return self._table(knot * _KNOT)
        return _positions(self._day, self._fraction + knot * _KNOT / DAY)


@lru_cache(maxsize=16384)
def _positions(day: float, fraction: float) -> tuple[float, ...]:
    """Every body of a flight asks for the same dates, and the series are slow."""
    earth, moon = ufunc.epv00(day, fraction)[0]["p"], ufunc.moon98(day, fraction)["p"]
    return (*(-DAU * earth).tolist(), *(DAU * moon).tolist())
