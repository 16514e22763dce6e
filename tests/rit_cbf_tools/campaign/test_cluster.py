"""A real Dask scheduler and workers, each in its own process, on loopback."""

import json
import os
import signal
import socket

import pytest

from rit_cbf_recording.errors import InputError
from rit_cbf_tools.campaign import cluster
from rit_cbf_tools.campaign.plan import Plan, sweep_points

pytest.importorskip("distributed", reason="needs the dask extra")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def scheduler(bench):
    return start_scheduler(bench)


def start_scheduler(bench):
    contact = bench.root / "scheduler.json"
    flags = *LOOPBACK, "--port", 0, "--scheduler-file", contact
    process = bench.spawn("distributed.cli.dask_scheduler", *flags)
    bench.wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    process.address = json.loads(contact.read_text())["address"]
    return process


def start_workers(bench, address):
    flags = *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", bench.root
    workers = [bench.spawn("distributed.cli.dask_worker", address, *flags) for _ in range(2)]
    with cluster.connect(address) as client:
        client.wait_for_workers(2, timeout=120)
    return workers


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(bench, scheduler):
    workers = start_workers(bench, scheduler.address)
    flags = "--runs", 10, "--disturbance", "mixed"
    process = bench.start_held(*flags, "--scheduler", scheduler.address)
    assert set(bench.flights()) == {worker.pid for worker in workers}
    os.kill(workers[0].pid, signal.SIGKILL)
    bench.release()
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 0, output
    assert bench.run(*flags, "--workers", 1, out=bench.root / "local") == 0
    assert bench.results() == bench.results(bench.root / "local")


@pytest.mark.slow
def test_a_scheduler_that_dies_stops_the_campaign_with_its_runs_kept(bench, scheduler):
    start_workers(bench, scheduler.address)
    process = bench.start_held("--runs", 10, "--scheduler", scheduler.address)
    scheduler.kill()
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 2
    assert "3 of 10 runs are kept" in output
    assert "Traceback" not in output
    assert bench.summary()["errors"] == 0


def test_a_cluster_with_no_worker_is_not_awaited_for_ever(bench, scheduler):
    job = Plan(sweep_points(str(bench.scenario), {}, {}), 1).job(0)
    with cluster.connect(scheduler.address) as client, pytest.raises(InputError, match="no worker"):
        list(cluster.fly_on_cluster(iter([job]), client, patience=0.2))


def test_an_address_with_no_scheduler_is_named(bench, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert bench.run("--runs", 1, "--scheduler", address) == 2
    assert f"--scheduler {address}" in capsys.readouterr().err
    assert not bench.out.exists()


@pytest.mark.slow
def test_a_run_that_was_only_queued_behind_a_deadly_one_is_flown_again(bench, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    address = start_scheduler(bench).address
    # Of the seeds from 6 to 8, only the first starts where the law takes its process with it.
    flags = "--runs", 3, "--seed", 6, "--set", "guidance.options.trouble=die"
    process = bench.spawn("rit_cbf_tools.cli", *bench.arguments(*flags, "--scheduler", address))
    options = *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", bench.root
    while process.poll() is None:
        worker = bench.spawn("distributed.cli.dask_worker", address, *options)
        bench.wait_for(lambda worker=worker: (worker.poll(), process.poll()) != (None, None))
    assert [bool(row["error"]) for row in bench.rows()] == [True, False, False]
