import csv
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orbit_sim.verdict import Approach, Truth, Verdict
from rit_cbf.events import (
    Action,
    BodyFix,
    Decision,
    Estimate,
    Execution,
    Lapse,
    Measurement,
    Order,
    Proposal,
    Reason,
    Status,
)
from rit_cbf.model.timers import FOREVER, SECOND
from rit_cbf.scenario import load_scenario, parse_scenario
from rit_cbf_recording.run_folder import (
    RunFolderError,
    RunWriter,
    exit_status,
    prepare_folder,
    read_run,
    verdict_text,
)

FROZEN = Path(__file__).parents[1] / "samples" / "run_format_1"
STATE = np.array([7e6 + 1 / 3, 0.0, 0.0, 0.0, 7500.1, 0.0])
SAFE = Verdict(
    True, True, 6.0, 0.0, 1.0, 0.0, (Approach("behind", 2.0, 3.0, "m", -2.0),), 0, 0.0, None
)


@pytest.fixture
def scenario():
    return load_scenario(FROZEN / "scenario.yaml", {"duration": 6})


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "run")


def decision(second, **changes):
    time = second * SECOND
    estimate, margins = Estimate(time, STATE, 1.0, 0.1), np.ones(1)
    fields = Status.CERTIFIED, Action.COAST, None, np.zeros(3), estimate, margins, "", (), ()
    return replace(Decision(time, time, *fields, 0, 0, 0.0), **changes)


def record(scenario, verdict, folder=None, error=0.0, seconds=(0, 3, 6), **changes):
    writer = RunWriter(scenario, folder)
    for second in seconds:
        truth = Truth(second * SECOND, STATE + np.eye(6)[1] * error) if verdict else None
        writer.sample(decision(second, **changes), truth, 1e-3)
    return writer.finish(verdict)


@pytest.mark.parametrize(
    ("until", "cell", "keys", "words"),
    [
        (9 * SECOND, 9.0, (9.0, False), "reaches to 9 s"),
        (FOREVER, math.inf, (None, True), "ends in a hold that can go on"),
    ],
)
def test_the_reach_of_the_escapes_is_kept_unless_the_truth_denies_it(
    scenario, tmp_path, until, cell, keys, words
):
    scenario = scenario.with_overrides({"filter.escape": "auto"})
    summary = record(scenario, SAFE, tmp_path, assured=True, assured_until=until)
    assert read_run(tmp_path).trajectory["assured_until"].tolist() == [cell] * 3
    assert (summary["assured_until"], summary["assured_forever"]) == keys
    assert words in verdict_text(summary)
    denied = record(scenario, SAFE, error=2.0, assured=True, assured_until=until)
    assert "last escape" not in verdict_text(denied)


def test_a_folder_of_format_1_stays_readable():
    run = read_run(FROZEN)
    assert run.trajectory["t"].tolist() == [0, 3, 6, 9, 12]
    assert run.trajectory["rx"][0] == 6977992.6
    assert run.commands["status"].tolist() == ["certified"]
    assert run.measurements["next_t"].tolist() == [120]
    assert parse_scenario(run.scenario_text).mission.constraint_names == ("behind",)
    assert verdict_text(run.summary).startswith("rendezvous: safe and guaranteed")


def test_a_new_run_has_every_key_and_column_of_format_1(scenario, tmp_path):
    record(scenario, SAFE, tmp_path)
    old, new = read_run(FROZEN), read_run(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in FROZEN.iterdir()}
    assert old.summary.keys() <= new.summary.keys()
    for name in "trajectory", "commands", "measurements":
        columns = list(getattr(old, name))
        assert list(getattr(new, name))[: len(columns)] == columns
    assert new.trajectory["rx"][0] == STATE[0]


def test_guaranteed_but_unsafe_is_a_false_guarantee(scenario):
    summary = record(scenario, replace(SAFE, safe=False))
    assert (summary["false_guarantee"], exit_status(summary)) == (True, 1)
    assert "FALSE GUARANTEE" in verdict_text(summary)


