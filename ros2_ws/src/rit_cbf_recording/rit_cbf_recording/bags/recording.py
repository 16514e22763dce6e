"""A recorded flight, decision by decision, whatever it was read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from orbit_sim.verdict import Verdict
from rit_cbf.events import Decision, Event
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds


@dataclass(frozen=True, eq=False)
class Step:
    """A decision, with the events that the controller took in before it, in their order.

    Attributes:
        gap: what the recording lacks since the step before, if anything.
        withheld: the command was too late to be sent.
        missed_deadlines: of this controller, so far.
    """

    decision: Decision
    events: tuple[Event, ...]
    gap: str = ""
    withheld: bool = False
    compute_time: float = 0.0
    missed_deadlines: int = 0


@dataclass(frozen=True, eq=False)
class Life:
    """One controller, from its start to its end.

    Attributes:
        scenario: as YAML, or empty if it was not recorded.
        incarnation: what sets its commands' ids apart from other controllers'.
        release: of the rit-cbf that decided, or empty if it was not recorded.
    """

    scenario: str
    origin: int
    restarted: bool
    steps: list[Step]
    incarnation: int = 0
    release: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One spacecraft's flight.

    Attributes:
        source: where it is from, for messages.
        flaws: where the recording contradicts itself.
        notes: what else its reader should know.
        cut_short: its recorder never closed it.
        truths: the true state by mission time, where there is one.
        unheard: the fixes and reports that no recorded decision took in.
        impulsive: whether the commands are impulses; None if that is not known.
        bodies: the real bodies' states by mission time and name, where they are known.
    """

    source: str
    lives: list[Life]
    flaws: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cut_short: bool = False
    truths: Mapping[int, Array] = field(default_factory=dict)
    verdict: Verdict | None = None
    unheard: list[Event] = field(default_factory=list)
    impulsive: bool | None = None
    bodies: Mapping[int, Mapping[str, Array]] = field(default_factory=dict)


def instant(time: int) -> str:
    """A mission time (ns) in words."""
    return f"t = {seconds(time):.12g} s"
