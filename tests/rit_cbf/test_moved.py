import importlib

import pytest

from rit_cbf.moved import MOVES


@pytest.mark.parametrize(("old", "new"), MOVES.items())
def test_a_released_path_gives_the_moved_module_itself(old, new):
    assert importlib.import_module(old) is importlib.import_module(new)


def test_the_released_paths_of_the_tools_still_work():
    from rit_cbf_recording.run_folder import reader
    from rit_cbf_tools.graph.description import CONTROLLER
    from rit_cbf_tools.run_folder import read_run
    from rit_cbf_tools.run_folder.reader import Run

    assert (read_run, Run) == (reader.read_run, reader.Run)
    assert CONTROLLER.module == "rit_cbf_control.main"


def test_a_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("rit_cbf_tools.report.nothing")
