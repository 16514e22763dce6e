"""Missions like users', drawn at random, with every setting at its default.

    python benchmarks/missions.py --missions 300 --workers 2 --rows missions.jsonl

Each is flown by the planner with no filter, and then with it. One that the first flight leaves
unsafe or short of its goal does not count, and the next seed takes its place. A run that was cut
goes on from its `--rows`. `--show SEED` prints a mission as a scenario.
"""

import argparse
import itertools
import json
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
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
    """`plain` is the delta-v with no filter (m/s). The rest is of the flight with it, if any.

    `seconds` is the processor time of both, and `assured` is of the first decision.
    """

    seed: int
    kind: str
    seconds: float
    plain: float
    flyable: bool = False
    spent: float = 0.0
    assured: bool = False
    guaranteed: bool = False
    safe: bool = False
    arrived: bool = False
    premises_held: bool = False

    @property
    def thrifty(self) -> bool:
        """Whether it reached its goal on little more fuel."""
        return self.arrived and self.spent <= RATIO * self.plain + EXTRA

    @property
    def faulty(self) -> bool:
        """Whether it was unsafe, or lapsed after an assured start."""
        return not self.safe or (self.assured and not self.guaranteed)

    def __str__(self) -> str:
        start = f"{self.seed:5} {self.kind:12}{self.seconds:5.1f} s"
        if not self.flyable:
            return f"{start}  cannot be flown without the filter"
        checks = "assured", "guaranteed", "safe", "arrived", "thrifty", "premises_held"
        failed = ", ".join(f"not {name}" for name in checks if not getattr(self, name))
        return f"{start}{self.spent:9.3f} m/s, {self.plain:7.3f} with no filter  {failed}"


def starts_assured(scenario: Scenario) -> bool:
    """Whether the first decision has an escape."""
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    return controller.step(0).assured


def fly(seed: int) -> Outcome:
    """Without the filter and, if that went well, with it."""
    scenario, started = draw_mission(seed), time.process_time()
    plain = simulate(scenario.with_overrides({"filter.enabled": False}))
    judged = {}
    if plain["safe"] and plain["goal_reached"] is not False:
        flown = simulate(scenario)
        judged = {
            "flyable": True,
            "spent": flown["delta_v"],
            "assured": not flown["unassured_samples"] or starts_assured(scenario),
            "guaranteed": flown["guaranteed"],
            "safe": flown["safe"],
            "arrived": flown["goal_reached"] is not False,
            "premises_held": flown["disturbance_covered"] and not flown["broken_premise"],
        }
    return Outcome(seed, scenario.name, time.process_time() - started, plain["delta_v"], **judged)


def stored(rows: Path | None) -> dict[int, Outcome]:
    """By seed. A last line that was cut short is taken out of the file."""
    if rows is None or not rows.exists():
        return {}
    *lines, rest = rows.read_bytes().split(b"\n")
    found = [Outcome(**json.loads(line)) for line in lines]
    os.truncate(rows, rows.stat().st_size - len(rest))
    return {each.seed: each for each in found}


def outcomes(seeds: Iterator[int], count: int, workers: int, rows: Path | None) -> list[Outcome]:
    """Of the first seeds that hold `count` flyable missions. Each is printed as it ends."""
    known, found, flying = stored(rows), [], set()
    with ProcessPoolExecutor(workers) as pool:
        while (lacking := count - sum(each.flyable for each in found)) > 0:
            if len(flying) >= min(workers, lacking):
                ended, flying = wait(flying, return_when=FIRST_COMPLETED)
                new = [each.result() for each in ended]
            elif (seed := next(seeds)) in known:
                new = [known[seed]]
            else:
                flying.add(pool.submit(fly, seed))
                continue
            for each in new:
                print(each, flush=True)
                if rows and each.seed not in known:
                    with rows.open("a") as file:
                        file.write(json.dumps(each._asdict()) + "\n")
            found += new
    return found


def main() -> int:
    """Print each mission, and then the counts. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=300, help="how many flyable ones")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--rows", type=Path, help="keeps each outcome; delete it if code changes")
    parser.add_argument("--show", type=int, metavar="SEED")
    args = parser.parse_args()
    if args.show is not None:
        print(draw_mission(args.show).to_yaml())
        return 0
    found = outcomes(itertools.count(args.first_seed), args.missions, args.workers, args.rows)
    print(f"{'':12}drawn  flyable  assured  thrifty  unsafe or lapsed  processor time")
    for kind in (*KINDS, "all"):
        drawn = [each for each in found if kind in (each.kind, "all")]
        some = [each for each in drawn if each.flyable]
        assured, thrifty, faulty = (
            sum(getattr(each, name) for each in some) for name in ("assured", "thrifty", "faulty")
        )
        counts = f"{len(drawn):5}{len(some):9}{assured:9}{thrifty:9}{faulty:18}"
        print(f"{kind:12}{counts}{sum(each.seconds for each in drawn):14.0f} s")
    return int(bool(faulty) or assured < ASSURED * len(some) or thrifty < THRIFTY * len(some))


if __name__ == "__main__":
    sys.exit(main())
