"""What earlier releases wrote must open whole."""

import json
import shutil
from pathlib import Path

import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_recording.bags.conversion import bag_to_run_folder
from rit_cbf_tools.campaign.folder import CampaignFolder, read_settings
from rit_cbf_tools.campaign.report import campaign_report
from rit_cbf_tools.certificate_text import certificate_text
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

SAMPLES = Path(__file__).parents[1] / "samples"
CAMPAIGN, CERTIFICATE = SAMPLES / "campaign_format_1", SAMPLES / "certificate_format_1"
FLAGS = "--runs 2 --duration 30 --guidance approach --disturbance mixed --workers 1"


def key_paths(node, prefix=()):
    for key, value in node.items() if isinstance(node, dict) else ():
        yield (*prefix, key)
        yield from key_paths(value, (*prefix, key))


def content(path):
    return json.loads(path.read_text())


def rows_of(folder):
    return list(CampaignFolder(folder, read_settings(folder)).read())


def test_a_released_campaign_gives_its_rows_and_its_report(tmp_path):
    assert [(row.run, row.failed, row.goal_reached) for row in rows_of(CAMPAIGN)] == [
        (run, False, None) for run in range(4)
    ]
    assert list(campaign_report(CAMPAIGN).charts) == ["spread", "sweep", "fuel"]
    copy = shutil.copytree(CAMPAIGN, tmp_path / "campaign")
    assert main(["report", str(copy)]) == 0
    assert "All 4 runs safe and guaranteed" in (copy / "report.html").read_text()


def test_a_run_from_before_the_outlook_is_assured_to_an_unknown_time_and_replays(tmp_path, capsys):
    """Its commands are those of the controller of its day, so they may differ."""
    run = shutil.copytree(SAMPLES / "run_without_outlook", tmp_path / "run")
    summary = bag_to_run_folder(run, tmp_path / "new", scenario=str(run / "scenario.yaml"))
    assert (summary["assured"], summary["assured_until"], summary["watch"]) == (True, None, None)
    main(["replay", str(run)])
    assert "11 decisions" in capsys.readouterr().out
    shutil.rmtree(run / "bag")
    main(["replay", str(run)])
    assert "8 decisions" in capsys.readouterr().out


def test_todays_campaign_keeps_the_released_keys_and_tells_missed_goals(tmp_path, capsys):
    flags = f"{FLAGS} --sweep measurement_interval=60,120".split()
    assert main(["campaign", "rendezvous", *flags, "--out", str(tmp_path)]) == 0
    old, new = content(CAMPAIGN / "summary.json"), content(tmp_path / "summary.json")
    del old["versions"]
    assert set(key_paths(old)) <= set(key_paths(new))
    assert (new["missed_goals"], new["goal_distance"]) == (4, new["final_distance"])
    assert [row.goal_reached for row in rows_of(tmp_path)] == [False] * 4
    printed = capsys.readouterr().out
    assert "in 4 of 4 runs" in printed
    assert "the guarantee is about a modelled target" in printed


def test_a_released_certificate_reads_as_text_and_its_counterexample_still_lapses():
    text = certificate_text(content(CERTIFICATE / "certificate.json"))
    assert "Definition 2 at T_M = 8 h (28800 s): refuted" in text
    summary = simulate(load_scenario(CERTIFICATE / "counterexample.yaml", {"duration": 120}))
    assert (summary["lapses"][0]["start"], summary["guaranteed"]) == (0.0, False)


def test_todays_certificate_keeps_the_released_keys_and_this_verdict(tmp_path):
    flags = ["--measurement-interval", "8 h", "--states", "10", "--out", str(tmp_path)]
    assert main(["certify", "stationkeeping", "--set", "filter.escape=off", *flags]) == 1
    old, new = content(CERTIFICATE / "certificate.json"), content(tmp_path / "certificate.json")
    assert set(key_paths(old)) <= set(key_paths(new))
    assert new["q_4"] == pytest.approx(old["q_4"], rel=1e-14)  # BLAS sums differ by processor.
    assert new["empty_set_interval"] == old["empty_set_interval"]
