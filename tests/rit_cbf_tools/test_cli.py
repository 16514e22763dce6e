import resource
import signal
import subprocess
import sys
import time

import pytest

from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.cli import main

COMMAND = [sys.executable, "-m", "rit_cbf_tools.cli", "simulate"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_flag_reaches_the_saved_scenario(capsys):
    flags = (
        "--seed 4 --duration 200 --measurement-interval 60 --disturbance adversarial "
        "--guidance approach --tube ball --set actuator.limit=50 --set name=mine"
    )
    assert main(["simulate", "rendezvous", *flags.split()]) == 0
    assert capsys.readouterr().out.startswith("mine: safe and guaranteed")
    run = read_run("runs/mine-001")
    assert (run.summary["seed"], run.measurements["t"].tolist()) == (4, [0, 60, 120, 180])
    for line in "disturbance: adversarial", "law: approach", "tube: ball", "limit: 50":
        assert line in run.scenario_text


def test_an_unsafe_run_says_so_and_exits_1(capsys):
    assert main(["simulate", "rendezvous", "--guidance=hostile", "--set=filter.enabled=false"]) == 1
    assert capsys.readouterr().out.startswith("rendezvous: UNSAFE and NOT guaranteed")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate rendezvouz", "rendezvous"),
        ("simulate rendezvous --duration nan", "duration"),
        ("simulate rendezvous --set timers.dwell_time=500", "Assumption 4"),
        ("check rendezvous --set actuator.limmit=5", "limit"),
        ("export nowhere", "no such folder"),
    ],
)
def test_bad_input_names_its_cause_exits_2_and_writes_nothing(capsys, tmp_path, arguments, cause):
    assert main(arguments.split()) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_misspelt_command_gets_a_suggestion(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulat"])
    assert "did you mean 'simulate'" in capsys.readouterr().err


def test_only_force_and_a_good_scenario_replace_a_run():
    arguments = ["simulate", "rendezvous", "--guidance=none", "--out=run", "--duration"]
    assert main([*arguments, "9"]) == 0
    assert main([*arguments, "12"]) == 2
    assert main([*arguments, "soon", "--force"]) == 2
    assert read_run("run").summary["duration"] == 9
    assert main([*arguments, "12", "--force"]) == 0
    assert read_run("run").summary["duration"] == 12


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_data_kept(tmp_path, number):
    arguments = [
        *COMMAND,
        "stationkeeping",
        "--duration=100 d",
        "--set=filter.escape=off",
        "--out=run",
    ]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        table = tmp_path / "run" / "trajectory.csv"
        while process.poll() is None and not (table.exists() and table.stat().st_size > 5000):
            time.sleep(0.02)
        process.send_signal(number)
        output = process.communicate()[0].decode()
    assert process.returncode == 1
    assert f"interrupted by {number.name}" in output
    assert "Traceback" not in output
    run = read_run("run")
    assert len(run.trajectory["t"]) == run.summary["samples"]
    assert not run.summary["guaranteed"]


def test_a_disk_that_fills_up_ends_the_run_with_its_data_kept():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    arguments = [*COMMAND, "stationkeeping", "--out=run"]
    result = subprocess.run(arguments, capture_output=True, text=True, preexec_fn=limit_files)
    assert result.returncode == 1
    assert "cannot write run/trajectory.csv" in result.stdout
    assert "Traceback" not in result.stderr
    run = read_run("run")
    assert (run.summary["complete"], run.summary["guaranteed"]) == (False, False)
    assert len(run.trajectory["t"]) > 100


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ([], 0, "does NOT cover a real orbit"),
        (["plant.perturbations.moon=true"], 1, "a run will not be guaranteed"),
        (
            [
                "dynamics.j2=1.08262668e-3",
                "dynamics.min_radius=none",
                "dynamics.disturbance_bound=2e-5",
            ],
            0,
            "covers these",
        ),
    ],
)
def test_check_says_whether_the_disturbance_bound_is_enough(capsys, changes, status, words):
    flags = "--no-advice", *(f"--set={each}" for each in changes)
    assert main(["check", "stationkeeping", *flags]) == status
    assert words in capsys.readouterr().out