@pytest.mark.parametrize(
    ("error", "status", "left", "false"),
    [
        (1.0, Status.CERTIFIED, False, False),
        (1.0 + 1e-12, Status.CERTIFIED, True, True),
        (math.nan, Status.CERTIFIED, True, True),
        (2.0, Status.UNCERTIFIED, True, False),
    ],
)
def test_leaving_a_certified_tube_is_a_false_guarantee(scenario, error, status, left, false):
    summary = record(scenario, SAFE, error=error, status=status)
    assert (summary["left_tube"], summary["false_guarantee"]) == (left, false)
    assert (summary["guaranteed"], exit_status(summary)) == (not left, int(left))


def test_a_sample_with_no_decision_is_not_guaranteed(scenario):
    summary = record(scenario, SAFE, seconds=(3, 6))
    assert (summary["guaranteed"], summary["complete"]) == (False, False)
    assert not record(scenario, None, seconds=())["guaranteed"]


def test_a_testbed_has_no_truth_and_its_json_is_strict(scenario, tmp_path):
    summary = record(scenario, None, tmp_path, margins=np.array([math.inf]))
    text = (tmp_path / "summary.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == summary
    assert (summary["safe"], summary["left_tube"], summary["guaranteed"]) == (None, None, True)
    assert np.isnan(read_run(tmp_path).trajectory["rx"]).all()
    assert "not judged" in verdict_text(summary)


def test_a_lapse_has_a_start_and_an_end_and_voids_the_run(scenario):
    writer, lapse = RunWriter(scenario, None), Lapse(0, Reason.MEASUREMENT_OVERDUE, "due at 0 s")
    for second, lapses in (0, (lapse,)), (3, (lapse,)), (6, ()):
        status = Status.UNCERTIFIED if lapses else Status.CERTIFIED
        writer.sample(decision(second, lapses=lapses, status=status), None, 1e-3)
    summary = writer.finish(SAFE)
    assert summary["lapses"] == [
        {"start": 0, "end": 6, "reason": "measurement_overdue", "detail": "due at 0 s"}
    ]
    assert "safe but NOT guaranteed" in verdict_text(summary)


def test_long_lists_are_cut_but_counted_and_times_are_within_a_percent(scenario):
    writer = RunWriter(scenario, None)
    for step in range(1, 1001):
        lapses = (Lapse(step, Reason.NO_SAFE_COMMAND, ""),)
        writer.sample(decision(step, lapses=lapses, warnings=("odd",)), None, step * 1e-5)
    summary = writer.finish(None)
    assert (summary["lapse_count"], len(summary["lapses"])) == (1000, 200)
    assert (summary["warning_count"], len(summary["warnings"])) == (1000, 200)
    times = {"median": 5e-3, "p99": 9.9e-3, "worst": 1e-2}
    assert summary["decision_times"] == pytest.approx(times, rel=0.01)


@pytest.mark.parametrize("text", ["=1+1", " =1+1", "@a", "'b", 'a,"b";\nc', "-2", "größe"])
def test_text_stays_text_in_a_spreadsheet_and_reads_back(scenario, tmp_path, text):
    writer = RunWriter(scenario, tmp_path)
    writer.measurement(Measurement(0, STATE, 1.0, 1.0, SECOND, text))
    writer.finish(None)
    with (tmp_path / "measurements.csv").open(newline="", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["frame"].lstrip()[0] not in "=+-@"
    assert read_run(tmp_path).measurements["frame"].tolist() == [text]


def test_many_zones_do_not_widen_the_trajectory(scenario, tmp_path):
    zones = [{"name": f"zone_{k}", "kind": "keep_out_sphere", "radius": 1} for k in range(100)]
    crowded = scenario.with_overrides({"constraints": zones})
    summary = record(crowded, None, tmp_path, margins=np.abs(np.arange(100) - 40.0) + 5)
    trajectory = read_run(tmp_path).trajectory
    assert len(trajectory) < 30
    assert (trajectory["nearest"][0], trajectory["least_margin"][0]) == ("zone_40", 5)
    assert len(summary["margins"]) == 100


def test_a_killed_run_reads_as_incomplete_without_its_cut_row(scenario, tmp_path):
    writer = RunWriter(scenario, tmp_path / "live")
    for second in 0, 3:
        writer.sample(decision(second), None, 1e-3)
    writer.flush()
    killed = shutil.copytree(tmp_path / "live", tmp_path / "killed")
    writer.finish(None)
    (killed / "trajectory.csv").write_bytes((killed / "trajectory.csv").read_bytes()[:-2])
    run = read_run(killed)
    assert (run.summary["complete"], run.summary["guaranteed"]) == (False, False)
    assert run.trajectory["t"].tolist() == [0]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format_version": 1', '"format_version": 2', "format_version 2"),
        ("summary.json", "{", "", "not JSON"),
        ("trajectory.csv", "6977992.6", "far", r"trajectory\.csv, line 2: 'far'"),
        ("commands.csv", ",", ";", "comma-separated"),
    ],
)
def test_a_damaged_file_is_named(copy, name, old, new, message):
    (copy / name).write_text((copy / name).read_text().replace(old, new))
    with pytest.raises(RunFolderError, match=message):
        read_run(copy)


