"""A scenario that flies in a few hundredths of a second, with guidance that can misbehave."""

import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rit_cbf_tools import cli

SCENARIO = """
name: table
duration: 10 s
dynamics: {model: double_integrator, disturbance_bound: 1.0e-4}
chaser: {state: {position: [0, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: continuous, relative_error: 1 %, limit: 1}
timers: {sample_period: 0.5 s, measurement_interval: 2 s}
station: {position_limit: 1 cm, velocity_limit: 1 mm/s}
filter: {tube: ball, lookahead: 2 s, decay_rate: 0.3, escape: "off"}
guidance: {law: "law.py:Push"}
constraints: [{name: wall, kind: keep_in_sphere, radius: 2 m}]
plant: {dispersion: {position: 0.2 m, velocity: 1 cm/s}}
"""

# Each flight notes its process in the folder `log`. From the fourth on, they wait while it holds a
# file `hold`. Those that start at x > 0 may raise, or take their process with them.
LAW = """
import os, pathlib, time
import numpy as np

class Push:
    def __init__(self, mission, settings):
        self.options, self.begun = settings.options, False

    def propose(self, situation):
        if not self.begun:
            self.begun = True
            self.begin(situation.belief.state[0])
        return np.array([0.1, 0.0, 0.0])

    def begin(self, x):
        if "log" in self.options:
            log = pathlib.Path(self.options["log"])
            with (log / "flights").open("a") as file:
                file.write(f"{os.getpid()}\\n")
            if len((log / "flights").read_text().split()) > 3:
                while (log / "hold").exists():
                    time.sleep(0.02)
        if x > 0 and self.options.get("trouble") == "raise":
            raise RuntimeError("=no\\nthrust")
        if x > 0 and self.options.get("trouble") == "die":
            os._exit(9)
"""


class Bench:
    """Gives campaigns as a user does, and reads what they leave."""

    def __init__(self, root):
        self.root, self.out, self.processes = root, root / "out", []
        self.scenario = root / "table.yaml"
        self.scenario.write_text(SCENARIO)
        (root / "law.py").write_text(LAW)
        (root / "flights").touch()
        self.logged = "--set", f"guidance.options.log={root}"

    def arguments(self, *flags, out=None):
        return ["campaign", str(self.scenario), "--out", str(out or self.out), *map(str, flags)]

    def run(self, *flags, out=None):
        return cli.main(self.arguments(*flags, out=out))

    def spawn(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=self.root,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def start_held(self, *flags):
        """Start a campaign, and return once three runs are done and two more hang in flight."""
        (self.root / "hold").touch()
        process = self.spawn("rit_cbf_tools.cli", *self.arguments(*self.logged, *flags))
        self.wait_for(lambda: len(self.flights()) == 5 and len(self.rows()) == 3)
        return process

    def release(self):
        (self.root / "hold").unlink()

    def flights(self):
        return list(map(int, (self.root / "flights").read_text().split()))

    def rows(self, out=None):
        with Path(out or self.out, "runs.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    def results(self, out=None):
        """The rows without the columns that name the folder or read the clock."""
        varying = {"worst_decision_time": "", "reproduce": ""}
        return [row | varying for row in self.rows(out)]

    def summary(self, out=None):
        return json.loads(Path(out or self.out, "summary.json").read_text())

    @staticmethod
    def wait_for(condition):
        for _ in range(1200):
            if condition():
                return
            time.sleep(0.05)
        pytest.fail("the awaited state never came")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        monkeypatch.setenv(name, "1")
    made = Bench(tmp_path)
    yield made
    for process in made.processes:
        process.kill()
        process.wait()
        process.stdout.close()
