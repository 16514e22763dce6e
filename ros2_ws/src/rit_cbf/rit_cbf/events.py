"""What goes into and comes out of the controller.

Times are integer nanoseconds of mission time. Vectors are inertial and SI; a state is
(rx, ry, rz, vx, vy, vz).
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from operator import index
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.timers import whole_nanoseconds

_OPTIONAL = "shape", "on_times", "wheel_torques"


class _Value:
    """Keeps read-only copies of its arrays, so that none is shared with the observer."""

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("state", "vector", "quaternion", "rate", *_OPTIONAL):
            if name in fields and (name not in _OPTIONAL or fields[name] is not None):
                fields[name] = array = np.array(fields[name], dtype=float)
                array.setflags(write=False)
        for name in ("time", "next_time"):
            if type(fields.get(name, 0)) is not int:
                fields[name] = whole_nanoseconds(name, fields[name])


@dataclass(frozen=True, eq=False)
class Measurement(_Value):
    """A navigation fix (Rule 4): the truth at `time` lies within both bounds of `state`.

    A fix at the instant of an impulse describes the state before that impulse. With
    `station.relative`, the state is the chaser's less the real target's. With a `shape` Q, a 6 x 6
    matrix in inertial axes, the error is also Q^(1/2) s for some |s| <= 1.

    The next fix is due at `next_time`. A bad fix is refused with a warning.
    """

    time: int
    state: Array
    position_bound: float
    velocity_bound: float
    next_time: int
    frame: str = "inertial"
    shape: Array | None = None


@dataclass(frozen=True, eq=False)
class BodyFix(_Value):
    """A fix of the target, or of the constraint that `body` names.

    Until `next_time`, the real body stays within both bounds of the model's path from `state`,
    which is inertial.

    Each entry of a scenario's `tracking` needs them. The target's `body` is "target".
    """

    time: int
    body: str
    state: Array
    position_bound: float
    velocity_bound: float
    next_time: int


@dataclass(frozen=True, eq=False)
class AttitudeFix(_Value):
    """The attitude of the chaser, or of a `body`, and its rate in body axes (rad/s).

    The quaternion is (x, y, z, w), from body to inertial axes. The truth at `time` is within a
    turn of `angle_bound` (rad) of it, and within `rate_bound` of the rate.
    """

    time: int
    quaternion: Array
    rate: Array
    angle_bound: float
    rate_bound: float
    next_time: int
    body: str | None = None


@dataclass(frozen=True, eq=False)
class Order(_Value):
    """An operator's change of guidance. What is None stays as it is.

    After an `abort`, guidance is not asked until an order without one comes.

    A `goal` takes the place of all others, and a `law` is one of the bundled ones.
    """

    time: int
    goal: tuple[float, float, float] | None = None
    law: str | None = None
    abort: bool = False


@dataclass(frozen=True, eq=False)
class Proposal(_Value):
    """What an external guidance asks for, from `time` until it goes stale.

    It is stale after `guidance.timeout`. An impulse is asked for once.
    """

    time: int
    vector: Array


@dataclass(frozen=True, eq=False)
class Change(_Value):
    """Adds the constraint `name`, or replaces it. With no `keys`, it removes it.

    The keys are those of a scenario's constraint, as YAML. A mapping is turned into such text.

    The next decision has an `Answer` in its `answers`.
    """

    time: int
    name: str
    keys: str | Mapping[str, object] = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.keys, str):
            vars(self)["keys"] = json.dumps(dict(self.keys), default=_as_list)


def _as_list(value: object) -> object:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"the keys of a change hold {value!r}; give numbers, text and lists")
    return value.tolist()


@dataclass(frozen=True)
class Answer:
    """What became of a `Change`.

    Attributes:
        accepted: the constraint is removed, or an escape is proved with it.
        applied: the filter follows the change. If it is not accepted, that is with a lapse.
        reason: why it is not accepted.
    """

    name: str
    accepted: bool
    applied: bool
    reason: str = ""


Point = tuple[float, float, float]


@dataclass(frozen=True)
class Plane:
    """The points y of a fleet's frame with normal . y = offset (m). The normal has length one.

    It points from the spacecraft of a pair whose name sorts first towards the other.
    """

    normal: Point
    offset: float

    def __post_init__(self) -> None:
        x, y, z = map(float, self.normal)
        vars(self).update(normal=(x, y, z), offset=float(self.offset))
        if not (abs(math.hypot(x, y, z) - 1.0) < 1e-9 and abs(self.offset) <= 1e15):
            raise ValueError(f"{self} needs a normal of length one, and a finite offset")


class Terms(NamedTuple):
    """What one side of a pair keeps (docs/fleets.md).

    Attributes:
        echo: the recipient's incarnation as the sender knows it, or -1.
        number: that of the offer which this makes, or answers.
    """

    incarnation: int
    echo: int
    number: int
    planes: tuple[Plane, ...]


class Intent(NamedTuple):
    """Where a spacecraft is at `time`, could stop, and would go. No proof rests on it.

    The `radius` is its tube's and half of the separation.
    """

    time: int
    position: Point
    stop: Point
    wish: Point
    radius: float


@dataclass(frozen=True)
class Message:
    """From one spacecraft of a fleet to another. The sender keeps its `terms` from `time` on.

    It may be lost, late or repeated. One that `asks` is replied to.
    """

    sender: str
    recipient: str
    time: int
    terms: Terms
    asks: bool = False
    intent: Intent | None = None

    def __post_init__(self) -> None:
        """What a proof rests on is checked and copied here, so that no step can fail on it."""
        try:
            incarnation, echo, number, given = self.terms
            planes = tuple(Plane(each.normal, each.offset) for each in given)
            terms = Terms(index(incarnation), index(echo), index(number), planes)
        except (TypeError, ValueError, AttributeError):
            wanted = "give three whole numbers and the planes"
            raise ValueError(f"the terms of a message are {self.terms!r}; {wanted}") from None
        if min(terms.incarnation, terms.echo + 1, terms.number) < 0:
            raise ValueError(f"{terms} has a negative count; only the echo may be -1")
        if not (isinstance(self.sender, str) and isinstance(self.recipient, str)):
            raise ValueError(f"a message is from {self.sender!r} to {self.recipient!r}; give names")
        vars(self).update(time=whole_nanoseconds("time", self.time), terms=terms)


class Status(str, Enum):
    """What is known about a decision. Only the verifier gives `CERTIFIED`.

    An `UNCERTIFIED` command is only expected to beat a coast.
    """

    CERTIFIED = "certified"
    UNCERTIFIED = "uncertified"
    UNFILTERED = "unfiltered"


@dataclass(frozen=True, eq=False)
class Command(_Value):
    """A nonzero impulse (m/s) at `time`, or an acceleration (m/s²) held for one sample from it.

    An `id` is never used twice, as long as each controller has an incarnation of its own.

    A vehicle executes `on_times`, the seconds for which each thruster is open from `time`, and
    holds each of `wheel_torques` (N m, on the wheel) for the sample. `vector` is then what the
    thrusters stand for, and is zero in a command that only turns.
    """

    id: int
    time: int
    vector: Array
    status: Status
    on_times: Array | None = None
    wheel_torques: Array | None = None


@dataclass(frozen=True, eq=False)
class Execution(_Value):
    """The actuator's report on a command.

    `vector` and `time` are what it set out to apply, and when; the thruster's error comes on top.
    A command that was refused or came late has `executed` false, and `reason` says why.

    Each command needs one if the scenario has a `timers.report_timeout`, as the bundled ones do.
    """

    id: int
    time: int
    vector: Array
    executed: bool = True
    reason: str = ""


WITHHELD = "withheld"
"""The `reason` of the controller's own report on a command that it did not send."""

