"""Drawn flights under a brake, with the worst errors, hostile guidance and hostile tunings.

No assured flight may break a constraint, leave its tube or lose its brake, as judged on a truth
that is integrated apart from the package and its simulator.

    python benchmarks/braked_flights.py --flights 2000 --workers 2
"""

import argparse
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np

from braked_flights import LAPSES, SHAPES, SHARES, WORLDS, Outcome, fly

TOTALS = (
    "flights",
    "flights with no brake",
    "decisions",
    "assured",
    "skipped",
    "withheld",
    "tunings",
)
RECOVERIES = "lapses seen", "assured again", "broken after a lapse"


def timed(seed: int) -> tuple[Outcome, float]:
    """A flight's outcome and its CPU time (s). An exception is a fault."""
    began = time.process_time()
    try:
        outcome = fly(seed)
    except Exception as error:
        outcome = Outcome(Counter(flights=1), faults=[f"it raised {error!r}"])
    return outcome, time.process_time() - began


def main() -> int:
    """Print each fault as it is found, and then the counts and how near each bound was."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.flights)
    counts, reached, faulty, spent = Counter[str](), [], 0, 0.0
    with ProcessPoolExecutor(args.workers) as pool:
        for seed, (outcome, seconds) in zip(seeds, pool.map(timed, seeds), strict=True):
            counts, spent = counts + outcome.counts, spent + seconds
            reached.append(outcome.shares)
            if faults := outcome.faults:
                faulty += 1
                print(f"seed {seed}: {faults[0]} ({len(faults)} faults)", flush=True)
    for name in (*TOTALS, *WORLDS, *SHAPES, *LAPSES, *RECOVERIES):
        print(f"{counts[name]:8} {name}")
    print("  median  9 in 10     most of a bound, as reached in a flight")
    for name in SHARES:
        shares = [each[name] for each in reached if name in each] or [0.0]
        print(*(f"{each:8.4f}" for each in np.quantile(shares, (0.5, 0.9, 1.0))), name)
    print(f"{faulty:8} flights with a fault, in {spent:.0f} s of CPU")
    return int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
