"""The target: an orbit, and how it turns."""

from typing import Annotated

from rit_cbf.scenario import units
from rit_cbf.scenario.schema.mission import Period
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import ZERO, Quantity
from rit_cbf.scenario.schema.vehicle import BodyRate, Inertia, Quaternion


class TargetAttitudeKeys(Section):
    """A target that spins or tumbles, and the fixes of its attitude."""

    quaternion: Quaternion = key(
        "the true one at t = 0: [x, y, z, w], from body to inertial axes", (0.0, 0.0, 0.0, 1.0)
    )
    rate: BodyRate = key(
        "the true one at t = 0, in body axes", ZERO, note="It may be given in deg/s or rpm."
    )
    inertia: Inertia | None = key(
        "three moments or three rows, for a torque-free tumble; none: it spins",
        None,
        note="Its scale does not matter. A spin is about one axis.",
    )
    angle_limit: Annotated[float, Quantity(units.ANGLE, 0, 180)] = key(
        "the largest angle bound of a fix"
    )
    rate_limit: Annotated[float, Quantity(units.ANGULAR_RATE, 0, 100)] = key(
        "the largest rate bound of a fix"
    )
    interval: Period | None = key("the longest time between fixes; none: T_M", None)
    acceleration_limit: Annotated[float, Quantity(units.ANGULAR_ACCELERATION, 0, 100)] = key(
        "on what torques, and an error of the inertia, add to the rate's change",
        0.0,
        note="It may be given in deg/s2.",
    )


class Target(Orbit):
    """Exactly one form of orbit, and an attitude if it turns."""

    attitude: TargetAttitudeKeys | None = key(
        "how it turns, for `frame: body`", None, note="See [Tumbling](tumbling.md)."
    )
