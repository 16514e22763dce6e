"""The life of a node's process: signals, failures and the exit status."""

import ctypes
import importlib
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from rit_cbf_ros import stopping

STOP_SIGNALS = frozenset({signal.SIGINT, signal.SIGTERM, signal.SIGHUP})

STOP = stopping.Stop()
"""That of a node's process. There is one, as there is one set of signals."""

ORPHANED = "the process that started the flight is gone"

TEARDOWN = 5
"""Seconds for which a node that has done its work may take to leave the ROS graph."""

_SIGEV_THREAD = 2


class Exit(IntEnum):
    """The exit status of a node."""

    DONE = 0
    BAD_INPUT = 2
    FAILED = 3
    NOT_GUARANTEED = 4  # A recorder's verdict on a whole flight. Not 1, which a crash gives.


class NodeError(RuntimeError):
    """Ends a node, with a message that needs no traceback."""

    def __init__(self, message: str, status: Exit = Exit.BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


def pending_stop() -> str | None:
    """The name of a blocked stop signal that has come, if any."""
    return next(
        (signal.Signals(number).name for number in signal.sigpending() & STOP_SIGNALS), None
    )


def watch_parent(parent: int) -> None:
    """Take the end of the parent process, which has this id, for a stop signal."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1.0)
        _stop(ORPHANED)

    threading.Thread(target=watch, daemon=True).start()


def _await_signal() -> None:
    """Note the moment of a stop signal, which the main thread may be too busy to see."""
    number = signal.sigwait(STOP_SIGNALS)
    os.kill(os.getpid(), number)  # Pending again, for `pending_stop`.
    _stop(f"interrupted by {signal.Signals(number).name}")


def _stop(cause: str) -> None:
    STOP.request(cause)
    _end_in(STOP.left(stopping.PROCESS), Exit.FAILED)


class _Notification(ctypes.Structure):
    """Linux's `struct sigevent`, for a function that is called in a thread of its own."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("kind", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_byte * 64),
    )


def exit_within(limit: float, status: int) -> None:
    """End this process with `status` if it is still there in `limit` seconds.

    Fast DDS can hang in `destroy_node` while a peer departs. rclpy holds the interpreter's lock
    meanwhile, so no Python thread could step in: a POSIX timer calls C's `_exit` instead.
    """
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):  # The terminal may be gone.
            stream.flush()
    _end_in(min(limit, STOP.left(stopping.GOODBYE)), status)


def _end_in(limit: float, status: int) -> None:
    whole, rest = divmod(max(round(limit * 1e9), 1), 10**9)  # Zero would disarm the timer.
    with suppress(OSError, AttributeError):  # A system without these timers goes unguarded.
        system, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
        function = ctypes.cast(system["_exit"], ctypes.c_void_p)
        notification = _Notification(status, 0, _SIGEV_THREAD, function)
        if not system.timer_create(
            time.CLOCK_MONOTONIC, ctypes.byref(notification), ctypes.byref(timer)
        ):
            system.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, whole, rest), None)


def choose_dds_profile() -> None:
    """Give Fast DDS 3 our profile, unless the user has one. The file says why."""
    variables = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
    if not (any(map(os.environ.get, variables)) or Path("DEFAULT_FASTDDS_PROFILES.xml").exists()):
        os.environ[variables[0]] = str(Path(__file__).with_name("fastdds.xml"))


def run_node(module: str, name: str) -> int:
    """Run the `FlightNode` of this name to its end, and return its exit status.

    The stop signals are blocked before anything slow is imported, and polled between decisions.
    A handler would not do: OSQP puts its own in place while it solves, and swallows the signal.
    A thread sees to it that the process ends in time, whatever it is doing then.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    # A background job starts with SIGINT ignored. OSQP would restore that, and so drop the signal.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The matrices are tiny, and the idle threads of several processes would fight for the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    choose_dds_profile()
    with STOP.installed():
        threading.Thread(target=_await_signal, daemon=True).start()
        return _live(module, name)


def _live(module: str, name: str) -> int:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from rit_cbf.scenario import ScenarioError

        node_type = getattr(importlib.import_module(module), name)
    except ModuleNotFoundError as error:
        print(f"{module} needs the Python module {error.name}; install it", file=sys.stderr)
        return Exit.BAD_INPUT
    try:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise NodeError(f"ROS 2 cannot start: {error}") from error
        node = node_type()
    except (NodeError, ScenarioError, OSError) as error:
        print(f"{node_type.role}: {error}", file=sys.stderr)
        exit_within(TEARDOWN, Exit.BAD_INPUT)
        rclpy.try_shutdown()
        return Exit.BAD_INPUT
    try:
        status = int(node.run())
    except Exception:  # Told now, since the teardown may not come back.
        traceback.print_exc()
        status = 1
    exit_within(TEARDOWN, status)
    node.destroy_node()
    rclpy.try_shutdown()
    return status
