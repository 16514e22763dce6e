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
        f"{', '.join(MODELS)}, or your own",
        "gravity",
        note="[`cr3bp`](moon.md) has the Earth and the Moon, in their turning frame. "
        "`double_integrator` has no force and no orbits. See also [Your own "
        "code](scenarios.md#your-own-code).",
    )
    planar: Flag = key(
        "true: motion, errors and commands lie in the xy plane",
        False,
        note="That is a [table](vehicles.md#tables).",
    )
    mu: Annotated[float, Quantity(GRAVITY, 0, strict=True)] = key(
        "the gravitational parameter", EARTH_MU
    )
    j2: Annotated[float, Quantity(NUMBER, -0.5, 0.5)] = key(
        "J2, about the z axis; the Earth's is 1.08262668e-3",
        0.0,
        note="It acts on the chaser, the target and the zones.",
    )
    true_pole: Flag = key("J2 is about the Earth's true pole of the epoch instead", False)
    sun: Flag = key(
        "the Sun's gravity", False, note="This is its tidal pull, from ERFA's analytic series."
    )
    moon: Flag = key("the Moon's gravity", False, note="As for the Sun.")
    solar_pressure: Annotated[float, Quantity(AREA_TO_MASS, 0, 2e3)] = key(
        "sunlight with no shadow, as C_R times the area over the mass",
        0.0,
        note="It is the same on target and zones. w_c must cover eclipses; half the true value "
        "misses least.",
    )
    drag: Annotated[float, Quantity(ACCELERATION, 0, 1e-2)] = key(
        "the mean deceleration by the air, on a circle through the chaser's start",
        0.0,
        note="If a `state` with a `state_time` places the chaser, the circle goes through that. "
        "`rit-cbf check` prints the peak. The model scales it with the inertial velocity alone, on "
        "target and zones too, so it suits a nearly circular orbit.",
    )
    body_radius: _Radius = key("the radius that J2 refers to", EARTH_RADIUS)
    min_radius: _Radius | None = key(
        "the least radius that the tube may reach; none: just below the lowest orbit",
        None,
        note="The Lipschitz constants hold outside it, and the guarantee lapses if the tube dips "
        "below. The default is 99 % of the lowest perigee of target and zones, and at least "
        "`body_radius`. A target or zone whose osculating perigee is lower is refused. Under "
        "`cr3bp` it is [from the Moon](moon.md#the-region).",
    )
    disturbance_bound: Annotated[float, Quantity(ACCELERATION, 0, 1e3)] = key(
        "w_c, the bound on all that the model leaves out",
        note="With relative fixes, it bounds the chaser's acceleration less the target's.",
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
        "impulsive, or continuous thrust",
        note="A `continuous` command is an acceleration that is held for one sample.",
    )
    mass: Mass | None = key(
        "the spacecraft's, for sizes that are given in newtons",
        None,
        note="It is constant. Each size here, and `guidance.max_command`, may then be in N for "
        "thrust, and in Ns for impulses and the budget.",
    )
    relative_error: Share = key(
        "the slope of w_g, a command's error bound",
        0.0,
        note="A command u that is not zero misses by at most w_g = `fixed_error` + "
        "min(`relative_error` times the norm of u, `error_cap`).",
    )
    error_cap: CommandSize | None = key(
        "where w_g stops growing", None, note="It caps the relative part alone."
    )
    fixed_error: CommandSize = key("what every command but zero adds to w_g", 0.0)
    minimum: CommandSize = key(
        "the least norm of a command that is not zero",
        0.0,
        note="A smaller request is rounded to zero or to this, whichever is nearer.",
    )
    limit: CommandSize | None = key("the largest norm of a command", None)
    axis_limits: EachAxis | None = key(
        "the largest size of each component",
        None,
        note="They apply at the command's time. A request beyond one is clipped there.",
    )
    frame: Axes = key(
        "the axes of those: inertial, or orbit (the target's)",
        "inertial",
        note="`orbit` is the frame of the target's modelled path, and is refused without "
        "`axis_limits`. A thrust [keeps its inertial direction](safety.md#real-thrusters) through "
        "the sample.",
    )
    acceleration: Thrust | None = key(
        "at which an impulse is given; none: at once",
        None,
        note="An impulse is then a burn from its time, which lasts its norm over this. It needs a "
        "limit. The longest burn, plus twice `timing_error`, must end before the first sample that "
        "is more than `dwell_time` after its start. The timers count from a burn's start, so add "
        "that time to a `measurement_duration` that must be quiet.",
    )
    budget: DeltaV | None = key("the delta-v that all commands together may use", None)
    budget_warning: Share = key("the share of the budget that warns", 0.8)
    budget_reserve: Share = key(
        "the share of the budget that guidance must leave to the filter", 0.0
    )
    planning_error: CommandSize | None = key("W_g, for certify alone; none: w_g at the limit", None)
    timing_error: Time = key(
        "how far from its time a command may be executed",
        0.0,
        note="A hold may begin or end as far off. It must be under half a sample.",
    )
    report_tolerance: Share = key(
        "the share of its norm by which a report may differ from the command",
        FLOAT32,
        note="The default is enough for float32, and is the most that `acceleration` allows.",
    )
    missed_burns: _Misses = key(
        "how many commands in a row may fail to fire, with no lapse",
        0,
        note="[That](safety.md#missed-fixes-and-burns) needs `timers.report_timeout`; the shorter "
        "it is, the less this costs. Under thrust it rules out a brake.",
    )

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
        "T_L, the shortest; none: T_M, or the shortest gap of the contacts",
        None,
        note="With no contacts, the plant draws each interval from T_L to T_M.",
    )
    dwell_time: Timer = key("T_a, the least time between impulses", 0.0)
    measurement_duration: Timer = key("T_m, the time before a fix with no impulse", 0.0)
    input_delay: Timer = key("T_d, from a decision to its execution; whole samples", 0.0)
    measurement_latency: Timer = key(
        "how late a fix may arrive before it is overdue",
        0.0,
        note="It counts from the fix's own time.",
    )
    report_timeout: Timer | None = key(
        "how long a command's report may be missing; none: no reports are awaited",
        None,
        note="The bundled plant takes one sample. With none, every command counts as executed.",
    )
    one_impulse_per_measurement: Flag = key(
        "ask guidance only once after each fix", False, note="The paper does so."
    )
    missed_samples: Annotated[int, Integer(0, 1000)] | None = key(
        "how many a brake may skip, among ten times as many; none: those of 0.3 s",
        None,
        note="They cause no lapse: see [Braking](braking.md#the-policy).",
    )
    missed_fixes: _Misses = key(
        "how many fixes in a row may fail to come, with no lapse",
        0,
        note="See [the safety argument](safety.md#missed-fixes-and-burns).",
    )
    contacts: Contacts | None = key(
        "the times of the fixes: a list, or a CSV file",
        None,
        note="See [Ground contacts](orbits.md#ground-contacts).",
    )


