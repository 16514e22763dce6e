"""The keys that give an orbit: of the target, of the chaser or of a zone."""

from rit_cbf.scenario.fields import PATH, Choice, Quantity, Text, Vector
from rit_cbf.scenario.sections import Key, OneOf, Section
from rit_cbf.scenario.units import ANGLE, LENGTH, NUMBER, SPEED

ZERO = (0.0, 0.0, 0.0)
POSITION = Vector(Quantity(LENGTH, -1e15, 1e15))
FRAMES = Choice(("inertial", "orbit"))
_VELOCITY = Vector(Quantity(SPEED, -3e8, 3e8))
_TURN = Quantity(ANGLE, -720, 720)

# fmt: off
ORBIT = OneOf((
    Key("elements", Section((
        Key("semi_major_axis", Quantity(LENGTH, 1, 1e15), "a, from the centre of the body"),
        Key("eccentricity", Quantity(NUMBER, 0, 0.999), "e", 0),
        Key("inclination", Quantity(ANGLE, 0, 180), "i", 0),
        Key("ascending_node", _TURN, "the right ascension of the ascending node", 0),
        Key("argument_of_perigee", _TURN, "from the node to the perigee", 0),
        Key("mean_anomaly", _TURN, "from the perigee, at t = 0", None),
        Key("true_anomaly", _TURN, "in place of the mean anomaly", None),
    )), "osculating Keplerian elements", None),
    Key("state", Section((
        Key("position", POSITION, "the inertial position"),
        Key("velocity", _VELOCITY, "the inertial velocity"),
    )), "a state at t = 0", None),
    Key("offset", Section((
        Key("frame", FRAMES, "inertial, or orbit: radial, along-track, cross-track, rotating"),
        Key("position", POSITION, "from the target", ZERO),
        Key("velocity", _VELOCITY, "relative to the target, as seen in that frame", ZERO),
    )), "a state relative to the target at t = 0", None),
    Key("point", POSITION, "an inertial position, at rest", None),
    Key("tle", PATH, "a file of two-line elements, or the lines themselves", None),
    Key("opm", PATH, "a CCSDS orbit parameter message, KVN or XML", None),
    Key("oem", PATH, "a CCSDS orbit ephemeris message, KVN or XML", None),
    Key("object", Text(), "the name or number of one object, in a file of several", None),
    Key("origin", Text(), "a note on where the orbit came from", None),
), beside=("object", "origin"))
# fmt: on
