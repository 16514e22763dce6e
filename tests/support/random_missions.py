"""Scenarios drawn at random, guidance that means harm, and a flight that checks every claim."""

import math
from dataclasses import dataclass

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf import ScenarioError, parse_scenario
from rit_cbf.model.arrays import block_norms, unit
from rit_cbf.model.timers import seconds

LAWS = ("hostile", "random", "greedy")


def _between(rng, least, most):
    return float(math.exp(rng.uniform(math.log(least), math.log(most))))


def _world(rng):
    """The dynamics and the target, the mean motion, and the longest time between fixes."""
    kind = rng.choice(["low", "low", "eccentric", "high", "table"])
    if kind == "table":
        return {"model": "double_integrator"}, None, 0.0, _between(rng, 2, 60)
    axis = {"low": rng.uniform(6.8e6, 7.5e6), "eccentric": rng.uniform(9e6, 2e7), "high": 42164e3}[
        kind
    ]
    elements = {
        "semi_major_axis": axis,
        "eccentricity": rng.uniform(0.05, 0.2) if kind == "eccentric" else rng.uniform(0, 0.002),
        "inclination": rng.uniform(0, 100),
        "ascending_node": rng.uniform(0, 360),
        "mean_anomaly": rng.uniform(0, 360),
    }
    rate = math.sqrt(3.986e14 / axis**3)
    return (
        {"j2": 1.08262668e-3 * rng.integers(2)},
        {"elements": elements},
        rate,
        _between(rng, 0.03, 1.5) / rate,
    )


def _constraints(rng, size, start, speed, duration, frame):
    def pick(share):
        return rng.random() < share

    zone = {"name": "zone", "kind": "keep_out_sphere", "radius": size * rng.uniform(0.05, 0.5)}
    if pick(0.4):
        zone = {
            "name": "zone",
            "kind": "keep_out_ellipsoid",
            "frame": frame,
            "semi_axes": size * rng.uniform(0.05, 0.5, 3),
        }
    keep_in = [
        {"kind": "box", "frame": frame, "half_widths": size * rng.uniform(1.3, 3.0, 3)},
        {"kind": "keep_in_sphere", "radius": size * rng.uniform(1.3, 3.0)},
        {"kind": "icosahedron", "size": size * rng.uniform(1.3, 3.0)},
        {
            "kind": "approach_cone",
            "frame": frame,
            "axis": start + 0.1 * size * rng.normal(size=3),
            "half_angle": rng.uniform(20, 45),
            "facets": 8,
        },
    ][rng.integers(4)]
    found = [zone] * pick(0.75)
    found += [{"name": "room", **keep_in}] * (pick(0.6) or not found)
    if pick(0.3):
        slope = speed / size * rng.uniform(0, 2)
        found.append(
            {
                "name": "speed",
                "kind": "speed_limit",
                "frame": frame,
                "base_speed": speed * rng.uniform(0.5, 3),
                "slope": slope,
            }
        )
    if found[0] is zone and pick(0.25):
        found.append(
            {
                "name": "drift",
                "kind": "passive_safety",
                "of": "zone",
                "time": duration * rng.uniform(0.03, 0.25),
            }
        )
    if pick(0.25):
        offset = {
            "frame": frame,
            "position": start + size * unit(rng.normal(size=3)) * rng.uniform(0.3, 1.0),
            "velocity": 0.2 * speed * rng.normal(size=3),
        }
        opens = duration * rng.uniform(0, 0.5)
        window = (
            {"start": opens, "end": opens + duration * rng.uniform(0.1, 0.5)} if pick(0.6) else None
        )
        found.append(
            {
                "name": "other",
                "kind": "keep_out_sphere",
                "radius": 0.2 * size,
                "orbit": {"offset": offset},
                "window": window,
            }
        )
    return found


def _real_thrusters(rng, keys):
    """Some of a minimum, a fixed error, a limit for each axis and burns that take time."""
    actuator, timers, found = keys["actuator"], keys["timers"], {}
    limit, impulsive = actuator["limit"], actuator["kind"] == "impulsive"
    if rng.random() < 0.5:
        found["minimum"] = limit * _between(rng, 1e-3, 0.2 if impulsive else 0.03)
    if rng.random() < 0.5:
        found["fixed_error"] = limit * _between(rng, 1e-4, 5e-3)
    if rng.random() < 0.5:
        mass, unit = _between(rng, 1, 1000), "Ns" if impulsive else "N"
        found |= {
            "mass": mass,
            "frame": rng.choice([keys["chaser"]["offset"]["frame"], "inertial"]),
        }
        found["axis_limits"] = [f"{mass * limit * part} {unit}" for part in rng.uniform(0.3, 1, 3)]
    if impulsive and rng.random() < 0.7:
        rest = max(timers["dwell_time"], timers["sample_period"])
        found["acceleration"] = limit / (rest * _between(rng, 0.05, 0.95))
    return keys | {"actuator": actuator | found}


def draw_scenario(seed, real_thrusters=0.5):
    """A valid scenario with a safe start. Nothing makes sure that it has an escape.

    That share of the seeds has `real_thrusters`.
    """
    rng, thrusters = np.random.default_rng([seed, 11]), np.random.default_rng([seed, 13])
    real = thrusters.random() < real_thrusters
    while True:
        keys = _draw(rng) | {"seed": seed}
        try:
            return parse_scenario("name: drawn", _real_thrusters(thrusters, keys) if real else keys)
        except ScenarioError:
            continue


