"""The dynamics of a scenario, and the bodies that move by it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rit_cbf.model.anchors import Anchor, AnchorSamples, Ephemeris, FixedPoints
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.dynamics import EARTH_MU, DoubleIntegrator, Dynamics, Gravity
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import Tumble
from rit_cbf.scenario.cislunar import FIELD, Course, looked_ahead, three_body
from rit_cbf.scenario.elements import perigee_radii, semi_major_axis, state_from_elements
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.forces import HIGHEST, Forces
from rit_cbf.scenario.plugins import Plugins
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.mission import DynamicsKeys
from rit_cbf.scenario.schema.orbits import Elements, Orbit
from rit_cbf.scenario.spread import drifted
from rit_cbf.scenario.tumble import build_tumble

_HEADROOM = 1.5
"""With tides the region ends at this multiple of the highest apogee."""


def is_earth(dynamics: DynamicsKeys) -> bool:
    """Whether these settings are those of gravity about the Earth."""
    return dynamics.model == "gravity" and math.isclose(dynamics.mu, EARTH_MU, rel_tol=1e-3)


def body_name(constraint: str) -> str:
    """What a constraint's own body is called. The plain name `target` is taken."""
    return f"{constraint} (zone)" if constraint == TARGET else constraint


class World:
    """Turns the orbits of a resolved scenario into states and anchors.

    Attributes:
        states: the state at t = 0 of each orbit, by its key.
        bodies: the key of each body's orbit, by the name that fixes and constraints call it.
    """

    def __init__(self, settings: Settings, plugins: Plugins) -> None:
        self._plugins, self._scenario = plugins, settings
        self._settings, self._forces = settings.dynamics, Forces(settings.dynamics, settings.epoch)
        self._gravity = self._settings.model == "gravity"
        self._cislunar, self._duration = self._settings.model == "cr3bp", settings.duration
        if settings.target is None and (self._gravity or self._cislunar):
            raise ScenarioError(
                f"target is missing; under {self._settings.model} it needs an orbit"
            )
        self._orbits = {"target": Orbit.model_construct(point=(0.0, 0.0, 0.0))}
        self._orbits.update(settings.orbits())
        self.bodies = {TARGET: "target"}
        for entry in settings.constraints:
            if (orbit := settings.orbit_of(entry)) is not None:
                self.bodies[body_name(entry.name)] = key = f"constraints.{entry.name}.orbit"
                self._orbits[key] = orbit
        self._tracked = {self.bodies.get(each.body) for each in settings.tracking}
        self._carried = settings.station.relative and "target" in self._tracked
        self.states: dict[str, Array] = {}
        self._courses: dict[str, Course] = {}
        span = looked_ahead(settings) if self._cislunar else 0.0
        for key, orbit in self._orbits.items():
            self.states[key] = self._state(key, orbit)
            if self._cislunar:  # The chaser steers, so only its start counts.
                free = key != "chaser" and not self.is_fixed(key)
                self._courses[key] = Course(self.states[key], span * free)
        self._three_body = three_body(settings, self._courses) if self._cislunar else None
        self._min_radius = self._checked_min_radius() if self._gravity else 0.0
        self._max_radius = self._checked_max_radius() if self._settings.timed_forces else math.inf

    @cached_property
    def dynamics(self) -> Dynamics:
        """The controller's model."""
        settings = self._settings
        if self._gravity:
            tides = self._field.tides and replace(self._field.tides, max_radius=self._max_radius)
            return replace(self._whole_field, min_radius=self._min_radius, tides=tides)
        if self._three_body is not None:
            return self._three_body
        if settings.model == "double_integrator":
            return DoubleIntegrator()
        own: Dynamics = self._plugins.build(
            "dynamics.model", settings.model, Dynamics, **settings.options
        )
        return own

    @cached_property
    def target(self) -> Anchor:
        """The one anchor that everything attached to the target shares."""
        if (slot := self._orbits["target"].slot) is None:
            return self.anchor(["target"])
        assert isinstance(self.dynamics, Gravity)
        return self._forces.sky.slot(self.dynamics, slot.longitude)

    @cached_property
    def tumble(self) -> Tumble | None:
        """How the target turns, if it does."""
        return build_tumble(self._scenario)

    def anchor(self, keys: Sequence[str]) -> Anchor:
        """One anchor for these orbits, which are all fixed or all free."""
        states = np.array([self.states[key] for key in keys])
        if self.is_fixed(keys[0]):
            return FixedPoints(states[:, :3])
        return Ephemeris(self.dynamics, states)

    def is_fixed(self, key: str) -> bool:
        """Whether this body stands still. A tracked one may be found to move, and carry others."""
        if key in self._tracked and self._settings.model == "double_integrator":
            return False
        at_rest = self._settings.model == "double_integrator" and not self.states[key][3:].any()
        return (at_rest and not self._carried) or self._orbits[key].point is not None

    def require_orbit(self, key: str, wanted_by: str) -> None:
        """Refuse the orbit frame of a body that has none."""
        for body in dict.fromkeys(("target", key)) if self._cislunar else ():
            if not self._courses[body].circles_the_moon(self._duration):
                accepted = f"{body} does not circle the Moon, so give inertial: the turning axes"
                raise refusal(wanted_by, "orbit", accepted)
        state = self.states[key]
        free_flight = self._settings.model == "double_integrator"
        if free_flight or not (self._cislunar or np.cross(state[:3], state[3:]).any()):
            raise refusal(wanted_by, "orbit", f"{key} is not on an orbit, so give inertial")

    def require_axes(self, wanted_by: str) -> None:
        """Refuse a place beside a moving cr3bp target, if its orbit frame would flip over."""
        if self._three_body and not self._three_body.lunar and self.states["target"][3:].any():
            raise ScenarioError(
                f"{wanted_by} is in the target's orbit frame, but the target does not circle the "
                "Moon all through the flight, so it has none; give [0, 0, 0], or leave it out"
            )

    def mean_motion(self, wanted_by: str) -> tuple[float, float]:
        """The target's mean motion (1/s) and semi-major axis (m)."""
        mu = self._settings.mu
        bound = self._gravity and not self.is_fixed("target")
        axis = semi_major_axis(self.states["target"], mu) if bound else math.inf
        if math.isinf(axis):
            raise ScenarioError(f"{wanted_by} needs a target on a closed orbit under gravity")
        return math.sqrt(mu / axis**3), axis

    @cached_property
    def _field(self) -> Gravity:
        """The model without its drag, which needs the chaser's start."""
        return self._forces.gravity(0.0)

    @cached_property
    def _whole_field(self) -> Gravity:
        """The model that is flown, before its region is known.

        A start that is carried from another time depends on the drag. So there the drag is that on
        a circle through the stated place.
        """
        chaser = self._orbits["chaser"]
        stated = self._orbits["target"] if chaser.offset else chaser
        if stated.state is not None and stated.state_time:
            return self._forces.gravity(math.hypot(*stated.state.position))
        return self._forces.gravity(length(self._state("chaser", chaser)[:3]))

    def _slot_at_start(self, longitude: float) -> AnchorSamples:
        return self._forces.sky.slot(self._field, longitude).sample(np.zeros(1))

    def _state(self, key: str, orbit: Orbit) -> Array:
        if orbit.slot is not None:
            return np.array(self._slot_at_start(orbit.slot.longitude).states[0, 0])
        if orbit.point is not None:
            return np.array([*orbit.point, 0.0, 0.0, 0.0])
        if orbit.elements is not None:
            return self._from_elements(f"{key}.elements", orbit.elements)
        given = orbit.state or orbit.offset
        assert given is not None
        state = np.array([*given.position, *given.velocity])
        if orbit.state_time:
            return self._carried_to_start(key, state, orbit.state_time)
        if orbit.offset is None:
            return state
        if key == "target":
            raise ScenarioError("target.offset: the target cannot be an offset from itself")
        if orbit.offset.frame == "orbit":
            self.require_orbit("target", f"{key}.offset.frame")
            state = self._from_orbit_frame @ state
        return np.asarray(self.states["target"] + state)

    def _carried_to_start(self, key: str, state: Array, time: float) -> Array:
        if not perigee_radii(state, self._settings.mu) >= self._settings.body_radius:
            raise ScenarioError(f"{key}.state: its orbit meets the Earth; check it")
        return np.array(drifted(state[None], self._whole_field, np.zeros(1), time)[0, 0])

    def _from_elements(self, key: str, elements: Elements) -> Array:
        if self._settings.model == "double_integrator":
            raise ScenarioError(
                f"{key}: a double integrator has no orbits; give a point or a state"
            )
        if self._cislunar:
            raise ScenarioError(
                f"{key}: cr3bp has no Keplerian orbits; give a state in its turning frame"
            )
        if elements.mean_anomaly is not None and elements.true_anomaly is not None:
            raise ScenarioError(f"{key} has mean_anomaly and true_anomaly; give one of them")
        return state_from_elements(elements, self._settings.mu)

    @cached_property
    def _from_orbit_frame(self) -> Array:
        """The inverse of the transform that constraints in the orbit frame use."""
        states = self.states["target"][None, None]
        target = AnchorSamples(states, np.zeros((1, 1, 3)))
        if (slot := self._orbits["target"].slot) is not None:
            target = self._slot_at_start(slot.longitude)
        elif self._gravity or self._cislunar:
            target = AnchorSamples.of(self._field if self._gravity else FIELD, states, np.zeros(1))
        transform = OrbitFrame().sample(target).transforms[0]
        return np.block(
            [[transform[:3, :3].T, np.zeros((3, 3))], [transform[3:, :3].T, transform[:3, :3].T]]
        )

    def _checked_min_radius(self) -> float:
        """The chaser steers, so only its start counts; the other bodies follow their orbits."""
        keys = [key for key in self.states if key != "chaser" and not self.is_fixed(key)]
        states = np.array([self.states[key] for key in keys]).reshape(-1, 6)
        lowest = dict(zip(keys, perigee_radii(states, self._settings.mu).tolist(), strict=True))
        start = length(self.states["chaser"][:3])
        floor, name = self._settings.min_radius, "dynamics.min_radius"
        if floor is None:
            floor = 0.99 * min(lowest.values(), default=start)
            if floor < self._settings.body_radius:
                floor, name = self._settings.body_radius, "dynamics.body_radius"
        for key, radius in {**lowest, "chaser": start}.items():
            if radius < floor:
                raise ScenarioError(
                    f"{key} {'starts at' if key == 'chaser' else 'dips to'} a radius of "
                    f"{radius / 1e3:.3f} km, below {name}, {floor / 1e3:.3f} km; raise the orbit "
                    "or lower dynamics.min_radius (lengths with no unit are in metres)"
                )
        return float(floor)

    def _checked_max_radius(self) -> float:
        """The bounds on the tides hold only well inside the Moon's orbit."""
        mu, highest = self._settings.mu, {}
        for key, state in self.states.items():
            highest[key] = length(state[:3])
            if not self.is_fixed(key):
                perigee = perigee_radii(state[None], mu).item()
                highest[key] = max(highest[key], 2.0 * semi_major_axis(state, mu) - perigee)
            if not highest[key] <= HIGHEST:
                raise ScenarioError(
                    f"{key} rises to a radius of {highest[key] / 1e3:.0f} km, and "
                    f"dynamics.{self._settings.timed_forces[0]} serves orbits within "
                    f"{HIGHEST / 1e3:.0f} km; leave it out, and cover that force by "
                    "dynamics.disturbance_bound"
                )
        return _HEADROOM * max(highest.values())
