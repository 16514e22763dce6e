"""An estimate, before anything flies, of the real forces that the controller's model leaves out."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from orbit_sim.forces.foreseen import Unforeseen
from orbit_sim.forces.gravity_field import field_is_installed
from orbit_sim.forces.perturbations import Perturbing, is_earth, perturbing
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import SUBSTEP_ANGLE, State, motion_of
from orbit_sim.propagation.paths import EphemerisPath
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.dynamics import EARTH_MU, EARTH_RADIUS, Gravity
from rit_cbf.model.slot import Slot
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Perturbations, Scenario
from rit_cbf.scenario.schema.plant import HIGHEST_DEGREE

_FLAGS = "j2", "drag", "solar_pressure", "sun", "moon"
_SPACING, _FEWEST, _MOST = 0.01, 200, 5000
"""The arc of orbit between two points near the ground (rad), and the limits on their number."""
_LONGEST = 30 * 86_400.0
"""How much of a flight near the ground is surveyed (s). Higher up, it is as many orbits."""
_PENUMBRA = 0.05 * EARTH_RADIUS
"""How near (m) a path may come to the shadow's cylinder and surely stay lit."""
_SCREENING_DEGREE = 40
_CANDIDATES, _SUMMITS = 100, 8
_RECORDED_STEPS = 250_000

_Size = Callable[[Perturbing, float, State], float]


@dataclass(frozen=True)
class Difference:
    """The chaser's forces less the target's are at most `constant` + `gradient` x range."""

    constant: float
    gradient: float


@dataclass(frozen=True)
class Unmodelled:
    """Peak accelerations (m/s²) at sampled points of the flight: estimates, not bounds.

    Attributes:
        peaks: each force by its key in `plant.perturbations`, whether it is switched on or not,
            less what the model has of it.
        higher_gravity: the geopotential beyond J2, and the tilt of the true pole.
        measured: whether that is from the Earth's field; else it is typical, and below the peak.
        real: all of them together.
        simulated: those that the plant applies, together.
        real_difference, simulated_difference: the same, less those on a target on an orbit.
        until: where the survey ended (s), if that is before the flight does.
    """

    peaks: dict[str, float]
    higher_gravity: float
    measured: bool
    real: float
    simulated: float
    real_difference: Difference | None
    simulated_difference: Difference | None
    until: float | None = None


def every_force(settings: Perturbations, degree: int) -> Perturbations:
    """These areas and masses under all the forces, with the field if it is installed."""
    field = {"gravity_degree": degree if field_is_installed() else None}
    return settings.model_copy(update={**dict.fromkeys(_FLAGS, True), **field})


def estimate_unmodelled(scenario: Scenario) -> Unmodelled | None:
    """At the chaser's start and along the target's orbit. None for a flight not about the Earth."""
    settings = scenario.perturbations
    if not is_earth(scenario.mission.dynamics):
        return None
    survey, real = _Survey(scenario), every_force(settings, HIGHEST_DEGREE)
    nothing = real.model_copy(update={**dict.fromkeys(_FLAGS, False), "gravity_degree": None})
    alone = {name: nothing.model_copy(update={name: True}) for name in _FLAGS}
    if getattr(scenario.mission.dynamics, "j2", 0.0):
        del alone["j2"]
    peaks = {name: survey.peak(only, survey.total) for name, only in alone.items()}
    if measured := real.gravity_degree is not None:
        field = nothing.model_copy(update={"gravity_degree": HIGHEST_DEGREE})
        higher = survey.peak(field, survey.beyond_j2)
    else:
        higher = higher_gravity(survey.lowest)
    real_difference = simulated_difference = None
    if isinstance(scenario.mission.target, Ephemeris):
        recorded = _recorded_difference(scenario)
        every, applied = survey.difference(real, recorded), survey.difference(settings, recorded)
        # Forces may partly cancel, and what covers a real orbit should cover the plant too.
        real_difference = Difference(*map(max, astuple(every), astuple(applied)))
        simulated_difference = applied
    simulated = survey.peak(settings, survey.total)
    together = survey.peak(real, survey.total) + (0.0 if measured else higher)
    return Unmodelled(
        peaks,
        higher,
        measured,
        together,
        simulated,
        real_difference,
        simulated_difference,
        survey.until,
    )


def higher_gravity(radius: float) -> float:
    """The root mean square by Kaula's rule: 2n + 1 coefficients of degree n, each near 1e-5/n²."""
    degree = np.arange(2.0, 200.0)
    ratio = min(EARTH_RADIUS / radius, 1.0)
    by_degree = ratio**degree * np.sqrt(degree + 1.0) * (2.0 * degree + 1.0) * 1e-5 / degree**2
    return EARTH_MU / radius**2 * float(np.linalg.norm(by_degree))


