"""The faults that a scenario injects, in nanoseconds."""

from dataclasses import dataclass
from enum import Enum


class FaultKind(str, Enum):
    """The faults that a scenario can inject (docs/scenarios.md)."""

    MEASUREMENT_DROPPED = "measurement_dropped"
    MEASUREMENT_LATE = "measurement_late"
    MEASUREMENT_DUPLICATED = "measurement_duplicated"
    MEASUREMENT_OUT_OF_ORDER = "measurement_out_of_order"
    MEASUREMENT_NAN = "measurement_nan"
    MEASUREMENT_WRONG_FRAME = "measurement_wrong_frame"
    MEASUREMENT_NEGATIVE_BOUNDS = "measurement_negative_bounds"
    MEASUREMENT_OVER_LIMIT = "measurement_over_limit"
    MEASUREMENT_DISJOINT = "measurement_disjoint"
    BODY_FIX_DROPPED = "body_fix_dropped"
    BODY_FIX_DISJOINT = "body_fix_disjoint"
    COMMAND_LOST = "command_lost"
    COMMAND_REFUSED = "command_refused"
    COMMAND_DUPLICATED = "command_duplicated"
    GUIDANCE_NAN = "guidance_nan"
    BEST_EFFORT_PUBLISHER = "best_effort_publisher"
    NODE_STARTS_LATE = "node_starts_late"
    NODE_DIES = "node_dies"
    CLOCK_OFFSET = "clock_offset"
    CLOCK_STARTS_LATE = "clock_starts_late"
    CLOCK_PAUSES = "clock_pauses"
    CLOCK_JUMPS_BACK = "clock_jumps_back"


@dataclass(frozen=True)
class Fault:
    """One injected fault. Each kind reads the fields that concern it.

    Attributes:
        time: it strikes the first measurement, command or sample at or after this (ns).
        count: how many of those in a row it strikes.
        duration: how late a fix, a node or the clock is, how long the clock pauses, how far it
            jumps back, or where it starts (ns).
        offset: how far a disjoint fix lies from the truth (m).
        frame: the name that a fix in the wrong frame carries.
        node: `controller` or `plant`.
        body: the tracked body whose fixes it strikes.
    """

    kind: FaultKind
    time: int = 0
    count: int = 1
    duration: int = 0
    offset: float = 1e6
    frame: str = "earth_fixed"
    node: str = "controller"
    body: str = "target"
