"""`filter.watch` changes no command, guarantees nothing, and keeps what the filter would do."""

import numpy as np
import pytest

from rit_cbf.scenario import ScenarioError, load_scenario
from rit_cbf_recording.report.flight import flights_of
from rit_cbf_recording.report.render.page import write_page
from rit_cbf_recording.report.run_report import run_report
from rit_cbf_recording.run_folder import exit_status, read_run, verdict_text
from rit_cbf_tools.cli import main
from ros_flights import TABLE, rows, simulated

SETS = "duration=5", "filter.escape=off"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    settings = "filter.watch=true", "filter.enabled=false", "filter.enabled=true"
    return [read_run(simulated(tmp_path_factory.mktemp("run"), TABLE, *SETS, s)) for s in settings]


def vectors(table, prefix):
    return np.column_stack([table[prefix + axis] for axis in "xyz"])


def test_the_flight_is_that_with_the_filter_off_and_is_never_guaranteed(runs):
    watched, off, _ = runs
    assert rows(watched.folder / "measurements.csv") == rows(off.folder / "measurements.csv")
    np.testing.assert_array_equal(vectors(watched.commands, "u"), vectors(off.commands, "u"))
    assert {*watched.trajectory["status"], *watched.commands["status"]} == {"unfiltered"}
    assert [watched.summary[key] for key in ("safe", "guaranteed", "assured")] == [False] * 3
    assert exit_status(watched.summary) == 1
    assert off.summary["watch"] is None


def test_the_advice_is_the_filters_command_until_it_is_first_ignored(runs):
    watched, _, filtered = runs
    watch, table = watched.summary["watch"], watched.trajectory
    count = int((table["t"] <= watch["first_change"]).sum())
    advice = vectors(table, "advice_")[:count]
    np.testing.assert_array_equal(advice, vectors(filtered.commands, "u")[:count])
    changed = (advice != vectors(watched.commands, "u")[:count]).any(axis=1)
    assert changed.tolist() == [False] * (count - 1) + [True]
    assert watch["first_binding"] == "post"
    assert 0 < watch["unproved_samples"] < watch["changed_samples"] < watch["advised_samples"]


def test_the_verdict_and_the_report_tell_the_advice(runs, tmp_path):
    run = runs[0]
    words = f"would have changed {run.summary['watch']['changed_samples']} of 51 decisions"
    assert words in verdict_text(run.summary)
    scenario = load_scenario(run.folder / "scenario.yaml")
    report = run_report(flights_of([run], [scenario], ["run"]))
    assert any(words in sentence for sentence in report.findings[0].sentences)
    assert "advice" in [mark.name for mark in report.charts["commands"].panels[0].marks]
    write_page(report, tmp_path / "report.html")
    assert "would intervene" in (tmp_path / "report.html").read_text()


def test_a_replay_compares_the_advice(runs, capsys, tmp_path):
    folder, out = str(runs[0].folder), tmp_path / "out.csv"
    assert main(["replay", folder]) == 0
    assert main(["replay", folder, "--set", "filter.lookahead=2", "--out", str(out)]) == 1
    assert "advice (" in capsys.readouterr().out
    assert all(row["ux"] == row["recorded_ux"] for row in rows(out))
    assert any(row["advice_x"] != row["recorded_advice_x"] for row in rows(out))


def test_check_promises_nothing(capsys):
    main(["check", str(TABLE), "--set", "filter.watch=true", "--set", "filter.escape=auto"])
    printed = " ".join(capsys.readouterr().out.split())
    assert "only WATCHES" in printed
    assert "filter.watch is true" in printed


def test_a_filter_that_is_off_cannot_watch():
    with pytest.raises(ScenarioError, match="filter has watch: true and enabled: false"):
        load_scenario(TABLE, {"filter.watch": True, "filter.enabled": False})
