"""Every key of a scenario. Validation, suggestions and the written comments all come from here."""

from rit_cbf.dynamics import EARTH_MU, EARTH_RADIUS
from rit_cbf.guidance import GUIDANCE, GuidanceSettings
from rit_cbf.scenario import limits
from rit_cbf.scenario.constraint_schema import CONSTRAINT
from rit_cbf.scenario.contact_field import Contacts
from rit_cbf.scenario.fields import (
    Choice,
    Date,
    Flag,
    Integer,
    Options,
    Quantity,
    Sources,
    Text,
    Timer,
    Vector,
)
from rit_cbf.scenario.orbit_schema import ORBIT
from rit_cbf.scenario.plant_settings import Fault, FaultKind, Perturbations
from rit_cbf.scenario.sections import Key, ListOf, Section, Variant
from rit_cbf.scenario.units import (
    ACCELERATION,
    AREA_TO_MASS,
    COMMAND,
    GRAVITY,
    LENGTH,
    NUMBER,
    RATE,
    RATIO,
    SPEED,
    TIME,
)
from rit_cbf.tubes import TUBES

FORMAT_VERSION = 1

# fmt: off
_OPTIONS = Key("options", Options(), "the settings of your own code, if you named any", {})

_DYNAMICS = Section((
    Key("model", Choice(("gravity", "double_integrator"), plugin=True),
        "gravity, double_integrator, or your own", "gravity"),
    Key("mu", Quantity(GRAVITY, 0, strict=True), "the gravitational parameter", EARTH_MU),
    Key("j2", Quantity(NUMBER, -0.5, 0.5), "J2, about the z axis; the Earth's is 1.08262668e-3", 0),
    Key("body_radius", Quantity(LENGTH, 1), "the radius that J2 refers to", EARTH_RADIUS),
    Key("min_radius", Quantity(LENGTH, 1),
        "the least radius that the tube may reach; none: 99 % of the lowest perigee", None),
    Key("disturbance_bound", Quantity(ACCELERATION, 0, 1e3),
        "w_c, the bound on all that the model leaves out"),
    _OPTIONS,
))

_ACTUATOR = Section((
    Key("kind", Choice(("impulsive", "continuous")), "impulsive, or continuous thrust"),
    Key("relative_error", Quantity(RATIO, 0, 1), "the slope of w_g, a command's error bound", 0),
    Key("error_cap", Quantity(COMMAND, 0), "where w_g stops growing", None),
    Key("limit", Quantity(COMMAND, 0), "the largest norm of a command", None),
    Key("budget", Quantity(SPEED, 0), "the delta-v that all commands together may use", None),
    Key("budget_warning", Quantity(RATIO, 0, 1), "the share of the budget that warns", 0.8),
    Key("budget_reserve", Quantity(RATIO, 0, 1),
        "the share of the budget that guidance must leave to the filter", 0.0),
    Key("planning_error", Quantity(COMMAND, 0),
        "W_g, for certify alone; none: w_g at the limit", None),
))

_TIMERS = Section((
    Key("sample_period", Quantity(TIME, 1e-6), "T_s, the time between decisions"),
    Key("measurement_interval", Quantity(TIME, 1e-6),
        "T_M, the longest time between fixes; none: the longest gap of the contacts", None),
    Key("min_measurement_interval", Timer(),
        "T_L, the shortest; none: T_M, or the shortest gap of the contacts", None),
    Key("dwell_time", Timer(), "T_a, the least time between impulses", 0),
    Key("measurement_duration", Timer(), "T_m, the time before a fix with no impulse", 0),
    Key("input_delay", Timer(), "T_d, from a decision to its execution; whole samples", 0),
    Key("measurement_latency", Timer(), "how late a fix may arrive before it is overdue", 0),
    Key("report_timeout", Timer(),
        "how long a command's report may be missing; none: no reports are awaited", None),
    Key("one_impulse_per_measurement", Flag(), "ask guidance only once after each fix", False),
    Key("contacts", Contacts(), "the times of the fixes: a list, or a CSV file", None),
))

_STATION = Section((
    Key("position_limit", Quantity(LENGTH, 0, 1e9), "rho_r, the largest position bound of a fix"),
    Key("velocity_limit", Quantity(SPEED, 0, 1e6), "rho_v, the largest velocity bound of a fix"),
    Key("range_model", Section((
        Key("position_gain", Quantity(NUMBER, 0), "the position bound, in m, per sqrt(V)"),
        Key("velocity_gain", Quantity(NUMBER, 0), "the velocity bound, in m/s, per sqrt(V)"),
        Key("control_weight", Quantity(NUMBER, 1e-6, 1e12),
            "R of the Clohessy-Wiltshire regulator that defines V", 100),
    )), "bounds that shrink towards the target; none: always the limits", None),
    Key("frame", Text(), "the frame name that a fix must carry", "inertial"),
))

_FILTER = Section((
    Key("enabled", Flag(), "false sends guidance's commands unchecked", True),
    Key("tube", Choice(tuple(TUBES), plugin=True), f"{', '.join(TUBES)}, or your own", "tight"),
    Key("lookahead", Quantity(TIME, 0), "gamma, of each constraint that states none", 1),
    Key("decay_rate", Quantity(RATE, 0, strict=True), "the slope of alpha; thrust only", 4e-4),
    _OPTIONS,
))

