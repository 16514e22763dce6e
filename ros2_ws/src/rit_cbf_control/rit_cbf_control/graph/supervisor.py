"""Runs a graph as child processes, and leaves none behind."""

import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

from rit_cbf_control.graph.description import NODE_ENVIRONMENT, Process, Program
from rit_cbf_control.graph.outcome import Outcome
from rit_cbf_ros.process import STOP_SIGNALS

_POLL = 0.05
_GRACE = 20.0
"""Seconds for a node to finish its decision and its files, before it is killed."""

_QUIET = ("--log-level", "warn", "--disable-external-lib-logs")


def command_line(process: Process) -> list[str]:
    """What starts a process without the `ros2` command."""
    return [
        sys.executable,
        "-m",
        process.program.module,
        "--ros-args",
        *process.ros_arguments,
        *_QUIET,
    ]


def supervise(processes: Sequence[Process], environment: Mapping[str, str]) -> Outcome:
    """Start the processes, and return when all have ended. A stop signal is passed on to them."""
    outcome = Outcome(process.program for process in processes)
    running: dict[Program, subprocess.Popen[bytes]] = {}
    # The children inherit the mask, so a signal finds no moment at which it would abort one.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        for process in processes:
            running[process.program] = subprocess.Popen(
                command_line(process),
                env={**environment, **NODE_ENVIRONMENT},
                stdin=subprocess.DEVNULL,
            )
        deadline = None
        while running:
            received = signal.sigtimedwait(STOP_SIGNALS, _POLL)
            if received and not outcome.over:
                outcome.over, outcome.status = True, max(outcome.status, 1)
            for program, child in list(running.items()):
                if child.poll() is not None:
                    outcome.ended(program, running.pop(program).returncode)
            if outcome.over and deadline is None:
                deadline = time.monotonic() + _GRACE
                for child in running.values():
                    child.send_signal(received.si_signo if received else signal.SIGTERM)
            if deadline is not None and time.monotonic() > deadline:
                for child in running.values():
                    child.kill()
    finally:
        for child in running.values():
            child.kill()
            child.wait()
        while signal.sigtimedwait(STOP_SIGNALS, 0):
            pass
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return outcome
