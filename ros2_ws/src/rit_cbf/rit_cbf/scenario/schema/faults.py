"""The keys of each kind of fault."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from rit_cbf.scenario import limits
from rit_cbf.scenario.faults import Fault
from rit_cbf.scenario.schema.section import ByKind, Section, key
from rit_cbf.scenario.schema.values import Choice, Integer, Items, Length, Name, Span, Text, Time

_Node: TypeAlias = Annotated[str, Choice(("controller", "plant"))]
_KIND = "what goes wrong"
_BODY = "the tracked body"
_LASTS = "how late, how long or how far"


class _Faulty(Section):
    kind: str


class _Timed(_Faulty):
    time: Time = key("it strikes at the first chance from this time", 0.0)


class _Repeated(_Timed):
    count: Annotated[int, Integer(1, 10**9)] = key("how many in a row it strikes", 1)


class SpoiltMessage(_Repeated):
    """A fault of fixes, commands or guidance that has no setting of its own."""

    kind: Literal[
        "measurement_dropped",
        "measurement_duplicated",
        "measurement_out_of_order",
        "measurement_nan",
        "measurement_negative_bounds",
        "measurement_over_limit",
        "command_lost",
        "command_refused",
        "command_duplicated",
        "guidance_nan",
    ] = key(
        _KIND,
        note="A `measurement_dropped` never arrives, a `measurement_duplicated` arrives twice, and "
        "a `measurement_out_of_order` just after the next. A `measurement_nan` has NaN in its "
        "state, a `measurement_negative_bounds` has negative bounds, and a "
        "`measurement_over_limit` has bounds over the station's limits. A `command_lost` is "
        "neither executed nor reported, a `command_refused` is reported as not executed, and a "
        "`command_duplicated` arrives twice. With `guidance_nan`, guidance asks for NaN.",
    )


class LateFix(_Repeated):
    """A fix that arrives late."""

    kind: Literal["measurement_late"] = key(_KIND)
    duration: Span = key(_LASTS)


class WrongFrame(_Repeated):
    """A fix that names another frame."""

    kind: Literal["measurement_wrong_frame"] = key(_KIND)
    frame: Text = key("the frame name that the fix carries", Fault.frame)


class DisjointFix(_Repeated):
    """A fix far from the truth."""

    kind: Literal["measurement_disjoint"] = key(_KIND)
    offset: Length = key(
        "the error of the fix", Fault.offset, note="It is along the inertial x axis."
    )


class DroppedBodyFix(_Repeated):
    """A fix of a tracked body that never arrives."""

    kind: Literal["body_fix_dropped"] = key(_KIND)
    body: Name = key(_BODY, Fault.body)


class DisjointBodyFix(_Repeated):
    """A fix far from the tracked body."""

    kind: Literal["body_fix_disjoint"] = key(_KIND)
    body: Name = key(_BODY, Fault.body)
    offset: Length = key(
        "the error of the fix", Fault.offset, note="It is along the inertial x axis."
    )


class BestEffort(_Faulty):
    """A publisher of fixes whose QoS does not match."""

    kind: Literal["best_effort_publisher"] = key(
        _KIND, note="The plant publishes its fixes best-effort."
    )


class LateNode(_Faulty):
    """A node that starts late."""

    kind: Literal["node_starts_late"] = key(_KIND)
    duration: Span = key(_LASTS)
    node: _Node = key("controller or plant", Fault.node)


class DyingNode(_Timed):
    """A node that is killed."""

    kind: Literal["node_dies"] = key(_KIND)
    node: _Node = key("controller or plant", Fault.node)


class ClockStart(_Faulty):
    """A clock that starts elsewhere, or late."""

    kind: Literal["clock_offset", "clock_starts_late"] = key(
        _KIND,
        note="With `clock_offset`, the clock starts at the reading `duration`, such as 1.7e9 s. "
        "With `clock_starts_late`, it starts after the first fix.",
    )
    duration: Span = key(_LASTS)


class ClockSlip(_Timed):
    """A clock that pauses or jumps back."""

    kind: Literal["clock_pauses", "clock_jumps_back"] = key(_KIND)
    duration: Span = key(_LASTS)


_Entry: TypeAlias = (
    SpoiltMessage
    | LateFix
    | WrongFrame
    | DisjointFix
    | DroppedBodyFix
    | DisjointBodyFix
    | BestEffort
    | LateNode
    | DyingNode
    | ClockStart
    | ClockSlip
)
Faults: TypeAlias = Annotated[
    tuple[Annotated[_Entry, Field(discriminator="kind"), ByKind(_Entry)], ...], Items(limits.FAULTS)
]