_GUIDANCE = Section((
    Key("law", Choice(tuple(GUIDANCE), plugin=True),
        f"{', '.join(GUIDANCE)}, or your own", "planner"),
    Key("goal", Vector(Quantity(LENGTH)),
        "where to go, in the target's orbit frame; none: only keep the constraints", None),
    Key("arrival_time", Quantity(TIME, 0, strict=True),
        "when the planner should be there; none: at the end", None),
    Key("tolerance", Quantity(LENGTH, 0), "how near to the goal it should end",
        GuidanceSettings.tolerance),
    Key("closing_rate", Quantity(RATE, 0, strict=True),
        "the share of the distance that approach and paper close", GuidanceSettings.closing_rate),
    Key("max_speed", Quantity(SPEED, 0, strict=True),
        "the top speed of approach, paper and hostile", GuidanceSettings.max_speed),
    Key("max_command", Quantity(COMMAND, 0), "the largest command that guidance asks for", None),
    Key("timeout", Quantity(TIME, 0), "how long an external proposal stays fresh",
        GuidanceSettings.timeout),
    _OPTIONS,
))

_PLANT = Section((
    Key("disturbance", Choice(("random", "adversarial", "none")),
        "random, none, or adversarial: every error at its bound, where it hurts most", "random"),
    Key("delivery_delay", Quantity(TIME, 0), "how long after its time each fix arrives", 0),
    Key("perturbations", Section((
        Key("j2", Flag(), "the Earth's J2, where the controller's model has none", False),
        Key("drag", Flag(), "the Earth's atmosphere", False),
        Key("solar_pressure", Flag(), "sunlight", False),
        Key("sun", Flag(), "the Sun's gravity", False),
        Key("moon", Flag(), "the Moon's gravity", False),
        Key("area_to_mass", Quantity(AREA_TO_MASS, 0, 1e3), "for drag and solar pressure",
            Perturbations.area_to_mass),
        Key("drag_coefficient", Quantity(NUMBER, 0, 10), "C_D", Perturbations.drag_coefficient),
        Key("reflectivity", Quantity(NUMBER, 0, 2), "C_R; 1 absorbs all light",
            Perturbations.reflectivity),
    )), "forces that the controller's model leaves out", {}),
    Key("dispersion", Section((
        Key("position", Quantity(LENGTH, 0), "the radius about the start position", 0),
        Key("velocity", Quantity(SPEED, 0), "the radius about the start velocity", 0),
    )), "how far a campaign scatters the start", {}),
))

_TIME = Key("time", Quantity(TIME, 0), "it strikes at the first chance from this time", 0)
_COUNT = Key("count", Integer(1, 10**9), "how many in a row it strikes", 1)
_LASTS = Key("duration", Quantity(TIME, 0, strict=True), "how late, how long or how far")
_NODE = Key("node", Choice(("controller", "plant")), "controller or plant", Fault.node)
_FAULT_KEYS = {
    FaultKind.MEASUREMENT_LATE: (_TIME, _COUNT, _LASTS),
    FaultKind.MEASUREMENT_WRONG_FRAME: (
        _TIME, _COUNT, Key("frame", Text(), "the frame name that the fix carries", Fault.frame)),
    FaultKind.MEASUREMENT_DISJOINT: (
        _TIME, _COUNT, Key("offset", Quantity(LENGTH, 0), "the error of the fix", Fault.offset)),
    FaultKind.BEST_EFFORT_PUBLISHER: (),
    FaultKind.NODE_STARTS_LATE: (_LASTS, _NODE),
    FaultKind.NODE_DIES: (_TIME, _NODE),
    FaultKind.CLOCK_OFFSET: (_LASTS,),
    FaultKind.CLOCK_STARTS_LATE: (_LASTS,),
    FaultKind.CLOCK_PAUSES: (_TIME, _LASTS),
    FaultKind.CLOCK_JUMPS_BACK: (_TIME, _LASTS),
}
_FAULT = Variant({
    kind.value: Section((
        Key("kind", Text(), "what goes wrong"), *_FAULT_KEYS.get(kind, (_TIME, _COUNT))
    ))
    for kind in FaultKind
})

SCENARIO = Section((
    Key("format_version", Integer(FORMAT_VERSION, FORMAT_VERSION), "the format of this file",
        FORMAT_VERSION),
    Key("name", Text(), "the name of the run", "scenario"),
    Key("seed", Integer(0, 2**63 - 1), "the seed of every random error", 0),
    Key("duration", Quantity(TIME, 1e-6), "how long the flight lasts"),
    Key("epoch", Date(), "the date of t = 0, in UTC; none: that of the first orbit file", None),
    Key("dynamics", _DYNAMICS, "the controller's model of free motion"),
    Key("target", ORBIT, "the body or point that guidance and constraints refer to", None),
    Key("chaser", ORBIT, "the true state of the spacecraft at t = 0"),
    Key("actuator", _ACTUATOR, "the thrusters"),
    Key("timers", _TIMERS, "the times of samples, fixes and commands"),
    Key("station", _STATION, "the quality of the fixes"),
    Key("filter", _FILTER, "the safety filter", {}),
    Key("guidance", _GUIDANCE, "what proposes commands", {}),
    Key("constraints", ListOf(CONSTRAINT, limits.CONSTRAINTS, 1), "the list of what must hold"),
    Key("plant", _PLANT, "the simulated world, which the controller never sees", {}),
    Key("faults", ListOf(_FAULT, limits.FAULTS), "the faults to inject", []),
    Key("code", Sources(), "copies of the Python files that this scenario names", {}),
))
# fmt: on
