"""A spacecraft's step in a fleet of 32 against that in a fleet of 4, at the same density.

The fleets are tiles of four points, side by side, so that each has neighbours in the next tile too.
The step in the large one may take at most twice the processor time.

    python benchmarks/fleet_step.py
"""

import argparse
import os
import sys
from pathlib import Path
from time import process_time

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from orbit_sim.fleet import FleetPlant
from rit_cbf import Fleet, load_fleet, nanoseconds

TILE = Path(__file__).parents[1] / "tests" / "support" / "point_table.yaml"
CORNER = 1.0
"""Each starts so far from its tile's centre along both axes, and so on one even grid (m)."""


def tiled(columns: int, rows: int) -> Fleet:
    """In each tile, four cross to the opposite corners."""
    members = []
    for column, row, east, north in np.ndindex(columns, rows, 2, 2):
        centre = 4.0 * CORNER * np.array([column - (columns - 1) / 2, row - (rows - 1) / 2, 0.0])
        corner = CORNER * np.array([2.0 * east - 1.0, 2.0 * north - 1.0, 0.0])
        state = {"position": (centre + corner).tolist(), "velocity": [0, 0, 0]}
        own = {"chaser": {"state": state}, "guidance": {"goal": (centre - corner).tolist()}}
        members.append({"name": f"s{len(members)}", **own})
    table = [2.0 * CORNER * columns, 2.0 * CORNER * rows, 0.15]
    return load_fleet(TILE, {"fleet": members, "constraints.table.half_widths": table})


def main() -> int:
    """Fly all sample by sample, so that they meet the same load, and print the ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=20.0, help="while they cross (s)")
    args = parser.parse_args()
    fleets = tiled(1, 1), tiled(4, 2)
    plants = [FleetPlant(each) for each in fleets]
    controllers = [{name: s.controller() for name, s in each.members.items()} for each in fleets]
    costs: list[list[float]] = [[] for _ in fleets]
    assured = True
    for time in range(0, nanoseconds(args.duration), fleets[0].first.timers.sample_period):
        for plant, own, spent in zip(plants, controllers, costs, strict=True):
            for name, events in plant.advance(time).items():
                started = process_time()
                for event in events:
                    own[name].handle(event)
                decision = own[name].step(time)
                spent += [process_time() - started] * (time > 0)  # The first tunes its brake.
                plant.submit(name, decision)
                assured &= decision.assured
    figures = np.array(
        [[np.median(each), np.mean(each), np.quantile(each, 0.99)] for each in costs]
    )
    print("spacecraft  median  mean    p99 (ms)  messages a step")
    for plant, row, spent in zip(plants, 1e3 * figures, costs, strict=True):
        cells = "".join(f"{each:<8.2f}" for each in row)
        print(f"{len(plant.plants):<12}{cells}  {plant.link.sent / len(spent):.2f}")
    ratios = figures[1] / figures[0]
    print(f"{'ratio':<12}" + "".join(f"{each:<8.2f}" for each in ratios))
    return int(not (assured and all(each.verdict().safe for each in plants) and ratios.max() <= 2))


if __name__ == "__main__":
    sys.exit(main())
