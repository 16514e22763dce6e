"""The air table over real DDS on the wall clock, for half an hour of everything at once.

This process is the testbed. The simulator is its truth and its referee, and its fixes go out as
Odometry, stamped off the samples. Guidance asks for full thrust at a wall or at the post, anew at
every sample. Another process keeps a core busy, and the controller's is stopped now and then.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from orbit_sim import Plant
from rit_cbf import SECOND, Execution, Measurement, Proposal, load_scenario, nanoseconds, seconds
from rit_cbf.scenario import Scenario, flag_overrides
from rit_cbf_control.graph.description import CONTROLLER, Process, parameter_arguments
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import command_line
from rit_cbf_ros.process import choose_dds_profile
from rit_cbf_tools.workspace import ensure_messages, load_messages

load_messages()

import rclpy  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402

from rit_cbf_msgs.msg import Origin  # noqa: E402
from rit_cbf_ros import decode, encode, topics  # noqa: E402
from rit_cbf_ros.endpoints import message_type, qos  # noqa: E402

TABLE = Path(__file__).parents[1] / "examples/testbed/table.yaml"
STREAM = {"timers.min_measurement_interval": 0.1, "timers.measurement_interval": 0.11}
"""The simulator's fixes come as often as it can give them, at uneven times."""

ATTACK = 8 * SECOND
START_TIMEOUT = 120.0
BUSY = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"


class Testbed:
    """Flies the plant on the wall clock, and keeps what the controller says."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.plant = scenario, Plant(scenario.with_overrides(STREAM))
        self.statuses, self.assured, self.late = [], 0, 0
        self._encoder = encode.Encoder(scenario.mission, 0)
        self._random, self._aim = np.random.default_rng(scenario.seed), np.zeros(3)
        self._node, self._executor = rclpy.create_node("testbed"), SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._outputs = {
            topic: self._node.create_publisher(message_type(topic), topic.name, qos(topic))
            for topic in (topics.NAVIGATION, topics.EXECUTION, topics.GUIDANCE, topics.ORIGIN)
        }
        self._diagnostics = []
        for topic, callback in (
            (topics.THRUST, self._on_command),
            (topics.STATUS, self.statuses.append),
            (topics.OUTLOOK, self._on_outlook),
            (topics.DIAGNOSTICS, self._diagnostics.append),
        ):
            self._node.create_subscription(message_type(topic), topic.name, callback, qos(topic))

    def now(self) -> int:
        """Mission time."""
        return time.time_ns() - self._encoder.origin

    def wait_until(self, end: int) -> None:
        """Take messages in up to a mission time."""
        while (left := end - self.now()) > 0:
            self._executor.spin_once(timeout_sec=seconds(left))

    def connect(self, controller: subprocess.Popen) -> None:
        """Wait for the controller, and announce an origin that lies ahead."""
        end = time.monotonic() + START_TIMEOUT
        while not (
            self._diagnostics and all(self._node.count_subscribers(t.name) for t in self._outputs)
        ):
            if controller.poll() is not None or time.monotonic() > end:
                raise SystemExit("the controller did not start")
            self._executor.spin_once(timeout_sec=0.1)
        self._encoder = encode.Encoder(self.scenario.mission, time.time_ns() + 2 * SECOND)
        self._outputs[topics.ORIGIN].publish(Origin(stamp=self._encoder.stamp(0)))

    def sample(self, now: int) -> None:
        """Fly to this sample, and send the odometry, the reports and guidance's request."""
        for event in self.plant.advance(now):
            if isinstance(event, Measurement):
                odometry = self._encoder.odometry(event.time, event.state, event.frame)
                self._outputs[topics.NAVIGATION].publish(odometry)
            else:
                self._send(event)
        if now % ATTACK == 0:
            angle, reach = self._random.uniform(0.0, math.tau), self._random.choice([0.0, 3.0, 3.0])
            self._aim = reach * np.array([math.cos(angle), math.sin(angle), 0.0])
        way = self._aim - self.plant.truth().state[:3]
        way = way / np.linalg.norm(way) + [*0.2 * self._random.normal(size=2), 0.0]
        self._send(Proposal(now, self.scenario.mission.actuator.limit * way / np.linalg.norm(way)))

    def _send(self, event: Execution | Proposal) -> None:
        topic, message = self._encoder.event(event)
        self._outputs[topic].publish(message)

    def _on_command(self, message: object) -> None:
        command = decode.command(message, self._encoder.origin)
        if command.time > self.now():
            self.plant.submit(command)
        else:
            self.late += 1
            self._send(Execution(command.id, command.time, command.vector, False, "it came late"))

    def _on_outlook(self, message: object) -> None:
        self.assured += message.has_assured_until


