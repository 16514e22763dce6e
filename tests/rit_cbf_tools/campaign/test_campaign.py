import json
import shlex
import statistics

import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools import cli
from rit_cbf_tools.simulation import simulate


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers(bench):
    flags = "--runs", 6, "--disturbance", "mixed"
    assert bench.run(*flags, "--workers", 1) == 0
    assert bench.run(*flags, "--workers", 2, out=bench.root / "two") == 0
    rows = bench.results()
    assert rows == bench.results(bench.root / "two")
    assert [row["disturbance"] for row in rows] == ["random", "adversarial"] * 3
    assert len({row["delta_v"] for row in rows}) == 6
    assert all(0.0 < float(row["start_offset"]) <= 0.2 for row in rows)
    assert not any(path.is_dir() for path in bench.out.iterdir())


def test_without_dispersion_a_run_is_the_plain_seed(bench):
    assert bench.run("--runs", 2, "--seed", 7, "--no-dispersion", "--keep-runs") == 0
    alone = simulate(load_scenario(bench.scenario, {"seed": 8}))
    assert float(bench.rows()[1]["delta_v"]) == alone["delta_v"]
    assert read_run(bench.out / "flights/run-000001").summary["delta_v"] == alone["delta_v"]


def test_sweeps_fly_every_combination_and_each_is_summarised(bench):
    sweeps = "--sweep", "measurement-interval=1 s,2", "--sweep", "guidance.goal=[0,0,1],[0,1,0]"
    assert bench.run("--runs", 3, *sweeps) == 0
    summary = bench.summary()
    assert (summary["runs"], summary["seeds"]) == (12, 3)
    assert summary["probability_bounds"]["unsafe"] == pytest.approx(1 - 0.05 ** (1 / 3))
    assert [group["measurement_interval"] for group in summary["groups"]] == [1, 1, 2, 2]
    for group in summary["groups"]:
        rows = [
            row
            for row in bench.rows()
            if all(row[f"sweep:{key}"] == value for key, value in group["sweep"].items())
        ]
        for name in "delta_v", "final_distance", "peak_command", "least_margin":
            values = [float(row[name]) for row in rows]
            assert len(values) == 3
            assert group[name]["median"] == statistics.median(values)
            assert (group[name]["min"], group[name]["max"]) == (min(values), max(values))


def test_the_command_of_a_failed_run_reproduces_it(bench, capsys, monkeypatch):
    out = bench.root / "a folder's name"
    assert bench.run("--runs", 2, "--sweep", "filter.enabled=true,false", out=out) == 1
    summary, row = bench.summary(out), bench.rows(out)[3]
    counts = [summary[key] for key in ("unsafe", "not_guaranteed", "false_guarantees", "errors")]
    assert counts == [2, 2, 0, 0]
    assert row["reproduce"] == summary["failures"][1]["reproduce"]
    assert row["reproduce"] in capsys.readouterr().out
    assert [bool(row["reproduce"]) for row in bench.rows(out)] == [False, True] * 2

    bench.scenario.unlink()
    (bench.root / "law.py").unlink()
    monkeypatch.chdir(bench.root)
    assert cli.main([*shlex.split(row["reproduce"])[1:], "--out", "again"]) == 1
    again = json.loads((bench.root / "again/summary.json").read_text())
    assert again["margins"]["wall"]["margin"] == float(row["least_margin"]) < 0.0
    assert again["final_distance"] == float(row["final_distance"])


def test_an_unsafe_start_is_drawn_again_and_counted(bench):
    bench.run("--runs", 6, "--set", "plant.dispersion.position=4")
    rows = bench.rows()
    assert all(float(row["start_offset"]) < 2.0 for row in rows)
    assert bench.summary()["redrawn_starts"] == sum(int(row["redrawn_starts"]) for row in rows) > 0


def test_a_dispersion_with_no_safe_start_is_an_error_and_no_success(bench):
    assert bench.run("--runs", 1, "--set", "plant.dispersion.position=1 km") == 1
    assert "lower plant.dispersion" in bench.rows()[0]["error"]
    assert bench.summary()["probability_bounds"]["unsafe"] == 1.0


@pytest.mark.slow
@pytest.mark.parametrize(("trouble", "text"), [("raise", "=no thrust"), ("die", "status 9")])
def test_a_run_that_raises_or_kills_its_worker_costs_only_itself(bench, trouble, text):
    assert bench.run("--runs", 3, "--seed", 5, "--set", f"guidance.options.trouble={trouble}") == 1
    failed = [row for row in bench.rows() if row["error"]]
    assert 0 < len(failed) == bench.summary()["errors"] < 3 == bench.summary()["runs"]
    assert all(text in row["error"] and row["reproduce"] for row in failed)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--runs", 0], "--runs is 0"),
        (["--workers", 0], "--workers is 0"),
        (["--workers", 2, "--scheduler", "unused"], "leave it out"),
        (["--scheduler", ""], "--scheduler is empty"),
        (["--sweep", "actuator.limit"], "give KEY=A,B,C"),
        (["--sweep", "actuator.limt=1,2"], "did you mean 'limit'"),
        (["--sweep", "actuator.limit=1,-2"], "with actuator.limit=-2"),
        (["--sweep", "actuator.limit=1,1"], "repeats"),
        (["--sweep", "actuator.limit=1,[2"], "--sweep"),
        (["--sweep", "seed=1,2"], "varies the seed"),
        (["--sweep", "tube=ball", "--sweep", "filter.tube=tight"], "twice"),
        (["--sweep", "disturbance=none,random", "--disturbance", "mixed"], "both swept and set"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(bench, capsys, flags, text):
    assert bench.run("--runs", 2, *flags) == 2
    assert text in capsys.readouterr().err
    assert not bench.out.exists()


def test_a_folder_that_holds_something_else_is_left_alone(bench, capsys):
    bench.out.mkdir()
    (bench.out / "summary.json").write_text("mine")
    assert bench.run("--runs", 1, "--force") == 2
    assert "not a campaign's folder" in capsys.readouterr().err
    assert (bench.out / "summary.json").read_text() == "mine"


def test_assured_runs_are_counted(bench, capsys):
    assert bench.run("--runs", 1, "--sweep", "filter.escape=off,auto") == 0
    assert [row["assured"] for row in bench.rows()] == ["false", "true"]
    assert bench.summary()["assured"] == 1
    assert "1 of 2 runs" in capsys.readouterr().out
