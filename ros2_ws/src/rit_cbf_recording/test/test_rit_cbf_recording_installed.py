"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

from importlib.resources import files

from rit_cbf_recording.bags.definitions import definition
from rit_cbf_ros import topics


def test_a_bag_gets_its_definitions_and_a_report_its_style():
    assert "bool guaranteed" in definition(topics.STATUS.type_name)
    assert (files("rit_cbf_recording.report.render") / "page.css").read_text()
