"""Fleets drawn at random, for tests and benchmarks."""

import json
import math

import numpy as np

from rit_cbf.scenario import parse_fleet

HOSTILE_LINK = {"choice": "adversarial", "loss": 0.3, "duplication": 0.5}


def _places(random, count, half_widths, apart, post):
    places = []
    while len(places) < count:
        place = random.uniform(-1.0, 1.0, 3) * half_widths
        if all(math.dist(place, each) > apart for each in places) and math.hypot(*place) > post:
            places.append(place.tolist())
    return places


def drawn_fleet(seed, *, hostile, count=None, samples=None):
    """2 to 8 spacecraft on a table, in a room or in orbit, with any starts and goals.

    Each has 12 squared separations of a table, or 27 cubed ones of space. A `hostile` fleet has
    adversarial errors and link. Its members ram their planes, or fly at another's start.
    """
    random = np.random.default_rng([seed, 25])
    count, world = count or int(random.integers(2, 9)), random.choice(["table", "room", "orbit"])
    separation, period = (
        float(random.choice([0.5, 2.0, 10.0])),
        float(random.choice([0.25, 0.5, 1])),
    )
    side = math.sqrt(12.0 * count) if world == "table" else 3.0 * count ** (1 / 3)
    inner = separation * np.array([0.5 * side, 0.5 * side, 0.5 * side * (world != "table")])
    frame, post = "orbit" if world == "orbit" else "inertial", 0.5 * separation * random.integers(2)
    # In units of the separation and the sample, all have much the same thrust and errors.
    speed, thrust = separation / period, separation / period**2
    walls = (inner + separation * np.array([1.0, 1.0, 0.3 if world == "table" else 1.0])).tolist()
    constraints = [{"name": "walls", "kind": "box", "half_widths": walls, "frame": frame}]
    constraints += [{"name": "post", "kind": "keep_out_sphere", "radius": post}] * bool(post)
    starts, goals = (_places(random, count, inner, 1.6 * separation, 2.0 * post) for _ in range(2))
    members = []
    for index, (start, goal) in enumerate(zip(starts, goals, strict=True)):
        guidance = {"goal": goal}
        if hostile:
            law = str(random.choice(["hostile", "approach", "keep_right"]))
            guidance = {"law": law, "goal": starts[index - 1], "closing_rate": 0.2 / period}
        members.append(
            {
                "name": f"s{index}",
                "chaser": {"offset": {"frame": frame, "position": start}},
                "actuator": {"limit": thrust * random.uniform(0.03, 0.08)},
                "timers": {"input_delay": period * int(random.integers(3))},
                "guidance": guidance,
            }
        )
    link = {**HOSTILE_LINK, "jitter": period * random.uniform(0.0, 4.0)} if hostile else {}
    if hostile and random.random() < 0.3:
        link["silences"] = [{"name": "s0", "time": period * random.uniform(0.0, 40.0)}]
    document = {
        "seed": seed,
        "duration": period * (samples or (100 if hostile else 300)),
        "separation": separation,
        "fleet": members,
        "dynamics": {
            "model": "gravity" if world == "orbit" else "double_integrator",
            "disturbance_bound": thrust * random.uniform(1e-5, 1e-4),
        },
        "target": {"elements": {"semi_major_axis": 7.0e6}} if world == "orbit" else None,
        "actuator": {"kind": "continuous", "relative_error": random.uniform(0.0, 0.03)},
        "timers": {
            "sample_period": period,
            "measurement_interval": period * int(random.integers(1, 6)),
        },
        "station": {
            "position_limit": separation * random.uniform(0.001, 0.005),
            "velocity_limit": speed * random.uniform(1e-4, 5e-4),
        },
        "guidance": {
            "max_speed": (1.0 if hostile else 0.12) * speed,
            "tolerance": 0.1 * separation,
        },
        "constraints": constraints,
        "plant": {"disturbance": "adversarial" if hostile else "random", "link": link},
    }
    return parse_fleet(json.dumps(document))
