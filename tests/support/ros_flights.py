"""Starts `rit-cbf run` and single nodes as real processes, on loopback, and ends them by id."""

import csv
import importlib.util
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from rit_cbf.scenario import flag_overrides, load_scenario
from rit_cbf_control.graph.domain import on_loopback
from rit_cbf_tools.simulation import simulate
from rit_cbf_tools.workspace import ensure_messages

ROOT = Path(__file__).parents[2]
TABLE = ROOT / "examples/testbed/table.yaml"
TABLES = "commands.csv", "trajectory.csv", "measurements.csv"
PATIENCE = 180.0
"""Seconds after which a test counts as hung. No test depends on being quicker."""

NEEDS_ROS = [
    pytest.mark.ros,
    pytest.mark.skipif(importlib.util.find_spec("rclpy") is None, reason="rclpy is not installed"),
]

_ENDLESS = """
import contextlib
import pathlib

class Endless:
    def __init__(self, mission, settings):
        pass

    def propose(self, situation):
        while True:
            with contextlib.suppress(Exception):
                pathlib.Path({mark!r}).touch()
                sum(range(100_000))
"""


def wait_until(condition, what, idle=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        idle()
    return found


def faults(*entries):
    """The override that injects these faults."""
    return f"faults={json.dumps(entries)}"


def endless_guidance(folder):
    """The override for a law that makes the file `deciding`, and then holds out for ever."""
    (folder / "endless.py").write_text(_ENDLESS.format(mark=str(folder / "deciding")))
    return f"guidance.law={folder / 'endless.py'}:Endless"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def simulated(folder, scenario, *sets):
    """Fly in this process, for comparison."""
    simulate(load_scenario(str(scenario), flag_overrides(sets=sets)), folder)
    return folder


def differing_tables(folder, other):
    return [name for name in TABLES if (folder / name).read_bytes() != (other / name).read_bytes()]


class Child:
    """A Python process that leads a process group of its own, with its output in a file."""

    def __init__(self, log, *arguments, domain=None):
        environment = ensure_messages()
        if domain is not None:
            environment = on_loopback(environment, domain)
        self._log = log
        with log.open("w") as stream:
            self.process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                env=environment | {"ROS_LOG_DIR": str(log.parent)},
                stdout=stream,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.group():
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        print(self.output)

    @property
    def output(self):
        return self._log.read_text()

    def group(self):
        """The command line of each living process of the group, by its id."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(folder.name)) == self.process.pid:
                    found[int(folder.name)] = (folder / "cmdline").read_text().split("\0")
        return {pid: words for pid, words in found.items() if any(words)}

    def pid_of(self, program):
        return next((pid for pid, words in self.group().items() if program.module in words), None)

    def finish(self):
        """The exit status, once it is checked that the end was clean."""
        status = self.process.wait(PATIENCE)
        assert not self.group(), "a process was left behind"
        assert "Traceback" not in self.output
        return status


class Run(Child):
    """`rit-cbf run` into `folder`."""

    def __init__(self, folder, scenario, *sets, flags=()):
        self.folder = folder
        words = [scenario, "--out", folder, *flags, *(f"--set={each}" for each in sets)]
        super().__init__(folder.with_suffix(".log"), "-m", "rit_cbf_tools.cli", "run", *words)

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def wait_for_rows(self, count=20):
        table = self.folder / "trajectory.csv"

        def flying():
            assert self.process.poll() is None, "the run has ended"
            return table.exists() and table.read_text().count("\n") > count

        wait_until(flying, "the flight to be under way")
