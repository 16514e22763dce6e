"""Runs a graph as child processes, and leaves none behind."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from rit_cbf_control.graph.description import NODE_ENVIRONMENT, Process, Program
from rit_cbf_control.graph.outcome import Outcome
from rit_cbf_ros import stopping
from rit_cbf_ros.process import STOP_SIGNALS

_POLL = 0.05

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


class Child(Protocol):
    """What the supervisor needs of a `subprocess.Popen`."""

    def poll(self) -> int | None:
        """The exit status, or None while it runs."""

    def wait(self) -> int:
        """The exit status, once it has ended."""

    def send_signal(self, number: int, /) -> None:
        """Signal it, unless it has ended."""


def execute(process: Process, environment: Mapping[str, str]) -> Child:
    """Start a node in a new interpreter."""
    return subprocess.Popen(command_line(process), env=environment, stdin=subprocess.DEVNULL)


def supervise(
    processes: Sequence[Process],
    environment: Mapping[str, str],
    start: Callable[[Process, Mapping[str, str]], Child] = execute,
) -> Outcome:
    """Start the processes, and return when all have ended. A stop signal is passed on to them."""
    outcome = Outcome(process.program for process in processes)
    running: dict[Program, Child] = {}
    # The children inherit the mask, so a signal finds no moment at which it would abort one.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        for process in processes:
            running[process.program] = start(process, {**environment, **NODE_ENVIRONMENT})
        deadline = None
        while running:
            received = signal.sigtimedwait(STOP_SIGNALS, _POLL)
            if received and not outcome.over:
                outcome.interrupt()
                outcome.status = max(outcome.status, 1)
            for program, child in list(running.items()):
                if child.poll() is not None:
                    outcome.ended(program, running.pop(program).wait())
            if outcome.over and deadline is None:
                deadline = time.monotonic() + stopping.KILL
                # Recorders first, or one could take a peer's farewell for the cause.
                for program in sorted(running, key=lambda program: not program.records):
                    running[program].send_signal(received.si_signo if received else signal.SIGTERM)
            if deadline is not None and time.monotonic() > deadline:
                for child in running.values():
                    child.send_signal(signal.SIGKILL)
    finally:
        for child in running.values():
            child.send_signal(signal.SIGKILL)
            child.wait()
        while signal.sigtimedwait(STOP_SIGNALS, 0):
            pass
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return outcome
