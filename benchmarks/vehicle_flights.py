"""Drawn vehicles with on/off thrusters, under hostile guidance and the worst errors.

No flight that starts assured may break a constraint, leave its tube, or lose its assurance. It also
gives the processor time of a whole step of `free_flyer`, whose target is a fifth of its period.

    python benchmarks/vehicle_flights.py --flights 500 --workers 2
"""

import argparse
import os
import re
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf import ScenarioError, load_scenario
from rit_cbf_tools.simulation import simulate
from vehicles import HOSTILE, WORLDS, drawn_flight

ASSURED = "start assured"


def fly(seed: int) -> tuple[str, str]:
    """How the flight starts, and its fault if it has one. Only one that starts assured is flown."""
    try:
        scenario = drawn_flight(seed)
    except ScenarioError as error:
        return "refused: " + re.sub(r"[\d.]{3,}", "_", str(error))[10:90], ""
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    if not (first := controller.step(0)).assured:
        return [*(each.detail for each in first.lapses), *first.warnings, "unassured"][0][:90], ""
    summary = simulate(scenario)
    faults = {
        "it broke a constraint": not summary["safe"],
        "it left its tube": summary["left_tube"],
        "a command was refused": summary["refused_commands"],
        f"it lost its assurance: {summary['lapses'][:1]}": not summary["assured"],
    }
    return ASSURED, "; ".join(text for text, found in faults.items() if found)


def steps(overrides: dict[str, object]) -> np.ndarray:
    """The processor time (ms) of each decision, with its events."""
    scenario = load_scenario("free_flyer", overrides)
    plant, controller, spent = Plant(scenario), scenario.controller(), []
    events = plant.advance(0)
    while not plant.finished:
        began = time.process_time()
        for event in events:
            controller.handle(event)
        decision = controller.step(plant.time)
        spent.append(1e3 * (time.process_time() - began))
        events = plant.step(decision.command)
    return np.array(spent)


def main() -> int:
    """Print each fault as it is found, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    failed = 0
    for name, overrides in (("as bundled", {}), ("hostile", HOSTILE)):
        median, tail, most = np.percentile(steps(overrides), (50, 99, 100))
        print(f"free_flyer, {name}: median {median:.1f} ms, p99 {tail:.1f}, worst {most:.0f}")
        failed += tail > 20.0
    seeds, counts = (
        range(args.first_seed, args.first_seed + args.flights),
        Counter[tuple[str, str]](),
    )
    with ProcessPoolExecutor(args.workers) as pool:
        for seed, (start, fault) in zip(seeds, pool.map(fly, seeds), strict=True):
            counts[WORLDS[seed % len(WORLDS)], start] += 1
            if fault:
                failed += 1
                print(f"seed {seed}: {fault}", flush=True)
    for (world, start), count in sorted(counts.items()):
        print(f"{count:6} {world}: {start}")
    assured = sum(counts[world, ASSURED] for world in WORLDS)
    print(f"{assured} of {args.flights} {ASSURED}; {failed} faults")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
