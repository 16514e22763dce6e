"""The sections that tell the controller about its model, thrusters, timers and guidance."""

from typing import Annotated, TypeAlias

from pydantic import model_validator

from rit_cbf.guidance import GUIDANCE, Ellipse, GuidanceSettings, Waypoint
from rit_cbf.guidance.goal import point_in
from rit_cbf.model.actuator import FLOAT32
from rit_cbf.model.dynamics import EARTH_MU, EARTH_RADIUS
from rit_cbf.scenario.schema.contacts import Contacts
from rit_cbf.scenario.schema.goals import EllipseKeys, GoalAxes, Waypoints
from rit_cbf.scenario.schema.orbits import Axes
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.thrust import CommandSize, DeltaV, EachAxis, Mass, Thrust
from rit_cbf.scenario.schema.values import (
    Choice,
    Flag,
    Integer,
    Length,
    Misfit,
    Options,
    PositiveSpeed,
    Quantity,
    Share,
    SignedLength,
    Span,
    Three,
    Time,
    Timer,
)
from rit_cbf.scenario.units import (
    ACCELERATION,
    AREA_TO_MASS,
    GRADIENT,
    GRAVITY,
    LENGTH,
    NUMBER,
    RATE,
    TIME,
)
from rit_cbf.tubes import TUBES

Period: TypeAlias = Annotated[float, Quantity(TIME, 1e-6)]
_Radius: TypeAlias = Annotated[float, Quantity(LENGTH, 1)]
_Rate: TypeAlias = Annotated[float, Quantity(RATE, 0, strict=True)]
_Misses: TypeAlias = Annotated[int, Integer(0, 100)]
MODELS = "gravity", "cr3bp", "double_integrator"
_OPTIONS = "the settings of your own code, if you named any"


class DynamicsKeys(Section):
    """The controller's model of free motion."""

    model: Annotated[str, Choice(MODELS, plugin=True)] = key(
        f"{', '.join(MODELS)}, or your own", "gravity"
    )
    planar: Flag = key("true: motion, errors and commands lie in the xy plane", False)
    mu: Annotated[float, Quantity(GRAVITY, 0, strict=True)] = key(
        "the gravitational parameter", EARTH_MU
    )
    j2: Annotated[float, Quantity(NUMBER, -0.5, 0.5)] = key(
        "J2, about the z axis; the Earth's is 1.08262668e-3", 0.0
    )
    true_pole: Flag = key("J2 is about the Earth's true pole of the epoch instead", False)
    sun: Flag = key("the Sun's gravity", False)
    moon: Flag = key("the Moon's gravity", False)
    solar_pressure: Annotated[float, Quantity(AREA_TO_MASS, 0, 2e3)] = key(
        "sunlight with no shadow, as C_R times the area over the mass", 0.0
    )
    drag: Annotated[float, Quantity(ACCELERATION, 0, 1e-2)] = key(
        "the mean deceleration by the air, on a circle through the chaser's start", 0.0
    )
    body_radius: _Radius = key("the radius that J2 refers to", EARTH_RADIUS)
    min_radius: _Radius | None = key(
        "the least radius that the tube may reach; none: just below the lowest orbit", None
    )
    disturbance_bound: Annotated[float, Quantity(ACCELERATION, 0, 1e3)] = key(
        "w_c, the bound on all that the model leaves out"
    )
    disturbance_gradient: Annotated[float, Quantity(GRADIENT, 0, 1)] = key(
        "with relative fixes, what each metre of range adds to w_c", 0.0
    )
    options: Options = key(_OPTIONS, dict)

    @property
    def timed_forces(self) -> tuple[str, ...]:
        """The keys of the forces in the model that depend on the time."""
        return tuple(name for name in ("sun", "moon", "solar_pressure") if getattr(self, name))

    @property
    def forces(self) -> tuple[str, ...]:
        """The keys of all its forces beside the Earth's gravity."""
        return self.timed_forces + ("drag",) * bool(self.drag)


class ActuatorKeys(Section):
    """The thrusters."""

    kind: Annotated[str, Choice(("impulsive", "continuous"))] = key(
        "impulsive, or continuous thrust"
    )
    mass: Mass | None = key("the spacecraft's, for sizes that are given in newtons", None)
    relative_error: Share = key("the slope of w_g, a command's error bound", 0.0)
    error_cap: CommandSize | None = key("where w_g stops growing", None)
    fixed_error: CommandSize = key("what every command but zero adds to w_g", 0.0)
    minimum: CommandSize = key("the least norm of a command that is not zero", 0.0)
    limit: CommandSize | None = key("the largest norm of a command", None)
    axis_limits: EachAxis | None = key("the largest size of each component", None)
    frame: Axes = key("the axes of those: inertial, or orbit (the target's)", "inertial")
    acceleration: Thrust | None = key("at which an impulse is given; none: at once", None)
    budget: DeltaV | None = key("the delta-v that all commands together may use", None)
    budget_warning: Share = key("the share of the budget that warns", 0.8)
    budget_reserve: Share = key(
        "the share of the budget that guidance must leave to the filter", 0.0
    )
    planning_error: CommandSize | None = key("W_g, for certify alone; none: w_g at the limit", None)
    timing_error: Time = key("how far from its time a command may be executed", 0.0)
    report_tolerance: Share = key(
        "the share of its norm by which a report may differ from the command", FLOAT32
    )
    missed_burns: _Misses = key("how many commands in a row may fail to fire, with no lapse", 0)

    @property
    def impulsive(self) -> bool:
        """Whether commands are changes of velocity."""
        return self.kind == "impulsive"


