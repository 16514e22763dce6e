"""The controller node: messages and time in, commands and status out."""

import inspect
import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rit_cbf.controller import Controller
from rit_cbf.events import Decision, Order
from rit_cbf.model.timers import SECOND, nanoseconds, seconds
from rit_cbf_control.account import Account
from rit_cbf_control.display import Display
from rit_cbf_control.expiry import Expiry, default_notice
from rit_cbf_control.inputs import Inputs
from rit_cbf_control.schedule import Schedule
from rit_cbf_control.services import Services
from rit_cbf_msgs.msg import Flight, Incarnation, Origin
from rit_cbf_recording.escape_sampler import EscapeSampler
from rit_cbf_recording.versions import versions
from rit_cbf_ros import decode, encode, stopping, topics
from rit_cbf_ros.clock import ClockMode, Timeline, parse_origin
from rit_cbf_ros.encode import Encoder
from rit_cbf_ros.inbox import Input, named_inputs
from rit_cbf_ros.node import CHORE_PERIOD, LOSS_PATIENCE, FlightNode
from rit_cbf_ros.process import STOP, Exit, NodeError

_LONGEST_LEAP = 86_400 * SECOND
_INCARNATIONS = 2**31
_PAUSE = 1.0
"""Wall seconds after which an external clock that has not moved counts as paused."""


@dataclass
class _Flight:
    """One controller on one timeline."""

    timeline: Timeline
    encoder: Encoder
    controller: Controller
    schedule: Schedule
    escapes: EscapeSampler
    expiry: Expiry
    decisions: int = 0
    time: int = 0