def test_a_run_is_not_overwritten_unasked(scenario, copy):
    with pytest.raises(RunFolderError, match="--force"):
        prepare_folder(copy, "any")
    with pytest.raises(RunFolderError, match="exists"):
        RunWriter(scenario, copy)
    assert read_run(copy).summary == read_run(FROZEN).summary


def test_force_removes_only_the_runs_own_files(copy):
    (copy / "notes.txt").write_text("mine")
    (copy / "bag").mkdir()
    (copy / "bag" / "metadata.yaml").touch()
    assert [path.name for path in prepare_folder(copy, "any", force=True).iterdir()] == [
        "notes.txt"
    ]


def test_force_spares_a_scenario_in_a_folder_that_is_no_run(tmp_path):
    (tmp_path / "scenario.yaml").write_text("mine")
    with pytest.raises(RunFolderError, match="not a run folder"):
        prepare_folder(tmp_path, "any", force=True)
    assert (tmp_path / "scenario.yaml").read_text() == "mine"


def test_the_default_folder_is_fresh_and_under_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [prepare_folder(None, "../my run") for _ in range(2)]
    assert folders == [Path("runs/my_run-001"), Path("runs/my_run-002")]


def fields(event):
    return type(event), {key: repr(np.array(value).tolist()) for key, value in vars(event).items()}


def test_every_input_and_real_body_reads_back_to_the_bit_and_in_order(scenario, tmp_path):
    draw = np.random.default_rng(0).normal
    late = 300 * 86400 * SECOND + 1
    report = Execution(1, 0, np.ones(3))
    inputs = [
        [Measurement(0, draw(size=6), 1.0, 0.1, SECOND), Order(1, law="=a,b", abort=True)],
        [],
        [
            BodyFix(7, "-zone", draw(size=6), draw(), math.nan, late),
            Measurement(late, draw(size=6), 1.0, 0.1, late + 2, shape=draw(size=(6, 6))),
            Order(8, goal=tuple(draw(size=3).tolist()), law=""),
            report,
            Proposal(9, draw(size=3)),
            BodyFix(9, "target", draw(size=6), 1.0, 2.0, 10),
        ],
    ]
    bodies = draw(size=(2, 3, 6))
    writer = RunWriter(scenario, tmp_path)
    for index, events in enumerate(inputs):
        for event in events:
            writer.event(event)
        real = {"target": bodies[0, index], "-zone": bodies[1, index]}
        writer.sample(decision(3 * index), Truth(3 * index * SECOND, STATE, real), 1e-3)
    writer.finish(SAFE)
    run = read_run(tmp_path)
    for index, rest in enumerate([run.fixes[:1], [], [run.fixes[1], report]]):
        assert list(map(fields, run.inputs(index, rest))) == list(map(fields, inputs[index]))
    assert np.array_equal([run.bodies["target"], run.bodies["-zone"]], bodies)
    assert not list(prepare_folder(tmp_path, "any", force=True).iterdir())


