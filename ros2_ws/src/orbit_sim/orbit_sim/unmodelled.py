"""An estimate, before anything flies, of the real forces that the controller's model leaves out."""

import math
from dataclasses import dataclass

import numpy as np

from orbit_sim.perturbations import Perturbing, is_earth
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.dynamics import EARTH_MU, EARTH_RADIUS
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario

_POINTS = 2000
_LONGEST = 30 * 86_400.0
"""A month shows the Moon from every side."""


@dataclass(frozen=True)
class Unmodelled:
    """Peak accelerations (m/s²) at sampled points of the flight: estimates, not bounds.

    Attributes:
        peaks: each force by its key in `plant.perturbations`, whether it is switched on or not.
        higher_gravity: the geopotential beyond J2, which the plant lacks too.
        real: all of them together.
        simulated: those that the plant applies, together.
    """

    peaks: dict[str, float]
    higher_gravity: float
    real: float
    simulated: float


def estimate_unmodelled(scenario: Scenario) -> Unmodelled | None:
    """At the chaser's start and along the target's orbit. None for a flight not about the Earth."""
    mission, settings = scenario.mission, scenario.perturbations
    if not is_earth(mission.dynamics):
        return None
    guide = mission.target
    if not isinstance(guide, Ephemeris):
        guide = Ephemeris(mission.dynamics, scenario.initial_state)
    # Multiples of an irrational number cannot keep step with an orbit.
    fractions = np.sort(np.arange(_POINTS) * math.sqrt(2.0) % 1.0)
    times = min(seconds(scenario.duration), _LONGEST) * fractions
    points = [(0.0, scenario.initial_state.tolist())]
    points += zip(times.tolist(), guide.states(times)[:, 0].tolist(), strict=True)

    everything = settings.model_copy(
        update=dict.fromkeys(("j2", "drag", "solar_pressure", "sun", "moon"), True)
    )
    model = Perturbing(everything, mission.dynamics, scenario.epoch)
    samples = [model.forces(time, state) for time, state in points]
    forces = {name: np.array([sample[name] for sample in samples]) for name in samples[0]}

    def peak(names: list[str]) -> float:
        total = sum((forces[name] for name in names), np.zeros((1, 3)))
        return float(np.linalg.norm(total, axis=1).max())

    higher = higher_gravity(min(math.hypot(*state[:3]) for _, state in points))
    return Unmodelled(
        peaks={name: peak([name]) for name in forces},
        higher_gravity=higher,
        real=peak(list(forces)) + higher,
        simulated=peak([name for name in forces if getattr(settings, name)]),
    )


def higher_gravity(radius: float) -> float:
    """The root mean square by Kaula's rule: 2n + 1 coefficients of degree n, each near 1e-5/n²."""
    degree = np.arange(2.0, 200.0)
    ratio = min(EARTH_RADIUS / radius, 1.0)
    by_degree = ratio**degree * np.sqrt(degree + 1.0) * (2.0 * degree + 1.0) * 1e-5 / degree**2
    return EARTH_MU / radius**2 * float(np.linalg.norm(by_degree))
