"""The worked example flies in real time, in its own process, against the controller alone."""

import ast
import re
import signal
import sys

import pytest

from rit_cbf_control.graph.description import CONTROLLER
from rit_cbf_ros import topics
from ros_flights import NEEDS_ROS, TABLE, Child

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")

EXAMPLE = TABLE.with_suffix(".py")


def test_the_example_uses_only_rclpy_and_messages():
    imports = [node for node in ast.parse(EXAMPLE.read_text()).body if hasattr(node, "names")]
    packages = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports}
    assert packages - sys.stdlib_module_names == {
        "rclpy",
        "rit_cbf_msgs",
        "geometry_msgs",
        "std_msgs",
    }


def test_a_testbed_sees_the_controller_only_once_its_recorder_listens(tmp_path, monkeypatch):
    with ros_bench.Bench(tmp_path, monkeypatch) as bench:
        # The bench's own node stands for the recorder.
        bench.start(CONTROLLER, scenario=str(TABLE), peers=["bench"])
        bench.until(lambda: bench.node.count_publishers("markers"), "the controller")
        for _ in range(25):
            bench.spin()
        assert bench.node.count_subscribers("execution") == 0
        bench.listen(topics.MEASUREMENT)
        bench.until(lambda: bench.node.count_subscribers("execution"), "its subscriptions")


@pytest.mark.slow
def test_the_filter_steers_the_puck_around_the_post(tmp_path, monkeypatch):
    # A long input delay lets even a crowded machine get its commands through.
    slack = [f"timers.{key}=1" for key in ("input_delay", "measurement_latency", "report_timeout")]
    with ros_bench.Bench(tmp_path, monkeypatch) as bench:
        bench.listen(topics.STATUS, topics.FLIGHT, topics.DIAGNOSTICS)
        controller = bench.start(CONTROLLER, scenario=str(TABLE), set=slack)
        bench.next(topics.DIAGNOSTICS)  # The table waits for no onlooker.
        words = EXAMPLE, "--ros-args", "-p", "duration:=10"
        with Child(tmp_path / "table.log", *words, domain=bench.domain) as table:
            bench.until(lambda: table.process.poll() is not None, "the end of the flight")
            assert table.finish() == 0
        # With the testbed gone its fixes are overdue, and the controller says so.
        bench.next(
            topics.STATUS, lambda m: any(x.reason == "measurement_overdue" for x in m.lapses)
        )
        controller.process.send_signal(signal.SIGTERM)
        assert controller.finish() == 0

    clearance, distance, executed, _ = map(
        float, re.findall(r"[\d.]+", table.output.splitlines()[-1])
    )
    assert clearance > 0.0
    assert distance < 2.0
    assert executed > 0
    assert not bench.heard[topics.FLIGHT][0].restarted
    assert any(m.guaranteed and m.binding == "post" for m in bench.heard[topics.STATUS])
