"""How far an escape reaches, as a number for a table and in words."""

import math

from rit_cbf.model.timers import FOREVER, nanoseconds, seconds


def reach_seconds(assured_until: int | None) -> float:
    """How far an escape reaches: infinite if it has no end, and NaN if there is none."""
    if assured_until is None:
        return math.nan
    return math.inf if assured_until == FOREVER else seconds(assured_until)


def reach_time(reach: float) -> int | None:
    """The inverse of `reach_seconds`."""
    if math.isnan(reach):
        return None
    return FOREVER if reach == math.inf else nanoseconds(reach)


def reach_words(reach: float) -> str:
    """What an escape does that reaches this time (s)."""
    return (
        "ends in a hold that can go on"
        if reach == math.inf
        else f"reaches to {round(reach, 3):.10g} s"
    )
