"""Fleets of 2 to 8 drawn at random: do hostile ones stay apart, and do ordinary ones arrive?

No fleet that starts assured may lapse or come too close, and 95 % of the ordinary ones must arrive.

    python benchmarks/fleets.py --fleets 500 --workers 2
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from random_fleets import drawn_fleet
from rit_cbf_tools.fleet_simulation import simulate_fleet

KINDS = "hostile", "ordinary"


def fly(seed: int, hostile: bool) -> tuple[bool, bool, bool, float]:
    """Whether it starts assured, stays safe and assured, and arrives; and its least separation."""
    started = simulate_fleet(drawn_fleet(seed, hostile=hostile, samples=1))["assured"]
    summary = simulate_fleet(drawn_fleet(seed, hostile=hostile))
    share = summary["least_separation"] / summary["separation"]
    return started, summary["safe"] and summary["assured"], summary["goal_reached"], share


def main() -> int:
    """Print each fault as it is found, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=500, help="of each kind")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    seeds, failed = range(args.first_seed, args.first_seed + args.fleets), False
    with ProcessPoolExecutor(args.workers) as pool:
        for kind in args.kinds:
            hostile, shares, faulty, arrived = kind == "hostile", [], 0, 0
            flights = pool.map(fly, seeds, [hostile] * len(seeds))
            for seed, (started, sound, reached, share) in zip(seeds, flights, strict=True):
                shares += [share] * started
                faulty, arrived = faulty + (started and not sound), arrived + reached
                if started and not sound:
                    print(f"{kind} seed {seed}: a lapse, or too close", flush=True)
                elif not (hostile or reached):
                    print(f"{kind} seed {seed}: a goal was missed", flush=True)
            print(
                f"{len(seeds)} {kind} fleets: {len(shares)} assured from the start, {faulty} of "
                f"those with a fault, the closest at {min(shares, default=0.0):.4f} separations"
                + f"; {arrived} at their goals"
                * (not hostile)
            )
            failed |= bool(faulty) or (not hostile and arrived < 0.95 * len(seeds))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