class ControllerNode(FlightNode):
    """Decides on each tick in lockstep, and on each sample of the clock otherwise."""

    role = "controller"

    def __init__(self) -> None:
        super().__init__()
        self._first = self.setting("first", False, "True if no controller has commanded before.")
        self._stop_at_end = self.setting("stop_at_end", False, "True to idle after the duration.")
        origin = self.setting("origin", "", "The clock's reading at mission time 0, in seconds.")
        self._timeline = Timeline(parse_origin(origin), self.time_scale) if origin else None
        self._on_testbed = self.mode is not ClockMode.LOCKSTEP and not self.simulated
        self._flight: _Flight | None = None
        self._first_reading = self.reading()
        self._clock_step, self._clock_moved = 0, time.monotonic()
        self._ticks: deque[tuple[Any, float]] = deque()
        self._given_incarnations = self._incarnation_setting()
        self._incarnation = 0
        self._notice = self._notice_setting()
        self._account = Account(self.scenario)
        # Done now, so that neither an error nor the time of a first import falls into the flight.
        self._scenario_text = self.scenario.to_yaml()
        self.scenario.controller()
        versions()
        if self.mode is not ClockMode.LOCKSTEP:
            # To find its first caller, rclpy's logger looks through every module that is loaded.
            inspect.getmodule(inspect.currentframe())

        endpoints, mission = self.endpoints, self.scenario.mission
        self._commands = endpoints.advertise(
            topics.command_topic(mission.actuator.impulsive),
            probed=not self._on_testbed,  # A real actuator must get nothing but commands.
        )
        self._statuses = endpoints.advertise(topics.STATUS)
        self._assurances = endpoints.advertise(topics.ASSURANCE)
        self._outlooks = endpoints.advertise(topics.OUTLOOK)
        self._estimates = endpoints.advertise(topics.ESTIMATE)
        self._flights = endpoints.advertise(topics.FLIGHT)
        self._incarnations = endpoints.advertise(topics.INCARNATION)
        self._display = Display(self)
        self._inputs = Inputs(self, self._on_input, self._on_navigation)
        self.inbox = self._inputs.inbox
        self._orders = Services(self, self._give)
        self.follow_clock()
        if self._on_testbed:
            # A testbed starts when it sees these subscriptions, so the recorder must be up first.
            self.await_listeners(topics.MEASUREMENT)
        self._inputs.listen()
        if self._timeline is None:
            endpoints.listen(topics.ORIGIN, self._on_origin)
        if self.mode is ClockMode.LOCKSTEP:
            endpoints.listen(topics.TICK, lambda tick: self._ticks.append((tick, time.monotonic())))

    def work(self) -> float:
        """Make the decision that is due, if one is."""
        lockstep, reading = self.mode is ClockMode.LOCKSTEP, self.reading()
        if (
            self._timeline is None
            or not self.roster.connected
            or not (lockstep or reading is not None)
        ):
            return CHORE_PERIOD
        if self._flight is None or self._flight.timeline != self._timeline:
            self._flight = self._begin(self._timeline)
        if reading is None:
            return self._follow_ticks(self._flight)
        return self._follow_clock(self._flight, reading)

    def chores(self) -> None:
        """Publish the diagnostics, odometry and markers."""
        ending = self._flight is not None and self._flight.expiry.near
        self._display.update(self._obstacles(), ending=ending)

    def close(self, cause: str, status: Exit) -> Exit:
        """On a testbed, print the verdict."""
        if self._on_testbed:
            with suppress(OSError):  # The terminal may be gone.
                print(self._account.text(), flush=True)
        return status

    def inputs_for(self, tick: Any, waited: float) -> list[Input] | None:
        """What to take in before a tick's sample, or None while some of it is still to come."""
        wanted = named_inputs(tick.inputs)
        inputs = self.inbox.take(wanted)
        if inputs is None and waited > LOSS_PATIENCE and self.endpoints.lossy:
            inputs = self.inbox.take_present(wanted)
        # The rest is from others than the plant, such as external guidance.
        return None if inputs is None else inputs + self.inbox.take_all()

    def on_clock(self, message: Any) -> None:
        """Take a reading of the external clock."""
        before, reading = self.reading(), decode.stamp(message.clock)
        super().on_clock(message)
        if before is None:
            self._first_reading, self._clock_moved = reading, time.monotonic()
        elif reading != before:
            self._clock_step, self._clock_moved = max(reading - before, 0), time.monotonic()
        if self._flight is not None:
            self._flight.schedule.observe(self._flight.timeline.mission_time(reading))

    def _on_origin(self, message: Any) -> None:
        if 0.0 < message.time_scale < math.inf:
            self._timeline = Timeline(decode.stamp(message.stamp), message.time_scale)
        else:
            self.get_logger().error(f"an origin's time_scale is {message.time_scale}; ignored")

    def _on_input(self, received: Input) -> None:
        if self._flight is not None and self.mode is not ClockMode.LOCKSTEP:
            self._flight.schedule.saw(received.event(self._flight.timeline.origin))

    def _on_navigation(self, message: Any) -> None:
        if (flight := self._flight) is not None:
            stamp = decode.stamp(message.header.stamp)
            flight.schedule.saw_navigation(stamp - flight.timeline.origin)

    def _give(self, order: Order) -> int:
        if (flight := self._flight) is None or flight.timeline != self._timeline:
            raise ValueError("no flight is under way; it begins with the origin and the clock")
        self._inputs.add_own(flight.encoder, replace(order, time=flight.time))
        return flight.time

    def _incarnation_setting(self) -> deque[int]:
        text = "The incarnations of its controllers, parted by spaces, in place of its own choice."
        words = self.setting("incarnations", "", text).split()
        if not all(word.isdecimal() and int(word) < _INCARNATIONS for word in words):
            raise NodeError(f"incarnations is {words}; give numbers from 0 to {_INCARNATIONS - 1}")
        return deque(map(int, words))

    def _notice_setting(self) -> int:
        text = "The mission seconds before the end of an escape at which to warn of it."
        notice = self.setting("escape_notice", seconds(default_notice(self.scenario.mission)), text)
        if not 0.0 < notice * SECOND < math.inf:
            raise NodeError(f"escape_notice is {notice:g}; give a number of seconds above zero")
        return nanoseconds(notice)

    def _next_incarnation(self, *, restarted: bool) -> int:
        """Zero starts a flight that can be repeated. Else it is the system time, in tenths."""
        if self._given_incarnations:
            return self._given_incarnations.popleft()
        if not restarted and (self.simulated or self.mode is not ClockMode.WALL):
            return 0
        tenths = time.time_ns() * 10 // SECOND % _INCARNATIONS
        return max(tenths, self._incarnation + 1) % _INCARNATIONS or 1

    def _begin(self, timeline: Timeline) -> _Flight:
        # No command is decided before the origin, so a controller that was up by then is the first.
        early = self._first_reading is not None and self._first_reading < timeline.origin
        restarted = self._flight is not None or not (self._first or early)
        scenario, timers = self.scenario, self.scenario.mission.timers
        end = scenario.duration - scenario.duration % timers.sample_period
        origin = Origin(stamp=encode.stamp(timeline.origin), time_scale=timeline.time_scale)
        self._flights.publish(
            Flight(
                scenario=self._scenario_text,
                origin=origin,
                clock=self.mode.value,
                restarted=restarted,
            )
        )
        self._incarnation = self._next_incarnation(restarted=restarted)
        self._incarnations.publish(
            Incarnation(number=self._incarnation, release=versions()["rit-cbf"])
        )
        self._orders.forget()
        if restarted:
            self.get_logger().warning(
                "joining a flight under way: no command until a new measurement has come and the "
                "dwell time has passed"
            )
        schedule = Schedule(
            timers,
            restarted=restarted,
            end=end if self._stop_at_end else None,
            bodies=(each.body for each in scenario.mission.tracking),
        )
        for item in self.inbox:
            schedule.saw(item.event(timeline.origin))
        encoder = Encoder(scenario.mission, timeline.origin)
        with STOP.abandoning(stopping.DECISION):
            controller = scenario.controller(restarted, self._incarnation)
        # A simulated or a replayed flight stops at its duration. A testbed runs on.
        bounded = self._stop_at_end or not self._on_testbed
        expiry = Expiry(self._notice, scenario.duration if bounded else None)
        escapes = EscapeSampler(scenario.duration)
        return _Flight(timeline, encoder, controller, schedule, escapes, expiry)

    def _follow_ticks(self, flight: _Flight) -> float:
        if not self._ticks:
            return CHORE_PERIOD
        tick, arrived = self._ticks[0]
        inputs = self.inputs_for(tick, time.monotonic() - arrived)
        if inputs is None:
            absent = self.inbox.absent(named_inputs(tick.inputs))
            self.remind(arrived, *(name.topic for name in absent))
            return CHORE_PERIOD
        self._ticks.popleft()
        self._decide(flight, decode.stamp(tick.stamp) - flight.timeline.origin, inputs, arrived)
        return 0.0 if self._ticks else CHORE_PERIOD

    def _follow_clock(self, flight: _Flight, reading: int) -> float:
        timeline = flight.timeline
        now = timeline.mission_time(reading)
        if self._implausible(flight, now):
            return CHORE_PERIOD
        # A clock that has paused may be waiting for this decision, so no input is waited for then.
        step = _LONGEST_LEAP if self._paused() else round(self._clock_step * timeline.time_scale)
        sample, wake = flight.schedule.due(now, step)
        wall = self.mode is ClockMode.WALL
        if sample is None:
            return timeline.clock_seconds(wake - now) if wall else CHORE_PERIOD
        reached = time.monotonic() - timeline.clock_seconds(now - sample)
        self._decide(flight, sample, self.inbox.take_all(), reached if wall else self._clock_moved)
        return 0.0

    def _paused(self) -> bool:
        return self.mode is ClockMode.EXTERNAL and time.monotonic() > self._clock_moved + _PAUSE

    def _implausible(self, flight: _Flight, now: int) -> bool:
        """A wrong origin can put the clock decades ahead, and no orbit is integrated that far."""
        return now > flight.time + max(self.scenario.duration, _LONGEST_LEAP)

    def _decide(self, flight: _Flight, sample: int, inputs: list[Input], reached: float) -> None:
        self.die_if_due(sample)
        self._inputs.navigate(flight.encoder, sample)
        inputs = inputs + self.inbox.take_all()
        events = [item.event(flight.timeline.origin) for item in inputs]
        started = time.perf_counter()
        with STOP.abandoning(stopping.DECISION):
            for event in events:
                flight.controller.handle(event)
            decision = flight.controller.step(sample)
        compute_time = time.perf_counter() - started

        withheld = not self._in_time(flight, decision) and decision.command is not None
        if withheld:
            decision = flight.controller.withhold(decision)
        elif decision.command is not None:
            self._commands.publish(flight.encoder.command(decision.command))
        status = flight.encoder.status(
            decision,
            sequence=flight.decisions,
            inputs=encode.input_ids(item.id for item in inputs),
            withheld=withheld,
            compute_time=compute_time,
            latency=time.monotonic() - reached,
            missed_deadlines=flight.schedule.missed,
        )
        status.warnings += self._inputs.take_warnings() + flight.expiry.warnings(decision)
        escape = flight.escapes.take(decision)
        self._inputs.copy(inputs)
        self._assurances.publish(flight.encoder.assurance(decision, flight.decisions, escape))
        self._outlooks.publish(flight.encoder.outlook(decision, flight.decisions))
        self._statuses.publish(status)
        if status.has_estimate:
            self._estimates.publish(status.estimate)
        flight.decisions, flight.time = flight.decisions + 1, sample
        self._account.add(decision, flight.schedule.missed)
        self._display.aim(flight.controller.guidance)
        self._display.note(flight.encoder, flight.controller.mission_now, decision, status)

    def _in_time(self, flight: _Flight, decision: Decision) -> bool:
        if self.mode is ClockMode.EXTERNAL:
            self.pump.deliver()  # The clock has moved on during the decision.
        reading = self.reading()
        return reading is None or flight.schedule.decided(
            decision.time, decision.command, flight.timeline.mission_time(reading)
        )

    def _obstacles(self) -> list[str]:
        """What keeps the node from deciding, or from hearing an input."""
        found, reading = list(self.unheard.values()), self.reading()
        if self._timeline is None:
            found.append("waiting for the mission's origin, from the topic or the parameter")
        if self.mode is ClockMode.EXTERNAL:
            if reading is None:
                found.append("waiting for /clock")
            elif self._paused():
                found.append("/clock has paused")
        if self._flight is not None and reading is not None:
            now = self._flight.timeline.mission_time(reading)
            if self._implausible(self._flight, now):
                days = seconds(now) / 86_400
                found.append(f"the clock is {days:.0f} days past the origin; check the origin")
        return found
