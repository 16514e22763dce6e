"""The memory of each node over a `rit-cbf run` that lasts ten times as long as its scenario.

It compares the peak resident size within the usual length with that of the whole flight. The
report, which is made after the flight and holds the run in memory, is not counted. Linux only.
"""

import argparse
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rit_cbf.model.timers import seconds
from rit_cbf.scenario import flag_overrides, load_scenario
from rit_cbf_control.graph.description import BAG_RECORDERS, CONTROLLER, PLANT, RECORDER

FACTOR = 10
MOST_GROWTH = 1.1
ROLES = {each.module: each.role for each in (CONTROLLER, PLANT, RECORDER, *BAG_RECORDERS)}


def peak_sizes(parent: int) -> dict[str, float]:
    """The peak resident size so far (MB) of each node that `parent` has started."""
    sizes = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError, KeyError):
            status = (folder / "status").read_text()
            if f"\nPPid:\t{parent}\n" in status:
                role = ROLES[(folder / "cmdline").read_text().split("\0")[2]]
                sizes[role] = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
    return sizes


def mission_time(trajectory: Path) -> float:
    """The time of the last whole row, or -1 before there is one."""
    with suppress(OSError, ValueError, IndexError), trajectory.open("rb") as file:
        file.seek(max(trajectory.stat().st_size - 16384, 0))
        return float(file.read().split(b"\n")[-2].partition(b",")[0])
    return -1.0


def main() -> int:
    """Print both sizes and their ratio. The exit status is 1 if a node grows by over a tenth."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="stationkeeping")
    parser.add_argument("--duration", help="the usual length; by default the scenario's")
    args = parser.parse_args()
    scenario = load_scenario(args.scenario, flag_overrides(duration=args.duration))
    usual = seconds(scenario.duration)
    last = FACTOR * usual - seconds(scenario.mission.timers.sample_period)
    early: dict[str, float] = {}
    late: dict[str, float] = {}
    with TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "rit_cbf_tools.cli", "run", args.scenario]
        command += [f"--duration={FACTOR * usual}", f"--out={scratch}"]
        with subprocess.Popen(command) as run:
            while run.poll() is None:
                time.sleep(0.2)
                sizes, now = peak_sizes(run.pid), mission_time(Path(scratch, "trajectory.csv"))
                if 0.0 <= now < last:
                    late = sizes
                    early = sizes if now <= usual or not early else early
        if mission_time(Path(scratch, "trajectory.csv")) < last or not late:
            sys.exit("the flight was cut short, or too quick to measure")
    print(f"\n{'peak MB':<14}{f'to {usual:g} s':>16}{f'to {FACTOR * usual:g} s':>16}{'ratio':>8}")
    for role, size in late.items():
        print(f"{role:<14}{early[role]:16.1f}{size:16.1f}{size / early[role]:8.3f}")
    return int(any(size > MOST_GROWTH * early[role] for role, size in late.items()))


if __name__ == "__main__":
    sys.exit(main())
