"""Mean elements, from a TLE or an OMM, carried to the scenario's epoch by SGP4."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.dynamics import EARTH_RADIUS
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, shown
from rit_cbf.scenario.files.astrometry import Track, to_gcrf, to_tai
from rit_cbf.scenario.files.catalogue import Catalogue, nearest_to, newest, require_alike
from rit_cbf.scenario.files.dates import format_date

_LOWEST = EARTH_RADIUS + 80e3
"""No orbit survives a pass below this radius (m)."""


@dataclass(frozen=True, eq=False)
class ElementSet:
    """One set of an object's elements.

    Attributes:
        epoch: that of the elements, in UTC.
        issue: of two sets with one epoch, the newer has the larger value.
        kind: the ephemeris type, which says for which theory the elements were fitted.
        decay: the day on which the catalogue says that the object came down, if it does.
    """

    satellite: Satrec
    label: str
    epoch: datetime
    issue: tuple[float, float]
    kind: str
    decay: datetime | None = None


class ElementFile:
    """The element sets of one or more objects. Only those of the wanted object are checked."""

    def __init__(self) -> None:
        self._catalogue: Catalogue[Callable[[], ElementSet]] = Catalogue()

    def epoch(self, wanted: str | None) -> datetime:
        """The epoch of the object's newest element set, in UTC."""
        return max(read().epoch for read in self._catalogue.find(wanted))

    def track(self, wanted: str | None, epoch: datetime) -> Track:
        """The object's state at `epoch` (UTC), from the newest issue of the set nearest to it."""
        sets = [read() for read in self._catalogue.find(wanted)]
        nearest = nearest_to(epoch, (one.epoch for one in sets))
        sets = newest([one for one in sets if one.epoch == nearest], lambda one: one.issue)
        states = [_state(one, epoch) for one in sets]
        chosen, state = sets[-1], states[-1]
        require_alike(states, f"element sets of {format_date(nearest)}")
        start = to_tai(epoch, "UTC")
        origin = f"{chosen.label} of {format_date(nearest)}, by SGP4, from TEME"
        return Track(start, np.zeros(1), to_gcrf(state, "TEME", start)[None], origin)


def _state(elements: ElementSet, epoch: datetime) -> Array:
    if elements.kind not in ("0", "2", "3"):
        theory = "SGP4-XP" if elements.kind == "4" else "another theory"
        raise ScenarioError(
            f"its ephemeris type is {shown(elements.kind)}, so it was fitted for {theory}, and "
            "SGP4 would misread it; give a set of type 0, or an OEM"
        )
    age = (to_tai(epoch, "UTC") - to_tai(elements.epoch, "UTC")).total_seconds()
    if abs(age) > limits.TLE_AGE:
        raise ScenarioError(
            f"its epoch, {format_date(elements.epoch)}, is {abs(age) / 86400:.1f} days from the "
            f"scenario's, {format_date(epoch)}; the limit is {limits.TLE_AGE / 86400:g} days. "
            "Give a newer one, or set `epoch` to none to start at its own"
        )
    if elements.decay and elements.decay + timedelta(days=1) <= epoch:
        raise ScenarioError(
            f"its DECAY_DATE is {elements.decay.date()}, so the object is no longer in orbit at "
            f"the scenario's epoch, {format_date(epoch)}"
        )
    _require_in_orbit(elements, age)
    code, position, velocity = elements.satellite.sgp4_tsince(age / 60.0)
    state = 1e3 * np.array([*position, *velocity])
    if code or not np.isfinite(state).all():
        raise ScenarioError(f"SGP4 fails: {SGP4_ERRORS.get(code, 'the state is not finite')}")
    return np.asarray(state)


def _require_in_orbit(elements: ElementSet, age: float) -> None:
    """Past a decay SGP4 stops reporting it and climbs again, so the whole way there is checked."""
    satellite, ages = elements.satellite, np.linspace(0.0, age, 2 + int(abs(age) // 600.0))
    days = np.full_like(ages, satellite.jdsatepoch), satellite.jdsatepochF + ages / 86400.0
    codes, positions, _ = satellite.sgp4_array(*days)
    fallen = (codes != 0) | ~(1e3 * norms(positions) > _LOWEST)
    if fallen.any():
        first = int(fallen.argmax())
        when = (elements.epoch + timedelta(seconds=ages[first])).replace(microsecond=0)
        if codes[first] in (0, 6):
            raise ScenarioError(
                f"by SGP4 the object has decayed at {format_date(when)}, on the way from its "
                "elements to the scenario's epoch; give elements nearer to the epoch"
            )
        raise ScenarioError(
            f"SGP4 fails at {format_date(when)}, as it does after a decay: "
            f"{SGP4_ERRORS[int(codes[first])]}"
        )
