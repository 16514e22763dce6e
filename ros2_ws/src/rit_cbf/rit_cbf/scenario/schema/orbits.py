"""The keys that give an orbit: of the target, of the chaser or of a zone."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from pydantic import AfterValidator, model_validator
from scipy.linalg import block_diag

from rit_cbf.model.arrays import Array
from rit_cbf.model.covariance import shape_of
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import listed
from rit_cbf.scenario.schema.section import Section, key, says_none
from rit_cbf.scenario.schema.values import (
    ZERO,
    Choice,
    FilePath,
    Flag,
    Items,
    Length,
    Misfit,
    Position,
    Quantity,
    Reader,
    Speed,
    Text,
    Three,
    Time,
    Velocity,
    is_list,
)
from rit_cbf.scenario.units import ANGLE, LENGTH, NUMBER, TIME

Axes: TypeAlias = Annotated[str, Choice(("inertial", "orbit"))]
_Turn: TypeAlias = Annotated[float, Quantity(ANGLE, -720, 720)]


class Elements(Section):
    """Osculating Keplerian elements."""

    semi_major_axis: Annotated[float, Quantity(LENGTH, 1, 1e15)] = key(
        "a, from the centre of the body"
    )
    eccentricity: Annotated[float, Quantity(NUMBER, 0, 0.999)] = key("e", 0.0)
    inclination: Annotated[float, Quantity(ANGLE, 0, 180)] = key("i", 0.0)
    ascending_node: _Turn = key("the right ascension of the ascending node", 0.0)
    argument_of_perigee: _Turn = key("from the node to the perigee", 0.0)
    mean_anomaly: _Turn | None = key("from the perigee, at t = 0", None)
    true_anomaly: _Turn | None = key("in place of the mean anomaly", None)


class State(Section):
    """An inertial state."""

    position: Position = key("the inertial position")
    velocity: Velocity = key("the inertial velocity")

    @classmethod
    def of(cls, state: Array) -> "State":
        """The keys for a state (6,)."""
        position, velocity = map(tuple, state.reshape(2, 3).tolist())
        return cls.model_construct(position=position, velocity=velocity)

    @property
    def vector(self) -> Array:
        """The state (6,)."""
        return np.array([*self.position, *self.velocity])


class Offset(Section):
    """A state relative to the target."""

    frame: Axes = key("inertial, or orbit: radial, along-track, cross-track, rotating")
    position: Position = key("from the target", ZERO)
    velocity: Velocity = key("relative to the target, as seen in that frame", ZERO)


class SlotKeys(Section):
    """A geostationary point, fixed to the turning Earth on its true equator."""

    longitude: Annotated[float, Quantity(ANGLE, -360, 360)] = key("east of Greenwich")


class StateError(Section):
    """The estimated error of what was interpolated from an ephemeris."""

    position: Length = key("of the position")
    velocity: Speed = key("of the velocity")
    until: Time | None = key("up to when its effect is in the uncertainty of the zones", None)


def is_covariance(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    """The rows, if they are a covariance of a state or of its position."""
    try:
        shape_of(block_diag(rows, np.eye(6 - len(rows))), 1.0)
    except ValueError as error:
        raise Misfit(f": {error}") from None
    return rows


_Entry: TypeAlias = Annotated[float, Quantity(NUMBER, -1e30, 1e30)]
PositionCovariance: TypeAlias = Annotated[
    tuple[Annotated[tuple[_Entry, _Entry, _Entry], Three()], ...],
    Items(3, 3),
    AfterValidator(is_covariance),
]
Sigmas: TypeAlias = Annotated[float, Quantity(NUMBER, 0.1, 20)]
Instant: TypeAlias = Annotated[float, Quantity(TIME)]


class Conjunction(Section):
    """What a conjunction message said of our own object, and the pass that its zone is made for."""

    ours: State = key("our own object at state_time, by the message")
    covariance: PositionCovariance = key("of the position of both objects, inertial, in m2")
    shape: PositionCovariance = key("the covariance that the zone counts, times its sigmas squared")
    radius: Length = key("the hard-body radius of both")
    coast: State | None = key("the coasting chaser at state_time", None)
    height: Length | None = key("how far above or below that coast the chaser may pass", None)
    side: Length | None = key("how far beside it", None)
    first: Instant | None = key("from when such a chaser can touch the zone", None)
    last: Instant | None = key("until when it can", None)
    proved_from: Instant | None = key("from when the zone is proved beyond first order", None)
    proved_until: Instant | None = key("until when it is", None)


class _Row(Reader):
    def read(self, value: Any) -> tuple[Any, ...]:
        if not is_list(value) or len(value) != 7:
            raise ValueError("give a time, a position and a velocity, as [t, x, y, z, vx, vy, vz]")
        return tuple(value)


_Number: TypeAlias = Annotated[float, Quantity(NUMBER, -1e15, 1e15)]
Ephemeris: TypeAlias = Annotated[
    tuple[Annotated[tuple[_Number, ...], _Row()], ...], Items(limits.EPHEMERIS_ROWS, 2)
]


class Orbit(Section):
    """Exactly one form of orbit. Once resolved, a file has become a state."""

    files: ClassVar[tuple[str, ...]] = ("tle", "omm", "opm", "oem", "cdm")
    forms: ClassVar[tuple[str, ...]] = ("elements", "state", "offset", "point", "slot", *files)

    elements: Elements | None = key("osculating Keplerian elements", None)
    state: State | None = key("a state at t = 0, or at state_time", None)
    state_time: Annotated[float, Quantity(TIME, -limits.OPM_AGE, limits.CDM_LEAD)] | None = key(
        "when the body has that state; the dynamics carry it to t = 0", None
    )
    offset: Offset | None = key("a state relative to the target at t = 0", None)
    point: Position | None = key("an inertial position, at rest", None)
    slot: SlotKeys | None = key("for the target: a geostationary point", None)
    tle: FilePath | None = key("a file of two-line elements, or the lines themselves", None)
    omm: FilePath | None = key("CCSDS mean elements for SGP4, KVN, XML, JSON or CSV", None)
    opm: FilePath | None = key("a CCSDS orbit parameter message, KVN or XML", None)
    oem: FilePath | None = key("a CCSDS orbit ephemeris message, KVN or XML", None)
    cdm: FilePath | None = key("a CCSDS conjunction data message, KVN, XML, JSON or CSV", None)
    sigmas: Sigmas | None = key(
        "how many standard deviations of a cdm widen the zone; none: 4", None
    )
    isotropic: Flag | None = key("true: a cdm widens it by the largest of them, every way", None)
    object: Text | None = key("the name or number of one object, in a file of several", None)
    origin: Text | None = key("a note on where the orbit came from", None)
    error: StateError | None = key("the estimated error of interpolation", None)
    conjunction: Conjunction | None = key("what else a cdm said, for warnings and reports", None)
    ephemeris: Ephemeris | None = key(
        "of a tracked body: [t, x, y, z, vx, vy, vz] in SI; a burn's time comes twice", None
    )

    @model_validator(mode="before")
    @classmethod
    def _require_one_form(cls, value: Any) -> Any:
        # An unknown key is the likelier fault, and is named afterwards.
        if isinstance(value, Mapping) and value.keys() <= cls.model_fields.keys():
            given = [form for form in cls.forms if not says_none(value.get(form))]
            if len(given) != 1:
                had = " and ".join(given) or "no value"
                raise Misfit(f" has {had}; give exactly one of {listed(cls.forms)}")
        return value

    def as_document(self) -> dict[str, Any]:
        """The keys that were given."""
        return {name: value for name, value in super().as_document().items() if value is not None}
