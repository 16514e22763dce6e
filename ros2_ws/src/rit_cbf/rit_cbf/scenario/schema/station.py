"""The quality of the fixes."""

from typing import Annotated, TypeAlias

from pydantic import AfterValidator, model_validator

from rit_cbf.scenario.schema.orbits import Axes, is_covariance
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import Flag, Items, Misfit, Quantity, Text
from rit_cbf.scenario.units import LENGTH, NUMBER, SPEED

_Gain: TypeAlias = Annotated[float, Quantity(NUMBER, 0)]


class RangeModel(Section):
    """Bounds of a fix that shrink towards the target."""

    position_gain: _Gain = key("the position bound, in m, per sqrt(V)")
    velocity_gain: _Gain = key("the velocity bound, in m/s, per sqrt(V)")
    control_weight: Annotated[float, Quantity(NUMBER, 1e-6, 1e12)] = key(
        "R of the Clohessy-Wiltshire regulator that defines V", 100.0
    )
    premise: Flag = key("whether relative fixes must keep to it, so that escapes count on it", True)


_Row: TypeAlias = Annotated[tuple[Annotated[float, Quantity()], ...], Items(6, 6)]


class Covariance(Section):
    """The covariance of the error of each fix."""

    frame: Axes = key("inertial, or orbit: the target's rotating frame")
    matrix: Annotated[tuple[_Row, ...], Items(6, 6), AfterValidator(is_covariance)] = key(
        "six rows, of position (m) and velocity (m/s)"
    )


class StationKeys(Section):
    """The quality of the fixes."""

    position_limit: Annotated[float, Quantity(LENGTH, 0, 1e9)] = key(
        "rho_r, the largest position bound of a fix",
        note="A fix with a larger bound is refused (Rule 4).",
    )
    velocity_limit: Annotated[float, Quantity(SPEED, 0, 1e6)] = key(
        "rho_v, the largest velocity bound of a fix", note="A fix with a larger bound is refused."
    )
    range_model: RangeModel | None = key(
        "bounds that shrink towards the target; none: always the limits",
        None,
        note="The plant's bounds are the gains times sqrt(V), up to the limits. V = e'Pe, for the "
        "state e relative to the target and the Clohessy-Wiltshire regulator with Q = I and R = "
        "`control_weight` I. With relative fixes it is [a "
        "premise](escapes.md#errors-that-shrink-with-range) too, unless `premise` is false.",
    )
    frame: Text = key("the frame name that a fix must carry", "inertial")
    relative: Flag = key(
        "true: a fix is the chaser's state less the real target's",
        False,
        note="It is in inertial axes.",
    )
    sigmas: Annotated[float, Quantity(NUMBER, 0.1, 100)] = key(
        "where a covariance is cut off, to give a fix's shape and bounds", 6.0
    )
    covariance: Covariance | None = key(
        "gives the plant's fixes a shape; none: two balls",
        None,
        note="See [Shaped fixes](simulator.md#shaped-fixes). It does not go with `range_model`.",
    )

    @model_validator(mode="after")
    def _require_one_model(self) -> "StationKeys":
        if self.covariance and self.range_model:
            raise Misfit(" has covariance and range_model; give one of them")
        return self
