import pytest

from bag_files import fly_into_bag
from rit_cbf_tools import cli
from ros_flights import NEEDS_ROS, Run

pytestmark = NEEDS_ROS


@pytest.mark.slow
def test_run_writes_the_page_that_its_bag_gives(tmp_path, words_of):
    folder = tmp_path / "run"
    with Run(folder, "rendezvous", "duration=60", "guidance.law=approach") as run:
        assert run.finish() == 0
    assert "Safe and guaranteed" in words_of(folder / "report.html")
    assert cli.main(["report", str(folder / "bag")]) == 0
    assert (folder / "bag/report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_a_testbeds_bag_with_no_truth_has_its_figures(tmp_path, words_of):
    bag = fly_into_bag(tmp_path / "bag", truth=False)
    assert cli.main(["report", str(bag)]) == 0
    words = words_of(bag / "report.html")
    assert "Safety not judged (no truth), guaranteed" in words
    assert "A run with no truth shows only that bound" in words
