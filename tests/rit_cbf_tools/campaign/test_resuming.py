import os
import signal

import pytest

psutil = pytest.importorskip("psutil", reason="comes with the dask extra")


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_campaign_resumes_without_redoing_or_losing_a_run(bench, capsys, number):
    flags = "--runs", 8, "--workers", 2
    process = bench.start_held(*flags)
    assert bench.run(*bench.logged, *flags, "--force") == 2
    assert "a campaign is running" in capsys.readouterr().err
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    output = process.communicate(timeout=120)[0]
    bench.wait_for(lambda: all(map(gone, bench.flights())))
    assert "Traceback" not in output
    assert not bench.summary()["complete"]
    if number != signal.SIGKILL:
        assert process.returncode == 1
        assert "stopped after 3 of 8 runs" in output

    kept = bench.rows()
    bench.release()
    assert bench.run(*bench.logged, *flags) == 0
    assert len(bench.flights()) == 5 + 5
    assert [row["run"] for row in bench.rows()] == list("01234567")
    assert all(row in bench.rows() for row in kept)


@pytest.mark.slow
def test_the_run_of_a_killed_worker_is_flown_again(bench):
    process = bench.start_held("--runs", 6, "--workers", 2)
    os.kill(bench.flights()[-1], signal.SIGKILL)
    bench.release()
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert (len(bench.rows()), len(bench.flights())) == (6, 7)


@pytest.mark.slow
def test_a_torn_last_line_is_flown_again_and_more_runs_extend_a_campaign(bench):
    assert bench.run(*bench.logged, "--runs", 3) == 0
    whole, table = bench.results(), bench.out / "runs.csv"
    table.write_bytes(table.read_bytes()[:-5])
    assert bench.run(*bench.logged, "--runs", 4) == 0
    assert bench.results()[:3] == whole
    assert (bench.summary()["runs"], len(bench.flights())) == (4, 5)


def test_other_settings_and_damaged_rows_are_refused_and_nothing_is_lost(bench, capsys):
    assert bench.run("--runs", 2) == 0
    table = bench.out / "runs.csv"
    before = table.read_text()
    for flags, text in [
        (["--seed", 4], "first_seed was 0, and is now 4"),
        (["--disturbance", "mixed"], "disturbance"),
        (["--no-dispersion"], "dispersed"),
        (["--sweep", "actuator.limit=1,2"], "sweep"),
        (["--duration", 5], "the scenario, or a flag"),
        (["--runs", 1], "give at least 2"),
    ]:
        assert bench.run("--runs", 2, *flags) == 2
        assert text in capsys.readouterr().err
        assert table.read_text() == before

    table.write_text(before.replace("true", "yes", 1))
    assert bench.run("--runs", 2) == 2
    assert "runs.csv, line 2: safe is 'yes'" in capsys.readouterr().err
    assert bench.run("--runs", 1, "--seed", 4, "--force") == 0
    assert [row["seed"] for row in bench.rows()] == ["4"]
