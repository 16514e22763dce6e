"""A node in the test's own process, which plays the testbed against real node processes.

A publisher sends only to the subscriptions that it has discovered, which can take seconds longer
for one process than for another. A process learns of the bench's subscriptions in the order in
which they were made, so a message on the newest shows that it knows them all. The same holds for
publishers. Tests therefore make their endpoints first, and then wait for such a message.
"""

import json
import os
from collections import defaultdict
from contextlib import ExitStack
from unittest import mock

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from orbit_sim.plant import Plant
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import flag_overrides, load_scenario
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_ros.process import choose_dds_profile
from rit_cbf_tools.workspace import load_messages
from ros_flights import PATIENCE, TABLE, Child, wait_until

load_messages()

from rosgraph_msgs.msg import Clock  # noqa: E402

from rit_cbf_msgs.msg import Origin  # noqa: E402
from rit_cbf_ros import decode, encode, topics  # noqa: E402
from rit_cbf_ros.endpoints import message_type, qos  # noqa: E402

ORIGIN = 1_700_000_000 * SECOND + 123_456_789


class Bench(ExitStack):
    """Publishes and listens in a private domain. `heard` holds every message, by topic."""

    def __init__(self, folder, monkeypatch):
        super().__init__()
        self.folder = folder
        self.domain = self.enter_context(private_domain())
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            monkeypatch.delenv(name, raising=False)
        for name, value in on_loopback({"ROS_LOG_DIR": str(folder)}, self.domain).items():
            monkeypatch.setenv(name, value)
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.callback(context.shutdown)
        with mock.patch.dict(os.environ):  # The children choose their own.
            choose_dds_profile()
            self.node = rclpy.create_node("bench", context=context)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        self.heard, self.publishers, self._started = defaultdict(list), {}, 0
        self._clients = {}

    def listen(self, *wanted):
        for topic in wanted:
            kind, keep = message_type(topic), self.heard[topic].append
            self.node.create_subscription(kind, topic.name, lambda m, k=keep: k(m), qos(topic))

    def advertise(self, *wanted, best_effort=False):
        for topic in wanted:
            profile = qos(topic, best_effort=best_effort)
            self.publishers[topic] = self.node.create_publisher(
                message_type(topic), topic.name, profile
            )

    def start(self, program, prelude="", **parameters):
        """`prelude` is Python that runs in the node's process before it does."""
        words = [w for k, v in parameters.items() for w in ("-p", f"{k}:={json.dumps(v)}")]
        self._started += 1
        log = self.folder / f"{program.role}-{self._started}.log"
        script = f"{prelude}\nfrom {program.module} import main\nraise SystemExit(main())"
        how = ("-c", script) if prelude else ("-m", program.module)
        child = Child(log, *how, "--ros-args", *words, domain=self.domain)
        return self.enter_context(child)

    def connect(self, kind, name):
        """Make a client. A service drops its answer to one that it has not yet discovered."""
        self._clients[name] = self.node.create_client(kind, name)

    def call(self, name, **fields):
        """The answer of a service."""
        client = self._clients[name]
        self.until(client.service_is_ready, name)
        answer = client.call_async(client.srv_type.Request(**fields))
        self.until(answer.done, f"an answer from {name}")
        return answer.result()

    def spin(self):
        self._executor.spin_once(timeout_sec=0.02)

    def until(self, condition, what):
        return wait_until(condition, what, self.spin)

    def next(self, topic, condition=lambda message: True):
        """The first such message from now on."""
        known = len(self.heard[topic])
        return self.until(
            lambda: next(filter(condition, self.heard[topic][known:]), None), topic.name
        )


