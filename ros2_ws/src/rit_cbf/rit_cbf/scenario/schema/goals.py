"""The goals that are more than one point: waypoints, and an ellipse."""

from typing import Annotated, TypeAlias

from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import Choice, Items, Length, Position, Quantity, Time
from rit_cbf.scenario.units import LENGTH

_MOST_WAYPOINTS = 100
_Offset: TypeAlias = Annotated[float, Quantity(LENGTH, -1e15, 1e15)]
GoalAxes: TypeAlias = Annotated[str, Choice(("orbit", "body"))]


class WaypointKeys(Section):
    """A point to stop at on the way."""

    position: Position = key("where, from the target")
    arrival_time: Time = key("when the planner should be there")
    hold: Time = key("how long to stay", 0.0)
    tolerance: Length | None = key("how near to stay; none: guidance.tolerance", None)
    frame: GoalAxes | None = key("the axes of its position; none: guidance.frame", None)


Waypoints: TypeAlias = Annotated[tuple[WaypointKeys, ...], Items(_MOST_WAYPOINTS)]


class EllipseKeys(Section):
    """A safety ellipse: a closed relative orbit that is to the side when level with the target."""

    radial: Annotated[float, Quantity(LENGTH, 0, 1e15, strict=True)] = key(
        "its radial semi-axis; that along the track is twice as long"
    )
    cross_track: _Offset = key("how far it is along the normal at its rearmost point")
    centre: _Offset = key("how far ahead of the target its centre is", 0.0)
