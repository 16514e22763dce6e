"""Whether following `rit-cbf check` to the letter makes a mission assured.

    python benchmarks/advice.py --missions 300 --workers 2

Of the missions of `missions.py` that do not start assured, each is written to a file and checked.
Every line of advice is then pasted into a fresh load of that file. `--harder` first worsens one
thing in each mission, so that more of them need advice. `--fly` flies the first line to the end.
"""

import argparse
import io
import os
import shlex
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from time import process_time
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from missions import starts_assured

from rit_cbf import Scenario, load_scenario
from rit_cbf.scenario import flag_overrides
from rit_cbf_tools import cli
from rit_cbf_tools.simulation import simulate
from user_missions import KINDS, draw_mission

MENDED, SECONDS = 0.9, 120.0


class Outcome(NamedTuple):
    """`followed` says for each line of advice whether the mission was then assured."""

    kind: str
    time: float
    followed: list[bool]
    text: str

    @property
    def mended(self) -> bool:
        """Whether there was advice, and all of it held."""
        return bool(self.followed) and all(self.followed)


def harder(scenario: Scenario) -> Scenario:
    """Coarser fixes, rarer fixes, weaker thrusters or less exact ones, in turn."""
    keys = scenario.settings
    choices = (
        {"station.velocity_limit": 10.0 * keys.station.velocity_limit},
        {"timers.measurement_interval": 6.0 * (keys.timers.measurement_interval or 0.0)},
        {"actuator.limit": scenario.mission.actuator.limit / 40.0},
        {"actuator.relative_error": 0.4},
    )
    return scenario.with_overrides(choices[scenario.seed // len(KINDS) % len(choices)])


def follow(seed: int, *, worsen: bool, fly: bool) -> Outcome | None:
    """None if the mission starts assured."""
    scenario = harder(draw_mission(seed)) if worsen else draw_mission(seed)
    if starts_assured(scenario):
        return None
    with tempfile.TemporaryDirectory() as folder:
        file, printed = Path(folder, "mission.yaml"), io.StringIO()
        file.write_text(scenario.to_yaml(), encoding="utf-8")
        started = process_time()
        with redirect_stdout(printed), redirect_stderr(io.StringIO()):
            cli.main(["check", str(file)])
        time, text = process_time() - started, printed.getvalue()
        lines = [line[line.index("--set") :] for line in text.splitlines() if "--set" in line]
        pasted = (flag_overrides(sets=shlex.split(line)[1::2]) for line in lines)
        changed = [load_scenario(file, each) for each in pasted]
    followed = list(map(starts_assured, changed))
    if fly and changed:
        flown = simulate(changed[0])
        followed[0] &= flown["assured"] and flown["guaranteed"] and flown["safe"]
    return Outcome(scenario.name, time, followed, text)


def main() -> int:
    """Print each mission that needs advice, then the counts. The status is 1 on a missed target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, nargs="+", help="only these")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--harder", action="store_true")
    parser.add_argument("--fly", action="store_true")
    parser.add_argument("--verbose", action="store_true", help="print what check says")
    args = parser.parse_args()
    seeds, outcomes = args.seeds or range(args.first_seed, args.first_seed + args.missions), []
    with ProcessPoolExecutor(args.workers) as pool:
        results = pool.map(partial(follow, worsen=args.harder, fly=args.fly), seeds)
        for seed, each in zip(seeds, results, strict=True):
            if each is not None:
                outcomes.append(each)
                held = f"{sum(each.followed)} of {len(each.followed)} lines of advice held"
                print(f"{seed:5} {each.kind:12}{each.time:6.1f} s  {held}", flush=True)
                print(each.text * args.verbose, end="", flush=True)
    mended, times = sum(each.mended for each in outcomes), [each.time for each in outcomes]
    print(f"{len(outcomes)} of {len(seeds)} did not start assured; advice made {mended} assured")
    if times:
        print(f"processor time: median {statistics.median(times):.0f} s, worst {max(times):.0f} s")
    return int(mended < MENDED * len(outcomes) or max(times, default=0.0) > SECONDS)


if __name__ == "__main__":
    sys.exit(main())
