"""What a scenario tells the simulated world alone. The controller sees none of it."""

from typing import Annotated

from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.values import Choice, Flag, Length, Quantity, Speed, Time
from rit_cbf.scenario.units import AREA_TO_MASS, NUMBER


class Perturbations(Section):
    """Forces on the true spacecraft that the controller's model leaves out."""

    j2: Flag = key("the Earth's J2, where the controller's model has none", False)
    drag: Flag = key("the Earth's atmosphere", False)
    solar_pressure: Flag = key("sunlight", False)
    sun: Flag = key("the Sun's gravity", False)
    moon: Flag = key("the Moon's gravity", False)
    area_to_mass: Annotated[float, Quantity(AREA_TO_MASS, 0, 1e3)] = key(
        "for drag and solar pressure", 0.01
    )
    drag_coefficient: Annotated[float, Quantity(NUMBER, 0, 10)] = key("C_D", 2.2)
    reflectivity: Annotated[float, Quantity(NUMBER, 0, 2)] = key("C_R; 1 absorbs all light", 1.3)


class Dispersion(Section):
    """The radii of the balls in which a campaign scatters the start state."""

    position: Length = key("the radius about the start position", 0.0)
    velocity: Speed = key("the radius about the start velocity", 0.0)


class PlantKeys(Section):
    """The simulated world."""

    disturbance: Annotated[str, Choice(("random", "adversarial", "none"))] = key(
        "random, none, or adversarial: every error at its bound, where it hurts most", "random"
    )
    delivery_delay: Time = key("how long after its time each fix arrives", 0.0)
    perturbations: Perturbations = key(
        "forces that the controller's model leaves out", Perturbations
    )
    dispersion: Dispersion = key("how far a campaign scatters the start", Dispersion)