@contextmanager
def child(command: list[str], **options: object) -> Iterator[subprocess.Popen]:
    """A process that ends with the block, even if it is stopped then."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.send_signal(signal.SIGCONT)


def fly(
    testbed: Testbed, controller: subprocess.Popen, every: float, longest: float
) -> list[float]:
    """Fly to the end, and return the length of each pause (s)."""
    random, period = (
        np.random.default_rng([testbed.scenario.seed, 1]),
        testbed.scenario.timers.sample_period,
    )
    signals, pauses, at = [], [], 0.0
    while longest and (at := at + every * random.uniform(0.5, 1.5)) + longest < seconds(
        testbed.plant.last_sample
    ):
        pauses.append(random.uniform(0.0, longest))
        signals += (nanoseconds(at), signal.SIGSTOP), (nanoseconds(at + pauses[-1]), signal.SIGCONT)
        at += pauses[-1]
    for now in range(0, testbed.plant.last_sample + 1, period):
        while signals and signals[0][0] < now:
            when, number = signals.pop(0)
            testbed.wait_until(when)
            controller.send_signal(number)
        testbed.wait_until(now)
        if controller.poll() is not None:
            raise SystemExit(
                f"the controller ended at {seconds(now):g} s, with status {controller.returncode}"
            )
        testbed.sample(now)
    testbed.wait_until(testbed.plant.last_sample + testbed.scenario.timers.input_delay)
    return pauses


def report(testbed: Testbed, pauses: list[float]) -> int:
    """Print the figures, and return the exit status."""
    verdict, statuses = testbed.plant.verdict(), testbed.statuses
    if not statuses:
        raise SystemExit("the controller made no decision")
    samples = testbed.plant.last_sample // testbed.scenario.timers.sample_period + 1
    starts = {
        (lapse.reason, decode.stamp(lapse.since)) for each in statuses for lapse in each.lapses
    }
    lapses = ", ".join(
        f"{count} {reason}" for reason, count in Counter(r for r, _ in starts).most_common()
    )
    median, p99, worst = 1e3 * np.percentile(
        [each.compute_time for each in statuses], [50, 99, 100]
    )
    broken = [each for each in verdict.approaches if each.margin < 0.0]
    guaranteed = sum(each.guaranteed for each in statuses)
    corrected = sum(each.action == "correct" for each in statuses)
    longest = max(pauses, default=0.0)
    print(f"{verdict.end_time:g} s, with {len(pauses)} pauses of up to {longest:.2f} s")
    print(
        f"{len(statuses)} of {samples} samples decided: {guaranteed} guaranteed, "
        f"{testbed.assured} assured, {corrected} corrected"
    )
    print(f"lapses {len(starts)}{f': {lapses}' * bool(lapses)}")
    print(
        f"missed deadlines {statuses[-1].missed_deadlines}; commands withheld "
        f"{sum(each.withheld for each in statuses)}, refused {testbed.late + verdict.refused}"
    )
    print(f"decision time: median {median:.2f} ms, p99 {p99:.2f} ms, worst {worst:.2f} ms")
    margins = ", ".join(
        f"{each.name} {each.margin:.3f} m at {each.time:.1f} s" for each in verdict.approaches
    )
    print(f"constraints broken {len(broken)}; least clearance: {margins}")
    return int(bool(broken))


def main() -> int:
    """The exit status is 1 if a constraint was broken."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--duration", type=float, default=1800.0, help="seconds; by default 1800")
    add("--pause", type=float, default=0.5, help="the longest pause; by default 0.5 s")
    add("--every", type=float, default=10.0, help="the mean time between pauses; by default 10 s")
    add(
        "--set", dest="sets", metavar="KEY=VALUE", action="append", default=[], help="of table.yaml"
    )
    add("--log", metavar="FILE", default=os.devnull, help="where to write the controller's log")
    args = parser.parse_args()
    if not (0.0 <= args.pause < math.inf and 0.0 < args.every < math.inf):
        parser.error("give a --pause of zero or more, and an --every above zero")
    settings = {"duration": args.duration, "guidance.law": "external", "filter.escape": "auto"}
    scenario = load_scenario(TABLE, {**settings, **flag_overrides(sets=args.sets)})

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        environment = on_loopback(ensure_messages(), stack.enter_context(private_domain()))
        os.environ.clear()
        os.environ.update(environment, ROS_LOG_DIR=str(scratch))
        choose_dds_profile()
        (scratch / "table.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
        parameters = {"scenario": str(scratch / "table.yaml"), "supervisor": os.getpid()}
        parameters |= {"navigation_at_limits": True, "stop_at_end": True}
        command = command_line(Process(CONTROLLER, tuple(parameter_arguments(parameters))))
        log = stack.enter_context(Path(args.log).open("w"))
        controller = stack.enter_context(child(command, stdout=log, stderr=log))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the children end too.
        testbed = Testbed(scenario)
        testbed.connect(controller)
        stack.enter_context(child([sys.executable, "-c", BUSY]))
        return report(testbed, fly(testbed, controller, args.every, args.pause))


if __name__ == "__main__":
    sys.exit(main())
