"""What passes between the monitor and a search: copies one way, and plain numbers the other."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, Protocol

from rit_cbf.constraints.edits import Edit
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.verifier.brake.tube import Tuning
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.review import Review
from rit_cbf.verifier.verdict import Condition


def private_copy(mission: Mission) -> Mission:
    """A mission that shares nothing with this one but the user's own parts, which are trusted."""
    parts = mission.dynamics, mission.tube, *(each.barrier for each in mission.constraints)
    own = [each for each in parts if not type(each).__module__.startswith("rit_cbf.")]
    return deepcopy(mission, {id(each): each for each in own})


def private_edit(edit: Edit, given: Mission, own: Mission) -> Edit:
    """An edit of the `given` mission, for its private copy."""
    shared = {id(given.target): own.target, id(given.dynamics): own.dynamics}
    barrier = edit.added and edit.added.barrier
    users = {id(barrier): barrier} if not type(barrier).__module__.startswith("rit_cbf.") else {}
    return deepcopy(edit, shared | users)


def with_own_axes(admissible: Admissible) -> Admissible:
    """The same commands, for a search: nothing that it writes there reaches the monitor."""
    if admissible.axes is None:
        return admissible
    return replace(admissible, axes=admissible.axes.copy())


class Basis(Enum):
    """What the proof of an escape starts from."""

    ESTIMATE = auto()  # The newest fix's tube.
    HELD = auto()  # The same, joining the proof of the escape in hand.
    START = auto()  # A set about the scenario's start that holds the tube of every first fix.
    START_ANY_TIME = auto()  # The same, for any time of the second fix.


class Examiner(NamedTuple):
    """A copy of an initial set, and the monitor's `review` of any plan from it."""

    initial: InitialSet
    review: Callable[[Plan], Review]


class HeldBrake(NamedTuple):
    """The brake in hand.

    Attributes:
        radii: of its tube.
        current: whether it was proved on the newest body fixes.
        rows: its bounds for commands (N, 3).
        reference: at the execution time, in the rest frame, whose `axes` are R.
        braking: b (m/s²).
    """

    tuning: Tuning
    radii: tuple[float, float]
    current: bool
    rows: Callable[[Array], Array]
    reference: Array
    axes: Array
    braking: float


class Problem(NamedTuple):
    """One sample as a search sees it. Writing into any of it changes nothing in the monitor.

    Attributes:
        mission: on the newest body fixes.
        fix_time: that of the newest fix (ns).
        held: the plan of the escape in hand, if that is a shaped one; `brake` is the other kind.
        fallback: what the escape in hand commands now.
        admits: whether its proof covers a command.
        examiner: for a basis; None if that is not to be had now.
        certifies: whether Theorem 1 or 2 holds for a command.
        conditions: that theorem's inequality on the newest tube, and then on all if there are more.
        last_command: the one of the sample before, if that came after the newest fix.
        estimate: the state at the execution time, in the coordinates of the fixes.
        can_brake: whether a brake with a tuning can begin now, and with a command if one is given.
        recovering: whether a brake was lost, so that the monitor takes no command until the next.
    """

    mission: Mission
    opportunity: Opportunity
    fix_time: int
    held: Plan | None
    fallback: Array
    admits: Callable[[Array], bool]
    examiner: Callable[[Basis], Examiner | None]
    certifies: Callable[[Array], bool]
    conditions: Callable[[], Iterator[Condition]]
    last_command: Callable[[], Array | None]
    estimate: Callable[[], Array]
    brake: HeldBrake | None
    can_brake: Callable[[Tuning, Array | None], bool]
    recovering: bool


class Candidate(NamedTuple):
    """A search's answer. Each part may be left out, and none is believed.

    Attributes:
        plan: an escape to hold from now on.
        obstacle: for messages alone: the row, or in words what else, that stood in the way.
        tuning: a brake to hold from now on.
    """

    command: Array | None = None
    plan: Plan | None = None
    obstacle: int | str | None = None
    tuning: Tuning | None = None


class Search(Protocol):
    """Looks for what the monitor will accept. It promises nothing."""

    def secure(self, problem: Problem) -> Candidate | None:
        """An escape, where none is in hand or that one ends soon."""

    def correct(self, problem: Problem, nominal: Array, *, aborted: bool) -> Candidate | None:
        """The command nearest to guidance's; with an escape in hand, also one that starts so."""
