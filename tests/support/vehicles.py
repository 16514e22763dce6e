"""Published layouts of thrusters, and scenarios that fly them."""

import itertools
import json

import numpy as np
from scipy.spatial.transform import Rotation

from orbit_sim.plant import Plant
from rit_cbf import parse_scenario
from rit_cbf.model.arrays import unit

WORLDS = "table", "room", "orbit"
TRACKER = {"angle_limit": "0.3 deg", "rate_limit": "0.1 deg/s"}
WHEELS = [
    {"axis": axis, "torque_limit": 0.01, "momentum_limit": 0.5, "momentum": momentum}
    for axis, momentum in (([1, 0, 0], 0.05), ([0, 1, 0], -0.02), ([0, 0, 1], 0), ([1, 1, 1], 0))
]


def twelve_thrusters(force=1.5, minimum_time=0.002, arm=0.17):
    """KTH's ATMOS in orbit: an opposed pair at each end of each of three arms."""
    return [
        {
            "position": [side * arm * (k == place) for k in range(3)],
            "direction": [sign * (k == along) for k in range(3)],
            "force": force,
            "minimum_time": minimum_time,
        }
        for along, place in ((0, 2), (1, 0), (2, 1))
        for side, sign in itertools.product((1, -1), repeat=2)
    ]


def eight_thrusters(force=1.5, minimum_time=0.002, arm=0.12):
    """The same on its table: each corner pushes inward along x and along y."""
    return [
        {
            "position": [x * arm, y * arm, 0],
            "direction": direction,
            "force": force,
            "minimum_time": minimum_time,
        }
        for x, y in itertools.product((1, -1), repeat=2)
        for direction in ([-x, 0, 0], [0, -y, 0])
    ]


def in_free_space(vehicle, *, planar=False, **sections):
    """A vehicle at rest in a room, with no force on it."""
    body = {"mass": 17.8, "inertia": [0.315, 0.315, 0.315], "star_tracker": TRACKER}
    document = {
        "duration": 20,
        "dynamics": {"model": "double_integrator", "disturbance_bound": 0.0, "planar": planar},
        "chaser": {"state": {"position": [0, 0, 0], "velocity": [0, 0, 0]}},
        "vehicle": body | vehicle,
        "timers": {"sample_period": 0.1, "measurement_interval": 0.1},
        "station": {"position_limit": 0.003, "velocity_limit": 0.002},
        "guidance": {"law": "approach", "goal": [1, 0, 0], "closing_rate": 0.4, "max_speed": 0.2},
        "constraints": [{"name": "room", "kind": "keep_in_sphere", "radius": 3}],
    }
    return parse_scenario(json.dumps(document | sections))


def drawn_vehicle(generator, *, planar, skewed=True):
    """A published layout with errors. If `skewed`, each thruster is moved, turned and rerated."""
    mass, arm = generator.uniform(5, 40), generator.uniform(0.1, 0.3)
    force, least = mass * generator.uniform(0.01, 0.08), generator.uniform(0, 0.01)
    thrusters = (eight_thrusters if planar else twelve_thrusters)(force, round(least, 4), arm)
    for each in thrusters * skewed:
        each["position"] = (each["position"] + arm * generator.uniform(-0.1, 0.1, 3)).tolist()
        each["direction"] = (each["direction"] + generator.uniform(-0.08, 0.08, 3)).tolist()
        each["force"] *= generator.uniform(0.85, 1.15)
    return {
        "mass": mass,
        "inertia": (mass * arm**2 * generator.uniform(0.5, 0.9, 3)).tolist(),
        "thrusters": thrusters,
        "force_error": generator.uniform(0, 0.03),
        "alignment_error": generator.uniform(0, 1),
        "position_error": generator.uniform(0, 0.01) * arm,
        "inertia_error": generator.uniform(0, 0.05),
        "disturbance_torque": generator.uniform(0, 0.005) * force * arm,
    }


def drawn_wrench(generator, valves):
    """In any direction that the vehicle has. Each part is zero, small, or at its limit."""
    free = np.ones((2, 3)) if not valves.vehicle.planar else np.array([[1, 1, 0], [0, 0, 1]])
    sizes = generator.choice([0, 0.01, generator.uniform(), 1, 1], 2) * valves.limits
    return (unit(generator.normal(size=(2, 3)) * free) * sizes[:, None]).ravel()


HOSTILE = {
    "guidance.law": "hostile",
    "guidance.max_speed": 2,
    "attitude.guidance": {"law": "hostile"},
    "plant.disturbance": "adversarial",
}


