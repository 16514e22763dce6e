"""launch_testing: hil.launch.py flies the example testbed.

launch_test tests/launch_files/test_hil.py
"""

import os
import sys
import unittest
from contextlib import ExitStack
from pathlib import Path

import pytest

# Not `launch`: from the top of the repository, that is our own folder.
pytest.importorskip("launch_ros", reason="needs ROS 2's launch tools, which PyPI lacks")

import launch_testing
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription

from rit_cbf_control.graph.domain import on_loopback, private_domain

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "testbed"
PATIENCE = 180.0
"""Seconds after which a test counts as hung. launch_testing would allow a start only 15."""
# A crowded machine is late with fixes and reports as well as with commands.
SLACK = "timers.input_delay=1 timers.measurement_latency=1 timers.report_timeout=1"


@pytest.mark.launch_test
@launch_testing.ready_to_test_action_timeout(PATIENCE)
def generate_test_description():
    held = ExitStack()
    os.environ.update(on_loopback({}, held.enter_context(private_domain())))
    file = get_package_share_path("rit_cbf_control") / "launch" / "hil.launch.py"
    arguments = {"scenario": str(EXAMPLE / "table.yaml"), "set": SLACK}
    controller = IncludeLaunchDescription(str(file), launch_arguments=arguments.items())
    table = ExecuteProcess(
        cmd=[sys.executable, str(EXAMPLE / "table.py"), "--ros-args", "-p", "duration:=10"],
        output="screen",
    )
    description = LaunchDescription([controller, table, launch_testing.actions.ReadyToTest()])
    return description, {"table": table, "held": held}


class TestTable(unittest.TestCase):
    def test_the_puck_is_flown_towards_its_berth(self, proc_info, proc_output, table):
        proc_info.assertWaitForShutdown(table, timeout=PATIENCE)
        text = b"".join(event.text for event in proc_output[table]).decode()
        assert float(text.partition(" m from the berth")[0].rpartition(" ")[2]) < 2.0


@launch_testing.post_shutdown_test()
class TestEnd(unittest.TestCase):
    def test_nothing_was_touched_and_the_controller_stopped_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
