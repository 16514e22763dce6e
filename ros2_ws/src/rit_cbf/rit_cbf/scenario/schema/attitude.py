"""What a vehicle's attitude must keep to, and where it should turn."""

from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field, model_validator

from rit_cbf.scenario import units
from rit_cbf.scenario.schema.section import ByKind, Section, key
from rit_cbf.scenario.schema.values import Choice, Flag, Items, Misfit, Name, Quantity, Three
from rit_cbf.scenario.schema.vehicle import Quaternion

BODIES = "sun", "earth", "target"
LAWS = "planner", "torque", "hostile", "none"
_KIND = "what it limits"
_NAME = "the name in margins and messages"


def _not_zero(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if not 1e-100 < max(map(abs, vector)) < 1e100:
        raise ValueError("a direction must not be zero, or beyond 1e100")
    return vector


_Number: TypeAlias = Annotated[float, Quantity()]
_Direction: TypeAlias = Annotated[
    tuple[_Number, _Number, _Number], Three(), AfterValidator(_not_zero)
]
_Torque: TypeAlias = Annotated[float, Quantity(units.TORQUE, -1e9, 1e9)]
_Angle: TypeAlias = Annotated[float, Quantity(units.ANGLE, 0, 180, strict=True)]


class Sight(Section):
    """A direction of the body, and one in space."""

    boresight: _Direction = key("in body axes")
    towards: Annotated[str, Choice(BODIES)] | None = key(", ".join(BODIES), None)
    direction: _Direction | None = key("a fixed one in inertial axes, instead", None)

    @model_validator(mode="after")
    def _require_one(self) -> "Sight":
        if (self.towards is None) == (self.direction is None):
            raise Misfit(f" needs either towards, which is {' or '.join(BODIES)}, or a direction")
        return self


class PointingCone(Sight):
    """Keep a boresight out of a cone, or within it."""

    written_last = "boresight", "towards", "direction"

    name: Name = key(_NAME)
    kind: Literal["keep_out_cone", "keep_in_cone"] = key(_KIND)
    half_angle: _Angle = key(
        "of the cone", note="The `boresight` stays out of, or within, this angle about the axis."
    )
    uncertainty: Annotated[float, Quantity(units.ANGLE, 0, 90)] | None = key(
        "how far its axis may be from that seen on the chaser's modelled coast",
        None,
        note="The axis is tabulated with a knot about each 0.05°. The default is 0, and 0.02° for "
        "the Sun; the Earth and the target need a value. It is a premise, which the plant checks "
        "and the controller cannot.",
    )

    @model_validator(mode="after")
    def _require_uncertainty(self) -> "PointingCone":
        if self.towards in ("earth", "target") and not self.uncertainty:
            raise Misfit(
                f".uncertainty is missing; give how far the {self.towards} may appear from where "
                "the chaser would see it on its modelled coast, which is more than 0"
            )
        return self


class RateLimitKeys(Section):
    """Keep the body's rate within a limit."""

    name: Name = key(_NAME)
    kind: Literal["rate_limit"] = key(_KIND)
    limit: Annotated[float, Quantity(units.ANGULAR_RATE, 0, 100, strict=True)] = key(
        "on the norm of the rate"
    )
    energy: Flag = key(
        "true: allow any turn with the energy of that rate about the major axis",
        False,
        note="The limit is then on √(ωᵀJω / J_max).",
    )


class AttitudeGuidanceKeys(Section):
    """What proposes torques."""

    law: Annotated[str, Choice(LAWS)] = key(
        ", ".join(LAWS),
        "planner",
        note="`planner` plans a route round the cones. `torque` asks for a constant `torque`, "
        "`none` for zero, and `hostile` attacks each constraint.",
    )
    goal: Quaternion | None = key("the attitude to reach; none: keep that of the start", None)
    point: Sight | None = key(
        "a direction to point in, instead", None, note="Any roll about it will do."
    )
    tolerance: _Angle = key("how near to the goal it should end", 1.0)
    torque: Annotated[tuple[_Torque, _Torque, _Torque], Three()] | None = key(
        "what the law `torque` asks for, in body axes", None
    )

    @model_validator(mode="after")
    def _require_one_wish(self) -> "AttitudeGuidanceKeys":
        if self.goal and self.point:
            raise Misfit(" has goal and point; give one of them")
        if (self.law == "torque") != (self.torque is not None):
            raise Misfit(" needs law: torque and a torque together, or neither")
        return self


_Entry: TypeAlias = PointingCone | RateLimitKeys


class AttitudeKeys(Section):
    """The attitude's constraints and guidance."""

    constraints: Annotated[
        tuple[Annotated[_Entry, Field(discriminator="kind"), ByKind(_Entry)], ...], Items(64)
    ] = key("the list of what must hold", tuple)
    guidance: AttitudeGuidanceKeys = key("what proposes torques", AttitudeGuidanceKeys)
