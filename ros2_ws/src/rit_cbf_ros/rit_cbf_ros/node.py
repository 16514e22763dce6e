"""What every node of a flight has in common."""

import gc
import os
import signal
import time
import traceback
from contextlib import suppress
from typing import Any, ClassVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from rit_cbf.model.timers import seconds
from rit_cbf.scenario import FaultKind, flag_overrides, load_scenario
from rit_cbf.scenario.scope import require_point
from rit_cbf_ros import decode, stopping, topics
from rit_cbf_ros.clock import ClockMode, check_clock
from rit_cbf_ros.endpoints import Endpoints
from rit_cbf_ros.process import ORPHANED, STOP, Exit, NodeError, pending_stop, watch_parent
from rit_cbf_ros.pump import Pump
from rit_cbf_ros.roster import FAREWELL, FLYING, Roster

CHORE_PERIOD = 0.1
"""Seconds between the rounds of everything that is not urgent."""

LOSS_PATIENCE = 2.0
"""Seconds after which a message that a best-effort topic owes is given up for lost."""

_START_TIMEOUT = 120.0
_REMINDER = 10.0


class FlightNode(Node):
    """A node with a scenario, a clock and peers. Callbacks only store; `work` acts.

    Attributes:
        finished: set it to end the node.
        urgent_services: those that end a wait for messages. The others wait for the chores.
        unheard: `Endpoints.unheard`, as of the last second.
    """

    role: ClassVar[str]

    def __init__(self, default_peers: tuple[str, ...] = ()) -> None:
        super().__init__(self.role)
        source = self.setting("scenario", "rendezvous", "A bundled name or a YAML file.")
        sets = self.setting("set", [""], "KEY=VALUE overrides of the scenario.")
        self.scenario = load_scenario(source, flag_overrides(sets=[item for item in sets if item]))
        require_point(self.scenario, "ROS 2")
        self.time_scale = self.setting("time_scale", 1.0, "Mission seconds per clock second.")
        self.mode = self._choose_clock()
        peers = self.setting("peers", [*default_peers, ""], "The roles to connect with first.")
        self._supervisor = self.setting("supervisor", 0, "Stop when this parent process is gone.")
        if self._supervisor:
            watch_parent(self._supervisor)

        faults = [fault for fault in self.scenario.faults if fault.node == self.role]
        self._deaths = [fault.time for fault in faults if fault.kind is FaultKind.NODE_DIES]
        self._lateness = sum(
            seconds(fault.duration)
            for fault in self.scenario.faults
            if fault.kind is FaultKind.NODE_STARTS_LATE
        )
        for fault in faults:
            if fault.kind is FaultKind.NODE_STARTS_LATE:
                wake = time.monotonic() + seconds(fault.duration)
                while time.monotonic() < wake and not self.stop_cause():
                    time.sleep(CHORE_PERIOD)

        self.finished = False
        self.urgent_services: list[Any] = []
        self.unheard: dict[str, str] = {}
        self.endpoints = Endpoints(self)
        peers = [role for role in peers if role]
        self.roster = Roster(self.endpoints, self.role, peers, siblings=bool(self._supervisor))
        self._external_reading: int | None = None
        self._started = self._reminded = self._surveyed = time.monotonic()

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter, and return its value in the type of `default`."""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value = self.declare_parameter(name, default, descriptor).value
        if type(value) in (int, float) and type(default) in (float, str):
            return type(default)(value)
        if isinstance(value, str) and isinstance(default, list):
            return [value]
        if type(value) is not type(default):
            raise NodeError(f"the parameter {name} is {value!r}. It takes: {description}")
        return value

    @property
    def simulated(self) -> bool:
        """Whether the plant is ours. A testbed does not take part in the handshake."""
        return "plant" in (self.role, *self.roster.peers)

    def await_listeners(self, topic: topics.Topic) -> None:
        """Wait until every peer subscribes to a topic. The handshake reports one that does not."""
        name, end = self.resolve_topic_name(topic.name), self._started + _REMINDER * 3
        while time.monotonic() < end and not self.stop_cause():
            listening = {other.node_name for other in self.get_subscriptions_info_by_topic(name)}
            if listening.issuperset(self.roster.peers):
                return
            time.sleep(CHORE_PERIOD)

    def remind(self, since: float, *awaited: str) -> None:
        """Name the topics on which a message has been due for long, by `time.monotonic`."""
        now = time.monotonic()
        if now > max(since, self._reminded) + _REMINDER:
            self._reminded = now
            names = ", ".join(sorted({self.resolve_topic_name(name) for name in awaited}))
            self.get_logger().warning(f"waiting for a message on {names}, for {now - since:.0f} s")

    def follow_clock(self) -> None:
        """Make `reading` work on an external clock."""
        if self.mode is ClockMode.EXTERNAL:
            shared = topics.Topic("/clock", topics.CLOCK.type_name, depth=10)
            self.endpoints.listen(shared, self.on_clock, best_effort=True)

    def on_clock(self, message: Any) -> None:
        """Take a reading of the external clock."""
        self._external_reading = decode.stamp(message.clock)

    def reading(self) -> int | None:
        """What the clock shows (ns), or None if it has not started."""
        return time.time_ns() if self.mode is ClockMode.WALL else self._external_reading

    def die_if_due(self, mission_time: int) -> None:
        """Inject the fault `node_dies`."""
        if any(mission_time >= death for death in self._deaths):
            os.kill(os.getpid(), signal.SIGKILL)

    def stop_cause(self) -> str | None:
        """Why the node has been told to stop, if it has."""
        if name := pending_stop():
            return f"interrupted by {name}"
        if self._supervisor and os.getppid() != self._supervisor:
            return ORPHANED
        return None

    def work(self) -> float:
        """Do what is due, and return the seconds for which to wait for messages."""
        raise NotImplementedError

    def chores(self) -> None:
        """Do what can wait; called every `CHORE_PERIOD`."""

    def close(self, cause: str, status: Exit) -> Exit:
        """Finish, and return the exit status. `cause` is empty if the node ends by itself."""
        return status

    def run(self) -> Exit:
        """Work until finished, stopped or failed."""
        self.pump = Pump(self, self.urgent_services)
        # A full collection over all that was imported would take longer than a short sample.
        gc.freeze()
        cause, status = "", Exit.DONE
        try:
            cause = self._loop()
        except stopping.Abandoned as error:
            cause = str(error)
        except NodeError as error:
            cause, status = str(error), error.status
            self.get_logger().error(cause)
        except Exception as error:  # A bug, or the user's own code: keep the data all the same.
            cause, status = f"{type(error).__name__}: {error}", Exit.FAILED
            self.get_logger().fatal(traceback.format_exc())
        self.roster.announce(problem=cause if status else "")
        try:
            return self.close(cause, status)
        finally:
            self.roster.announce(stopped=True)
            self._linger()
            self.pump.close()

    def _choose_clock(self) -> ClockMode:
        """`use_sim_time` gives the default, and is then as fixed as the other parameters."""
        simulated_time = self.get_parameter("use_sim_time").value is True
        default = ClockMode.EXTERNAL if simulated_time else ClockMode.WALL
        clock = self.setting("clock", default.value, "lockstep, wall or external.")
        mode = check_clock(clock, self.time_scale, self.scenario)
        if simulated_time and mode is ClockMode.WALL:
            self.get_logger().warning("use_sim_time is true, but clock is wall, which counts")
        if mode is ClockMode.EXTERNAL:
            self.set_parameters([Parameter("use_sim_time", value=True)])
        descriptor = ParameterDescriptor(description="True to follow /clock.", read_only=True)
        descriptor.dynamic_typing = True
        self.set_descriptor("use_sim_time", descriptor)
        return mode

    def _linger(self) -> None:
        """Outlive the recorders: what they have not yet received would leave with this process."""
        end = time.monotonic() + (FAREWELL if self.simulated else 1.0)
        while self.role in FLYING and set(self.roster.present()) - set(FLYING):
            if time.monotonic() > end or not STOP.left(stopping.GOODBYE):
                return
            with suppress(NodeError):
                self.pump.deliver(CHORE_PERIOD)

    def _loop(self) -> str:
        next_chores = 0.0
        while not self.finished:
            if cause := self.stop_cause():
                return cause
            wait = self.work()
            now = time.monotonic()
            if now >= next_chores:
                next_chores = now + CHORE_PERIOD
                self._round(now)
                wait = 0.0
            self.pump.deliver(min(wait, next_chores - now))
        return ""

    def _round(self, now: float) -> None:
        self.pump.serve()
        for name in self.roster.update():
            self.get_logger().warning(f"{name} has stayed silent; its endpoint is made anew")
        if now > self._surveyed + 1.0:
            self._surveyed = now
            self._survey()
        if not self.roster.ready and now > self._reminded + _REMINDER:
            self._reminded = now
            awaited = self.roster.obstacle()
            if now > self._started + _START_TIMEOUT + self._lateness:
                raise NodeError(f"{awaited} did not connect in {now - self._started:.0f} s")
            self.get_logger().warning(f"waiting for {awaited} to connect")
        self.chores()

    def _survey(self) -> None:
        known, self.unheard = self.unheard, self.endpoints.unheard()
        for name, problem in self.unheard.items():
            needed = any(name in other.publications for other in self.roster.heard.values())
            if needed and not self.roster.connected:
                raise NodeError(problem)
            if name not in known:
                self.get_logger().error(problem)