def orbital_approach(overrides=()):
    """ATMOS's twelve thrusters close from 6 m to 2 m behind a target, in a corridor, at 10 Hz."""
    errors = {"force_error": 0.02, "alignment_error": 0.5, "inertia_error": 0.03}
    vehicle = {"thrusters": twelve_thrusters(), "disturbance_torque": 1e-4, **errors}
    vehicle |= {"turning_share": 0.1, "top_rate": 0.2}
    elements = {"semi_major_axis": 6778e3, "eccentricity": 0.001, "inclination": 60}
    turning = {"frame": "orbit"}
    sun = {"kind": "keep_out_cone", "boresight": [0, 0, 1], "direction": [1, 0, 0]}
    scenario = in_free_space(
        vehicle,
        duration=90,
        dynamics={"disturbance_bound": 1e-5},
        target={"elements": elements},
        chaser={"offset": {"position": [0.4, -6, 0.3], "velocity": [0, 0, 0], **turning}},
        actuator={"limit": 0.02},
        station={"position_limit": 0.005, "velocity_limit": 0.002, "relative": True},
        guidance={"law": "approach", "goal": [0, -2, 0], "closing_rate": 0.2, "max_speed": 0.2},
        constraints=[
            {"name": "target", "kind": "keep_out_sphere", "radius": 1},
            {"name": "way", "kind": "approach_cone", "axis": [0, -1, 0], "half_angle": 25}
            | turning,
            {"name": "speed", "kind": "speed_limit", "base_speed": 0.2, "slope": 0.05} | turning,
        ],
        attitude={
            "constraints": [{"name": "sun", "half_angle": 30, **sun}],
            "guidance": {"goal": [0, 0, 0.383, 0.924], "tolerance": 2},
        },
    )
    return scenario.with_overrides({"guidance.tolerance": 0.05, **dict(overrides)})


def drawn_flight(seed):
    """A drawn vehicle on a table, in a room or in orbit, under hostile guidance and errors."""
    generator = np.random.default_rng([seed, 6])
    world = WORLDS[seed % len(WORLDS)]
    planar = world == "table"
    free, turning = np.array([1, 1, not planar]), np.array([not planar, not planar, 1])
    vehicle = drawn_vehicle(generator, planar=planar, skewed=seed // len(WORLDS) % 3 == 0)
    period = generator.choice([0.05, 0.1, 0.2])
    strength = vehicle["thrusters"][0]["force"] / vehicle["mass"]
    turn = Rotation.from_rotvec(generator.normal(size=3) * turning)
    vehicle |= {
        "attitude": turn.as_quat().tolist(),
        "rate": (generator.uniform(-0.01, 0.01, 3) * turning).tolist(),
        "turning_share": generator.uniform(0.2, 0.6),
        "star_tracker": {
            "interval": round(period * generator.choice([1, 1, 3]), 3),
            "angle_limit": generator.uniform(0.02, 0.5),
            "rate_limit": generator.uniform(1e-4, 3e-3),
        },
    }
    if generator.random() < 0.25:
        torque = max(vehicle["inertia"]) * generator.uniform(0.05, 0.3)
        wheel = {"torque_limit": torque, "momentum_limit": 30 * torque}
        vehicle["wheels"] = [{"axis": axis, **wheel} for axis in np.eye(3)[2 * planar :].tolist()]
    size, way = generator.uniform(2, 6), unit(generator.normal(size=3) * free)
    place = {"position": (0.6 * size * way).tolist()}
    place["velocity"] = (generator.uniform(-0.02, 0.02, 3) * free).tolist()
    axes = {"frame": "orbit"} if world == "orbit" else {}
    constraints = [
        {"name": "post", "kind": "keep_out_sphere", "radius": generator.uniform(0.2, 0.4) * size},
        {"name": "walls", "kind": "box", "half_widths": [size] * 3, **axes},
        {"name": "speed", "kind": "speed_limit", "base_speed": generator.uniform(0.1, 0.5), **axes},
    ]
    lamp = (turn * Rotation.from_rotvec([0, 0, generator.uniform(0.9, 1.5)])).apply([1, 0, 0])
    cone = {"boresight": [1, 0, 0], "direction": lamp.tolist(), "half_angle": 30}
    sections = {
        "seed": seed,
        "duration": 300 * period,
        "dynamics": {"model": "double_integrator", "planar": planar},
        "chaser": {"state": place},
        "actuator": {"limit": strength * generator.choice([0.1, 0.3, 2])},
        "timers": {
            "sample_period": period,
            "measurement_interval": round(period * generator.choice([2, 5]), 3),
            "min_measurement_interval": period,
            "input_delay": period * generator.integers(2),
        },
        "station": {
            "position_limit": generator.uniform(0.001, 0.01),
            "velocity_limit": generator.uniform(0.0005, 0.003),
        },
        "guidance": {"law": "hostile", "max_speed": 1},
        "constraints": constraints[: generator.integers(2, 4)],
        "attitude": {
            "constraints": [{"name": "lamp", "kind": "keep_out_cone", **cone}],
            "guidance": {"law": "hostile"},
        },
        "plant": {"disturbance": "adversarial" if seed % 4 else "random"},
    }
    if world == "orbit":
        elements = {"semi_major_axis": generator.uniform(6.8e6, 8e6), "inclination": 50}
        sections |= {"dynamics": {}, "target": {"elements": elements}}
        sections["chaser"] = {"offset": place | axes}
    sections["dynamics"]["disturbance_bound"] = strength * generator.uniform(0.001, 0.01)
    return in_free_space(vehicle, **sections)


def flown(scenario, controller=None, tamper=lambda events, time: events):
    """Each decision with the truth at its time, and the verdict. `tamper` changes the events."""
    plant, controller, steps = Plant(scenario), controller or scenario.controller(), []
    for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
        for event in tamper(plant.advance(time), time):
            controller.handle(event)
        steps.append((decision := controller.step(time), plant.truth()))
        if decision.command:
            plant.submit(decision.command)
    return steps, plant.verdict()
