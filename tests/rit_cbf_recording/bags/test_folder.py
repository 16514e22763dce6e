"""A testbed's recording can be replaced, and nothing else goes with it."""

import pytest

from rit_cbf_recording.bags.folder import prepare_recording
from rit_cbf_recording.bags.writer import BagWriter
from rit_cbf_recording.run_folder import RunFolderError


@pytest.fixture
def out(tmp_path):
    BagWriter(tmp_path / "bag").close()
    (tmp_path / "report.html").write_text("old")
    (tmp_path / "notes.txt").write_text("mine")
    return tmp_path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_only_force_replaces_a_recording(out):
    with pytest.raises(RunFolderError, match="force:=true"):
        prepare_recording(out, "table", force=False)
    assert prepare_recording(out, "table", force=True) == out
    assert names(out) == ["notes.txt"]


@pytest.mark.parametrize("foreign", ["bag/bag_0.mcap", "scenario.yaml"])
def test_a_file_of_the_users_that_is_in_the_way_saves_the_whole_folder(out, foreign):
    (out / foreign).write_text("mine")
    before = names(out)
    with pytest.raises(RunFolderError, match="not a run folder"):
        prepare_recording(out, "table", force=True)
    assert names(out) == before
    assert names(out / "bag") == ["bag_0.mcap", "metadata.yaml"]
