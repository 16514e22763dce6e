"""The keys of a fleet, of one spacecraft's place in it, and of the link between them."""

from typing import Annotated, TypeAlias

from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import (
    Choice,
    Items,
    Options,
    Pattern,
    Position,
    Quantity,
    Share,
    Time,
)
from rit_cbf.scenario.units import LENGTH

MOST_MEMBERS = 256
NAME = Pattern(
    r"(?!.*__)[A-Za-z][A-Za-z0-9_]{0,63}",
    "it names a folder and a ROS namespace, so give up to 64 ASCII letters, digits and single _, "
    "starting with a letter",
)
_Name: TypeAlias = Annotated[str, NAME]
Separation: TypeAlias = Annotated[float, Quantity(LENGTH, 1e-6, 1e12)]
Spacecraft: TypeAlias = Annotated[tuple[Options, ...], Items(MOST_MEMBERS)]


class StartKeys(Section):
    """Where one spacecraft of the fleet starts."""

    name: _Name = key("its name")
    position: Position = key("from the target, in the axes of the goals")


class MemberKeys(Section):
    """What one spacecraft is told of its fleet. `rit-cbf simulate` writes it."""

    name: _Name = key("its own name")
    separation: Separation = key("the least distance between any two")
    starts: Annotated[tuple[StartKeys, ...], Items(MOST_MEMBERS, 2)] = key("of all of them")


class SilenceKeys(Section):
    """A time in which one spacecraft's radio is off."""

    name: _Name = key("the spacecraft")
    time: Time = key("from when it neither sends nor hears", 0.0)
    duration: Time | None = key("for how long; none: for good", None)


class LinkKeys(Section):
    """The radio between the spacecraft of a fleet."""

    loss: Share = key("the share of the messages that are lost", 0.0)
    delay: Time = key("how long each takes at least", 0.0)
    jitter: Time = key("how much longer it may take, so that one overtakes another", 0.0)
    duplication: Share = key("the share of the messages that come with a copy", 0.0)
    choice: Annotated[str, Choice(("random", "adversarial"))] = key(
        "random, or adversarial: it loses news, and repeats what is stale", "random"
    )
    silences: Annotated[tuple[SilenceKeys, ...], Items(1000)] = key(
        "the times in which a radio is off", tuple
    )
