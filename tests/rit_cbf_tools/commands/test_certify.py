import json
from pathlib import Path

import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_tools.cli import main

QUICK = ["certify", "stationkeeping", "--states", "10", "--set", "filter.escape=off"]
REFUTED = [*QUICK, "--measurement-interval", "8 h"]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_stationkeeping_is_proved_and_the_json_is_clean(capsys):
    assert main([*QUICK, "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert summary["verdict"] == "proved"
    assert "stays in the region" in summary["proof_conditions"][0]
    assert summary["empty_set_interval"] / 3600 == pytest.approx(8.18, abs=0.005)
    assert 7.5 * 3600 < summary["max_measurement_interval"] < summary["compatible_interval"]
    assert summary["limited_by"]["error_source"] == "actuator.planning_error"
    assert "would exceed W_g" in summary["warnings"][0]
    assert "searching T_M" in printed.err
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_the_text_states_the_assumptions_the_bounds_and_the_region(capsys):
    assert main([*QUICK, "--tube", "tight", "--max-speed", "200 cm/s"]) == 0
    text = capsys.readouterr().out
    for words in ("earlier tubes are kept", "q_1", "q_4", "l_fr", "13000 m and 2 m/s", "empty set"):
        assert words in text
    assert "Definition 2 at T_M = 7.5 h (27000 s): no counterexample in 10 states searched" in text


def test_a_refuting_state_is_saved_and_its_flight_lapses_at_once(capsys):
    assert main([*REFUTED, "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)
    assert summary["verdict"] == "refuted"
    saved = summary["saved_scenario"]
    assert load_scenario(saved).mission.station.position_limit == summary["state"]["tube"][0]
    assert main(["simulate", saved, "--duration", "120", "--out", "flight"]) == 1
    assert "0 s to" in capsys.readouterr().out
    assert json.loads(Path("flight/summary.json").read_text())["guaranteed"] is False


def test_results_are_replaced_only_when_asked(capsys):
    Path("out").mkdir()
    Path("out/counterexample.yaml").write_text("mine")
    Path("out/notes.txt").write_text("mine too")
    assert main([*REFUTED, "--out", "out"]) == 2
    assert "--force" in capsys.readouterr().err
    assert Path("out/counterexample.yaml").read_text() == "mine"
    assert main([*QUICK, "--out", "out", "--force"]) == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["certificate.json", "notes.txt"]


def test_the_seed_decides_the_search(capsys):
    states = []
    for seed in ("1", "1", "2"):
        main([*REFUTED, "--json", "--states", "3", "--seed", seed])
        states.append(json.loads(capsys.readouterr().out)["state"])
    assert states[0] == states[1] != states[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--states", "0"], "--states"),
        (["--set", "actuator.limt=1"], "limit"),
        (["--tube", "x"], "x"),
    ],
)
def test_bad_input_is_named(capsys, flags, cause):
    assert main(["certify", "stationkeeping", "--json", *flags]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out


@pytest.mark.parametrize("speed", ["0", "nan", "3 km"])
def test_a_bad_region_is_refused(capsys, speed):
    with pytest.raises(SystemExit, match="2"):
        main([*QUICK, "--max-speed", speed])
    assert "--max-speed" in capsys.readouterr().err


def test_the_answer_is_printed_even_if_the_state_cannot_be_saved(capsys):
    Path("runs").write_text("a file, where the folder would go")
    assert main([*REFUTED, "--json"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["verdict"] == "refuted"
    assert "cannot write to runs" in printed.err


@pytest.mark.slow
def test_the_rendezvous_is_assured_beyond_the_papers_interval_though_refuted(capsys):
    assert main(["certify", "rendezvous", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["assured"], summary["verdict"]) == (True, "refuted")
    assert summary["max_assured_interval"] >= 390


def test_without_escapes_nothing_is_assured_and_the_text_says_why(capsys):
    assert main(REFUTED) == 1
    first = capsys.readouterr().out.partition("\n\n")[0]
    assert "NOT assured" in first
    assert "filter.escape is off" in first
