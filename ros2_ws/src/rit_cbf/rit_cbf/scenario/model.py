"""A validated scenario: the mission that the controller is told, and the world that it flies in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from rit_cbf.attitude.controller import VehicleController
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.thrusters import averaging_of, torquer_of
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.constraints.edits import Edit
from rit_cbf.controller import Controller
from rit_cbf.events import Change, Order
from rit_cbf.guidance import GUIDANCE, GuidanceSettings
from rit_cbf.guidance.protocol import Guidance
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, unit
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.station import Station, lyapunov_matrix
from rit_cbf.model.timers import Timers, nanoseconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.valves import Valves
from rit_cbf.model.vehicle import Vehicle
from rit_cbf.monitor.averaging import Averaging
from rit_cbf.monitor.separation import Membership
from rit_cbf.monitor.start import Start
from rit_cbf.scenario.attachments import DEFAULT_EPOCH
from rit_cbf.scenario.attitude import AttitudePlan
from rit_cbf.scenario.changes import edit_of
from rit_cbf.scenario.constraints import ConstraintBuilder
from rit_cbf.scenario.errors import ScenarioError, listed, naming, refusal
from rit_cbf.scenario.faults import Fault, FaultKind
from rit_cbf.scenario.files.dates import parse_date
from rit_cbf.scenario.guidance_faults import SpoiltExternal, SpoiltGuidance
from rit_cbf.scenario.overrides import apply_overrides
from rit_cbf.scenario.plant_bodies import require_fitting_bodies
from rit_cbf.scenario.plugins import Plugins, plugins_of
from rit_cbf.scenario.resolution import resolve
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.plant import Dispersion, Perturbations
from rit_cbf.scenario.thrusters import build_actuator, command_size
from rit_cbf.scenario.timing import build_timing
from rit_cbf.scenario.tracking import build_tracking, surveyed, with_band, without_stale
from rit_cbf.scenario.tuning import derived_decay_rate, derived_lookahead
from rit_cbf.scenario.vehicle import build_vehicle, require_on_the_table
from rit_cbf.scenario.world import World
from rit_cbf.scenario.writer import write_yaml
from rit_cbf.tubes import TUBES, Tube
from rit_cbf.verifier.start import start_problem


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A flight. Get one from `load_scenario` or `parse_scenario`.

    Attributes:
        settings: every key with its resolved value, in the units of docs/scenarios.md.
        source: the file or the bundled name, for messages.
        plugins_allowed: whether the user's code that it names may be run.
    """

    settings: Settings
    source: str
    plugins_allowed: bool = True

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} from {self.source}>"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Leave out what is cached: it is large, and may hold the user's classes."""
        return Scenario, (self.settings, self.source, self.plugins_allowed)

    @cached_property
    def document(self) -> Mapping[str, Any]:
        """`settings` as plain lists and dictionaries. Read only."""
        return self.settings.as_document()

    @property
    def name(self) -> str:
        """The name of the run."""
        return self.settings.name

    @property
    def seed(self) -> int:
        """The seed of every random error."""
        return self.settings.seed

    @property
    def duration(self) -> int:
        """The length of the flight (ns).

        An escape reaches to it, and it is the planner's default arrival time.
        """
        return nanoseconds(self.settings.duration)

    @property
    def epoch(self) -> datetime:
        """The date of t = 0, in UTC."""
        return parse_date(self.settings.epoch or DEFAULT_EPOCH)

    @property
    def initial_state(self) -> Array:
        """The true inertial state at t = 0.

        The controller's estimate comes from fixes alone. The start sets derived defaults, the rate
        of `dynamics.drag`, the outer radius of a model with tides, and the first escape.
        """
        return self._world.states["chaser"].copy()

    @cached_property
    def vehicle(self) -> Vehicle | None:
        """The chaser as a rigid body, if it is one."""
        with naming(self.source):
            return build_vehicle(self.settings)

    @cached_property
    def attitude(self) -> AttitudePlan | None:
        """The attitude's mission, goal and guidance, for a vehicle."""
        if (vehicle := self.vehicle) is None:
            return None
        torquer = torquer_of(self._valves) if self._valves else Wheels(vehicle).torquer()
        return AttitudePlan(self.settings, (vehicle, torquer, self.timers), self._world, self.epoch)

    @cached_property
    def averaging(self) -> Averaging | None:
        """What the translational proofs are about, for a vehicle with thrusters."""
        with naming(self.source):
            if self._valves is None or self.attitude is None:
                return None
            return averaging_of(self.mission, self._valves, self.attitude.mission)

    @cached_property
    def margin_units(self) -> dict[str, str]:
        """By name, the unit of each of a decision's margins, in their order."""
        units = {name: c.barrier.unit for c in self.mission.constraints for name in c.names}
        return units | (self.attitude.mission.units if self.attitude else {})

    @property
    def initial_attitude(self) -> tuple[Array, Array]:
        """The true unit quaternion of a vehicle at t = 0, and its rate in body axes."""
        if (keys := self.settings.vehicle) is None:
            raise ValueError(f"{self.source} has no vehicle, so its chaser has no attitude")
        return unit(np.array(keys.attitude)), np.array(keys.rate)

    @property
    def body_states(self) -> dict[str, Array]:
        """The inertial state at t = 0 of the target, and of each constraint's own body."""
        return {name: self._world.states[key].copy() for name, key in self._world.bodies.items()}

    def start_of(self, key: str) -> Array:
        """The inertial state at t = 0 of the orbit with this key, such as `target`."""
        return self._world.states[key].copy()

    @property
    def dynamics(self) -> Dynamics:
        """The controller's model, which needs none of the user's other code."""
        return self._world.dynamics

    @property
    def disturbance(self) -> str:
        """`random`, `adversarial` or `none`."""
        return self.settings.plant.disturbance

    @property
    def delivery_delay(self) -> int:
        """How long after its time the plant delivers each fix (ns)."""
        return nanoseconds(self.settings.plant.delivery_delay)

    @property
    def perturbations(self) -> Perturbations:
        """The forces that only the plant knows."""
        return self.settings.plant.perturbations

    @property
    def dispersion(self) -> Dispersion:
        """How far a campaign scatters the start."""
        return self.settings.plant.dispersion

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """The faults to inject, in the order of their times."""
        faults = []
        for keys in (entry.as_document() for entry in self.settings.faults):
            times = {name: nanoseconds(keys[name]) for name in ("time", "duration") if name in keys}
            keys.update(times.items())
            faults.append(Fault(FaultKind(keys.pop("kind")), **keys))
        return tuple(sorted(faults, key=lambda fault: fault.time))

    @property
    def timers(self) -> Timers:
        """The timers, with their ties to the measurement interval worked out."""
        return self._timing[0]

    @property
    def contacts(self) -> tuple[int, ...] | None:
        """The times of the fixes (ns), from 0 to the first after the end; None if not listed."""
        return self._timing[1]

    @property
    def guidance(self) -> str:
        """The name of the guidance law."""
        return self.settings.guidance.law

    @property
    def tube(self) -> str:
        """The name of the tube."""
        return self.settings.filter.tube

    @property
    def plugins(self) -> tuple[str, ...]:
        """The names of the user's own code that the scenario needs."""
        return tuple(dict.fromkeys(name for _, name in plugins_of(self.settings)))

    @property
    def guidance_settings(self) -> GuidanceSettings:
        """What the guidance law is tuned by."""
        most = self.settings.guidance.max_command
        if most is not None:
            with naming(self.source):
                most = command_size(self.settings, "guidance.max_command", most)
        keys = self.settings.guidance.model_copy(update={"max_command": most})
        return keys.as_settings(self.settings.duration)

    @cached_property
    def mission(self) -> Mission:
        """All that the controller is told."""
        settings = self.settings
        with naming(self.source):
            actuator = build_actuator(settings, self._world)
            if self._valves is not None:
                actuator = replace(actuator, limit=self._valves.limits[0])
            mission = Mission(
                dynamics=self._world.dynamics,
                disturbance_bound=settings.dynamics.disturbance_bound,
                actuator=actuator,
                timers=self.timers,
                station=self._station(),
                constraints=ConstraintBuilder(settings, self._world, self._plugins).build(),
                target=self._world.target,
                tumble=self._world.tumble,
                tube=self._tube(),
                filtered=settings.filter.enabled,
                disturbance_gradient=settings.dynamics.disturbance_gradient,
                tracking=tuple(build_tracking(settings, each) for each in settings.tracking),
                escape=settings.filter.escape,
                duration=self.duration,
                brake=settings.filter.brake,
                watch=settings.filter.watch,
                vehicle=self.vehicle,
            )
            mission = with_band(mission, settings.tracking)
            return self._tuned(mission) if mission.constraints else mission

    def _tuned(self, mission: Mission) -> Mission:
        """The mission with the lookahead and the decay rate that the scenario leaves open."""
        lookahead, constraints = self.settings.filter.lookahead, mission.constraints
        if lookahead is None and mission.actuator.impulsive and self.settings.filter.foresight:
            return replace(mission, foresight=True)
        if lookahead is None:
            with np.errstate(all="ignore"):
                lookahead = derived_lookahead(mission, self.initial_state)
            constraints = ConstraintBuilder(
                self.settings, self._world, self._plugins, lookahead
            ).build()
        decay_rate = self.settings.filter.decay_rate or derived_decay_rate(mission, lookahead)
        return replace(mission, constraints=constraints, decay_rate=decay_rate)

    def make_guidance(self) -> Guidance:
        """A fresh guidance law, with the scenario's `guidance_nan` faults."""
        arguments = self._steered, self.guidance_settings
        faults = [fault for fault in self.faults if fault.kind is FaultKind.GUIDANCE_NAN]
        if faults and self.guidance == "external":
            return SpoiltExternal(*arguments, faults)
        with naming(self.source):
            if self.guidance in GUIDANCE:
                law = GUIDANCE[self.guidance](*arguments)
            else:
                law = self._plugins.build("guidance.law", self.guidance, Guidance, *arguments)
        return SpoiltGuidance(law, faults) if faults else law

    def controller(self, restarted: bool = False, incarnation: int = 0) -> Controller:
        """A fresh controller. One that is `restarted` knows nothing of earlier commands.

        An `incarnation` of its own keeps the ids of its commands apart from a forerunner's.

        It must be below 2³¹. A restarted controller waits for a new fix, and for the dwell time.
        """
        settings = self.guidance_settings
        stops = (each.position for each in settings.waypoints)
        make: Callable[..., Controller] = Controller
        if (plan := self.attitude) is not None:
            turning = AttitudeFilter(plan.mission, plan.guidance(), restarted=restarted)
            make = partial(VehicleController, attitude=turning, averaging=self.averaging)
        return make(
            self._steered,
            self.make_guidance(),
            restarted=restarted,
            incarnation=incarnation,
            steering=self.steering,
            standby=Start(self.initial_state, self.body_states[TARGET]),
            goals=[each for each in (*stops, settings.goal) if each is not None],
            editing=self.edit,
            membership=self.membership,
        )

    @property
    def membership(self) -> Membership | None:
        """Its place in a fleet, if it is one spacecraft of one."""
        if (keys := self.settings.member) is None:
            return None
        starts = {each.name: each.position for each in keys.starts}
        return Membership(keys.name, keys.separation, starts)

    def edit(self, change: Change) -> Edit:
        """What a change in flight does to the mission. Raises ValueError for a bad one."""
        return edit_of(change, self.settings, self.mission, self._plugins)

    def steering(self, order: Order) -> Guidance:
        """The guidance that an order asks for. It may name no code but the scenario's own."""
        if order.law not in (None, self.guidance, *GUIDANCE):
            raise refusal("the law", order.law, f"give one of {listed(GUIDANCE)}")
        changes: dict[str, object] = {} if order.law is None else {"guidance.law": order.law}
        if order.goal is not None:
            changes |= {
                "guidance.goal": order.goal,
                "guidance.waypoints": [],
                "guidance.ellipse": None,
            }
        return self.with_overrides(changes, check_start=False).make_guidance()

    def to_yaml(self) -> str:
        """The resolved scenario, with comments. It reproduces the run and needs no other file."""
        return write_yaml(self.document)

    def with_overrides(
        self, overrides: Mapping[str, object], *, check_start: bool = True
    ) -> "Scenario":
        """This scenario with some dotted keys changed, validated again."""
        with naming(self.source):
            settings = resolve(apply_overrides(self.document, overrides), [Path()])
        settings = without_stale(settings, self.settings)
        return Scenario(settings, self.source, self.plugins_allowed).validated(check_start)

    def validated(self, check_start: bool = True) -> "Scenario":
        """Derive what is left out, and build all that may be built, to raise every error now."""
        with naming(self.source):
            _ = self._timing, self.guidance_settings, self.vehicle
            require_on_the_table(self.settings, self.initial_state)
            require_fitting_bodies(self.settings, self._world)
            if self.settings.guidance.ellipse is not None:
                self._world.mean_motion("guidance.ellipse")
            self._require_frames()
            if self.plugins and not self.plugins_allowed:
                return self
            scenario = surveyed(self)
            mission = scenario.mission
            if self.guidance not in GUIDANCE:
                scenario.make_guidance()
            if self.tube not in TUBES:
                mission.tube(mission.station.position_limit, mission.station.velocity_limit)
            if check_start and (problem := start_problem(mission, self.initial_state)):
                raise ScenarioError(f"chaser: the start is unsafe: {problem}")
            if (plan := scenario.attitude) is not None:
                if shared := plan.mission.units.keys() & mission.constraint_names:
                    raise ScenarioError(f"2 constraints are named {shared.pop()!r}; rename one")
                _ = plan.goal, scenario.averaging
                if check_start:
                    plan.require_safe_start(*self.initial_attitude)
        return scenario

    def _require_frames(self) -> None:
        """Under cr3bp, refuse what is given in an orbit frame that is not there."""
        settings, world = self.settings, self._world
        if settings.dynamics.model != "cr3bp":
            return
        if any(settings.guidance.goal or ()):
            world.require_axes("guidance.goal")
        for index, waypoint in enumerate(settings.guidance.waypoints):
            if any(waypoint.position):
                world.require_axes(f"guidance.waypoints.{index}.position")
        if settings.station.covariance and settings.station.covariance.frame == "orbit":
            world.require_orbit("target", "station.covariance.frame")
        for index, keys in enumerate(settings.plant.bodies):
            for number, burn in enumerate(keys.burns):
                if burn.frame == "orbit":
                    key = f"plant.bodies.{index}.burns.{number}.frame"
                    world.require_orbit(world.bodies[keys.body], key)

    @property
    def _steered(self) -> Mission:
        return self.averaging.mission if self.averaging else self.mission

    @cached_property
    def _valves(self) -> Valves | None:
        if self.vehicle is None or not self.vehicle.thrusters:
            return None
        limit = build_actuator(self.settings, self._world).limit
        return Valves(self.vehicle, self.timers.sample_period, limit)

    @cached_property
    def _timing(self) -> tuple[Timers, tuple[int, ...] | None]:
        return build_timing(self.settings)

    @cached_property
    def _plugins(self) -> Plugins:
        return Plugins(self.settings.code, self.plugins_allowed)

    @cached_property
    def _world(self) -> World:
        return World(self.settings, self._plugins)

    def _tube(self) -> Callable[[float, float], Tube]:
        if self.tube in TUBES:
            return TUBES[self.tube]
        options = self.settings.filter.options
        return partial(self._plugins.build, "filter.tube", self.tube, Tube, **options)

    def _station(self) -> Station:
        keys = self.settings.station
        limits, model = (keys.position_limit, keys.velocity_limit), keys.range_model
        if model is None:
            return Station(*limits, frame=keys.frame, relative=keys.relative)
        mean_motion, _ = self._world.mean_motion("station.range_model")
        matrix = lyapunov_matrix(mean_motion, model.control_weight)
        gains = model.position_gain, model.velocity_gain
        ranged = keys.relative and model.premise
        return Station(*limits, matrix, *gains, keys.frame, keys.relative, ranged)
