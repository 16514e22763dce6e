from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

from rit_cbf.version import __version__
from rit_cbf_recording.versions import versions

SOURCES = Path(__file__).parents[2] / "ros2_ws/src"


def test_every_ros_package_states_the_release():
    """colcon needs a literal in each package.xml."""
    stated = {
        package.name: ElementTree.parse(package / "package.xml").findtext("version")
        for package in SOURCES.iterdir()
    }
    assert "rit_cbf_msgs" in stated
    assert stated == dict.fromkeys(stated, __version__)


def test_the_distribution_and_the_run_folders_name_the_release():
    assert metadata.version("rit-cbf") == versions()["rit-cbf"] == __version__
