"""Randomly drawn scenarios under hostile, random and greedy guidance, with adversarial errors.

No flight that starts assured may lapse or be unsafe.

    python benchmarks/random_flights.py --flights 2000 --workers 2
"""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from random_missions import LAWS, draw_scenario, fly_checked


def fly(seed: int, real_thrusters: float) -> tuple[bool, list[str], Counter[str]]:
    """Whether the flight starts assured, what went wrong, and what became of the commands."""
    flown = fly_checked(draw_scenario(seed, real_thrusters), LAWS[seed % len(LAWS)])
    asked = Counter(each.action.value for each in flown.decisions if each.nominal.any())
    return flown.assured, flown.faults, asked


def main() -> int:
    """Print each fault as it is found, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--real-thrusters", type=float, default=0.5, help="their share of flights")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.flights)
    assured, faulty, asked = 0, 0, Counter[str]()
    with ProcessPoolExecutor(args.workers) as pool:
        flights = pool.map(fly, seeds, [args.real_thrusters] * len(seeds))
        for seed, (started, faults, actions) in zip(seeds, flights, strict=True):
            assured, faulty = assured + started, faulty + bool(faults)
            asked += actions if started else Counter()
            if faults:
                print(f"seed {seed}: {faults[0]} ({len(faults)} faults)", flush=True)
    print(f"{len(seeds)} flights, {assured} assured from the start, {faulty} of those with a fault")
    print(f"of guidance's {asked.total()} commands, {asked['pass']} passed unchanged")
    return int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
