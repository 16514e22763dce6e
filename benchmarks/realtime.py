"""Deadlines and latency of the whole ROS 2 graph on the wall clock, at T_s = 0.1 s.

It flies the stationkeeping scenario, with its 20 faces, a fix each second and hostile guidance, so
that every sample sends a command. Escapes are off. The input delay is one sample, the least there
is. Latency runs from the instant of a sample, when the plant sends its fix and report, until the
command is sent. Run it on an idle machine.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rit_cbf_recording.bags.definitions import deserialise
from rit_cbf_recording.bags.reader import read_bag
from rit_cbf_ros import topics

SETTINGS = (
    "timers.sample_period=0.1",
    "timers.input_delay=0.1",
    "timers.measurement_interval=1",
    "timers.measurement_latency=0.2",
    "timers.report_timeout=0.2",
    "guidance.law=hostile",
    "filter.escape=off",
)


def main() -> int:
    """Print the figures. The exit status is 1 if a deadline was missed or a command refused."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=300.0, help="seconds; by default 300")
    duration = parser.parse_args().duration
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        command = [sys.executable, "-m", "rit_cbf_tools.cli", "run", "stationkeeping"]
        command += ["--clock=wall", f"--duration={duration}", f"--out={out}"]
        if subprocess.run([*command, *(f"--set={each}" for each in SETTINGS)]).returncode > 1:
            return 2
        summary = json.loads((out / "summary.json").read_text())
        bag = read_bag(out, lambda channel: channel.type_name == topics.STATUS.type_name)
        statuses = [deserialise(record) for record in bag.records]
    latencies = 1e3 * np.array([status.latency for status in statuses if status.has_command])
    missed, refused = summary["missed_deadlines"], summary["refused_commands"]
    print(f"\n{len(statuses)} decisions, {len(latencies)} commands in {summary['end_time']:g} s")
    print(f"missed deadlines {missed}, commands that the plant refused {refused}")
    median, p99, worst = np.percentile(latencies, [50, 99, 100])
    print(f"latency: median {median:.2f} ms, p99 {p99:.2f} ms, worst {worst:.2f} ms")
    return int(bool(missed or refused or not summary["guaranteed"]))


if __name__ == "__main__":
    sys.exit(main())