class HandClock:
    """Flies a `Plant` against the controller, on a /clock that waits for each decision."""

    def __init__(self, bench, *sets, scenario=TABLE):
        self.bench, self._source, self._sets = bench, str(scenario), [*sets, "seed=0"]
        self.scenario = load_scenario(self._source, flag_overrides(sets=self._sets))
        self.plant = Plant(self.scenario)
        self.period = self.scenario.mission.timers.sample_period
        self.encoder = encode.Encoder(self.scenario.mission, ORIGIN)
        self.commands = topics.command_topic(self.scenario.mission.actuator.impulsive)
        self.time = -self.period
        self.decisions, self.truths = [], {}
        bench.advertise(*topics.INPUTS, topics.NAVIGATION, topics.CLOCK, topics.ORIGIN)
        bench.listen(topics.STATUS, self.commands, topics.FLIGHT, topics.DIAGNOSTICS)
        self._announce()

    def start(self, program, **parameters):
        """Start a controller, and return when it is matched on every topic."""
        bench, node = self.bench, self.bench.node
        known = {message.instance for message in bench.heard[topics.PRESENCE]}
        if not known:
            bench.listen(topics.PRESENCE)
        child = bench.start(
            program, scenario=self._source, set=self._sets, use_sim_time=True, **parameters
        )
        bench.next(topics.PRESENCE, lambda m: m.role == program.role and m.instance not in known)
        bench.until(
            lambda: (
                all(node.count_subscribers(each.topic_name) for each in bench.publishers.values())
                and all(node.count_publishers(each.topic_name) for each in node.subscriptions)
            ),
            "the controller's topics",
        )
        # The origin goes from the bench's newest publisher to the controller's newest subscription.
        bench.next(topics.DIAGNOSTICS, lambda m: "origin" not in m.status[0].message)
        return child

    def send(self, event):
        topic, message = self.encoder.event(event)
        self.bench.publishers[topic].publish(message)
        self.bench.heard[topic].append(message)

    def show(self, time, until):
        """Hold the clock at a mission time. It is best effort, so it is repeated."""
        reading = Clock(clock=self.encoder.stamp(time))

        def idle():
            self.bench.publishers[topics.CLOCK].publish(reading)
            self.bench.spin()

        return wait_until(until, f"an answer to the clock at {time / SECOND} s", idle)

    def show_unanswered(self, time):
        """Put a reading into the queue of a controller that is too busy to answer.

        Best effort is never acknowledged, so the origin is repeated behind it, which is.
        """
        self.bench.publishers[topics.CLOCK].publish(Clock(clock=self.encoder.stamp(time)))
        self._announce()
        assert self.bench.publishers[topics.ORIGIN].wait_for_all_acked(Duration(seconds=PATIENCE))

    def count_down(self):
        """Show a time before the origin, by which the controller knows that it is the first."""
        self.show(-self.period, lambda: self.bench.heard[topics.FLIGHT])

    def decide(self, time):
        """Show this time, and return the status of its sample."""
        heard, stamp = self.bench.heard, ORIGIN + time
        known = len(heard[topics.STATUS])

        def answer():
            fresh = heard[topics.STATUS][known:]
            return next((m for m in fresh if decode.stamp(m.header.stamp) == stamp), None)

        status = self.show(time, answer)
        self.decisions += [decode.decision(m, ORIGIN) for m in heard[topics.STATUS][known:]]
        return status

    def fly(self, until, *, tamper=lambda events: events, decide=True):
        """Fly on to `until` seconds, and return the decisions on the way."""
        known = len(self.decisions)
        while self.time < round(until * SECOND):
            self.time += self.period
            for event in tamper(self.plant.advance(self.time)):
                self.send(event)
            self.truths[self.time] = self.plant.truth().state
            if decide and (status := self.decide(self.time)).has_command and not status.withheld:
                self.plant.submit(decode.command(self._command(status.command_id), ORIGIN))
        return self.decisions[known:]

    def _announce(self):
        self.bench.publishers[topics.ORIGIN].publish(Origin(stamp=encode.stamp(ORIGIN)))

    def _command(self, identity):
        sent = self.bench.heard[self.commands]
        return self.bench.until(
            lambda: next((m for m in sent if m.id == identity), None), "a command"
        )
