"""A flight starts and ends whatever DDS counts, loses or hangs in, and onlookers see no probe."""

import pytest

from rit_cbf_control.graph.description import CONTROLLER, PLANT
from rit_cbf_ros import probes, topics
from ros_flights import NEEDS_ROS, TABLE

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")

FLIGHT = {"scenario": str(TABLE), "set": ["duration=1"], "clock": "lockstep"}

# Counts that stay at zero, and a first endpoint of a topic that nobody ever hears of.
FAULTY_DDS = """
import rclpy.node, rclpy.publisher, rclpy.subscription
rclpy.publisher.Publisher.get_subscription_count = lambda self: 0
rclpy.subscription.Subscription.get_publisher_count = lambda self: 0

def lose_first(method, lost):
    create = getattr(rclpy.node.Node, method)
    def faulty(self, kind, topic, *arguments, **options):
        if topic not in lost:
            return create(self, kind, topic, *arguments, **options)
        lost.remove(topic)
        endpoint = create(self, kind, "nowhere/" + topic, *arguments, **options)
        endpoint.__class__ = type("Lost", (type(endpoint),), {{"topic_name": "/" + topic}})
        return endpoint
    setattr(rclpy.node.Node, method, faulty)

lose_first("create_publisher", {publishers!r})
lose_first("create_subscription", {subscriptions!r})
"""

# As in Fast DDS, the call never returns and keeps the interpreter's lock.
HANGING = """
import ctypes, rclpy.node, rit_cbf_ros.process
rclpy.node.Node.destroy_node = lambda self: ctypes.PyDLL(None).sleep(3600)
rit_cbf_ros.process.TEARDOWN = 1
class Judging:
    role, destroy_node = "recorder", rclpy.node.Node.destroy_node
    def run(self):
        print("judged")
        return 4
raise SystemExit(rit_cbf_ros.process.run_node("__main__", "Judging"))
"""


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with ros_bench.Bench(tmp_path, monkeypatch) as opened:
        yield opened


@pytest.mark.slow
def test_stuck_counts_and_silent_endpoints_only_delay_the_flight(bench):
    """The bench looks on at `status` and `thrust`, so those are proved without probes."""
    bench.listen(topics.STATUS, topics.THRUST, topics.VERDICT, topics.PRESENCE)
    deaf = FAULTY_DDS.format(publishers=["status"], subscriptions=["measurement"])
    controller = bench.start(CONTROLLER, deaf, peers=["plant"], first=True, **FLIGHT)
    bench.next(topics.PRESENCE)  # No flight waits for an onlooker.
    mute = FAULTY_DDS.format(publishers=["tick", "origin"], subscriptions=["thrust"])
    plant = bench.start(PLANT, mute, **FLIGHT)
    heard = bench.heard
    bench.until(lambda: heard[topics.VERDICT] and len(heard[topics.THRUST]) > 10, "the flight")
    assert not any(map(probes.sender_of, heard[topics.STATUS] + heard[topics.THRUST]))
    assert all(status.guaranteed for status in heard[topics.STATUS])
    assert "/measurement has stayed silent" in controller.output
    assert "/tick has stayed silent" in plant.output


@pytest.mark.slow
def test_a_topic_that_never_connects_is_named(bench):
    deaf = FAULTY_DDS.format(publishers=[], subscriptions=["measurement"] * 100)
    hasty = "import rit_cbf_ros.node as node; node._REMINDER, node._START_TIMEOUT = 0.5, 1e9"
    controller = bench.start(CONTROLLER, deaf + hasty, peers=["plant"], **FLIGHT)
    bench.start(PLANT, **FLIGHT)
    bench.until(lambda: "for the plant on /measurement to connect" in controller.output, "the name")
    assert controller.process.poll() is None


def test_a_teardown_that_hangs_is_cut_short_with_the_true_status(bench, tmp_path):
    with ros_bench.Child(tmp_path / "log", "-c", HANGING, domain=bench.domain) as child:
        assert child.finish() == 4
    assert child.output == "judged\n"


def test_a_probe_is_known_in_its_serialised_form_too():
    from rclpy.serialization import serialize_message

    from rit_cbf_msgs.msg import Impulse, InputId, Tick

    sender, impulse = (
        probes.Sender("17-ab-3", 2),
        Impulse(status=probes.mark(probes.Sender("x", 1))),
    )
    assert probes.sender_of(impulse) is probes.sender_of(Tick()) is None
    impulse.header.frame_id = probes.mark(sender)
    for probe in impulse, Tick(inputs=[InputId(topic=probes.mark(sender))]):
        assert probes.sender_of(probe) == probes.sender_of(serialize_message(probe)) == sender