Event = Measurement | BodyFix | AttitudeFix | Proposal | Order | Change | Message | Execution


@dataclass(frozen=True, eq=False)
class Estimate(_Value):
    """The observer's state, with radii about it that hold the truth. Relative, if fixes are."""

    time: int
    state: Array
    position_bound: float
    velocity_bound: float


@dataclass(frozen=True, eq=False)
class EscapePath:
    """Where an escape leads, in the coordinates of the fixes.

    From `times[k]` to `times[k + 1]` (ns), the truth stays within `reaches[k]` of the path that
    starts at `states[k]`.
    """

    times: Indices
    states: Array
    reaches: Array

    def ahead(self, time: int, cells: int) -> "EscapePath":
        """So many cells at most, from the one that holds `time`."""
        first = max(int(self.times.searchsorted(time, side="right")) - 1, 0)
        last = first + cells
        return EscapePath(
            self.times[first : last + 1], self.states[first:last], self.reaches[first:last]
        )


class Reason(str, Enum):
    """Why the guarantee does not hold."""

    NO_MEASUREMENT = "no_measurement"
    MEASUREMENT_OVERDUE = "measurement_overdue"
    MEASUREMENT_INCONSISTENT = "measurement_inconsistent"
    BODY_OVERDUE = "body_overdue"
    BODY_INCONSISTENT = "body_inconsistent"
    EXECUTION_UNKNOWN = "execution_unknown"
    EXECUTION_DIFFERS = "execution_differs"
    NO_SAFE_COMMAND = "no_safe_command"
    NO_ESCAPE = "no_escape"
    NO_SEPARATION = "no_separation"
    LEFT_REGION = "left_region"
    CLOCK_JUMP = "clock_jump"
    MISSED_SAMPLE = "missed_sample"
    FILTER_OFF = "filter_off"


