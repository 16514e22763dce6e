"""Odometry, services and parameters, on the controller's process over real DDS."""

import signal

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rit_cbf.events import Measurement, Order
from rit_cbf_control.graph.description import BAG_RECORDERS, CONTROLLER
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import supervise
from rit_cbf_control.playback.graph import replay_graph
from rit_cbf_recording.bags.flights import read_recording
from rit_cbf_ros import decode, topics
from rit_cbf_tools.cli import main
from rit_cbf_tools.workspace import ensure_messages
from ros_flights import NEEDS_ROS, TABLE, Run, faults, rows

pytestmark = [*NEEDS_ROS, pytest.mark.slow]
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")
srv = pytest.importorskip("rit_cbf_msgs.srv")

from rcl_interfaces.srv import DescribeParameters, ListParameters  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from rit_cbf_control.markers import quaternion  # noqa: E402


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with ros_bench.Bench(tmp_path, monkeypatch) as opened:
        yield opened


def goal(*values):
    return ros_bench.encode.point(np.array(values))


def test_a_spinning_puck_is_flown_on_odometry_and_orders_and_replays(bench, tmp_path, capfd):
    bench.connect(Trigger, "abort")
    bench.connect(srv.SetGoal, "set_goal")
    bench.connect(srv.SetGuidance, "set_guidance")
    bench.connect(ListParameters, "controller/list_parameters")
    bench.connect(DescribeParameters, "controller/describe_parameters")
    flight = ros_bench.HandClock(bench, "timers.input_delay=0.2")
    shared = {"scenario": str(TABLE), "use_sim_time": True}
    recorder = bench.start(BAG_RECORDERS[0], out=str(tmp_path), peers=["controller"], **shared)
    flight.start(CONTROLLER, peers=["bag_recorder"], incarnations=77)
    assert "no flight" in bench.call("abort").message
    flight.count_down()

    def as_odometry(events):
        state, turn = flight.plant.truth().state, Rotation.from_euler("z", flight.time / 3e8)
        seen = np.array([*state[:3], *turn.inv().apply(state[3:].copy())])
        message = flight.encoder.odometry(flight.time, seen, "puck")
        message.pose.pose.orientation = quaternion(turn.as_matrix())
        message.pose.covariance = message.twist.covariance = 1e-7 * np.eye(6).ravel()
        bench.publishers[topics.NAVIGATION].publish(message)
        return [event for event in events if not isinstance(event, Measurement)]

    def asked(until):
        return flight.fly(until, tamper=as_odometry)[-1].nominal

    assert asked(1.5)[0] > -0.1
    assert not bench.call("set_goal", goal=goal(np.nan, 0, 0)).success
    assert not bench.call("set_guidance", law="own.py:Law").success
    assert bench.call("set_goal", goal=goal(-1.3, 0.15, 0)).success
    assert asked(1.7)[0] < -0.1
    assert bench.call("abort").success
    assert not asked(2.2).any()
    assert bench.call("set_guidance", law="hostile").success
    assert asked(3.2).any()

    assert flight.plant.verdict().safe
    assert all(decision.guaranteed for decision in flight.decisions[1:])
    for decision in flight.decisions[1:]:
        error = flight.truths[decision.time] - decision.estimate.state
        assert np.linalg.norm(error[3:]) <= decision.estimate.velocity_bound
    (said,) = (text for decision in flight.decisions for text in decision.warnings)
    assert "6 sigmas" in said
    assert "at most 1.5e-07" in said

    names = bench.call("controller/list_parameters").result.names
    described = bench.call("controller/describe_parameters", names=names)
    assert "use_sim_time" in names
    assert all(descriptor.read_only for descriptor in described.descriptors)

    recorder.process.send_signal(signal.SIGTERM)
    assert recorder.finish() == 0
    (life,) = read_recording(tmp_path).lives
    orders = [event for step in life.steps for event in step.events if isinstance(event, Order)]
    assert (len(orders), life.incarnation) == (3, 77)
    assert main(["replay", str(tmp_path)]) == 0
    with private_domain() as domain:
        environment = on_loopback(ensure_messages(), domain)
        assert supervise(replay_graph([str(tmp_path)], tmp_path), environment).status == 0
    assert capfd.readouterr().out.count(": identical\n") == 2


def test_an_order_in_a_simulated_flight_reaches_the_run_folder(bench, tmp_path):
    bench.connect(Trigger, "abort")
    bench.listen(topics.STATUS)
    pause = faults({"kind": "clock_pauses", "time": 0.5, "duration": 2})
    with Run(
        tmp_path / "run", TABLE, "duration=1 d", pause, flags=["--domain", bench.domain]
    ) as run:
        bench.next(topics.STATUS)
        assert bench.call("abort").success
        later = bench.next(topics.STATUS, lambda m: not decode.vector(m.nominal).any())
        run.wait_for_rows(later.sequence + 5)
        run.process.send_signal(signal.SIGINT)
        assert run.finish() == 1
    assert "rit-cbf run: interrupted" in run.output
    assert [row["abort"] for row in rows(run.folder / "orders.csv")] == ["1"]
    (run.folder / "bag").rename(tmp_path / "bag")
    assert main(["replay", str(run.folder)]) == main(["replay", str(tmp_path / "bag")]) == 0
