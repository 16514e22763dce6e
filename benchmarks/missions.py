"""Missions like users', drawn at random, with every setting at its default.

    python benchmarks/missions.py --missions 300 --workers 2

Each is flown by the planner with no filter, and then with it. One that the first flight leaves
unsafe or short of its goal does not count. `--show SEED` prints a mission as a scenario.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from orbit_sim import Plant
from rit_cbf import Scenario
from rit_cbf_tools.simulation import simulate
from user_missions import KINDS, draw_mission

RATIO, EXTRA = 1.5, 0.1
ASSURED, THRIFTY = 0.9, 0.95


class Outcome(NamedTuple):
    """Of the flight with the filter. `plain` is the delta-v without (m/s)."""

    kind: str
    plain: float
    spent: float
    assured: bool
    guaranteed: bool
    safe: bool
    arrived: bool

    @property
    def thrifty(self) -> bool:
        """Whether it reached its goal on little more fuel."""
        return self.arrived and self.spent <= RATIO * self.plain + EXTRA

    @property
    def faulty(self) -> bool:
        """Whether it was unsafe, or lapsed after an assured start."""
        return not self.safe or (self.assured and not self.guaranteed)


def starts_assured(scenario: Scenario) -> bool:
    """Whether the first decision has an escape."""
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    return controller.step(0).assured


def fly(seed: int) -> Outcome | None:
    """None if the mission cannot be flown without the filter either."""
    scenario = draw_mission(seed)
    plain = simulate(scenario.with_overrides({"filter.enabled": False}))
    if not plain["safe"] or plain["goal_reached"] is False:
        return None
    flown = simulate(scenario)
    assured = flown["assured"] or (not flown["guaranteed"] and starts_assured(scenario))
    flags = assured, flown["guaranteed"], flown["safe"]
    arrived = flown["goal_reached"] is not False
    return Outcome(scenario.name, plain["delta_v"], flown["delta_v"], *flags, arrived)


def main() -> int:
    """Print each mission, and then the counts. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="SEED")
    args = parser.parse_args()
    if args.show is not None:
        print(draw_mission(args.show).to_yaml())
        return 0
    seeds, outcomes = range(args.first_seed, args.first_seed + args.missions), []
    with ProcessPoolExecutor(args.workers) as pool:
        for seed, each in zip(seeds, pool.map(fly, seeds), strict=True):
            if each is None:
                print(f"{seed:5} cannot be flown without the filter", flush=True)
                continue
            outcomes.append(each)
            checks = "assured", "guaranteed", "safe", "arrived", "thrifty"
            failed = ", ".join(f"not {name}" for name in checks if not getattr(each, name))
            fuel = f"{each.spent:7.3f} m/s, {each.plain:7.3f} with no filter"
            print(f"{seed:5} {each.kind:12}{fuel}  {failed}", flush=True)
    print(f"{'':12}flyable  assured  thrifty  unsafe or lapsed")
    for kind in (*KINDS, "all"):
        some = [each for each in outcomes if kind in (each.kind, "all")]
        assured, thrifty, faulty = (
            sum(getattr(each, name) for each in some) for name in ("assured", "thrifty", "faulty")
        )
        print(f"{kind:12}{len(some):7}{assured:9}{thrifty:9}{faulty:18}")
    return int(bool(faulty) or assured < ASSURED * len(some) or thrifty < THRIFTY * len(some))


if __name__ == "__main__":
    sys.exit(main())