@dataclass(frozen=True)
class Lapse:
    """A loss of the guarantee that began at `time`."""

    time: int
    reason: Reason
    detail: str


MISSED_FIX, MISSED_BURN = "missed a fix: ", "missed a burn: "
"""How a warning begins that tells of one miss among those that are declared."""


class Action(str, Enum):
    """What the controller did with a sample.

    `WAIT`: no command is allowed now. `COAST`: guidance asked for nothing, and nothing was needed.
    `PASS`: its command went through unchanged. `CORRECT`: the filter changed it.
    """

    WAIT = "wait"
    COAST = "coast"
    PASS = "pass"
    CORRECT = "correct"


@dataclass(frozen=True, eq=False)
class Decision:
    """The outcome of one sample.

    Attributes:
        time: the sample (ns).
        execution_time: one input delay later. `nominal` and `command` are for then.
        command: what to execute; None for a coast.
        nominal: what guidance asked for.
        estimate: for `time`, after that instant's fix and before its impulse. None before the first
            fix.
        margins: in the order of `Mission.constraint_names`, the proved distance of each robust
            barrier below zero over the horizon. With an escape, that of the constraint itself, with
            no lookahead. Infinite outside a time window or once the constraint is removed, and NaN
            where nothing is known.
        binding: the constraint, or the limit, that changed or failed the command.
        lapses: all that void the guarantee now. A lapse keeps its start time while it lasts.
        warnings: what was refused or noticed since the sample before.
        dwell_remaining: the dwell time that is left (ns).
        time_to_measurement: until the next fix (ns).
        delta_v: the fuel that has been commanded so far (m/s).
        assured: whether, beyond `guaranteed`, a verified escape reaches from here to the end of the
            flight.
        escape: where it leads, or None.
        assured_until: the time up to which it can be flown. `FOREVER`, which is later than every
            time, if it ends in a hold that can go on. None unless `assured`.
        advice: with `filter.watch`, the command that the filter would have sent, zero for a coast;
            otherwise None. `action`, `margins` and `binding` are then about that.
        answers: to changes of the constraints.
        added_margins: by name, those of the constraints that the scenario lacks.
        messages: for the other spacecraft of a fleet.
    """

    time: int
    execution_time: int
    status: Status
    action: Action
    command: Command | None
    nominal: Array
    estimate: Estimate | None
    margins: Array
    binding: str
    lapses: tuple[Lapse, ...]
    warnings: tuple[str, ...]
    dwell_remaining: int
    time_to_measurement: int
    delta_v: float
    assured: bool = False
    escape: EscapePath | None = None
    assured_until: int | None = None
    advice: Array | None = None
    answers: tuple[Answer, ...] = ()
    added_margins: Mapping[str, float] = field(default_factory=dict)
    messages: tuple[Message, ...] = ()

    @property
    def guaranteed(self) -> bool:
        """Whether the guarantee holds at this sample. A flight needs that of every decision."""
        return self.status is Status.CERTIFIED
