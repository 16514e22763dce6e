"""A planar air-bearing table for the controller to fly (docs/testbed.md).

It needs only rclpy and rit_cbf_msgs. `Puck` stands for the hardware, and `Table` is the driver
that a real testbed needs too.
"""

import math
import random
import sys
from typing import Any

import rclpy
from geometry_msgs.msg import Point, Vector3
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header

from rit_cbf_msgs.msg import Execution, Measurement, Origin, Thrust

# These agree with table.yaml. Times are in nanoseconds.
FRAME = "table"
SAMPLE_PERIOD = 100_000_000
MEASUREMENT_INTERVAL = 1_000_000_000
POSITION_BOUND, VELOCITY_BOUND = 0.005, 0.005
BERTH = 1.1 + 0j


class Puck:
    """A double integrator on a tilted table. A vector in the plane is a complex number."""

    def __init__(self) -> None:
        self.position, self.velocity = -1.1 + 0.15j, 0j
        self.clearance = math.inf
        self._noise = random.Random(0)

    def glide(self, thrust: complex, duration: float) -> None:
        """Hold a thrust, with fans that are 1.5 % weak."""
        acceleration, step = 0.985 * thrust + (4e-4 - 6e-4j), duration / 10
        for _ in range(10):
            self.position += (self.velocity + 0.5 * acceleration * step) * step
            self.velocity += acceleration * step
            x, y = self.position.real, self.position.imag
            self.clearance = min(self.clearance, 1.5 - abs(x), 1 - abs(y), abs(self.position) - 0.3)

    def observe(self) -> tuple[complex, complex]:
        """What the camera sees: the position and the velocity, each within its bound."""
        errors = [complex(*(self._noise.uniform(-0.7, 0.7) for _ in "xy")) for _ in range(2)]
        return self.position + POSITION_BOUND * errors[0], self.velocity + VELOCITY_BOUND * errors[
            1
        ]


class Table(Node):
    """Announces the origin, sends fixes, executes each command at its stamp, and reports."""

    def __init__(self) -> None:
        super().__init__("table")
        self.duration = self.declare_parameter("duration", 30).value  # In whole seconds.
        self.puck = Puck()
        self.executed = self.refused = 0
        self.origin: int | None = None
        self.time = 0  # The mission time of the next sample.
        self.thrust = 0j
        self.waiting: dict[int, Any] = {}  # Commands by their mission time.
        self.answered: set[int] = set()

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.origins = self.create_publisher(Origin, "origin", latched)
        self.fixes = self.create_publisher(Measurement, "measurement", 100)
        self.reports = self.create_publisher(Execution, "execution", 100)
        self.commands = self.create_subscription(Thrust, "thrust", self.receive, 100)
        self.create_timer(0.01, self.poll)

    def poll(self) -> None:
        """Start once the controller is discovered, and then keep up with the clock."""
        now = self.get_clock().now().nanoseconds
        if self.origin is None:
            # A message that is published before discovery is complete would be lost.
            # The counts of matched endpoints can stick, so the graph is asked.
            heard = [self.count_subscribers(each.topic_name) for each in (self.fixes, self.reports)]
            if all(heard) and self.count_publishers(self.commands.topic_name):
                # The origin lies ahead, so the controller knows that it has missed nothing.
                self.origin = now + 1_000_000_000
                self.origins.publish(Origin(stamp=self.stamp(0)))
            return
        while self.origin + self.time <= now:
            self.sample()
            self.time += SAMPLE_PERIOD

    def sample(self) -> None:
        """End the last hold, take a fix if one is due, and begin the next hold."""
        if self.time:
            self.puck.glide(self.thrust, SAMPLE_PERIOD / 1e9)
        if self.time % MEASUREMENT_INTERVAL == 0:
            position, velocity = self.puck.observe()
            fix = Measurement(
                header=Header(stamp=self.stamp(self.time), frame_id=FRAME),
                position=Point(x=position.real, y=position.imag),
                velocity=Vector3(x=velocity.real, y=velocity.imag),
                position_bound=POSITION_BOUND,
                velocity_bound=VELOCITY_BOUND,
                next_measurement_time=self.stamp(self.time + MEASUREMENT_INTERVAL),
            )
            self.fixes.publish(fix)
        self.thrust = 0j
        if command := self.waiting.pop(self.time, None):
            self.thrust = complex(command.acceleration.x, command.acceleration.y)
            self.report(command)

    def receive(self, command: Any) -> None:
        """Keep a command for its time. A repeat is ignored, and a late one is refused."""
        if self.origin is None or command.id in self.answered:
            return
        due = Time.from_msg(command.header.stamp).nanoseconds
        if due <= self.get_clock().now().nanoseconds:
            self.report(command, refusal="it came late")
        else:
            self.waiting[due - self.origin] = command

    def report(self, command: Any, refusal: str = "") -> None:
        """Tell the controller what became of a command."""
        self.answered.add(command.id)
        self.executed += not refusal
        self.refused += bool(refusal)
        report = Execution(header=command.header, id=command.id, vector=command.acceleration)
        report.executed, report.reason = not refusal, refusal
        self.reports.publish(report)

    def stamp(self, time: int) -> Any:
        """Every stamp is the origin plus mission time."""
        return Time(nanoseconds=(self.origin or 0) + time).to_msg()


def main() -> int:
    """Fly, and say how it went. The exit status is 1 if the puck touched anything."""
    rclpy.init()
    table = Table()
    table.get_logger().info("waiting for the controller")
    try:
        while table.time <= table.duration * 1e9:
            rclpy.spin_once(table)
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    rclpy.try_shutdown()
    print(
        f"least clearance {table.puck.clearance:.3f} m, "
        f"{abs(table.puck.position - BERTH):.3f} m from the berth, "
        f"{table.executed} commands executed, {table.refused} refused"
    )
    return int(table.puck.clearance < 0.0)


if __name__ == "__main__":
    sys.exit(main())
