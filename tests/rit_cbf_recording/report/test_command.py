import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from rit_cbf_recording.report import run_report
from rit_cbf_recording.report.render import page
from rit_cbf_recording.run_folder import read_run, tables
from rit_cbf_tools import cli

SAMPLES = Path(__file__).parents[2] / "samples"
SHORT = "rendezvous", "--duration", "30", "--guidance", "approach"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments):
    return cli.main(["report", *map(str, arguments)])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("rendezvous", ["Safe and guaranteed", "Delta-v", "zone_1", "None was recorded"]),
        ("filter_off", ["UNSAFE and NOT guaranteed", "broke face_1", "was off", "m, broken"]),
        ("lapse", ["NOT guaranteed", "Lapses of the guarantee", "6 s 8 s measurement overdue"]),
        ("interrupted", ["Safe so far but NOT guaranteed", "interrupted by SIGINT"]),
    ],
)
def test_the_page_tells_the_verdict_first(flown, words_of, name, said):
    assert report(flown(name), "--out", "page.html") == 0
    words = words_of(Path("page.html"))
    places = [words.index(text) for text in (*said, "Path in")]
    assert places == sorted(places)


def test_a_run_with_no_truth_claims_no_safety(flown, words_of, report_of):
    folder = Path(shutil.copytree(flown("table"), "testbed"))
    with (folder / "trajectory.csv").open(newline="") as file:
        rows = [row | dict.fromkeys(tables.STATE, "nan") for row in csv.DictReader(file)]
    lines = [rows[0], *(row.values() for row in rows)]
    (folder / "trajectory.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    summary = read_run(folder).summary | {"safe": None}
    for entry in summary["margins"].values():
        entry.update(margin=None, time=None, barrier=None)
    (folder / "summary.json").write_text(json.dumps(summary))
    assert report(folder) == 0
    assert "Safety not judged (no truth), guaranteed" in words_of(folder / "report.html")
    names = {mark.name for chart in report_of(folder).charts.values() for mark in chart.legend()}
    assert {"estimate", "bound", "band of uncertainty"} <= names
    assert not {"truth", "true error"} & names


@pytest.mark.parametrize("samples", [0, 1, 2])
def test_a_run_that_was_killed_at_once_has_a_page(flown, words_of, samples):
    folder = Path(shutil.copytree(flown("rendezvous"), "killed"))
    for name, count in ("trajectory", samples), ("commands", 0), ("measurements", 0):
        lines = (folder / f"{name}.csv").read_text().splitlines(keepends=True)
        (folder / f"{name}.csv").write_text("".join(lines[: count + 1]) + "12.")
    assert report(folder) == 0
    assert ("Timers" if samples else "nothing to draw") in words_of(folder / "report.html")


def test_a_bag_and_a_frozen_run_give_a_page(words_of):
    bag = Path(shutil.copytree(SAMPLES / "bag_format_1", "bag"))
    assert report(bag) == 0
    assert "Closest approach" in words_of(bag / "report.html")
    assert report(bag, SAMPLES / "run_format_1") == 0
    assert "Run Delta-v" in words_of(Path("comparison.html"))


def test_every_figure_exports_without_a_browser(flown):
    assert report(flown("interrupted"), "--figures", "all") == 0
    for name in "path", "polytope", "barriers", "errors", "timers", "commands":
        assert imread(f"all/{name}.png")[..., :3].std() > 0.03
        assert ElementTree.parse(f"all/{name}.svg").getroot().tag.endswith("svg")
    assert not (flown("interrupted") / "report.html").exists()


def test_a_users_text_stays_text(flown, words_of, hostile_name):
    other = shutil.copytree(flown("table"), "<i>$x^$")
    assert report(flown("table"), other, "--out", "both.html") == 0
    assert hostile_name in words_of(Path("both.html"))
    assert "<img src=x" not in Path("both.html").read_text(encoding="utf-8")
    assert "<i>$x" not in Path("both.html").read_text(encoding="utf-8")
    assert report(flown("table"), other, "--out", "both.svg", "--figure", "errors") == 0


def test_only_the_runs_own_page_is_replaced_unasked(flown, capsys):
    folder = Path(shutil.copytree(flown("interrupted"), "run"))
    assert report(folder) == report(folder) == 0
    (folder / "report.html").write_text("mine")
    assert report(folder) == 2
    assert "--force" in capsys.readouterr().err
    assert (folder / "report.html").read_text() == "mine"
    assert report(folder, "--force") == 0


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["nowhere"], "no such run folder or bag"),
        (["."], "has no summary.json"),
        (["run", "--out", "x.pdf"], "ending in .html, .png or .svg"),
        (["run", "--figure", "path"], "needs --out"),
        (["run", "--figure", "pat", "--out", "x.png"], "this report has path, polytope"),
        (["run", "--time", "nan"], "--time is nan"),
        (["run"] * 11, "10 at most"),
        (["edited"], "summary.json changed"),
        (["cut"], "trajectory.csv has no column status"),
    ],
)
def test_bad_input_is_named(flown, capsys, arguments, text):
    for name in "run", "edited", "cut":
        shutil.copytree(flown("interrupted"), name)
    Path("edited/summary.json").write_text('{"format_version": 1, "guaranteed": true}')
    Path("cut/trajectory.csv").write_text(",".join(tables.TRAJECTORY_CONTRACT) + "\n")
    assert report(*arguments) == 2
    assert text in capsys.readouterr().err


def test_simulate_writes_the_page_that_report_would():
    assert cli.main(["simulate", *SHORT, "--out", "run"]) == 0
    assert report("run", "--out", "again.html") == 0
    assert Path("run/report.html").read_bytes() == Path("again.html").read_bytes()


@pytest.mark.parametrize("error", [ValueError("odd"), KeyboardInterrupt(), MemoryError()])
def test_a_report_that_fails_costs_no_run(monkeypatch, capsys, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(run_report, "run_report", fail)
    assert cli.main(["simulate", *SHORT, "--out", "run"]) == 0
    output = capsys.readouterr()
    assert "safe and guaranteed" in output.out
    assert "rit-cbf report run" in output.err
    assert read_run("run").summary["complete"]


def test_without_plotly_the_page_still_has_the_verdict(flown, words_of, monkeypatch, capsys):
    monkeypatch.setattr(page, "find_spec", lambda _: None)
    assert report(flown("rendezvous"), "--out", "plain.html") == 0
    assert "Safe and guaranteed" in words_of(Path("plain.html"))
    assert "pip install plotly" in capsys.readouterr().err
