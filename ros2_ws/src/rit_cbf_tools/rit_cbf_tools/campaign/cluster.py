"""Flies runs on a Dask cluster."""

import logging
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from tqdm import tqdm

from rit_cbf_recording.errors import InputError
from rit_cbf_tools.campaign.flight import Outcome, fly, given_up
from rit_cbf_tools.campaign.plan import Job

PATIENCE = 300.0
"""How long a cluster may have no worker (s)."""

_CONNECT_TIMEOUT = 10.0
_POLL = 1.0


def connect(address: str) -> Any:
    """A Dask client, to be closed by `with`."""
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty; give an address, as in tcp://127.0.0.1:8786")
    try:
        import distributed
    except ModuleNotFoundError as error:
        raise InputError(
            "--scheduler needs Dask, the dask extra; run: pip install distributed"
        ) from error
    # Each failure reaches the user as one message, without Dask's logged tracebacks.
    for name in "distributed", "distributed.client", "tornado", "asyncio":
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_TIMEOUT)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}; give a running scheduler, as in tcp://127.0.0.1:8786"
        ) from error


def fly_on_cluster(
    jobs: Iterator[Job], client: Any, patience: float = PATIENCE
) -> Generator[Outcome, None, None]:
    """The outcome of each job, as it ends. Dask itself moves the runs of a worker that dies.

    It blames every run that was queued there, and gives a run up after a few such deaths. So that
    run is flown once more with no other of ours on the cluster, and is an error only if it kills
    its workers then too.
    """
    import distributed

    flying: dict[Any, Job] = {}
    suspects: list[Job] = []
    alone = None
    staffed_at, told = time.monotonic(), False
    try:
        while True:
            threads = sum(client.nthreads().values())
            if suspects and not flying:
                alone = client.submit(fly, suspects[0], pure=False)
                flying[alone] = suspects.pop(0)
            # Two for each thread keep the workers busy, and the rest of the plan out of memory.
            room = 0 if suspects or alone in flying else 2 * max(threads, 1)
            while len(flying) < room and (job := next(jobs, None)):
                flying[client.submit(fly, job, pure=False)] = job
            if not flying:
                return
            if threads:
                staffed_at, told = time.monotonic(), False
            elif time.monotonic() > staffed_at + patience:
                raise InputError(f"the cluster has had no worker for {patience:g} s")
            elif not told:
                tqdm.write(f"the cluster has no worker; waiting up to {patience:g} s for one")
                told = True
            with suppress(distributed.TimeoutError):
                distributed.wait(list(flying), timeout=_POLL, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
            for future in [each for each in flying if each.done()]:
                try:
                    outcome = future.result(timeout=_CONNECT_TIMEOUT)
                except distributed.TimeoutError:  # Its worker has died since, with the result.
                    continue
                except distributed.KilledWorker:
                    if future is not alone:
                        suspects.append(flying.pop(future))
                        continue
                    outcome = given_up(flying[future], "every worker that took it died")
                del flying[future]
                yield outcome
    except InputError:
        raise
    except (Exception, CancelledError) as error:
        # `fly` raises nothing, so this is the cluster's fault, and no run is blamed for it.
        raise InputError(
            f"the cluster failed ({type(error).__name__}: {error}); check that the scheduler is "
            "running, and that it and every worker have this version of rit-cbf"
        ) from error
