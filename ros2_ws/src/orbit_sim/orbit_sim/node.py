"""The plant node: the simulated spacecraft and ground station on ROS 2."""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rosgraph_msgs.msg import Clock

from orbit_sim.plant import Plant
from orbit_sim.ticks import clock_origin, lockstep_times, require_own_clock
from rit_cbf.events import Command
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import FaultKind
from rit_cbf_msgs.msg import Origin, Tick, Verdict
from rit_cbf_ros import decode, encode, topics
from rit_cbf_ros.clock import ClockMode, Timeline
from rit_cbf_ros.inbox import InputId, identify
from rit_cbf_ros.node import CHORE_PERIOD, LOSS_PATIENCE, FlightNode
from rit_cbf_ros.process import Exit

_COUNTDOWN = SECOND
"""From the announcement of the origin to the origin, in real time."""


class PlantNode(FlightNode):
    """Flies the scenario once all its peers are connected, and publishes the verdict.

    A flight is a generator that yields the seconds for which it has nothing to do.
    """

    role = "plant"

    def __init__(self) -> None:
        super().__init__(default_peers=("controller",))
        scenario, endpoints = self.scenario, self.endpoints
        lockstep = self.mode is ClockMode.LOCKSTEP
        if not lockstep:
            require_own_clock(scenario)
        self._plant = Plant(scenario)
        self._encoder = encode.Encoder(scenario.mission, 0)
        self._time: int | None = None
        self._judged = False
        self._commands: deque[Any] = deque()
        self._status: Any = None

        careless = any(fault.kind is FaultKind.BEST_EFFORT_PUBLISHER for fault in scenario.faults)
        self._outputs = {
            topics.MEASUREMENT: endpoints.advertise(topics.MEASUREMENT, best_effort=careless)
        }
        others = [topics.SHAPED_MEASUREMENT, topics.EXECUTION, topics.TRUTH]
        others += [topics.ORIGIN, topics.VERDICT]
        others += [topics.BODY_FIX] * bool(scenario.mission.tracking)
        others += [topics.TRUE_BODIES] * bool(self._plant.truth().bodies)
        for topic in others + [topics.CLOCK, topics.TICK] * lockstep:
            self._outputs[topic] = endpoints.advertise(topic)
        self.follow_clock()
        if lockstep:
            endpoints.listen(topics.STATUS, self._on_status)
        self._command_topic = topics.command_topic(scenario.mission.actuator.impulsive)
        endpoints.listen(self._command_topic, self._commands.append)
        self._flight = self._fly()

    def work(self) -> float:
        """Fly as far as the clock and the peers allow."""
        return next(self._flight, CHORE_PERIOD)

    def close(self, cause: str, status: Exit) -> Exit:
        """Judge what was flown of a flight that is cut short."""
        if self._time is not None and not self._judged and status is Exit.DONE:
            self._judge(self._time)
        return status

    def _on_status(self, message: Any) -> None:
        self._status = message

    def _fly(self) -> Iterator[float]:
        while not self.roster.ready:
            yield CHORE_PERIOD
        yield from self._lockstep() if self.mode is ClockMode.LOCKSTEP else self._real_time()
        self._judge(self._plant.last_sample)

    def _lockstep(self) -> Iterator[float]:
        self._announce(Timeline(clock_origin(self.scenario)))
        recorders = [role for role in self.roster.peers if role != "controller"]
        times = lockstep_times(self.scenario, self._plant.last_sample)
        for sequence, (sample, pause) in enumerate(times):
            while any(
                sequence > self.roster.heard[role].recorded + topics.LOCKSTEP_LEAD
                for role in recorders
            ):
                yield CHORE_PERIOD
            # After a jump back the truth waits until the clock has caught up.
            onward = self._time is None or sample > self._time
            inputs = self._advance(sample) if onward else []
            yield from self._hold(pause)
            stamp = self._encoder.stamp(sample)
            self._outputs[topics.CLOCK].publish(Clock(clock=stamp))
            tick = Tick(stamp=stamp, sequence=sequence, inputs=encode.input_ids(inputs))
            self._outputs[topics.TICK].publish(tick)
            if onward:
                self._tell_truth(sample)  # After the tick, while the controller is at work.
            yield from self._await_decision(sequence)
            for command in self._take_commands():
                self._plant.submit(command)

    def _await_decision(self, sequence: int) -> Iterator[float]:
        since = time.monotonic()
        while self._status is None or self._status.sequence != sequence:
            self.remind(since, topics.STATUS.name)
            yield CHORE_PERIOD
        since = time.monotonic()
        while self._status.has_command and not self._has_command(self._status.command_id):
            if self.endpoints.lossy and time.monotonic() > since + LOSS_PATIENCE:
                break
            self.remind(since, self._command_topic.name)
            yield CHORE_PERIOD

    def _real_time(self) -> Iterator[float]:
        while (reading := self.reading()) is None:
            yield CHORE_PERIOD
        timeline = Timeline(reading + _COUNTDOWN, self.time_scale)
        self._announce(timeline)
        late: list[Command] = []
        period = self.scenario.mission.timers.sample_period
        for sample in range(0, self._plant.last_sample + 1, period):
            while True:
                now = timeline.mission_time(self.reading() or 0)
                for command in self._take_commands():
                    if command.time < now:
                        late.append(command)
                    else:
                        self._plant.submit(command)
                if now >= sample:
                    break
                wall = self.mode is ClockMode.WALL
                yield timeline.clock_seconds(sample - now) if wall else CHORE_PERIOD
            self._advance(sample)
            self._tell_truth(sample)
            # The plant knows time only by its samples, so it is given a late command once the
            # command's own has passed.
            overdue = [command for command in late if command.time < sample]
            late = [command for command in late if command.time >= sample]
            for command in overdue:
                self._plant.submit(command)
            if overdue:
                self._deliver(sample)
            yield 0.0

    @staticmethod
    def _hold(pause: float) -> Iterator[float]:
        end = time.monotonic() + pause
        while (remaining := end - time.monotonic()) > 0.0:
            yield remaining

    def _announce(self, timeline: Timeline) -> None:
        self._encoder = encode.Encoder(self.scenario.mission, timeline.origin)
        origin = Origin(stamp=encode.stamp(timeline.origin), time_scale=timeline.time_scale)
        self._outputs[topics.ORIGIN].publish(origin)

    def _advance(self, sample: int) -> list[InputId]:
        self.die_if_due(sample)
        self._time = sample
        return self._deliver(sample)

    def _tell_truth(self, sample: int) -> None:
        truth = self._plant.truth()
        if truth.bodies:
            self._outputs[topics.TRUE_BODIES].publish(self._encoder.bodies(sample, truth.bodies))
        self._outputs[topics.TRUTH].publish(self._encoder.odometry(sample, truth.state, "chaser"))

    def _deliver(self, sample: int) -> list[InputId]:
        sent = []
        for event in self._plant.advance(sample):
            topic, message = self._encoder.event(event)
            self._outputs[topic].publish(message)
            sent.append(identify(topic.name, message))
        return sent

    def _has_command(self, command_id: int) -> bool:
        return any(message.id == command_id for message in self._commands)

    def _take_commands(self) -> Iterator[Command]:
        while self._commands:
            yield decode.command(self._commands.popleft(), self._encoder.origin)

    def _judge(self, sample: int) -> None:
        verdict, self._judged = self._plant.verdict(), True
        self._outputs[topics.VERDICT].publish(
            Verdict(
                stamp=self._encoder.stamp(sample),
                safe=bool(verdict.safe),
                complete=verdict.complete,
                details=verdict.to_json(),
            )
        )