class FilterKeys(Section):
    """The safety filter."""

    enabled: Flag = key(
        "false sends guidance's commands unchecked", True, note="Such a run is never guaranteed."
    )
    watch: Flag = key(
        "true sends them unchanged, and says what the filter would do",
        False,
        note="[Such a run](testbed.md#watching-first) is never guaranteed.",
    )
    tube: Annotated[str, Choice(tuple(TUBES), plugin=True)] = key(
        f"{', '.join(TUBES)}, or your own",
        "tight",
        note="`ball` is the paper's, and `local_ball` its Remark 3. See also [Your own "
        "code](scenarios.md#your-own-code).",
    )
    escape: Annotated[str, Choice(("auto", "required", "off"))] = key(
        "auto: prove the whole flight where that can be done; required: or lapse; off: never",
        "auto",
        note="With no [escape](escapes.md) in hand, Theorem 1 or 2 decides. `auto` then warns, and "
        "searches again at doubling intervals. `required` sends the same command, but uncertified, "
        "with the lapse `no_escape`.",
    )
    brake: Flag = key(
        "under thrust, whether an escape may simply brake to rest",
        True,
        note="False turns [brakes](braking.md) off. That leaves the shaped escapes, whose tube is "
        "thinner and whose decisions are slower.",
    )
    lookahead: Time | None = key(
        "gamma, of each constraint that states none; none: derived",
        None,
        note="The barrier is h = kappa + gamma d(kappa)/dt. The derived gamma is the time that "
        "braking takes across the start's least clearance, and under thrust at least two samples. "
        "It gives up no more than a quarter of any clearance at the start, and is no longer than a "
        "zone on another orbit takes to pass.",
    )
    foresight: Flag = key(
        "whether impulses go by the predicted motion, if none is stated",
        True,
        note="With no stated `lookahead`, gamma is then 0 under impulses, and the filter [leaves "
        "room to brake](escapes.md#foresight). False derives a gamma, as under thrust.",
    )
    decay_rate: _Rate | None = key(
        "the slope of alpha, for thrust; none: derived",
        None,
        note="The derived rate is one over the derived lookahead, or over two samples.",
    )
    options: Options = key(_OPTIONS, dict)

    @model_validator(mode="after")
    def _require_a_filter_to_watch(self) -> "FilterKeys":
        if self.watch and not self.enabled:
            raise Misfit(" has watch: true and enabled: false; it must be enabled to watch")
        return self


class GuidanceKeys(Section):
    """What proposes commands."""

    law: Annotated[str, Choice(tuple(GUIDANCE), plugin=True)] = key(
        f"{', '.join(GUIDANCE)}, or your own",
        "planner",
        note="See [Guidance](guidance.md), and [Your own code](scenarios.md#your-own-code).",
    )
    waypoints: Waypoints = key(
        "where to stop on the way, in order",
        tuple,
        note="There may be 100 [such stops](guidance.md#goals).",
    )
    goal: Annotated[tuple[SignedLength, SignedLength, SignedLength], Three()] | None = key(
        "where to go, from the target; none: only keep the constraints",
        None,
        note="It is in the target's orbit frame, or in inertial axes if the target has no orbit.",
    )
    frame: GoalAxes = key(
        "the axes of goals: the target's orbit frame, or its body",
        "orbit",
        note="`body` gives the goal, the waypoints and ordered goals in the axes of a [turning "
        "target](tumbling.md).",
    )
    ellipse: EllipseKeys | None = key(
        "a safety ellipse to reach and keep, instead",
        None,
        note="[It](guidance.md#goals) takes the place of `goal`.",
    )
    arrival_time: Span | None = key(
        "when the planner should be there; none: at the end",
        None,
        note="It serves the ellipse too.",
    )
    tolerance: Length = key(
        "how near to the goal it should end",
        GuidanceSettings.tolerance,
        note="It serves each goal.",
    )
    smoothing: Flag = key(
        "whether the planner smooths the fixes, under impulses",
        True,
        note="It then aims by [all fixes so far](guidance.md#smoothing), and otherwise by the "
        "newest alone.",
    )
    closing_rate: _Rate = key(
        "the share of the distance that approach and paper close", GuidanceSettings.closing_rate
    )
    max_speed: PositiveSpeed = key(
        "the top speed of approach, paper and hostile",
        GuidanceSettings.max_speed,
        note="`keep_right` keeps to it too.",
    )
    max_command: CommandSize | None = key(
        "the largest command that guidance asks for",
        None,
        note="The filter may go up to the actuator's limit.",
    )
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
