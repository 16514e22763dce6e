"""Drawn flights with late, missing and early fixes, skipped samples, failed burns and windows.

No certified decision may break a constraint, as judged on a truth that is integrated apart from
the package and its simulator. With --declared, only fixes and burns are missed, within what the
scenario declares, and then no premise may lapse either.

    python benchmarks/disrupted_flights.py --flights 2000 --workers 2
"""

import argparse
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import missed_flights
from disrupted_flights import DISRUPTIONS, HAND_OVERS, Outcome, fly

TOTALS = (
    "flights",
    "flights that break a constraint",
    "decisions",
    "certified",
    "certified and checked",
    "assured and checked",
)


def timed(seed: int, *, declared: bool) -> tuple[Outcome, float]:
    """A flight's outcome and its CPU time (s). An exception is a fault."""
    began = time.process_time()
    try:
        outcome = missed_flights.fly(seed) if declared else fly(seed)
    except Exception as error:
        outcome = Outcome(Counter(flights=1), [f"it raised {error!r}"])
    return outcome, time.process_time() - began


def main() -> int:
    """Print each fault as it is found, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--declared", action="store_true")
    args = parser.parse_args()
    flown = partial(timed, declared=args.declared)
    troubles = ("missed fixes", "missed burns") if args.declared else DISRUPTIONS
    seeds = range(args.first_seed, args.first_seed + args.flights)
    counts, faulty, spent = Counter[str](), 0, 0.0
    with ProcessPoolExecutor(args.workers) as pool:
        for seed, (outcome, seconds) in zip(seeds, pool.map(flown, seeds), strict=True):
            counts, spent = counts + outcome.counts, spent + seconds
            if faults := outcome.faults:
                faulty += 1
                print(f"seed {seed}: {faults[0]} ({len(faults)} faults)", flush=True)
    for title, names in (("", TOTALS), ("hand-over, ", HAND_OVERS), ("", troubles)):
        for name in names:
            print(f"{counts[name]:8} {title}{name}")
    print(f"{faulty:8} flights with a fault, in {spent:.0f} s of CPU")
    return int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
