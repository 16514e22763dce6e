"""What escapes cost in fuel: each flight with them, over the same with `filter.escape: off`.

    python benchmarks/fuel.py [FLIGHT ...] [--errors random adversarial] [--seeds N]

They should cost at most 1.15 times as much, or 0.05 m/s more, wherever the other flight is safe.
"""

import argparse
import itertools
import os
import sys

os.environ.setdefault("OMP_NUM_THREADS", "1")

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

BUNDLED = (
    "rendezvous",
    "final_approach",
    "station_approach",
    "station_rendezvous",
    "docking",
    "stationkeeping",
    "stationkeeping_daily",
    "longitude_box",
    "geostationary_electric",
    "geostationary_year",
    "inspection",
)
FLIGHTS = {name: (name, {}) for name in BUNDLED} | {
    "long_rendezvous": ("rendezvous", {"duration": 50_000})
}
RATIO, EXTRA = 1.15, 0.05
ERRORS = "random", "adversarial"


def main() -> int:
    """Print a row for each pair of flights. The exit status is 1 if escapes cost too much."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="*", default=list(FLIGHTS), help=", ".join(FLIGHTS))
    parser.add_argument("--errors", nargs="+", default=ERRORS, choices=ERRORS)
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    if unknown := sorted(set(args.flights) - set(FLIGHTS)):
        parser.error(f"no flight is named {unknown[0]!r}; give some of {', '.join(FLIGHTS)}")
    print(f"{'':24}{'errors':13}seed  with (m/s)  without  ratio")
    dear = 0
    for flight, errors, seed in itertools.product(args.flights, args.errors, range(args.seeds)):
        name, overrides = FLIGHTS[flight]
        overrides = {**overrides, "plant.disturbance": errors, "seed": seed}
        on, off = (
            simulate(load_scenario(name, overrides | {"filter.escape": escape}))
            for escape in ("auto", "off")
        )
        spent, plain = on["delta_v"], off["delta_v"]
        notes = {
            "too dear": off["safe"] and spent > max(RATIO * plain, plain + EXTRA),
            "not assured": not on["assured"],
            "goal missed": on["goal_reached"] is False,
            "unsafe without": not off["safe"],
        }
        dear += notes["too dear"]
        ratio = f"{spent / plain:.2f}" if plain else "-"
        said = ", ".join(note for note, holds in notes.items() if holds)
        row = f"{flight:24}{errors:13}{seed:4}{spent:12.3f}{plain:9.3f}{ratio:>7}  {said}"
        print(row, flush=True)
    return int(bool(dear))


if __name__ == "__main__":
    sys.exit(main())
