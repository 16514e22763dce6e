"""A whole `step` on the docking problem, beside AFRL's run-time-assurance (the `benchmark` extra).

An eager proportional law flies `docking`, with a fix every 10 s (0.5 m, 5 mm/s) and w_c = 1e-4, so the
speed limit is active for most of the way. Ours is `handle` and `step`: the observer, the filter, the
verifier and the decision. Theirs filter the same request at our estimate, in turns with ours.
"""

import argparse
import os
import sys
from pathlib import Path

os.environ.update(JAX_PLATFORMS="cpu", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
from side_by_side import judge, spread, timed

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


def decide(controller, events, now):
    for event in events:
        controller.handle(event)
    return controller.step(now)


def fly(overrides, theirs):
    """The seconds of each of our steps, whether it corrected, and the seconds of their filters."""
    scenario = load_scenario("docking", PROBLEM | overrides)
    mission, controller, plant = scenario.mission, scenario.controller(), Plant(scenario)
    samples = np.arange(0, scenario.duration + 1, mission.timers.sample_period)
    target = mission.target.sample(samples / 1e9)
    turns = OrbitFrame().sample(target).transforms if target.free else [np.eye(6)] * len(samples)
    ours, corrected, cases, others = [], [], [], [[] for _ in theirs]
    request = np.zeros(3)
    for index, (now, turn) in enumerate(zip(samples.tolist(), turns, strict=True)):
        events = [*plant.advance(now), Proposal(now, request @ turn[:3, :3] / MASS)]
        decision, duration = timed(decide, controller, events, now)
        if not decision.guaranteed or decision.assured != (mission.escape != "off"):
            raise SystemExit(f"the guarantee was lost at t = {now / 1e9:g} s")
        if decision.command:
            plant.submit(decision.command)
        state = turn @ (decision.estimate.state - target.states[index, 0])
        ours.append(duration)
        corrected.append(decision.action is Action.CORRECT)
        cases.append((state, request))
        request = np.clip(-0.02 * state[:3] - state[3:], -1.0, 1.0)
        if len(cases) == BLOCK:
            for times, each in zip(others, theirs, strict=True):
                times += [timed(each.filter_control, x, 1.0, u)[1] for x, u in cases]
            cases = []
    return np.array(ours), np.array(corrected), others


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=400.0, help="of each flight, in seconds")
    parser.add_argument("--alone", action="store_true", help="time ours only")
    options = parser.parse_args()
    theirs, met = () if options.alone else their_filters(), True
    for model, overrides in MODELS.items():
        for escape, which, target in (("off", 0, 2.0), ("auto", 1, 0.1)):
            flown = overrides | {"filter.escape": escape, "duration": options.duration}
            ours, corrected, others = fly(flown, theirs)
            print(f"{model}, filter.escape: {escape}; {corrected.mean():.0%} are corrected")
            spread("rit-cbf", ours)
            for label, chosen in (("corrected", corrected), ("passed", ~corrected)):
                if chosen.any():
                    spread(f"rit-cbf, {label}", ours[chosen])
            if theirs:
                name = ("explicit", "implicit")[which]
                spread(f"their {name} filter", others[which])
                ratio = np.median(ours) / np.median(others[which])
                met &= judge(f"  ours over theirs, target {target:g}", ratio, ratio <= target)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
