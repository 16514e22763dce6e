"""The order in which a node gets its messages."""

import time

import pytest

from rit_cbf_ros import topics
from ros_flights import NEEDS_ROS

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")

from rit_cbf_ros.endpoints import Endpoints, message_type  # noqa: E402
from rit_cbf_ros.pump import Pump  # noqa: E402


def test_a_reading_of_the_clock_does_not_overtake_a_fix(tmp_path, monkeypatch):
    """Both arrive while an earlier reading is being delivered."""
    heard = []

    def send(topic):
        bench.publishers[topic].publish(message_type(topic)())
        assert bench.publishers[topic].wait_for_all_acked()

    def on_clock(_):
        heard.append("clock")
        if len(heard) == 1:
            send(topics.MEASUREMENT)
            send(topics.CLOCK)

    with ros_bench.Bench(tmp_path, monkeypatch) as bench:
        endpoints = Endpoints(bench.node)
        endpoints.listen(topics.CLOCK, on_clock)
        endpoints.listen(topics.MEASUREMENT, lambda _: heard.append("fix"))
        bench.advertise(topics.CLOCK, topics.MEASUREMENT)
        pump = Pump(bench.node)
        bench.callback(pump.close)
        send(topics.CLOCK)
        pump.deliver()
    assert heard == ["clock", "clock", "fix"]


def test_a_wait_answers_an_urgent_service_and_leaves_the_others_to_the_chores(
    tmp_path, monkeypatch
):
    from std_srvs.srv import Trigger

    answered = []

    def call(name):
        def answer(request, response):
            answered.append(name)
            return response

        service = bench.node.create_service(Trigger, name, answer)
        client = bench.node.create_client(Trigger, name)
        assert client.wait_for_service(30.0)
        client.call_async(Trigger.Request())
        return service

    def until(name, turn):
        deadline = time.monotonic() + 30.0
        while name not in answered and time.monotonic() < deadline:
            turn()

    with ros_bench.Bench(tmp_path, monkeypatch) as bench:
        call("patient")
        pump = Pump(bench.node, [call("urgent")])
        bench.callback(pump.close)
        until("urgent", lambda: pump.deliver(1.0))
        pump.deliver(0.05)
        assert answered == ["urgent"]
        until("patient", pump.serve)
    assert answered == ["urgent", "patient"]