def test_a_damaged_body_fix_is_named(scenario, tmp_path):
    writer = RunWriter(scenario, tmp_path)
    writer.event(BodyFix(SECOND, "target", STATE, 2.0, 2.0, 3 * SECOND))
    writer.finish(None)
    table = tmp_path / "body_fixes.csv"
    table.write_text(table.read_text().replace("\n1.0,", "\nsoon,"))
    with pytest.raises(RunFolderError, match=r"body_fixes\.csv, line 2: 'soon' is not a time"):
        read_run(tmp_path)


@pytest.mark.parametrize(("real", "error", "left"), [(0, 0.5, 0), (1, 0.5, 0), (1, 1.5, 1)])
def test_a_relative_tube_is_held_against_the_truth_less_the_target(scenario, real, error, left):
    scenario = scenario.with_overrides({"station.relative": True})
    target = scenario.body_states["target"] + 900.0 * real
    offset = np.array([10.0, 20.0, 30.0, 0.0, 0.0, 0.0])
    truth = Truth(0, target + offset + error * np.eye(6)[0], {"target": target} if real else {})
    writer = RunWriter(scenario, None)
    writer.sample(decision(0, estimate=Estimate(0, offset, 1.0, 0.1)), truth, 1e-3)
    summary = writer.finish(SAFE)
    assert (summary["left_tube"], summary["peak_tube_share"]) == (left, pytest.approx(error))


def test_a_broken_premise_voids_the_guarantee_without_making_it_false(scenario):
    summary = record(scenario, replace(SAFE, safe=False, broken_premise="the zone strayed"))
    assert (summary["guaranteed"], summary["false_guarantee"]) == (False, False)
    assert "the zone strayed" in verdict_text(summary)


def test_a_guarantee_about_a_modelled_target_says_so(scenario):
    assert "the guarantee is about a modelled target" in verdict_text(record(scenario, SAFE))


@pytest.mark.parametrize(
    ("along_track", "distance", "reached", "words"),
    [
        ((-200, -200, -101), 1.0, True, "reached, within 1 m"),
        ((-200, -200, -130), 30.0, False, "ended 30 m from it, and the tolerance is 2 m"),
        ((-200, -150, -100), 0.0, False, "an earlier goal was not met"),
    ],
)
def test_each_goal_is_judged_about_the_real_target(scenario, along_track, distance, reached, words):
    scenario = scenario.with_overrides({"guidance.goal": [0, -200, 0], "guidance.tolerance": 2})
    target = np.array([0.0, 7e6, 0.0, 0.0, 0.0, 7500.0])
    writer = RunWriter(scenario, None)
    writer.event(Order(6 * SECOND, goal=(0.0, -100.0, 0.0)))
    for second, along in zip((0, 3, 6), along_track, strict=True):
        truth = Truth(second * SECOND, target + along * np.eye(6)[2], {"target": target})
        writer.sample(decision(second, estimate=None), truth, 1e-3)
    summary = writer.finish(SAFE)
    assert (summary["goal_distance"], summary["goal_reached"]) == (distance, reached)
    assert words in verdict_text(summary)
    assert exit_status(summary) == 0


def test_with_no_goal_there_is_none_to_miss(scenario):
    summary = record(scenario.with_overrides({"guidance.goal": None}), SAFE)
    assert (summary["goal_distance"], summary["goal_reached"]) == (None, None)


def with_first_id(folder, cell):
    path = folder / "commands.csv"
    rows = list(csv.reader(path.read_text().splitlines()))
    rows[1][rows[0].index("id")] = cell
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder


@pytest.mark.parametrize(("cell", "value"), [(str(2**62 + 1), 2**62 + 1), ("7.0", 7)])
def test_a_commands_id_keeps_every_digit(copy, cell, value):
    assert read_run(with_first_id(copy, cell)).commands["id"].tolist()[0] == value


@pytest.mark.parametrize("cell", ["1.5", "nan", "inf", "x", "", str(2**63), "1e999999999"])
def test_an_id_that_is_no_whole_number_is_refused(copy, cell):
    with pytest.raises(RunFolderError, match=r"line 2: .* is not a command's id"):
        read_run(with_first_id(copy, cell))
