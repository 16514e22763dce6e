"""How a campaign scales: two workers against one, and the memory of ten times the runs.

Run it on two idle cores or more. Each figure is a ratio of whole `rit-cbf campaign` commands.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

LEAST_SPEED_UP = 1.7
MOST_MEMORY_GROWTH = 1.1


def campaign(out: Path, *flags: object) -> tuple[float, float]:
    """The command's wall time (s), and the peak memory of its largest process (MB)."""
    command = [sys.executable, "-m", "rit_cbf_tools.cli", "campaign", "rendezvous", "--out", out]
    started = time.perf_counter()
    process = subprocess.Popen(
        [*map(str, (*command, "--disturbance", "mixed", *flags))], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1) or any(row["error"] for row in results(out)):
        sys.exit("the campaign did not fly all its runs")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def results(out: Path) -> list[dict[str, str]]:
    """The rows, without the columns that read the clock or name the folder."""
    with (out / "runs.csv").open(newline="") as file:
        return [row | {"worst_decision_time": "", "reproduce": ""} for row in csv.DictReader(file)]


def main() -> int:
    """Print both ratios. The exit status is 1 if one misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="of each campaign but the long one")
    parser.add_argument("--duration", default="5000", help="of each timed run (s)")
    args = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder, flags = Path(scratch), ("--runs", args.runs, "--duration", args.duration)
        one, _ = campaign(folder / "one", *flags, "--workers", 1)
        two, _ = campaign(folder / "two", *flags, "--workers", 2)
        same = results(folder / "one") == results(folder / "two")
        _, few = campaign(folder / "few", "--runs", args.runs, "--duration", 12)
        _, many = campaign(folder / "many", "--runs", 10 * args.runs, "--duration", 12)
    print(f"{args.runs} runs: {one:.1f} s on one worker, {two:.1f} s on two")
    print(f"speed-up {one / two:.2f} (target {LEAST_SPEED_UP}); identical results: {same}")
    print(f"peak memory: {few:.0f} MB for {args.runs} runs, {many:.0f} MB for ten times as many")
    print(f"memory ratio {many / few:.2f} (target {MOST_MEMORY_GROWTH})")
    return int(not (same and one / two >= LEAST_SPEED_UP and many / few <= MOST_MEMORY_GROWTH))


if __name__ == "__main__":
    sys.exit(main())
