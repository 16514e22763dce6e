"""`rit-cbf replay` on a run folder that has no bag."""

import json

import pytest

from ros_flights import TABLE, faults, simulated


@pytest.fixture
def run(tmp_path):
    return simulated(tmp_path / "run", TABLE, "duration=5")


def change_cell(path, line, column, change):
    lines = [row.split(",") for row in path.read_text().splitlines()]
    lines[line][column] = change(lines[line][column])
    path.write_text("".join(",".join(row) + "\n" for row in lines))


def keep_lines(path, count):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:count]))


@pytest.mark.parametrize(
    ("scenario", "duration"), [("rendezvous", 400), ("stationkeeping", 7200), (TABLE, 5)]
)
def test_a_simulation_is_identical(tmp_path, replay, scenario, duration):
    status, text = replay(simulated(tmp_path / "run", scenario, f"duration={duration}"))
    assert status == 0
    assert ": identical\n" in text


def test_faults_and_delays_are_repeated(tmp_path, replay):
    kinds = "measurement_out_of_order measurement_nan command_lost command_refused guidance_nan"
    injected = faults(*({"kind": kind, "time": n + 1} for n, kind in enumerate(kinds.split())))
    sets = "duration=7", "plant.delivery_delay=0.2", injected
    assert replay(simulated(tmp_path / "run", TABLE, *sets))[0] == 0


def test_the_body_fixes_come_from_their_table(tmp_path, replay):
    tracked = "tracking=[{body: target, interval: 1, position_limit: 0.01, velocity_limit: 0.01}]"
    dropped = faults({"kind": "body_fix_dropped", "time": 3})
    run = simulated(tmp_path / "run", TABLE, "duration=5", tracked, dropped)
    assert replay(run)[0] == 0
    change_cell(run / "body_fixes.csv", 2, 1, lambda cell: repr(float(cell) + 1e-3))
    assert "DIFFERENT, first at t = 1 s" in replay(run)[1]


def test_the_fixes_come_from_the_table_and_not_from_a_new_simulation(run, replay):
    change_cell(run / "measurements.csv", 3, 2, lambda cell: repr(float(cell) + 1e-4))
    status, text = replay(run)
    assert status == 1
    assert "DIFFERENT, first at t = 2 s" in text


def test_a_changed_command_is_found(run, replay):
    change_cell(run / "commands.csv", 11, 1, lambda cell: repr(float(cell) * 1.001))
    status, text = replay(run)
    assert status == 1
    assert "DIFFERENT, first at t = 1 s" in text


def test_a_difference_from_an_earlier_release_names_both(run, replay):
    summary = json.loads((run / "summary.json").read_text())
    today, summary["versions"]["rit-cbf"] = summary["versions"]["rit-cbf"], "0.0.7"
    change_cell(run / "commands.csv", 11, 1, lambda cell: repr(float(cell) * 1.001))
    assert "flown by" not in replay(run)[1]
    (run / "summary.json").write_text(json.dumps(summary))
    assert f"flown by rit-cbf 0.0.7; replayed by rit-cbf {today}" in replay(run)[1]


def test_other_settings_can_be_asked_about(run, replay):
    status, text = replay(run, "--guidance", "none")
    assert status == 1
    assert "replayed          no command" in text


@pytest.mark.parametrize("table", ["commands.csv", "measurements.csv", "trajectory.csv"])
def test_a_short_table_is_identical_only_in_a_run_that_was_killed(run, replay, table):
    keep_lines(run / table, 4)
    assert replay(run)[0] == 1
    summary = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps(summary | {"complete": False}))
    status, text = replay(run)
    assert status == 0
    assert "the run is not complete" in text


def test_a_folder_with_no_decision_is_an_error(run, replay, tmp_path):
    keep_lines(run / "trajectory.csv", 1)
    for path, words in (run, "holds no decision"), (tmp_path, "not a bag"), (run / "x", "no such"):
        status, text = replay(path)
        assert status == 2
        assert words in text
