"""Flies runs on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from rit_cbf_recording.errors import InputError
from rit_cbf_tools.campaign.flight import Outcome, fly, given_up
from rit_cbf_tools.campaign.plan import Job

MOST_DEATHS = 3
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fly_locally(jobs: Iterator[Job], workers: int) -> Generator[Outcome, None, None]:
    """The outcome of each job, as it ends. Closing the generator ends the workers.

    A pool from the standard library breaks as a whole when a process dies, and cannot tell which
    run that one held. Here it is known, so that run alone is flown again.
    """
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    busy: list[_Worker] = []
    try:
        while len(busy) < workers and (job := next(jobs, None)):
            busy.append(_Worker(job))
        for worker in busy:
            worker.begin(worker.job)
        while busy:
            # A worker's own children could hold its pipe open, so its life is watched as well.
            ready = wait([worker.pipe for worker in busy], timeout=1.0)
            for worker in [w for w in busy if w.pipe in ready or not w.process.is_alive()]:
                if outcome := worker.collect():
                    if job := next(jobs, None):
                        worker.begin(job)
                    else:
                        worker.stop()
                        busy.remove(worker)
                    yield outcome
    finally:
        for worker in busy:
            worker.stop()


class _Worker:
    """A process that holds one job at a time, and is replaced when it dies."""

    def __init__(self, job: Job) -> None:
        self.job, self._deaths = job, 0
        self._spawn()

    def begin(self, job: Job, deaths: int = 0) -> None:
        self.job, self._deaths = job, deaths
        if self.pipe.closed:
            self._spawn()
        with suppress(OSError):  # `collect` finds that it died.
            self.pipe.send(job)

    def collect(self) -> Outcome | None:
        """The outcome, or None if the process only came up, or died and was replaced."""
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                outcome: Outcome | None = self.pipe.recv()
                self._came_up = True
                return outcome
        self.stop()
        if self._deaths + 1 < MOST_DEATHS:
            self.begin(self.job, self._deaths + 1)
            return None
        status = self.process.exitcode
        if not self._came_up:
            raise InputError(f"a worker process cannot start; it ends with status {status}")
        return given_up(self.job, f"its worker died {MOST_DEATHS} times, last with status {status}")

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def _spawn(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._came_up = False
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        # The worker inherits this, so Ctrl-C reaches only the campaign, even during its imports.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, previous)
        far_end.close()


def _serve(pipe: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(fly(pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