def _draw(rng):
    dynamics, target, rate, interval = _world(rng)
    samples, impulsive = int(rng.integers(3, 9)), bool(rng.random() < 0.6)
    period = round(interval / samples, 1)
    interval = period * samples + (rng.uniform(0, period) if rng.random() < 0.3 else 0.0)
    duration, frame = interval * rng.uniform(4, 9), "orbit" if rate else "inertial"
    size = _between(rng, 50, 5000) if rate else _between(rng, 2, 50)
    speed = size * max(rate / 2, 1.5 / duration)
    start = size * unit(rng.normal(size=3) * ((0.15, 1.0, 0.15) if rate else 1.0))
    # Each error alone grows to some thousandths of the size by the next fix.
    position, velocity, push = (size * _between(rng, 3e-4, 1e-2) / interval**k for k in range(3))
    limit = speed * _between(rng, 0.3, 5) / (1.0 if impulsive else interval)
    timers = {"sample_period": period, "measurement_interval": round(interval, 3)}
    if rng.random() < 0.35:
        timers["min_measurement_interval"] = round(max(interval * rng.uniform(0.6, 1), period), 3)
    timers["input_delay"] = period * int(rng.random() < 0.35)
    timers["measurement_latency"] = latency = round(period * rng.uniform(0, 1.5), 3) * int(
        rng.random() < 0.25
    )
    timers["report_timeout"] = period if rng.random() < 0.5 else None
    if impulsive:
        timers["dwell_time"] = round(interval * rng.uniform(0, 0.7), 3) * int(rng.random() < 0.7)
        timers["measurement_duration"] = round(period * rng.uniform(0, 1.5), 3) * int(
            rng.random() < 0.35
        )
        timers["one_impulse_per_measurement"] = bool(rng.random() < 0.15)
    relative, tracking = bool(rng.random() < 0.3), []
    if relative and rate and rng.random() < 0.6:
        drift = {"position": 300.0, "velocity": 300.0 * rate}
        tracking = [
            {
                "body": "target",
                "interval": round(interval, 3),
                "position_limit": 10.0,
                "velocity_limit": 10.0 * rate,
                "drift": drift,
            }
        ]
    return {
        "duration": duration,
        "dynamics": dynamics
        | {"disturbance_bound": push, "disturbance_gradient": 0.3 * push / size * relative},
        "target": target,
        "chaser": {
            "offset": {
                "frame": frame,
                "position": start,
                "velocity": 0.05 * speed * rng.normal(size=3),
            }
        },
        "actuator": {
            "kind": "impulsive" if impulsive else "continuous",
            "relative_error": rng.uniform(0, 0.05),
            "limit": limit,
            "budget": speed * _between(rng, 2, 30) if rng.random() < 0.5 else None,
            "timing_error": round(0.01 * period, 4) * int(rng.random() < 0.15),
        },
        "timers": timers,
        "station": {"position_limit": position, "velocity_limit": velocity, "relative": relative},
        "tracking": tracking,
        "guidance": {"law": "hostile", "max_speed": 3.0 * speed},
        "constraints": _constraints(rng, size, start, speed, duration, frame),
        "plant": {"disturbance": "adversarial", "delivery_delay": latency},
    }


class Erratic:
    """Anything within the limit: mostly as before, at times something else, at times nothing."""

    def __init__(self, seed):
        self._rng, self._wish = np.random.default_rng([seed, 12]), np.zeros(3)

    def propose(self, situation):
        rng = self._rng
        if rng.random() < 0.4:
            self._wish = unit(rng.normal(size=3)) * rng.random() * (rng.random() < 0.8)
        return self._wish * situation.limit


class Greedy:
    """All that the thruster gives, straight at the target."""

    def propose(self, situation):
        time = np.array([seconds(situation.belief.time)])
        offset = situation.belief.state - situation.mission.target.states(time)[0, 0]
        return -unit(offset[:3]) * situation.limit


@dataclass
class Flown:
    """`faults` lists what a flight that started assured must never show."""

    assured: bool
    faults: list
    verdict: object
    decisions: list


def fly_checked(
    scenario, law="scenario", until=None, search=None, controller=None, unassured=False
):
    """Fly a scenario. One that does not start assured is given up at once.

    `search` wraps the controller's own. An `unassured` flight is flown up to its first lapse.
    """
    plant, controller = Plant(scenario), controller or scenario.controller()
    controller.search = search(controller.search) if search else controller.search
    if law in ("random", "greedy"):
        controller.guidance = Erratic(scenario.seed) if law == "random" else Greedy()
    decisions, faults = [], []
    for time in range(0, (until or plant.last_sample) + 1, scenario.timers.sample_period):
        for event in plant.advance(time):
            controller.handle(event)
        decisions.append(decision := controller.step(time))
        if unassured and not decision.guaranteed:
            break
        if not (decisions[0].assured or unassured):
            return Flown(False, [], None, decisions)
        if decision.command:
            plant.submit(decision.command)
        if not (decision.assured or unassured):
            faults.append(f"{seconds(time):g} s: {decision.lapses or decision.warnings}")
        truth, estimate = plant.truth(), decision.estimate
        state = truth.state
        if scenario.mission.station.relative:
            modelled = scenario.mission.target.states(np.array([seconds(time)]))[0, 0]
            state = state - truth.bodies.get("target", modelled)
        if not (
            block_norms(state - estimate.state)
            <= (estimate.position_bound, estimate.velocity_bound)
        ).all():
            faults.append(f"{seconds(time):g} s: the truth left the tube")
    verdict = plant.verdict()
    faults += [
        f"broke {each.name} by {-each.margin:g}"
        for each in verdict.approaches
        if (each.margin or 0) < 0
    ]
    faults += [f"{verdict.refused} commands were refused"] * bool(verdict.refused)
    faults += ["the budget was overspent"] * (
        verdict.delta_v > scenario.mission.actuator.budget * (1 + 1e-9)
    )
    return Flown(True, faults, verdict, decisions)
