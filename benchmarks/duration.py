"""How a decision's cost grows with the duration: each bundled scenario, and ten times as long.

    python benchmarks/duration.py [SCENARIO ...] [--samples N]

Both fly the same first samples, in turns. Times are processor time. It exits 1 if a first decision
or a 99th percentile takes over 1.5 times as long.
"""

import argparse
import gc
import os
import sys
import time

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf import FOREVER, load_scenario, seconds
from rit_cbf.scenario import bundled_names

TARGET = 1.5


def decisions(scenario, samples):
    """The seconds that each took, and the last."""
    plant, controller = Plant(scenario), scenario.controller()
    period = scenario.timers.sample_period
    for now in range(0, samples * period, period):
        for event in plant.advance(now):
            controller.handle(event)
        started = time.process_time()
        decision = controller.step(now)
        yield time.process_time() - started, decision
        gc.freeze()  # As the nodes do: a full collection would stall some decision.
        if decision.command:
            plant.submit(decision.command)


def end_of(decision):
    if not decision.assured:
        return "not assured"
    return "none" if decision.assured_until == FOREVER else "stated"


def compare(name, most):
    """Print a row. Returns whether both ratios are within the target."""
    own = load_scenario(name)
    samples = min(own.duration // own.timers.sample_period, most)
    next(decisions(load_scenario(name), 1))  # What is loaded or cached once counts for neither.
    longer = load_scenario(name, {"duration": 10.0 * seconds(own.duration)})
    flown = list(zip(decisions(own, samples), decisions(longer, samples), strict=True))
    times = np.array([[each for each, _ in pair] for pair in flown])
    first, tail = times[0], np.percentile(times[1:], 99, axis=0)
    ratios = first[1] / first[0], tail[1] / tail[0]
    print(
        f"{name:23} {first[0]:8.2f} {ratios[0]:6.1f} {1e3 * tail[0]:9.1f} {ratios[1]:6.1f}  "
        f"{end_of(flown[0][0][1])}; {end_of(flown[0][1][1])}",
        flush=True,
    )
    return max(ratios) <= TARGET


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=bundled_names())
    parser.add_argument("--samples", type=int, default=1000, help="the most that are flown")
    args = parser.parse_args()
    print(f"{'':23} first (s)  ratio  p99 (ms)  ratio  the escape's end")
    met = [compare(name, args.samples) for name in args.scenarios]
    print(f"{sum(met)} of {len(met)} are within {TARGET} times.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