class _Survey:
    """Finds peaks along the target's orbit, or the chaser's if the target has none."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, mission = scenario, scenario.mission
        self._guide = mission.target
        if not isinstance(self._guide, Ephemeris | Slot):
            self._guide = Ephemeris(mission.dynamics, scenario.initial_state)
        foresight = max(constraint.drift_time for constraint in mission.constraints)
        assert isinstance(mission.dynamics, Gravity)
        longest = _LONGEST * max(mission.dynamics.min_radius / EARTH_RADIUS, 1.0) ** 1.5
        self._span = min(seconds(scenario.duration) + foresight, longest)
        self.until = longest if self._span == longest else None
        sketch = self._guide.states(np.linspace(0.0, self._span, _MOST))[:, 0]
        self.lowest = min(float(norms(sketch[:, :3]).min()), length(scenario.initial_state[:3]))
        arc = self._span * math.sqrt(EARTH_MU / self.lowest**3)
        # The field's ripples fade with height.
        spacing = _SPACING * min((self.lowest / EARTH_RADIUS) ** 2, 8.0)
        count = min(max(math.ceil(arc / spacing), _FEWEST), _MOST)
        # Multiples of an irrational number cannot keep step with an orbit.
        self._times = self._span * np.sort(np.arange(count) * math.sqrt(2.0) % 1.0)
        self._points = self._at(self._times)
        self._slack = 0.5 * float(
            np.diff(self._times, append=2.0 * self._span - self._times[-1]).max()
        )
        self._margin = _PENUMBRA + length(scenario.initial_state[:3] - sketch[0, :3])
        self._j2 = self._forces(Perturbations(j2=True))

    def peak(self, settings: Perturbations, size: _Size) -> float:
        """A coarse field picks out the highest points, and the full one is searched about them."""
        if not settings.any:
            return 0.0
        degree = settings.gravity_degree and min(settings.gravity_degree, _SCREENING_DEGREE)
        coarse = self._forces(settings.model_copy(update={"gravity_degree": degree}))
        full = self._forces(settings)
        highest = np.argsort([size(coarse, *point) for point in self._points])[-_CANDIDATES:]
        values = [size(full, *self._points[index]) for index in highest.tolist()]
        summits = self._times[highest[np.argsort(values)[-_SUMMITS:]]]
        reach = min(2.0 * self._span / len(self._times), 0.1 * math.sqrt(self.lowest**3 / EARTH_MU))
        around = (summits[:, None] + np.linspace(-reach, reach, 12)).clip(0.0, self._span)
        points = [(0.0, self._scenario.initial_state.tolist()), *self._at(np.unique(around))]
        return max(*values, *(size(full, *point) for point in points))

    def total(self, forces: Perturbing, time: float, state: State) -> float:
        """Their sum. An eclipse counts even if it falls between two points, or beside the path."""
        return forces.largest_total(time, state, self._margin, self._slack)

    def beyond_j2(self, forces: Perturbing, time: float, state: State) -> float:
        """The field, less the J2 that a model without it leaves out."""
        return math.dist(forces.smooth(time, state), self._j2.smooth(time, state))

    def difference(self, settings: Perturbations, recorded: float) -> Difference:
        """Either spacecraft may be in the shadow while the other is lit."""
        stated = (each for each in self._scenario.settings.plant.bodies if each.body == TARGET)
        keys = next(stated, None)
        uniform = {"j2": False, "gravity_degree": None, "sun": False, "moon": False}
        surface = settings.model_copy(update=uniform)
        # The model's sunlight is the same on both, so it takes nothing from their difference.
        whole = partial(
            Perturbing, dynamics=self._scenario.mission.dynamics, epoch=self._scenario.epoch
        )
        chaser, target = whole(surface), whole(surface.on(keys))

        def apart(_: Perturbing, time: float, state: State) -> float:
            own, other = chaser.forces(time, state), target.forces(time, state)
            none = 0.0, 0.0, 0.0
            light = max(math.hypot(*each.get("solar_pressure", none)) for each in (own, other))
            return math.dist(own.get("drag", none), other.get("drag", none)) + light

        burns = keys.burns if keys else ()
        thrust = max(
            (
                sum(
                    math.hypot(*each.delta_v) / each.duration
                    for each in burns
                    if each.time <= burn.time < each.time + each.duration
                )
                for burn in burns
            ),
            default=0.0,
        )
        constant = max(self.peak(surface, apart) + thrust, recorded)
        return Difference(constant, self.peak(settings, _steepness))

    def _forces(self, settings: Perturbations) -> Perturbing:
        return Unforeseen(settings, self._scenario.mission.dynamics, self._scenario.epoch)

    def _at(self, times: Array) -> list[tuple[float, State]]:
        return list(zip(times.tolist(), self._guide.states(times)[:, 0].tolist(), strict=True))


def _steepness(forces: Perturbing, time: float, state: State) -> float:
    return float(np.linalg.norm(forces.gradient(time, state, 3), 2))


def _recorded_difference(scenario: Scenario) -> float:
    """The most that a target's ephemeris differs from the plant's forces on the chaser there."""
    motion = motion_of(scenario.mission.dynamics)
    path = Bodies(scenario, motion).paths.get(TARGET)
    if not isinstance(path, EphemerisPath):
        return 0.0
    forces = perturbing(scenario.perturbations, scenario.mission.dynamics, scenario.epoch)
    rate = motion.rate(scenario.body_states[TARGET].tolist())
    end = min(scenario.duration, nanoseconds(_RECORDED_STEPS * SUBSTEP_ANGLE / rate))
    before, peak = 0, 0.0
    for after, state, push in zip(*path.steps(0, end), strict=True):
        span = seconds(after - before)
        own = forces.at_midpoint(seconds(before), span, state) if forces else (0.0, 0.0, 0.0)
        before, peak = after, max(peak, math.dist(own, push))
    return peak
