"""The plant's process on someone else's clock, with the test as its controller."""

import numpy as np
import pytest

from orbit_sim.verdict import Verdict
from rit_cbf.events import Command, Status
from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario import load_scenario
from rit_cbf_control.graph.description import PLANT
from rit_cbf_ros import decode, topics
from ros_flights import NEEDS_ROS, TABLE, wait_until

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")


def test_a_late_command_is_refused_and_a_timely_one_is_executed(tmp_path, monkeypatch):
    with ros_bench.Bench(tmp_path, monkeypatch) as bench:
        bench.advertise(topics.THRUST, topics.CLOCK)
        bench.listen(topics.TRUTH, topics.EXECUTION, topics.VERDICT, topics.ORIGIN)
        settings = {"scenario": str(TABLE), "set": ["duration=1"], "peers": [""]}
        bench.start(PLANT, clock="external", time_scale=2, **settings)
        heard, thrust = bench.heard, bench.publishers[topics.THRUST]

        def show(reading, until):
            def idle():
                message = ros_bench.Clock(clock=ros_bench.encode.stamp(reading))
                bench.publishers[topics.CLOCK].publish(message)
                bench.spin()

            return wait_until(until, "the plant", idle)

        def matched():
            """The origin answers the clock, and the plant's newest endpoint is for commands."""
            return bench.node.count_subscribers(thrust.topic_name) and heard[topics.ORIGIN]

        origin = decode.stamp(show(ros_bench.ORIGIN, matched)[0].stamp)
        encoder = ros_bench.encode.Encoder(load_scenario(str(TABLE)).mission, origin)

        # At twice the speed this is 0.25 s: past the sample of 0.2 s, before that of 0.3 s.
        now = origin + nanoseconds(0.125)
        show(now, lambda: len(heard[topics.TRUTH]) == 3)
        for identity, time in enumerate([0.2, 0.3, 0.35]):
            command = Command(identity, nanoseconds(time), np.array([0.1, 0, 0]), Status.CERTIFIED)
            thrust.publish(encoder.command(command))
        assert thrust.wait_for_all_acked()
        show(
            origin + nanoseconds(0.5),
            lambda: heard[topics.VERDICT] and len(heard[topics.EXECUTION]) == 3,
        )

    reports = {report.id: report for report in heard[topics.EXECUTION]}
    assert [reports[identity].executed for identity in range(3)] == [False, True, False]
    assert "late" in reports[0].reason
    assert Verdict.from_json(heard[topics.VERDICT][0].details).delta_v == pytest.approx(0.01)
