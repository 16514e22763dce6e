"""The keys of each kind of constraint."""

import math
from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import AfterValidator, Field, model_validator
from scipy.special import chdtri

from rit_cbf.scenario import limits
from rit_cbf.scenario.schema.orbits import Instant, Orbit, PositionCovariance, Sigmas
from rit_cbf.scenario.schema.section import ByKind, Section, key
from rit_cbf.scenario.schema.values import (
    ZERO,
    Choice,
    Flag,
    Integer,
    Items,
    Length,
    Misfit,
    Name,
    Options,
    Position,
    PositiveSpeed,
    Quantity,
    SignedLength,
    Span,
    Three,
    Time,
)
from rit_cbf.scenario.units import ANGLE, LENGTH, RATE, RATIO


def _not_zero(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if math.hypot(*vector) < 1e-100:
        raise ValueError("a direction must not be zero")
    return vector


_Size: TypeAlias = Annotated[float, Quantity(LENGTH, 1e-9, 1e15)]
_Sizes: TypeAlias = Annotated[tuple[_Size, _Size, _Size], Three()]
_Number: TypeAlias = Annotated[float, Quantity()]
_Direction: TypeAlias = Annotated[
    tuple[_Number, _Number, _Number], Three(), AfterValidator(_not_zero)
]
SIGMAS = 4.0
"""Where a covariance is cut off, unless the scenario says."""
_KIND = "the shape of the constraint"
_CENTRE = "its centre, from the target or its own orbit"
_UNCERTAINTY = "the bound on the error of its position"


class Window(Section):
    """When a constraint is in force."""

    start: Instant | None = key("when it comes into force; none: from the outset", None)
    end: Instant | None = key("when it ends; none: never", None)
    onset_rate: PositiveSpeed = key(
        "how fast it closes in before its start",
        1.0,
        note="So the filter leaves in good time. For a speed limit, it is in m/s for each second.",
    )


class Named(Section):
    """What every constraint has."""

    written_last: ClassVar[tuple[str, ...]] = ("orbit", "frame", "lookahead", "window")

    name: Name = key("the name in margins and messages")


class Timed(Named):
    """A constraint with a barrier of its own."""

    lookahead: Time | None = key("gamma; none: the filter's", None)
    window: Window | None = key("when it is in force; none: always", None)


class Placed(Timed):
    """A constraint that may have an orbit and axes of its own."""

    orbit: Orbit | None = key(
        "its own orbit; none: it moves with the target",
        None,
        note="`centre` and `apex` are offsets from this [orbit](orbits.md#orbits).",
    )
    frame: Annotated[str, Choice(("inertial", "orbit", "body"))] = key(
        "its axes: inertial, orbit (rotating), or body (the target's own)",
        "inertial",
        note="`body` needs a [turning target](tumbling.md).",
    )


class Ranged(Placed):
    """A constraint that may bind only near a turning target."""

    written_last: ClassVar[tuple[str, ...]] = (*Placed.written_last, "within")

    within: _Size | None = key("in the body frame, the range up to which it binds; none: any", None)


class KeepOutSphere(Placed):
    """Stay outside a sphere."""

    kind: Literal["keep_out_sphere"] = key(_KIND)
    radius: _Size = key("the radius of the sphere")
    uncertainty: Length = key(_UNCERTAINTY, 0.0)
    centre: Position = key(_CENTRE, ZERO)

    @property
    def semi_axes(self) -> tuple[float, float, float]:
        """The radius, three times."""
        return self.radius, self.radius, self.radius


class KeepOutEllipsoid(Placed):
    """Stay outside an ellipsoid."""

    kind: Literal["keep_out_ellipsoid"] = key(_KIND)
    semi_axes: _Sizes = key("the semi-axes, along the frame's axes")
    uncertainty: Length = key(_UNCERTAINTY, 0.0)
    centre: Position = key(_CENTRE, ZERO)


class KeepOutBox(Placed):
    """Stay outside a box."""

    kind: Literal["keep_out_box"] = key(_KIND)
    half_widths: _Sizes = key("the half-widths, along the frame's axes")
    centre: Position = key(_CENTRE, ZERO)


class KeepOutCovariance(Placed):
    """Stay clear of a body that is anywhere within some sigmas of its covariance."""

    kind: Literal["keep_out_covariance"] = key(
        _KIND,
        note="The zone is [an ellipsoid](safety.md#zones-from-a-covariance) that fits exactly in "
        "the direction `towards`.",
    )
    radius: _Size = key("the hard-body radius of both, and your margin")
    covariance: PositionCovariance | None = key(
        "of its position, in the frame's axes, in m2; none: from the cdm of its orbit", None
    )
    sigmas: Sigmas | None = key("where that is cut off; none: by the probability, or at 4", None)
    probability: Annotated[float, Quantity(RATIO, 1e-80, 0.99)] | None = key(
        "in place of sigmas: the chance that the body lies beyond the cut", None
    )
    towards: _Direction | None = key("where the zone fits closest; none: its thinnest axis", None)
    uncertainty: Length = key("a bound on any further error of its position", 0.0)
    centre: Position = key(_CENTRE, ZERO)

    @model_validator(mode="after")
    def _require_one_of_each(self) -> "KeepOutCovariance":
        orbit = self.orbit or Orbit.model_construct()
        if (self.covariance is None) == (orbit.cdm is None):
            raise Misfit(" needs exactly one of covariance and orbit.cdm")
        if sum(each is not None for each in (self.sigmas, self.probability, orbit.sigmas)) > 1:
            raise Misfit(" takes only one of sigmas, probability and orbit.sigmas")
        if self.frame == "body":
            raise Misfit(".frame is body; give inertial or orbit, or use a keep_out_ellipsoid")
        if orbit.isotropic:
            raise Misfit(".orbit.isotropic goes with a keep_out_sphere; leave it out")
        return self

    @property
    def cut(self) -> float:
        """The sigmas at which the covariance is cut off."""
        return math.sqrt(chdtri(3, self.probability)) if self.probability else self.sigmas or SIGMAS

    @property
    def semi_axes(self) -> tuple[float, float, float]:
        """Those of the hard body alone."""
        return self.radius, self.radius, self.radius


class ApproachPlane(Timed):
    """Stay on one side of the target."""

    kind: Literal["approach_plane"] = key(_KIND)
    side: Annotated[str, Choice(("behind", "ahead"))] = key(
        "stay behind the target, or ahead", "behind"
    )
    distance: SignedLength = key(
        "by at least this much",
        0.0,
        note="It bounds v · (r - r_target) / sqrt(mu/a), for the target's velocity v.",
    )


class Icosahedron(Placed):
    """Stay inside twenty faces."""

    kind: Literal["icosahedron"] = key(_KIND)
    size: _Size = key("the distance from the centre to each face")
    inscribed: Flag = key("true puts the corners at that distance instead", False)
    centre: Position = key(_CENTRE, ZERO)


class Box(Placed):
    """Stay inside a box."""

    kind: Literal["box"] = key(
        _KIND, note="Its faces are +x, +y, +z, -x, -y and -z, in that order."
    )
    half_widths: _Sizes = key("the half-widths, along the frame's axes")
    centre: Position = key(_CENTRE, ZERO)


class Face(Section):
    """One face of a polytope."""

    normal: _Direction = key("the outward direction")
    distance: SignedLength = key("the distance from the centre along the normal")


class Polytope(Ranged):
    """Stay behind each face."""

    kind: Literal["polytope"] = key(_KIND)
    faces: Annotated[tuple[Face, ...], Items(limits.FACES, 1)] = key(
        "the list of faces to stay behind"
    )
    centre: Position = key(_CENTRE, ZERO)


class KeepInSphere(Placed):
    """Stay inside a sphere."""

    kind: Literal["keep_in_sphere"] = key(_KIND)
    radius: _Size = key("the radius of the sphere")
    centre: Position = key(_CENTRE, ZERO)


class ApproachCone(Ranged):
    """Stay inside a cone."""

    kind: Literal["approach_cone"] = key(_KIND)
    axis: _Direction = key("the direction in which the cone opens")
    half_angle: Annotated[float, Quantity(ANGLE, 0, 90, strict=True)] = key(
        "the angle from axis to side"
    )
    apex: Position = key("its tip, from the target or its own orbit", ZERO)
    facets: Annotated[int, Integer(3, limits.FACES)] = key(
        "the sides of the pyramid inscribed in it", 16, note="The filter keeps to that pyramid."
    )


class SpeedLimit(Ranged):
    """Slow down on approach."""

    kind: Literal["speed_limit"] = key(
        _KIND,
        note="The speed, as seen in the frame, stays under `base_speed` + `slope` times the range.",
    )
    base_speed: PositiveSpeed = key("the speed allowed at zero range")
    slope: Annotated[float, Quantity(RATE, 0)] = key(
        "the further speed allowed per metre of range", 0.0
    )


class PassiveSafety(Named):
    """Keep another constraint on the free drift from every instant."""

    kind: Literal["passive_safety"] = key(_KIND)
    of: Name = key(
        "the name of the constraint that a free drift must keep",
        note="The drift inherits its orbit, frame, lookahead and window.",
    )
    time: Span = key("how long the drift lasts")
    until: Instant | None = key(
        "drifts that begin by then count in full, and no later one; none: as its window says", None
    )


class Custom(Placed):
    """Keep a barrier of your own."""

    kind: Literal["custom"] = key(_KIND)
    barrier: Annotated[str, Choice((), plugin=True)] = key(
        "your own barrier, as module:attribute",
        note="See [Your own code](scenarios.md#your-own-code).",
    )
    options: Options = key("its keyword arguments", dict)


Zone: TypeAlias = KeepOutSphere | KeepOutEllipsoid | KeepOutCovariance
Entry: TypeAlias = (
    Zone
    | KeepOutBox
    | ApproachPlane
    | Icosahedron
    | Box
    | Polytope
    | KeepInSphere
    | ApproachCone
    | SpeedLimit
    | PassiveSafety
    | Custom
)
Constraints: TypeAlias = Annotated[
    tuple[Annotated[Entry, Field(discriminator="kind"), ByKind(Entry)], ...],
    Items(limits.CONSTRAINTS),
]


def own_orbit(entry: Entry) -> Orbit | None:
    """The orbit that a constraint states for itself, if it does."""
    return entry.orbit if isinstance(entry, Placed) else None
