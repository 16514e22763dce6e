"""What a scenario tells the simulated world alone. The controller sees none of it."""

from typing import Annotated, TypeAlias

from rit_cbf.scenario import limits
from rit_cbf.scenario.schema.fleet import LinkKeys
from rit_cbf.scenario.schema.mission import Period
from rit_cbf.scenario.schema.orbits import Axes
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import (
    Choice,
    Flag,
    Integer,
    Items,
    Length,
    Name,
    Quantity,
    Speed,
    Time,
    Velocity,
)
from rit_cbf.scenario.units import AREA_TO_MASS, NUMBER, TIME

HIGHEST_DEGREE = 180

_AreaToMass: TypeAlias = Annotated[float, Quantity(AREA_TO_MASS, 0, 1e3)]
_DragCoefficient: TypeAlias = Annotated[float, Quantity(NUMBER, 0, 10)]
_Reflectivity: TypeAlias = Annotated[float, Quantity(NUMBER, 0, 2)]


class Burn(Section):
    """A manoeuvre of the target or a zone."""

    time: Time = key("when it begins")
    duration: Annotated[float, Quantity(TIME, 0.01)] = key("how long it lasts")
    frame: Axes = key("inertial, or orbit: the body's radial, along-track and cross-track")
    delta_v: Velocity = key("the whole change of velocity")


class BodyKeys(Section):
    """A body that flies under the real forces."""

    body: Name = key("target, or the name of a constraint with an orbit")
    area_to_mass: _AreaToMass | None = key("its own; none: the chaser's", None)
    drag_coefficient: _DragCoefficient | None = key("its own; none: the chaser's", None)
    reflectivity: _Reflectivity | None = key("its own; none: the chaser's", None)
    fix_interval: Period | None = key(
        "if it is tracked, its fixes come this often, and overlap; none: its interval",
        None,
        note="Each still holds for the whole tracking interval, so passive safety can look ahead "
        "within one fix's promise.",
    )
    burns: Annotated[tuple[Burn, ...], Items(1000)] = key(
        "its manoeuvres",
        tuple,
        note="The controller is not told of them. Each spreads its `delta_v` evenly over its "
        "`duration`.",
    )


class Perturbations(Section):
    """Forces on the true spacecraft that the controller's model leaves out."""

    j2: Flag = key(
        "the Earth's J2, where the controller's model has none",
        False,
        note="With `dynamics.j2`, the plant has J2 anyway.",
    )
    gravity_degree: Annotated[int, Integer(2, HIGHEST_DEGREE)] | None = key(
        "the Earth's field to this degree and order, about the true pole",
        None,
        note="It is GGM05S, of degree 2 to 180, with precession and nutation; UT1 is taken for "
        "UTC. It includes J2. The coefficients are brahe's: `pip install 'rit-cbf[gravity]'`.",
    )
    drag: Flag = key(
        "the Earth's atmosphere",
        False,
        note="It is static and piecewise exponential, and turns with the Earth. Real density "
        "varies tenfold with the Sun's activity.",
    )
    solar_pressure: Flag = key(
        "sunlight", False, note="The body is a sphere, and the shadow a cylinder."
    )
    sun: Flag = key(
        "the Sun's gravity",
        False,
        note="It is a point mass, placed by ERFA's analytic series. Nothing is downloaded.",
    )
    moon: Flag = key("the Moon's gravity", False, note="As for the Sun.")
    area_to_mass: _AreaToMass = key("for drag and solar pressure", 0.01)
    drag_coefficient: _DragCoefficient = key("C_D", 2.2)
    reflectivity: _Reflectivity = key("C_R; 1 absorbs all light", 1.3)

    @property
    def any(self) -> bool:
        """Whether a force is switched on."""
        flags = self.j2, self.drag, self.solar_pressure, self.sun, self.moon
        return True in flags or self.gravity_degree is not None

    def on(self, body: BodyKeys | None) -> "Perturbations":
        """The same forces, on a body with its own area and mass."""
        names = "area_to_mass", "drag_coefficient", "reflectivity"
        own = {name: getattr(body, name, None) for name in names}
        return self.model_copy(update={k: v for k, v in own.items() if v is not None})


class Dispersion(Section):
    """The radii of the balls in which a campaign scatters the start state."""

    position: Length = key("the radius about the start position", 0.0)
    velocity: Speed = key("the radius about the start velocity", 0.0)


class PlantKeys(Section):
    """The simulated world."""

    disturbance: Annotated[str, Choice(("random", "adversarial", "none"))] = key(
        "random, none, or adversarial: every error at its bound, where it hurts most",
        "random",
        note="See [Errors](simulator.md#errors).",
    )
    delivery_delay: Time = key("how long after its time each fix arrives", 0.0)
    perturbations: Perturbations = key(
        "forces that the controller's model leaves out",
        Perturbations,
        note="They need the Earth's `mu`: see [Real orbits](simulator.md#real-orbits).",
    )
    bodies: Annotated[tuple[BodyKeys, ...], Items(limits.CONSTRAINTS)] = key(
        "the target and zones that fly under those forces too",
        tuple,
        note="See [Real bodies](simulator.md#real-bodies).",
    )
    dispersion: Dispersion = key("how far a campaign scatters the start", Dispersion)
    link: LinkKeys | None = key(
        "the radio of a fleet; none: one that loses nothing",
        None,
        note="See [Fleets](fleets.md#the-scenario).",
    )
