"""Fly `station_approach` with Basilisk as the plant, and judge it against Basilisk's station.

python examples/basilisk/fly.py        # the scenario's own orbit
python examples/basilisk/fly.py --ten  # ten orbits of different node and inclination
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np
from judge import in_orbit_frame, is_honest, margins
from numpy.linalg import norm
from spacecraft import STEP, Craft

from rit_cbf import (
    Array,
    BodyFix,
    Execution,
    Measurement,
    Scenario,
    load_scenario,
    nanoseconds,
    seconds,
)

INCLINATIONS = 5.0, 19.0, 28.5, 41.5, 51.6, 63.4, 74.0, 86.4, 97.1, 120.0
STATION_ERROR = 5.0, 0.005
"""Of the station's own navigation (m, m/s). The rest of a fix's bounds is for the real forces."""


@dataclass(frozen=True)
class Result:
    """A flight is guaranteed if every decision was, and the truth kept to every fix and tube."""

    margins: dict[str, float]
    guaranteed: bool
    delta_v: float
    goal_distance: float

    @property
    def safe(self) -> bool:
        """Whether Basilisk's ship kept every constraint."""
        return min(self.margins.values()) >= 0.0


def fly(scenario: Scenario) -> Result:
    """Every error of a fix or a thruster is at its bound, in a random direction."""
    keys, controller = scenario.document, scenario.controller()
    noise = np.random.default_rng(scenario.seed)

    def error(*sizes: float) -> Array:
        directions = noise.normal(size=(len(sizes), 3))
        return 0.999 * np.ravel(directions * (sizes / norm(directions, axis=1))[:, None])

    forces, (tracking,) = keys["plant"]["perturbations"], keys["tracking"]
    areas = {entry["body"]: entry["area_to_mass"] for entry in keys["plant"]["bodies"]}

    def craft(start: int, state: Array, area: float = forces["area_to_mass"]) -> Craft:
        return Craft(scenario.epoch, start, state, forces["drag_coefficient"] * area)

    drift_time = nanoseconds(next(c["time"] for c in keys["constraints"] if "of" in c))
    end = scenario.duration + drift_time
    station, flyer = (
        craft(0, scenario.body_states[name], areas[name]).fly_to(end).history
        for name in ("target", "free_flyer")
    )
    times = seconds(STEP) * np.arange(len(station))

    def seen(start: int, states: Array) -> Array:
        beside = station[start // STEP :][: len(states)]
        return in_orbit_frame(scenario.mission.dynamics, beside, states)

    bounds = keys["station"]["position_limit"], keys["station"]["velocity_limit"]
    limits = tracking["position_limit"], tracking["velocity_limit"]
    interval, body_interval, period = map(
        nanoseconds,
        (
            keys["timers"]["measurement_interval"],
            tracking["interval"],
            keys["timers"]["sample_period"],
        ),
    )
    ship, command = craft(0, scenario.initial_state), None
    guaranteed, delta_v, drifts = True, 0.0, []
    for time in range(0, scenario.duration + 1, period):
        target = station[time // STEP]
        relative = ship.fly_to(time).state - target
        if time % body_interval == 0:
            state = target + error(*STATION_ERROR)
            fix = BodyFix(time, "target", state, *limits, next_time=time + body_interval)
            guaranteed &= is_honest(scenario, fix, times, station)
            controller.handle(fix)
        if time % interval == 0:
            controller.handle(
                Measurement(time, relative + error(*bounds), *bounds, time + interval)
            )

        decision = controller.step(time)
        estimate = decision.estimate
        guaranteed &= decision.guaranteed and bool(
            norm(relative[:3] - estimate.state[:3]) <= estimate.position_bound
            and norm(relative[3:] - estimate.state[3:]) <= estimate.velocity_bound
        )

        # The input delay is one sample, so this instant's command was decided at the last one.
        if command and time < scenario.duration:
            # A ship that died on this coast would have flown on without the impulse.
            drifts.append(seen(time, craft(time, ship.state).fly_to(time + drift_time).history))
            size = float(norm(command.vector))
            ship.kick(command.vector + error(keys["actuator"]["relative_error"] * size))
            controller.handle(Execution(command.id, time, command.vector))
            delta_v += size
        command = decision.command

    path = ship.fly_to(end).history
    drifts.append(seen(0, path))
    count = scenario.duration // STEP + 1
    flown = drifts[-1][:count]
    found = margins(scenario, times[:count], flown, (path - flyer)[:count], np.vstack(drifts))
    return Result(found, guaranteed, delta_v, float(norm(flown[-1, :3] - keys["guidance"]["goal"])))


def main() -> int:
    """Print a line for each orbit. The status is 0 if all were safe and guaranteed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ten", action="store_true", help="fly ten different orbits")
    orbits = [{}]
    if parser.parse_args().ten:
        node, tilt = "target.elements.ascending_node", "target.elements.inclination"
        orbits = [{"seed": n, node: 36.0 * n, tilt: each} for n, each in enumerate(INCLINATIONS)]
    status = 0
    for changes in orbits:
        scenario = load_scenario("station_approach", changes)
        result, elements = fly(scenario), scenario.document["target"]["elements"]
        status |= not (result.safe and result.guaranteed)
        print(
            f"inclination {elements['inclination']:g}, node {elements['ascending_node']:g}: "
            f"{'safe' if result.safe else 'UNSAFE'} and "
            f"{'guaranteed' if result.guaranteed else 'NOT guaranteed'}; "
            f"{result.delta_v:.3f} m/s, {result.goal_distance:.2f} m from the goal; margins "
            + ", ".join(f"{name} {value:.3g}" for name, value in result.margins.items()),
            flush=True,
        )
    return status


if __name__ == "__main__":
    sys.exit(main())
