from rit_cbf_tools import cli
from ros_flights import NEEDS_ROS, Run

pytestmark = NEEDS_ROS


def test_run_writes_the_page_that_its_bag_gives(tmp_path, words_of):
    folder = tmp_path / "run"
    with Run(folder, "rendezvous", "duration=60", "guidance.law=approach") as run:
        assert run.finish() == 0
    assert "Safe and guaranteed" in words_of(folder / "report.html")
    assert cli.main(["report", str(folder / "bag")]) == 0
    assert (folder / "bag/report.html").read_bytes() == (folder / "report.html").read_bytes()
