"""A stop cuts short only the work that allows it, and only after it was asked for."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from rit_cbf_recording.run_folder import read_run
from rit_cbf_ros import stopping
from rit_cbf_ros.process import Exit
from rit_cbf_tools.cli import main
from ros_flights import PATIENCE, TABLE

# A process that never gets as far as having a node.
STUCK = """
import os, signal, time
from rit_cbf_ros import process, stopping
stopping.PROCESS = 0.1
process._live = lambda *_: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(3600))
process.run_node("", "")
"""


def test_work_is_abandoned_only_within_a_block_and_again_if_it_holds_out(monkeypatch):
    monkeypatch.setattr(stopping, "_UNWINDING", 0.0)
    with stopping.Stop().installed() as stop:
        with stop.abandoning(0.0):
            signal.raise_signal(signal.SIGUSR1)
        assert stop.left(1.0) == math.inf
        stop.request("first")
        stop.request("second")
        signal.raise_signal(signal.SIGUSR1)

        def hold_out():
            with stop.abandoning(0.0):
                with suppress(stopping.Abandoned):
                    time.sleep(PATIENCE)
                time.sleep(PATIENCE)

        with pytest.raises(stopping.Abandoned, match="first"):
            hold_out()


def test_a_process_that_cannot_stop_in_order_ends_anyway():
    ended = subprocess.run([sys.executable, "-c", STUCK], timeout=PATIENCE, check=False)
    assert ended.returncode == Exit.FAILED


def test_simulate_gives_up_a_decision_and_still_judges_the_flight(tmp_path, monkeypatch):
    def endless(*_):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(PATIENCE)

    monkeypatch.setattr("rit_cbf.controller.Controller.step", endless)
    monkeypatch.setattr(stopping, "REPORT", 0.0)
    assert main(["simulate", str(TABLE), "--out", str(tmp_path)]) == 1
    summary = read_run(tmp_path).summary
    assert (summary["problem"], summary["safe"]) == ("interrupted by SIGTERM", True)


def test_a_stop_that_a_finaliser_swallows_prints_nothing_but_other_errors_do(monkeypatch):
    class Failing:
        def __init__(self, error):
            self.error = error

        def __del__(self):
            raise self.error()

    reported = []
    monkeypatch.setattr("sys.unraisablehook", lambda lost: reported.append(lost.exc_type))
    with stopping.Stop().installed():
        Failing(stopping.Abandoned)
        Failing(ValueError)
    assert reported == [ValueError]
