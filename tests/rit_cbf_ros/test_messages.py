"""Plain objects survive the wire to the bit, and an inbox restores their order."""

import dataclasses
import itertools

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import BodyFix, Execution, Measurement, Order, Proposal
from rit_cbf.model.timers import FOREVER
from rit_cbf.scenario import load_scenario
from rit_cbf_ros import decode
from rit_cbf_ros.clock import Timeline, parse_origin
from rit_cbf_ros.inbox import Inbox, identify
from rit_cbf_ros.process import NodeError
from ros_flights import NEEDS_ROS

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")
serialization = pytest.importorskip("rclpy.serialization")

ORIGIN = ros_bench.ORIGIN
EVENTS = [
    Measurement(3, np.arange(6) / 7, 0.1, np.nan, 10**10 + 1, "other"),
    Measurement(3, np.arange(6) / 9, 0.1, 0.2, 10**10 + 1),
    Execution(5, 3, np.array([1e-300, -0.0, 1 / 3]), False, "late"),
    Proposal(-4, np.array([np.inf, 0.0, 1.0])),
]
SHAPE = np.random.default_rng(0).normal(size=(6, 6))  # Not symmetric, so that a transpose shows.
LOOKALIKES = [
    Measurement(3, np.arange(6) / 9, 0.1, 0.2, 10**10 + 1, shape=SHAPE),
    Measurement(3, np.arange(6) / 9, 0.1, 0.2, 10**10 + 1, shape=SHAPE.T),
    BodyFix(3, "target", np.arange(6) / 9, 0.1, 0.2, 10**10 + 1),
    BodyFix(3, "débris", np.arange(6) / 9, 0.1, 0.2, 10**10 + 1),
    Order(3),
    Order(3, goal=(0.0, 0.0, 0.0)),
    Order(3, goal=(0.1, -2.0, 1 / 3)),
    Order(3, law="none"),
    Order(3, abort=True),
]


def over_the_wire(message):
    return serialization.deserialize_message(
        serialization.serialize_message(message), type(message)
    )


def assert_same(left, right):
    np.testing.assert_equal(dataclasses.asdict(left), dataclasses.asdict(right))


@pytest.fixture(scope="module")
def encoder():
    return ros_bench.encode.Encoder(load_scenario("rendezvous").mission, ORIGIN)


@pytest.mark.parametrize("event", EVENTS + LOOKALIKES)
def test_an_input_keeps_its_value_and_its_id(encoder, event):
    topic, message = encoder.event(event)
    received = over_the_wire(message)
    assert_same(decode.event(topic.name, received, ORIGIN), event)
    assert identify(topic.name, received) == identify(topic.name, message)


def test_inputs_with_one_stamp_have_different_ids(encoder):
    names = {identify(topic.name, message) for topic, message in map(encoder.event, LOOKALIKES)}
    assert len(names) == len(LOOKALIKES)


def test_the_real_bodies_keep_their_states(encoder):
    bodies = {"target": SHAPE[0], "stage": SHAPE[1]}
    np.testing.assert_equal(decode.bodies(over_the_wire(encoder.bodies(3, bodies))), bodies)


@pytest.mark.parametrize("name", ["rendezvous", "stationkeeping"])
def test_a_decision_and_its_command_keep_their_values(name):
    scenario = load_scenario(name, {"guidance.law": "hostile"})
    controller, encoder = scenario.controller(), ros_bench.encode.Encoder(scenario.mission, ORIGIN)
    blind = scenario.controller().step(0)
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    decision = controller.step(0)
    endless = dataclasses.replace(decision, assured_until=FOREVER)
    for each in blind, decision, endless, dataclasses.replace(blind, advice=SHAPE[0, :3]):
        companions = encoder.assurance(each, 0, each.escape), encoder.outlook(each, 0)
        status = over_the_wire(encoder.status(each))
        assert_same(decode.decision(status, ORIGIN, *map(over_the_wire, companions)), each)
    assert decision.assured
    assert encoder.outlook(endless, 0).time_left == FOREVER == encoder.outlook(blind, 0).FOREVER
    sent = over_the_wire(encoder.command(decision.command))
    assert_same(decode.command(sent, ORIGIN), decision.command)


def test_every_order_of_arrival_gives_the_named_order(encoder):
    sent = [(topic.name, message) for topic, message in map(encoder.event, [*EVENTS, EVENTS[0]])]
    names = [identify(*each) for each in sent]
    for order in itertools.permutations(sent):
        inbox = Inbox()
        for each in order:
            assert inbox.take(names) is None
            inbox.add(*each)
        assert [item.id for item in inbox.take(names)] == names
        assert not inbox.take_all()


def test_an_origin_keeps_every_nanosecond():
    assert parse_origin("1700000000.123456789") == ORIGIN
    assert Timeline(ORIGIN, 10.0).mission_time(ORIGIN + 1) == 10
    for text in "soon", "-1", "nan", "3e9":
        with pytest.raises(NodeError, match="origin is"):
            parse_origin(text)
