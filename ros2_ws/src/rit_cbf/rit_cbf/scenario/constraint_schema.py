"""The keys of each kind of constraint."""

from rit_cbf.scenario import limits
from rit_cbf.scenario.fields import Choice, Flag, Integer, Options, Quantity, Text, Vector
from rit_cbf.scenario.orbit_schema import FRAMES, ORBIT, POSITION, ZERO
from rit_cbf.scenario.sections import Key, ListOf, Section, Variant
from rit_cbf.scenario.units import ANGLE, LENGTH, RATE, SPEED, TIME

_NAME = Text(
    r"[^\W\d][\w -]{0,63}(?<! )",
    "give up to 64 letters, digits, spaces, - and _, starting with a letter",
)
_SIZE = Quantity(LENGTH, 1e-9, 1e15)
_DIRECTION = Vector(Quantity(), direction=True)

# fmt: off
_HEAD = (
    Key("name", _NAME, "the name in margins and messages"),
    Key("kind", Text(), "the shape of the constraint"),
)
_TIMING = (
    Key("lookahead", Quantity(TIME, 0), "gamma; none: the filter's", None),
    Key("window", Section((
        Key("start", Quantity(TIME), "when it comes into force; none: from the outset", None),
        Key("end", Quantity(TIME), "when it ends; none: never", None),
        Key("onset_rate", Quantity(SPEED, 0, strict=True),
            "how fast it closes in before its start", 1),
    )), "when it is in force; none: always", None),
)
_ORBIT = Key("orbit", ORBIT, "its own orbit; none: it moves with the target", None)
_PLACE = (_ORBIT, Key("frame", FRAMES, "its axes: inertial, or orbit (rotating)", "inertial"))
_CENTRE = Key("centre", POSITION, "its centre, from the target or its own orbit", ZERO)
_RADIUS = Key("radius", _SIZE, "the radius of the sphere")
_UNCERTAINTY = Key("uncertainty", Quantity(LENGTH, 0), "the bound on the error of its position", 0)


def _placed(*keys: Key) -> Section:
    return Section((*_HEAD, *keys, *_PLACE, *_TIMING))


CONSTRAINT = Variant({
    "keep_out_sphere": _placed(_RADIUS, _UNCERTAINTY, _CENTRE),
    "keep_out_ellipsoid": _placed(
        Key("semi_axes", Vector(_SIZE), "the semi-axes, along the frame's axes"),
        _UNCERTAINTY, _CENTRE,
    ),
    "approach_plane": Section((
        *_HEAD,
        Key("side", Choice(("behind", "ahead")), "stay behind the target, or ahead", "behind"),
        Key("distance", Quantity(LENGTH), "by at least this much", 0),
        *_TIMING,
    )),
    "icosahedron": _placed(
        Key("size", _SIZE, "the distance from the centre to each face"),
        Key("inscribed", Flag(), "true puts the corners at that distance instead", False),
        _CENTRE,
    ),
    "box": _placed(
        Key("half_widths", Vector(_SIZE), "the half-widths, along the frame's axes"), _CENTRE
    ),
    "polytope": _placed(
        Key("faces", ListOf(Section((
            Key("normal", _DIRECTION, "the outward direction"),
            Key("distance", Quantity(LENGTH), "the distance from the centre along the normal"),
        )), limits.FACES, 1), "the list of faces to stay behind"),
        _CENTRE,
    ),
    "keep_in_sphere": _placed(_RADIUS, _CENTRE),
    "approach_cone": _placed(
        Key("axis", _DIRECTION, "the direction in which the cone opens"),
        Key("half_angle", Quantity(ANGLE, 0, 90, strict=True), "the angle from axis to side"),
        Key("apex", POSITION, "its tip, from the target or its own orbit", ZERO),
        Key("facets", Integer(3, limits.FACES), "the sides of the pyramid inscribed in it", 16),
    ),
    "speed_limit": _placed(
        Key("base_speed", Quantity(SPEED, 0, strict=True), "the speed allowed at zero range"),
        Key("slope", Quantity(RATE, 0), "the further speed allowed per metre of range", 0),
    ),
    "passive_safety": Section((
        *_HEAD,
        Key("of", _NAME, "the name of the constraint that a free drift must keep"),
        Key("time", Quantity(TIME, 0, strict=True), "how long the drift lasts"),
    )),
    "custom": _placed(
        Key("barrier", Choice((), plugin=True), "your own barrier, as module:attribute"),
        Key("options", Options(), "its keyword arguments", {}),
    ),
})
# fmt: on
