import shutil
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run, tables
from rit_cbf_tools.cli import main

FROZEN = Path(__file__).parents[1] / "samples" / "run_format_1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "run")


def export(folder, *flags, name="out.oem"):
    assert main(["export", str(folder), "--out", str(folder / name), *flags]) == 0
    return ccsds_ndm.Oem.from_file(str(folder / name)).segments


def rows(folder, columns):
    trajectory = read_run(folder).trajectory
    return np.stack([trajectory[name] for name in columns], axis=1)


def replace_text(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("name", ["out.oem", "out.xml"])
@pytest.mark.parametrize(
    ("flags", "columns"), [((), tables.STATE), (["--estimate"], tables.ESTIMATE)]
)
def test_every_row_comes_back_and_an_impulse_ends_a_segment(folder, name, flags, columns):
    before, after = export(folder, *flags, name=name)
    states = 1000 * np.vstack((before.data.state_vector_numpy, after.data.state_vector_numpy))
    assert states == pytest.approx(rows(folder, columns), rel=1e-15)
    assert before.metadata.stop_time.startswith("2026-01-01T00:00:06.000")
    assert (after.metadata.ref_frame, after.metadata.time_system) == ("GCRF", "UTC")


def test_a_second_reader_finds_the_same_states(folder):
    reader = pytest.importorskip("brahe.ccsds").OEM
    export(folder)
    segments = reader.from_file(str(folder / "out.oem")).segments
    states = [[*each.position, *each.velocity] for segment in segments for each in segment.states]
    assert np.array(states) == pytest.approx(rows(folder, tables.STATE), rel=1e-15)


def test_an_exported_run_can_start_a_scenario(folder):
    export(folder)
    changes = {"chaser": {"oem": str(folder / "out.oem")}, "epoch": "2026-01-01T00:00:09Z"}
    scenario = load_scenario(folder / "scenario.yaml", changes, check_start=False)
    assert scenario.initial_state == pytest.approx(rows(folder, tables.STATE)[3], abs=1e-6)


def test_a_leap_second_is_counted(folder):
    replace_text(folder / "scenario.yaml", "2026-01-01T00:00:00", "2016-12-31T23:59:54")
    dates = [date[:19] for each in export(folder) for date in each.data.state_vector_epochs]
    assert dates[1:4] == ["2016-12-31T23:59:57", "2016-12-31T23:59:60", "2017-01-01T00:00:02"]


def test_a_file_is_replaced_only_by_force(folder):
    (folder / "trajectory.oem").write_text("mine")
    assert main(["export", str(folder)]) == 2
    assert (folder / "trajectory.oem").read_text() == "mine"
    assert main(["export", str(folder), "--force"]) == 0
    assert (folder / "trajectory.oem").read_text().startswith("CCSDS_OEM_VERS")


def test_a_relative_estimate_is_not_exported_as_one_about_the_earth(folder, capsys):
    other = load_scenario(folder / "scenario.yaml", {"station.relative": True}, check_start=False)
    (folder / "scenario.yaml").write_text(other.to_yaml())
    assert main(["export", str(folder), "--estimate"]) == 2
    assert "station.relative" in capsys.readouterr().err


def test_a_flight_about_another_body_is_refused(folder, capsys):
    other = load_scenario(folder / "scenario.yaml", {"dynamics.mu": 3.9e14}, check_start=False)
    (folder / "scenario.yaml").write_text(other.to_yaml())
    assert main(["export", str(folder)]) == 2
    assert "not about the Earth" in capsys.readouterr().err


def test_an_export_across_a_leap_second_can_start_a_scenario(folder):
    replace_text(folder / "scenario.yaml", "2026-01-01T00:00:00", "2016-12-31T23:59:54")
    export(folder)
    changes = {"chaser": {"oem": str(folder / "out.oem")}, "epoch": "2017-01-01T00:00:02Z"}
    scenario = load_scenario(folder / "scenario.yaml", changes, check_start=False)
    assert scenario.initial_state == pytest.approx(rows(folder, tables.STATE)[3], abs=1e-6)


@pytest.mark.parametrize("name", ["out.oem", "out.xml"])
@pytest.mark.parametrize(("given", "written"), [(" ", "UNKNOWN"), (" <ä=> ", "____")])
def test_any_name_can_be_exported(folder, name, given, written):
    named = load_scenario(folder / "scenario.yaml", {"name": given})
    (folder / "scenario.yaml").write_text(named.to_yaml(), encoding="utf-8")
    assert export(folder, name=name)[0].metadata.object_name == written
