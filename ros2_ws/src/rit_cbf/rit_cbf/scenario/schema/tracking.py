"""The bodies that get fixes of their own."""

from typing import Annotated, TypeAlias

from rit_cbf.scenario import limits
from rit_cbf.scenario.schema.mission import Period
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import Flag, Items, Length, Name, Quantity, Speed
from rit_cbf.scenario.units import LENGTH, RATE

_Radius: TypeAlias = Annotated[float, Quantity(LENGTH, 0, 1e9, strict=True)]
_Rate: TypeAlias = Annotated[float, Quantity(RATE, 0, 1, strict=True)]


class Drift(Section):
    """How far a body strays from the path of any of its fixes, in the rest of the flight."""

    position: Length = key("the bound on the distance")
    velocity: Speed = key("the bound on the difference of velocity")
    band: Flag = key("whether an escape beside the target may count on the next two", True)
    radius: _Radius | None = key("on the difference of the orbits' radii; none: estimated", None)
    rate: _Rate | None = key(
        "on their frames' rates, less the radius's share; none: estimated", None
    )


class TrackingKeys(Section):
    """The fixes of one body."""

    body: Name = key("target, or the name of a constraint")
    interval: Period = key("the time between its fixes")
    position_limit: Length = key("the largest position bound, which holds for a whole interval")
    velocity_limit: Speed = key("the largest velocity bound")
    drift: Drift | None = key(
        "how far it strays from any fix's path in the rest of the flight; none: chain the limits",
        None,
    )


Trackings: TypeAlias = Annotated[tuple[TrackingKeys, ...], Items(limits.CONSTRAINTS)]
