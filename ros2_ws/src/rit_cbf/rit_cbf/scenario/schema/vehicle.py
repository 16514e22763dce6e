"""The rigid body, its thrusters and wheels, and its star tracker."""

import math
from typing import Annotated, Any, TypeAlias

from rit_cbf.scenario import units
from rit_cbf.scenario.schema.mission import Period
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.thrust import Mass
from rit_cbf.scenario.schema.values import (
    ZERO,
    Items,
    Json,
    Length,
    Position,
    Quantity,
    Reader,
    Three,
    Time,
    is_list,
)

_UNIT_LENGTH = 1e-2
"""A quaternion that is written to two places is within this of unit length."""


class _UnitQuaternion(Reader):
    """It stays as written, so that it reads back to the bit. Scale it before use."""

    def read(self, value: Any) -> tuple[float, ...]:
        if not is_list(value) or len(value) != 4:
            raise ValueError("give a quaternion as [x, y, z, w]")
        parts = tuple(Quantity().read(each) for each in value)
        if abs((size := math.hypot(*parts)) - 1.0) > _UNIT_LENGTH:
            raise ValueError(f"its length is {size:.6g}; give a unit quaternion, as [x, y, z, w]")
        return parts

    def written(self, resolved: Json) -> Json:
        return {"type": "array", "minItems": 4, "maxItems": 4, "items": Quantity().written({})}


class _Inertia(Reader):
    def read(self, value: Any) -> tuple[Any, ...]:
        if not is_list(value) or len(value) != 3:
            raise ValueError("give the moments about x, y and z, or the three rows of the matrix")
        if any(map(is_list, value)):
            return tuple(value)
        return tuple(
            tuple(each if row == column else 0.0 for column in range(3))
            for row, each in enumerate(value)
        )

    def written(self, resolved: Json) -> Json:
        moments = {"type": "array", "minItems": 3, "maxItems": 3, "items": Quantity().written({})}
        return {"anyOf": [resolved, moments]}


_Number: TypeAlias = Annotated[float, Quantity()]
_Direction: TypeAlias = Annotated[tuple[_Number, _Number, _Number], Three()]
_Moment: TypeAlias = Annotated[float, Quantity(units.INERTIA)]
_Row: TypeAlias = Annotated[tuple[_Moment, _Moment, _Moment], Three()]
_Spin: TypeAlias = Annotated[float, Quantity(units.ANGULAR_RATE, -100, 100)]
_SpinBound: TypeAlias = Annotated[float, Quantity(units.ANGULAR_RATE, 0, 100)]
_SmallAngle: TypeAlias = Annotated[float, Quantity(units.ANGLE, 0, 45)]
_Error: TypeAlias = Annotated[float, Quantity(units.RATIO, 0, 0.9)]
Quaternion: TypeAlias = Annotated[tuple[float, float, float, float], _UnitQuaternion()]
Inertia: TypeAlias = Annotated[tuple[_Row, _Row, _Row], _Inertia()]
BodyRate: TypeAlias = Annotated[tuple[_Spin, _Spin, _Spin], Three()]


class ThrusterKeys(Section):
    """An on/off valve."""

    position: Position = key("from the centre of mass, in body axes")
    direction: _Direction = key("of its force on the body")
    force: Annotated[float, Quantity(units.FORCE, 0, strict=True)] = key("while it is open")
    minimum_time: Time = key("the shortest time for which it can open", 0.0)


class WheelKeys(Section):
    """A reaction wheel."""

    axis: _Direction = key("about which it spins, in body axes")
    torque_limit: Annotated[float, Quantity(units.TORQUE, 0, strict=True)] = key("of its motor")
    momentum_limit: Annotated[float, Quantity(units.MOMENTUM, 0, strict=True)] = key(
        "the most that it may hold"
    )
    momentum: Annotated[float, Quantity(units.MOMENTUM)] = key("what it holds at t = 0", 0.0)


class StarTrackerKeys(Section):
    """The fixes of the chaser's attitude."""

    interval: Period | None = key("the longest time between fixes; none: one sample", None)
    min_interval: Period | None = key("the shortest; none: the interval", None)
    angle_limit: _SmallAngle = key("the largest angle bound of a fix")
    rate_limit: _SpinBound = key("the largest rate bound of a fix")
    gyro: _SpinBound | None = key("the bound on a rate that each sample measures", None)


class VehicleKeys(Section):
    """The chaser as a rigid body."""

    mass: Mass = key("the whole spacecraft's")
    inertia: Inertia = key(
        "about the centre of mass: three moments, or three rows",
        note="It leaves out the wheels' inertia about their own axes.",
    )
    attitude: Quaternion = key(
        "the true one at t = 0: [x, y, z, w], from body to inertial axes",
        (0.0, 0.0, 0.0, 1.0),
        note="A quaternion must be within 1 % of unit length.",
    )
    rate: BodyRate = key("the true one at t = 0, in body axes", ZERO)
    thrusters: Annotated[tuple[ThrusterKeys, ...], Items(64)] = key("its on/off valves", tuple)
    wheels: Annotated[tuple[WheelKeys, ...], Items(16)] = key("its reaction wheels", tuple)
    star_tracker: StarTrackerKeys = key("the fixes of its attitude")
    force_error: _Error = key("the share by which a thruster's force may be off", 0.0)
    alignment_error: _SmallAngle = key("the angle by which its direction may be off", 0.0)
    position_error: Length = key(
        "how far it may be off, as seen from the centre of mass",
        0.0,
        note="It includes the error of the centre of mass.",
    )
    inertia_error: _Error = key("the share by which the moment about any axis may be off", 0.0)
    wheel_error: _Error = key("the share by which a wheel's torque may be off", 0.0)
    disturbance_torque: Annotated[float, Quantity(units.TORQUE, 0)] = key(
        "the bound on every other torque", 0.0
    )
    top_rate: Annotated[float, Quantity(units.ANGULAR_RATE, 0, 100, strict=True)] | None = key(
        "with thrusters, the fastest turn; none: the rate limit, or 0.03 rad in a sample",
        None,
        note="No attitude escape may claim a larger rate. A burn's error grows with it.",
    )
    turning_share: Annotated[float, Quantity(units.RATIO, 0, 1, strict=True)] = key(
        "the share of each valve's time that is kept for torques",
        0.3,
        note="With wheels, the valves give none.",
    )