class TimerKeys(Section):
    """The times of samples, fixes and commands."""

    sample_period: Period = key("T_s, the time between decisions")
    measurement_interval: Period | None = key(
        "T_M, the longest time between fixes; none: the longest gap of the contacts", None
    )
    min_measurement_interval: Timer | None = key(
        "T_L, the shortest; none: T_M, or the shortest gap of the contacts", None
    )
    dwell_time: Timer = key("T_a, the least time between impulses", 0.0)
    measurement_duration: Timer = key("T_m, the time before a fix with no impulse", 0.0)
    input_delay: Timer = key("T_d, from a decision to its execution; whole samples", 0.0)
    measurement_latency: Timer = key("how late a fix may arrive before it is overdue", 0.0)
    report_timeout: Timer | None = key(
        "how long a command's report may be missing; none: no reports are awaited", None
    )
    one_impulse_per_measurement: Flag = key("ask guidance only once after each fix", False)
    missed_samples: Annotated[int, Integer(0, 1000)] | None = key(
        "how many a brake may skip, among ten times as many; none: those of 0.3 s", None
    )
    missed_fixes: _Misses = key("how many fixes in a row may fail to come, with no lapse", 0)
    contacts: Contacts | None = key("the times of the fixes: a list, or a CSV file", None)


class FilterKeys(Section):
    """The safety filter."""

    enabled: Flag = key("false sends guidance's commands unchecked", True)
    watch: Flag = key("true sends them unchanged, and says what the filter would do", False)
    tube: Annotated[str, Choice(tuple(TUBES), plugin=True)] = key(
        f"{', '.join(TUBES)}, or your own", "tight"
    )
    escape: Annotated[str, Choice(("auto", "required", "off"))] = key(
        "auto: prove the whole flight where that can be done; required: or lapse; off: never",
        "auto",
    )
    brake: Flag = key("under thrust, whether an escape may simply brake to rest", True)
    lookahead: Time | None = key("gamma, of each constraint that states none; none: derived", None)
    foresight: Flag = key("whether impulses go by the predicted motion, if none is stated", True)
    decay_rate: _Rate | None = key("the slope of alpha, for thrust; none: derived", None)
    options: Options = key(_OPTIONS, dict)

    @model_validator(mode="after")
    def _require_a_filter_to_watch(self) -> "FilterKeys":
        if self.watch and not self.enabled:
            raise Misfit(" has watch: true and enabled: false; it must be enabled to watch")
        return self


class GuidanceKeys(Section):
    """What proposes commands."""

    law: Annotated[str, Choice(tuple(GUIDANCE), plugin=True)] = key(
        f"{', '.join(GUIDANCE)}, or your own", "planner"
    )
    waypoints: Waypoints = key("where to stop on the way, in order", tuple)
    goal: Annotated[tuple[SignedLength, SignedLength, SignedLength], Three()] | None = key(
        "where to go, from the target; none: only keep the constraints", None
    )
    frame: GoalAxes = key("the axes of goals: the target's orbit frame, or its body", "orbit")
    ellipse: EllipseKeys | None = key("a safety ellipse to reach and keep, instead", None)
    arrival_time: Span | None = key("when the planner should be there; none: at the end", None)
    tolerance: Length = key("how near to the goal it should end", GuidanceSettings.tolerance)
    smoothing: Flag = key("whether the planner smooths the fixes, under impulses", True)
    closing_rate: _Rate = key(
        "the share of the distance that approach and paper close", GuidanceSettings.closing_rate
    )
    max_speed: PositiveSpeed = key(
        "the top speed of approach, paper and hostile", GuidanceSettings.max_speed
    )
    max_command: CommandSize | None = key("the largest command that guidance asks for", None)
    timeout: Time = key("how long an external proposal stays fresh", GuidanceSettings.timeout)
    options: Options = key(_OPTIONS, dict)

    @model_validator(mode="after")
    def _require_one_order(self) -> "GuidanceKeys":
        if self.goal is not None and self.ellipse is not None:
            raise Misfit(" has a goal and an ellipse; keep one, or make the goal a waypoint")
        arrivals = [(f"waypoints.{n}.", each.arrival_time) for n, each in enumerate(self.waypoints)]
        if self.arrival_time is not None and (self.goal or self.ellipse):
            arrivals.append(("", self.arrival_time))
        for before, (path, time) in zip(self.waypoints, arrivals[1:], strict=False):
            if time <= (end := before.arrival_time + before.hold):
                raise Misfit(
                    f".{path}arrival_time is {time:g} s; give a time after {end:g} s, when the "
                    "waypoint before it is left"
                )
        return self

    def as_settings(self, duration: float) -> GuidanceSettings:
        """What a law is told, in a flight of this `duration` (s)."""
        keys = {name: value for name, value in self if name != "law" and value is not None}
        del keys["frame"]
        keys["goal"] = self.goal and point_in(self.frame, self.goal)
        keys["waypoints"] = tuple(
            Waypoint(
                point_in(e.frame or self.frame, e.position), e.arrival_time, e.hold, e.tolerance
            )
            for e in self.waypoints
        )
        keys["ellipse"] = self.ellipse and Ellipse(**dict(self.ellipse))
        return GuidanceSettings(**{"arrival_time": duration, **keys})
