"""What escapes cost in time: a whole `simulate`, and the slowest decision after the first.

    python benchmarks/escapes.py [SCENARIO ...]

Without escapes the filter flies by Theorems 1 and 2 alone. Times are processor time.
"""

import argparse
import gc
import os
import resource
import subprocess
import sys
import tempfile
import time

os.environ.setdefault("OMP_NUM_THREADS", "1")

from orbit_sim.plant import Plant
from rit_cbf import load_scenario, seconds

COMPARED = "rendezvous", "stationkeeping", "stationkeeping_daily", "final_approach", "longitude_box"
"""The scenarios that were made to fly without escapes too."""
SCENARIOS = (
    *COMPARED,
    "station_approach",
    "station_rendezvous",
    "inspection",
    "docking",
    "geostationary_electric",
    "geostationary_year",
)
_COMMAND = "import sys; from rit_cbf_tools.cli import main; sys.exit(main(sys.argv[1:]))"


def command_time(name: str, escape: str) -> float:
    """The time of the whole command, with its report (s)."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        flags = "simulate", name, "--set", f"filter.escape={escape}", "--out", folder
        subprocess.run([sys.executable, "-c", _COMMAND, *flags], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def slowest_share(name: str, overrides: dict[str, str], part: float) -> float:
    """The slowest decision after the first, over T_s, in this part of the flight."""
    scenario = load_scenario(name, overrides)
    plant, controller, period = (
        Plant(scenario),
        scenario.controller(),
        scenario.timers.sample_period,
    )
    slowest = 0.0
    for sample in range(0, round(part * plant.last_sample) + 1, period):
        for event in plant.advance(sample):
            controller.handle(event)
        started = time.process_time()
        decision = controller.step(sample)
        slowest = max(slowest, (time.process_time() - started) * (sample > 0))
        if not sample:
            gc.freeze()  # As the nodes do: a full collection would stall some decision.
        if decision.command:
            plant.submit(decision.command)
    return slowest / seconds(period)


def main() -> None:
    """Print a row for each scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--part", type=float, default=1.0, help="the share of a hostile flight")
    args = parser.parse_args()
    print(f"{'':22} simulate, over that  slowest decision over T_s")
    print(f"{'':22} without escapes      own guidance  hostile")
    for name in args.scenarios:
        ratio = ""
        if name in COMPARED:
            ratio = f"{command_time(name, 'auto') / command_time(name, 'off'):.2f}"
        own = slowest_share(name, {}, 1.0)
        hostile = slowest_share(name, {"guidance.law": "hostile"}, args.part)
        print(f"{name:22} {ratio:20} {own:<13.3f} {hostile:.3f}", flush=True)


if __name__ == "__main__":
    main()
