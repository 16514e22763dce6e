"""A whole `step` on the docking problem, beside AFRL's run-time-assurance (the `benchmark` extra).

An eager linear law flies `docking`, with a fix every 10 s (0.5 m, 5 mm/s) and w_c = 1e-4, so the
speed limit is active for most of the way. Ours is `handle` and `step`: the observer, the filter,
the verifier and the decision. Theirs filter the same request at our estimate. The flight is flown
once, and then all take it again in turns, so that each runs warm and meets the same load.
"""

import argparse
import os
import sys
import time
from pathlib import Path

os.environ.update(JAX_PLATFORMS="cpu", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
from side_by_side import judge, spread

from orbit_sim.plant import Plant
from rit_cbf import Action, Proposal, load_scenario
from rit_cbf.model.frames import OrbitFrame

MASS, MEAN_MOTION, BLOCK = 12.0, 0.001027, 50
PROBLEM = {
    "dynamics.disturbance_bound": 1e-4,
    "station.position_limit": 0.5,
    "station.velocity_limit": 5e-3,
    "guidance.law": "external",
}
HILL = {
    "dynamics.model": f"{Path(__file__).parents[1]}/examples/own_parts/parts.py:Hill",
    "dynamics.options": {"mean_motion": MEAN_MOTION, "reach": 2000},
    "target": None,
    "chaser": {"point": [80, -90, 30]},
    "actuator.frame": "inertial",
    "constraints.0.frame": "inertial",
}
MODELS = {"built-in gravity": {}, "own Clohessy-Wiltshire": HILL}


def their_filters():
    """Their explicit and implicit optimisation filters, as functions of a state and a thrust."""
    from run_time_assurance.zoo.cwh import docking_3d

    jit = {"generate_ineq_constraint_mats": True, "pred_state": False, "integrate": False}
    filters = (
        docking_3d.Docking3dExplicitOptimizationRTA(v1_coef=2),
        docking_3d.Docking3dImplicitOptimizationRTA(v1_coef=2, jit_compile_dict=jit),
    )
    for each in filters:
        each.filter_control(np.array([80.0, -90, 30, 0, 0, 0]), 1.0, np.ones(3))
    return filters


def timed(function, *arguments):
    """The result, and the processor's time (s), in which other processes hardly count."""
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def decide(controller, events, now):
    for event in events:
        controller.handle(event)
    return controller.step(now)


def fly(scenario):
    """For each sample: its time, our events, and their state and request. And the fuel."""
    mission, controller, plant = scenario.mission, scenario.controller(), Plant(scenario)
    samples = np.arange(0, scenario.duration + 1, mission.timers.sample_period)
    target = mission.target.sample(samples / 1e9)
    turns = OrbitFrame().sample(target).transforms if target.free else [np.eye(6)] * len(samples)
    request, flight = np.zeros(3), []
    for now, turn, origin in zip(samples.tolist(), turns, target.states[:, 0], strict=True):
        events = [*plant.advance(now), Proposal(now, request @ turn[:3, :3] / MASS)]
        decision = decide(controller, events, now)
        if not decision.guaranteed or decision.assured != (mission.escape != "off"):
            raise SystemExit(f"the guarantee was lost at t = {now / 1e9:g} s")
        if decision.command:
            plant.submit(decision.command)
        state = turn @ (decision.estimate.state - origin)
        flight.append((now, events, state, request))
        request = np.clip(-0.02 * state[:3] - state[3:], -1.0, 1.0)
    return flight, decision.delta_v


def again(scenario, flight, theirs):
    """The seconds of each of our steps, whether it corrected, and the seconds of their filter."""
    controller, ours, others = scenario.controller(), [], []
    for first in range(0, len(flight), BLOCK):
        block = flight[first : first + BLOCK]
        ours += [timed(decide, controller, events, now) for now, events, _, _ in block]
        others += [timed(theirs.filter_control, x, 1.0, u)[1] for _, _, x, u in block if theirs]
    corrected = np.array([decision.action is Action.CORRECT for decision, _ in ours])
    return np.array([seconds for _, seconds in ours]), corrected, others


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=400.0, help="of each flight, in seconds")
    parser.add_argument("--alone", action="store_true", help="time ours only")
    options = parser.parse_args()
    filters, met = (None, None) if options.alone else their_filters(), True
    rivals = list(zip(("off", "auto"), ("explicit", "implicit"), filters, (2.0, 0.25), strict=True))
    for model, overrides in MODELS.items():
        explicit = np.nan
        for escape, name, theirs, target in rivals:
            flown = PROBLEM | overrides | {"filter.escape": escape, "duration": options.duration}
            scenario = load_scenario("docking", flown)
            flight, fuel = fly(scenario)
            ours, corrected, others = again(scenario, flight, theirs)
            print(
                f"{model}, filter.escape: {escape}; {corrected.mean():.0%} are corrected, and it "
                f"ends {np.linalg.norm(flight[-1][2][:3]):.1f} m away, for {fuel:.2f} m/s"
            )
            tail = np.percentile(ours[1:], 99)
            spread("rit-cbf", ours)
            for label, chosen in (("corrected", corrected), ("passed", ~corrected)):
                if chosen.any():
                    spread(f"rit-cbf, {label}", ours[chosen])
            if theirs:
                spread(f"their {name} filter", others)
                # A deadline is missed by the tail. The first step is before the flight.
                name, own = ("median", np.median(ours)) if escape == "off" else ("p99", tail)
                ratio = own / np.median(others)
                met &= judge(f"  our {name} over theirs, target {target:g}", ratio, ratio <= target)
                explicit = np.median(others) if escape == "off" else explicit
                ratio = np.median(ours) / explicit
                print(f"  our median over their explicit filter's: {ratio:.2f}")
                warm = np.percentile(np.delete(ours, slice(None, None, BLOCK)), 99)
                ratio = warm / np.median(others)
                print(
                    f"  our p99 over theirs, but for the steps that follow their turn: {ratio:.2f}"
                )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
