"""A request to stop, and how the 5 s that it leaves are shared out. No ROS here."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Seconds after the request, at which each of these is given up.
DECISION = 0.5
PEERS = 2.0  # A recorder's wait for their last messages.
REPORT = 3.0
GOODBYE = 3.5  # The wait for the recorders, and leaving the ROS graph.
PROCESS = 4.0
KILL = 4.5  # By the parent, if the process could not even end itself.

_POLL = 0.1
_UNWINDING = 1.0
"""Seconds for abandoned work to close its files, before the exception is taken to be lost."""


class Abandoned(KeyboardInterrupt):
    """Ends work that outlasts a stop. As after Ctrl-C, no `except Exception` holds it up."""


class Stop:
    """Cuts the main thread's long work short, once a stop has been asked for.

    Until then no timer runs and no signal is sent, so it cannot disturb a flight.

    Attributes:
        cause: why, in words; empty as long as there is no request.
    """

    def __init__(self) -> None:
        self.cause = ""
        self._since = self._limit = math.inf
        self._closed = threading.Event()
        self._nudger = threading.Thread(target=self._nudge, daemon=True)
        self._first = threading.Lock()

    @contextmanager
    def installed(self) -> Iterator["Stop"]:
        """Let it act on the main thread, for which it takes SIGUSR1."""
        if sys.platform == "win32":
            self._closed.set()
            yield self
            return
        previous, report = signal.signal(signal.SIGUSR1, self._abandon), sys.unraisablehook

        def swallowed(lost: "sys.UnraisableHookArgs") -> None:
            """A finaliser cannot raise, so Python would print a traceback for a plain stop."""
            if not isinstance(lost.exc_value, Abandoned):
                report(lost)

        sys.unraisablehook = swallowed
        try:
            yield self
        finally:
            sys.unraisablehook = report
            self._closed.set()
            if self._nudger.is_alive():
                self._nudger.join()
            signal.signal(signal.SIGUSR1, previous)

    def request(self, cause: str) -> None:
        """Start the count, from any thread or a signal's handler. The first request stands."""
        if self._first.acquire(blocking=False):
            self.cause, self._since = cause, time.monotonic()
            self._nudger.start()

    def left(self, limit: float) -> float:
        """The seconds until `limit` after the request; infinite as long as there is none."""
        return max(self._since + limit - time.monotonic(), 0.0)

    @contextmanager
    def abandoning(self, limit: float) -> Iterator[None]:
        """Raise `Abandoned` within this block, from `limit` seconds after the request."""
        self._limit = limit
        try:
            yield
        finally:
            self._limit = math.inf

    def _nudge(self) -> None:
        """Again and again, since a finaliser or a callback from C swallows an exception."""
        while not self._closed.wait(_POLL):
            if not self.left(self._limit):
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)

    def _abandon(self, *_: object) -> None:
        if not self.left(self._limit):
            self._limit = time.monotonic() - self._since + _UNWINDING
            raise Abandoned(self.cause)
