"""Flies drawn vehicles under hostile attitude guidance, with every error at its bound."""

import argparse
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from attitude_flights import drawn, fly


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    started, faults, shares, reasons = 0, [], Counter(), Counter()
    for seed in range(args.first, args.first + args.flights):
        record = fly(*drawn(seed), seed)
        shares |= record.shares
        started += record.starts_assured
        if not record.starts_assured:
            first = next(each for each in record.rulings if each.promise)
            reasons[
                next(iter(first.failures.values()), "the hold ends too soon").split("'c")[0]
            ] += 1
        elif not record.assured or min(record.margins.values()) < 0:
            faults.append(seed)
    print(f"{started} of {args.flights} start assured. The others: {dict(reasons)}")
    print(f"Of those that do, these lapsed or broke a constraint: {faults}")
    print("The largest share of each bound:", {k: round(v, 4) for k, v in shares.items()})
    return int(bool(faults) or max(shares.values(), default=0) > 1)


if __name__ == "__main__":
    sys.exit(main())
