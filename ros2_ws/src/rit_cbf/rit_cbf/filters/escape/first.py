"""The escape from a scenario's start, which `certify` proves and a controller can fall back on."""

from dataclasses import replace

import numpy as np

from rit_cbf.filters.escape.pacing import Allowance
from rit_cbf.filters.escape.pilot import FIRST_REVIEWS, least_end
from rit_cbf.filters.escape.repair import Aim
from rit_cbf.filters.escape.search import Search
from rit_cbf.verifier.escape.plan import InitialSet
from rit_cbf.verifier.escape.proof import Escape

ANY_TIME = 0
"""As the time of the next fix, it makes the first fix the only one whose time is known."""


def first_escape(initial: InitialSet) -> tuple[Escape | None, int | str | None]:
    """An escape from the first execution time, or else what stands in the way."""
    mission, timers = initial.mission, initial.mission.timers
    due = max(initial.fix_due, timers.min_measurement_interval)
    allowed = not mission.actuator.impulsive or due > timers.blackout
    search = Search(initial, None, FIRST_REVIEWS, Allowance(), allowed=allowed)
    with np.errstate(all="ignore"):
        found = search.fresh(Aim(), timers.sample_period, least_end(mission, initial.belief.time))
    return found, None if found else search.repair.obstacle


def standby_escape(initial: InitialSet) -> Escape | None:
    """The first escape for this time of the next fix, or else the one for any time."""
    timers, found = initial.mission.timers, first_escape(initial)[0]
    if found is None and timers.min_measurement_interval < timers.max_measurement_interval:
        return first_escape(replace(initial, fix_due=ANY_TIME))[0]
    return found
